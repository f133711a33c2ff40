"""Linear and quadratic forms in v = (1, y), as the rows of sparse matrices.

A linear form has a column for each vᵢ. A quadratic form has one for each vᵢvⱼ with i ≥ j, in the
order of `conic.cones.packing`, so it is also a linear function of the moments.
"""

from typing import TypeAlias

import numpy as np
from scipy import sparse

from omsdp.conic.cones import packing, positions, side_of, triangle
from omsdp.core.arrays import Floats, Ints

Forms: TypeAlias = sparse.csr_array


def stacked(*parts: Forms) -> Forms:
    return Forms(sparse.vstack(parts, format="csr"))


def lifted(forms: Forms) -> Forms:
    """Linear forms as quadratic ones."""
    count, side = forms.shape
    columns = positions(side)[0, forms.indices]
    return Forms((forms.data, columns, forms.indptr), shape=(count, triangle(side)))


def products(forms: Forms, firsts: Ints, seconds: Ints) -> Forms:
    """For each pair of rows of linear forms, their product."""
    side, lengths = forms.shape[1], np.diff(forms.indptr)
    counts = lengths[firsts] * lengths[seconds]
    ends = np.append(0, np.cumsum(counts))
    pairs = np.repeat(np.arange(len(counts)), counts)
    left, right = np.divmod(np.arange(ends[-1]) - ends[pairs], lengths[seconds][pairs])
    left, right = left + forms.indptr[firsts][pairs], right + forms.indptr[seconds][pairs]
    columns = positions(side)[forms.indices[left], forms.indices[right]]
    values = forms.data[left] * forms.data[right]
    found = Forms((values, columns, ends), shape=(len(counts), triangle(side)))
    found.sum_duplicates()
    return found


def as_matrix(form: Floats) -> Floats:
    """The symmetric M with vᵀMv equal to a dense quadratic form."""
    side = side_of(len(form))
    lines, columns, _ = packing(side)
    return np.where(lines == columns, form, form / 2)[positions(side)]

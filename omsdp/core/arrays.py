"""Array types, and the check that turns a caller's numbers into them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from omsdp.core.errors import InputError, shorten

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

EPSILON = float(np.finfo(np.float64).eps)
LARGEST_NUMBER = 1e100
"""Larger inputs are refused, which leaves room for their squares and sums."""
EXACT_BITS = 42
"""A number with no more significant bits than these is taken to be what the user meant."""


def as_floats(values: Any, dimensions: int) -> Floats:
    """A copy of ``values`` as a finite float array, or an InputError that names the entry."""
    shape = ["a number", "a list of numbers", "a list of rows of numbers"][dimensions]
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        _refuse_ragged(values)
        raise InputError(f"expected {shape}, got {shorten(values)}") from None
    if array.ndim != dimensions:
        raise InputError(f"expected {shape}, got {shorten(values)}")
    if array.size and not -LARGEST_NUMBER <= array.min() <= array.max() <= LARGEST_NUMBER:
        first = np.argmax(~(np.abs(array) <= LARGEST_NUMBER))
        place = tuple(int(index) for index in np.unravel_index(first, array.shape))
        raise InputError(
            f"expected a finite number of size at most {LARGEST_NUMBER:g}, got {array[place]}",
            place,
        )
    return array


def _refuse_ragged(rows: Any) -> None:
    if not isinstance(rows, list | tuple) or not all(hasattr(row, "__len__") for row in rows):
        return
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            cause = f"has {len(row)} entries, but the first row has {len(rows[0])}"
            raise InputError(cause, (index,))


def is_rounded(values: Floats) -> Bools:
    """Whether each is a number such as 0.1, which a float only comes close to."""
    return np.modf(np.ldexp(np.frexp(values)[0], EXACT_BITS))[0] != 0

"""Expressions that are linear in the variables, in absolute values and in counts."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats, Ints
from omsdp.core.errors import InputError
from omsdp.linear.model.units import Table

MAX_ENTRIES = 20_000_000
"""In a single expression that is repeated for each element of a vector."""


@dataclass(frozen=True, eq=False)
class Magnitudes:
    """``abs(matrix @ x + constants)``, element by element."""

    matrix: sparse.csr_array
    constants: Floats

    def at(self, point: Floats) -> Floats:
        return abs(self.matrix @ point + self.constants)


@dataclass(frozen=True, eq=False)
class Uses:
    """1 for each of these variables that differs from its centre, and otherwise 0."""

    columns: Ints
    centres: Floats

    def at(self, point: Floats) -> Floats:
        return (point[self.columns] != self.centres).astype(np.float64)


Part = Magnitudes | Uses


@dataclass(frozen=True, eq=False)
class Form:
    """``matrix @ x + constants + Σ weights @ part(x)``: a row an element, and one for a scalar."""

    matrix: Table
    constants: Floats
    parts: dict[Part, sparse.csr_array] = field(default_factory=dict)

    @classmethod
    def of_numbers(cls, numbers: Floats, dimension: int) -> "Form":
        return cls(sparse.csr_array((numbers.size, dimension)), numbers)

    @classmethod
    def of_part(cls, part: Part, weights: sparse.csr_array, dimension: int) -> "Form":
        count = weights.shape[0]
        return cls(sparse.csr_array((count, dimension)), np.zeros(count), {part: weights})

    def __len__(self) -> int:
        return self.constants.size

    @property
    def is_constant(self) -> bool:
        return not self.parts and not _entries(self.matrix).any()

    @property
    def largest(self) -> float:
        """The size of its largest number; NaN if it has one."""
        tables = [self.constants, self.matrix, *self.parts.values()]
        return float(np.max([abs(_entries(table)).max(initial=0.0) for table in tables]))

    def at(self, point: Floats) -> Floats:
        linear = self.matrix @ point + self.constants
        return linear + sum(weights @ part.at(point) for part, weights in self.parts.items())

    def plus(self, other: "Form") -> "Form":
        first, second = self._repeated(len(other)), other._repeated(len(self))
        parts = dict(first.parts)
        for part, weights in second.parts.items():
            parts[part] = parts[part] + weights if part in parts else weights
        return Form(first.matrix + second.matrix, first.constants + second.constants, parts)

    def times(self, factors: Floats) -> "Form":
        form = self._repeated(factors.size)
        scaling = sparse.diags_array(np.broadcast_to(factors, len(form)), format="csr")
        parts = {part: scaling @ weights for part, weights in form.parts.items()}
        return Form(scaling @ form.matrix, factors * form.constants, parts)

    def total(self, divisor: int = 1) -> "Form":
        """The sum of the elements, over ``divisor``."""

        def summed(table: Table) -> Floats:
            # Returns nearly cancel, and the longer type keeps the digits of their mean.
            wide = table if isinstance(table, np.ndarray) else table.astype(np.longdouble)
            return np.array([wide.sum(axis=0, dtype=np.longdouble) / divisor], np.float64)

        parts = {part: sparse.csr_array(summed(weights)) for part, weights in self.parts.items()}
        return Form(sparse.csr_array(summed(self.matrix)), summed(self.constants), parts)

    def _repeated(self, length: int) -> "Form":
        if length in (1, len(self)):
            return self
        if len(self) > 1:
            short, long = sorted((length, len(self)))
            raise InputError(
                f"a vector of {short:,} elements meets one of {long:,}; x has one for each "
                "variable, and outcomes one for each outcome"
            )
        if (
            length * sum(_entries(t).size for t in (self.matrix, *self.parts.values()))
            > MAX_ENTRIES
        ):
            raise InputError(f"written out, this would pass the limit of {MAX_ENTRIES:,} terms")
        first = np.zeros(length, np.int64)
        parts = {part: weights[first] for part, weights in self.parts.items()}
        return Form(self.matrix[first], self.constants[first], parts)


def _entries(table: Table) -> Floats:
    return table if isinstance(table, np.ndarray) else table.data

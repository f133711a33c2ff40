"""The objective as a loss to minimise, compiled for many points at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from omsdp.algebra.expression import MINUS_ONE, Expression, multiply
from omsdp.core.arrays import Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.rational.ordered import Ordered
from omsdp.search.arithmetic.tape import Tape

Ranges = Mapping[Expression, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Group:
    """An ordered sum of rows of a table, largest first, whose value is the row ``row``."""

    row: int
    members: Ints
    weights: Ordering | Ints
    """Constants, or the rows that hold the weights."""

    def weights_in(self, table: Floats) -> Floats:
        """(ranks, columns of the table), or one column where the weights are constants."""
        if isinstance(self.weights, Ordering):
            return self.weights.dense()[:, None]
        return table[self.weights]


class Loss:
    """A table whose first rows, the leaves, are the tape's expressions; the groups follow.

    Inner groups come before outer ones, so the last row is the loss. When maximising, the
    functions are negated, which puts the smallest first at every depth.
    """

    def __init__(self, top: Ordered, sign: int, names: Sequence[str], known: Ranges) -> None:
        self.leaves: list[Expression] = []
        self.groups: list[Group] = []
        self._first_group = len(list(top.expressions()))
        self.rows = self._add(top, sign) + 1
        self.tape = Tape(self.leaves, names, known)

    @property
    def is_smooth(self) -> bool:
        """Whether the order plays no part."""
        return all(isinstance(g.weights, Ordering) and g.weights.is_constant for g in self.groups)

    def _add(self, part: Expression | Ordered, sign: int) -> int:
        if not isinstance(part, Ordered):
            self.leaves.append(part if sign > 0 else multiply((MINUS_ONE, part)))
            return len(self.leaves) - 1
        members = np.array([self._add(member, sign) for member in part.members])
        weights: Ordering | Ints
        if isinstance(part.weights, Ordering):
            weights = part.weights
        else:
            weights = np.array([self._add(weight, 1) for weight in part.weights])
        self.groups.append(Group(self._first_group + len(self.groups), members, weights))
        return self.groups[-1].row

    @np.errstate(all="ignore")
    def table(self, leaves: Floats) -> Floats:
        """All rows from those of the leaves."""
        table = np.concatenate((leaves, np.empty((len(self.groups), leaves.shape[1]))))
        for group in self.groups:
            ranked = np.sort(table[group.members], axis=0)[::-1]
            table[group.row] = (group.weights_in(table) * ranked).sum(axis=0)
        return table

    def values(self, points: Floats) -> Floats:
        """The loss at each row of ``points``; inf at a pole."""
        step = max(1, 4_000_000 // self.rows)
        pieces = (points[start : start + step] for start in range(0, len(points), step))
        values = np.concatenate([[], *(self.table(self.tape.values(part))[-1] for part in pieces)])
        return np.where(np.isfinite(values), values, np.inf)

    @np.errstate(all="ignore")
    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The loss at one point, and its gradient by a reverse sweep. Ties go either way."""
        table = self.table(self.tape.values(point[None]))
        adjoints = np.zeros(self.rows)
        adjoints[-1] = 1.0
        for group in reversed(self.groups):
            ranked = group.members[np.argsort(-table[group.members, 0])]
            adjoints[ranked] = adjoints[group.row] * group.weights_in(table)[:, 0]
            if not isinstance(group.weights, Ordering):
                adjoints[group.weights] = adjoints[group.row] * table[ranked, 0]
        return float(table[-1, 0]), self.tape.gradient(point, adjoints[: len(self.leaves)])

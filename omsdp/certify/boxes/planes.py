"""The verifier's planes in floating point, on many boxes at once, and the facts that name them."""

from functools import cached_property
from typing import Any

import numpy as np

from omsdp.certify.writing import Step
from omsdp.core.arrays import Floats
from omsdp.location.metric.norms import Norm
from omsdp.verifier.exact import INFINITY, Exact
from omsdp.verifier.forms import Cell, Form
from omsdp.verifier.planes import Cuts, Ranked, minorant, slack_plane

OFF_A_TIE = 1e-6
"""Hints are moved by this share of a box, so that floats and balls break no tie differently."""


class FloatCell(Cell):
    """From arrays with a row a box."""

    def __init__(self, lows: Floats, highs: Floats, touches: Floats) -> None:
        super().__init__(lows.T[..., None], highs.T[..., None], touches.T[..., None], lambda: None)

    @staticmethod
    def number(values: Any) -> Any:  # type: ignore[override]
        return np.asarray(values, dtype=np.float64)[()]

    @staticmethod
    def lower(values: Floats) -> Floats:  # type: ignore[override]
        return np.fmax(values, -np.inf)

    def norm(self, sizes: Floats, p: Exact) -> Floats:
        return Norm(np.inf if p is INFINITY else float(p)).lengths(sizes)


class FlatCell(FloatCell):
    """Its forms have no slopes, so that they follow the step ``enclose``."""

    def __init__(self, lows: Floats, highs: Floats) -> None:
        super().__init__(lows, highs, (lows + highs) / 2)
        self.zero = _flat(self.zero)

    @cached_property
    def variables(self) -> list[Form]:
        return [*map(_flat, super().variables)]

    def distances(self, points: Floats, p: Exact, only_below: bool = False) -> Form:
        ends = self.sides - points
        near = self.norm(np.maximum(np.maximum(ends[0], -ends[1]), 0), p)
        far = self.norm(np.abs(ends).max(axis=0), p)
        return Form((near + far) / 2, ends[0, :0], np.array([[near] * 2, [-far] * 2]))


def _flat(form: Form) -> Form:
    return Form(form.value, form.slopes[:0], form.lows[:, [1, 1]])


def least_by_ranges(statement: Any, lows: Floats, highs: Floats) -> Floats:
    """For each box, nearly the bound of interval arithmetic, or NaN."""
    cell = FlatCell(lows, highs)
    return as_rows(minorant(cell, _ranges(statement.loss_form(cell)))(cell.zero.slopes))[:, 0]


def _ranges(node: Form | Ranked) -> Form | Ranked:
    if isinstance(node, Form):
        return _flat(node)
    return node._replace(members=[*map(_ranges, node.members)])


def as_rows(planes: Floats) -> Floats:
    """From the verifier's axes to a row (constant, slopes) for each box."""
    return planes[..., 0].T


def scatter(count: int, turn: int = 0) -> Floats:
    """Numbers in (−1, 1) that stand in no simple ratio."""
    return np.sin((1 + np.arange(count) + turn * count) ** 1.5)


def off_ties(y: Floats, share: float = OFF_A_TIE) -> Floats:
    """Places within the box, with few digits."""
    inner = np.clip(np.nan_to_num(y), -1, 1) * (1 - share)
    return np.round(inner + share * scatter(y.shape[-1]), 10)


def place_in(lows: Floats, highs: Floats, y: Floats) -> Floats:
    return np.clip((lows + highs) / 2 + (highs - lows) / 2 * y, lows, highs)


class Planes:
    """Of a statement on some boxes, each with a point of tangency."""

    def __init__(self, statement: Any, lows: Floats, highs: Floats, touches: Floats) -> None:
        self.statement, self.touches = statement, touches
        self.cell = FloatCell(lows, highs, touches)

    @cached_property
    def _cuts(self) -> Cuts:
        return minorant(self.cell, self.statement.loss_form(self.cell))

    def below_loss(self, y: Floats) -> Floats:
        """With ranks as at ``y``."""
        return as_rows(self._cuts(y.T[..., None]))

    def above_slacks(self) -> Floats:
        """(boxes, inequalities, 1 + variables), in the order of `inequalities`."""
        count, size = self.touches.shape
        rows = [-as_rows(slack_plane(self.cell, self.statement, *k)) for k in self.inequalities]
        return np.stack(rows, axis=1) if rows else np.zeros((count, 0, 1 + size))

    @property
    def inequalities(self) -> list[tuple[int, int]]:
        """Each constraint's number and side. An equation has two."""
        return [
            (position, side)
            for position, constraint in enumerate(self.statement.constraints)
            for side in ((1, -1) if constraint.is_equality else (1,))
        ]


def combination(weights: Floats, facts: list[Any]) -> list[Step]:
    """A leaf."""
    return [["combine", [[w, fact] for w, fact in zip(weights.tolist(), facts, strict=True)]]]

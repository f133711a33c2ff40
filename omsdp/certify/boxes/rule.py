"""A bounding rule for `Search` whose bounds are the verifier's. It keeps a leaf for each box."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from omsdp.certify.boxes.planes import Planes, combination, least_by_ranges, off_ties, place_in
from omsdp.certify.ranges.narrowing import as_read
from omsdp.certify.writing import Step
from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.errors import InputError, ProofError
from omsdp.search.bounding.branching import BoxBounds
from omsdp.search.bounding.cuts import Simplex
from omsdp.verifier.exact import INFINITY, Range, exacts, float_below
from omsdp.verifier.tree import Part, follow

BY_RANGES = [["enclose"], ["interval"]]
OFF_CENTRE = 1e-3
NARROW = 2.0**-5
"""A box with no bound gets exact interval arithmetic once its sides are this share of the first."""
Guide = Callable[[Floats, Floats, float], BoxBounds]
"""Says how to split boxes. Its bounds and points are not used."""


class Leaf(NamedTuple):
    bound: float
    steps: Callable[[], list[Step]]


def key_of(lows: Floats, highs: Floats) -> bytes:
    return lows.tobytes() + highs.tobytes()


def exact_bound(part: Part, lows: Floats, highs: Floats, steps: list[Step]) -> float:
    """What the steps prove on a box within the part; −inf if they fail or its time is up."""
    length, sides = len(part.trail), map(Range, exacts(lows), exacts(highs))
    part.enter({axis: part.range(axis) & side for axis, side in enumerate(sides)})
    try:
        return float_below(follow(part, as_read(steps)))
    except (ProofError, InputError):
        return -math.inf
    finally:
        part.undo(length)


class _Labelled(Simplex):
    """A cut in the basis has the label −1 − (the round in which it was made)."""

    round = 0

    def _pivot(self, which: Ints, entering: Floats, labels: Ints) -> Bools:
        return super()._pivot(which, entering, np.where(labels < 0, -1 - self.round, labels))

    def combination(self, box: int) -> tuple[Ints, Floats]:
        """The labels and multipliers of the cuts and rows that bound the box, or refute it."""
        labels, weights = self.labels[box], self.inverse[box, -1]
        if self.empty[box]:
            limits, vertex = self.limits[box], self._vertices(np.array([box]))[0]
            worst = int((limits[:, 0] + limits[:, 1:] @ vertex).argmin())
            ray = -(limits[worst, 1:] @ self.inverse[box]) * (labels >= 0)
            labels, weights = np.append(labels, worst), np.append(ray, 1.0)
        faces = 2 * (len(self.labels[box]) - 1)
        kept = (weights > 0) & ((labels < 0) | (labels >= faces))
        labels, weights = labels[kept], weights[kept]
        labels[labels >= 0] -= faces
        weights[labels >= 0] *= self.unit[box] / self.row_units[box, labels[labels >= 0]]
        return labels, weights


class PlaneRule:
    """With ``is_careful``, each leaf goes through the verifier at once, and has its bound."""

    def __init__(self, part: Part, fences: tuple[Any, ...], guide: Guide, is_careful: bool) -> None:
        self.part, self.statement = part, part.statement
        self.guide, self.is_careful = guide, is_careful
        self.borders = list(enumerate(fences))
        self.leaves: dict[bytes, Leaf] = {}
        self.has_kinks = getattr(self.statement, "norm", 2) in (1, INFINITY)
        """Whether distances are piecewise linear. Each cut then has tangents of its own."""
        self._first: Floats | None = None

    @np.errstate(all="ignore")
    def __call__(self, lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        batch = _Batch(self, lows, highs, cutoff)
        bounds, widths = batch.bounds, highs - lows
        self._first = widths.max(axis=0) if self._first is None else self._first
        is_narrow = np.asarray((widths <= NARROW * self._first).all(axis=1))
        for box, (low, high) in enumerate(zip(lows, highs, strict=True)):
            steps: Any = partial(batch.steps, box)
            if self.is_careful and bounds[box] > -np.inf:
                bounds[box] = exact_bound(self.part, low, high, steps())
            if bounds[box] == -np.inf:
                steps = BY_RANGES.copy
                if is_narrow[box] and cutoff < np.inf:
                    bounds[box] = exact_bound(self.part, low, high, BY_RANGES)
            self.leaves[key_of(low, high)] = Leaf(bounds[box], steps)
        scores, places = widths.copy(), (lows + highs) / 2
        if len(left := np.flatnonzero(bounds < cutoff)):
            advice = self.guide(lows[left], highs[left], cutoff)
            scores[left] = widths[left] if advice.scores is None else advice.scores
            places[left] = places[left] if advice.places is None else advice.places
        return BoxBounds(bounds, place_in(lows, highs, batch.vertices), scores, places)


class _Batch:
    """A linear program for each box, with the hints that it takes to write its leaf."""

    def __init__(self, rule: PlaneRule, lows: Floats, highs: Floats, cutoff: float) -> None:
        count, size = lows.shape
        self.widths = highs - lows
        centres = np.tile(off_ties(np.zeros(size), OFF_CENTRE), (count, 1))
        planes = Planes(rule.statement, lows, highs, place_in(lows, highs, centres))
        self.inequalities, self.hints = planes.inequalities, [(planes.touches, centres)]
        self.fenced: list[Any] = [(k, *fence.rows(lows, highs)) for k, fence in rule.borders]
        rows = np.concatenate([planes.above_slacks(), *(item[1] for item in self.fenced)], axis=1)
        self.simplex = simplex = _Labelled(planes.below_loss(centres), rows)

        def oracle(which: Ints, vertices: Floats) -> Floats:
            y = centres.copy()
            y[which] = off_ties(vertices)
            touches = place_in(lows, highs, y) if rule.has_kinks else planes.touches
            simplex.round = len(self.hints)
            self.hints.append((touches, y))
            if not rule.has_kinks:
                return planes.below_loss(y)[which]
            moved = Planes(rule.statement, lows[which], highs[which], touches[which])
            return moved.below_loss(y[which])

        which = np.arange(count)
        for _ in range(4 * size + 4):
            if not len(which := simplex.step(which, oracle, cutoff)):
                break
        labels = simplex.labels
        simplex.labels = np.maximum(labels, -1)
        found, simplex.labels = simplex.outcome(), labels
        self.bounds, self.vertices = found.bounds, found.points
        self.is_flat = np.zeros(count, dtype=bool)
        for _, _, is_out in self.fenced:
            self.bounds[is_out] = np.inf
        if (self.bounds < cutoff).any():
            flat = least_by_ranges(rule.statement, lows, highs)
            self.is_flat = (self.bounds < np.minimum(flat, cutoff)) & np.isfinite(flat)
            self.bounds[self.is_flat] = flat[self.is_flat]

    def steps(self, box: int) -> list[Step]:
        for position, _, is_out in self.fenced:
            if is_out[box]:
                return combination(np.ones(1), [["border", position, [0, 0]]])
        if self.is_flat[box]:
            return BY_RANGES
        labels, weights = self.simplex.combination(box)
        order = np.argsort(-labels)
        return combination(weights[order], [self._fact(box, label) for label in labels[order]])

    def _fact(self, box: int, label: int) -> list[Any]:
        if label < 0:
            touches, places = self.hints[-1 - label]
            return ["plane", touches[box], places[box]]
        if label < len(self.inequalities):
            return ["slack", *self.inequalities[label], self.hints[0][0][box]]
        border, row = divmod(label - len(self.inequalities), self.fenced[0][1].shape[1])
        position, rows, _ = self.fenced[border]
        halves = np.where(self.widths[box] > 0, self.widths[box] / 2, np.inf)
        return ["border", position, rows[box, row, 1:] / halves]

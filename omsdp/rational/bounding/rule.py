"""Bounds on boxes without a semidefinite program: intervals, and a small linear program a box."""

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.rational.bounding.envelope import MAX_UNDECIDED, Envelope
from omsdp.rational.bounding.intervals import loss_range
from omsdp.rational.model import Model
from omsdp.search.arithmetic.enclosure import Enclosure, proportions
from omsdp.search.bounding.branching import BoxBounds
from omsdp.search.bounding.cuts import CutBounds, bound_by_cuts

MAX_AFFINE = 30
"""With more variables than this, only intervals are used, whose cost does not grow with them."""
SECONDS_PER_ENTRY = 1e-7
BATCH_SECONDS = 0.15
DOMINANT = 0.8
"""Orders are tried one by one where secants cause this share of a bound's error."""


class AffineRule:
    """A bounding rule for `Search`: the greater of two bounds on the loss in each box.

    One is its interval range. The other is the least value of `Envelope`'s cuts, which lie below
    it, where affine overestimators of the slacks are at least 0, as at every feasible point.
    A box is empty if a slack's range rules out its constraint.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        lows = model.region.lows
        self._affine = len(lows) <= MAX_AFFINE
        entries: float = model.loss.tape.size + model.region.tape.size
        if self._affine:
            secants = sum(len(g.members) * _steps(g.weights) for g in model.loss.groups)
            entries = (entries + secants / 4 + 4 * len(lows) ** 2) * (len(lows) + 1)
        self.seconds = SECONDS_PER_ENTRY * entries
        """About what one box takes."""
        self.batch = int(np.clip(BATCH_SECONDS / self.seconds, 2, 2048))

    @np.errstate(all="ignore")
    def __call__(self, lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        return (
            self._by_cuts(lows, highs, cutoff) if self._affine else self.by_intervals(lows, highs)
        )

    def relative_widths(self, lows: Floats, highs: Floats) -> Floats:
        spans = self.model.spans(np.maximum(-lows, highs))
        return (highs - lows) / np.where(spans > 0, spans, np.inf)

    def by_intervals(self, lows: Floats, highs: Floats) -> BoxBounds:
        region = self.model.region
        slacks = region.tape.ranges(lows, highs)
        empty = (slacks.high < 0).any(axis=0) | (slacks.low[region.is_equality] > 0).any(axis=0)
        bounds = np.where(empty, np.inf, loss_range(self.model.loss, lows, highs).low)
        return BoxBounds(bounds, (lows + highs) / 2, self.relative_widths(lows, highs))

    def _by_cuts(self, lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        loss = self.model.loss
        envelope = Envelope(loss, loss.tape.enclose(lows, highs))
        negated_slacks = self.model.region.negated_slacks.enclose(lows, highs)
        rows = -negated_slacks.minorants()
        found, looseness = _solve_programs(envelope, rows, cutoff)
        empty = (negated_slacks.low > 0).any(axis=0)
        bounds = np.where(empty, np.inf, np.fmax(envelope.least, found.bounds))

        errors, undecided = envelope.secant_errors()
        worthwhile = (bounds < cutoff) & (errors > DOMINANT * looseness.sum(axis=1))
        boxes = np.flatnonzero(worthwhile & (undecided.sum(axis=0) <= MAX_UNDECIDED))
        if len(boxes):
            owners, cases = envelope.cases(boxes[: self.batch // 4 + 1], undecided)
            by_case = np.full(len(bounds), np.inf)
            np.minimum.at(by_case, owners, _solve_programs(cases, rows[owners], cutoff)[0].bounds)
            bounds[owners] = np.fmax(bounds[owners], by_case[owners])

        points = np.clip((lows + highs + (highs - lows) * found.points) / 2, lows, highs)
        scores = self._scores(looseness.T, negated_slacks, found.multipliers, points)
        # A product's error is ascribed to its factors alike, so the wider one has to win the tie.
        return BoxBounds(
            bounds, points, (scores.T + 1e-6) * np.sqrt(self.relative_widths(lows, highs))
        )

    def _scores(
        self, looseness: Floats, negated_slacks: Enclosure, multipliers: Floats, points: Floats
    ) -> Floats:
        """Each variable's share in the bound's error, and in that of the constraints that fail."""
        looseness = looseness + np.einsum("br,rvb->vb", multipliers, negated_slacks.errors)
        failing = self.model.region.negated_slacks.values(points) > 0
        by_failing = np.einsum("rb,rvb->vb", failing, proportions(negated_slacks.errors))
        return proportions(looseness) + by_failing / np.maximum(failing.sum(axis=0), 1)


def _solve_programs(envelope: Envelope, rows: Floats, cutoff: float) -> tuple[CutBounds, Floats]:
    """The linear programs' bounds, and their cuts' looseness (boxes, variables)."""
    first, looseness = envelope.cut(np.arange(len(rows)), np.zeros((len(rows), rows.shape[2] - 1)))

    def oracle(which: Ints, y: Floats) -> Floats:
        cuts, errors = envelope.cut(which, y)
        looseness[which] = np.maximum(looseness[which], errors)
        return cuts

    return bound_by_cuts(first, oracle, rows, cutoff), looseness


def _steps(weights: Ordering | Ints) -> int:
    """How many secants a group may need."""
    return (
        int((np.diff(weights.dense()) > 0).sum()) if isinstance(weights, Ordering) else len(weights)
    )

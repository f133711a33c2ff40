"""Branch and bound over batches of boxes, with any bounding rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.evidence import checked
from omsdp.core.incumbent import Incumbent
from omsdp.core.result import Stop

MAX_OPEN = 500_000
"""With more boxes than this waiting, the search goes depth first, which adds hardly any."""
MAX_UNSPLIT = 10_000
WIDE = 1e3
"""A side whose ends differ in size by this factor is split at their geometric mean."""
MAX_TIES = 2000
OPTIMA_IN_A_CONTINUUM = 3


@dataclass(frozen=True, eq=False)
class BoxBounds:
    """What a bounding rule found out about a batch of boxes."""

    bounds: Floats
    """No feasible point in a box has a lower value; +inf for an empty box."""
    points: Floats
    """The most promising point in each box."""
    scores: Floats | None = None
    """(boxes, variables): a box is split along its highest score; by default its longest side."""
    places: Floats | None = None
    """(boxes, variables): where each side would be split; by default in the middle."""


Rule = Callable[[Floats, Floats, float], BoxBounds]
"""From the boxes' lows and highs (a row a box), and a cutoff that a bound need not pass."""


@dataclass(frozen=True, eq=False)
class Boxes:
    lows: Floats
    highs: Floats
    bounds: Floats
    points: Floats
    axes: Ints
    """The variable to split; −1 if the box is too small."""
    places: Floats

    def __len__(self) -> int:
        return len(self.bounds)

    def __getitem__(self, which: Any) -> "Boxes":
        return Boxes(*(part[which] for part in vars(self).values()))

    def __add__(self, other: "Boxes") -> "Boxes":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Boxes(*map(np.concatenate, pairs))

    def halves(self) -> tuple[Floats, Floats, Floats]:
        """The lows, highs and inherited bounds of the two parts of each box."""
        lows, highs = np.repeat(self.lows, 2, axis=0), np.repeat(self.highs, 2, axis=0)
        first = 2 * np.arange(len(self))
        highs[first, self.axes] = lows[first + 1, self.axes] = self.places
        return lows, highs, np.repeat(self.bounds, 2)


class Search:
    """The boxes that may still hold a better point. The one with the lowest bound is split first.

    Every point lies in a box that is open or set aside, and a part inherits its box's bound, so
    the least bound of all these boxes is a bound on the minimum.

    ``improve`` is shown the promising points of each batch, lowest bound first, and may lower the
    incumbent's cutoff. The rule gets at most ``batch`` boxes at a time; where fewer than ``least``
    are due, they are split more than once. No side is split below ``finest``, and no box whose
    bound misses the cutoff by less than ``rounding``, the rule's relative rounding allowance.
    Given a ``unit``, below which sizes count as equal, very wide sides are split geometrically.
    Boxes that are split are added to ``splits``, which then holds the tree.
    """

    def __init__(
        self,
        rule: Rule,
        improve: Callable[[Floats], None],
        incumbent: Incumbent,
        box: tuple[Floats, Floats],
        *,
        batch: int,
        least: int = 1,
        finest: Floats | None = None,
        rounding: float = 1e-13,
        memory: float = math.inf,
        unit: float = math.inf,
        splits: list[Boxes] | None = None,
    ) -> None:
        self.splits = splits
        self.rule, self._improve, self._incumbent = rule, improve, incumbent
        lows, highs = box
        self._batch, self._least = max(batch, 2), min(least, batch)
        self._finest = 1e-13 * np.minimum(highs - lows, unit) if finest is None else finest
        self._rounding, self._unit = rounding, unit
        self._room = min(MAX_OPEN, memory / (32 * (3 * len(lows) + 3)))
        self.open = self._ties = self._boxes(
            lows[None], highs[None], BoxBounds(np.array([-np.inf]), lows[None])
        )[:0]
        self.count = 0
        """How many boxes have been bounded."""
        self._unsplit = 0
        self._set_aside = math.inf
        """The lowest bound of the boxes that are no longer open."""
        self._update(self._in_parts(lows[None], highs[None], np.array([-np.inf])))

    @property
    def lower(self) -> float:
        return float(self.open.bounds.min(initial=self._set_aside))

    def run(self, limit: float = math.inf) -> Stop:
        """Search until the incumbent is done, nothing can be gained, or `count` is ``limit``."""
        while len(self.open) and not self._incumbent.done():
            if self._set_aside == -math.inf or self._unsplit > MAX_UNSPLIT:
                break
            if self.count >= limit:
                return Stop.ITERATION_LIMIT
            self._update(self._in_parts(*self._split(self._take_next())))
        return Stop.STALLED

    def raise_bounds(self, bound: float) -> None:
        """Take in a bound, found in some other way, that holds on every open box."""
        np.fmax(self.open.bounds, bound, out=self.open.bounds)
        self._update(self.open[:0])

    def _take_next(self) -> Boxes:
        bounds, count = self.open.bounds, min(self._batch // 2, len(self.open))
        # Boxes with no bound yet go newest first, so that a pole is run into soon.
        chosen = np.flatnonzero(bounds == -np.inf)[-count:]
        if len(bounds) > self._room:
            chosen = np.arange(len(bounds) - count, len(bounds))
        elif len(chosen) < count:
            chosen = np.argpartition(bounds, count - 1)[:count]
        stays = np.ones(len(bounds), dtype=bool)
        stays[chosen] = False
        taken, self.open = self.open[chosen], self.open[stays]
        return taken

    def _split(self, boxes: Boxes) -> tuple[Floats, Floats, Floats]:
        if self.splits is not None:
            self.splits.append(boxes)
        return boxes.halves()

    def _in_parts(self, lows: Floats, highs: Floats, bounds: Floats) -> Boxes:
        """Bound the boxes, after splitting them further if they are few."""
        while 2 * len(bounds) <= self._least:
            parts = self._boxes(lows, highs, BoxBounds(bounds, lows))
            if parts.axes.min() < 0:
                break
            lows, highs, bounds = self._split(parts)
        return self._bounded(lows, highs, bounds)

    def _bounded(self, lows: Floats, highs: Floats, known: Floats, margin: float = 0.0) -> Boxes:
        self.count += len(lows)
        boxes = self._boxes(lows, highs, self.rule(lows, highs, self._incumbent.cutoff + margin))
        np.fmax(boxes.bounds, known, out=boxes.bounds)
        return boxes

    def _boxes(self, lows: Floats, highs: Floats, found: BoxBounds) -> Boxes:
        widths, middles = highs - lows, (lows + highs) / 2
        wide = widths > np.maximum(self._finest, 2 * EPSILON * np.abs(middles))
        scores = widths if found.scores is None else np.fmax(found.scores, 0.0)
        axes = np.where(wide, scores, -1.0).argmax(axis=1)
        wanted = middles if found.places is None else found.places
        if self._unit < math.inf:
            far = np.where(highs > -lows, highs, lows)
            near = np.maximum(np.maximum(lows, -highs), self._unit)
            means = np.copysign(np.sqrt(np.abs(far) * near), far)
            wanted = np.where(np.abs(far) > WIDE * near, means, wanted)
        places = np.where((lows < wanted) & (wanted < highs), wanted, middles)
        return Boxes(
            lows,
            highs,
            found.bounds.copy(),
            found.points,
            np.where(wide.any(axis=1), axes, -1),
            places[np.arange(len(lows)), axes],
        )

    def _update(self, new: Boxes) -> None:
        """Try the new boxes' points, keep what is still open, and report the bound."""
        promising = np.flatnonzero(new.bounds < self._incumbent.cutoff)
        if len(promising):
            self._improve(new.points[promising[np.argsort(new.bounds[promising])]])
        boxes = self.open + new
        cutoff, tolerance = self._incumbent.cutoff, self._incumbent.tolerance
        allowance = self._rounding * abs(cutoff) if math.isfinite(cutoff) else 0.0
        unpruned = boxes.bounds < cutoff - max(0.0, allowance - tolerance)
        stays = unpruned & (boxes.axes >= 0)
        self._unsplit += int(np.count_nonzero(unpruned & ~stays))
        self._set_aside = float(boxes.bounds[~stays].min(initial=self._set_aside))
        self.open = boxes[stays]
        self._ties = self._close_to_best(self._ties + boxes[~stays])
        self._incumbent.prove(self.lower, checked(self))

    def _close_to_best(self, boxes: Boxes) -> Boxes:
        limit = self._incumbent.cutoff + 2 * self._incumbent.tolerance
        close = np.flatnonzero(boxes.bounds < limit)
        return boxes[close[np.argsort(boxes.bounds[close])[:MAX_TIES]]]

    def alternative_optima(
        self, best: Floats, width: Floats, limit: int, stopped: Callable[[], bool]
    ) -> Floats:
        """After the search: a point in each separate place, but ``best``'s, that may be as good.

        The boxes that may hold a tie are split down to ``width``, or ``limit`` times.
        """
        ties, end = self._close_to_best(self._ties + self.open), self.count + limit
        while self.count < end and not stopped():
            excess = ((ties.highs - ties.lows) / np.where(width > 0, width, np.inf)).max(axis=1)
            order = np.argsort(-excess)
            due = order[(excess[order] > 1) & (ties.axes[order] >= 0)][: self._batch // 2]
            if not len(due):
                break
            parts = self._bounded(*ties[due].halves(), margin=2 * self._incumbent.tolerance)
            ties = self._close_to_best(ties[np.setdiff1d(order, due)] + parts)
        # With more ties than are kept, one curve of optima falls apart into many groups.
        most = OPTIMA_IN_A_CONTINUUM if len(ties) == MAX_TIES else None
        return ties.points[_separate(ties, best, width)[:most]]


def _separate(boxes: Boxes, known: Floats, width: Floats) -> Ints:
    """The first box of each group of neighbours, except of the group around ``known``."""
    lows, highs = np.vstack((known, boxes.lows)), np.vstack((known, boxes.highs)) + width
    waiting, firsts = np.ones(len(lows), dtype=bool), []
    for first in range(len(lows)):
        if not waiting[first]:
            continue
        firsts.append(first - 1)
        waiting[first], group = False, [first]
        for member in group:
            touches = waiting & ((lows <= highs[member]) & (highs >= lows[member])).all(axis=1)
            waiting &= ~touches
            group.extend(np.flatnonzero(touches))
    return np.array(firsts[1:], dtype=np.int64)

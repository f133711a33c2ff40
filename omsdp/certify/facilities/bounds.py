"""The verifier's bounds on the gain of one site, in floating point and on many boxes at once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from omsdp.certify.boxes.planes import FloatCell, Planes, off_ties, place_in
from omsdp.certify.writing import Step
from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.location.several.boxes import corners_of, mixture_weights
from omsdp.verifier.exact import exact
from omsdp.verifier.kinds.site import Offer, Site

MARGIN = 1e-13
"""Prices, limits and boxes are larger by this share, so that what holds here holds exactly."""
OFF_CENTRE = 1e-4
HUGE = 1e290


class FloatOffer:
    """What `Site.gains` asks of an offer."""

    def __init__(self, site: Site, offer: Offer) -> None:
        self.site, self.groups = site, offer.groups
        constants, self.rates, limits = offer.arrays(FloatCell.number)
        self.constants = constants + MARGIN * np.abs(constants).max(axis=0)
        self.limits = limits * (1 + MARGIN)
        self.places = site.arrays(FloatCell.number)[0][:, 0].T
        self.has_edges = not exact(1.2) < site.norm < 6
        """Whether the norm has kinks, or nearly so."""
        self.has_groups = len(np.unique(offer.groups)) < len(offer.groups)

    def arrays(self, _: Any) -> tuple[Floats, Floats, Floats]:
        return self.constants, self.rates, self.limits


class Batch:
    """Boxes, the points that are left in each, and the convex functions found above their gain."""

    def __init__(
        self, offer: FloatOffer, lows: Floats, highs: Floats, left: Bools, served: Bools
    ) -> None:
        self.offer, self.left, self.served = offer, left, served
        self.lows, self.highs, self.signs = lows, highs, corners_of(lows.shape[1])
        spread = MARGIN * (highs - lows) + np.spacing(np.maximum(np.abs(lows), np.abs(highs)))
        self._wider = lows - spread * (lows < highs), highs + spread * (lows < highs)
        self._halves = np.where(lows < highs, (highs - lows) / 2, np.inf)
        self.centres = place_in(lows, highs, off_ties(0 * lows, OFF_CENTRE))
        owner, points, gains = self._gains(np.arange(len(lows)), self.centres)
        is_left = (gains > 0).any(axis=0)
        self.dropped = np.zeros(left.shape, dtype=bool)
        self.dropped[owner[~is_left], points[~is_left]] = True
        self.left = left & ~self.dropped
        self.pairs = owner[is_left], points[is_left], gains[:, is_left]
        """Each box and point, with its share of its group's gain at the corners."""
        self.functions = self._sums(*self.pairs[::2])[:, None]
        """(boxes, tangents, corners)."""
        self.touches = self.centres[:, None]
        self.bounds = self.functions[:, 0].max(axis=1)
        self._mixtures: dict[int, tuple[Floats, Floats]] = {}
        self._rows: dict[int, tuple[Floats, Sequence[Step]]] = {}

    def cell(self, owner: Ints, touches: Floats) -> FloatCell:
        return FloatCell(self._wider[0][owner], self._wider[1][owner], touches)

    def _gains(self, boxes: Ints, touches: Floats) -> tuple[Ints, Ints, Floats]:
        offer, (which, points) = self.offer, np.nonzero(self.left[boxes])
        cell = self.cell(boxes[which], touches[which])
        gains = offer.site.gains(cell, offer, points[:, None])[..., 0]  # type: ignore[arg-type]
        if offer.has_groups:
            keys = which * len(offer.groups) + offer.groups[points]
            _, groups, sizes = np.unique(keys, return_inverse=True, return_counts=True)
            gains = np.array([(np.bincount(groups, row) / sizes)[groups] for row in gains])
        floors = np.where(self.served[boxes[which], points], -HUGE, 0)
        return boxes[which], points, np.maximum(np.fmin(gains, HUGE), floors)

    def _sums(self, owner: Ints, gains: Floats) -> Floats:
        return np.array([np.bincount(owner, row, len(self.lows)) for row in gains], np.float64).T

    def touch(self, boxes: Ints, touches: Floats) -> Floats:
        """Add a function for these boxes, and return it. The others repeat their first."""
        owner, _, gains = self._gains(boxes, touches)
        functions, places = self.functions[:, 0].copy(), self.centres.copy()
        functions[boxes], places[boxes] = self._sums(owner, gains)[boxes], touches
        self.functions = np.concatenate((self.functions, functions[:, None]), axis=1)
        self.touches = np.concatenate((self.touches, places[:, None]), axis=1)
        for box in boxes[functions[boxes].max(axis=1) < self.bounds[boxes]]:
            self.bounds[box] = functions[box].max()
            self._mixtures.pop(box, None)
        return np.asarray(functions[boxes])

    def touch_at(self, boxes: Ints, y: Floats) -> Floats:
        """The same, for boxes scaled to [−1, 1]ⁿ."""
        return self.touch(boxes, place_in(self.lows[boxes], self.highs[boxes], off_ties(y)))

    def distances(self, owner: Ints, points: Ints, touches: Floats) -> Floats:
        """Planes below them: a constant and the slopes, for each pair."""
        places, cell = self.offer.places[points].T[..., None], self.cell(owner, touches)
        found = cell.distances(places, self.offer.site.norm, True)
        return np.column_stack((found.lows[0, 0], found.slopes[..., 0].T))

    def find_rows(self, boxes: Ints, borders: Sequence[Any]) -> Ints:
        """Keep the region's and the served points' rows that cut these boxes. Returns those cut."""
        kept: dict[int, dict[bytes, tuple[Floats, Step]]] = {}
        for owner, rows, name, hints in self._all_rows(boxes, borders):
            rows[:, 0] += MARGIN * np.abs(rows).sum(axis=1)
            is_cut = (rows[:, 0] < np.abs(rows[:, 1:]).sum(axis=1)) & np.isfinite(rows).all(axis=1)
            for k in np.flatnonzero(is_cut):
                kept.setdefault(owner[k], {})[rows[k].tobytes()] = rows[k], [*name, hints[k]]
        for box, items in kept.items():
            planes, facts = zip(*items.values(), strict=True)
            self._rows[box] = np.array(planes), facts
        return np.array(sorted(kept), dtype=np.int64)

    def _all_rows(
        self, boxes: Ints, borders: Sequence[Any]
    ) -> Iterator[tuple[Ints, Floats, Step, Floats]]:
        """Boxes, a plane for each that is at least 0, its rule, and the rule's last arguments."""
        site, (lows, highs) = self.offer.site, (ends[boxes] for ends in self._wider)
        if site.constraints:
            planes = Planes(site, lows, highs, self.centres[boxes])
            slacks = planes.above_slacks()
            for k, inequality in enumerate(planes.inequalities):
                yield boxes, slacks[:, k], ["slack", *inequality], self.centres[boxes]
        for position, border in enumerate(borders):
            found, is_out = border.rows(lows, highs)
            found[is_out] = [-1, 0, 0]
            for rows in found.swapaxes(0, 1):
                yield boxes, rows, ["border", position], rows[:, 1:] / self._halves[boxes]
        is_limited = self.served[boxes] & (self.offer.limits < np.inf)
        for point in np.flatnonzero(is_limited.any(axis=0)):
            owner = boxes[is_limited[:, point]]
            # The corners' tangents find each face of a polyhedral ball.
            for y in np.vstack(
                (0 * self.signs[0], *self.signs[: len(self.signs) * self.offer.has_edges])
            ):
                touches = place_in(self.lows[owner], self.highs[owner], off_ties(y))
                rows = -self.distances(owner, np.full(len(owner), point), touches)
                rows[:, 0] += self.offer.limits[point]
                yield owner, rows, ["within", point], touches

    def mix(self, boxes: Ints, clock: Clock) -> Floats | None:
        """Lower the bounds by the best mixtures with the rows. Returns where each is attained."""
        each = [self._rows[box][0] if box in self._rows else () for box in boxes]
        planes = np.zeros((len(boxes), max(map(len, each)), 1 + self.signs.shape[1]))
        for plane, own in zip(planes, each, strict=True):
            plane[: len(own)] = own if len(own) else 0
        sizes = np.abs(planes).sum(axis=2)
        sizes[sizes == 0] = 1
        rows = (planes[..., :1] + planes[..., 1:] @ self.signs.T) / sizes[..., None]
        functions = self.functions[boxes]
        best = functions[np.arange(len(boxes)), functions.max(axis=2).argmin(axis=1)][:, None]
        usable = np.where(functions.max(axis=2, keepdims=True) < HUGE, functions, best)
        unit = np.ptp(usable, axis=(1, 2), keepdims=True)
        unit[unit == 0] = 1
        scaled = (usable - best.max(axis=2, keepdims=True)) / unit + (usable != functions)
        # Only rows that no place meets can bring the mixture below −1.
        if (found := mixture_weights(scaled, rows, clock, -3.0)) is None:
            return None
        weights, factors = np.hsplit(found[0], [functions.shape[1]])
        weights[weights < 1e-12] = 0
        weights /= weights.sum(axis=1, keepdims=True)
        added = np.einsum("br,brc->bc", factors, rows)
        is_empty = added.max(axis=1) < -1e-12 * factors.sum(axis=1)
        bounds = (np.einsum("bt,btc->bc", weights, functions) + unit[:, 0] * added).max(axis=1)
        bounds[is_empty] = -np.inf
        factors *= np.where(is_empty[:, None], 1.0, unit[:, 0]) / sizes
        for k in np.flatnonzero(bounds < self.bounds[boxes]):
            self.bounds[boxes[k]], self._mixtures[boxes[k]] = bounds[k], (weights[k], factors[k])
        return found[1]

    def leaf(self, box: int) -> Step:
        """The step that gives the box's bound."""
        if self.bounds[box] >= HUGE:
            return ["ranges"]
        terms, tilt = [], np.zeros(self.lows.shape[1])
        weights, factors = self._mixtures.get(box) or (self._best_alone(box), np.zeros(0))
        for k in np.flatnonzero(factors).tolist():
            rows, facts = self._rows[box]
            if k < len(rows):  # the others only fill the program
                terms.append([factors[k], facts[k]])
                tilt -= factors[k] * rows[k, 1:] / self._halves[box]
        if self.bounds[box] > -np.inf:
            tangents = [[weights[k], self.touches[box, k]] for k in np.flatnonzero(weights)]
            terms.append([1, ["gain", tangents, tilt]])
        return ["combine", terms]

    def _best_alone(self, box: int) -> Floats:
        return np.eye(self.functions.shape[1])[self.functions[box].max(axis=1).argmin()]

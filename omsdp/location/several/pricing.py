"""The place where one facility gains most from given prices: branch and bound over boxes."""

from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.location.several.boxes import (
    Boxes,
    Lists,
    are_divisible,
    best_mixture,
    corners_of,
    mixed,
    split,
    within_rows,
)
from omsdp.location.several.domain import Domain
from omsdp.location.several.gains import Gains

MAX_BOXES = 400_000
BATCH_PAIRS, COMPILED_BATCH_PAIRS, BATCH_BOXES = 200_000, 8_000_000, 4000
FINEST = 1e-14
ROUGH = 0.05
"""The best gain is wanted to this share of its excess over the level."""
NEAR_CORNER = 0.98
MAX_FOUND = 4000
CROWD, SMALL, MAX_CUTS = 120, 0.02, 8
"""So many open boxes, of under this share of the domain's length, lie along a ridge."""


class Priced(NamedTuple):
    bound: float
    """No feasible place gains more."""
    sites: Floats
    """Feasible places that gain more than the level, the best first."""
    gains: Floats


class _Batch(NamedTuple):
    lows: Floats
    highs: Floats
    lists: Lists
    bounds: Floats

    def of(self, boxes: Ints) -> "_Batch":
        return _Batch(self.lows[boxes], self.highs[boxes], self.lists.of(boxes), self.bounds[boxes])


def price(gains: Gains, domain: Domain, level: float, tolerance: float, variety: int) -> Priced:
    """Bound the gain to within ``tolerance``, or roughly if it is well above ``level``.

    Up to ``variety`` boxes a step that cannot hold the best place are followed too, for more sites.
    """
    box, region = domain.box, domain.region
    stack = [_Batch(box.lows[None], box.highs[None], gains.everywhere(1), np.array([np.inf]))]
    limit = COMPILED_BATCH_PAIRS if gains.is_compiled else BATCH_PAIRS
    closed, best, seen = 0.0, level, 0
    found = [(np.zeros((0, len(box.lows))), np.zeros(0))]
    # The terms of each corner's sum are not negative, and each passes one addition a point.
    rounding = 1 + 4 * (len(gains.prices) + 64) * EPSILON
    while stack and seen < MAX_BOXES and not gains.clock.stopped():
        batch = stack.pop()
        count, pairs = len(batch.lows), (batch.lists.ends - batch.lists.begins).sum()
        if count > 1 and (pairs > limit or count > BATCH_BOXES):
            stack += map(batch.of, np.array_split(np.argsort(batch.bounds), 2))
            continue
        seen += count
        lows, highs = batch.lows, batch.highs
        middles = lows / 2 + highs / 2
        corners, values, lists = gains.on(Boxes(lows, highs, 0 * lows), batch.lists)
        live = np.flatnonzero(corners.max(axis=1) > level + tolerance)
        if len(live) and (gains.has_kinks or region.is_constrained):
            part = _Batch(lows, highs, lists, batch.bounds).of(live)
            corners[live] = _tightened(gains, domain, part, corners[live])
        bounds = np.fmin(batch.bounds, corners.max(axis=1) * rounding)  # NaN is no bound

        good = np.flatnonzero(values > level)
        good = good[domain.contains(middles[good])]
        found.append((middles[good], values[good]))
        top = bounds.argmax()
        if bounds[top] > best + tolerance:
            found.append(_special_places(gains, domain, middles[top]))
        best = max([best, *(part.max(initial=best) for _, part in found[-2:])])

        slack = max(tolerance, ROUGH * (best - level))
        is_open = bounds > best + slack
        is_small = (highs - lows).max() < SMALL * domain.length
        if is_small and gains.has_kinks and CROWD < is_open.sum() < BATCH_BOXES:
            part = _Batch(lows, highs, lists, bounds).of(np.flatnonzero(is_open))
            lower, places = _by_cutting_planes(gains, domain, part, corners[is_open], best + slack)
            bounds[is_open] = np.fmin(part.bounds, lower * rounding)
            found.append((places, gains.at(places)))
            best = max(best, found[-1][1].max(initial=best))
            is_open = bounds > best + slack
        vague = ~is_open & (bounds > level + slack) & (bounds - values > 0.2 * (bounds - level))
        others = np.flatnonzero(vague)
        is_open[others[np.argsort(-values[others])[:variety]]] = True
        is_open &= are_divisible(lows, highs, FINEST * domain.length)
        closed = max(closed, bounds.max(where=~is_open, initial=0.0))
        if is_open.any():
            rest = _Batch(lows, highs, lists, bounds).of(np.flatnonzero(is_open))
            parts = split(rest.lows, rest.highs)
            inherited = rest.lists.of(parts.parents), rest.bounds[parts.parents]
            stack.append(_Batch(parts.lows, parts.highs, *inherited))
    sites, values = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(-values)[: min(MAX_FOUND, np.count_nonzero(values > level))]
    bound = max([closed, *(batch.bounds.max() for batch in stack)])
    return Priced(float(bound), sites[order], values[order])


def _special_places(gains: Gains, domain: Domain, middle: Floats) -> tuple[Floats, Floats]:
    """What no box's middle may reach: the boundary, or the demand point under a concave cost."""
    places = middle[None][~domain.contains(middle[None])]
    if gains.demand.power is None or (gains.demand.is_limited and not gains.demand.radii.all()):
        points = gains.demand.points
        places = np.vstack((places, points[np.abs(points - middle).sum(axis=1).argmin()]))
    if not len(places):
        return places, np.zeros(0)
    places = domain.restored(places)
    return places, gains.at(places)


def _by_cutting_planes(
    gains: Gains, domain: Domain, batch: _Batch, corners: Floats, enough: float
) -> tuple[Floats, Floats]:
    """Bounds for boxes in which several kinks meet, by Kelley's method; and a few good places."""
    rows, bounds = domain.rows(batch.lows, batch.highs)[0], corners.max(axis=1)
    functions, live, places = corners[:, None], np.arange(len(bounds)), batch.lows[:0]
    for _ in range(MAX_CUTS):
        found = best_mixture(functions, rows[live], gains.clock)
        if found is None:
            break
        bounds[live] = np.minimum(bounds[live], found[0].max(axis=1))
        is_left = bounds[live] > enough
        live, touch, functions = live[is_left], found[1][is_left], functions[is_left]
        if not len(live):
            break
        part = batch.of(live)
        # A tangent on a kink could be any, so the place is moved off it.
        nudged = touch + 1e-6 * (
            np.random.default_rng(len(live)).uniform(-1, 1, touch.shape) - touch
        )
        other = gains.on(Boxes(part.lows, part.highs, nudged), part.lists, steep=True)
        functions = np.concatenate((functions, other.corners[:, None]), axis=1)
        top = [other.values.argmax()]
        places = np.vstack((places, (part.lows + (part.highs - part.lows) * (1 + touch) / 2)[top]))
    return bounds, domain.restored(places)


def _tightened(gains: Gains, domain: Domain, batch: _Batch, corners: Floats) -> Floats:
    """Mix in other convex functions that lie above the gain on the feasible part of each box.

    Tangents from the best corner cancel the slope across a kink.
    """
    signs = corners_of(batch.lows.shape[1])
    rows, empty = domain.rows(batch.lows, batch.highs)
    corners = within_rows(corners, rows)
    for _ in range(signs.shape[1] * gains.has_kinks):
        touch = NEAR_CORNER * signs[corners.argmax(axis=1)]
        other = gains.on(Boxes(batch.lows, batch.highs, touch), batch.lists, steep=True)
        corners = within_rows(mixed(corners, other.corners), rows)
    return np.where(empty[:, None], 0.0, corners)

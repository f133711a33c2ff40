"""Polygons from their definition: a crossing count, and every edge and cell looked at in turn."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tests.differential.oracles.location import creases, exact, lengths


def edges_of(rings):
    return [(ring[index - 1], ring[index]) for ring in rings for index in range(len(ring))]


def side(ring, place):
    """1 within the ring, 0 on it and −1 beyond it. Exact for Fractions."""
    x, y, within = *place, False
    for (ax, ay), (bx, by) in edges_of([ring]):
        turn = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
        if turn == 0 and min(ax, bx) <= x <= max(ax, bx) and min(ay, by) <= y <= max(ay, by):
            return 0
        within ^= (ay > y) != (by > y) and (turn > 0) == (by > ay)
    return 1 if within else -1


def are_within(ring, places):
    """The same count in floats, for many places."""
    (x, y), within = places.T, np.zeros(len(places), dtype=bool)
    for (ax, ay), (bx, by) in edges_of([ring]):
        turn = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
        within ^= ((ay > y) != (by > y)) & ((turn > 0) == (by > ay))
    return within


@dataclass(frozen=True)
class Land:
    """In one of the rings ``inside``, if there are any, and within none of those ``outside``."""

    inside: list
    outside: list

    def exactly(self):
        return Land(*([exact(ring) for ring in rings] for rings in (self.inside, self.outside)))

    def allows(self, place):
        kept = not self.inside or any(side(ring, place) >= 0 for ring in self.inside)
        return kept and all(side(ring, place) <= 0 for ring in self.outside)

    def allows_each(self, places, on=None):
        """For places that lie on the ring ``on``, whatever rounding says."""
        allowed = np.full(len(places), not self.inside or any(on is ring for ring in self.inside))
        for ring in self.inside:
            allowed |= are_within(ring, places)
        for ring in self.outside:
            allowed &= ring is on or ~are_within(ring, places)
        return allowed

    def misses(self, place, tolerance):
        """Whether no place within the tolerance is allowed, as far as a fan of them shows."""
        angles = np.linspace(0, 2 * np.pi, 3600)
        fan = place + tolerance * np.column_stack((np.cos(angles), np.sin(angles)))
        return not self.allows_each(fan).any()


def least_at_vertices(model, land):
    """The exact least ordered sum of ℓ1 or ℓ∞ distances; inf if no place is allowed.

    The loss is linear in each cell that its creases and the edges' lines cut out, and each cell is
    allowed whole or not at all. Floats only put the vertices in order.
    """
    land, points = land.exactly(), exact(model.points)
    lines = [(tuple(normal), level) for normal, level in creases(model, points) if any(normal)]
    for (ax, ay), (bx, by) in edges_of(land.inside + land.outside):
        lines.append(((ay - by, bx - ax), (ay - by) * ax + (bx - ax) * ay))
    places = set()
    for ((a, b), p), ((c, d), q) in itertools.combinations(set(lines), 2):
        if determinant := Fraction(a * d - b * c):
            places.add(((p * d - b * q) / determinant, (a * q - p * c) / determinant))
    places = np.array(list(places))
    offsets = (places - points[0]).astype(float)
    sizes = np.abs(offsets).max(axis=1) + np.ptp(model.points, axis=0).max()
    rough, best = model.moved(model.points[0]).at(offsets) - 1e-9 * sizes, math.inf
    for index in np.argsort(rough):
        if float(rough[index]) > best:
            break
        if land.allows(places[index]):
            best = min(best, model.loss(lengths(places[index] - points, model.norm)))
    return best


def least_met(losses, land, grid=40, zooms=9):
    """The least of ``losses`` at allowed places, on grids that close in: over and along each ring.

    ``land`` has rings ``inside``.
    """
    best = math.inf
    for ring in land.inside + land.outside:
        loop = np.vstack((ring, ring[:1]))

        def along(shares, loop=loop):
            steps = np.arange(len(loop))
            return np.column_stack([np.interp(shares[:, 0], steps, axis) for axis in loop.T])

        def on_ring(shares, ring=ring, along=along):
            return np.where(land.allows_each(along(shares), ring), losses(along(shares)), np.inf)

        best = min(best, _zoomed(on_ring, np.zeros(1), np.full(1, len(ring)), 8 * grid, zooms))
    for ring in land.inside:

        def within(places):
            return np.where(land.allows_each(places), losses(places), np.inf)

        best = min(best, _zoomed(within, ring.min(axis=0), ring.max(axis=0), grid, zooms))
    return best


def _zoomed(function, lows, highs, steps, zooms):
    best, first, last = math.inf, lows, highs
    for _ in range(zooms):
        axes = np.linspace(first, last, steps + 1).T
        places = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(lows))
        values = function(places)
        best, reach = min(best, values.min()), 1.5 * (last - first) / steps
        first, last = (np.clip(places[values.argmin()] + s * reach, lows, highs) for s in (-1, 1))
        steps = 16 if len(lows) > 1 else 64
    return best

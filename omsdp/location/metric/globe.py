"""Geodesic distances as functions of a place on the map: their slopes, and bounds on boxes.

Seen from a box's middle, by direction and distance, the earth is a plane up to second order.
docs/methods/earth.md derives each bound, under the name that its docstring gives.
"""

from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.location.metric import geodesic
from omsdp.location.metric.geodesic import ERROR_KM, LONGEST_KM, POLAR_KM
from omsdp.location.metric.projection import Projection

CHART_ERROR_KM = 10 * ERROR_KM
"""Eight calls of the geodesic routine count in a chart. The rest is for rounding in its sums."""
SMOOTH_KM = 30_000
"""The bound on the map's bending holds this far from its origin."""
DIFFERENCE_KM = 0.1
_AROUND = np.array([[0.0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


@dataclass(frozen=True, eq=False)
class Chart:
    """On each box, scaled to y in [−1, 1]², each distance d lies in [near, far], and

        ‖offsets + sides @ y‖ − below  ≤  d  ≤  ‖offsets + sides @ y‖ + above.

    The last two axes of an array are (boxes, sites), unless it says otherwise.
    """

    offsets: Floats
    """(2, ...): from the sites to the boxes' middles."""
    sides: Floats
    """(boxes, 2, 2): a column for each side of a box."""
    below: Floats
    above: Floats
    near: Floats
    far: Floats


@dataclass(frozen=True)
class Globe:
    """``sites`` are degrees, and places and boxes are km on the map ``projection``."""

    projection: Projection

    def linearise(self, place: Floats, sites: Floats) -> tuple[Floats, Floats]:
        """The distances, and their gradients along a first axis. For descent, not for proofs."""
        around = self.projection.to_degrees(place + DIFFERENCE_KM * _AROUND)
        steps = geodesic.offsets(around[0], np.concatenate((around[1:], sites.reshape(-1, 2))))
        jacobian = (steps[:, :2] - steps[:, 2:4]) / (2 * DIFFERENCE_KM)
        offsets = steps[:, 4:].reshape(2, *sites.shape[:-1])
        distances = np.hypot(*offsets)
        offsets /= -np.maximum(distances, ERROR_KM)
        return distances, np.einsum("dj,d...->j...", jacobian, offsets)

    def chart(self, lows: Floats, highs: Floats, sites: Floats) -> Chart:
        """``sites`` has the shape (..., 1, sites, 2), or (sites, 2)."""
        middles, halves = (lows + highs) / 2, (highs - lows) / 2
        around = self.projection.to_degrees(middles[:, None] + halves[:, None] * _AROUND[:3])
        sides = geodesic.offsets(around[:, :1], around[:, 1:]).transpose(1, 0, 2)
        offsets = -geodesic.offsets(around[:, :1], sites)
        distances, reach = np.hypot(*offsets), longest_diagonal(sides)[:, None]
        # The map lengthens no path, so every place of a box is within `radius` of its middle.
        radius = np.hypot(*halves.T)[:, None] + CHART_ERROR_KM
        above = drift(np.hypot(*middles.T)[:, None], radius, reach) + CHART_ERROR_KM
        radius = np.minimum(radius, reach + above)
        below = above + shortfall(distances, radius)
        # ‖o + s‖ ≥ ‖o‖ + o · s / ‖o‖ by convexity, and ‖o + s‖² = ‖o‖² + 2 o · s + ‖s‖².
        rise = np.abs(np.einsum("d...bm,bdj->j...bm", offsets, sides)).sum(axis=0)
        near = distances - rise / np.maximum(distances, ERROR_KM) - below
        far = np.sqrt(distances**2 + 2 * rise + reach**2) + above
        near = np.maximum(np.maximum(near, distances - radius), 0.0)
        far = np.minimum(np.minimum(far, distances + radius), LONGEST_KM)
        return Chart(offsets, sides, below, np.broadcast_to(above, below.shape), near, far)


def longest_diagonal(sides: Floats) -> Floats:
    """The largest ‖sides @ y‖ on each box, which is at a corner."""
    first, second = sides.transpose(2, 1, 0)
    return np.maximum(np.hypot(*(first + second)), np.hypot(*(first - second)))


def drift(away: Floats, radius: Floats, reach: Floats) -> Floats:
    """“The map's bending”: how far a place of a box may be from sides @ y, seen from the middle.

    The middle is ``away`` from the map's origin. The bending counts twice: once for the place, and
    once for the two sides, which are chords. Any box keeps within ``radius + reach``.
    """
    bending = 2 * (0.45 * away + 1.1 * radius) * (radius / POLAR_KM) ** 2
    is_smooth = (radius <= POLAR_KM) & (away + radius <= SMOOTH_KM)
    return np.minimum(np.where(is_smooth, bending, np.inf), radius + reach)


def shortfall(distances: Floats, radius: Floats | float) -> Floats:
    """“Curvature”: by how much a distance may be shorter than in the plane, within ``radius``.

    Short of π b no path meets the cut locus, and the squares of the two distances differ by at most
    (1 − t cot t) · radius², with t = (distance + radius) / b. Anywhere, both are within ``radius``
    of the distance from the middle.
    """
    squared = ((distances + (radius + CHART_ERROR_KM)) / POLAR_KM) ** 2
    with np.errstate(all="ignore"):
        room = 0.999999 - squared / np.pi**2  # the margin is for rounding
        lost = np.where(room > 0, squared / (3 * room) * radius**2, np.inf)
        by_sum = lost / np.maximum(2 * (distances - radius), 0.0)
        return np.fmin(np.fmin(by_sum, np.sqrt(lost)), 2 * radius)

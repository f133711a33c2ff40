"""The plane or the earth, as the space in which a region's edges meet the search's boxes.

A place has search coordinates, the surface's own (the same, or longitude and latitude), and a
position in space. The earth's space has three dimensions, and so no date line, pole or antipode.
"""

from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats
from omsdp.location.metric import geodesic
from omsdp.location.metric.projection import RIM_KM, Projection

GREATEST_RADIUS = 6400.0
"""Of the earth's curvature in km, rounded up past the rate at which that changes too."""
MAP_BEND = 0.75
"""On the earth, a straight line of the map turns by at most this times r/b², r from the origin."""
ERROR_KM = 2 * geodesic.ERROR_KM
"""Adds the rounding of a position in space."""
SLOPE_STEP_KM = 0.01


class Plane:
    unit = ""

    def coordinates(self, places: Floats) -> Floats:
        return places

    def places(self, coordinates: Floats) -> Floats:
        return coordinates

    def in_space(self, coordinates: Floats) -> Floats:
        return coordinates

    def linearise(self, place: Floats) -> tuple[Floats, Floats, Floats]:
        """The place's coordinates, its position, and a row of that's derivatives for each axis."""
        return place, place, np.eye(2)

    def across(self, positions: Floats, directions: Floats) -> Floats:
        """The directions, turned by a right angle within the surface."""
        return directions[..., ::-1] * [-1.0, 1.0]

    def rounding(self, positions: Floats) -> Floats:
        """How far a position may be off, through its computation and a few steps with it."""
        return 16 * EPSILON * np.abs(positions).max(axis=-1)

    def edge_sags(self, starts: Floats, ends: Floats) -> Floats:
        """How far a line that is straight in the coordinates may be from its chord in space."""
        return np.zeros(len(starts))

    def box_sags(self, lows: Floats, highs: Floats) -> Floats:
        """How far a box's positions may be from the bilinear interpolant of its corners'."""
        return np.zeros(len(lows))

    def is_beyond(self, lows: Floats, highs: Floats) -> Bools:
        """The boxes that hold no place."""
        return np.zeros(len(lows), dtype=bool)


@dataclass(frozen=True)
class Earth(Plane):
    """A curve with |γ″| ≤ M on [0, 1] is within M/8 of its chord, at the same parameter."""

    projection: Projection
    unit = " km"

    def coordinates(self, places: Floats) -> Floats:
        return self.projection.to_degrees(places)

    def places(self, coordinates: Floats) -> Floats:
        return self.projection.to_km(coordinates)

    def in_space(self, coordinates: Floats) -> Floats:
        return geodesic.in_space(coordinates)

    def linearise(self, place: Floats) -> tuple[Floats, Floats, Floats]:
        steps = SLOPE_STEP_KM * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
        coordinates = self.coordinates(place + steps)
        around = self.in_space(coordinates)
        return coordinates[0], around[0], (around[1:3] - around[3:]) / (2 * SLOPE_STEP_KM)

    def across(self, positions: Floats, directions: Floats) -> Floats:
        return np.cross(positions, directions)

    def rounding(self, positions: Floats) -> Floats:
        return np.full(positions.shape[:-1], ERROR_KM)

    def edge_sags(self, starts: Floats, ends: Floats) -> Floats:
        """|γ″| ≤ R (Δλ² cos φ + 2 |Δλ Δφ| + Δφ²), from the position's second derivatives."""
        east, north = np.radians(np.abs(ends - starts)).T
        lowest = np.clip(0, *np.sort([starts[:, 1], ends[:, 1]], axis=0))
        bend = east**2 * np.cos(np.radians(lowest)) + 2 * east * north + north**2
        return GREATEST_RADIUS * bend / 8

    def box_sags(self, lows: Floats, highs: Floats) -> Floats:
        """Each axis adds its own sag. A line of the map bends with the earth, and within it."""
        farthest = np.hypot(*np.maximum(-lows, highs).T)
        bend = (1.01 + MAP_BEND * farthest / geodesic.POLAR_KM) / geodesic.POLAR_KM
        return bend * np.square(highs - lows).sum(axis=1) / 8

    def is_beyond(self, lows: Floats, highs: Floats) -> Bools:
        """Past the map's rim, the places within it repeat."""
        return np.asarray(np.hypot(*np.clip(0, lows, highs).T) > RIM_KM)

"""Lays a part of the earth flat, for drawing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.location.metric.projection import Projection
from omsdp.report.plots.section import window

MARGIN = 0.07
THINNEST = 0.5
"""No side of a map is shorter than this share of the longest."""
FARTHEST_CORNER_KM = 9000
"""Beyond this, an azimuthal map stretches shapes by over 40%, and the whole world is shown."""
_NEAR_KM = 300
_RECENTRINGS = 3

Box = tuple[float, float, float, float]
"""West, south, east and north, in degrees. Longitudes count on past the date line."""


@dataclass(frozen=True)
class FlatMap:
    """A window in km on the azimuthal equidistant map about ``centre``, or the whole world.

    The world is in the Equal Earth projection, with the centre's meridian in the middle.
    """

    centre: Projection
    lows: Floats
    highs: Floats
    is_world: bool = False

    @classmethod
    def around(cls, degrees: Floats, centre: Projection, meridian: float) -> "FlatMap":
        """One that shows these places. ``meridian`` is the middle one if that takes the world.

        It keeps ``centre`` if that lies among them. Otherwise north would not be up.
        """
        for _ in range(_RECENTRINGS):
            km = centre.to_km(degrees)
            lows, highs = km.min(axis=0), km.max(axis=0)
            lack = np.maximum(THINNEST * np.max(highs - lows) - (highs - lows), 0)
            lows, highs = window(lows - lack / 2, highs + lack / 2, MARGIN)
            middle = (lows + highs) / 2
            is_among = np.hypot(*middle) <= max(np.max(highs - lows) / 2, _NEAR_KM)
            if is_among and np.hypot(*np.maximum(-lows, highs)) <= FARTHEST_CORNER_KM:
                return cls(centre, lows, highs)
            centre = Projection(*centre.to_degrees(middle))
        centre = Projection(_middle_meridian(meridian), 0)
        edge = cls(centre, lows, highs, is_world=True).edge()
        return cls(centre, 1.005 * edge.min(axis=0), 1.005 * edge.max(axis=0), is_world=True)

    @cached_property
    def _world(self) -> Any:
        from pyproj import Proj

        return Proj(proj="eqearth", ellps="WGS84", units="km")

    def turn(self, longitudes: Floats) -> Floats:
        """Degrees east of the middle meridian. Both ends of the range stay as they are."""
        turn = longitudes - self.centre.longitude
        return np.where(np.abs(turn) <= 180 + 1e-9, turn.clip(-180, 180), (turn + 180) % 360 - 180)

    def place(self, degrees: Floats) -> Floats:
        """Longitude and latitude along the last axis, as positions on this map."""
        if not self.is_world:
            return self.centre.to_km(degrees)
        return np.stack(self._world(self.turn(degrees[..., 0]), degrees[..., 1]), axis=-1)

    def degrees(self, positions: Floats) -> Floats:
        """The inverse. A position beyond the world's edge gives a place on the edge."""
        if not self.is_world:
            return self.centre.to_degrees(positions)
        pole = self._world(0, 90)[1]
        up = positions[..., 1].clip(-pole, pole) * (1 - 1e-9)
        latitudes = self._world(np.zeros_like(up), up, inverse=True)[1]
        widths = self._world(np.full_like(up, 180), latitudes)[0]
        longitudes = self.centre.longitude + 180 * (positions[..., 0] / widths).clip(-1, 1)
        return np.stack([longitudes, latitudes], axis=-1)

    def line(self, degrees: Floats) -> Floats:
        """A line in short steps, with a gap (NaN) wherever the map tears it."""
        positions = self.place(degrees)
        if self.is_world:
            torn = np.abs(np.diff(self.turn(degrees[:, 0]))) > 180
        else:
            is_far = np.hypot(*positions.T) > 2 * FARTHEST_CORNER_KM
            torn = is_far[1:] & is_far[:-1]
        return np.insert(positions, np.flatnonzero(torn) + 1, np.nan, axis=0)

    def edge(self) -> Floats:
        """The outline of the world."""
        latitudes = np.linspace(-90, 90, 181)
        east = np.column_stack(self._world(np.full(181, 180), latitudes))
        return np.vstack([east, -east])

    @cached_property
    def boxes(self) -> list[Box]:
        """They cover what is shown, and keep clear of where the map tears."""
        middle = self.centre.longitude
        if self.is_world:
            return [(middle - 180, -90, middle + 180, 90)]
        grid = np.stack(np.meshgrid(*np.linspace(self.lows, self.highs, 41).T), axis=-1)
        longitudes, latitudes = self.degrees(grid.reshape(-1, 2)).T
        turns, pad = self.turn(longitudes), 0.04 * np.ptp(latitudes)
        south, north = max(latitudes.min() - pad, -90), min(latitudes.max() + pad, 90)
        if np.abs(turns).max() < 90:
            west, east = middle + window(turns.min(), turns.max(), 0.04) * np.ones(2)
            return [(west, south, east, north)]
        # The map reaches behind a pole, or nearly.
        behind = latitudes[np.abs(turns) >= 80]
        if behind.mean() > 0:
            north, far = 90, (behind.min() - pad, 90)
        else:
            south, far = -90, (-90, behind.max() + pad)
        return [
            (middle - 90, south, middle + 90, north),
            (middle + 90, far[0], middle + 270, far[1]),
        ]


def _middle_meridian(wanted: float) -> float:
    """Greenwich, as on most maps, unless the ``wanted`` one would then lie near the edge."""
    wanted = (wanted + 180) % 360 - 180
    return 0.0 if abs(wanted) <= 110 else 30.0 * round(wanted / 30)

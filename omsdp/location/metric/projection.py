"""The map that gives a geographic problem its coordinates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError
from omsdp.location.metric import geodesic

RIM_KM = geodesic.LONGEST_KM
"""This disc covers the earth. Its rim is the origin's antipode, and beyond it places repeat."""
FARTHEST_KM = 19_000
"""Distances on the map are used no nearer to the rim than this, since the map tears there."""


def check_degrees(degrees: Floats, hint: str = "") -> None:
    """Longitudes may run to 360, as they do in data about the Pacific."""
    for axis, (name, low, high) in enumerate([("longitude", -180, 360), ("latitude", -90, 90)]):
        outside = np.argwhere(
            np.atleast_1d((degrees[..., axis] < low) | (degrees[..., axis] > high))
        )
        if len(outside):
            row = (int(outside[0, 0]),) if degrees.ndim == 2 else ()
            value = degrees[(*row, axis)]
            cause = f"a {name} lies between {low} and {high}, but this is {value:.10g}{hint}"
            raise InputError(cause, (*row, axis))


@dataclass(frozen=True)
class Projection:
    """Azimuthal equidistant on WGS 84, in km: distances from the origin are true."""

    longitude: float
    latitude: float

    @classmethod
    def about(cls, degrees: Floats) -> "Projection":
        """Centred on the mean of the points as directions in space, which knows no date line."""
        longitude, latitude = np.radians(degrees).T
        x = np.mean(np.cos(latitude) * np.cos(longitude))
        y = np.mean(np.cos(latitude) * np.sin(longitude))
        z = np.mean(np.sin(latitude))
        centre = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        # Rounded, so that the origin in the notes is the one used.
        return cls(*(np.round(centre, 6) + 0.0).tolist())

    @property
    def origin(self) -> Floats:
        return np.array([self.longitude, self.latitude])

    @cached_property
    def _map(self) -> Any:
        from pyproj import Proj

        return Proj(
            proj="aeqd", lon_0=self.longitude, lat_0=self.latitude, ellps="WGS84", units="km"
        )

    def to_km(self, degrees: Floats) -> Floats:
        """Longitude and latitude along the last axis, as km east and north."""
        return np.ascontiguousarray(np.moveaxis(geodesic.offsets(self.origin, degrees), 0, -1))

    def to_degrees(self, km: Floats) -> Floats:
        return geodesic.moved(self.origin, np.moveaxis(km, -1, 0))

    def distortion(self, km: Floats) -> float:
        """The largest relative error of a length among these points.

        The map stretches across the direction to the origin, and the more the farther out.
        """
        farthest = km[np.argsort(np.hypot(*km.T))[-32:]]
        factors = self._map.get_factors(*self.to_degrees(farthest).T)
        return max(0.0, float(np.max(factors.tissot_semimajor)) - 1)

    def circle(self, place: Floats, radius: float, count: int) -> Floats:
        """Points on the map that are ``radius`` km over the earth from a place in degrees."""
        if np.hypot(*self.to_km(place)) + radius > FARTHEST_KM:
            raise InputError("reaches the far side of the earth from the points")
        bearings = np.linspace(0, 2 * np.pi, count, endpoint=False)
        steps = radius * np.array([np.sin(bearings), np.cos(bearings)])
        return self.to_km(geodesic.moved(place, steps))

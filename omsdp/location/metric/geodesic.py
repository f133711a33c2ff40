"""Shortest paths over the WGS 84 ellipsoid, in km.

A place is a longitude and a latitude along an array's last axis, and arrays of them broadcast.
"""

from functools import cache
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats

EQUATORIAL_KM = 6378.137
POLAR_KM = 6356.7523
"""The polar radius b, rounded down. The curvature is positive, and at most 1 / b²."""
LONGEST_KM = 20_003.9315
"""Half a meridian, rounded up. No two places are farther apart."""
ERROR_KM = 5e-11
"""What one call may misplace a path's end by: 15 nm (Karney, 2013), and the rounding of degrees."""
_FLATTENING = 1 / 298.257223563


@cache
def _ellipsoid() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _solved(problem: Any, *arguments: Floats) -> Floats:
    """pyproj's direct or inverse problem: its three answers, along a first axis."""
    table = np.empty((4, *np.broadcast(*arguments).shape))
    for row, argument in enumerate(arguments):
        table[row] = argument
    flat = table.reshape(4, -1)
    if flat.shape[1] == 1:  # pyproj takes an array of one number for a scalar, with a warning
        flat[:3, 0] = problem(*flat[:, 0].tolist())
    else:
        flat[0], flat[1], flat[2] = problem(*flat, inplace=True)
    return table[:3]


def _paths(starts: Floats, ends: Floats) -> Floats:
    return _solved(_ellipsoid().inv, starts[..., 0], starts[..., 1], ends[..., 0], ends[..., 1])


def distances(starts: Floats, ends: Floats) -> Floats:
    return _paths(starts, ends)[2] / 1000


def offsets(starts: Floats, ends: Floats) -> Floats:
    """(2, ...): each path as km east and north, with its length and its direction at the start."""
    azimuths, _, metres = _paths(starts, ends)
    angles = np.radians(azimuths)
    return np.array([np.sin(angles), np.cos(angles)]) * (metres / 1000)


def moved(starts: Floats, steps: Floats) -> Floats:
    """The inverse of `offsets`: where the paths ``steps`` end, however long they are."""
    azimuths, metres = np.degrees(np.arctan2(*steps)), 1000 * np.hypot(*steps)
    ends = _solved(_ellipsoid().fwd, starts[..., 0], starts[..., 1], azimuths, metres)
    return np.stack((ends[0], ends[1]), axis=-1)


def in_space(degrees: Floats) -> Floats:
    """Coordinates about the earth's centre. No path is shorter than the chord between its ends."""
    longitude, latitude = np.radians(np.moveaxis(degrees, -1, 0))
    squashed = (1 - _FLATTENING) ** 2
    normal = EQUATORIAL_KM / np.sqrt(1 - (1 - squashed) * np.sin(latitude) ** 2)
    ring, height = normal * np.cos(latitude), normal * squashed * np.sin(latitude)
    return np.stack((ring * np.cos(longitude), ring * np.sin(longitude), height), axis=-1)

"""Plane coordinates that may be places on the earth, whose distances are then not true ones."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.labels import fold

SAMPLE = 2000
MERCATOR_RADIUS = 6_378_137.0
_SILENCE = "`geographic: false` says that they are plane coordinates."


def coordinate_warnings(points: Floats, headings: Sequence[str]) -> Iterator[str]:
    """Headings other than X and Y, such as ``east_km``, say what the numbers are."""
    if points.shape[1] != 2 or not all(map(_says_nothing, headings)):
        return
    sample = points[:: 1 + len(points) // SAMPLE]
    if _look_like_degrees(sample):
        yield (
            "The points look like degrees, but are read as plane coordinates. If they are "
            f"longitude and latitude, in that order, set `geographic: true`; {_SILENCE}"
        )
    elif _look_like_mercator(sample):
        stretch = math.cosh(sample[:, 1].mean() / MERCATOR_RADIUS)  # 1 / cos(latitude)
        yield (
            "The points may be Web Mercator metres (EPSG:3857), in which distances here are "
            f"{stretch:.2f} times the true ones. If so, give longitude and latitude; {_SILENCE}"
        )


def _says_nothing(heading: str) -> bool:
    bare = fold(heading)
    for word in ("coordinate", "coord", "point", "pos"):
        bare = bare.replace(word, "")
    return bare.removesuffix("(m)") in ("x", "y", "x1", "x2")


def _look_like_degrees(points: Floats) -> bool:
    """In either order, and with the decimals that a place needs."""
    reach = np.abs(points).max(axis=0)
    if reach.min() > 90 or reach.max() > 180:
        return False
    if np.mean(np.abs(points - points.round(1)) > 1e-5) <= 0.5:
        return False
    longer = points[:, reach.argmax()]
    is_worldwide = len(points) >= 20 and longer.min() < -100 and longer.max() > 100
    return bool(is_worldwide or _lie_apart(points, 10))


def _look_like_mercator(points: Floats) -> bool:
    """Only where it matters, and never in the range of UTM's eastings, whose metres are true."""
    east, north = points.mean(axis=0)
    is_on_the_map = np.abs(points).max() <= math.pi * MERCATOR_RADIUS
    is_stretched = 1e6 < abs(north) < 1.2e7 and (abs(north) > 2.5e6 or abs(east) > 7.5e6)
    may_be_utm = 1e5 < east < 9e5 and north > 0
    return bool(is_on_the_map and is_stretched and not may_be_utm and _lie_apart(points, 1e6))


def _lie_apart(points: Floats, least: float) -> bool:
    """Whether the points are far from (0, 0) for their spread, with no range common to both axes.

    Made-up and local coordinates start near 0, or run over the same range on each axis.
    """
    lows, highs = points.min(axis=0), points.max(axis=0)
    spread, away = np.max(highs - lows), np.hypot(*np.clip(0, lows, highs))
    margin = 0.75 if len(points) >= 5 else 20  # a few points may be close by chance
    return bool(lows.max() > highs.min() and spread > 0 and away > max(least, margin * spread))

"""Coordinate reference systems, by pyproj. East, or longitude, always comes first."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, shorten

if TYPE_CHECKING:
    from pyproj import CRS

WGS84 = "EPSG:4326"
MAX_TEXT = 20_000
ROUND_TRIP = 1e-5
"""A point must come back from degrees to within this share of the earth's radius, 64 m."""


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ fetches datum grids if its environment says so. The caller's setting is put back."""
    from pyproj import network

    before = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(before)


def read_crs(value: Any) -> "CRS":
    """From a code such as ``EPSG:3857`` or 3857, WKT, a PROJ string, or a CRS."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if isinstance(value, str) and len(value) > MAX_TEXT:
        raise InputError(f"is limited to {MAX_TEXT:,} characters")
    try:
        found = CRS.from_user_input(value)
    except (CRSError, TypeError, ValueError):
        cause = f"{shorten(value)} names no known coordinate system; write one such as EPSG:3857"
        raise InputError(cause) from None
    if not (found.is_geographic or found.is_projected):
        raise InputError(f"{shorten(found.name)} is neither longitude and latitude nor a map")
    return found


def label(crs: "CRS") -> str:
    """Its code, or else its name, or else its definition."""
    code = crs.to_authority(min_confidence=90)
    return ":".join(code) if code else crs.srs if crs.name == "unknown" else str(crs.name)


def is_wgs84(crs: "CRS") -> bool:
    return bool(crs.to_2d().equals(WGS84, ignore_axis_order=True))


@lru_cache(maxsize=64)
def _transformer(source: Any, target: Any) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError("its coordinates cannot be converted to WGS 84") from None


def transformed(points: Floats, source: Any, target: Any) -> Floats:
    """Infinite where a system does not reach."""
    with _offline():
        transformer = _transformer(source, target)
        flat = points.reshape(-1, 2).T
        found = transformer.transform(*(flat[:, 0].tolist() if flat.shape[1] == 1 else flat))
    return np.column_stack(found).reshape(points.shape)


def from_degrees(degrees: Floats, crs: "CRS") -> Floats:
    """Infinite where the system does not reach."""
    return degrees if is_wgs84(crs) else transformed(degrees, WGS84, crs)


def to_degrees(points: Floats, crs: "CRS") -> Floats:
    """Longitude and latitude on WGS 84. A point that is on no part of the earth is refused."""
    if is_wgs84(crs):
        return points
    degrees = transformed(points, crs, WGS84)
    is_off = ~np.isfinite(degrees).all(axis=-1)
    if crs.is_projected:  # beyond its edge, a map may wrap round or fold without an error
        metres = crs.axis_info[0].unit_conversion_factor
        back = from_degrees(degrees, crs)
        is_off |= ~(metres * np.abs(back - points).max(axis=-1) <= ROUND_TRIP * 6.4e6)
    for row in np.flatnonzero(is_off)[:1]:
        east, north = points.reshape(-1, 2)[row]
        cause = f"({east:.10g}, {north:.10g}) is not on the earth in {label(crs)}"
        raise InputError(cause, (int(row),) if points.ndim == 2 else ())
    return degrees

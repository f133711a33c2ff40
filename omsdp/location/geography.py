"""Points on the earth: how their distances are measured, their map, and the notes on both."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, at_key, choose
from omsdp.location.crs import to_degrees
from omsdp.location.metric.circles import Rim
from omsdp.location.metric.projection import FARTHEST_KM, RIM_KM, Projection, check_degrees
from omsdp.search.region import Region

Distance = Literal["geodesic", "map"]
WARNING_DISTORTION = 0.01
LARGEST_BOUND_KM = 40_000
ONLY_GEOGRAPHIC = "is only for longitude and latitude; see `geographic`"
OTHER_NORM = "Only the Euclidean norm is measured over the earth; this one is measured on the map."
RELAXATION = "A moment relaxation needs a plane, so it holds for the distances on the map."
_IF_NOT_DEGREES = "; longitude comes first, and `geographic: false` reads plane coordinates"


def project(degrees: Floats, origin: ArrayLike | None) -> tuple[Projection, Floats]:
    """The map about ``origin``, or else about the points' centre, and the points on it in km."""
    with at_key("origin"):
        projection = (
            Projection.about(degrees)
            if origin is None
            else Projection(*read_degrees(as_floats(origin, 1)).tolist())
        )
    return projection, projection.to_km(degrees)


def read_distance(written: Any, norm: Any, is_geographic: bool) -> str | None:
    if not is_geographic:
        if written is not None:
            raise InputError(ONLY_GEOGRAPHIC)
        return None
    if written is None:
        return "geodesic" if norm == 2 else "map"
    distance = choose(written, get_args(Distance), "distance")
    if distance == "geodesic" and norm != 2:
        raise InputError(f"geodesic needs the Euclidean norm, 2; for the norm {norm}, write map")
    return distance


def check_on_the_map(km: Floats) -> None:
    for row in np.flatnonzero(~(np.hypot(*km.T) <= FARTHEST_KM))[:1]:
        cause = "lies on the far side of the earth from the others, where no flat map reaches"
        raise InputError(cause, ("points", int(row)))


def geodesic_note(projection: Projection, uses_map: bool) -> str:
    note = "The points are longitude and latitude; distances are km over the WGS 84 ellipsoid."
    return note + uses_map * (
        f" x1 and x2 are on an azimuthal equidistant map with its origin at longitude "
        f"{projection.longitude:.10g}, latitude {projection.latitude:.10g}."
    )


def map_note(projection: Projection, distortion: float) -> str:
    return (
        "The points are longitude and latitude; distances are in km, on an azimuthal "
        f"equidistant map with its origin at longitude {projection.longitude:.10g}, "
        f"latitude {projection.latitude:.10g}. Its largest distortion among the points "
        f"is {100 * distortion:.3g}%."
    )


def distortion_warnings(distortion: float) -> Iterator[str]:
    if distortion > WARNING_DISTORTION:
        yield (
            f"The map's distortion passes {WARNING_DISTORTION:.0%}: it stretches distances "
            f"by up to {distortion:.1%}, and the result holds for the map. The method auto "
            "measures true distances with `distance: geodesic`."
        )


def within_the_rim(region: Region) -> Region:
    """Beyond the map's rim places repeat, and none may meet a bound or constraint by its double."""
    is_restricted = region.constraints or np.isfinite([region.lows, region.highs]).any()
    if not is_restricted or np.hypot(*np.maximum(-region.lows, region.highs)) <= RIM_KM:
        return region
    return replace(region, fences=(*region.fences, Rim()))


def check_bounds(lows: Floats, highs: Floats, degrees: Floats, is_geodesic: bool) -> Iterator[str]:
    """Refuse bounds that leave the map, and warn of those that look like degrees."""
    ends = np.abs([lows, highs])
    limit = LARGEST_BOUND_KM if is_geodesic else FARTHEST_KM
    if np.hypot(*ends.max(axis=0, where=np.isfinite(ends), initial=0)) > limit:
        cause = f"are km from the origin, and may not reach beyond {limit:,} km"
        raise InputError(cause, ("bounds",))
    inside = np.all((lows <= degrees) & (degrees <= highs), axis=1)
    if inside.any() and not np.all((lows <= 0) & (highs >= 0)):
        yield (
            "The bounds look like degrees, but are read as km from the origin. To keep the "
            "facility near a place, use `distance_limits`."
        )


def read_places(points: Floats, crs: Any) -> Floats:
    """The points as longitude and latitude on WGS 84, from the system ``crs`` if there is one."""
    if crs is None or points.shape[1] != 2:
        return read_degrees(points)
    return read_degrees(to_degrees(points, crs), "; longitude comes first, also with a `crs`")


def read_degrees(values: Floats, hint: str = _IF_NOT_DEGREES) -> Floats:
    if values.shape[-1] != 2:
        raise InputError(
            f"expected a longitude and a latitude, got {values.shape[-1]} values{hint}"
        )
    check_degrees(values, hint)
    return values

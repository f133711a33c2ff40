"""Points on the earth: the map that they are put on, and what the user must know about it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, at_key
from omsdp.location.metric.projection import FARTHEST_KM, Projection, check_degrees

WARNING_DISTORTION = 0.01
_IF_NOT_DEGREES = "; longitude comes first, and `geographic: false` reads plane coordinates"


def project(degrees: Floats, origin: ArrayLike | None) -> tuple[Projection, Floats]:
    """The map about ``origin``, or else about the points' centre, and the points on it in km."""
    with at_key("origin"):
        projection = (
            Projection.about(degrees)
            if origin is None
            else Projection(*read_degrees(as_floats(origin, 1)).tolist())
        )
    km = projection.to_km(degrees)
    for row in np.flatnonzero(~(np.hypot(*km.T) <= FARTHEST_KM))[:1]:
        cause = "lies on the far side of the earth from the others, where no flat map reaches"
        raise InputError(cause, ("points", int(row)))
    return projection, km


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
            f"by up to {distortion:.1%}, and the result holds for the map. Distances from the "
            "origin are true, so solve again with the answer as `origin` to check it."
        )


def check_bounds(lows: Floats, highs: Floats, degrees: Floats) -> Iterator[str]:
    """Refuse bounds that leave the map, and warn of those that look like degrees."""
    ends = np.abs([lows, highs])
    if np.hypot(*ends.max(axis=0, where=np.isfinite(ends), initial=0)) > FARTHEST_KM:
        cause = f"are km from the origin, and may not reach beyond {FARTHEST_KM:,} km"
        raise InputError(cause, ("bounds",))
    inside = np.all((lows <= degrees) & (degrees <= highs), axis=1)
    if inside.any() and not np.all((lows <= 0) & (highs >= 0)):
        yield (
            "The bounds look like degrees, but are read as km from the origin. To keep the "
            "facility near a place, use `distance_limits`."
        )


def read_degrees(values: Floats, hint: str = _IF_NOT_DEGREES) -> Floats:
    if values.shape[-1] != 2:
        raise InputError(
            f"expected a longitude and a latitude, got {values.shape[-1]} values{hint}"
        )
    check_degrees(values, hint)
    return values

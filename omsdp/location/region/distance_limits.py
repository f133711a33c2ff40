"""“At least, or at most, R from this place”, as quadratic constraints or as fences."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from omsdp.core.arrays import LARGEST_NUMBER, Floats, as_floats
from omsdp.core.errors import InputError, Key, at_key, shorten, suggest
from omsdp.core.labels import Labels
from omsdp.core.validation import Model, Number, Text, validate
from omsdp.location.metric.circles import Centres, GeodesicCircle
from omsdp.location.metric.globe import Globe
from omsdp.location.metric.projection import Projection, check_degrees
from omsdp.search.region import Region

MAX_LIMITS = 1000
SHORTEST_KM = 0.001
_RING_POINTS = 2048


class DistanceLimit(Model):
    """How near to a place, or how far from it, the facility must be."""

    place: list[Number] | Text = Field(
        description="its coordinates (longitude first), or the name of one of the points"
    )
    at_least: Number | None = Field(None, ge=0, le=LARGEST_NUMBER, description="km, if geographic")
    at_most: Number | None = Field(None, gt=0, le=LARGEST_NUMBER, description="km, if geographic")

    @model_validator(mode="after")
    def _check_distances(self) -> "DistanceLimit":
        if self.at_least is None and self.at_most is None:
            raise InputError("give at_least, at_most or both")
        return self


@dataclass(frozen=True)
class Circle:
    """One side of a limit: the distance from ``place`` is in ``relation`` to ``radius``."""

    place: Floats
    relation: str
    radius: float
    name: str
    key: Key
    band: tuple[float, float] | None = None
    """The limit's ``at_least`` and ``at_most``, if it has both."""

    @property
    def on_the_earth(self) -> str:
        """How messages show it."""
        return f"(km from {self.name})^2 {self.relation} {self.radius:g}^2"


def read_limits(limits: Any, points: Floats, names: Sequence[str] | None) -> list[Circle]:
    """``points`` are in the user's own coordinates."""
    if not isinstance(limits, list | tuple) or len(limits) > MAX_LIMITS:
        cause = f"expected a list within the limit of {MAX_LIMITS:,} items"
        raise InputError(cause, ("distance_limits",))
    circles = []
    for position, item in enumerate(limits):
        with at_key("distance_limits", position):
            limit = validate(DistanceLimit, item)
        key = ("distance_limits", position, "place")
        with at_key(*key):
            place = _find_place(limit.place, points, names)
        least, most = limit.at_least, limit.at_most
        sides = [("==", most)] if least == most else [(">=", least), ("<=", most)]
        band, name = (least, most) if least and most else None, str(limit.place)
        circles += [Circle(place, side, far, name, key, band) for side, far in sides if far]
    return circles


def joined(written: Any, more: Iterable[str]) -> Any:
    """The user's own constraints, in any of their forms, and then some more."""
    if not (more := list(more)):
        return written
    return [*([] if written is None else [written] if isinstance(written, str) else written), *more]


def in_the_plane(circle: Circle) -> str:
    """The constraint for a straight-line distance, in the points' own units."""
    squares = " + ".join(f"{_offset(axis, circle.place)}^2" for axis in range(len(circle.place)))
    return f"{squares} {circle.relation} {circle.radius!r}^2"


def check_on_the_earth(circles: list[Circle]) -> None:
    for circle in circles:
        with at_key(*circle.key):
            check_degrees(circle.place)
            if circle.radius < SHORTEST_KM:
                least = f"at least {SHORTEST_KM} km"
                raise InputError(f"a distance from it must be {least}, not {circle.radius:g}")


def geodesic_fences(circles: list[Circle], projection: Projection) -> tuple[GeodesicCircle, ...]:
    centres = Centres(Globe(projection), np.array([circle.place for circle in circles]))
    return tuple(
        GeodesicCircle(centres, index, side, circle.radius, circle.on_the_earth)
        for index, circle in enumerate(circles)
        for side in {">=": [1], "<=": [-1], "==": [1, -1]}[circle.relation]
    )


def on_the_map(circle: Circle, projection: Projection) -> str:
    """The constraint for a distance in km over the earth.

    The map makes the circle nearly an ellipse. The one that fits it best is grown or shrunk until
    every point that the constraint allows keeps the true distance. That would leave nothing of a
    band that is about as narrow as the misfit, so there the ellipse along its middle is taken.
    """
    with at_key(*circle.key):
        return _ellipse(circle, projection)


def with_limits_named(region: Region, circles: list[Circle]) -> Region:
    """Messages about the last constraints show the limits, not their ellipses' equations."""
    own = len(region.constraints) - len(circles)
    pairs = zip(region.constraints[own:], circles, strict=True)
    named = tuple(replace(ellipse, text=circle.on_the_earth) for ellipse, circle in pairs)
    return replace(region, constraints=region.constraints[:own] + named)


def misfit_notes(circles: list[Circle], projection: Projection) -> Iterator[str]:
    for circle in circles:
        if circle.relation != ">=" and (misfit := narrow_band_misfit(circle, projection)):
            yield f"The distance from {circle.name} is true to {misfit:.2g} km."


def _ellipse(circle: Circle, projection: Projection) -> str:
    relation = circle.relation
    if narrow_band_misfit(circle, projection) is not None:
        centre, factor, reach = _fit(circle.place, float(np.mean(circle.band or ())), projection)
        relation, level = "==", float(reach.max() + reach.min()) / 2
    else:
        centre, factor, reach = _fit(circle.place, circle.radius, projection)
        level = float(reach.max() if relation == ">=" else reach.min())
    (along, shear), (_, across) = factor.tolist()
    east, north = _offset(0, centre), _offset(1, centre)
    first = f"{along!r}*{east} {'-' if shear < 0 else '+'} {abs(shear)!r}*{north}"
    return f"({first})^2 + ({across!r}*{north})^2 {relation} {level!r}^2"


def narrow_band_misfit(circle: Circle, projection: Projection) -> float | None:
    """For a band too narrow for two ellipses: the km by which one may miss its middle."""
    if circle.band is None:
        return None
    least, most = circle.band
    misfit = float(np.ptp(_fit(circle.place, (least + most) / 2, projection)[2]))
    return misfit if 0 <= most - least <= 2 * misfit else None


def _fit(place: Floats, radius: float, projection: Projection) -> tuple[Floats, Floats, Floats]:
    """The centre c and matrix F of the best ellipse, and ‖F (x − c)‖ around the true circle."""
    ring = projection.circle(place, radius, _RING_POINTS)
    mean = ring.mean(axis=0)
    u, v = ((ring - mean) / radius).T
    terms = np.column_stack([u * u, 2 * u * v, v * v, 2 * u, 2 * v])
    uu, uv, vv, *linear = np.linalg.lstsq(terms, np.ones(len(ring)))[0]
    shape = np.array([[uu, uv], [uv, vv]])
    if np.linalg.eigvalsh(shape)[0] <= 0:
        raise InputError(f"a circle of {radius:g} km about it is too distorted on the points' map")
    centre = np.round(mean - radius * np.linalg.solve(shape, linear), 9)
    factor = np.round(np.linalg.cholesky(shape).T, 9).astype(np.float64)
    return centre, factor, np.linalg.norm((ring - centre) @ factor.T, axis=1)


def _offset(axis: int, centre: Floats) -> str:
    value = float(centre[axis])
    return f"(x{axis + 1} {'+' if value < 0 else '-'} {abs(value)!r})"


def _find_place(place: list[float] | str, points: Floats, names: Sequence[str] | None) -> Floats:
    if not isinstance(place, str):
        if len(place) != points.shape[1]:
            raise InputError(f"has {len(place)} coordinates, but the points have {points.shape[1]}")
        return as_floats(place, 1)
    if names is None:
        raise InputError(f"the points have no names, so give the coordinates of {shorten(place)}")
    rows = Labels(names).matches(place)
    if not rows:
        raise InputError(f"no point is named {shorten(place)}; {suggest(place, names[:20_000])}")
    if np.ptp(points[rows], axis=0).any():
        raise InputError(f"{len(rows)} points are named {shorten(place)}; give coordinates")
    return points[rows[0]]

"""“At least, or at most, R from this place”, as quadratic constraints."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from omsdp.core.arrays import LARGEST_NUMBER, Floats, as_floats
from omsdp.core.errors import InputError, at_key, shorten, suggest
from omsdp.core.validation import Model, Number, Text, validate
from omsdp.files.table import fold
from omsdp.location.projection import Projection, check_degrees

MAX_LIMITS = 1000
SHORTEST_KM = 0.001
_RING_POINTS = 2048

Writer = Callable[[Floats, float, str], str]
"""The constraint for a place, a distance and a relation."""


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


def with_limits(
    written: Any, limits: Sequence[Any], points: Floats, names: Sequence[str] | None, write: Writer
) -> Any:
    """The user's constraints, then those for the limits. ``points`` are as the user gave them."""
    if not isinstance(limits, list | tuple):
        raise InputError(f"expected a list, got {shorten(limits)}", ("distance_limits",))
    if not limits:
        return written
    if len(limits) > MAX_LIMITS:
        cause = f"has {len(limits):,} items, above the limit of {MAX_LIMITS:,}"
        raise InputError(cause, ("distance_limits",))
    constraints = [written] if isinstance(written, str) else [] if written is None else [*written]
    for position, item in enumerate(limits):
        with at_key("distance_limits", position):
            limit = validate(DistanceLimit, item)
            with at_key("place"):
                place = _find_place(limit.place, points, names)
                for radius, relation in [(limit.at_least, ">="), (limit.at_most, "<=")]:
                    if radius:
                        constraints.append(write(place, radius, relation))
    return constraints


def in_the_plane(place: Floats, radius: float, relation: str) -> str:
    """A straight-line distance, in the points' own units."""
    squares = " + ".join(f"{_offset(axis, place)}^2" for axis in range(len(place)))
    return f"{squares} {relation} {radius!r}^2"


def on_the_earth(projection: Projection, place: Floats, radius: float, relation: str) -> str:
    """A distance in km over the earth.

    The map makes the circle nearly an ellipse. The one that fits it best is grown or shrunk until
    every point that the constraint allows keeps the true distance.
    """
    check_degrees(place)
    if radius < SHORTEST_KM:
        raise InputError(f"a distance from it must be at least {SHORTEST_KM} km, not {radius:g}")
    ring = projection.circle(place, radius, _RING_POINTS)
    mean = ring.mean(axis=0)
    u, v = ((ring - mean) / radius).T
    terms = np.column_stack([u * u, 2 * u * v, v * v, 2 * u, 2 * v])
    uu, uv, vv, *linear = np.linalg.lstsq(terms, np.ones(len(ring)))[0]
    shape = np.array([[uu, uv], [uv, vv]])
    if np.linalg.eigvalsh(shape)[0] <= 0:
        raise InputError(f"a circle of {radius:g} km about it is too distorted on the points' map")
    centre = np.round(mean - radius * np.linalg.solve(shape, linear), 9)
    factor = np.round(np.linalg.cholesky(shape).T, 9)
    reach = np.linalg.norm((ring - centre) @ factor.T, axis=1)
    level = float(reach.max() if relation == ">=" else reach.min())
    (along, shear), (_, across) = factor.tolist()
    east, north = _offset(0, centre), _offset(1, centre)
    first = f"{along!r}*{east} {'-' if shear < 0 else '+'} {abs(shear)!r}*{north}"
    return f"({first})^2 + ({across!r}*{north})^2 {relation} {level!r}^2"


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
    rows = [row for row, name in enumerate(names) if name == place]
    rows = rows or [row for row, name in enumerate(names) if fold(name) == fold(place)]
    if not rows:
        raise InputError(f"no point is named {shorten(place)}; {suggest(place, names[:20_000])}")
    if np.ptp(points[rows], axis=0).any():
        raise InputError(f"{len(rows)} points are named {shorten(place)}; give coordinates")
    return points[rows[0]]

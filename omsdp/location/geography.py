"""Location on the earth: degrees outside, and kilometres on a map inside."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from omsdp.core.arrays import Floats, as_floats
from omsdp.core.errors import InputError, at_key
from omsdp.location import inputs
from omsdp.location.metric.projection import FARTHEST_KM, Projection, check_degrees
from omsdp.location.problem import LocationProblem
from omsdp.location.region.distance_limits import Circle, joined, on_the_earth, read_limits

WARNING_DISTORTION = 0.01
_IF_NOT_DEGREES = "; longitude comes first, and `geographic: false` reads plane coordinates"


class GeographicProblem(LocationProblem):
    """``points``, ``bounds`` and ``constraints`` are on the map; ``degrees`` are as given."""

    def __init__(
        self,
        points: ArrayLike,
        *,
        origin: ArrayLike | None = None,
        distance_limits: Sequence[Any] = (),
        **keys: Any,
    ) -> None:
        with at_key("points"):
            self.degrees = _read_degrees(inputs.read_points(points))
        with at_key("origin"):
            self.projection = (
                Projection.about(self.degrees)
                if origin is None
                else Projection(*_read_degrees(as_floats(origin, 1)).tolist())
            )
        km = self.projection.to_km(self.degrees)
        for row in np.flatnonzero(~(np.hypot(*km.T) <= FARTHEST_KM))[:1]:
            cause = "lies on the far side of the earth from the others, where no flat map reaches"
            raise InputError(cause, ("points", int(row)))
        written = keys.pop("constraints", None)
        circles = read_limits(distance_limits, self.degrees, keys.get("point_names"))
        ellipses = []
        for circle in circles:
            with at_key(*circle.key):
                ellipses.append(on_the_earth(circle, self.projection))
        super().__init__(km, constraints=joined(written, ellipses), **keys)
        self._name_limits(circles)
        self._explain(has_region=written is not None or keys.get("bounds") is not None)
        if keys.get("bounds") is not None:
            self._check_bounds()

    def _name_limits(self, circles: list[Circle]) -> None:
        """Messages about the last constraints show the limits, not their ellipses' equations."""
        constraints = list(self.region.constraints)
        for index, circle in enumerate(circles, len(constraints) - len(circles)):
            text = f"(km from {circle.name})^2 {circle.relation} {circle.radius:g}^2"
            constraints[index] = replace(constraints[index], text=text)
        self.region = replace(self.region, constraints=tuple(constraints))

    def _explain(self, has_region: bool) -> None:
        distortion = self.projection.distortion(self.points)
        self.notes.append(
            "The points are longitude and latitude; distances are in km, on an azimuthal "
            f"equidistant map with its origin at longitude {self.projection.longitude:.10g}, "
            f"latitude {self.projection.latitude:.10g}. Its largest distortion among the points "
            f"is {100 * distortion:.3g}%."
        )
        if has_region:
            self.notes.append("Bounds and constraints are in km east (x1) and north (x2) of it.")
        if distortion > WARNING_DISTORTION:
            self.warnings.append(
                f"The map's distortion passes {WARNING_DISTORTION:.0%}: it stretches distances "
                f"by up to {distortion:.1%}, and the result holds for the map. Distances from the "
                "origin are true, so solve again with the answer as `origin` to check it."
            )

    def _check_bounds(self) -> None:
        lows, highs = self.region.lows, self.region.highs
        ends = np.abs([lows, highs])
        if np.hypot(*ends.max(axis=0, where=np.isfinite(ends), initial=0)) > FARTHEST_KM:
            cause = f"are km from the origin, and may not reach beyond {FARTHEST_KM:,} km"
            raise InputError(cause, ("bounds",))
        inside = np.all((lows <= self.degrees) & (self.degrees <= highs), axis=1)
        if inside.any() and not np.all((lows <= 0) & (highs >= 0)):
            self.warnings.append(
                "The bounds look like degrees, but are read as km from the origin. To keep the "
                "facility near a place, use `distance_limits`."
            )

    @property
    def names(self) -> list[str]:
        return ["longitude", "latitude"]

    def to_user(self, point: Floats) -> Floats:
        return self.projection.to_degrees(point)

    def from_user(self, point: Floats) -> Floats:
        return self.projection.to_km(_read_degrees(point, "; longitude comes first"))


def _read_degrees(values: Floats, hint: str = _IF_NOT_DEGREES) -> Floats:
    if values.shape[-1] != 2:
        raise InputError(
            f"expected a longitude and a latitude, got {values.shape[-1]} values{hint}"
        )
    check_degrees(values, hint)
    return values

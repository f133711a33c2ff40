"""“At least, or at most, R km from this place” over the ellipsoid, and the map's rim, as fences."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.core.arrays import Bools, Floats
from omsdp.location.metric import geodesic
from omsdp.location.metric.geodesic import ERROR_KM, POLAR_KM
from omsdp.location.metric.globe import CHART_ERROR_KM, Chart, Globe, longest_diagonal
from omsdp.location.metric.projection import RIM_KM

STRETCH_LIMIT = 3.0
"""Beyond this many times b from the origin, the map's stretch is taken to have no limit."""


class Centres:
    """The places of all circles. Their fences are asked in turn, and so share each answer."""

    def __init__(self, globe: Globe, degrees: Floats) -> None:
        self.globe, self.degrees = globe, degrees
        self._last: tuple[Any, Any] = None, None

    def _shared(self, method: Callable[..., Any], *arrays: Floats) -> Any:
        asked, (known, answer) = (method.__name__, *(a.tobytes() for a in arrays)), self._last
        if asked != known:
            answer = method(*arrays, self.degrees)
            self._last = asked, answer
        return answer

    def linearise(self, point: Floats) -> tuple[Floats, Floats]:
        return self._shared(self.globe.linearise, point)  # type: ignore[no-any-return]

    def chart(self, lows: Floats, highs: Floats) -> Chart:
        return self._shared(self.globe.chart, lows, highs)  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class GeodesicCircle:
    """The places at which ``side`` · (distance from the centre − ``radius``) ≥ 0."""

    centres: Centres
    index: int
    side: int
    radius: float
    text: str

    @property
    def box(self) -> tuple[Floats, Floats]:
        """Within t · b of its origin, the map stretches no path by more than t / sin t."""
        centre = self.centres.globe.projection.to_km(self.centres.degrees[self.index])
        angle = (math.hypot(*centre) + self.radius) / POLAR_KM
        reach = math.inf
        if self.side < 0 and angle < STRETCH_LIMIT:
            reach = (self.radius * (1 + 1e-9) + CHART_ERROR_KM) * angle / math.sin(angle)
        return centre - reach, centre + reach

    def rows(self, lows: Floats, highs: Floats) -> tuple[Floats, Bools]:
        """The chart's plane distance lies above its tangent, and below `ChartOutcomes`' plane."""
        chart, own = self.centres.chart(lows, highs), np.s_[..., self.index]
        offsets = chart.offsets[own]
        length = np.hypot(*offsets)
        if self.side > 0:
            length = np.hypot(length, longest_diagonal(chart.sides))
            constant, empty = length + chart.above[own] - self.radius, chart.far[own] < self.radius
        else:
            constant, empty = self.radius - length + chart.below[own], chart.near[own] > self.radius
        slopes = np.einsum("db,bdj->bj", offsets / np.where(length > 0, length, 1.0), chart.sides)
        return np.column_stack((constant + CHART_ERROR_KM, self.side * slopes))[:, None], empty

    def contains(self, points: Floats) -> Bools:
        places = self.centres.globe.projection.to_degrees(points)
        distances = geodesic.distances(places, self.centres.degrees[self.index])
        return self.side * (distances - self.radius) >= 0

    def tangent(self, point: Floats) -> tuple[float, Floats]:
        """With room for rounding, so that two circles of one radius leave a ring between them."""
        distances, gradients = self.centres.linearise(point)
        slack = self.side * (distances[self.index] - self.radius) + ERROR_KM
        return float(slack), self.side * gradients[:, self.index]

    def violation(self, point: Floats, reach: float) -> str | None:
        miss = ERROR_KM - self.tangent(point)[0]
        return f"{self.text} is missed by {miss:.3g} km" if miss > reach + 2 * ERROR_KM else None


class Rim:
    """The part of the map that covers the earth. Beyond it, places repeat."""

    box = np.full(2, -RIM_KM), np.full(2, RIM_KM)

    def rows(self, lows: Floats, highs: Floats) -> tuple[Floats, Bools]:
        """‖x‖ lies above its tangent at the box's middle."""
        middles, halves = (lows + highs) / 2, (highs - lows) / 2
        lengths = np.hypot(*middles.T)
        slopes = -halves * middles / np.where(lengths > 0, lengths, 1.0)[:, None]
        rows = np.column_stack((RIM_KM + CHART_ERROR_KM - lengths, slopes))
        return rows[:, None], ~self.contains(np.clip(0.0, lows, highs))

    def contains(self, points: Floats) -> Bools:
        return np.hypot(*points.T) <= RIM_KM

    def tangent(self, point: Floats) -> tuple[float, Floats]:
        length = math.hypot(*point)
        return RIM_KM - length, -point / (length or 1.0)

    def violation(self, point: Floats, reach: float) -> str | None:
        return "the place is beyond the map's rim" if self.tangent(point)[0] < -reach else None

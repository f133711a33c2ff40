"""The plane that a picture shows, and where the problem's own coordinates fall on it."""

from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.location.metric.projection import Projection
from omsdp.location.problem import LocationProblem
from omsdp.report.kinds.location.flat_map import MARGIN, FlatMap
from omsdp.report.plots.section import Section, window

THINNEST = 0.4
"""No side of a plane's window is shorter than this share of the longest."""


class Panel(Section):
    """A section, seen along the coordinates that it holds."""

    def show(self, places: Floats) -> Floats:
        """Places in the problem's working coordinates, as positions on the panel."""
        return places[:, self.free]

    def line(self, places: Floats) -> Floats:
        """Likewise for a line, which may come out with gaps (NaN)."""
        return self.show(places)

    def way(self, start: Floats, end: Floats) -> Floats:
        """The line that joins two places."""
        return self.show(np.array([start, end]))


@dataclass(frozen=True)
class MapPanel(Panel):
    """Its window and ticks are the flat map's, but its `places` are the problem's."""

    flat: FlatMap
    problem: LocationProblem

    def places(self, steps: int) -> Floats:
        return self.problem.projection.to_km(self.flat.degrees(super().places(steps)))

    def show(self, places: Floats) -> Floats:
        return places if self.is_problems_own else self.flat.place(self.problem.to_user(places))

    def line(self, places: Floats) -> Floats:
        return self.flat.line(self.problem.to_user(places))

    def way(self, start: Floats, end: Floats) -> Floats:
        if not self.problem.is_geodesic:
            return self.line(np.linspace(start, end, 200))
        about = Projection(*self.problem.to_user(start))  # on which geodesics from it are straight
        offset = about.to_km(self.problem.to_user(end))
        return self.flat.line(about.to_degrees(np.linspace(np.zeros(2), offset, 400)))

    @property
    def is_problems_own(self) -> bool:
        """Whether positions are the x1 and x2 of bounds and constraints."""
        return not self.flat.is_world and self.flat.centre is self.problem.projection


def panel_of(problem: LocationProblem, facilities: Floats, outlines: list[Floats]) -> Panel:
    """Through the first facility, along the two coordinates in which the points spread most.

    It shows the points and the facilities. Bounds and ``outlines`` are taken in too, unless they
    are so wide that the points would shrink to a speck.
    """
    shown = np.vstack([problem.points, facilities])
    lows, highs = shown.min(axis=0), shown.max(axis=0)
    longest = np.max(highs - lows)
    near, far = lows - longest, highs + longest
    outlines = [line for line in outlines if np.all((near <= line) & (line <= far))]
    if problem.is_geographic:
        return _map_panel(problem, np.vstack([shown, *outlines]), facilities)
    shown = np.vstack([lows, highs, *outlines])
    lows, highs, region = shown.min(axis=0), shown.max(axis=0), problem.region
    lows = np.where(region.lows >= near, np.minimum(lows, region.lows), lows)
    highs = np.where(region.highs <= far, np.maximum(highs, region.highs), highs)
    widest = np.argsort(lows - highs, kind="stable")[:2]
    lack = np.maximum(THINNEST * np.max(highs - lows) - (highs - lows), 0)
    lows, highs = window(lows - lack / 2, highs + lack / 2, MARGIN)
    through = facilities[0] if len(facilities) else (lows + highs) / 2
    return Panel(through, tuple(sorted(widest.tolist())), lows, highs)


def _map_panel(problem: LocationProblem, shown: Floats, facilities: Floats) -> MapPanel:
    own = problem.projection
    meridian = problem.to_user(facilities)[0, 0] if len(facilities) == 1 else own.longitude
    flat = FlatMap.around(problem.to_user(shown), own, meridian)
    return MapPanel(np.zeros(2), (0, 1), flat.lows, flat.highs, flat, problem)

"""Draws the demand points: sized by weight, coloured by whether they count, and named."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from omsdp.core.arrays import Bools, Floats
from omsdp.location.problem import LocationProblem
from omsdp.report.kinds.location.labels import Labels
from omsdp.report.plots.style import BLUE, GREY, INK, PURPLE, RASTER_ABOVE
from omsdp.report.ranking import Ranking
from omsdp.report.text import clipped

MAX_MARKS = 100_000
MAX_NAMES = 12
MAX_SPOKES = 12


@dataclass(frozen=True)
class Group:
    label: str
    colour: str
    members: Bools


@dataclass(frozen=True)
class Demand:
    problem: LocationProblem
    groups: list[Group]
    counting: Bools
    masses: Floats
    """Weight times count, as a share of the largest."""

    @classmethod
    def of(cls, problem: LocationProblem, ranking: Ranking | None) -> "Demand":
        masses = np.abs(problem.weights) * (1 if problem.counts is None else problem.counts)
        masses = masses / (masses.max() or 1.0)
        everyone = np.ones(problem.size, dtype=bool)
        if ranking is None or ranking.weights is None or problem.functions:
            adding, subtracting = everyone, ~everyone
        else:
            subtracting = ranking.tied_with(ranking.weights < 0) & (masses > 0)
            adding = ranking.tied_with(ranking.weights > 0) & (masses > 0) & ~subtracting
        counting = adding | subtracting
        groups = [
            Group("do not count (λ = 0)", GREY, ~counting),
            Group("demand points" if adding.all() else "points that count", BLUE, adding),
            Group("count against (λ < 0)", PURPLE, subtracting),
        ]
        return cls(problem, [group for group in groups if group.members.any()], counting, masses)

    def scatter(self, axes: Axes, positions: Floats, colours: Floats | None = None) -> None:
        """``positions`` has a row a point, and a column for each of the panel's axes.

        ``colours`` are the points' own, in place of their groups'.
        """
        size, is_weighted = self.problem.size, np.ptp(self.masses) > 0
        for group in self.groups:
            members = np.flatnonzero(group.members)
            members = members[:: 1 + (len(members) - 1) // MAX_MARKS]
            members = members[np.argsort(-self.masses[members])]  # small marks on top of large
            # A few points that count must stand out among many that do not.
            crowd = min(size if group.colour == GREY else len(members), MAX_MARKS)
            area = float(np.clip(9000 / crowd, 0.5, 30))
            areas = area * (0.15 + 8 * self.masses[members]) if is_weighted else area
            look: dict[str, Any] = {
                "s": areas,
                "color": group.colour if colours is None else colours[members],
                "alpha": (0.85 if crowd < 5000 else 0.45) * (0.6 if group.colour == GREY else 1),
                "edgecolors": "white",
                "linewidths": 0.4 if crowd < 2000 else 0,
                "rasterized": len(members) > RASTER_ABOVE,
                "zorder": 3,
            }
            axes.scatter(*positions[members].T, **look)
            by_weight = ", by weight" if is_weighted and group.colour == BLUE else ""
            shade = group.colour if colours is None else GREY
            axes.plot([], [], "o", color=shade, label=group.label + by_weight)

    def join(self, axes: Axes, facility: Floats, way: Callable[[Floats, Floats], Floats]) -> None:
        """Lines from the facility to the points that count, if they are few."""
        if self.counting.sum() <= MAX_SPOKES:
            for point in self.problem.points[self.counting]:
                axes.plot(*way(facility, point).T, color=INK, linewidth=0.6, alpha=0.45, zorder=2)

    def name(self, labels: Labels, positions: Floats, known: Container[Any] = ()) -> None:
        """Label the heaviest points that count, where there is room, but not the ``known``."""
        names = self.problem.point_names
        if names is None:
            return
        importance = self.masses + self.counting
        chosen = np.argsort(-importance, kind="stable")[: 3 * MAX_NAMES]
        if self.problem.size > 3 * MAX_NAMES:  # then name only those that stand out
            chosen = chosen[importance[chosen] > importance.min()][:MAX_NAMES]
        for index in chosen:
            if names[index] not in known:
                labels.add(clipped(names[index], 22), positions[index], self._radius(index))

    def _radius(self, index: int) -> float:
        """Of a point's mark, or a little more."""
        return 2.5 + (4.5 * np.sqrt(self.masses[index]) if np.ptp(self.masses) else 0.5)

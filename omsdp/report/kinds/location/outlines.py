"""Draws the regions that facilities keep to or out of, and the circles that they reach."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from omsdp.core.arrays import Floats
from omsdp.location.metric.projection import Projection
from omsdp.location.problem import LocationProblem
from omsdp.location.several.siting import FEWEST
from omsdp.report.kinds.location.panel import Panel
from omsdp.report.plots.style import GREY, INK, RED

GREEN = "#2e7d4f"
STEPS = 720
HALF_THE_EARTH_KM = 19_900


def draw_borders(axes: Axes, panel: Panel, problem: LocationProblem) -> None:
    for border in problem.borders:
        gap = np.full((1, 2), np.nan)
        pieces = [piece for ring in border.outlines() for piece in (panel.line(ring), gap)]
        colour, label = (GREEN, "inside") if border.keeps_inside else (INK, "outside")
        line = np.vstack([gap, *pieces])
        axes.plot(*line.T, color=colour, linewidth=1.1, zorder=1.8, label=f"edge of `{label}`")


def center_radius(problem: LocationProblem, distances: Floats) -> float | None:
    """That of the smallest enclosing circle, or of the largest empty one, if that is the aim.

    With unequal weights or another cost, no one circle tells which points decide.
    """
    counted = problem.weights != 0
    counted &= True if problem.counts is None else problem.counts > 0
    weights = problem.weights[counted]
    is_center = problem.objective.type in ("center", "worst") and problem.is_plain
    if not is_center or not len(weights) or np.ptp(weights) or weights[0] < 0:
        return None
    return float(problem.sign * np.max(problem.sign * distances[counted])) or None


def reach(problem: LocationProblem, distances: Floats) -> tuple[str, float] | None:
    """What the circle about each facility is called, and its radius, if there is one."""
    siting = problem.siting
    is_counted = siting is not None and siting.facilities == FEWEST
    if not is_counted and (radius := center_radius(problem, distances)):
        return "radius", radius
    if siting is None or siting.max_distance is None or np.ptp(siting.max_distance):
        return None
    is_past_antipode = problem.is_geographic and siting.max_distance[0] > HALF_THE_EARTH_KM
    return None if is_past_antipode else ("max_distance", float(siting.max_distance[0]))


def circle(problem: LocationProblem, centre: Floats, radius: float) -> Floats:
    """The places at a distance from ``centre``, as the problem measures it."""
    angles = np.linspace(0, 2 * np.pi, STEPS + 1)
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    ways /= np.abs(ways).max(axis=1, keepdims=True)  # so that no power underflows
    offsets = radius * ways / np.linalg.norm(ways, float(problem.norm), axis=1, keepdims=True)
    if not problem.is_geodesic:
        return centre + offsets
    return problem.projection.to_km(Projection(*problem.to_user(centre)).to_degrees(offsets))


def draw_circles(
    axes: Axes, panel: Panel, circles: list[Floats], label: str, colours: Floats | None = None
) -> None:
    look: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1 if len(circles) < 10 else 0.7}
    for row, places in enumerate(circles):
        own = {"color": RED, "label": label} if colours is None else {"color": colours[row]}
        axes.plot(*panel.line(places).T, zorder=2.5, **look, **own)
    if colours is not None:
        axes.plot([], [], color=GREY, label=label, **look)

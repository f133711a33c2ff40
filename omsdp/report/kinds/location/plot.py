"""The picture of a location problem: a curve, a map, a view in space, or a section."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from omsdp.core.arrays import Floats
from omsdp.core.result import Result
from omsdp.location.geography import WARNING_DISTORTION
from omsdp.location.problem import LocationProblem
from omsdp.report import numbers
from omsdp.report.kinds.location import outlines, solid
from omsdp.report.kinds.location.demand import Demand
from omsdp.report.kinds.location.graticule import in_degrees
from omsdp.report.kinds.location.labels import Labels
from omsdp.report.kinds.location.panel import MapPanel, Panel, panel_of
from omsdp.report.kinds.location.tables import rank
from omsdp.report.plots import landscape
from omsdp.report.plots.outcomes import draw_outcomes
from omsdp.report.plots.style import RED, add_legend, new_figure
from omsdp.report.text import clipped

MAX_LABELLED = 4
MAX_GEODESIC_POINTS = 30_000
GEODESIC_COST = 20
"""In plane distances."""
_WASH = ["#f5a01e78", "#f9c4504a", "#fbe7a822", "#ffffff00"]
"""From the best values to the worst. Land and sea show through it."""
_THIN_VEIL = landscape.FORBIDDEN | {"facecolor": "#c3cad150", "hatch": "//"}


@dataclass(frozen=True)
class _Scene:
    problem: LocationProblem
    result: Result
    optima: Floats
    demand: Demand
    panel: Panel
    radius: float | None
    circles: list[Floats]


def draw(problem: LocationProblem, result: Result) -> Figure:
    optima = landscape.optima(problem, result)
    ranking = rank(problem, optima[0]) if len(optima) else None
    radius = None
    if len(optima) and problem.dimension == 2:
        radius = outlines.center_radius(problem, problem.distances(optima[0]))
    circles = [outlines.circle(problem, x, radius) for x in optima[:MAX_LABELLED] if radius]
    rings = [
        ring for border in problem.borders if border.keeps_inside for ring in border.outlines()
    ]
    panel = panel_of(problem, optima, [*circles, *rings])
    scene = _Scene(problem, result, optima, Demand.of(problem, ranking), panel, radius, circles)
    if problem.dimension == 1:
        figure = new_figure(result, 7.5, 5)
        _draw_line(scene, *figure.subplots(2, sharex=True, height_ratios=[7, 1]))
    elif problem.dimension == 3:
        figure = new_figure(result, 11.5, 5.8)
        in_space = {"projection": "3d", "computed_zorder": False}
        panels = figure.subplot_mosaic("AB", per_subplot_kw={"A": in_space})
        _draw_space(scene, panels["A"])
        _draw_plane(scene, panels["B"])
    elif problem.dimension > 3 and ranking is not None:
        figure = new_figure(result, 11.5, 5.8)
        left, right = figure.subplots(1, 2, width_ratios=[6, 5])
        _draw_plane(scene, left)
        draw_outcomes(right, ranking, None if problem.functions else problem.point_names)
    else:
        width, height = (scene.panel.highs - scene.panel.lows)[list(scene.panel.free)]
        inches = 9.5 if problem.is_geographic and width > 1.4 * height else 7.5
        figure = new_figure(result, inches, 1.7 + (inches - 2.1) * min(height / width, 1.2))
        _draw_plane(scene, figure.add_subplot())
    add_legend(figure)
    return figure


def _draw_landscape(scene: _Scene, axes: Axes) -> None:
    problem, panel, is_map = scene.problem, scene.panel, scene.problem.is_geographic
    if (measured := _affordable(problem)) is not None:
        cost = problem.size * (1 + problem.dimension / 4) + 10 * len(problem.functions or ())
        cost *= (GEODESIC_COST if measured.is_geodesic else 1) * (
            1 if problem.counts is None else 3
        )
        values = panel.objective(measured.objective_at, cost)
        colours = _WASH if is_map else landscape.BEST_TO_WORST
        landscape.draw_objective(axes, panel, values, problem.sign, colours)
    landscape.draw_region(
        axes, panel, problem.region, _THIN_VEIL if is_map else landscape.FORBIDDEN
    )


def _affordable(problem: LocationProblem) -> LocationProblem | None:
    """For the contours of very many points, map distances stand in if they are nearly true."""
    if not problem.is_geodesic or problem.size <= MAX_GEODESIC_POINTS:
        return problem
    is_near = problem.projection.distortion(problem.points) <= WARNING_DISTORTION
    return problem.measured("map") if is_near else None


def _draw_line(scene: _Scene, upper: Axes, lower: Axes) -> None:
    _draw_landscape(scene, upper)
    places = scene.optima[:, 0]
    landscape.mark_optima(
        upper, scene.result, [places, np.full(len(places), scene.result.objective)]
    )
    positions = np.column_stack([scene.problem.points, np.zeros(scene.problem.size)])
    lower.set(ylim=(-1, 1.6), yticks=[], xlabel=clipped(_headings(scene.problem)[0], 40))
    scene.demand.scatter(lower, positions)
    scene.demand.name(Labels(lower), positions)


def _draw_plane(scene: _Scene, axes: Axes) -> None:
    problem, panel = scene.problem, scene.panel
    axes.set_aspect("equal")
    _draw_landscape(scene, axes)
    axes.set_autoscale_on(False)
    outlines.draw_borders(axes, panel, problem)
    if scene.circles:
        radius = numbers.number(scene.radius, 4) + " km" * problem.is_geographic
        outlines.draw_circles(axes, panel, scene.circles, f"radius {radius}")
    positions, optima = panel.show(problem.points), panel.show(scene.optima)
    scene.demand.scatter(axes, positions)
    if len(optima):
        scene.demand.join(axes, scene.optima[0], panel.way)
    landscape.mark_optima(axes, scene.result, list(optima.T))
    labels = Labels(axes)
    for number, (point, position) in enumerate(zip(scene.optima, optima, strict=True)):
        if number < MAX_LABELLED and problem.dimension == 2:
            labels.add(_coordinates(problem, point), position, 9, color=RED, weight="bold")
        else:
            labels.avoid(position, 9)
    scene.demand.name(labels, positions)
    if isinstance(panel, MapPanel):
        _draw_earth(panel, axes, labels)
        return
    landscape.label_axes(axes, panel, _headings(problem), bool(len(optima)))
    if problem.dimension > 2:
        axes.set_title(axes.get_title("left") + "; points projected")


def _draw_earth(panel: MapPanel, axes: Axes, labels: Labels) -> None:
    from omsdp.report.kinds.location.base_map import draw_base_map

    draw_base_map(axes, panel.flat, labels)
    region = panel.problem.region
    if panel.is_problems_own and (
        region.constraints or np.isfinite([region.lows, region.highs]).any()
    ):
        axes.secondary_xaxis("top").set_xlabel("km east (x1)")
        axes.secondary_yaxis("right").set_ylabel("km north (x2)")


def _coordinates(problem: LocationProblem, point: Floats) -> str:
    if not problem.is_geographic:
        return "(" + ", ".join(numbers.coordinate(x, 100 * problem.extent) for x in point) + ")"
    longitude, latitude = problem.to_user(point)
    return f"{in_degrees(latitude, 'NS', 4)}, {in_degrees(longitude, 'EW', 4)}"


def _headings(problem: LocationProblem) -> list[str]:
    return [problem.headings.get(name, name) for name in problem.names]


def _draw_space(scene: _Scene, axes: Axes) -> None:
    problem, lows, highs = scene.problem, scene.panel.lows, scene.panel.highs
    solid.draw_boundary(axes, problem.region, lows, highs)
    scene.demand.scatter(axes, problem.points)
    if len(scene.optima):
        scene.demand.join(axes, scene.optima[0], lambda *ends: np.array(ends))
    landscape.mark_optima(axes, scene.result, list(scene.optima.T))
    solid.set_view(axes, lows, highs, [clipped(name, 20) for name in _headings(problem)])

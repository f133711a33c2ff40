"""The picture of a location problem: a curve, a map, a view in space, or a section."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from omsdp.core.arrays import Floats
from omsdp.core.result import Result
from omsdp.location.geography import WARNING_DISTORTION
from omsdp.location.problem import LocationProblem
from omsdp.location.record import as_solved
from omsdp.location.service import Service
from omsdp.report import numbers
from omsdp.report.kinds.location import outlines, solid
from omsdp.report.kinds.location.allocation import Allocation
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
MAX_CIRCLES = 60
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
    circles: list[Floats]
    circle_label: str
    allocation: Allocation | None
    """With several facilities, whose sites are then the `optima`."""


def _scene(problem: LocationProblem, result: Result) -> _Scene:
    service = allocation = ranking = None
    if not problem.is_several:
        optima = landscape.optima(problem, result)
        if len(optima):
            service, ranking = Service.of(problem, optima[0]), rank(problem, optima[0])
    else:
        x = problem.from_user(np.array(result.x or []))
        service = Service.of(problem, x, result.details)
        optima, allocation = service.sites, Allocation.of(service)
        service = None if result.x is None else service
    circles, label = [], ""
    reach = service and problem.dimension == 2 and outlines.reach(problem, service.distances)
    if reach and (allocation is None or len(optima) <= MAX_CIRCLES):
        centres = optima if allocation else optima[:MAX_LABELLED]
        circles = [outlines.circle(problem, x, reach[1]) for x in centres]
        label = f"{reach[0]} {numbers.number(reach[1], 4)}" + " km" * problem.is_geographic
    rings = [
        ring for border in problem.borders if border.keeps_inside for ring in border.outlines()
    ]
    panel = panel_of(problem, optima, rings if problem.siting else [*circles, *rings])
    demand = Demand.of(problem, ranking)
    return _Scene(problem, result, optima, demand, panel, circles, label, allocation)


def draw(problem: LocationProblem, result: Result) -> Figure:
    problem = as_solved(problem, result.details)
    scene = _scene(problem, result)
    if problem.dimension == 1 and scene.allocation:
        figure = new_figure(result, 7.5, 4.5)
        _draw_distances(scene, scene.allocation, figure.add_subplot())
    elif problem.dimension == 1:
        figure = new_figure(result, 7.5, 5)
        _draw_line(scene, *figure.subplots(2, sharex=True, height_ratios=[7, 1]))
    elif problem.dimension == 3:
        figure = new_figure(result, 11.5, 5.8)
        in_space = {"projection": "3d", "computed_zorder": False}
        panels = figure.subplot_mosaic("AB", per_subplot_kw={"A": in_space})
        _draw_space(scene, panels["A"])
        _draw_plane(scene, panels["B"])
    elif problem.dimension > 3 and len(scene.optima):
        figure = new_figure(result, 11.5, 5.8)
        left, right = figure.subplots(1, 2, width_ratios=[6, 5])
        _draw_plane(scene, left)
        ranking = rank(problem, scene.optima[0])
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
    if scene.allocation is not None:  # the objective is then no function of one place
        axes.set(**_limits(panel))
        if problem.dimension > 2:
            return
    elif (measured := _affordable(problem)) is not None:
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


def _limits(panel: Panel) -> dict[str, Any]:
    sides = zip(("xlim", "ylim"), panel.free, strict=False)
    return {name: (panel.lows[axis], panel.highs[axis]) for name, axis in sides}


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


def _draw_distances(scene: _Scene, allocation: Allocation, axes: Axes) -> None:
    """On a line, each point stands as high as it is far from its facility."""
    _draw_landscape(scene, axes)
    distances = np.nan_to_num(allocation.service.distances, posinf=0.0)
    positions = np.column_stack([scene.problem.points, distances])
    axes.set(xlabel=clipped(_headings(scene.problem)[0], 40), ylabel="distance to the facility")
    axes.margins(y=0.1)
    sites = np.column_stack([scene.optima, np.zeros(len(scene.optima))])
    labels = Labels(axes)
    _draw_allocation(scene, allocation, axes, positions, sites)
    allocation.name(labels, sites)
    scene.demand.name(labels, positions, allocation.service.names)


def _draw_allocation(
    scene: _Scene, allocation: Allocation, axes: Axes, positions: Floats, sites: Floats
) -> None:
    """Without an answer, no point has a facility."""
    scene.demand.scatter(
        axes, positions, None if scene.result.x is None else allocation.point_colours
    )
    allocation.mark(axes, sites)


def _draw_plane(scene: _Scene, axes: Axes) -> None:
    problem, panel = scene.problem, scene.panel
    axes.set_aspect("equal")
    _draw_landscape(scene, axes)
    axes.set_autoscale_on(False)
    outlines.draw_borders(axes, panel, problem)
    allocation, labels = scene.allocation, Labels(axes)
    if scene.circles:
        colours = allocation.colours if allocation else None
        outlines.draw_circles(axes, panel, scene.circles, scene.circle_label, colours)
    positions, optima = panel.show(problem.points), panel.show(scene.optima)
    if allocation:
        _draw_allocation(scene, allocation, axes, positions, optima)
        if scene.result.x is not None:
            allocation.join(axes, panel)
        allocation.name(labels, optima)
    else:
        scene.demand.scatter(axes, positions)
        _draw_optima(scene, axes, labels, optima)
    scene.demand.name(labels, positions, allocation.service.names if allocation else ())
    if isinstance(panel, MapPanel):
        _draw_earth(panel, axes, labels)
        return
    landscape.label_axes(axes, panel, _headings(problem), bool(len(optima)))
    if problem.dimension > 2:
        section = f"{axes.get_title('left')}; points projected"
        axes.set_title("points and sites projected" if allocation else section)


def _draw_optima(scene: _Scene, axes: Axes, labels: Labels, positions: Floats) -> None:
    if len(positions):
        scene.demand.join(axes, scene.optima[0], scene.panel.way)
    landscape.mark_optima(axes, scene.result, list(positions.T))
    for number, (point, position) in enumerate(zip(scene.optima, positions, strict=True)):
        if number < MAX_LABELLED and scene.problem.dimension == 2:
            labels.add(_coordinates(scene.problem, point), position, 9, color=RED, weight="bold")
        else:
            labels.avoid(position, 9)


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
    if scene.allocation:
        _draw_allocation(scene, scene.allocation, axes, problem.points, scene.optima)
    else:
        scene.demand.scatter(axes, problem.points)
        if len(scene.optima):
            scene.demand.join(axes, scene.optima[0], lambda *ends: np.array(ends))
        landscape.mark_optima(axes, scene.result, list(scene.optima.T))
    solid.set_view(axes, lows, highs, [clipped(name, 20) for name in _headings(problem)])

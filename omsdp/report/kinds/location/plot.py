"""The picture of a location problem: a curve, a map, a view in space, or a section."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from omsdp.core.arrays import Floats
from omsdp.core.result import Result
from omsdp.location.problem import LocationProblem
from omsdp.report.kinds.location import solid
from omsdp.report.kinds.location.demand import Demand
from omsdp.report.kinds.location.graticule import draw_graticule
from omsdp.report.kinds.location.tables import rank
from omsdp.report.plots import landscape
from omsdp.report.plots.outcomes import draw_outcomes
from omsdp.report.plots.section import Section, window
from omsdp.report.plots.style import add_legend, new_figure

MARGIN = 0.07
THINNEST = 0.4
"""No side of the window is shorter than this share of the longest."""


@dataclass(frozen=True)
class _Scene:
    problem: LocationProblem
    result: Result
    optima: Floats
    demand: Demand
    section: Section


def draw(problem: LocationProblem, result: Result) -> Figure:
    optima = landscape.optima(problem, result)
    ranking = rank(problem, optima[0]) if len(optima) else None
    scene = _Scene(problem, result, optima, Demand.of(problem, ranking), _section(problem, optima))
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
        width, height = (scene.section.highs - scene.section.lows)[list(scene.section.free)]
        figure = new_figure(result, 7.5, 1.7 + 5.4 * min(height / width, 1.2))
        _draw_plane(scene, figure.add_subplot())
    add_legend(figure)
    return figure


def _section(problem: LocationProblem, optima: Floats) -> Section:
    """Through the best point, along the two coordinates in which the points spread most."""
    shown = np.vstack([problem.points.min(axis=0), problem.points.max(axis=0), optima])
    lows, highs = shown.min(axis=0), shown.max(axis=0)
    longest = np.max(highs - lows)
    # Bounds are taken in unless they are so wide that the points would shrink to a speck.
    lows = np.where(
        problem.region.lows >= lows - longest, np.minimum(lows, problem.region.lows), lows
    )
    highs = np.where(
        problem.region.highs <= highs + longest, np.maximum(highs, problem.region.highs), highs
    )
    widest = np.argsort(lows - highs, kind="stable")[:2]
    lack = np.maximum(THINNEST * np.max(highs - lows) - (highs - lows), 0)
    lows, highs = window(lows - lack / 2, highs + lack / 2, MARGIN)
    through = optima[0] if len(optima) else (lows + highs) / 2
    return Section(through, tuple(sorted(widest.tolist())), lows, highs)


def _draw_landscape(scene: _Scene, axes: Axes) -> None:
    problem, section = scene.problem, scene.section
    cost = problem.size * (1 + problem.dimension / 4) + 10 * len(problem.functions or ())
    values = section.objective(problem.objective_at, cost * (1 if problem.counts is None else 3))
    landscape.draw_objective(axes, section, values, problem.sign)
    landscape.draw_region(axes, section, problem.region)


def _draw_line(scene: _Scene, upper: Axes, lower: Axes) -> None:
    _draw_landscape(scene, upper)
    places = scene.optima[:, 0]
    landscape.mark_optima(
        upper, scene.result, [places, np.full(len(places), scene.result.objective)]
    )
    positions = np.column_stack([scene.problem.points, np.zeros(scene.problem.size)])
    lower.set(ylim=(-1, 1.6), yticks=[], xlabel=scene.problem.names[0])
    scene.demand.scatter(lower, positions)
    scene.demand.name(lower, positions)


def _draw_plane(scene: _Scene, axes: Axes) -> None:
    problem, section = scene.problem, scene.section
    positions, optima = problem.points[:, section.free], scene.optima[:, section.free]
    axes.set_aspect("equal")
    _draw_landscape(scene, axes)
    scene.demand.scatter(axes, positions)
    scene.demand.name(axes, positions)
    if len(optima):
        scene.demand.join(axes, positions, optima[0])
    landscape.mark_optima(axes, scene.result, list(optima.T))
    names = problem.names
    if problem.is_geographic:
        draw_graticule(axes, section, problem.projection)
        names = ["km east (x1)", "km north (x2)"]
    landscape.label_axes(axes, section, names, bool(len(optima)))
    if problem.dimension > 2:
        axes.set_title(axes.get_title("left") + "; points projected")


def _draw_space(scene: _Scene, axes: Axes) -> None:
    problem, lows, highs = scene.problem, scene.section.lows, scene.section.highs
    solid.draw_boundary(axes, problem.region, lows, highs)
    scene.demand.scatter(axes, problem.points)
    if len(scene.optima):
        scene.demand.join(axes, problem.points, scene.optima[0])
    landscape.mark_optima(axes, scene.result, list(scene.optima.T))
    solid.set_view(axes, lows, highs, problem.names)

"""The picture of a rational problem: its objective, and the bound at each order."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from omsdp.core.result import Result
from omsdp.rational.problem import RationalProblem
from omsdp.report import numbers
from omsdp.report.plots import landscape
from omsdp.report.plots.section import Section, window
from omsdp.report.plots.style import BLUE, RED, add_legend, new_figure, without_point

MARGIN = 0.03


def draw(problem: RationalProblem, result: Result) -> Figure:
    if problem.is_empty:
        return without_point(result)
    bounds = _bounds(result)
    figure = new_figure(result, 10.5 if bounds else 7, 5.4)
    if bounds:
        left, right = figure.subplots(1, 2, width_ratios=[8, 5])
        _draw_landscape(left, problem, result)
        _draw_bounds(right, bounds, result, problem.scale)
    else:
        _draw_landscape(figure.add_subplot(), problem, result)
    add_legend(figure)
    return figure


def _draw_landscape(axes: Axes, problem: RationalProblem, result: Result) -> None:
    """Over the first two variables that can move, with the others at the best point."""
    lows, highs = problem.box
    optima = landscape.optima(problem, result)
    free = tuple(np.flatnonzero(highs > lows)[:2].tolist()) or (0,)
    through = optima[0] if len(optima) else (lows + highs) / 2
    section = Section(through, free, *window(lows, highs, MARGIN))
    values = section.objective(problem.objective_at, 3 * problem.loss.tape.size)
    landscape.draw_objective(axes, section, values, problem.sign)
    landscape.draw_region(axes, section, problem.written)
    heights = [np.full(len(optima), result.objective)] if len(free) == 1 else []
    landscape.mark_optima(axes, result, [*optima[:, free].T, *heights])
    landscape.label_axes(axes, section, problem.names, bool(len(optima)))


def _bounds(result: Result) -> dict[str, float]:
    """Each order's bound, and then the final one if it came from elsewhere."""
    bounds = {
        f"order {step['order']}": step["bound"]
        for step in result.details.get("orders", [])
        if step["bound"] is not None
    }
    if (
        result.bound is not None
        and not np.isclose(result.bound, list(bounds.values()), 1e-9, 0).any()
    ):
        bounds["final"] = result.bound
    return bounds


def _draw_bounds(axes: Axes, bounds: dict[str, float], result: Result, scale: float) -> None:
    axes.plot(list(bounds), list(bounds.values()), "o-", color=BLUE, label="proven bound")
    if result.objective is not None:
        axes.axhline(
            result.objective, color=RED, linewidth=1, linestyle="--", label="best objective"
        )
    for position, bound in enumerate(bounds.values()):
        above = result.sense == "maximize"
        axes.annotate(
            numbers.bound(bound, result.sense, 6), (position, bound), (0, 8 if above else -15),
            textcoords="offset points", ha="center", size=8,
        )  # fmt: skip
    # A closed gap is to look closed, not to be magnified until it fills the panel.
    shown = [*bounds.values(), *([] if result.objective is None else [result.objective])]
    low, high = min(shown), max(shown)
    room = max(0.15 * (high - low), 0.01 * max(abs(low), abs(high), 0.1 * scale))
    axes.set(title="bound by order", xlim=(-0.5, len(bounds) - 0.5), ylim=(low - room, high + room))
    axes.grid(axis="y")
    axes.spines[["top", "right"]].set_visible(False)

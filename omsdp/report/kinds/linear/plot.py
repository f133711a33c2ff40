"""The picture of a linear problem: the allocation, and the sorted outcomes with their weights."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from omsdp.core.arrays import Floats
from omsdp.core.result import Result
from omsdp.linear.problem import LinearProblem
from omsdp.report import numbers
from omsdp.report.kinds.linear.view import rank
from omsdp.report.plots.outcomes import draw_outcomes
from omsdp.report.plots.style import BLUE, PURPLE, add_legend, new_figure, without_point
from omsdp.report.text import clipped

MAX_BARS = 25
FEWEST_ROWS = 6


def draw(problem: LinearProblem, result: Result) -> Figure:
    if result.x is None:
        return without_point(result)
    point = np.array(result.x)
    figure = new_figure(result, 10.5, 5.6)
    left, right = figure.subplots(1, 2, width_ratios=[4, 5])
    _draw_allocation(left, point, problem.names)
    draw_outcomes(right, rank(problem, point), problem.outcome_names)
    add_legend(figure)
    return figure


def _draw_allocation(axes: Axes, point: Floats, names: list[str]) -> None:
    used = np.count_nonzero(point)
    shown = np.argsort(-np.abs(point), kind="stable")[: min(used, MAX_BARS)]
    values, rows = point[shown], np.arange(len(shown))
    bars = axes.barh(rows, values, 0.7, color=np.where(values > 0, BLUE, PURPLE))
    axes.bar_label(bars, [numbers.number(value, 4) for value in values], padding=3, size=8)
    axes.set_yticks(rows, [clipped(names[index], 26) for index in shown])
    axes.set_ylim(max(len(shown), FEWEST_ROWS) - 0.4, -0.6)
    axes.margins(x=0.18)
    axes.grid(axis="x")
    axes.spines[["top", "right"]].set_visible(False)
    largest = f"; the {len(shown)} largest" if len(shown) < used else ""
    axes.set_title(f"allocation: {used:,} of {point.size:,} variables in use{largest}")

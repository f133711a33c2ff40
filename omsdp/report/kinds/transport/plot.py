"""The picture of a transportation problem: each used route as a band as wide as its flow."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from omsdp.core.arrays import Floats, Ints
from omsdp.core.result import Result
from omsdp.report import numbers
from omsdp.report.plots import style
from omsdp.report.text import clipped, counted
from omsdp.transport.problem import TransportProblem

SPACING = 0.2
"""The share of the height that lies between the bars of one side."""
BAR_WIDTH, LINE_INCHES, CURVE_STEPS = 0.025, 0.15, 25
MAX_AMOUNTS = 40
PALETTE = np.array(
    [style.BLUE, style.AMBER, "#3d9a83", style.RED, style.PURPLE, "#5fb0dd", "#8c6d46", "#d97fb0",
     "#93a83d", style.GREY]
)  # fmt: skip


def draw(problem: TransportProblem, result: Result) -> Figure:
    if result.x is None:
        return style.without_point(result)
    flow = np.array(result.x)
    height = float(np.clip(2.5 + 0.22 * max(problem.shape), 4.5, 9))
    figure = style.new_figure(result, 8.5, height)
    axes = figure.add_subplot(xlim=(-BAR_WIDTH, 1 + BAR_WIDTH), ylim=(1.01, -0.01))
    axes.set_frame_on(False)
    axes.set_xticks([])
    axes.set_title(counted(int(np.count_nonzero(flow)), "route") + " in use", loc="center")
    line = LINE_INCHES / (height - 1.3)
    unit = (1 - SPACING) / (problem.total_supply or 1.0)

    # Customers stand level with their suppliers, so that few bands cross.
    order = np.argsort(np.arange(len(flow)) @ flow / np.maximum(flow.sum(axis=0), 1e-300))
    flow, demand = flow[:, order], problem.demand[order]
    left, right = _tops(unit * problem.supply), _tops(unit * demand)
    colours = PALETTE[np.arange(len(flow)) % len(PALETTE)]
    _draw_routes(axes, flow, unit, left, right, colours, line)

    sent = flow.sum(axis=1)
    _draw_bars(axes, -BAR_WIDTH, left, unit * sent, colours)
    if problem.surplus:
        _draw_bars(axes, -BAR_WIDTH, left + unit * sent, unit * (problem.supply - sent), style.PALE)
        axes.fill([], [], color=style.PALE, label="supply that is not sent")
    _draw_bars(axes, 1, right, unit * demand, style.INK)
    customers = [problem.customers[index] for index in order]
    supply = problem.supply
    _name_bars(axes, "left", problem.suppliers, left + unit * supply / 2, supply, line)
    _name_bars(axes, "right", customers, right + unit * demand / 2, demand, line)
    axes.set_yticks([])
    style.add_legend(figure)
    return figure


def _tops(heights: Floats) -> Floats:
    """Where bars start, when they are spread evenly from 0 to 1."""
    gap = (1 - heights.sum()) / len(heights)
    return np.cumsum(heights + gap) - heights - gap / 2


def _draw_bars(axes: Axes, start: float, tops: Floats, heights: Floats, colours: object) -> None:
    across = np.broadcast_to(start + BAR_WIDTH * np.array([0, 1, 1, 0]), (len(tops), 4))
    down = tops[:, None] + heights[:, None] * [0, 0, 1, 1]
    _fill(axes, np.stack([across, down], axis=-1), colours, 1.0)


def _fill(axes: Axes, outlines: Floats, colours: object, alpha: float) -> None:
    shapes = PolyCollection(list(outlines), color=colours, alpha=alpha, linewidths=0.2)
    shapes.set_rasterized(len(outlines) > style.RASTER_ABOVE)
    axes.add_collection(shapes, autolim=False)


def _draw_routes(
    axes: Axes, flow: Floats, unit: float, left: Floats, right: Floats, colours: Floats, line: float
) -> None:
    rows, columns = np.nonzero(flow)
    amounts = flow[rows, columns]
    starts = left[rows] + unit * (np.cumsum(flow, axis=1)[rows, columns] - amounts)
    ends = right[columns] + unit * (np.cumsum(flow, axis=0)[rows, columns] - amounts)
    along = np.linspace(0, 1, CURVE_STEPS)
    upper = starts[:, None] + np.outer(ends - starts, along**2 * (3 - 2 * along))
    down = np.hstack([upper, upper[:, ::-1] + unit * amounts[:, None]])
    across = np.broadcast_to(np.append(along, along[::-1]), down.shape)
    _fill(axes, np.stack([across, down], axis=-1), colours[rows], 0.45)
    if len(amounts) <= MAX_AMOUNTS:
        middles = ends + unit * amounts / 2
        for route in _with_room(middles, amounts, line):
            text = numbers.number(amounts[route], 6)
            axes.text(0.99, middles[route], text, ha="right", va="center", size=8)


def _name_bars(
    axes: Axes,
    side: Literal["left", "right"],
    names: Sequence[str],
    middles: Floats,
    amounts: Floats,
    line: float,
) -> None:
    shown = _with_room(middles, amounts, line)
    labels = [f"{clipped(names[bar], 26)}  ({numbers.number(amounts[bar], 6)})" for bar in shown]
    axis = axes.secondary_yaxis(side)
    axis.set_ticks(middles[shown], labels)
    axis.tick_params(length=0, labelcolor=style.INK)
    axis.spines[side].set_visible(False)
    if len(shown) < len(names):
        who = "suppliers" if side == "left" else "customers"
        axis.set_ylabel(f"{len(names):,} {who}, {len(shown)} of them named", color=style.GREY)


def _with_room(middles: Floats, amounts: Floats, line: float) -> Ints:
    """The labels that fit a line apart, of the largest amounts first."""
    chosen: list[int] = []
    for index in np.argsort(-amounts, kind="stable")[:1000]:
        if np.all(np.abs(middles[chosen] - middles[index]) >= line):
            chosen.append(index)
    return np.array(chosen, dtype=np.int64)

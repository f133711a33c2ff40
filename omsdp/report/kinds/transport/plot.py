"""The picture of a transportation problem: each used route as a band as wide as its flow."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from scipy.sparse import csgraph

from omsdp.core.arrays import Floats, Ints
from omsdp.core.result import Result
from omsdp.report import numbers
from omsdp.report.plots import style
from omsdp.report.text import clipped, counted
from omsdp.transport.maximum_flow import graph
from omsdp.transport.plan import Plan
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
    plan = Plan(problem, problem.from_user(np.array(result.x)))
    # Idle supply is drawn only while it leaves the routes enough room.
    shows_idle = problem.surplus <= problem.total_demand and problem.shape[0] <= MAX_AMOUNTS
    sizes = np.maximum(problem.supply, plan.sent) if shows_idle else plan.sent
    suppliers, customers = _untangled(plan)
    suppliers = suppliers if shows_idle else suppliers[plan.sent[suppliers] > 0]
    height = float(np.clip(2.5 + 0.22 * max(suppliers.size, customers.size), 4.5, 9))
    figure = style.new_figure(result, 8.5, height)
    axes = figure.add_subplot(xlim=(-BAR_WIDTH, 1 + BAR_WIDTH), ylim=(1.01, -0.01))
    axes.set_frame_on(False)
    axes.set_xticks([])
    title = counted(plan.amounts.size, "route") + " in use"
    if problem.has_production or not shows_idle:
        title += (
            f", from {np.count_nonzero(plan.sent):,} of {counted(problem.shape[0], 'supplier')}"
        )
    axes.set_title(title, loc="center")
    line = LINE_INCHES / (height - 1.3)
    unit = (1 - SPACING) / (sizes.sum() or 1.0)

    left, right = np.zeros(problem.shape[0]), np.zeros(problem.shape[1])
    left[suppliers] = _tops(unit * sizes[suppliers])
    right[customers] = _tops(unit * problem.demand[customers])
    colours = np.full(problem.shape[0], style.GREY, PALETTE.dtype)
    colours[suppliers] = PALETTE[np.arange(suppliers.size) % len(PALETTE)]
    _draw_routes(axes, plan, unit, left, right, colours, line)

    sent, idle = unit * plan.sent, unit * (sizes - plan.sent)
    _draw_bars(axes, -BAR_WIDTH, left[suppliers], sent[suppliers], colours[suppliers])
    if shows_idle and problem.surplus:
        _draw_bars(axes, -BAR_WIDTH, left + sent, idle, style.PALE)
        axes.fill([], [], color=style.PALE, label="supply that is not sent")
    _draw_bars(axes, 1, right, unit * problem.demand, style.INK)

    def supplier_label(row: int) -> str:
        name, amount = clipped(problem.suppliers[row], 26), _amount(problem.supply[row])
        if not plan.sent[row] and problem.has_production:
            return f"{name}  (closed)"
        if problem.has_production or not shows_idle:
            amount = f"{_amount(plan.sent[row])} of {amount}"
        return f"{name}  ({amount})"

    def customer_label(column: int) -> str:
        return f"{clipped(problem.customers[column], 26)}  ({_amount(problem.demand[column])})"

    middles = left + unit * sizes / 2, right + unit * problem.demand / 2
    _name_bars(axes, "left", suppliers, supplier_label, middles[0], sizes, line)
    _name_bars(axes, "right", customers, customer_label, middles[1], problem.demand, line)
    axes.set_yticks([])
    style.add_legend(figure)
    return figure


def _amount(value: float) -> str:
    return numbers.number(value, 6)


def _untangled(plan: Plan) -> tuple[Ints, Ints]:
    """The suppliers and the customers from top to bottom, so that few bands cross.

    Many suppliers are taken in the order of a depth-first walk along the routes, which keeps those
    who share a customer together. Each customer stands level with its suppliers.
    """
    count, customers = plan.problem.shape
    suppliers = np.arange(count)
    if count > len(PALETTE):
        root = count + customers
        links = graph(np.ones(plan.rows.size), plan.rows, count + plan.columns, root)
        _, groups = csgraph.connected_components(links, directed=False)
        firsts = np.unique(groups, return_index=True)[1]
        tails = np.append(plan.rows, np.full(firsts.size, root))
        links = graph(np.ones(tails.size), tails, np.append(count + plan.columns, firsts), root + 1)
        order = csgraph.depth_first_order(links, root, False, False)
        suppliers = order[order < count].astype(np.int64)
    levels = np.bincount(plan.columns, np.argsort(suppliers)[plan.rows] * plan.amounts, customers)
    received = np.bincount(plan.columns, plan.amounts, customers)
    return suppliers, np.argsort(levels / np.maximum(received, 1e-300), kind="stable")


def _tops(heights: Floats) -> Floats:
    """Where bars start, when they are spread evenly from 0 to 1."""
    gap = (1 - heights.sum()) / max(len(heights), 1)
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
    axes: Axes, plan: Plan, unit: float, left: Floats, right: Floats, colours: Floats, line: float
) -> None:
    rows, columns, widths = plan.rows, plan.columns, unit * plan.amounts
    starts = left[rows] + _stacked(rows, right[columns], widths)
    ends = right[columns] + _stacked(columns, left[rows], widths)
    along = np.linspace(0, 1, CURVE_STEPS)
    upper = starts[:, None] + np.outer(ends - starts, along**2 * (3 - 2 * along))
    down = np.hstack([upper, upper[:, ::-1] + widths[:, None]])
    across = np.broadcast_to(np.append(along, along[::-1]), down.shape)
    _fill(axes, np.stack([across, down], axis=-1), colours[rows], 0.45)
    if (full := plan.at_limit).any():
        middles = (starts + ends + widths)[full] / 2
        size = 4 if widths.size <= MAX_AMOUNTS else 2
        label = "lane at its limit"
        axes.plot(0 * middles + 0.5, middles, "D", ms=size, color=style.INK, label=label)
    if widths.size <= MAX_AMOUNTS:
        middles = ends + widths / 2
        for route in _with_room(middles, widths, line):
            text = _amount(plan.amounts[route])
            axes.text(0.99, middles[route], text, ha="right", va="center", size=8)


def _stacked(bars: Ints, far_ends: Floats, widths: Floats) -> Floats:
    """How far down its bar each band begins, when they are in the order of their far ends."""
    order = np.lexsort((far_ends, bars))
    above = np.cumsum(widths[order]) - widths[order]
    return (above - above[bars[order].searchsorted(bars[order])])[np.argsort(order)]


def _name_bars(
    axes: Axes,
    side: Literal["left", "right"],
    bars: Ints,
    label: Callable[[int], str],
    middles: Floats,
    amounts: Floats,
    line: float,
) -> None:
    shown = bars[_with_room(middles[bars], amounts[bars], line)]
    axis = axes.secondary_yaxis(side)
    axis.set_ticks(middles[shown], list(map(label, shown)))
    axis.tick_params(length=0, labelcolor=style.INK)
    axis.spines[side].set_visible(False)
    if len(shown) < len(bars):
        who = "suppliers" if side == "left" else "customers"
        axis.set_ylabel(f"{len(bars):,} {who}, {len(shown)} of them named", color=style.GREY)


def _with_room(middles: Floats, amounts: Floats, line: float) -> Ints:
    """The labels that fit a line apart, of the largest amounts first."""
    chosen: list[int] = []
    for index in np.argsort(-amounts, kind="stable")[:1000]:
        if np.all(np.abs(middles[chosen] - middles[index]) >= line):
            chosen.append(index)
    return np.array(chosen, dtype=np.int64)

"""The plot of CPU time against size."""

import io
import math
from collections import defaultdict
from typing import TYPE_CHECKING

from omsdp.bench.columns import CPU_TIME, REFERENCE_TIME
from omsdp.bench.family import Column
from omsdp.bench.layout import title
from omsdp.bench.table import Row, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PUBLISHED_TIME = Column("published_cpu_time", "published")
_CURVES = (
    (CPU_TIME, "omsdp", "o-"),
    (REFERENCE_TIME, "reference", "s:"),
    (_PUBLISHED_TIME, "published (other hardware)", "^--"),
)


def plot_times(table: Table) -> bytes:
    """A PNG with logarithmic axes. A row with a failed run leaves a hole in its line."""
    from matplotlib.figure import Figure

    *others, across = table.plan.family.axes
    lines = defaultdict(list)
    for row in sorted(table.rows, key=lambda row: row.case[across]):
        label = ", ".join(filter(None, [row.line, *(f"{a} = {row.case[a]}" for a in others)]))
        lines[label].append(row)

    figure = Figure(figsize=(8.5, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=across, ylabel="CPU seconds")
    axes.set_title(title(table), fontsize="medium", loc="left")
    axes.grid(alpha=0.25)
    if _draw(axes, lines, across):
        axes.set(xscale="log", yscale="log")
        figure.legend(loc="outside right center", frameon=False, fontsize="small")
    else:
        axes.text(0.5, 0.5, "no run finished", ha="center", transform=axes.transAxes)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()


def _draw(axes: "Axes", lines: dict[str, list[Row]], across: str) -> bool:
    """A colour for each line, and a style for each source of times. False if there are none."""
    drawn = False
    for column, source, style in _CURVES:
        times = [[row.figure(column) or math.nan for row in rows] for rows in lines.values()]
        if not any(time > 0 for line in times for time in line):
            continue
        drawn = True
        for colour, (rows, line) in enumerate(zip(lines.values(), times, strict=True)):
            sizes = [row.case[across] for row in rows]
            axes.plot(sizes, line, style, color=f"C{colour}", markersize=4)
        axes.plot([], [], style, color="grey", markersize=4, label=source)
    for colour, label in enumerate(lines):
        axes.plot([], [], color=f"C{colour}", linewidth=5, label=label)
    return drawn

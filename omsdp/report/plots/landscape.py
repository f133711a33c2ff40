"""Draws the objective, the forbidden region and the optima of a section."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba

from omsdp.core.arrays import Floats
from omsdp.core.problem import Problem
from omsdp.core.result import Result, Status
from omsdp.report import numbers
from omsdp.report.plots.section import Section
from omsdp.report.plots.style import BLUE, GREY, PURPLE, RED
from omsdp.report.points import reported_points
from omsdp.report.text import clipped
from omsdp.search.region import Region

BANDS = 10
MAX_CURVES = 20
FORBIDDEN: dict[str, Any] = {
    "facecolor": to_rgba("#dfe2e5", 0.72),
    "edgecolor": GREY,
    "hatch": "///",
}
BEST_TO_WORST = ("#ffe9a8", "#cfe8c2", "#b4dbd8", "#d3e4ee", "#f4f7fa")


def optima(problem: Problem, result: Result) -> Floats:
    """The result's points in working coordinates, a row each, the best first."""
    found = [problem.from_user(np.array(point)) for point in reported_points(result)]
    return np.array(found).reshape(len(found), len(problem.names))


def mark_optima(axes: Axes, result: Result, columns: Sequence[Floats]) -> None:
    """``columns`` holds the optima's positions along each of the panel's axes."""
    count = len(columns[0])
    if count:
        exact = "optimum" if count == 1 else f"{count} optima"
        axes.plot(
            *columns, "*", markersize=17 if count < 10 else 11, color=RED, zorder=10,
            markeredgecolor="white", markeredgewidth=0.9, clip_on=False,
            label=exact if result.status == Status.OPTIMAL else "best point found",
        )  # fmt: skip


def draw_objective(
    axes: Axes, section: Section, values: Floats, sign: int, colours: Sequence[str] = BEST_TO_WORST
) -> None:
    """A curve over one coordinate, or contours over two."""
    ticks = section.ticks(len(values))
    axes.set_xlim(ticks[0][0], ticks[0][-1])
    if len(ticks) == 1:
        _draw_curve(axes, ticks[0], values)
    else:
        axes.set_ylim(ticks[1][0], ticks[1][-1])
        _draw_contours(axes, ticks, values, sign, colours)


def _draw_curve(axes: Axes, places: Floats, values: Floats) -> None:
    axes.plot(places, values, color=BLUE, linewidth=1.6)
    axes.set_ylabel("objective")
    axes.grid()
    if np.isfinite(values).any():
        least, low, high, most = np.nanquantile(values, [0, 0.2, 0.8, 1])
        reach = 5 * (high - low)
        if 0 < reach < max(low - least, most - high):  # a pole would flatten all the rest
            axes.set_ylim(
                max(least, low - reach) - reach / 20, min(most, high + reach) + reach / 20
            )


def _draw_contours(
    axes: Axes, ticks: list[Floats], values: Floats, sign: int, shades: Sequence[str]
) -> None:
    levels = contour_levels(values, sign)
    if len(levels) < 2:
        return
    palette = LinearSegmentedColormap.from_list("objective", list(shades[::sign]))
    colours = palette(np.linspace(0, 1, len(levels) + 1))
    bands = axes.contourf(*ticks, values, levels, colors=colours, extend="both", zorder=0)
    axes.contour(*ticks, values, levels, colors="white", linewidths=0.7, linestyles="-", zorder=0.1)
    bar = axes.figure.colorbar(bands, ax=axes, label="objective", shrink=0.8, aspect=28, pad=0.02)
    bar.set_ticks(list(levels), labels=[f"{level + 0:,.15g}" for level in levels])


def contour_levels(values: Floats, sign: int) -> Floats:
    """Round levels that space the rings about evenly around the best value, whatever its growth."""
    finite = values[np.isfinite(values)]
    if not finite.size or np.ptp(finite) <= 1e-13 * np.abs(finite).max():
        return np.empty(0)
    shares = (np.arange(1, BANDS) / BANDS) ** 2  # the area within a ring goes as its radius squared
    exact = np.unique(sign * np.quantile(sign * finite, shares))
    if len(exact) < 2:
        exact = np.linspace(finite.min(), finite.max(), BANDS + 1)[1:-1]
    gaps = np.diff(exact)
    room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    decimals = -np.floor(np.log10(room / 2))
    return np.unique([round(float(x), int(d)) for x, d in zip(exact, decimals, strict=True)])


def draw_region(
    axes: Axes, section: Section, region: Region, veil: dict[str, Any] = FORBIDDEN
) -> None:
    """Hatch what the bounds and inequalities forbid, and draw where each equality holds."""
    least, residuals = section.slacks(region)
    if region.fences:
        places = section.places(len(least))
        allowed = np.all([fence.contains(places) for fence in region.fences], axis=0)
        least = np.minimum(least, section.on_grid(allowed - 0.5, len(least)))
    ticks = section.ticks(len(least))
    if least.min() < 0:
        axes.fill([], [], linewidth=0.8, label="forbidden", **veil)
        _hatch(axes, ticks, least, veil)
    crossing = [residual for residual in residuals if residual.min() < 0 < residual.max()]
    for residual in crossing[:MAX_CURVES]:
        if len(ticks) == 2:
            axes.contour(*ticks, residual, [0], colors=PURPLE, linewidths=1.4, zorder=1.5)
        else:
            for place in ticks[0][1:][np.diff(residual > 0)]:
                axes.axvline(place, color=PURPLE, linewidth=1.4)
    if crossing:
        axes.plot([], [], color=PURPLE, linewidth=1.4, label="an equality holds")


def _hatch(axes: Axes, ticks: list[Floats], least: Floats, veil: dict[str, Any]) -> None:
    if len(ticks) == 1:
        whole_height = axes.get_xaxis_transform()
        axes.fill_between(
            ticks[0], 0, 1, where=least < 0, transform=whole_height, linewidth=0.8, **veil
        )
        return
    colours, hatches = [veil["facecolor"]], [veil["hatch"]]
    axes.contourf(*ticks, least, [-np.inf, 0], colors=colours, hatches=hatches, zorder=1)
    if least.max() > 0:
        axes.contour(*ticks, least, [0], colors=GREY, linewidths=0.9, zorder=1.1)


def label_axes(axes: Axes, section: Section, names: Sequence[str], has_point: bool) -> None:
    """Name the free coordinates, and say where the others are held."""
    for axis, free in zip((axes.xaxis, axes.yaxis), section.free, strict=False):
        axis.set_label_text(clipped(names[free], 40))
    held = [axis for axis in range(len(names)) if axis not in section.free]
    if len(held) == 1:
        value = numbers.coordinate(
            section.through[held[0]], (section.highs - section.lows)[held[0]]
        )
        axes.set_title(f"section at {clipped(names[held[0]], 20)} = {value}")
    elif held:
        where = "the best point" if has_point else "the centre"
        axes.set_title(f"section through {where}")

"""The picture of ``--vary``: the objective with its bound, beside the way the point changes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError
from omsdp.core.problem import Problem
from omsdp.core.result import Result, Status
from omsdp.files.problem.variation import written
from omsdp.location.problem import LocationProblem
from omsdp.report.kinds import view_of
from omsdp.report.kinds.location.wording import names_and_unit
from omsdp.report.plots import style
from omsdp.report.sweep_table import Axes, named_point, value_labels
from omsdp.report.text import clipped, counted

MAX_KEYS = 2
MAX_NAMED = 9
"""Lines or variables that get a place in a legend."""
MAX_PANELS = 4
MAX_MARKED = 60
MAX_DEMAND_POINTS = 20_000
UNEVEN = 50
"""Values whose steps differ by more than this factor, as powers of 10 do, are spaced evenly."""
_PALETTE = [colormaps["tab10"](index) for index in (0, 1, 2, 3, 4, 5, 6, 8, 9)]


@dataclass(frozen=True)
class _Scale:
    """The first key, along the horizontal axis."""

    key: str
    labels: dict[str, str]
    """By written value, from left to right."""
    places: Floats
    is_numeric: bool

    @classmethod
    def of(cls, key: str, values: Sequence[Any]) -> "_Scale":
        if is_numeric := all(type(value) in (int, float) for value in values):
            values = sorted(values)
            steps = np.diff(np.array(values, float))
            is_numeric = bool(steps.size and steps.max() <= UNEVEN * steps.min())
        places = np.array(values if is_numeric else range(len(values)), float)
        return cls(key, value_labels(values), places, is_numeric)

    @property
    def edges(self) -> Floats:
        """Halfway between the places, and as far beyond the ends."""
        halves = np.diff(self.places) / 2 if self.places.size > 1 else np.array([0.5])
        inner = self.places[:-1] + halves
        return np.concatenate([self.places[:1] - halves[0], inner, self.places[-1:] + halves[-1]])

    def mark(self, panel: Panel) -> None:
        panel.set(xlabel=clipped(self.key, 50), xlim=self.edges[[0, -1]])
        if self.is_numeric:
            is_whole = bool(np.all(self.places % 1 == 0))
            panel.xaxis.set_major_locator(MaxNLocator(8 if is_whole else 5, integer=is_whole))
            return
        texts, shown = list(self.labels.values()), _spread(len(self.labels), 12)
        labels = [clipped(texts[index], 24) for index in shown]
        slanted: dict[str, Any] = {"rotation": 30, "ha": "right"}
        panel.set_xticks(shown, labels, **(slanted if len("".join(labels)) > 40 else {}))


@dataclass(frozen=True)
class _Line:
    """The results for one value of the second key, with None for those that were not run."""

    label: str
    colour: Any
    results: list[Result | None]

    def figures(self, name: str) -> Floats:
        return np.array([result and getattr(result, name) for result in self.results], float)

    def points(self, names: Sequence[str]) -> Floats:
        """A row a name, and NaN where there is no point."""
        found = [named_point(result) if result else {} for result in self.results]
        return np.array([[point.get(name) for point in found] for name in names], float)


def check_drawable(axes: Axes) -> None:
    if len(axes) > MAX_KEYS:
        raise InputError(f"a picture shows at most {MAX_KEYS} varied keys, not {len(axes)}")


def draw_sweep(axes: Axes, results: Sequence[Result], samples: Sequence[Problem]) -> Figure:
    """``samples`` are some of the problems that were solved."""
    check_drawable(axes)
    with style.own_style():
        scale = _Scale.of(*next(iter(axes.items())))
        lines, problem = _lines(axes, scale, results), samples[0]
        names = _by_size(results) if problem.kind == "linear" else _coordinates(results)
        statuses = Counter(result.status for result in results)
        verdict = [counted(len(results), "solve"), *(f"{n:,} {s}" for s, n in statuses.items())]
        width = 11.5 if names else 7.5
        figure = style.titled_figure(problem.name, "  ·  ".join(verdict), width, 5.6)
        grid = figure.add_gridspec(1, 2 if names else 1)
        second = "".join(list(axes)[1:])
        _draw_objective(figure.add_subplot(grid[0]), scale, lines, second, _measure(samples))
        if not names:
            return figure
        if problem.kind == "linear":
            _draw_weights(figure, grid[1], scale, lines, second, names)
        elif isinstance(problem, LocationProblem) and problem.dimension == 2:
            _draw_path(figure.add_subplot(grid[1]), scale, lines, problem)
        else:
            _draw_coordinates(figure, grid[1], scale, lines, names)
        return figure


def _lines(axes: Axes, scale: _Scale, results: Sequence[Result]) -> list[_Line]:
    found = {
        tuple(written((result.varied or {})[key]) for key in axes): result for result in results
    }
    if len(axes) == 1:
        return [_Line("", style.BLUE, [found.get((value,)) for value in scale.labels])]
    labels = value_labels(list(axes.values())[1])
    colours = colormaps["viridis"](np.linspace(0.05, 0.85, len(labels)))
    return [
        _Line(clipped(label, 24), colour, [found.get((value, other)) for value in scale.labels])
        for (other, label), colour in zip(labels.items(), colours, strict=True)
    ]


def _spread(count: int, most: int) -> list[int]:
    """At most so many of ``count`` positions, with both ends."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _measure(samples: Sequence[Problem]) -> str:
    """What the objective measures, as far as that stays the same: the whole, or its unit."""
    words = {view_of(problem).measure(problem) for problem in samples}
    units = {text.partition(":")[0] for text in words}
    return next((clipped(same.pop(), 70) for same in (words, units) if len(same) == 1), "")


def _coordinates(results: Sequence[Result]) -> list[str]:
    return list(next(filter(None, map(named_point, results)), {}))


def _by_size(results: Sequence[Result]) -> list[str]:
    """The variables that are ever used, the largest in all first."""
    totals: dict[str, float] = {}
    for result in results:
        for name, value in named_point(result).items():
            totals[name] = totals.get(name, 0.0) + abs(value)
    return sorted(filter(totals.get, totals), key=lambda name: -totals[name])


def _draw_objective(
    panel: Panel, scale: _Scale, lines: list[_Line], second: str, measure: str
) -> None:
    places, named = scale.places, _spread(len(lines), MAX_NAMED)
    for index, line in enumerate(lines):
        objective, bound = line.figures("objective"), line.figures("bound")
        label = (line.label or "objective") if index in named else None
        size = 4 if places.size <= MAX_MARKED else 1.5
        panel.plot(places, objective, "o-", color=line.colour, ms=size, lw=1.4, label=label)
        panel.fill_between(places, objective, bound, color=line.colour, alpha=0.18, lw=0)
        panel.plot(places, bound, "_:", color=line.colour, ms=2.5 * size, lw=1)
        _mark_without_point(panel, places, line, 0.025 + 0.12 * index / max(len(lines), 4))
    panel.fill_between([], [], color=lines[0].colour, alpha=0.18, lw=0, label="gap to the bound")
    statuses = {r.status for line in lines for r in line.results if r and r.x is None}
    for status in sorted(statuses):
        panel.plot([], [], _marker(status), color=style.GREY, label=str(status))
    scale.mark(panel)
    panel.set(title="Objective and bound", ylabel=measure)
    panel.ticklabel_format(axis="y", useOffset=False)
    panel.margins(y=0.2 if statuses else 0.06)
    panel.grid()
    panel.legend(title=clipped(second, 30) or None, alignment="left")


def _marker(status: Status) -> str:
    return {Status.INFEASIBLE: "x", Status.UNBOUNDED: "d", Status.UNKNOWN: "s"}.get(status, "*")


def _mark_without_point(panel: Panel, places: Floats, line: _Line, height: float) -> None:
    """Along the foot of the panel."""
    for status in {result.status for result in line.results if result and result.x is None}:
        at = places[[bool(result and result.status == status) for result in line.results]]
        foot, heights = panel.get_xaxis_transform(), np.full(at.size, height)
        panel.plot(at, heights, _marker(status), color=line.colour, ms=5, transform=foot)


def _draw_weights(
    figure: Figure, place: Any, scale: _Scale, lines: list[_Line], second: str, names: list[str]
) -> None:
    """Stacked, with short positions below 0. A grid gets a panel for some of its lines."""
    shown = [lines[index] for index in _spread(len(lines), MAX_PANELS)]
    grid = place.subgridspec(len(shown), 1)
    panels = grid.subplots(sharex=True, sharey=True, squeeze=False)[:, 0]
    rest = len(names) - MAX_NAMED
    labels = [clipped(name, 24) for name in names[:MAX_NAMED]] + [f"{rest:,} more"] * (rest > 0)
    for panel, line in zip(panels, shown, strict=True):
        weights, handles = np.nan_to_num(line.points(names)), []
        for side in (np.maximum(weights, 0), np.minimum(weights, 0)):
            parts = np.vstack([side[:MAX_NAMED], side[MAX_NAMED:].sum(axis=0)])[: len(labels)]
            for top, part, colour in zip(
                parts.cumsum(axis=0), parts, [*_PALETTE, style.PALE], strict=False
            ):
                look = {"fill": True, "color": colour, "lw": 0}
                handles.append(panel.stairs(top, scale.edges, baseline=top - part, **look))
        panel.set_title(
            f"Allocation, {clipped(second, 30)} = {line.label}" if second else "Allocation"
        )
    scale.mark(panels[-1])
    figure.legend(handles[: len(labels)][::-1], labels[::-1], loc="outside right center")


def _draw_path(panel: Panel, scale: _Scale, lines: list[_Line], problem: LocationProblem) -> None:
    """The site's way among the demand points near it, with its ends named."""
    demand = problem.degrees if problem.is_geographic else problem.points
    demand = demand[_spread(len(demand), MAX_DEMAND_POINTS)]
    paths = [line.points(problem.names) for line in lines]
    if problem.is_geographic:  # all on one side of the date line
        for longitudes in (demand[:, 0], *(path[0] for path in paths)):
            longitudes -= 360 * np.round((longitudes - demand[0, 0]) / 360)
    is_many = len(demand) > style.RASTER_ABOVE
    size = 3 if is_many else 12
    panel.scatter(demand[:, 0], demand[:, 1], size, style.PALE, lw=0, rasterized=is_many)
    for line, path in zip(lines, paths, strict=True):
        panel.plot(*path, "o-", color=line.colour, ms=4, lw=1.2)
    low, high = np.nanmin(np.hstack(paths), axis=1), np.nanmax(np.hstack(paths), axis=1)
    margin = max(0.4 * np.max(high - low), 0.1 * np.ptp(demand, axis=0).max())
    panel.dataLim.set_points(np.array([low - margin, high + margin]))
    labels = list(scale.labels.values())
    sited = next(path for path in paths if np.isfinite(path).any())
    found = np.flatnonzero(np.isfinite(sited[0]))
    for index, rise in {found[0]: 14, found[-1]: -18}.items():
        panel.annotate(
            clipped(labels[index], 24), tuple(sited[:, index]), (12, rise),
            textcoords="offset points", arrowprops={"arrowstyle": "-", "color": style.GREY},
        )  # fmt: skip
    latitude = np.radians(np.clip(np.nanmean(sited[1]), -80, 80)) * problem.is_geographic
    panel.set_aspect(1 / np.cos(latitude), adjustable="datalim")
    across, up = (clipped(name, 40) for name in names_and_unit(problem)[0])
    panel.set(title=f"The site, by {clipped(scale.key, 40)}", xlabel=across, ylabel=up)


def _draw_coordinates(
    figure: Figure, place: Any, scale: _Scale, lines: list[_Line], names: list[str]
) -> None:
    """A panel each, since the variables need not share a unit."""
    shown = names[:MAX_PANELS]
    panels = place.subgridspec(len(shown), 1).subplots(sharex=True, squeeze=False)[:, 0]
    for line in lines:
        for panel, values in zip(panels, line.points(shown), strict=True):
            panel.plot(scale.places, values, "o-", color=line.colour, ms=3, lw=1.2)
    for panel, name in zip(panels, shown, strict=True):
        panel.set_ylabel(clipped(name, 16))
        panel.grid()
    some = f": the first {len(shown)} of {len(names):,} variables" * (len(names) > len(shown))
    panels[0].set_title(f"The best point{some}")
    scale.mark(panels[-1])

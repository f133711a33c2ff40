"""Draws the outcomes, worst first, over the weights that they get."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from omsdp.core.arrays import Floats
from omsdp.report.plots.style import AMBER, BLUE, PALE
from omsdp.report.ranking import Ranking
from omsdp.report.text import clipped

MAX_BARS = 60
MAX_NAMED = 24
MAX_STEPS = 600


def draw_outcomes(axes: Axes, ranking: Ranking, names: tuple[str, ...] | None) -> None:
    """The weights, where there are any, get a panel of their own in the lower part of ``axes``."""
    order = np.argsort(ranking.ranks, kind="stable")
    count, outcomes = len(order), ranking.outcomes[order]
    axes.set(title="outcomes, worst first", ylabel="outcome", xlim=(0.4, count + 0.6))
    if ranking.weights is None:
        _bars(axes, outcomes, BLUE)
    else:
        counting = ranking.tied_with(ranking.weights != 0)[order]
        _bars(axes, np.where(counting, outcomes, 0), BLUE)
        if not counting.all():
            _bars(axes, np.where(counting, 0, outcomes), PALE, "do not count (λ = 0)")
        axes = _panel_below(axes)
        _bars(axes, ranking.weights[order], AMBER)
        axes.set_ylabel("weight λ")
    if names is not None and count <= MAX_NAMED:
        labels = [clipped(names[index], 18) for index in order]
        axes.set_xticks(
            range(1, count + 1), labels, rotation=40, ha="right", rotation_mode="anchor"
        )
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.set_xlabel("rank")


def _panel_below(axes: Axes) -> Axes:
    place = axes.get_subplotspec()
    assert place is not None
    rows = place.subgridspec(2, 1, height_ratios=[3, 1])
    axes.set_subplotspec(rows[0])
    axes.tick_params(labelbottom=False)
    return axes.figure.add_subplot(rows[1], sharex=axes)


def _bars(axes: Axes, heights: Floats, colour: str, label: str | None = None) -> None:
    heights = np.where(np.isfinite(heights), heights, 0.0)
    if len(heights) <= MAX_BARS:
        axes.bar(np.arange(1, len(heights) + 1), heights, color=colour, label=label)
    else:
        # Each step shows the extremes of its ranks, so that no single weight is lost.
        edges = np.unique(np.linspace(0, len(heights), MAX_STEPS + 1).astype(int))
        tops = np.maximum.reduceat(np.maximum(heights, 0), edges[:-1])
        bottoms = np.minimum.reduceat(np.minimum(heights, 0), edges[:-1])
        axes.stairs(
            tops, edges + 0.5, baseline=bottoms, fill=True, color=colour, linewidth=0.8, label=label
        )
    axes.use_sticky_edges = False
    axes.grid(axis="y")
    axes.spines[["top", "right"]].set_visible(False)

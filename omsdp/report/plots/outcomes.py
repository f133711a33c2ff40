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
MAX_STEPS = 2000


def draw_outcomes(
    upper: Axes, lower: Axes, ranking: Ranking, names: tuple[str, ...] | None
) -> None:
    order = np.argsort(ranking.ranks, kind="stable")
    count = len(order)
    weights = np.ones(count) if ranking.weights is None else ranking.weights
    counting = ranking.tied_with(weights != 0)[order]
    _bars(upper, np.where(counting, ranking.outcomes[order], 0), BLUE, "outcomes that count")
    if not counting.all():
        _bars(upper, np.where(counting, 0, ranking.outcomes[order]), PALE, "do not count (λ = 0)")
    upper.set(title="outcomes, worst first", ylabel="outcome", xlim=(0.4, count + 0.6))
    upper.tick_params(labelbottom=False)
    lower.sharex(upper)
    _bars(lower, weights[order], AMBER, None)
    lower.set_ylabel("weight λ")
    if names is not None and count <= MAX_NAMED:
        labels = [clipped(names[index], 18) for index in order]
        lower.set_xticks(
            range(1, count + 1), labels, rotation=40, ha="right", rotation_mode="anchor"
        )
    else:
        lower.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        lower.set_xlabel("rank")


def _bars(axes: Axes, heights: Floats, colour: str, label: str | None) -> None:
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
        axes.margins(x=0.01)
    axes.use_sticky_edges = False
    axes.grid(axis="y")
    axes.spines[["top", "right"]].set_visible(False)

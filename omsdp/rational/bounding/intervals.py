"""The range of a nested ordered sum by interval arithmetic, in time linear in its length."""

import numpy as np

from omsdp.algebra.interval import Interval
from omsdp.core.arrays import EPSILON, Floats
from omsdp.rational.loss import Group, Loss


@np.errstate(all="ignore")
def loss_range(loss: Loss, lows: Floats, highs: Floats) -> Interval:
    """One range a box."""
    leaves, groups = loss.tape.ranges(lows, highs), np.zeros((len(loss.groups), len(lows)))
    table = Interval(np.vstack((leaves.low, groups)), np.vstack((leaves.high, groups)))
    for group in loss.groups:
        found = group_range(group, table)
        table.low[group.row], table.high[group.row] = found.low, found.high
    return found


def group_range(group: Group, table: Interval) -> Interval:
    """The k-th largest member lies between the k-th largest low and the k-th largest high."""
    ends = (table.low, table.high)
    weights = Interval(*map(group.weights_in, ends))
    ranked = Interval(*(np.sort(end[group.members], axis=0)[::-1] for end in ends))
    by_rank = _running_sums(weights * ranked)
    # By parts it is Σ (λ₁ + … + λₖ)(g₍ₖ₎ − g₍ₖ₊₁₎) with g₍ₘ₊₁₎ = 0, and only the last difference
    # can be negative. That proves a range or an envy to be at least 0, which no set of cuts would.
    following = (np.vstack((end[1:], np.zeros_like(end[:1]))) for end in (ranked.low, ranked.high))
    differences = ranked - Interval(*following)
    differences.low[:-1] = np.maximum(differences.low[:-1], 0)
    by_parts = _running_sums(_running_sums(weights) * differences)
    return Interval(
        np.fmax(by_rank.low[-1], by_parts.low[-1]), np.fmin(by_rank.high[-1], by_parts.high[-1])
    )


def _running_sums(parts: Interval) -> Interval:
    """Each inexact addition errs by under ε·|sum|. Exact ones add 0, so weights can cancel."""
    ends = []
    for side, end in ((-1, parts.low), (1, parts.high)):
        sums = np.cumsum(end, axis=0)
        before = np.vstack((np.zeros_like(end[:1]), sums[:-1]))
        exact = (sums - before == end) & (sums - end == before)
        inexact = np.cumsum(np.where(exact, 0.0, np.abs(sums)), axis=0)
        rounding = EPSILON * np.where(inexact > 0, inexact + np.abs(sums), 0.0)
        ends.append(np.where(np.isfinite(sums), sums + side * rounding, side * np.inf))
    return Interval(*ends)

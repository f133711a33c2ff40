"""Affine functions below a nested ordered sum, on a batch of boxes.

With Sₖ the sum of the k largest, an ordered sum is Σ δₖ Sₖ for δₖ = λₖ − λₖ₊₁. Each Sₖ is convex
in the members. It lies above the sum of any k of them, which serves where δₖ > 0, and below a
secant, which serves where δₖ < 0. Both are exact on a box that decides the order.
"""

from dataclasses import dataclass

import numpy as np

from omsdp.algebra.interval import Interval
from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.rational.loss import Group, Loss
from omsdp.search.enclosure import Enclosure, shares_of, tightened


def ordered_range(members: Interval, weights: Interval) -> Interval:
    """The range of Σ λₖ · (k-th largest member), with the ranks along the first axis."""
    ranked = Interval(*(np.sort(end, axis=0)[::-1] for end in (members.low, members.high)))
    by_rank = _running_sums(weights * ranked)
    # By parts it is Σ (λ₁ + … + λₖ) · (the fall after rank k), and no fall is negative.
    lows, highs = (np.vstack((end[1:], 0 * end[:1])) for end in (ranked.low, ranked.high))
    falls = ranked - Interval(lows, highs)
    falls.low[:-1] = np.maximum(falls.low[:-1], 0)
    by_fall = _running_sums(_running_sums(weights) * falls)
    return Interval(
        np.fmax(by_rank.low[-1], by_fall.low[-1]), np.fmin(by_rank.high[-1], by_fall.high[-1])
    )


def _running_sums(parts: Interval) -> Interval:
    """Rounded outward. Sums of small whole numbers are exact, so that weights can cancel."""
    ends = []
    for side, end in ((-1, parts.low), (1, parts.high)):
        sums = np.cumsum(end, axis=0)
        before = np.vstack((0 * end[:1], sums[:-1]))
        exact = (sums - before == end) & (sums - end == before)
        rounding = np.cumsum(np.where(exact, 0.0, 2 * EPSILON * np.abs(sums)), axis=0)
        ends.append(np.where(np.isfinite(sums), sums + side * rounding, side * np.inf))
    return Interval(*ends)


def weight_ranges(group: Group, table: Interval) -> Interval:
    return Interval(group.weights_in(table.low), group.weights_in(table.high))


@np.errstate(all="ignore")
def table_ranges(loss: Loss, lows: Floats, highs: Floats) -> Interval:
    """Every row of the loss's table by interval arithmetic alone, in linear time."""
    leaves, groups = loss.tape.ranges(lows, highs), np.zeros((len(loss.groups), len(lows)))
    table = Interval(np.vstack((leaves.low, groups)), np.vstack((leaves.high, groups)))
    for group in loss.groups:
        members = Interval(table.low[group.members], table.high[group.members])
        found = ordered_range(members, weight_ranges(group, table))
        table.low[group.row], table.high[group.row] = found.low, found.high
    return table


@dataclass(frozen=True, eq=False)
class _Mix:
    """``constant + factors · rows``, for each box."""

    factors: Floats
    constant: Floats
    blame: Floats
    """(variables, boxes): how far this may be from what it bounds, by the widths that cause it."""


class _Side:
    """Mixes of a group's rows that lie below ``side`` times the group."""

    def __init__(self, group: Group, table: Enclosure, side: int) -> None:
        members = table[group.members]
        weights = side * np.broadcast_to(group.weights_in(table.centre), members.centre.shape)
        rises = np.maximum(np.diff(weights, axis=0), 0)
        # The weights are convex − concave, where neither part ever rises.
        concave = np.cumsum(np.vstack((rises, 0 * weights[:1]))[::-1], axis=0)[::-1]
        self.convex = weights + concave
        self.sizes = np.maximum(-members.low, members.high)
        self.rounding = 4 * (len(weights) + 8) * EPSILON
        self.rows, secant = group.members, _secant(members, rises)
        self.fixed = _Mix(-secant.factors, -secant.constant, secant.blame)
        if not isinstance(group.weights, Ordering):
            self._vary_weights(table[group.weights], members, side)
            self.rows = np.concatenate((group.members, group.weights))

    def _vary_weights(self, weights: Enclosure, members: Enclosure, side: int) -> None:
        """λg = λ₀g + g₀(λ − λ₀) + (λ − λ₀)(g − g₀) at each rank; the last is of second order."""
        low, high = (np.sort(end, axis=0)[::-1] for end in (members.low, members.high))
        middle, radius = (low + high) / 2, (high - low) / 2
        products = (radius[:, None] * weights.spreads).sum(axis=0)
        size = np.maximum(-low, high) * (np.abs(weights.centre) + weights.spreads.sum(axis=1))
        lost = products.sum(axis=0) + self.rounding * size.sum(axis=0)
        self.fixed = _Mix(
            np.vstack((self.fixed.factors, side * middle)),
            self.fixed.constant - side * (middle * weights.centre).sum(axis=0) - lost,
            self.fixed.blame
            + products.sum(axis=0) * shares_of(members.spreads.sum(axis=0))
            + products,
        )

    def mix(self, values: Floats, which: Ints | slice) -> _Mix:
        """The mix that is tightest where the members have these values."""
        shares = np.empty(values.shape)
        np.put_along_axis(shares, np.argsort(-values, axis=0), self.convex[:, which], axis=0)
        factors = self.fixed.factors[:, which].copy()
        factors[: len(shares)] += shares
        rounding = self.rounding * (np.abs(shares) * self.sizes[:, which]).sum(axis=0)
        return _Mix(factors, self.fixed.constant[which] - rounding, self.fixed.blame[:, which])


def _secant(members: Enclosure, rises: Floats) -> _Mix:
    """A mix of the members above Σ risesₖ · Sₖ.

    For any member p, Sₖ ≤ k·gₚ + Σ max(gᵢ − gₚ, 0), and each maximum lies below its secant.
    """
    factors, blame = np.zeros(members.centre.shape), np.zeros(members.slopes.shape[1:])
    constant, boxes = np.zeros(factors.shape[1]), np.arange(factors.shape[1])
    order = np.argsort(-members.centre, axis=0)
    sizes = np.maximum(-members.low, members.high)
    for rank in np.flatnonzero(rises.any(axis=1)):
        pivot, rise = order[rank], rises[rank]
        spreads = np.abs(members.slopes - members.slopes[pivot, :, boxes].T)
        spreads += members.errors + members.errors[pivot, :, boxes].T
        apart, reach = members.centre - members.centre[pivot, boxes], spreads.sum(axis=1)
        low = np.maximum(apart - reach, members.low - members.high[pivot, boxes])
        high = np.minimum(apart + reach, members.high - members.low[pivot, boxes])
        low[pivot, boxes] = high[pivot, boxes] = 0.0
        slope = np.where(high <= 0, 0.0, np.where(low >= 0, 1.0, high / (high - low)))
        lift = slope * np.maximum(-low, 0)
        factors += rise * slope
        factors[pivot, boxes] += rise * (rank + 1 - slope.sum(axis=0))
        touched = (np.sign(slope) * sizes).sum(axis=0) + len(sizes) * sizes[pivot, boxes]
        rounding = 8 * (len(sizes) + len(blame) + 8) * EPSILON * touched
        constant += rise * (lift.sum(axis=0) + rounding)
        blame += rise * np.einsum("mb,mvb->vb", lift / np.where(lift > 0, reach, 1.0), spreads)
    return _Mix(factors, constant, blame)


class Envelope:
    """The loss on a batch of boxes: its least value by intervals, and cuts below it."""

    def __init__(self, loss: Loss, lows: Floats, highs: Floats) -> None:
        self._loss, self._leaves = loss, loss.tape.enclose(lows, highs)
        table = Enclosure.empty(loss.rows, lows.shape[1], len(lows))
        table[: len(loss.leaves)] = self._leaves
        self._sides: list[dict[int, _Side]] = []
        for group in loss.groups:
            members = Interval(table.low[group.members], table.high[group.members])
            found = ordered_range(members, weight_ranges(group, table.interval))
            nested = group is not loss.groups[-1]
            self._sides.append({s: _Side(group, table, s) for s in ((1, -1) if nested else (1,))})
            if nested:
                table[[group.row]] = _between(group, self._sides[-1], table, found)
        self.least: Floats = found.low

    def cut(self, which: Ints, y: Floats) -> tuple[Floats, Floats]:
        """For some boxes and a point in each, a minorant (constant, slopes) and its blame."""
        leaves = self._leaves.on(which)
        values = self._loss.table(leaves.at(y.T))
        pulls, constant, blame = np.zeros(values.shape), np.zeros(len(y)), np.zeros(y.T.shape)
        pulls[-1] = 1.0
        for group, sides in zip(reversed(self._loss.groups), reversed(self._sides), strict=True):
            for sign, side in sides.items():
                part = np.maximum(sign * pulls[group.row], 0)
                if part.any():
                    mix = side.mix(values[group.members], which)
                    pulls[side.rows] += part * mix.factors
                    constant, blame = constant + part * mix.constant, blame + part * mix.blame
        centre, slopes, errors = _combine(pulls[: len(leaves.centre)], leaves)
        return np.vstack((centre + constant - errors.sum(axis=0), slopes)).T, (blame + errors).T


def _combine(factors: Floats, rows: Enclosure) -> tuple[Floats, Floats, Floats]:
    """The centre, slopes and errors of a weighted sum of rows, with its rounding."""
    errors = np.einsum("fb,fvb->vb", np.abs(factors), rows.errors)
    size = (np.abs(factors) * np.maximum(-rows.low, rows.high)).sum(axis=0) + errors.sum(axis=0)
    errors += 2 * (len(factors) + 32) * EPSILON * size / len(errors)
    slopes = np.einsum("fb,fvb->vb", factors, rows.slopes)
    return (factors * rows.centre).sum(axis=0), slopes, errors


def _between(group: Group, sides: dict[int, _Side], table: Enclosure, known: Interval) -> Enclosure:
    """One affine enclosure of an inner group: halfway between a cut below it and one above."""
    cuts, blame = [], 0.0
    for sign, side in sides.items():
        mix = side.mix(table.centre[group.members], slice(None))
        centre, slopes, errors = _combine(mix.factors, table[side.rows])
        cuts.append((sign * (centre + mix.constant - errors.sum(axis=0)), sign * slopes))
        blame = blame + mix.blame + errors
    (below, rising), (above, falling) = cuts
    errors = np.abs(rising - falling) / 2 + np.abs(above - below) / 2 * shares_of(np.asarray(blame))
    ranges = Interval(known.low[None], known.high[None])
    return tightened((below + above)[None] / 2, (rising + falling)[None] / 2, errors[None], ranges)

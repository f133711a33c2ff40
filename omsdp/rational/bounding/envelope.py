"""Affine functions below a nested ordered sum, on a batch of boxes.

With Sₖ the sum of the k largest, an ordered sum is Σ δₖ Sₖ for δₖ = λₖ − λₖ₊₁. Each Sₖ is convex
in the members. It lies above the sum of any k of them, which serves where δₖ > 0, and below a
secant, which serves where δₖ < 0. Both are exact on a box that decides the order.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from omsdp.algebra.interval import Interval
from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.rational.bounding.intervals import group_range
from omsdp.rational.loss import Group, Loss
from omsdp.search.arithmetic.enclosure import Enclosure, proportions, tightened

MAX_UNDECIDED = 4
"""The most members whose orders are tried one by one."""


@dataclass(frozen=True, eq=False)
class _Mix:
    """``constant + factors · rows``, for each box."""

    factors: Floats
    constant: Floats
    blame: Floats
    """(variables, boxes): how far this may be from what it bounds, by the widths that cause it."""


class Envelope:
    """The loss on a batch of boxes: its least value by intervals, and cuts below it.

    ``assumed`` has a row for each row of the loss's table. Members of a group with the places
    1, 2, … are taken to be in that order, largest first, and the cuts hold where they are.
    """

    def __init__(self, loss: Loss, leaves: Enclosure, assumed: Ints | None = None) -> None:
        self._loss, self._leaves = loss, leaves
        table = Enclosure.empty(loss.rows, *leaves.slopes.shape[1:])
        table[: len(loss.leaves)] = leaves
        self._sides: list[dict[int, _Side]] = []
        for group in loss.groups:
            found, nested = group_range(group, table.interval), group is not loss.groups[-1]
            places = None if assumed is None else assumed[group.members]
            sides = {sign: _Side(group, table, sign, places) for sign in (1, -1)[: 1 + nested]}
            self._sides.append(sides)
            if nested:
                table[[group.row]] = _between(group, sides, table, found)
        self.least: Floats = found.low

    def cut(self, which: Ints, y: Floats) -> tuple[Floats, Floats]:
        """For some boxes and a point in each, a minorant (constant, slopes) and its blame."""
        leaves = self._leaves.on(which)
        pulls, constant, blame = self._pull(which, self._loss.table(leaves.at(y.T)))
        centre, slopes, errors = _combine(pulls[: len(leaves.centre)], leaves)
        return np.vstack((centre + constant - errors.sum(axis=0), slopes)).T, (blame + errors).T

    def _pull(self, which: Ints, values: Floats) -> tuple[Floats, Floats, Floats]:
        """From the top down, put a mix of its rows in place of each group."""
        pulls, constant = np.zeros(values.shape), np.zeros(len(which))
        blame = np.zeros((self._leaves.slopes.shape[1], len(which)))
        pulls[-1] = 1.0
        for group, sides in zip(reversed(self._loss.groups), reversed(self._sides), strict=True):
            for sign, side in sides.items():
                part = np.maximum(sign * pulls[group.row], 0)
                if part.any():
                    mix = side.mix(values[group.members], which)
                    pulls[side.rows] += part * mix.factors
                    constant, blame = constant + part * mix.constant, blame + part * mix.blame
        return pulls, constant, blame

    def doubts(self) -> tuple[Floats, Bools]:
        """For each box, the most that one group's secants lose, and the rows that cause it."""
        count = len(self.least)
        pulls, _, _ = self._pull(np.arange(count), self._loss.table(self._leaves.centre))
        most, rows = np.zeros(count), np.zeros(pulls.shape, dtype=bool)
        for group, sides in zip(self._loss.groups, self._sides, strict=True):
            for sign, side in sides.items():
                lost = sign * pulls[group.row] * side.secant.blame.sum(axis=0)
                worse = np.flatnonzero(lost > most)
                most[worse], rows[:, worse] = lost[worse], False
                rows[np.ix_(group.members, worse)] = side.secant.undecided[:, worse]
        return most, rows

    def cases(self, boxes: Ints, rows: Bools) -> tuple[Ints, "Envelope"]:
        """Each of the boxes once for every order of its ``rows``, with that order assumed.

        A secant's error shrinks only in proportion to the width, which is too slow where the
        optimum lies along a curve on which several members tie.
        """
        owners, assumed = [], []
        for size in range(2, MAX_UNDECIDED + 1):
            chosen = boxes[rows[:, boxes].sum(axis=0) == size]
            places = np.cumsum(rows[:, chosen], axis=0) * rows[:, chosen]
            for order in itertools.permutations(range(1, size + 1)):
                owners.append(chosen)
                assumed.append(np.array((0, *order))[places])
        which = np.concatenate(owners)
        return which, Envelope(self._loss, self._leaves.on(which), np.hstack(assumed))


class _Side:
    """Mixes of a group's rows that lie below ``sign`` times the group."""

    def __init__(self, group: Group, table: Enclosure, sign: int, assumed: Ints | None) -> None:
        members = table[group.members]
        weights = sign * np.broadcast_to(group.weights_in(table.centre), members.centre.shape)
        rises = np.maximum(np.diff(weights, axis=0), 0)
        # The weights are convex − concave, where neither part ever rises.
        concave = np.cumsum(np.vstack((rises, 0 * weights[:1]))[::-1], axis=0)[::-1]
        self.convex = weights + concave
        self.sizes = members.interval.magnitude
        self.rounding = 4 * (len(weights) + 8) * EPSILON
        self.rows, self.secant = group.members, _Secant(members, rises, assumed)
        self.fixed = _Mix(-self.secant.factors, -self.secant.constant, self.secant.blame)
        if not isinstance(group.weights, Ordering):
            self._vary_weights(table[group.weights], members, sign)
            self.rows = np.concatenate((group.members, group.weights))

    def _vary_weights(self, weights: Enclosure, members: Enclosure, sign: int) -> None:
        """λg = λ₀g + g₀(λ − λ₀) + (λ − λ₀)(g − g₀) at each rank; the last is of second order."""
        low, high = (np.sort(end, axis=0)[::-1] for end in (members.low, members.high))
        middle, radius = (low + high) / 2, (high - low) / 2
        by_weights = (radius[:, None] * weights.deviations).sum(axis=0)
        size = np.maximum(-low, high) * (np.abs(weights.centre) + weights.deviations.sum(axis=1))
        lost = by_weights.sum(axis=0) + self.rounding * size.sum(axis=0)
        shares = proportions(members.deviations.sum(axis=0))
        self.fixed = _Mix(
            np.vstack((self.fixed.factors, sign * middle)),
            self.fixed.constant - sign * (middle * weights.centre).sum(axis=0) - lost,
            self.fixed.blame + (by_weights + lost * shares) / 2,
        )

    def mix(self, values: Floats, which: Ints | slice) -> _Mix:
        """The mix that is tightest where the members have these values."""
        shares = np.empty(values.shape)
        np.put_along_axis(shares, np.argsort(-values, axis=0), self.convex[:, which], axis=0)
        factors = self.fixed.factors[:, which].copy()
        factors[: len(shares)] += shares
        rounding = self.rounding * (np.abs(shares) * self.sizes[:, which]).sum(axis=0)
        return _Mix(factors, self.fixed.constant[which] - rounding, self.fixed.blame[:, which])


class _Secant:
    """``constant + factors · members``, which lies above Σ risesₖ · Sₖ.

    For any member p, Sₖ ≤ k·gₚ + Σ max(gᵢ − gₚ, 0), and each maximum lies below its secant.
    """

    def __init__(self, members: Enclosure, rises: Floats, assumed: Ints | None) -> None:
        self._members, self._assumed = members, assumed
        self._boxes = np.arange(members.centre.shape[1])
        self.factors, self.constant = np.zeros(members.centre.shape), np.zeros(len(self._boxes))
        self.blame = np.zeros(members.slopes.shape[1:])
        self.undecided = np.zeros(members.centre.shape, dtype=bool)
        if rises.any():
            order = self._order()
            for rank in np.flatnonzero(rises.any(axis=1)).tolist():
                self._add(rank + 1, order[rank], rises[rank])

    def _order(self) -> Ints:
        """By their centres, with the places of those whose order is assumed refilled in it."""
        order = np.argsort(-self._members.centre, axis=0)
        if self._assumed is not None:
            slots = np.take_along_axis(self._assumed, order, axis=0) > 0
            by_place = np.argsort(self._assumed, axis=0)
            placed = np.take_along_axis(self._assumed, by_place, axis=0) > 0
            order.T[slots.T] = by_place.T[placed.T]
        return order

    def _add(self, count: int, pivot: Ints, rise: Floats) -> None:
        members, own = self._members, (pivot, self._boxes)
        deviations = np.abs(members.slopes - members.slopes[pivot, :, self._boxes].T)
        deviations += members.errors + members.errors[pivot, :, self._boxes].T
        apart, reach = members.centre - members.centre[own], deviations.sum(axis=1)
        low = np.maximum(apart - reach, members.low - members.high[own])
        high = np.minimum(apart + reach, members.high - members.low[own])
        above, below = low >= 0, high <= 0
        if self._assumed is not None:
            known, earlier = (
                self._assumed * self._assumed[own] > 0,
                self._assumed < self._assumed[own],
            )
            above, below = np.where(known, earlier, above), np.where(known, ~earlier, below)
        below[own] = True
        slope = np.where(below, 0.0, np.where(above, 1.0, high / (high - low)))
        lift = np.where(above | below, 0.0, -slope * low)

        self.factors += rise * slope
        self.factors[own] += rise * (count - slope.sum(axis=0))
        sizes = members.interval.magnitude
        touched = (sizes * ~below).sum(axis=0) + len(sizes) * sizes[own]
        rounding = 8 * (len(sizes) + len(self.blame) + 8) * EPSILON * touched
        self.constant += rise * (lift.sum(axis=0) + rounding)
        self.blame += rise * np.einsum(
            "mb,mvb->vb", lift / np.where(lift > 0, reach, 1), deviations
        )
        self.undecided |= rise * lift > 0
        self.undecided[own] |= (rise * lift > 0).any(axis=0)


def _combine(factors: Floats, rows: Enclosure) -> tuple[Floats, Floats, Floats]:
    """The centre, slopes and errors of a weighted sum of rows, with its rounding."""
    errors = np.einsum("fb,fvb->vb", np.abs(factors), rows.errors)
    size = (np.abs(factors) * rows.interval.magnitude).sum(axis=0) + errors.sum(axis=0)
    errors += 2 * (len(factors) + 32) * EPSILON * size / len(errors)
    slopes = np.einsum("fb,fvb->vb", factors, rows.slopes)
    return (factors * rows.centre).sum(axis=0), slopes, errors


def _between(group: Group, sides: dict[int, _Side], table: Enclosure, known: Interval) -> Enclosure:
    """One affine enclosure of an inner group: halfway between a cut below it and one above."""
    cuts, blame = [], np.zeros(table.slopes.shape[1:])
    for sign, side in sides.items():
        mix = side.mix(table.centre[group.members], slice(None))
        centre, slopes, errors = _combine(mix.factors, table[side.rows])
        cuts.append((sign * (centre + mix.constant - errors.sum(axis=0)), sign * slopes))
        blame += mix.blame + errors
    (below, rising), (above, falling) = cuts
    errors = np.abs(rising - falling) / 2 + np.abs(above - below) / 2 * proportions(blame)
    ranges = Interval(known.low[None], known.high[None])
    return tightened((below + above)[None] / 2, (rising + falling)[None] / 2, errors[None], ranges)

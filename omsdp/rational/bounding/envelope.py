"""Affine underestimators of a nested ordered sum, on a batch of boxes.

With Sₖ the sum of the k largest members g, and ρₖ = max(λₖ₊₁ − λₖ, 0) the rises of the weights,

    Σ λₖ g₍ₖ₎  =  Σ cₖ g₍ₖ₎ − Σ ρₖ Sₖ,   where cₖ = λₖ + ρₖ + ρₖ₊₁ + … never rises.

The first sum is convex, and is bounded by a subgradient; each Sₖ by a secant. Both are exact on a
box that decides the order. docs/methods/rational.md derives every step.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from omsdp.algebra.interval import UNDERFLOW, Interval
from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.rational.bounding.intervals import group_range
from omsdp.rational.loss import Group, Loss
from omsdp.search.arithmetic.enclosure import Enclosure, proportions, tightened

MAX_UNDECIDED = 4
"""The most members whose orders are tried one by one."""


@dataclass(frozen=True, eq=False)
class _Estimator:
    """``constant + factors · rows``, for each box."""

    factors: Floats
    constant: Floats
    looseness: Floats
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
        self._sides: list[dict[int, _Underestimator]] = []
        for group in loss.groups:
            found, nested = group_range(group, table.interval), group is not loss.groups[-1]
            places = None if assumed is None else assumed[group.members]
            signs = (1, -1) if nested else (1,)
            sides = {sign: _Underestimator(group, table, sign, places) for sign in signs}
            self._sides.append(sides)
            if nested:
                table[[group.row]] = _enclose_group(group, sides, table, found)
        self.least: Floats = found.low

    def cut(self, which: Ints, y: Floats) -> tuple[Floats, Floats]:
        """For some boxes and a point in each, a minorant (constant, slopes) and its looseness.

        The loss is at least constant + factors · leaves, and that at least its affine part less
        its errors. The point only chooses the subgradient: the cut holds on the whole box.
        """
        leaves = self._leaves.on(which)
        factors, constant, looseness = self._substitute(which, self._loss.table(leaves.at(y.T)))
        centre, slopes, errors = _combine(factors[: len(leaves.centre)], leaves)
        return np.vstack((centre + constant - errors.sum(axis=0), slopes)).T, (looseness + errors).T

    def _substitute(self, which: Ints, values: Floats) -> tuple[Floats, Floats, Floats]:
        """From the top down, put an estimator in place of each group G, which has a factor a.

        a·G = |a| · (sign a)·G, which is at least |a| times an underestimator of (sign a)·G.
        """
        factors, constant = np.zeros(values.shape), np.zeros(len(which))
        looseness = np.zeros((self._leaves.slopes.shape[1], len(which)))
        factors[-1] = 1.0
        for group, sides in zip(reversed(self._loss.groups), reversed(self._sides), strict=True):
            for sign, side in sides.items():
                part = np.maximum(sign * factors[group.row], 0)
                if part.any():
                    estimator = side.at(values[group.members], which)
                    factors[side.rows] += part * estimator.factors
                    constant += part * estimator.constant
                    looseness += part * estimator.looseness
        return factors, constant, looseness

    def secant_errors(self) -> tuple[Floats, Bools]:
        """For each box, the most that one group's secants lose, and the rows that cause it."""
        count = len(self.least)
        factors, _, _ = self._substitute(np.arange(count), self._loss.table(self._leaves.centre))
        most, rows = np.zeros(count), np.zeros(factors.shape, dtype=bool)
        for group, sides in zip(self._loss.groups, self._sides, strict=True):
            for sign, side in sides.items():
                error = sign * factors[group.row] * side.secant.looseness.sum(axis=0)
                worse = np.flatnonzero(error > most)
                most[worse], rows[:, worse] = error[worse], False
                rows[np.ix_(group.members, worse)] = side.secant.undecided[:, worse]
        return most, rows

    def cases(self, boxes: Ints, rows: Bools) -> tuple[Ints, "Envelope"]:
        """Each of the boxes once for every order of its ``rows``, with that order assumed.

        Every point has one of these orders, so the least of their bounds holds on the box.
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


class _Underestimator:
    """Affine functions of a group's rows that lie below ``sign`` times the group."""

    def __init__(self, group: Group, table: Enclosure, sign: int, assumed: Ints | None) -> None:
        members = table[group.members]
        weights = sign * np.broadcast_to(group.weights_in(table.centre), members.centre.shape)
        rises = np.maximum(np.diff(weights, axis=0), 0)
        # λ = c − (ρₖ + ρₖ₊₁ + …), with λ at the box's centre if it varies.
        concave = np.cumsum(np.vstack((rises, 0 * weights[:1]))[::-1], axis=0)[::-1]
        self.convex = weights + concave
        self.sizes = members.interval.magnitude
        self.rounding = 4 * (len(weights) + 8) * EPSILON
        self.rows, self.secant = group.members, _Overestimator(members, rises, assumed)
        self.fixed = _Estimator(-self.secant.factors, -self.secant.constant, self.secant.looseness)
        if not isinstance(group.weights, Ordering):
            self._vary_weights(table[group.weights], members, sign)
            self.rows = np.concatenate((group.members, group.weights))

    def _vary_weights(self, weights: Enclosure, members: Enclosure, sign: int) -> None:
        """λg = λ₀g + g₀(λ − λ₀) + (λ − λ₀)(g − g₀) at each rank, with g₀ the middle of its range.

        The last term is at most that range's radius times λ's deviations, which is subtracted.
        """
        low, high = (np.sort(end, axis=0)[::-1] for end in (members.low, members.high))
        middle, radius = (low + high) / 2, (high - low) / 2
        by_weights = (radius[:, None] * weights.deviations).sum(axis=0)
        size = np.maximum(-low, high) * (np.abs(weights.centre) + weights.deviations.sum(axis=1))
        error = by_weights.sum(axis=0) + self.rounding * size.sum(axis=0)
        shares = proportions(members.deviations.sum(axis=0))
        self.fixed = _Estimator(
            np.vstack((self.fixed.factors, sign * middle)),
            self.fixed.constant - sign * (middle * weights.centre).sum(axis=0) - error,
            self.fixed.looseness + (by_weights + error * shares) / 2,
        )

    def at(self, values: Floats, which: Ints | slice) -> _Estimator:
        """The estimator that is tightest where the members have these values.

        As c never rises, Σ cₖ g₍ₖ₎ ≥ Σ cₖ g_π(k) for any order π (the rearrangement inequality).
        """
        subgradient = np.empty(values.shape)
        np.put_along_axis(subgradient, np.argsort(-values, axis=0), self.convex[:, which], axis=0)
        factors = self.fixed.factors[:, which].copy()
        factors[: len(subgradient)] += subgradient
        rounding = self.rounding * (np.abs(subgradient) * self.sizes[:, which]).sum(axis=0)
        constant = self.fixed.constant[which] - rounding
        return _Estimator(factors, constant, self.fixed.looseness[:, which])


class _Overestimator:
    """``constant + factors · members``, which lies above Σ ρₖ Sₖ.

    For any member p, Sₖ ≤ k·gₚ + Σ max(dᵢ, 0) with dᵢ = gᵢ − gₚ. On a range l < 0 < h, the
    convex max(d, 0) is at most its secant h(d − l) / (h − l). Otherwise it is d or 0.
    """

    def __init__(self, members: Enclosure, rises: Floats, assumed: Ints | None) -> None:
        self._members, self._assumed = members, assumed
        self._boxes = np.arange(members.centre.shape[1])
        self.factors, self.constant = np.zeros(members.centre.shape), np.zeros(len(self._boxes))
        self.looseness = np.zeros(members.slopes.shape[1:])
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
        difference, radius = members.centre - members.centre[own], deviations.sum(axis=1)
        low = np.maximum(difference - radius, members.low - members.high[own])
        high = np.minimum(difference + radius, members.high - members.low[own])
        above, below = low >= 0, high <= 0
        if self._assumed is not None:
            known, earlier = (
                self._assumed * self._assumed[own] > 0,
                self._assumed < self._assumed[own],
            )
            above, below = np.where(known, earlier, above), np.where(known, ~earlier, below)
        below[own] = True
        slope = np.where(below, 0.0, np.where(above, 1.0, high / (high - low)))
        intercept = np.where(above | below, 0.0, -slope * low)

        self.factors += rise * slope
        self.factors[own] += rise * (count - slope.sum(axis=0))
        sizes = members.interval.magnitude
        touched = (sizes * ~below).sum(axis=0) + len(sizes) * sizes[own]
        rounding = 8 * (len(sizes) + len(self.looseness) + 8) * EPSILON * touched
        self.constant += rise * (intercept.sum(axis=0) + rounding)
        relative = intercept / np.where(intercept > 0, radius, 1)
        self.looseness += rise * np.einsum("mb,mvb->vb", relative, deviations)
        self.undecided |= rise * intercept > 0
        self.undecided[own] |= (rise * intercept > 0).any(axis=0)


def _combine(factors: Floats, rows: Enclosure) -> tuple[Floats, Floats, Floats]:
    """A weighted sum of affine forms, whose error is Σ |factor| · error and its rounding."""
    errors = np.einsum("fb,fvb->vb", np.abs(factors), rows.errors)
    size = (np.abs(factors) * rows.interval.magnitude).sum(axis=0) + errors.sum(axis=0)
    errors += 2 * (len(factors) + 32) * EPSILON * size / len(errors) + UNDERFLOW
    slopes = np.einsum("fb,fvb->vb", factors, rows.slopes)
    return (factors * rows.centre).sum(axis=0), slopes, errors


def _enclose_group(
    group: Group, sides: dict[int, _Underestimator], table: Enclosure, known: Interval
) -> Enclosure:
    """An inner group lies between cuts L and U, so within (U − L) / 2 of their mean."""
    cuts, looseness = [], np.zeros(table.slopes.shape[1:])
    for sign, side in sides.items():
        estimator = side.at(table.centre[group.members], slice(None))
        centre, slopes, errors = _combine(estimator.factors, table[side.rows])
        cuts.append((sign * (centre + estimator.constant - errors.sum(axis=0)), sign * slopes))
        looseness += estimator.looseness + errors
    (below, rising), (above, falling) = cuts
    errors = np.abs(rising - falling) / 2 + np.abs(above - below) / 2 * proportions(looseness)
    ranges = Interval(known.low[None], known.high[None])
    return tightened((below + above)[None] / 2, (rising + falling)[None] / 2, errors[None], ranges)

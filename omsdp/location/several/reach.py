"""The sets of points that one facility can reach, found by dividing the domain into boxes."""

from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.location.several.boxes import Boxes, Lists, are_divisible, corners_of, split, within_rows
from omsdp.location.several.demand import ROUNDING, Demand, nearest
from omsdp.location.several.domain import Domain

MAX_BOXES, MAX_PAIRS = 30_000, 3_000_000
"""Of one step. Beyond either, the boxes that are left count as they are."""
MAX_STEPS = 200
FINEST = 1e-11
MAX_CLASHES = 6
RESTORED = 6
BATCH_ENTRIES = 4_000_000


class Reach(NamedTuple):
    sets: Bools
    """(sets, points). What any feasible place reaches lies within one of them."""
    sites: Floats
    """For each set, a place that reaches it within the wider radii, or nearly does."""


def find_reach(
    demand: Demand, domain: Domain, index: Ints, radii: Floats, wider: Floats, clock: Clock
) -> Reach:
    """For the points ``index`` with these ``radii``.

    A box is done when all that it may reach lies in a known set. The sets are what the boxes'
    middles reach within the ``wider`` radii, which lets boxes be done before they are tiny.
    """
    size, points = len(index), demand.points[index]
    between = demand.space.distances(points, index)
    # By the triangle inequality, no place reaches two points that are farther apart than this.
    clashes = between - 2 * demand.problem.distance_error(between) - _place_error(demand) > (
        radii[:, None] + radii
    ) * (1 + ROUNDING)
    is_in = domain.contains(points) & (
        np.clip(points, domain.box.lows, domain.box.highs) == points
    ).all(axis=1)
    known = _joined(
        Reach(np.zeros((0, size), bool), points[:0]), between[is_in] <= wider, points[is_in]
    )
    lows, highs = domain.box.lows[None], domain.box.highs[None]
    lists = Lists(np.array([0]), np.array([size]), np.arange(size))
    for step in range(MAX_STEPS):
        clock.check()
        owner, member = lists.pairs()
        middles = lows / 2 + highs / 2
        tangents = demand.space.tangents(Boxes(lows, highs, 0 * lows), owner, index[member])
        rows, empty = domain.rows(lows, highs)
        may = (nearest(tangents) <= radii[member]) & ~empty[owner]
        if rows.shape[1] and len(edge := np.flatnonzero(may & (tangents.far > radii[member]))):
            room = radii[member[edge]] + ROUNDING * tangents.far[edge] - tangents.constant[edge]
            corners = room[:, None] - (corners_of(lows.shape[1]) @ tangents.slopes[:, edge]).T
            may[edge] = within_rows(corners, rows[owner[edge]]).max(axis=1) >= 0
        possible, sure = np.zeros((2, len(lows), size), dtype=bool)
        possible[owner, member], sure[owner, member] = may, tangents.at <= wider[member]
        is_in = domain.contains(middles)
        known = _joined(known, sure[is_in], middles[is_in])

        first, kinds = _distinct(possible)
        is_new = ~_are_within(possible[first], known.sets, clashes)
        if len(outside := first[is_new & ~is_in[first]][:RESTORED]):
            places = domain.restored(middles[outside])
            known = _joined(known, demand.space.distances(places, index) <= wider, places)
        is_open = is_new[kinds]
        is_last = is_open.sum() > MAX_BOXES or possible[is_open].sum() > MAX_PAIRS
        is_left = is_open & (
            is_last | (step == MAX_STEPS - 1) | ~are_divisible(lows, highs, FINEST * domain.length)
        )
        if is_left.any():
            known = _joined(known, possible[is_left], middles[is_left])
        if not len(chosen := np.flatnonzero(is_open & ~is_left)):
            break
        lengths = np.bincount(owner[may], minlength=len(lows))
        lows, highs, parents = split(lows[chosen], highs[chosen])
        lists = Lists(np.cumsum(lengths) - lengths, np.cumsum(lengths), member[may]).of(
            chosen[parents]
        )
    return known


def _place_error(demand: Demand) -> float:
    """A point's place on the map stands for its degrees only to rounding."""
    return 1e-9 if demand.problem.is_geodesic else 0.0


def _distinct(sets: Bools) -> tuple[Ints, Ints]:
    """The first row of each kind, and each row's kind."""
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    _, first, kinds = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    return first, kinds


def _containers(sets: Bools, others: Bools) -> Ints:
    """How many of ``others`` each of the sets lies within."""
    outside, step = (~others).T.astype(np.float32), max(1, BATCH_ENTRIES // (1 + len(others)))
    parts = (sets[start : start + step].astype(np.float32) for start in range(0, len(sets), step))
    return np.concatenate(
        [np.zeros(0, int), *((part @ outside == 0).sum(axis=1) for part in parts)]
    )


def _joined(known: Reach, sets: Bools, sites: Floats) -> Reach:
    """With more sets, of which only the largest stay."""
    new = _distinct(sets)[0]
    new = new[_containers(sets[new], known.sets) == 0]
    new = new[_containers(sets[new], sets[new]) == 1]
    old = _containers(known.sets, sets[new]) == 0
    return Reach(np.vstack((known.sets[old], sets[new])), np.vstack((known.sites[old], sites[new])))


def _are_within(sets: Bools, known: Bools, clashes: Bools) -> Bools:
    """Whether each part of a set that has no clashing pair lies within a known set."""
    found = (_containers(sets, known) > 0) | ~sets.any(axis=1)
    owner = np.flatnonzero(~found)
    sets, found[:] = sets[owner], True
    weights = clashes.astype(np.float32)
    for _ in range(MAX_CLASHES + 1):
        counts = (sets.astype(np.float32) @ weights) * sets
        is_lost = ~counts.any(axis=1) | (counts.sum(axis=1) > 2 * MAX_CLASHES)
        found[owner[is_lost]] = False
        kept = found[owner]
        sets, owner, point = sets[kept], owner[kept], counts[kept].argmax(axis=1)
        if not len(sets):
            break
        without = sets & (np.arange(sets.shape[1]) != point[:, None])
        sets, owner = np.vstack((without, sets & ~clashes[point])), np.tile(owner, 2)
        is_out = _containers(sets, known) == 0
        sets, owner = sets[is_out], owner[is_out]
    found[owner] = False
    return found

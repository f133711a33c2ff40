"""Moves facilities to where they serve their points best, for objectives with kinks.

Each step solves a linear program on a box about each facility, with every loss replaced by its
tangents at the middle and the corners. The boxes then shrink. Nothing is proven here.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats, Ints
from omsdp.core.clock import Clock
from omsdp.location.several.boxes import Boxes, corners_of
from omsdp.location.several.demand import Demand
from omsdp.location.several.domain import Domain
from omsdp.search.highs import Ending, LinearProgram, Solver

SHRINK, SLOWLY = 0.35, 0.7
"""The boxes shrink slowly while a facility keeps moving to the same side of its own."""
MAX_STEPS = 45
FEW_POINTS = 60
"""Up to this many points each have their own tangents. More are summed by facility."""
NEAR_A_THRESHOLD, NEAR_A_FACILITY, MAX_THRESHOLDS = 60, 10, 12
PENALTY = 1e3


def polish(
    demand: Demand,
    domain: Domain,
    sites: Floats,
    clock: Clock,
    widths: tuple[float, float] = (0.3, 1e-8),
    each: bool = False,
) -> Floats:
    """The boxes go from the first of ``widths`` to the second, as shares of the longest distance.

    With ``each``, every facility lowers its own largest loss, in place of the objective.
    """
    owner, distances = demand.assign(sites)
    longest = float(distances.max(where=owner >= 0, initial=0.0))
    half, previous = widths[0] * longest, np.zeros(sites.shape)
    for _ in range(MAX_STEPS):
        if half <= widths[1] * longest or clock.stopped():
            break
        lows = np.clip(sites - half, domain.box.lows, domain.box.highs)
        highs = np.clip(sites + half, domain.box.lows, domain.box.highs)
        step = _best_step(demand, domain, Boxes(lows, highs, sites), half, each, clock)
        if step is None:
            half *= SHRINK
            continue
        sites = (lows + highs) / 2 + step * (highs - lows) / 2
        is_travelling = not each and (step * previous).max() > 0.99
        half, previous = half * (SLOWLY if is_travelling else SHRINK), step
    return domain.restored(sites)


@dataclass
class _Program:
    """Rows ``variables − slopes · y ≥ constant``, where y are the steps of the facilities."""

    dimension: int
    costs: list[Floats]
    lows: list[Floats]
    entries: list[tuple[Any, ...]] = field(default_factory=list)
    constants: list[Floats] = field(default_factory=list)

    def variables(self, costs: Any, low: float) -> Ints:
        first, costs = sum(map(len, self.costs)), np.atleast_1d(costs)
        self.costs.append(costs)
        self.lows.append(np.full(len(costs), low))
        return first + np.arange(len(costs))

    def above(self, planes: Floats, owner: Ints, *variables: Any) -> None:
        """``planes`` is (1 + coordinates, tangents, items); the others have an entry an item."""
        rows = sum(map(len, self.constants)) + np.arange(planes[0].size).reshape(planes[0].shape)
        self.constants.append(planes[0].ravel())
        steps = [(owner * self.dimension + axis, -part) for axis, part in enumerate(planes[1:])]
        for columns, values in [*steps, *((variable, 1.0) for variable in variables)]:
            self.entries.append(tuple(map(np.ravel, np.broadcast_arrays(values, rows, columns))))

    def solve(self, clock: Clock) -> Floats | None:
        values, rows, columns = map(np.concatenate, zip(*self.entries, strict=True))
        costs, lows, constants = map(np.concatenate, (self.costs, self.lows, self.constants))
        if not np.isfinite(values.sum() + constants.sum() + costs.sum()):
            return None
        highs = np.where(np.arange(len(costs)) < len(self.costs[0]), 1.0, np.inf)
        matrix = sparse.csr_array((values, (rows, columns)), (len(constants), len(costs)))
        program = LinearProgram(costs, matrix, constants, constants + np.inf, lows, highs)
        found = Solver(program, clock, presolve="off").run()
        return found.values if found.ending == Ending.OPTIMAL else None


def _best_step(
    demand: Demand, domain: Domain, around: Boxes, half: float, each: bool, clock: Clock
) -> Floats | None:
    """``around.touch`` has the sites themselves."""
    count, dimension = around.lows.shape
    owner = demand.assign(around.touch)[0]
    lengths, planes = _planes(demand, around, owner)
    is_new, owner, losses = owner >= 0, np.maximum(owner, 0), planes[0, 0].copy()
    unit = float(np.abs(planes[1:]).max()) or 1.0
    program = _Program(dimension, [np.zeros(count * dimension)], [-np.ones(count * dimension)])
    linear = np.zeros(len(demand)) if each else demand.shares(losses).copy()
    total = linear.sum() or 1.0
    for near, taken, weight in _thresholds(demand, losses, np.where(is_new, owner, -1), each):
        counts = np.ones(len(near)) if each else demand.counts[near]
        threshold = program.variables(weight * taken.sum() / total, -np.inf)
        part = planes[:, :, near]
        part[0] -= losses[near][taken > 0].min()
        excess = program.variables(weight * counts / total, 0.0)
        program.above(part / unit, owner[near], threshold, excess)
        linear[near] -= weight * taken

    planes[0] -= losses
    weighted, owners = planes * np.maximum(linear, 0) / (total * unit), owner
    if len(demand) > FEW_POINTS:
        owners = np.arange(count)
        sums = [np.bincount(owner, line, count) for line in weighted.reshape(-1, len(demand))]
        weighted = np.reshape(sums, (*weighted.shape[:2], count))
    program.above(weighted, owners, program.variables(np.ones(len(owners)), -np.inf))
    if demand.siting.max_distance is not None:
        lengths[0] -= demand.siting.max_distance[demand.rows]
        risk = np.where(is_new, lengths[0, 0] + dimension * half, -1.0)
        near = _largest_of_each(risk, np.where(risk > 0, owner, -1))
        excess = program.variables(np.full(len(near), PENALTY), 0.0)
        program.above(lengths[:, :, near] / half, owner[near], excess)
    if domain.region.is_constrained:
        rows = np.nan_to_num(domain.region.rows(around.lows, around.highs)[0])
        rows /= np.maximum(np.abs(rows[:, :, 1:]).sum(axis=2, keepdims=True), 1e-300)
        rows[:, :, 0] = np.clip(rows[:, :, 0], -2, 2)
        excess = program.variables(np.full(count, 10 * PENALTY), 0.0)
        program.above(-rows.T, np.arange(count), excess)
    values = program.solve(clock)
    return None if values is None else values[: count * dimension].reshape(count, dimension)


def _planes(demand: Demand, around: Boxes, owner: Ints) -> tuple[Floats, Floats]:
    """Tangents of each point's distance and of its loss: (1 + coordinates, tangents, points)."""
    (count, dimension), size = around.lows.shape, len(demand)
    touches = np.vstack((np.zeros(dimension), 0.7 * corners_of(dimension)))
    many = (len(touches), 1)
    boxes = Boxes(np.tile(around.lows, many), np.tile(around.highs, many), touches.repeat(count, 0))
    owners = np.maximum(owner, 0) + count * np.arange(len(touches))[:, None]
    found = demand.space.tangents(boxes, owners.ravel(), np.tile(np.arange(size), len(touches)))
    at = np.where(owner >= 0, found.at.reshape(-1, size), demand.to_existing)
    slopes = found.slopes.reshape(dimension, -1, size) * (owner >= 0)
    shift = -(slopes * touches.T[:, :, None]).sum(axis=0)
    changes = np.concatenate((shift[None], slopes))
    lengths, planes = changes, changes * demand.rates(at)
    lengths[0] += at
    planes[0] += demand.losses(at)
    return lengths, planes


def _thresholds(
    demand: Demand, losses: Floats, owner: Ints, each: bool
) -> list[tuple[Ints, Floats, float]]:
    """For sums of the largest losses: the points that may join or leave one, how many clients of
    each are in it now, and its weight."""
    if each:
        near = _largest_of_each(losses, owner)
        groups = np.split(near, np.flatnonzero(np.diff(owner[near])) + 1)
        return [(group, np.eye(len(group))[0], 1.0) for group in groups if len(group)]
    ranks, drops = demand.ordering.steps()
    kinks = np.flatnonzero((drops > 0) & (ranks < demand.ordering.size))
    order = np.argsort(-losses)
    before = np.cumsum(demand.counts[order]) - demand.counts[order]
    found = []
    for kink in kinks[np.argsort(-drops[kinks])][:MAX_THRESHOLDS]:
        taken = np.clip(ranks[kink] - before, 0, demand.counts[order])
        place = int(np.count_nonzero(taken))
        window = slice(max(0, place - NEAR_A_THRESHOLD // 2), place + NEAR_A_THRESHOLD // 2)
        found.append((order[window], taken[window], float(drops[kink])))
    return found


def _largest_of_each(values: Floats, owner: Ints) -> Ints:
    """The points with the largest values of each owner from 0, by owner and then largest first."""
    order = np.lexsort((-values, owner))
    ranks = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    return np.asarray(order[(ranks < NEAR_A_FACILITY) & (owner[order] >= 0)])

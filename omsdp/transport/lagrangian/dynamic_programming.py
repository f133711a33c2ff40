"""The subproblems of the Lagrangian decomposition, and the ascent; a solve runs them compiled.

A level l is one possible flow on one arc, with reduced cost cₗ. The subproblem of a node chooses a
level on each of its arcs so that they add up to its amount. Suppliers pay cₗ / 2 + μₗ for a level,
and the customers and the source cₗ / 2 − μₗ. A flow solves every subproblem, and the two payments
for each of its levels add up to cₗ. So for any multipliers μ,

    Σ reduced(flow) ≥ the dual value = the sum of the subproblems' minima.

Each minimum is found by dynamic programming, with a stage an arc and the running total as state.
"""

from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import Floats, Ints

AVERAGING = 0.97
"""The weight of the past in the volume algorithm's primal estimate."""
PATIENCE = 12
"""After so many steps without a gain, the step shrinks."""
FEW_LEVELS = 2
"""For each stage. With no more, it does not pay to look for levels to pass over."""
MARGIN = 1e-6


class Subproblems(NamedTuple):
    """The stages of all subproblems, end to end. An empty stage opens each subproblem."""

    amount: Ints
    """The flow of each level."""
    first: Ints
    last: Ints
    """A stage's arc has the levels from ``first`` up to but not including ``last``."""
    side: Ints
    """0 for a supplier, 1 for a customer or the source."""
    sign: Ints
    """−1 where the flow comes off the running total: a supplier's, on its arc from the source."""
    low: Ints
    high: Ints
    """The range of the running total after a stage."""
    origin: Ints
    """The place in a table that a stage's running total of 0 would have."""


def set_ceilings(
    subproblems: Subproblems, split_costs: Floats, chosen: Ints, ceilings: Floats
) -> None:
    """For each stage, a payment above which no level is in a cheapest solution.

    Let a known solution, ``chosen``, pay τ more than the sum of each stage's least payment. One
    with a level that is over τ above its stage's least is dearer. τ is a sum of terms that are not
    negative, so the margin covers its rounding many times over.
    """
    _, first, last, side, _, _, _, _ = subproblems
    end, above = first.size, 0.0
    for stage in range(first.size - 1, -1, -1):
        if first[stage] < last[stage]:
            least = np.inf
            for level in range(np.uint64(first[stage]), np.uint64(last[stage])):
                least = min(least, split_costs[side[stage], level])
            ceilings[stage] = least
            above += split_costs[side[stage], chosen[stage]] - least
        else:
            for other in range(stage + 1, end):
                ceilings[other] += above + MARGIN * (above + abs(ceilings[other]))
            end, above = stage, 0.0


def fill_forward(
    subproblems: Subproblems, split_costs: Floats, ceilings: Floats, table: Floats
) -> None:
    """The cheapest way to each running total, by levels that are not above the ceilings."""
    amount, first, last, side, sign, low, high, origin = subproblems
    for stage in range(first.size):
        here = origin[stage]
        start = 0.0 if first[stage] == last[stage] else np.inf
        for total in range(low[stage], high[stage] + 1):
            table[here + total] = start
        for level in range(first[stage], last[stage]):
            flow, cost = sign[stage] * amount[level], split_costs[side[stage], level]
            if cost > ceilings[stage]:
                continue
            least = max(low[stage], low[stage - 1] + flow)
            count = min(high[stage], high[stage - 1] + flow) + 1 - least
            # Unsigned places spare the check for negative ones, and let the loop be vectorised.
            target, source = np.uint64(here + least), np.uint64(origin[stage - 1] + least - flow)
            for step in range(np.uint64(max(count, 0))):
                table[target + step] = min(table[target + step], table[source + step] + cost)


def cheapest_total(subproblems: Subproblems, stage: int, table: Floats) -> int:
    """A subproblem's last state. On a coarse grid, its amount may be rounded either way."""
    low, high, origin = subproblems.low[stage], subproblems.high[stage], subproblems.origin[stage]
    cheapest = high
    for total in range(low, high):
        if table[origin + total] < table[origin + cheapest]:
            cheapest = total
    return cheapest


def backtrack(
    subproblems: Subproblems, split_costs: Floats, table: Floats, primal: Floats, chosen: Ints
) -> float:
    """Average the subproblems' solutions into ``primal``. Returns the dual value."""
    amount, first, last, side, sign, low, high, origin = subproblems
    cost, total = 0.0, -1
    for stage in range(first.size - 1, -1, -1):
        if total < 0:
            total = cheapest_total(subproblems, stage, table)
            cost += table[origin[stage] + total]
            if cost == np.inf:
                break
        if first[stage] == last[stage]:
            total = -1
        for level in range(first[stage], last[stage]):
            before = total - sign[stage] * amount[level]
            if low[stage - 1] <= before <= high[stage - 1] and (
                table[origin[stage - 1] + before] + split_costs[side[stage], level]
                <= table[origin[stage] + total]
            ):
                primal[side[stage], level] += 1 - AVERAGING
                total, chosen[stage] = before, level
                break
    return cost


def ascend(
    subproblems: Subproblems,
    costs: Floats,
    multipliers: Floats,
    primal: Floats,
    table: Floats,
    target: float,
    enough: float,
    step_size: float,
    steps: int,
) -> tuple[float, float]:
    """Barahona and Anbil's volume algorithm: a subgradient method with averaged directions.

    A subgradient is the suppliers' solution less the customers'. ``multipliers`` and ``primal`` are
    updated in place, by Polyak's step towards ``target``, until the bound is ``enough``. Returns
    the bound, and the step size to go on with.
    """
    split_costs, stages = np.empty((2, costs.size)), subproblems.first.size
    ceilings, chosen = np.full(stages, np.inf), np.zeros(stages, dtype=np.int64)
    bound, length, failures = -np.inf, 0.0, 0
    for step in range(steps):
        for level in range(costs.size):
            shift = multipliers[level] + length * (primal[0, level] - primal[1, level])
            split_costs[0, level] = costs[level] / 2 + shift
            split_costs[1, level] = costs[level] / 2 - shift
            primal[0, level] *= AVERAGING
            primal[1, level] *= AVERAGING
        if step and costs.size > FEW_LEVELS * stages:
            set_ceilings(subproblems, split_costs, chosen, ceilings)
        fill_forward(subproblems, split_costs, ceilings, table)
        value = backtrack(subproblems, split_costs, table, primal, chosen)
        if value > bound:
            bound, step_size, failures = value, min(1.1 * step_size, 2.0), 0
            for level in range(costs.size):
                multipliers[level] = split_costs[0, level] - costs[level] / 2
        elif (failures := failures + 1) == PATIENCE:
            step_size, failures = 0.66 * step_size, 0
        squared_norm = 0.0
        for level in range(costs.size):
            squared_norm += (primal[0, level] - primal[1, level]) ** 2
        if bound >= enough or squared_norm < 1e-9:
            break
        length = step_size * (target - bound) / squared_norm
    return bound, step_size


def penalties(subproblems: Subproblems, split_costs: Floats, table: Floats) -> Floats:
    """By how much the dual value would rise if each level had to be used.

    In each of the level's two subproblems, that is the cheapest path through it less the minimum.
    """
    amount, first, last, side, sign, low, high, origin = subproblems
    fill_forward(subproblems, split_costs, np.full(first.size, np.inf), table)
    cost_to_go = np.full(table.size, np.inf)
    rises = np.zeros(amount.size)
    for stage in range(first.size - 1, 0, -1):
        here, before = origin[stage], origin[stage - 1]
        if stage + 1 == first.size or first[stage + 1] == last[stage + 1]:
            cost = table[here + cheapest_total(subproblems, stage, table)]
            for total in range(low[stage], high[stage] + 1):
                cost_to_go[here + total] = -cost
        for level in range(first[stage], last[stage]):
            flow, rise = sign[stage] * amount[level], np.inf
            least = max(low[stage - 1], low[stage] - flow)
            most = min(high[stage - 1], high[stage] - flow)
            for total in range(least, most + 1):
                rest = split_costs[side[stage], level] + cost_to_go[here + total + flow]
                cost_to_go[before + total] = min(cost_to_go[before + total], rest)
                rise = min(rise, table[before + total] + rest)
            rises[level] += rise
    return rises


HELPERS = (set_ceilings, fill_forward, cheapest_total, backtrack)

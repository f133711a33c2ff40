"""The loops of the Lagrangian bound on whole flows; they are only ever run compiled.

A level is one possible flow on one arc. A line is one supplier or one customer, who picks a level
on each of its arcs so that they add up to its amount: a shortest path over the running total.
Each level's cost is shared between its two lines, and a multiplier shifts the shares. Whatever the
multipliers, the sum of the lines' cheapest picks is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import Floats, Ints

MEMORY = 0.97
"""The weight of the past in the volume algorithm's average of the picks."""
PATIENCE = 12
"""After so many steps without a gain, the step shrinks."""


class Lines(NamedTuple):
    """The arcs of every line in a row of slots. An empty slot opens each line."""

    amount: Ints
    """The flow of each level."""
    first: Ints
    last: Ints
    """A slot's arc has the levels from ``first`` up to but not including ``last``."""
    side: Ints
    """0 in a supplier's line, 1 in a customer's."""
    low: Ints
    high: Ints
    """The range of the line's running total after a slot."""
    origin: Ints
    """The place in a table that a slot's running total of 0 would have."""


def fill_forward(lines: Lines, shares: Floats, table: Floats) -> None:
    """The cheapest way to each running total."""
    amount, first, last, side, low, high, origin = lines
    for slot in range(first.size):
        here = origin[slot]
        start = 0.0 if first[slot] == last[slot] else np.inf
        for total in range(low[slot], high[slot] + 1):
            table[here + total] = start
        for level in range(first[slot], last[slot]):
            flow, share = amount[level], shares[side[slot], level]
            least = max(low[slot], low[slot - 1] + flow)
            count = min(high[slot], high[slot - 1] + flow) + 1 - least
            # Unsigned places spare the check for negative ones, and let the loop be vectorised.
            target, source = np.uint64(here + least), np.uint64(origin[slot - 1] + least - flow)
            for step in range(np.uint64(max(count, 0))):
                table[target + step] = min(table[target + step], table[source + step] + share)


def cheapest_total(lines: Lines, slot: int, table: Floats) -> int:
    """How a line ends. On a coarse grid, its amount may be rounded either way."""
    low, high, origin = lines.low[slot], lines.high[slot], lines.origin[slot]
    return low if table[origin + low] < table[origin + high] else high


def trace_picks(lines: Lines, shares: Floats, table: Floats, picks: Floats) -> float:
    """Add each line's cheapest picks to ``picks``, weighted as the newest. Returns their cost."""
    amount, first, last, side, low, high, origin = lines
    cost, total = 0.0, -1
    for slot in range(first.size - 1, -1, -1):
        if total < 0:
            total = cheapest_total(lines, slot, table)
            cost += table[origin[slot] + total]
            if cost == np.inf:
                break
        if first[slot] == last[slot]:
            total = -1
        for level in range(first[slot], last[slot]):
            before = total - amount[level]
            if low[slot - 1] <= before <= high[slot - 1] and (
                table[origin[slot - 1] + before] + shares[side[slot], level]
                <= table[origin[slot] + total]
            ):
                picks[side[slot], level] += 1 - MEMORY
                total = before
                break
    return cost


def ascend(
    lines: Lines,
    costs: Floats,
    multipliers: Floats,
    picks: Floats,
    table: Floats,
    target: float,
    enough: float,
    pace: float,
    steps: int,
) -> tuple[float, float]:
    """Barahona and Anbil's volume algorithm: step along the average disagreement of the sides.

    It improves ``multipliers`` and the averages ``picks`` in place, aiming at ``target``, until the
    bound is ``enough``. Returns the bound, and the pace to go on with.
    """
    shares = np.empty((2, costs.size))
    bound, length, failures = -np.inf, 0.0, 0
    for _ in range(steps):
        for level in range(costs.size):
            shift = multipliers[level] + length * (picks[0, level] - picks[1, level])
            shares[0, level], shares[1, level] = costs[level] / 2 + shift, costs[level] / 2 - shift
            picks[0, level] *= MEMORY
            picks[1, level] *= MEMORY
        fill_forward(lines, shares, table)
        value = trace_picks(lines, shares, table, picks)
        if value > bound:
            bound, pace, failures = value, min(1.1 * pace, 2.0), 0
            for level in range(costs.size):
                multipliers[level] = shares[0, level] - costs[level] / 2
        elif (failures := failures + 1) == PATIENCE:
            pace, failures = 0.66 * pace, 0
        disagreement = 0.0
        for level in range(costs.size):
            disagreement += (picks[0, level] - picks[1, level]) ** 2
        if bound >= enough or disagreement < 1e-9:
            break
        length = pace * (target - bound) / disagreement
    return bound, pace


def penalties(lines: Lines, shares: Floats, table: Floats) -> Floats:
    """By how much the bound would rise if each level had to be picked."""
    amount, first, last, side, low, high, origin = lines
    fill_forward(lines, shares, table)
    onward = np.full(table.size, np.inf)
    rises = np.zeros(amount.size)
    for slot in range(first.size - 1, 0, -1):
        here, before = origin[slot], origin[slot - 1]
        if slot + 1 == first.size or first[slot + 1] == last[slot + 1]:
            cost = table[here + cheapest_total(lines, slot, table)]
            onward[here + low[slot]] = onward[here + high[slot]] = -cost
        for level in range(first[slot], last[slot]):
            flow, rise = amount[level], np.inf
            least, most = (
                max(low[slot - 1], low[slot] - flow),
                min(high[slot - 1], high[slot] - flow),
            )
            for total in range(least, most + 1):
                rest = shares[side[slot], level] + onward[here + total + flow]
                onward[before + total] = min(onward[before + total], rest)
                rise = min(rise, table[before + total] + rest)
            rises[level] += rise
    return rises


HELPERS = (fill_forward, cheapest_total, trace_picks)

"""The nodes of the Lagrangian branch and bound: sets of flow levels."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.transport.lagrangian.dynamic_programming import Subproblems
from omsdp.transport.linearized.levels import levels_within, runs
from omsdp.transport.linearized.secants import Prices
from omsdp.transport.network import Network
from omsdp.transport.problem import ROUNDING
from omsdp.transport.trees import Fork, Round

MAX_LEVELS = 600_000
MAX_WORK, MAX_GRID_WORK = 50_000_000, 800_000_000
"""Additions in one pass over all the subproblems: at each node of a search, and on a grid."""
MAX_BUDGETS = 1_000
"""A level on a grid costs at most so many budgets, or barred lanes would swamp the allowance."""


@dataclass(frozen=True, eq=False)
class Node:
    """The levels that are still allowed, sorted by arc and flow. An arc without any is empty."""

    arcs: Ints
    flows: Ints
    """In multiples of ``spacing``."""
    costs: Floats
    multipliers: Floats
    primal: Floats
    """The primal estimate: how often the supplier and the customer have lately chosen a level."""
    spacing: float
    bound: float
    step_size: float = 0.1
    """The volume algorithm's step, as a fraction of Polyak's step to its target."""
    dropped: float = math.inf
    """The least bound of the flows that were dropped on the way to this node."""
    events: list[Any] | None = None
    """For a certificate: what has been done since the last fork."""

    @property
    def least(self) -> float:
        """The bound on the node's flows and the dropped ones together."""
        return min(self.bound, self.dropped)

    def allowance(self, network: Network) -> float:
        """For the rounding in the dual value, with or without a penalty.

        Rounded addition is monotone, so a computed minimum is at most the computed sum along any
        flow. A flow's payments have sizes of at most Σ max(|c| + 2|μ|) over the arcs, and each goes
        through fewer additions than twice the number of amounts. A penalty takes two more such
        sums.
        """
        sizes = abs(self.costs) + 2 * abs(self.multipliers)
        total = float(np.maximum.reduceat(sizes, self.starts()[:-1]).sum())
        return 4 * (network.amounts.size + 4) * EPSILON * total

    def only(self, kept: Bools) -> "Node":
        return replace(
            self,
            arcs=self.arcs[kept],
            flows=self.flows[kept],
            costs=self.costs[kept],
            multipliers=self.multipliers[kept],
            primal=self.primal.compress(kept, axis=1),
        )

    def round(self, kept: Bools | None = None) -> Round:
        return Round(self.arcs, self.flows, self.costs, self.multipliers, kept)

    def amounts(self) -> Floats:
        """The flows in the network's units."""
        return self.flows.astype(np.float64) * self.spacing

    def starts(self) -> Ints:
        """Where the levels of each arc begin, and then where the last end."""
        return np.flatnonzero(np.diff(self.arcs, prepend=-1, append=-1))

    def arc_sums(self, values: Floats | Bools) -> Floats:
        """For each level, the sum of the values over its arc."""
        starts = self.starts()
        return np.repeat(np.add.reduceat(values, starts[:-1]), np.diff(starts))

    def probabilities(self) -> Floats:
        """The primal estimate, as a distribution over the levels of each arc."""
        weights = self.primal.sum(axis=0) + 1e-9
        return weights / self.arc_sums(weights)


def whole_root(network: Network, prices: Prices, budget: float) -> Node | None:
    """The levels of every whole flow within the budget; None if they are too much work."""
    levels = levels_within(network, prices, budget, MAX_LEVELS)
    if levels is None:
        return None
    costs = prices.reduced.at(levels.arcs)(levels.flows)
    if _work(network, levels.arcs) > MAX_WORK:
        return None
    return _root(prices, levels.arcs, levels.flows, costs, 1.0)


def grid_root(network: Network, prices: Prices, spacing: float, budget: float) -> Node | None:
    """Levels on a grid that the amounts need not lie on; None if they are too much work.

    Any flow is an average of flows on the grid in which each arc and each amount is rounded up or
    down. A concave cost is above its average on those, so one of them is no dearer than the flow,
    and a bound on the grid is a bound on the problem. See docs/methods/transport.md.
    """
    digits, exponent = math.frexp(spacing)
    spacing = math.ldexp(float(np.float32(digits)), exponent)  # so its multiples are exact
    firsts = np.floor(network.least / spacing)
    counts = np.ceil(network.most / spacing) - firsts + 1
    if counts.sum() > MAX_LEVELS:
        return None
    arcs = np.repeat(np.arange(counts.size), counts.astype(np.int64))
    if _work(network, arcs) > MAX_GRID_WORK * spacing:
        return None
    steps, reduced = runs(firsts, counts.astype(np.int64)), prices.reduced.at(arcs)
    least, most = network.least[arcs], network.most[arcs]
    costs = reduced(np.clip(steps * spacing, least, most))
    # Each end of the arc's range lies within a step, whose ends must average to no more.
    costs = np.where((steps + 1) * spacing > most, np.minimum(costs, reduced(most)), costs)
    costs = np.where((steps - 1) * spacing < least, np.minimum(costs, reduced(least)), costs)
    costs = np.minimum(costs, prices.minima[arcs] + MAX_BUDGETS * budget)
    return _root(prices, arcs, steps, costs, spacing)


def _work(network: Network, arcs: Ints) -> float:
    """For levels on these arcs, the running totals that each is added to."""
    spare = network.most[network.lanes.stop :].sum() - network.total
    widths = np.concatenate([network.supply, network.demand, [min(spare, network.total)]])
    on_lanes = arcs[arcs < network.lanes.stop]
    return float(widths[network.partners[arcs]].sum() + widths[network.tails[on_lanes]].sum())


def _root(prices: Prices, arcs: Ints, flows: Floats, costs: Floats, spacing: float) -> Node:
    multipliers, primal = np.zeros(arcs.size), np.zeros((2, arcs.size))
    return Node(arcs, flows.astype(np.int64), costs, multipliers, primal, spacing, prices.bound)


def subproblems_of(node: Node, network: Network) -> Subproblems | None:
    """The subproblems of a node; None if one of them cannot reach its amount."""
    amounts, starts = abs(network.amounts), node.starts()
    slack = 0.0 if network.whole else ROUNDING * amounts
    down = np.floor((amounts - slack) / node.spacing).astype(np.int64)
    up = np.ceil((amounts + slack) / node.spacing).astype(np.int64)
    arcs = node.arcs[starts[:-1]]
    owners = np.concatenate(
        [np.arange(amounts.size), network.suppliers[arcs], network.partners[arcs]]
    )
    order = np.argsort(owners, kind="stable")
    owners, opening = owners[order], np.zeros(amounts.size, dtype=np.int64)

    def by_stage(values: Ints | Bools) -> Ints:
        return np.concatenate([opening, values, values], dtype=np.int64)[order]

    def so_far_and_to_come(values: Ints) -> tuple[Ints, Ints]:
        sums = np.bincount(owners, values).astype(np.int64)
        to_come = np.cumsum(sums)[owners] - np.cumsum(values)
        return sums[owners] - to_come, to_come

    side = (owners >= network.shape[0]).astype(np.int64)
    sign = 1 - 2 * (1 - side) * by_stage(arcs >= network.lanes.stop)
    ends = sign * by_stage(node.flows[starts[:-1]]), sign * by_stage(node.flows[starts[1:] - 1])
    least, least_to_come = so_far_and_to_come(np.minimum(*ends))
    most, most_to_come = so_far_and_to_come(np.maximum(*ends))
    low = np.maximum(least, down[owners] - most_to_come)
    high = np.minimum(most, up[owners] - least_to_come)
    if (low > high).any():
        return None
    origin = np.cumsum(high - low + 1) - 1 - high
    first, last = by_stage(starts[:-1]), by_stage(starts[1:])
    return Subproblems(node.flows, first, last, side, sign, low, high, origin)


def branch(node: Node, network: Network) -> list[Node]:
    """Part one arc's levels into lower and higher ones. The likelier part comes last."""
    starts, probabilities = node.starts(), node.probabilities()
    if starts.size - 1 == node.arcs.size:
        return []
    costs = network.costs.at(node.arcs)(node.amounts())
    # The covariance of the cost with being at or below a level; each arc's sum returns to 0.
    scores = abs(np.cumsum(probabilities * (costs - node.arc_sums(probabilities * costs))))
    scores[starts[1:] - 1] = -1.0
    level = int(np.argmax(scores))
    others, lower = node.arcs != node.arcs[level], node.flows <= node.flows[level]
    parts = [node.only(others | lower), node.only(others | ~lower)]
    if node.events is not None:
        node.events.append(fork := Fork(int(node.arcs[level]), int(node.flows[level]), [], []))
        parts = [replace(parts[0], events=fork.lower), replace(parts[1], events=fork.upper)]
    below, above = (probabilities[part & ~others].sum() for part in (lower, ~lower))
    return parts if below <= above else parts[::-1]

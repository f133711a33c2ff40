"""A MILP over flow levels: the whole flows on each arc that reduced-cost fixing leaves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.evidence import UNCHECKED
from omsdp.search.highs import Ending, LinearProgram, Solver
from omsdp.transport.incumbent import NetworkIncumbent
from omsdp.transport.linearized.secants import Prices
from omsdp.transport.local_search.vertices import nearest_vertex
from omsdp.transport.network import Network

MAX_FLOW = 10_000
"""Beside much larger coefficients, one unit is lost in HiGHS's tolerances."""
MIP_TOLERANCE = 1e-7
"""HiGHS's own, on costs from 0 to 1. It is taken off the bound that HiGHS gives."""
SPARE_LEVELS, LEVELS_AN_AMOUNT = 500, 6
"""With more levels than these allow, Lagrangian decomposition is the faster."""
MAX_ROUNDS = 60
GROWTH = 3.0
"""Of the budget after a round that ends, and of the time after one that does not."""
FIRST_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class Levels:
    """Whole flows, sorted by arc and then by flow. An arc that is not listed stays empty."""

    arcs: Ints
    flows: Floats


def levels_within(network: Network, prices: Prices, budget: float, limit: int) -> Levels | None:
    """The levels whose reduced cost is within ``budget`` of their arc's least; None past ``limit``.

    A flow that uses any other costs more than ``prices.bound + budget``. A concave function is
    above a value on one range, so an arc keeps a run of levels at each of its ends.
    """
    least, most = network.least, network.most
    # The budget is a rounded difference, and this sum is rounded too.
    top = prices.minima + budget + 2 * EPSILON * (abs(prices.minima) + abs(budget))
    first = np.maximum(least, 1.0)
    arcs = np.flatnonzero((prices.reduced(first) <= top) | (prices.reduced(most) <= top))
    costs = prices.reduced.at(arcs)
    least, most, top = (values[arcs] for values in (least, most, top))

    peak = _last_where(lambda flow: costs(flow) > costs(np.maximum(flow - 1, 0)), least, most)
    first_end = _last_where(lambda flow: costs(flow) <= top, least - 1, peak)
    last_start = 1 + _last_where(lambda flow: costs(flow) > top, peak, most)
    # Rounding can mislead the bisections, so a run goes only if both its ends are above the top.
    ends = (np.minimum(first_end + 1, most), last_start - 1)
    first_end = np.where(np.minimum(*map(costs, ends)) > top, first_end, last_start - 1)
    starts = np.column_stack([least, last_start]).ravel()
    counts = np.column_stack([first_end - least, most - last_start]).ravel().astype(np.int64) + 1
    if counts.sum() > limit:
        return None
    return Levels(np.repeat(np.repeat(arcs, 2), counts), runs(starts, counts))


def runs(starts: Floats, counts: Ints) -> Floats:
    """For each start, so many consecutive whole numbers."""
    return np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)


def _last_where(holds: Callable[[Floats], Bools], before: Floats, last: Floats) -> Floats:
    """By bisection, the end of the run of whole numbers after ``before`` for which it holds."""
    while (before < last).any():
        middle = np.minimum((before + last + 1) // 2, last)
        still = holds(np.maximum(middle, 0)) | (before == last)
        before, last = np.where(still, middle, before), np.where(still, last, middle - 1)
    return before


def search_levels(incumbent: NetworkIncumbent, prices: Prices) -> Iterator[None]:
    """Solve a MILP with a binary a level, for a growing budget, while the levels are few.

    With many customers a supplier the secant bound is often the optimum. The first round then has
    only to fit whole customers to suppliers at no reduced cost, and HiGHS is good at that.
    """
    network = incumbent.network
    limit = SPARE_LEVELS + LEVELS_AN_AMOUNT * network.amounts.size
    budget, seconds = 1e-9 * incumbent.problem.scale, FIRST_SECONDS
    for _ in range(MAX_ROUNDS):
        gap = incumbent.cutoff - prices.bound
        budget = min(budget, gap)
        levels = levels_within(network, prices, budget, limit)
        if levels is None or (levels.flows - network.least[levels.arcs]).max() > MAX_FLOW:
            return
        ending = _solve_levels(incumbent, prices, levels, budget, seconds)
        yield
        if incumbent.unproven >= incumbent.cutoff:
            return
        if ending == Ending.STOPPED:
            seconds *= GROWTH
        elif budget == gap or ending == Ending.FAILED:
            return
        else:
            budget = max(GROWTH * budget, gap / 100)


def _solve_levels(
    incumbent: NetworkIncumbent, prices: Prices, levels: Levels, budget: float, seconds: float
) -> Ending:
    """Prove cost ≥ ``prices.bound`` + min(the MILP's bound, budget).

    Some optimal flow is whole. If it uses only these levels, the MILP's objective is its cost above
    ``prices.bound``. If it uses another, that level alone adds more than the budget.
    """
    network, unit = incumbent.network, incumbent.upper - prices.bound
    # Flows somewhat over the budget prove nothing, but they may still be the best so far.
    ceiling = min(incumbent.cutoff - prices.bound, GROWTH * budget)
    ceiling = max(ceiling / unit, 1e-6)
    program = _program(network, prices, levels, unit)
    solution = Solver(
        program,
        incumbent.clock.within(seconds),
        objective_bound=ceiling,
        mip_abs_gap=(incumbent.upper - incumbent.cutoff) / unit,
        mip_feasibility_tolerance=MIP_TOLERANCE,
    ).run()
    claimed = ceiling if solution.ending == Ending.INFEASIBLE else solution.bound
    proven = min(unit * (min(claimed, ceiling) - MIP_TOLERANCE), budget)
    if solution.values is not None:
        flow = network.summed(levels.arcs, levels.flows * np.rint(solution.values))
        incumbent.offer(nearest_vertex(network, flow))
        if claimed > program.cost @ solution.values + MIP_TOLERANCE:
            proven = unit * claimed  # HiGHS's own flow refutes this, which the judge must see
    if incumbent.run.certifying:
        incumbent.unproven = max(incumbent.unproven, prices.bound + proven)
    else:
        incumbent.prove_from(prices.bound + proven, "flow levels", UNCHECKED)
    return solution.ending


def _program(network: Network, prices: Prices, levels: Levels, unit: float) -> LinearProgram:
    """Pick one level an arc, at its reduced cost above the arc's least, counted in ``unit``."""
    arcs, count = levels.arcs, levels.arcs.size
    extra = prices.reduced.at(arcs)(levels.flows) - prices.minima[arcs]
    _, choice = np.unique(arcs, return_inverse=True)
    one_each = sparse.csr_array((np.ones(count), (choice, np.arange(count))))
    # Each arc has one level, so its least flow can go to the right-hand side.
    nodes, listed, above = network.amounts.size, np.unique(arcs), levels.flows - network.least[arcs]
    places = np.append(network.heads[arcs], network.tails[arcs]), np.tile(np.arange(count), 2)
    balance = sparse.csr_array((np.append(above, -above), places), (nodes, count))
    balance.eliminate_zeros()
    ends, least = (network.heads[listed], network.tails[listed]), network.least[listed]
    rest = network.amounts - np.bincount(ends[0], least, nodes) + np.bincount(ends[1], least, nodes)
    matrix = sparse.vstack([balance[:-1], one_each], format="csr")  # the source's row is implied
    totals = np.append(rest[:-1], np.ones(one_each.shape[0]))
    cost = np.where(extra > 1e-12 * unit, extra / unit, 0.0)
    ones = np.ones(count)
    return LinearProgram(cost, matrix, totals, totals, 0 * ones, ones, ones.astype(np.bool_))

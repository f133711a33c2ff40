"""``--method auto``: the secant bound, then searches that take turns until flow and bound meet."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from omsdp.core.arrays import Ints
from omsdp.core.errors import TooLargeError
from omsdp.core.evidence import checked
from omsdp.core.options import Options, format_bytes
from omsdp.core.run import Run
from omsdp.search.schedule import Task, take_turns
from omsdp.transport.flows import describe_flow, open_network
from omsdp.transport.incumbent import NetworkIncumbent
from omsdp.transport.lagrangian.decomposition import (
    MANY_LEVELS,
    PHASE,
    bound_on_grids,
    search_lagrangian,
)
from omsdp.transport.lagrangian.nodes import whole_root
from omsdp.transport.linearized.levels import search_levels
from omsdp.transport.linearized.secants import Prices, solve_secants
from omsdp.transport.local_search.slope_scaling import scale_slopes
from omsdp.transport.local_search.vertices import anneal, descend, nearest_vertex
from omsdp.transport.network import Network
from omsdp.transport.problem import TransportProblem
from omsdp.transport.spatial.search import search_spatial
from omsdp.transport.trees import Tree

HEAD_START = 0.7
"""Seconds for HiGHS alone, and then for the first long search, before the others join in."""
BYTES_AN_ARC = 800
FEW_LEVELS = 30
"""An arc, on average."""
FEW_ARCS = 48
"""Up to here, the spatial search often ends before it needs numba."""
TINY_ARCS = 12
"""Up to here it is as quick as HiGHS, whose bound cannot be checked."""
MANY_ARCS = 1_000
"""With a cost that is not linear."""
LATE = 10.0
"""Seconds that a search which is unlikely to help has to wait."""
CHECKED_SHARE = 0.01
"""Beside the decomposition, since a box takes far longer to check than to solve."""
COOLING = 8.0
FIRST_DESCENT = 1_000
"""Arcs for the local search that runs as plain Python."""
FIRST_TRIALS, MAX_TRIALS = 20_000, 8_000_000


def solve_to_optimality(problem: TransportProblem, run: Run) -> None:
    unused = sorted(run.options.given().keys() & {"order", "formulation", "backend"})
    if unused and run.options.method != "moment":  # whose certificate may fall back on this
        run.note(f"The method auto solves no relaxation, so it ignores {' and '.join(unused)}.")
    _check_memory(problem, run.options)
    run.method = "branch-and-bound"
    network = open_network(problem, run)
    try:
        if network is not None:
            _search(NetworkIncumbent(problem, network, run))
    finally:
        describe_flow(problem, run)


def describe_search(problem: TransportProblem, network: Network) -> str:
    unit = f"in units of {network.unit:.15g}" if network.whole else "with no common unit"
    arcs = problem.rows.size
    return f"auto: the LP on secants, then branch and bound, on {arcs:,} arcs {unit}"


def _check_memory(problem: TransportProblem, options: Options) -> None:
    needed, limit = BYTES_AN_ARC * problem.rows.size, options.memory_bytes()
    if needed > limit:
        raise TooLargeError(
            f"{problem.rows.size:,} arcs need about {format_bytes(needed)}, "
            f"which is over the memory limit of {format_bytes(limit)}"
        )


def _search(incumbent: NetworkIncumbent) -> None:
    network, clock = incumbent.network, incumbent.clock
    incumbent.run.backend = "highs"
    with clock.phase("secants"):
        clock.report("solving the LP on secants")
        prices = solve_secants(network, clock)
        incumbent.offer(nearest_vertex(network, prices.flow))
        incumbent.prove_from(prices.bound, "secants", checked())
        incumbent.keep_tree(Tree(prices.bound, prices, []))
    levels = Task("flow levels", search_levels(incumbent, prices), 0.2)
    quick = [levels] if network.whole and network.origins.size > TINY_ARCS else []
    take_turns(incumbent, quick, HEAD_START)
    if incumbent.done():
        return
    with clock.phase("local search"):
        arcs = _promising_arcs(incumbent, prices)[:FIRST_DESCENT]
        incumbent.offer(descend(network, incumbent.best, arcs, clock))
    if not incumbent.done():
        take_turns(incumbent, _long_searches(incumbent, prices) + quick)


def _long_searches(incumbent: NetworkIncumbent, prices: Prices) -> list[Task]:
    """The Lagrangian bound is the stronger, but its work grows with the number of levels."""
    network, budget = incumbent.network, incumbent.budget(prices.bound)
    root = whole_root(network, prices, budget) if network.whole else None
    is_bent, certifying = network.costs.are_bent(), incumbent.run.certifying
    # Where no search can be expected to end, the flow and the bound are worked on apart.
    is_vast = np.count_nonzero(is_bent) > MANY_ARCS and (
        root is None or root.arcs.size > MANY_LEVELS
    )
    spatial = Task("flow ranges", search_spatial(incumbent, prices), 1.0, decisive=True)
    local = [Task("local search", _annealing(incumbent, prices), 0.15, HEAD_START)]
    if is_vast:
        spatial, local = (
            replace(spatial, share=0.03, spent=LATE),
            [replace(local[0], share=0.4, spent=0.0)],
        )
    if is_bent[network.lanes.stop :].any():
        local.insert(0, Task("slope scaling", scale_slopes(incumbent), 0.4))
    if root is None:
        grids = Task(PHASE, bound_on_grids(incumbent, prices), 0.5, HEAD_START)
        return [*local, spatial] if certifying else [*local, spatial, grids]
    lagrangian = Task(PHASE, search_lagrangian(incumbent, prices, root), 1.0, decisive=True)
    if is_vast:
        return [*local, replace(lagrangian, share=0.5, spent=HEAD_START)]
    if network.origins.size > FEW_ARCS and root.arcs.size <= FEW_LEVELS * network.most.size:
        return [lagrangian, *local]
    if certifying:
        spatial = replace(spatial, share=CHECKED_SHARE)
    return [spatial, replace(lagrangian, spent=HEAD_START), *local]


def _annealing(incumbent: NetworkIncumbent, prices: Prices) -> Iterator[None]:
    """Anneal from the best flow, for longer and longer, and at several temperatures.

    The programme's flow is off its secants on about one arc a supplier, so its gap over their
    number is the size of the barriers between vertices.
    """
    network, random, clock = incumbent.network, incumbent.random, incumbent.clock
    barrier, trials = (incumbent.upper - prices.bound) / min(network.shape), FIRST_TRIALS
    for factor in itertools.cycle((0.5, 1.0, 0.3, 2.0, 0.5, 0.1)):
        arcs, start = _promising_arcs(incumbent, prices), incumbent.best
        incumbent.offer(
            anneal(network, start, arcs, factor * barrier, trials, random, clock, COOLING)
        )
        trials = min(2 * trials, MAX_TRIALS)
        yield


def _promising_arcs(incumbent: NetworkIncumbent, prices: Prices) -> Ints:
    """The arcs of least reduced cost when full, cheapest first: a few for each node.

    Those that the programme fills come on top, since a search must be able to empty them.
    """
    network = incumbent.network
    rates = prices.reduced(network.most) / network.most
    is_full = np.maximum(prices.flow, incumbent.best) >= network.capacity - network.noise
    is_free = network.least < network.most
    is_free[network.lanes.stop :] &= network.has_surplus
    arcs = np.flatnonzero(is_free & ~is_full)
    arcs = arcs[np.argsort(rates[arcs], kind="stable")[: 200 + 4 * network.amounts.size]]
    return np.append(arcs, np.flatnonzero(is_free & is_full))

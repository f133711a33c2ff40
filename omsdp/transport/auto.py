"""``--method auto``: the secant bound, then searches that take turns until flow and bound meet."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from omsdp.core.arrays import Ints
from omsdp.core.compiled import StillCompiling
from omsdp.core.errors import TooLargeError
from omsdp.core.options import Options, format_bytes
from omsdp.core.run import Run
from omsdp.transport.flows import describe_flow, open_network
from omsdp.transport.lagrangian.decomposition import bound_on_grids, search_patterns
from omsdp.transport.lagrangian.nodes import whole_root
from omsdp.transport.linearized.levels import search_levels
from omsdp.transport.linearized.secants import Prices, solve_secants
from omsdp.transport.local_search.vertices import anneal, descend, nearest_vertex
from omsdp.transport.network import balanced
from omsdp.transport.problem import TransportProblem
from omsdp.transport.progress import Progress
from omsdp.transport.spatial.search import search_ranges

HEAD_START = 0.7
"""Seconds for HiGHS alone, and then for the first long search, before the others join in."""
BYTES_AN_ARC = 800
REWARD = 0.25
"""The share of its time that counts against a search when it finds a better flow."""
FEW_LEVELS = 30
"""An arc, on average."""
FEW_ARCS = 48
"""Up to here, the search on ranges often ends before it needs numba."""
FIRST_DESCENT = 1_000
"""Arcs for the local search that runs as plain Python."""
FIRST_TRIALS, MAX_TRIALS = 20_000, 8_000_000


@dataclass
class _Search:
    """A search that can be paused, its share of the time, and the seconds that it has had."""

    name: str
    steps: Iterator[None]
    share: float
    spent: float = 0.0
    """Over its share. A search that begins with some has to wait."""
    decisive: bool = False
    """When it ends, the gap is as small as it can be made."""
    begun: bool = False


def solve_to_optimality(problem: TransportProblem, run: Run) -> None:
    if unused := sorted(run.options.given().keys() & {"order", "formulation", "backend"}):
        run.note(f"The method auto solves no relaxation, so it ignores {' and '.join(unused)}.")
    _check_memory(problem, run.options)
    run.method = "branch-and-bound"
    network = open_network(problem, run)
    try:
        if network is not None:
            _search(Progress(problem, network, run))
    except StillCompiling as unfinished:
        run.note(str(unfinished))
    finally:
        describe_flow(problem, run)


def describe_search(problem: TransportProblem) -> str:
    network = balanced(problem)
    unit = f"in units of {network.unit:.15g}" if network.whole else "with no common unit"
    arcs = math.prod(problem.shape)
    return f"auto: the LP on secants, then branch and bound, on {arcs:,} arcs {unit}"


def _check_memory(problem: TransportProblem, options: Options) -> None:
    needed, limit = BYTES_AN_ARC * math.prod(problem.shape), options.memory_bytes()
    if needed > limit:
        raise TooLargeError(
            f"{math.prod(problem.shape):,} arcs need about {format_bytes(needed)}, "
            f"which is over the memory limit of {format_bytes(limit)}"
        )


def _search(progress: Progress) -> None:
    network, clock = progress.network, progress.clock
    progress.run.backend = "highs"
    with clock.phase("secants"):
        clock.report("solving the LP on secants")
        prices = solve_secants(network, clock)
        progress.offer(nearest_vertex(network, prices.flow))
        progress.prove(prices.bound, "secants")
    levels = _Search("flow levels", search_levels(progress, prices), 0.2)
    quick = [levels] if network.whole else []
    _take_turns(progress, quick, HEAD_START)
    if progress.done():
        return
    with clock.phase("local search"):
        arcs = _promising_arcs(progress, prices)[:FIRST_DESCENT]
        progress.offer(descend(network, progress.flow, arcs, clock))
    if not progress.done():
        _take_turns(progress, _long_searches(progress, prices) + quick)


def _long_searches(progress: Progress, prices: Prices) -> list[_Search]:
    """Patterns have the stronger bound, but their work grows with the number of levels."""
    network, budget = progress.network, progress.cutoff - prices.bound
    ranges = _Search("flow ranges", search_ranges(progress, prices), 1.0, decisive=True)
    annealing = _Search("local search", _annealing(progress, prices), 0.15, HEAD_START)
    root = whole_root(network, prices, budget) if network.whole else None
    if root is None:
        grids = _Search("flow patterns", bound_on_grids(progress, prices), 0.5, HEAD_START)
        return [ranges, annealing, grids]
    patterns = _Search("flow patterns", search_patterns(progress, prices, root), 1.0, decisive=True)
    if network.most.size > FEW_ARCS and root.arcs.size <= FEW_LEVELS * network.most.size:
        return [patterns, annealing]
    return [ranges, replace(patterns, spent=HEAD_START), annealing]


def _take_turns(progress: Progress, searches: list[_Search], seconds: float = math.inf) -> None:
    """Give the next step to the search that is furthest behind its share."""
    clock, waiting = progress.clock, list(searches)
    deadline = clock.elapsed + seconds
    while waiting and not progress.done() and clock.elapsed < deadline:
        search = min(waiting, key=lambda search: search.spent)
        clock.report(search.name)
        started, upper = clock.elapsed, progress.upper
        try:
            with clock.phase(search.name):
                next(search.steps)
        except StopIteration:
            waiting = [] if search.decisive else [other for other in waiting if other is not search]
        if search.begun:  # the first step may have gone on compiling
            weight = REWARD if progress.upper < upper else 1.0
            search.spent += weight * (clock.elapsed - started) / search.share
        search.begun = True


def _annealing(progress: Progress, prices: Prices) -> Iterator[None]:
    """Anneal from the best flow, for longer and longer, and at several temperatures."""
    network, random = progress.network, progress.random
    trials = FIRST_TRIALS
    for heat in itertools.cycle((1.0, 0.3, 3.0, 0.1)):
        arcs = _promising_arcs(progress, prices)
        temperature = heat * (progress.upper - prices.bound) / min(network.shape)
        progress.offer(
            anneal(network, progress.flow, arcs, temperature, trials, random, progress.clock)
        )
        trials = min(2 * trials, MAX_TRIALS)
        yield


def _promising_arcs(progress: Progress, prices: Prices) -> Ints:
    """The arcs of least reduced cost when full, cheapest first: a few for each amount."""
    network = progress.network
    rates = (prices.reduced(network.most) / network.most).ravel()
    return np.argsort(rates, kind="stable")[: 200 + 4 * network.amounts.size]

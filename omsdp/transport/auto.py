"""``--method auto``: the secant bound, then searches that take turns until flow and bound meet."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Ints
from omsdp.core.run import Run
from omsdp.transport.flows import describe_flow, open_network
from omsdp.transport.levels import MAX_UNITS, search_levels
from omsdp.transport.network import Network, balanced
from omsdp.transport.patterns import pattern_levels, search_patterns
from omsdp.transport.problem import TransportProblem
from omsdp.transport.progress import Progress
from omsdp.transport.ranges import search_ranges
from omsdp.transport.secants import Prices, solve_secants
from omsdp.transport.vertices import anneal, descend, nearest_vertex

HEAD_START = 0.7
"""Seconds for the searches that need no compiled code, before the others join in."""
MAX_TRIALS = 4_000_000


@dataclass
class _Turn:
    """A search that can be paused, and the seconds that it has had."""

    name: str
    steps: Iterator[None]
    share: float
    spent: float = 0.0


def solve_to_optimality(problem: TransportProblem, run: Run) -> None:
    if unused := sorted(run.options.given().keys() & {"order", "formulation", "backend"}):
        run.note(f"The method auto solves no relaxation, so it ignores {' and '.join(unused)}.")
    network = open_network(problem, run)
    try:
        if network is not None:
            _search(Progress(problem, network, run))
    finally:
        describe_flow(problem, run)


def describe_search(problem: TransportProblem) -> str:
    network = balanced(problem)
    start = f"auto: the LP on secants over {network.most.size:,} arcs, then branch and bound on "
    if _has_levels(network):
        return start + f"whole flows, in units of {network.unit:.15g}"
    return start + "ranges of flow"


def _has_levels(network: Network) -> bool:
    return network.whole and network.amounts.max() <= MAX_UNITS


def _search(progress: Progress) -> None:
    network, clock = progress.network, progress.clock
    progress.run.backend = "highs"
    with clock.phase("secants"):
        clock.report("solving the LP on secants")
        prices = solve_secants(network, clock)
        progress.offer(nearest_vertex(network, prices.flow))
        progress.prove(prices.bound, "secants")
    turns = [
        _Turn("branch and bound", _branch_and_bound(progress, prices), 1.0),
        _Turn("local search", _annealing(progress, prices), 0.15),
    ]
    if _has_levels(network):
        turns.insert(0, _Turn("flow levels", search_levels(progress, prices), 0.2, -HEAD_START))
    while not progress.done():
        turn = min(turns, key=lambda turn: turn.spent / turn.share)
        clock.report(turn.name)
        started = clock.elapsed
        with clock.phase(turn.name):
            if next(turn.steps, "ended"):
                turn.spent = np.inf
        turn.spent += clock.elapsed - started
        if turns[-2].spent == np.inf:
            return


def _branch_and_bound(progress: Progress, prices: Prices) -> Iterator[None]:
    network = progress.network
    arcs = _promising_arcs(progress, prices)
    progress.offer(descend(network, progress.flow, arcs[:1000], progress.clock))
    if progress.done():
        return
    levels = pattern_levels(progress, prices) if _has_levels(network) else None
    if levels is None:
        yield from search_ranges(progress, prices)
    else:
        yield from search_patterns(progress, prices, levels)


def _annealing(progress: Progress, prices: Prices) -> Iterator[None]:
    """Anneal from the best flow, for longer and longer, and at several temperatures."""
    network, random = progress.network, np.random.default_rng(0)
    trials = 20_000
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

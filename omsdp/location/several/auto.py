"""The method ``auto`` for several facilities."""

import numpy as np
from threadpoolctl import threadpool_limits

from omsdp.core.evidence import checked
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.location.problem import LocationProblem
from omsdp.location.several import covering, tree
from omsdp.location.several.demand import Demand
from omsdp.location.several.domain import find_domain
from omsdp.location.several.local_search import LocalSearch
from omsdp.location.several.minorant import best_minorant
from omsdp.location.several.siting import FEWEST

STARTS = 3
INEXACT = (
    "With several facilities this objective is bounded through a lower one, so its gap may stay "
    "open. Those that close are weber, center, kcentrum, cvar and centdian."
)


def method_for(problem: LocationProblem) -> str:
    demand = Demand.of(problem)
    ordering, siting = demand.ordering, demand.siting
    is_center = ordering.ends[0] == 1 and ordering.levels[0] > 0 and not ordering.levels[1:].any()
    is_covering = siting.facilities == FEWEST or (is_center and siting.count)
    return covering.METHOD if is_covering else tree.METHOD


def solve_several(problem: LocationProblem, run: Run) -> None:
    run.method = method_for(problem)
    if run.options.order is not None or run.options.formulation != "tight":
        run.note("The order and the formulation apply to the method moment, not to auto.")
    with run.clock.phase("prepare"):
        search = _prepare(problem, run)
    if search is not None:
        # On matrices of this size, the thread pools of NumPy and SciPy only hinder each other.
        with threadpool_limits(1, "blas"):
            _solve(search)
        _note_idle(search)


def _note_idle(search: LocalSearch) -> None:
    if (sites := search.best) is not None and search.run.problem.is_several:
        owner = search.demand.assign(sites)[0]
        if idle := len(sites) - len(np.unique(owner[owner >= 0])):
            search.run.note(f"No point needs {idle:,} of the {len(sites):,} new facilities.")


def _prepare(problem: LocationProblem, run: Run) -> LocalSearch | None:
    demand = Demand.of(problem)
    if demand.siting.count is None:
        run.offer(np.zeros((0, problem.dimension)))
    domain, side = find_domain(problem, run)
    if domain is not None:
        return LocalSearch(demand, domain, run)
    if side.infeasibility is None:
        for note in side.result().notes:
            run.note(note)
    elif run.best is None:
        run.prove_infeasible(*side.infeasibility)
    else:  # the one feasible choice is to open none, and the margin is for its value's rounding
        run.note("No new facility can meet the constraints.")
        run.prove(run.upper - 0.1 * run.tolerance, side.infeasibility[1])
    return None


def _solve(search: LocalSearch) -> None:
    demand, run = search.demand, search.run
    cover = covering.Covering(search)
    if demand.siting.facilities == FEWEST:
        run.prove(0.0, checked())
        cover.fewest()
        with run.clock.phase("local search"):
            search.relocate()
        return
    with run.clock.phase("local search"):
        if run.method == covering.METHOD:
            search.offer(search.spread(demand.siting.count or 1))
        else:
            search.start(1 if len(demand) < 30 else STARTS)
    if run.best is None and demand.is_limited:
        cover.meet_limits()
        if search.best is not None and run.method != covering.METHOD:
            search.improve(search.best)
    if search.best is None:
        return
    if run.method == covering.METHOD:
        cover.center()
        return
    if tree.memory_needed(len(demand), len(search.best)) > run.options.memory_bytes():
        run.stop = Stop.MEMORY_LIMIT
        run.note("A bound for so many points and facilities needs more than the memory limit.")
        return
    minorant = best_minorant(demand, demand.losses(demand.assign(search.best)[1]))
    parts = tree.Tree(search, minorant)
    parts.solve()
    if not run.closed and parts.target < run.cutoff:
        run.note(INEXACT)

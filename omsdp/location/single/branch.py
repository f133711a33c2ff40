"""Any location problem: branch and bound over the facility's coordinates."""

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.clock import OutOfTime
from omsdp.core.errors import InputError
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.location.bounding.rule import GeometricRule
from omsdp.location.region.box import Box
from omsdp.location.single.polish import Polisher
from omsdp.search.bounding.branching import Search
from omsdp.search.local.projection import restore
from omsdp.search.schedule import Steps, Task, take_turns

METHOD = "branch-and-bound"
SMALL_BATCH = 20_000
"""A batch with fewer array entries than this takes no less time."""
LEAST_BATCH = 8
"""Boxes. Judging a point takes longer than bounding one."""
FIRST_STAGE = 2000
"""Boxes. Each later stage is twice as long, and the last would outlast any time limit."""
STAGES = 40
TURN = 1.0
"""Every step is charged the same, so search, polish and moments go round in this order."""
MOMENTS_FROM = 30_000
MOMENT_ORDERS = (None, 2, 3, 4)
MOMENT_SECONDS = 2.0
MOMENT_BYTES = 10**9
TIE_WIDTH = 1e-3
TIE_BOXES = 300
MAX_TIES = 100


def branch_and_bound(polisher: Polisher, box: Box) -> None:
    run = polisher.run
    rule = GeometricRule(polisher.loss, run.clock)
    with run.clock.phase("search"):
        _try_points(polisher, (box.lows + box.highs)[None] / 2)
        search = Search(
            rule,
            lambda points: _try_points(polisher, points),
            run,
            (box.lows, box.highs),
            batch=max(rule.batch, LEAST_BATCH),
            least=SMALL_BATCH // rule.entries,
            finest=1e-13 * np.minimum(polisher.region.lengths, box.highs - box.lows),
            rounding=(8 * polisher.loss.sites.shape[2] + 2000) * EPSILON,
            memory=run.options.memory_bytes(),
        )
    if rule.entries > SMALL_BATCH and run.best is not None and not run.done():
        with run.clock.phase("polish"):  # a good point is then there long before the bound
            polisher.polish(run.best)
    run.stop = Stop.STALLED
    tasks = [
        Task("", _search_in_stages(search, rule, run), decisive=True),
        Task("", _polish_between_stages(search, polisher)),
        Task("", _raise_order(search, polisher)),
    ]
    take_turns(run, tasks)
    run.details["boxes"] = search.count
    with run.clock.phase("polish"):
        _list_optima(search, polisher)
    if search.lower == -np.inf and run.stop == Stop.STALLED and not run.done():
        run.note(
            "No bound holds next to a place where the objective has a pole or no value. "
            "Keep the facility away from it with bounds or constraints."
        )


def _search_in_stages(search: Search, rule: GeometricRule, run: Run) -> Steps:
    for stage in range(STAGES):
        run.clock.report("branch and bound")
        with run.clock.phase("search"):
            if search.run(FIRST_STAGE * 2**stage) != Stop.ITERATION_LIMIT:
                return
        rule.tries_orders = True
        yield TURN
    run.stop = Stop.ITERATION_LIMIT


def _polish_between_stages(search: Search, polisher: Polisher) -> Steps:
    run = polisher.run
    for _ in range(STAGES):
        with run.clock.phase("polish"):
            polisher.polish(search.open.points[search.open.bounds.argmin()])
            if run.best is not None:
                polisher.polish(run.best, first_step=1e-4)
        yield TURN


def _raise_order(search: Search, polisher: Polisher) -> Steps:
    """Geometry cannot close a whole surface of optima, nor a search in many dimensions."""
    orders = list(MOMENT_ORDERS)
    for _ in range(STAGES):
        if search.count >= MOMENTS_FROM and orders:
            with polisher.run.clock.phase("moments"):
                if _bound_by_moments(search, polisher, orders[0]):
                    del orders[0]
        yield TURN


def _bound_by_moments(search: Search, polisher: Polisher, order: int | None) -> bool:
    """A bound on the box around all open ones holds on each. False if it needed more time."""
    from omsdp.location.relaxation.method import bound_on_box

    run = polisher.run
    memory = min(run.options.memory_bytes(), MOMENT_BYTES)
    options = run.options.model_copy(update={"order": order, "memory_limit": memory})
    clock = run.clock.within(max(MOMENT_SECONDS, run.clock.elapsed / 3))
    lows, highs = search.open.lows.min(axis=0), search.open.highs.max(axis=0)
    try:
        bound = bound_on_box(polisher.loss.problem, lows, highs, options, clock)
    except OutOfTime:
        return False
    except InputError:  # this order is too low for the problem, or too large for the memory
        return True
    if bound > search.lower:
        run.note("A moment relaxation raised the bound on the boxes that were left.")
        if run.certifying:
            run.details["moment_order"] = order
        search.raise_bounds(bound)
    return not clock.stopped()


def _try_points(polisher: Polisher, points: Floats) -> None:
    """Offer the best of the first points: as it is, made feasible, and moved to a demand point."""
    run, region, problem = polisher.run, polisher.region, polisher.loss.problem
    points = points[: 1 + len(points) // 8]
    if not problem.is_plain:  # a cost such as d^0.1 is far better on a point than next to it
        points = np.vstack((points, polisher.nearest_site(points[0])))
    values = problem.sign * problem.objective_at(points)
    better = np.flatnonzero(values < run.cutoff if run.best is not None else np.isfinite(values))
    better = better[np.argsort(values[better])]
    feasible = region.contains(points[better])
    for index in better[feasible][:1]:
        run.offer(points[index])
    for index in better[~feasible & (values[better] < run.upper)][:1]:
        if (found := restore(region, points[index])) is not None:
            run.offer(found)


def _list_optima(search: Search, polisher: Polisher) -> None:
    """Polish the best point, and one in each other place where the bounds allow a tie."""
    run = polisher.run
    if run.best is None or run.clock.stopped():
        return
    polisher.polish(run.best, first_step=1e-4)
    if run.closed:
        width, limit = TIE_WIDTH * polisher.region.lengths, TIE_BOXES + search.count // 2
        for start in search.alternative_optima(run.best, width, limit, run.clock.stopped)[
            :MAX_TIES
        ]:
            polisher.polish(start, first_step=1e-4)

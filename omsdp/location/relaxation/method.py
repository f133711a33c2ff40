"""The method ``moment``: one relaxation, its safe bound, and points from its moments."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from omsdp.conic.program import ConicModel
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError
from omsdp.core.evidence import checked
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.location.objective.poles import check_poles
from omsdp.location.problem import LocationProblem
from omsdp.location.region.box import Box, find_box
from omsdp.location.region.sides import sides_of
from omsdp.location.relaxation.distances import Form
from omsdp.location.relaxation.extremes import Extremes
from omsdp.location.relaxation.formulation import Formulation
from omsdp.location.relaxation.shrinking import ShrunkBox, shrink_box
from omsdp.location.relaxation.sizing import Estimate, with_order
from omsdp.location.single.polish import polish
from omsdp.moment.extraction import extract
from omsdp.moment.products import product_rounds
from omsdp.moment.relax import Hierarchy, Relaxation, relax
from omsdp.moment.solve import MomentSolution, solve_relaxation

MAX_ROUNDS = 30
MAX_STARTS = 20
SCATTER = 256
HEADROOM = 1e-3
"""Only places this much worse than a known one are left out, so a wrong bound still passes it."""
SHRINKING_HEADROOM = 1e-4
"""The same for a shrunk box, which this keeps from shrinking further."""


def solve_by_moments(problem: LocationProblem, run: Run) -> None:
    run.method = "moment"
    with run.clock.phase("prepare"):
        prepared = _prepare(problem, run)
    if prepared is None:
        return
    formulation, box = prepared
    options, ends = run.options, (box.lows, box.highs)
    steps: tuple[ShrunkBox, ...] = ()
    last = _solve_on_box(run, formulation, box, steps)
    may_shrink = options.formulation == "tight" and box.holds_optimum
    for _ in range((options.shrink or 0) * may_shrink):
        if last is None or run.best is None or run.done():
            return
        cutoff = min(formulation.upper, run.upper + SHRINKING_HEADROOM * run.size)
        shrunk = shrink_box(last.relaxation, formulation.frame, ends, cutoff, options, run.clock)
        if shrunk is None:
            return
        steps, ends = (*steps, shrunk), (shrunk.lows, shrunk.highs)
        run.details["shrink_rounds"] = len(steps)
        formulation = Formulation.choose(problem, *ends, options, cutoff)
        last = _solve_on_box(run, formulation, box, steps)


def _solve_on_box(
    run: Run, formulation: Formulation, box: Box, steps: tuple[ShrunkBox, ...]
) -> MomentSolution | None:
    """Prove bounds and offer points, on what ``steps`` left of the box. Gives the last moments."""
    last = None
    for solution in solutions(formulation, run.options, run.clock):
        solution.record(run)
        if box.holds_optimum:  # the relaxation leaves out only places that are worse than `upper`
            evidence = checked((steps, solution) if steps else solution)
            run.prove(min(solution.bound, formulation.upper), box.extend(evidence))
        last = solution if solution.has_moments else last
    if last is not None:
        with run.clock.phase("polish"):
            _offer_points(run, last, formulation)
    return last


def bound_on_box(
    problem: LocationProblem, low: Floats, high: Floats, options: Options, clock: Clock
) -> float:
    """No feasible point of the box has a lower ``sign · objective``. +inf if there is none."""
    if problem.is_geodesic:  # a relaxation knows only the distances on the map
        return -math.inf
    formulation = Formulation.choose(problem, low, high, options, math.inf)
    return max(solution.bound for solution in solutions(formulation, options, clock))


def to_conic(problem: LocationProblem, options: Options) -> ConicModel:
    formulation = _formulation(problem, options)
    if extremes := Extremes.of(formulation):
        relaxation = relax(extremes.program(extremes.everything()), options)
    else:
        relaxation = _relax(formulation, options, Clock())
    model, frame = relaxation.model(problem.coordinates, problem.sign), formulation.frame
    return dataclasses.replace(
        model,
        centres=frame.origin + frame.unit * model.centres,
        half_widths=frame.unit * model.half_widths,
    )


def describe(problem: LocationProblem, options: Options) -> str:
    """The relaxation's order and size, without building it."""
    formulation = _formulation(problem, options)
    if extremes := Extremes.of(formulation):
        first = extremes.program(extremes.seen_from(formulation.frame.origin))
        return f"{Hierarchy(first).describe(options)}, growing as points are added"
    return Estimate.of(formulation, Clock()).describe(options)


def _formulation(problem: LocationProblem, options: Options) -> Formulation:
    """For a relaxation that is not solved here, and so must stand for the whole problem."""
    prepared = _prepare(problem, Run(problem, options))
    if prepared is None:
        raise InputError(
            "the problem is infeasible or unbounded, so there is no relaxation to write"
        )
    if not prepared[1].holds_optimum:
        raise InputError("no box is known to hold an optimum; give bounds")
    return prepared[0]


def _prepare(problem: LocationProblem, run: Run) -> tuple[Formulation, Box] | None:
    """A formulation and its box. None if there is no optimum."""
    for border in problem.borders:
        sides_of(border)  # refuses what the relaxation would leave out
    box = find_box(problem, run)
    if box is not None:
        check_poles(problem, run, box)
    if box is None or run.closed:
        return None
    # A first point is there if time runs out, and its value keeps a relaxation away from poles.
    count = max(1, min(SCATTER, 10**6 // problem.points.size))
    places = np.random.default_rng(0).uniform(box.lows, box.highs, (count, problem.dimension))
    places[0] = box.lows / 2 + box.highs / 2
    losses = np.where(
        problem.region.contains(places), problem.sign * problem.objective_at(places), np.nan
    )
    run.offer(places[np.argsort(losses)[0]])
    upper = math.inf if problem.is_plain else run.upper + HEADROOM * run.size
    return Formulation.choose(problem, box.lows, box.highs, run.options, upper), box


def _relax(formulation: Formulation, options: Options, clock: Clock) -> Relaxation:
    with clock.phase("build"):
        clock.report("building the relaxation")
        estimate = Estimate.of(formulation, clock)
        estimate.check_memory(options)
        hierarchy = estimate.hierarchy
        if not estimate.is_whole:
            hierarchy = Hierarchy(formulation.program(clock=clock), clock)
        options = with_order(hierarchy, options)
        hierarchy.check_memory(options)
        return hierarchy.build(hierarchy.order(options))


def solutions(formulation: Formulation, options: Options, clock: Clock) -> Iterator[MomentSolution]:
    """Each solution in turn: the relaxation's, and those of the rounds of products."""
    for solution in _without_products(formulation, options, clock):
        yield solution
    if options.products and options.formulation == "tight":
        yield from itertools.islice(product_rounds(solution, options, clock), options.products)


def _without_products(
    formulation: Formulation, options: Options, clock: Clock
) -> Iterator[MomentSolution]:
    """The relaxation's solution; or, where points are added as needed, that of each round."""
    extremes = Extremes.of(formulation)
    if extremes is None:
        yield solve_relaxation(_relax(formulation, options, clock), options, clock)
        return
    chosen = extremes.seen_from(formulation.frame.origin)
    before = -math.inf
    for _ in range(MAX_ROUNDS):
        solution = solve_relaxation(relax(extremes.program(chosen), options, clock), options, clock)
        yield solution
        stuck = abs(solution.bound - before) <= 0.1 * options.gap * abs(solution.bound)
        if stuck or not solution.has_moments or clock.stopped():
            return
        before = solution.bound
        violated = extremes.violated(solution, chosen)
        if not any(map(len, violated.values())):
            return
        chosen = {side: np.append(points, violated[side]) for side, points in chosen.items()}


def _offer_points(run: Run, solution: MomentSolution, formulation: Formulation) -> None:
    """Atoms if the rank test holds. The mean can lie between optima, so it is only one start."""
    problem, frame = formulation.problem, formulation.frame
    mean = frame.point(solution.mean[: problem.dimension])
    loss = run.offer(mean)
    run.details["objective_at_first_moments"] = problem.sign * loss if loss < math.inf else None
    if run.clock.stopped():
        return
    polish(problem, run, mean)
    if formulation.form == Form.CONE and run.closed:
        return
    extraction = extract(solution, problem.dimension)
    run.details["rank_test"] = extraction.summary()
    for start in extraction.atoms[:MAX_STARTS]:
        if not run.clock.stopped():
            polish(problem, run, frame.point(start))
    for start in extraction.guesses[1:]:
        if not run.done():
            polish(problem, run, frame.point(start))

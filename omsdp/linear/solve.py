"""From a method's name to the work: what is checked first, what runs, and what is reported."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError, TooLargeError
from omsdp.core.options import Options, format_bytes
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.linear.constraints.lifting import kinks, lift
from omsdp.linear.convex import lagrangian
from omsdp.linear.convex.auto import METHODS, choose_methods, solve_convex
from omsdp.linear.convex.maxmin import solve_by_maxmin
from omsdp.linear.exact import solve as exact
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.lexicographic.cumulative import refine_cumulatively
from omsdp.linear.lexicographic.levels import refine_by_levels
from omsdp.linear.mixed_integer.nonconvex import solve_nonconvex
from omsdp.linear.model.layers import Layers
from omsdp.linear.model.repair import repair
from omsdp.linear.model.scaled import Model
from omsdp.linear.problem import LinearProblem
from omsdp.linear.proofs.feasibility import MAX_NAMED, find_start
from omsdp.linear.proofs.rays import find_dominating_ray, judge_ray

LOCAL_SEARCH = "local search"
LARGEST_MILP = 250_000
"""The most deviations in a mixed-integer model that ``auto`` builds, unless it is linear in m."""
BYTES_PER_ENTRY = 56
"""The scaled losses, their absolute values, and the rows of a Newton system."""
MAX_SORTED = 1000
LIFTING_SHARE = 0.2
"""The most of the time that LPs may take to find big Ms."""
TRACE = 1e-5
"""As a share of a variable's typical size."""


def solve_linear(problem: LinearProblem, run: Run) -> None:
    """Every method of this kind; the run's options say which."""
    _note_unused_options(run)
    with run.clock.phase("build"):
        lifted, by_prices = lift_for(problem, run.options, run.clock)
    _solve(lifted, run, by_prices)
    if by_prices and not run.done():
        with suppress(TooLargeError):  # what is known by now then stands
            _solve(lift(problem, run.clock, run.options.memory_bytes()), run, False)


def lift_for(problem: LinearProblem, options: Options, clock: Clock) -> tuple[LinearProblem, bool]:
    """The problem with linear constraints, and whether its ordered limits are left to prices."""
    clock, memory = clock.within(LIFTING_SHARE * clock.remaining), options.memory_bytes()
    if lagrangian.is_worthwhile(problem, options):
        lifted = lift(problem, clock, memory, limits=False)
        if lagrangian.applies(lifted):
            return lifted, True
    return lift(problem, clock, memory), False


def _solve(problem: LinearProblem, run: Run, by_prices: bool) -> None:
    with run.clock.phase("build"):
        incumbent = JudgedIncumbent(problem, run)
        names = plan(incumbent.model, run.options)
    incumbent.announce(lagrangian.LAGRANGIAN if by_prices else names[0])
    run.unfinished = problem.is_lexicographic
    try:
        with run.clock.phase("solve"), _libraries().limit(limits=1, user_api="blas"):
            find_start(incumbent)
            if by_prices and not run.done():
                lagrangian.solve_with_limits(incumbent, problem.written.ordered_limits)
            elif not run.done():
                _optimise_and_check(incumbent, names)
            if problem.is_lexicographic and incumbent.best is not None and not run.done():
                _refine(incumbent)
            elif not problem.is_lexicographic:
                _settle_on_kinks(incumbent)
    finally:
        _report(incumbent)
        if rests_on := run.result().rests_on:
            run.details["bound_rests_on"] = "multipliers" if rests_on == "checked" else "tolerances"


@cache
def _libraries() -> ThreadpoolController:
    """NumPy and SciPy each have a pool of threads, and the two only slow each other down here."""
    return ThreadpoolController()


def plan(model: Model, options: Options) -> list[str]:
    """The methods that will run, in turn. Raises InputError if the one asked for cannot."""
    method, memory, layers = options.method, options.memory_bytes(), Layers.of(model.weights)
    _check_memory("the outcomes", BYTES_PER_ENTRY * model.losses.size, memory, "")
    if method == "auto" and model.is_convex:
        return choose_methods(model, memory)
    if method == "auto":
        small = len(layers) <= 2 or model.size * len(layers) <= LARGEST_MILP
        return ["milp" if small and layers.program_bytes(model) <= memory else LOCAL_SEARCH]
    if method != "milp" and not model.is_convex:
        raise InputError(
            f"method {method} needs weights that never rise, and weight {layers.rises[0] + 1} is "
            "above the one before it; use method milp or auto",
            ("objective",),
        )
    if method in ("newton", "deviational-dual") and model.region.integer.any():
        raise InputError(
            f"method {method} is for continuous variables, without count or at_least_if_used; "
            "use deviational, maxmin or auto",
            ("integer",),
        )
    if method not in ("newton", "maxmin"):
        advice = "; method auto needs far less"
        _check_memory(f"the {method} model", layers.program_bytes(model), memory, advice)
    return [method]


def _check_memory(what: str, needed: int, memory: int, advice: str) -> None:
    if needed > memory:
        raise TooLargeError(
            f"{what} would take about {format_bytes(needed)}, "
            f"and the memory limit is {format_bytes(memory)}{advice}"
        )


def _note_unused_options(run: Run) -> None:
    options = run.options
    if options.order is not None:
        run.note("The order does not apply to a linear problem, and was ignored.")
    if options.backend != "auto":
        run.note(f"Linear problems run on HiGHS; the back end {options.backend} was not used.")
    if options.formulation == "paper" and options.method != "maxmin":
        run.note("Of the linear methods, only maxmin has a separate paper formulation.")


def _optimise_and_check(incumbent: JudgedIncumbent, names: list[str]) -> None:
    """Rational arithmetic settles a small problem wherever floats leave a doubt."""
    model = incumbent.model
    small = exact.is_small(incumbent.problem) and names != [LOCAL_SEARCH]
    mixed = model.region.integer.any() or not model.is_convex
    tiny = small and exact.is_tiny(incumbent.problem)
    exact_first = small and not model.trusts_highs if mixed else tiny and not model.is_well_scaled
    if exact_first:
        exact.solve_exactly(incumbent)
    elif mixed and tiny:
        exact.solve_exactly(incumbent, exact.LITTLE_WORK)
    if not incumbent.done():
        _optimise(incumbent, names)
    if not small or exact_first or incumbent.is_proven or incumbent.clock.stopped():
        return
    if not incumbent.done() or not incumbent.model.is_well_scaled:
        exact.solve_exactly(incumbent)
    elif tiny and not mixed:
        exact.solve_exactly(incumbent, exact.LITTLE_WORK)


def _optimise(incumbent: JudgedIncumbent, names: list[str]) -> None:
    options = incumbent.run.options
    if not incumbent.model.is_convex:
        solve_nonconvex(incumbent, exactly=names != [LOCAL_SEARCH])
        if names == [LOCAL_SEARCH] and not incumbent.closed:
            incumbent.run.stop = Stop.ITERATION_LIMIT
            incumbent.run.note(
                "These weights need a mixed-integer model that is too large to solve, so the "
                "point comes from a local search. Method milp would build the model."
            )
        return
    methods = METHODS | {"milp": METHODS["deviational"]}  # these weights need no binary
    if options.method == "maxmin" and options.formulation == "paper":
        methods["maxmin"] = partial(solve_by_maxmin, step=1.0)
    solve_convex(incumbent, {name: methods[name] for name in names})


def _refine(incumbent: JudgedIncumbent) -> None:
    """The stages of ``lexicographic`` after the worst outcome."""
    run, problem, trusted = incumbent.run, incumbent.problem, incumbent.model.is_well_scaled
    if incumbent.ray is None and (exact.is_tiny if trusted else exact.is_small)(problem):
        run.unfinished = not exact.refine_exactly(incumbent)
    if incumbent.ray is None and run.unfinished and trusted:
        incumbent.ray = find_dominating_ray(incumbent.model, incumbent.clock)
    if incumbent.ray is not None or not run.unfinished:
        return
    if not trusted:
        run.note("The coefficients differ too much in size for the later stages to be proven.")
        if not incumbent.model.region.integer.any():
            refine_by_levels(incumbent)
        return
    by_levels = run.options.method in ("auto", "newton", "maxmin")
    if by_levels and not incumbent.model.region.integer.any():
        run.unfinished = not refine_by_levels(incumbent)
    if run.unfinished and not run.done():
        run.unfinished = not refine_cumulatively(incumbent)


def _settle_on_kinks(incumbent: JudgedIncumbent) -> None:
    """Put a variable that is almost where an ``abs`` of it is 0 exactly there, if that is as good.

    It is then not held at all, or not traded, where it would show a trace of either.
    """
    best, region, units = incumbent.best, incumbent.model.region, incumbent.scaling.units
    columns, centres = kinks(incumbent.problem.written)
    if best is None or not columns.size or incumbent.ray is not None:
        return
    centres = centres / units[columns]
    near = abs(best[columns] - centres) <= TRACE
    lows, highs, was_closed = region.lows.copy(), region.highs.copy(), incumbent.closed
    lows[columns[near]] = highs[columns[near]] = centres[near]
    incumbent.adopt(repair(replace(region, lows=lows, highs=highs), best) * units, prefer=True)
    if was_closed and not incumbent.closed:
        incumbent.adopt(best * units)


def _report(incumbent: JudgedIncumbent) -> None:
    problem, run = incumbent.problem.written, incumbent.run
    if incumbent.ray is not None and run.best is not None:
        evidence = incumbent.ray_evidence
        if not evidence.checked:
            evidence = judge_ray(incumbent.problem, incumbent.ray * incumbent.scaling.units)
        if evidence.checked or incumbent.model.is_well_scaled:
            direction = (incumbent.ray * incumbent.scaling.units)[: problem.dimension]
            reason = _describe_ray(problem, direction)
            run.prove_unbounded(reason, replace(evidence, witness=direction))
            return
        run.note("The objective seems to improve without limit, but that could not be proven.")
    if run.best is None:
        return
    losses = problem.sign * (problem.outcomes @ run.best + problem.offsets)
    run.details["sorted_outcomes"] = -problem.sign * np.sort(-losses)[:MAX_SORTED]
    if incumbent.iterations:
        run.details["iterations"] = incumbent.iterations
    if run.unfinished:
        run.note(
            "The lexicographic stages were not all finished. The bound and the gap are those "
            "of the worst outcome; later outcomes may still be improved."
        )


def _describe_ray(problem: LinearProblem, ray: Floats) -> str:
    names, direction = problem.names, ray / abs(ray).max()
    moving = np.flatnonzero(direction)
    moves = ", ".join(f"{names[j]} {direction[j]:+.6g}" for j in moving[:MAX_NAMED])
    more = f" and {moving.size - MAX_NAMED:,} more" if moving.size > MAX_NAMED else ""
    what = "An outcome" if problem.is_lexicographic else "The objective"
    return (
        f"{what} improves without limit in the direction {moves}{more}. "
        "A constraint or a bound may be missing."
    )

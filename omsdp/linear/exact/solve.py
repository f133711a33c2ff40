"""When rational arithmetic is used, and the way from its answers to the judge."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints, is_rounded
from omsdp.core.evidence import checked
from omsdp.core.run import Run
from omsdp.linear.exact.program import Program, rational, region_rows
from omsdp.linear.exact.search import Search
from omsdp.linear.exact.simplex import ONE, ZERO, Vector
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.mixed_integer.tree import Number
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.units import as_dense
from omsdp.linear.problem import LinearProblem

MAX_VARIABLES = 40
MAX_ENTRIES = 4000
"""In the outcomes and the constraints together."""
TINY_ENTRIES = 60
WORK = 1_000_000
"""In products of two numbers: a few seconds."""
LITTLE_WORK = 20_000
"""For a tiny problem that floats can solve too, but only on tolerances."""
TIME_SHARE = 0.5


def _entries(problem: LinearProblem) -> int:
    return (problem.size + problem.region.row_lows.size) * problem.dimension


def is_small(problem: LinearProblem) -> bool:
    return problem.dimension <= MAX_VARIABLES and _entries(problem) <= MAX_ENTRIES


def is_tiny(problem: LinearProblem) -> bool:
    return is_small(problem) and _entries(problem) <= TINY_ENTRIES


def solve_exactly(incumbent: JudgedIncumbent, work: int = WORK) -> None:
    """Prove a bound or find a ray, for a problem that has a point."""
    run = incumbent.run

    def cutoff() -> Number:
        return run.upper - run.tolerance / 2 if run.best is not None else math.inf

    def on_point(point: Vector, value: Fraction) -> Number:
        if (floats := as_point(incumbent.problem, run, point, value)) is not None:
            incumbent.adopt(floats)
        return min(value, cutoff())

    program = _program(incumbent)
    search = Search(program, incumbent.problem.region.rounded(), _sizes(incumbent), on_point)
    search.cutoff = cutoff()
    _run(incumbent, search, work)
    incumbent.iterations += 1
    if not _take_ray(incumbent, search) and -1e300 < (bound := search.tree.bound) < 1e300:
        incumbent.prove_exactly(_below(bound))


def refine_exactly(incumbent: JudgedIncumbent) -> bool:
    """The stages of ``lexicographic``, each holding the earlier sums. Whether all were finished."""
    program, size = _program(incumbent), incumbent.problem.size
    region, best = incumbent.problem.region.rounded(), None
    for stage in range(1, size + 1):
        program = replace(program, weights=[ONE] * stage + [ZERO] * (size - stage))
        search = Search(program, region, _sizes(incumbent))
        if best is not None:
            search.best, search.upper = best, program.value(best)
            search.cutoff = search.upper
        _run(incumbent, search, WORK // size)
        if _take_ray(incumbent, search) or search.best is None or search.tree.bound < search.upper:
            return False
        best = search.best
        limit = program.weights, Fraction(search.upper)
        program = replace(program, limits=(*program.limits, limit))
    incumbent.iterations += size
    return incumbent.adopt(np.array(best, dtype=np.float64), prefer=True)


def search_region(incumbent: JudgedIncumbent, region: Polyhedron, columns: Ints) -> Search:
    """Look for a point of a region in the user's units, whose variables are these ``columns``."""
    sizes = _sizes(incumbent)[columns]
    program = Program([[ZERO] * sizes.size], [ZERO], [ZERO], region_rows(region, sizes))
    return _run(incumbent, Search(program, region, sizes), WORK // 10)


def _sizes(incumbent: JudgedIncumbent) -> Floats:
    return incumbent.problem.units.variables


def _program(incumbent: JudgedIncumbent) -> Program:
    problem = incumbent.problem
    return Program(
        [rational(row) for row in problem.sign * as_dense(problem.outcomes)],
        rational(problem.sign * problem.offsets),
        rational(problem.ordering.dense()),
        region_rows(problem.region, _sizes(incumbent)),
    )


def _run(incumbent: JudgedIncumbent, search: Search, work: int) -> Search:
    program, count, clock = search.program, search.sizes.size, incumbent.clock
    pivot = (count + 1) * (count + len(program.offsets) + len(program.rows))
    return search.run(clock.within(TIME_SHARE * clock.remaining), work // pivot)


def as_point(problem: LinearProblem, run: Run, point: Vector, value: Fraction) -> Floats | None:
    """The nearest floats, unless rounding alone would make them look much better."""
    if max(map(abs, point)) >= 1e150:
        return None
    floats = np.array(point[: problem.dimension], dtype=np.float64)
    seen = problem.sign * problem.evaluate(floats).objective
    return floats if seen >= value - run.target_gap / 2 * max(abs(seen), run.floor) else None


def _take_ray(incumbent: JudgedIncumbent, search: Search) -> bool:
    """A fall that comes only from the rounding of numbers such as 0.1 does not count."""
    if search.ray is None:
        return False
    ray, outcomes = np.array(search.ray, dtype=np.float64), as_dense(incumbent.problem.outcomes)
    weights = np.array(search.program.weights, dtype=np.float64)
    rounded = is_rounded(outcomes) | is_rounded(weights).any()
    noise = 4 * EPSILON * abs(weights).sum() * ((abs(outcomes) * rounded) @ abs(ray)).max()
    if search.program.recession().value(search.ray) < -noise:
        incumbent.ray, incumbent.ray_evidence = ray / incumbent.scaling.units, checked()
    return True


def _below(value: Number) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)

"""A first feasible point, or the checked proof that there is none."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats, Ints, is_rounded
from omsdp.core.evidence import checked
from omsdp.linear.exact.solve import MAX_ENTRIES, MAX_VARIABLES, search_region
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.mixed_integer.branching import solve_by_branching
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.scaled import Model
from omsdp.linear.proofs.duality import Affine, affine_bound
from omsdp.linear.proofs.rays import MAX_EXACT_ENTRIES
from omsdp.search.highs import LinearProgram, Solver

MAX_NAMED = 8
MAX_DENOMINATOR = 10**6
PLAIN_MISS = 1e-6


def find_start(incumbent: JudgedIncumbent) -> None:
    """Offer a point of the region, or prove on the run that it is empty."""
    region, run = incumbent.model.region, incumbent.run
    for index in np.flatnonzero(region.lows > region.highs)[:1]:
        name = incumbent.problem.names[index]
        run.prove_infeasible(f"No whole number lies within the bounds of {name}.", checked())
        return
    if np.isfinite(incumbent.offer(incumbent.point)):
        return
    found = Solver(_elastic_program(region), incumbent.clock).run()
    multipliers = found.row_duals if found.row_duals is not None and found.row_duals.any() else None
    point = None if found.values is None else found.values[: region.lows.size]
    # Far out in wide bounds, terms are so large that their tolerance hides a plain contradiction.
    if (
        multipliers is not None
        and point is not None
        and _conflict_is_plain(region, multipliers, point)
    ):
        _refute(incumbent, multipliers)
        multipliers = None
    if run.closed or (point is not None and np.isfinite(incumbent.offer(point))):
        return
    if multipliers is not None:
        _refute(incumbent, multipliers)
    if region.integer.any() and not run.done():
        _find_whole_point(incumbent)
    elif not run.done():
        _decide_exactly(incumbent, np.arange(region.row_lows.size))


def _conflict_is_plain(region: Polyhedron, multipliers: Floats, point: Floats) -> bool:
    """Whether the rows that the multipliers weigh are missed by a visible share of their limits."""
    limits = np.where(multipliers > 0, region.row_lows, region.row_highs)
    weights, limits = abs(multipliers), np.where(np.isfinite(limits), abs(limits), 0.0)
    return bool(weights @ abs(region.misses(point)) > PLAIN_MISS * (weights @ limits) > 0)


def _elastic_program(region: Polyhedron) -> LinearProgram:
    """Miss the constraints by the least total. This always has an optimum, and so multipliers."""
    identity = sparse.eye_array(region.row_lows.size)
    return region.relaxed().with_columns(sparse.hstack([identity, -identity]), 0.0)


def _refute(incumbent: JudgedIncumbent, multipliers: Floats) -> None:
    """Farkas's lemma: a positive lower bound on the function 0 shows that there is no point."""
    region, rows = incumbent.model.region, np.flatnonzero(multipliers)
    zero = Affine.exact(np.zeros(region.lows.size))
    bound = affine_bound(zero, region, multipliers, zero.slopes)
    if bound.strict > 0 or (bound.tolerant > 0 and _cancels(region, multipliers)):
        incumbent.run.prove_infeasible(_conflict(incumbent, rows), checked())
    elif rows.size < multipliers.size:
        _decide_exactly(incumbent, rows)


def _cancels(region: Polyhedron, multipliers: Floats) -> bool:
    """Whether simple fractions near the multipliers prove it. Free variables cancel exactly."""
    rows, largest = np.flatnonzero(multipliers), abs(multipliers).max()
    entries = region.matrix[rows].tocoo()
    if entries.nnz > MAX_EXACT_ENTRIES:
        return False
    simple = [Fraction(u / largest).limit_denominator(MAX_DENOMINATOR) for u in multipliers[rows]]
    slopes: dict[int, Fraction] = defaultdict(Fraction)
    for row, column, factor in zip(entries.row, entries.col, entries.data, strict=True):
        slopes[column] -= simple[row] * Fraction(factor)
    terms = [
        (u, region.row_lows[i], region.row_highs[i]) for u, i in zip(simple, rows, strict=True)
    ] + [(slope, region.lows[j], region.highs[j]) for j, slope in slopes.items()]
    least = [(factor, low if factor > 0 else high) for factor, low, high in terms if factor]
    return all(math.isfinite(e) for _, e in least) and sum(f * Fraction(e) for f, e in least) > 0


def _decide_exactly(incumbent: JudgedIncumbent, rows: Ints) -> None:
    """Search these rows alone in rational arithmetic, if they are few enough."""
    whole = incumbent.problem.region.rounded()
    matrix = whole.matrix[rows]
    columns = np.unique(matrix.indices)
    if columns.size > MAX_VARIABLES or columns.size * rows.size > MAX_ENTRIES:
        return
    limits = (
        whole.row_lows[rows],
        whole.row_highs[rows],
        whole.lows[columns],
        whole.highs[columns],
    )
    region = Polyhedron(matrix[:, columns], *limits, whole.integer[columns])
    search = search_region(incumbent, region, columns)
    root = search.tree.root
    if search.best is not None and max(map(abs, search.best), default=0) < 1e150:
        point = np.clip(0.0, whole.lows, whole.highs)
        point[columns] = search.best
        incumbent.adopt(point)
    elif search.tree.bound == math.inf:
        reason = _no_whole_point(incumbent) if root.children else _conflict(incumbent, rows)
        incumbent.run.prove_infeasible(reason, checked())


def _conflict(incumbent: JudgedIncumbent, rows: Ints) -> str:
    labels = list(dict.fromkeys(map(incumbent.problem.row_label, rows.tolist())))
    more = f"; and {len(labels) - MAX_NAMED:,} more" if len(labels) > MAX_NAMED else ""
    named = "; ".join(labels[:MAX_NAMED])
    return f"No point within the bounds meets these constraints: {named}{more}."


def _no_whole_point(incumbent: JudgedIncumbent) -> str:
    """The whole numbers may all be helper variables, which the user knows nothing of."""
    if incumbent.problem.written.region.integer.any():
        return "No point with whole numbers meets the constraints."
    return "No point meets the constraints."


def _find_whole_point(incumbent: JudgedIncumbent) -> None:
    """HiGHS may give a point, but only a tree of checked leaves shows that there is none."""
    model, run = incumbent.model, incumbent.run
    if indivisible_row(incumbent.problem.region) is not None:
        run.prove_infeasible(_no_whole_point(incumbent), checked())
        return
    nothing = np.zeros(model.dimension)
    if model.is_well_scaled:
        found = Solver(model.region.program(nothing), incumbent.clock).run()
        if found.values is not None and np.isfinite(incumbent.offer(found.values)):
            return
    _decide_exactly(incumbent, np.arange(model.region.row_lows.size))
    if incumbent.best is not None or run.done():
        return
    flat = Model(nothing[None], np.zeros(1), np.zeros(1), nothing, model.region)
    inner = incumbent.subproblem(flat)
    tree = solve_by_branching(inner)
    if inner.best is not None:
        incumbent.offer(inner.best)
    elif tree is not None and tree.bound == math.inf:
        run.prove_infeasible(_no_whole_point(incumbent), checked())


def indivisible_row(region: Polyhedron) -> int | None:
    """An equation in whole numbers whose factors have a divisor that its right side lacks."""
    matrix = region.matrix
    only_whole = region.absolute @ ~region.integer == 0
    for row in np.flatnonzero(only_whole & (region.row_lows == region.row_highs)):
        numbers = np.append(matrix.data[slice(*matrix.indptr[row : row + 2])], region.row_lows[row])
        if not is_rounded(numbers).any():
            fractions = [Fraction(number) for number in numbers]
            common = max(fraction.denominator for fraction in fractions)
            *factors, side = (int(fraction * common) for fraction in fractions)
            if any(factors) and side % math.gcd(*factors):
                return int(row)
    return None

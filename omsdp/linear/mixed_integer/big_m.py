"""How far the outcomes, and the differences between them, can go: the source of every big M."""

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.scaled import Model
from omsdp.linear.model.units import Table, as_dense
from omsdp.linear.proofs.duality import Affine, affine_bound
from omsdp.search.highs import Ending, Solver
from omsdp.search.presolve.polyhedron import bound_by_linear_programs
from omsdp.search.presolve.propagation import EmptyRegion, Range

KNAPSACK_ROWS = 3
NEGLIGIBLE = 1e-6
PAIRED_ENTRIES = 20_000_000
"""The most m²n at which each pair of outcomes gets a limit of its own."""
CHUNK_ENTRIES = 1_000_000
EXACT_ENTRIES = 20_000


@dataclass(frozen=True, eq=False)
class Ranges:
    lows: Floats
    highs: Floats
    differences: Floats | None
    """Row i holds, in ascending order, a limit on yᵢ − yⱼ for each j."""
    largest: float = np.inf
    """An M above this counts as infinite."""
    checked: bool = True
    """False if a limit rests on a tolerant bound."""

    def excesses(self, ranks: Ints) -> Floats:
        """For each rank b and outcome i, a limit on yᵢ less the b-th worst outcome.

        At least m − b + 1 outcomes j are no worse than that one, and the limit on yᵢ − yⱼ holds
        for each. One of them is among the b least limits, so the b-th least holds.
        """
        limits = sum_above(self.highs, np.sort(-self.lows)[ranks - 1, None])
        if self.differences is not None:
            limits = np.minimum(limits, self.differences[:, ranks - 1].T)
        return np.where(limits > self.largest, np.inf, np.maximum(limits, 0.0))

    def least_value(self, weights: Floats) -> float:
        """A bound on an ordered sum: the k-th worst lies between the k-th low and the k-th high."""
        ends = -np.where(weights > 0, np.sort(-self.lows), np.sort(-self.highs))
        terms = weights * np.where(weights == 0, 0.0, ends)
        return float(terms.sum() - EPSILON * (terms.size + 4) * abs(terms).sum())


def find_ranges(
    model: Model, clock: Clock, largest: float = np.inf, strict: bool = False
) -> Ranges:
    """Valid ranges at once, which LPs then tighten for as long as the clock allows."""
    region = model.region
    needs_lps = region.row_lows.size > 1 or not np.isfinite(region.box).all()
    ranges = _each_alone(model, clock if needs_lps else None, strict or not model.is_well_scaled)
    differences = None
    if model.size**2 * model.dimension <= PAIRED_ENTRIES:
        losses = as_dense(model.losses)
        pairs = [highest(row - losses, region) for row in losses]
        others = 1 - np.eye(model.size)
        differences = np.sort(sum_above(pairs, model.offsets[:, None], -model.offsets) * others)
    return replace(ranges, differences=differences, largest=largest)


def strict_ranges(model: Model) -> Ranges:
    """Checked ranges of the outcomes alone, without LPs."""
    return _each_alone(model, None, True)


def derived_box(region: Polyhedron, largest: float) -> tuple[Floats, Floats]:
    """The box, with the ends beyond ``largest`` closed where several rows together do that."""
    if region.matrix.nnz > EXACT_ENTRIES:
        return region.box
    matrix, rows = region.matrix, []
    for row, span in enumerate(map(slice, matrix.indptr, matrix.indptr[1:])):
        entries = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        total = Polynomial({(column,): Fraction(factor) for column, factor in entries})
        ends = (1, region.row_lows[row]), (-1, region.row_highs[row])
        rows += [(total - Fraction(end)) * sign for sign, end in ends if np.isfinite(end)]
    ranges: list[Range] = [
        (
            Fraction(low) if low >= -largest else -np.inf,
            Fraction(high) if high <= largest else np.inf,
        )
        for low, high in zip(*region.box, strict=True)
    ]
    with suppress(EmptyRegion):
        bound_by_linear_programs(rows, ranges)
    lows, highs = np.array(ranges, np.float64).T
    return -sum_above(-lows), sum_above(highs)


def _each_alone(model: Model, clock: Clock | None, strict: bool) -> Ranges:
    lows, highs = -highest(-model.losses, model.region), highest(model.losses, model.region)
    checked = clock is None or _tighten_by_lps(model, lows, highs, clock, strict)
    lows, highs = -sum_above(-lows, -model.offsets), sum_above(highs, model.offsets)
    return Ranges(lows, highs, None, checked=checked)


def sum_above(*terms: ArrayLike) -> Floats:
    """At least the sum of up to three terms, each of which may be off by a rounding itself."""
    parts = np.array(np.broadcast_arrays(*terms))
    return parts.sum(axis=0) + 4 * EPSILON * abs(parts).sum(axis=0)


def highest(functions: Table, region: Polyhedron) -> Floats:
    """For each row, a limit on ``row · x``: over the box, and with one constraint at a time."""
    fullest = np.argsort(-np.diff(region.matrix.indptr))[:KNAPSACK_ROWS]
    step = max(1, CHUNK_ENTRIES // functions.shape[1])
    limits = []
    for start in range(0, functions.shape[0], step):
        slopes = as_dense(functions[start : start + step])
        candidates = [_over_box(slopes, region)]
        if np.isfinite(region.box).all():
            candidates += [_over_knapsack(slopes, region, int(row)) for row in fullest]
        limits.append(np.min(candidates, axis=0))
    return np.concatenate(limits)


def _over_box(slopes: Floats, region: Polyhedron) -> Floats:
    lows, highs = region.box
    terms = slopes * np.where(slopes > 0, highs, np.where(slopes < 0, lows, 0.0))
    return terms.sum(axis=1) + EPSILON * (lows.size + 4) * abs(terms).sum(axis=1)


def _over_knapsack(slopes: Floats, region: Polyhedron, row: int) -> Floats:
    """For any multiplier u, slopes · x = u (row · x) + (slopes − u row) · x.

    The first part is limited by an end of the row, and the second over the box. The best u is the
    price of the last item in the continuous knapsack, which is filled by gain for each unit.
    """
    (lows, highs), factors = region.box, region.matrix[[row]].toarray()[0]
    used = factors != 0
    if not used.any():
        return np.full(len(slopes), np.inf)
    prices = slopes[:, used] / factors[used]
    order = np.argsort(-prices, axis=1)
    prices = np.take_along_axis(prices, order, axis=1)
    empty = np.minimum(factors * lows, factors * highs).sum()
    filled = empty + np.cumsum((abs(factors) * (highs - lows))[used][order], axis=1)

    def price_at(end: float) -> Floats:
        return prices[np.arange(len(prices)), (filled[:, :-1] < end).sum(axis=1)]

    multipliers, paid = np.zeros(len(slopes)), np.zeros(len(slopes))
    for end, clamp in ((region.row_highs[row], np.maximum), (region.row_lows[row], np.minimum)):
        if np.isfinite(end):
            price = clamp(price_at(end), 0.0)
            multipliers += price
            paid += price * end
    rest = _over_box(slopes - multipliers[:, None] * factors, region)
    rounding = abs(paid) + abs(multipliers) * (abs(factors) @ np.maximum(-lows, highs))
    return paid + rest + 4 * EPSILON * rounding


def _tighten_by_lps(model: Model, lows: Floats, highs: Floats, clock: Clock, strict: bool) -> bool:
    """Whether no limit rests on a tolerance. With ``strict``, none does."""
    region, checked = model.region.relaxed(), True
    solver = Solver(region.program(model.cost), clock)

    def least(slopes: Floats) -> float:
        nonlocal checked
        solver.set_cost(slopes)
        found = solver.run()
        if found.ending != Ending.OPTIMAL or found.row_duals is None or found.values is None:
            return -np.inf
        bound = affine_bound(Affine.exact(slopes), region, found.row_duals, found.values)
        if strict or bound.strict >= bound.tolerant - NEGLIGIBLE:
            return bound.strict
        checked = False
        return bound.tolerant

    for outcome in range(model.size):
        if clock.stopped():
            break
        slopes = as_dense(model.losses[[outcome]])[0]
        lows[outcome] = max(lows[outcome], least(slopes))
        highs[outcome] = min(highs[outcome], -least(-slopes))
    return checked

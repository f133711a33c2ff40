"""The problem as every method sees it: a minimum, in units that make its numbers near 1."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Bools, Floats
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.units import Table, as_dense, group_medians, within_reach
from omsdp.linear.problem import LinearProblem

SPARSE_SHARE = 0.05
"""Losses with a smaller share of non-zero entries are held sparse, and others dense."""
SMALL_TABLE = 40_000
LARGEST_TRUSTED = 1e4
SMALLEST_TRUSTED = 1e-4
LEAST_WEIGHT = 1e-6
STRAY_SHARE = 0.01
"""Measured data have a few entries that are nearly 0 by chance."""
LARGEST_COEFFICIENT = 1e10
LARGEST_WHOLE_UNIT = 1e4
"""Whole numbers cannot be rescaled, so large ones would otherwise get vanishing coefficients."""


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise ``cost · x + Σ weightsₖ · (k-th largest of losses @ x + offsets)`` on the region."""

    losses: Table
    offsets: Floats
    weights: Floats
    cost: Floats
    region: Polyhedron
    weight_error: float = 0.0
    """The most by which a weight differs from the user's."""

    @property
    def size(self) -> int:
        return self.offsets.size

    @property
    def dimension(self) -> int:
        return self.cost.size

    @cached_property
    def absolute(self) -> Table:
        return abs(self.losses)

    @cached_property
    def has_effect(self) -> Bools:
        """Whether each variable is in some loss."""
        return np.ones(self.size) @ self.absolute > 0

    @property
    def is_convex(self) -> bool:
        return bool(np.all(np.diff(self.weights) <= 0))

    @cached_property
    def is_well_scaled(self) -> bool:
        """Whether the numbers lie in the range in which tolerances were tested and are believed."""
        losses = self.absolute if isinstance(self.absolute, np.ndarray) else self.absolute.data
        # An outcome is scaled by the sum of its terms, and a constraint by its median term.
        terms = max(1.0, np.count_nonzero(losses) / self.size)
        for sizes, share in ((losses, 1 / terms), (self.region.absolute.data, 1.0)):
            small = np.count_nonzero((sizes > 0) & (sizes < share * SMALLEST_TRUSTED))
            allowed = STRAY_SHARE * np.count_nonzero(sizes)
            if sizes.max(initial=0.0) > LARGEST_TRUSTED or small > allowed:
                return False
        return True

    @property
    def trusts_highs(self) -> bool:
        """Whether its mixed-integer bound is believed, which takes no notice of tiny costs."""
        sizes = abs(self.weights[self.weights != 0])
        return self.is_well_scaled and bool(np.all(sizes >= LEAST_WEIGHT * sizes.max(initial=0.0)))

    def outcomes(self, point: Floats) -> Floats:
        return self.losses @ point + self.offsets

    def value(self, point: Floats) -> float:
        return float(self.cost @ point + self.weights @ -np.sort(-self.outcomes(point)))

    def subgradient(self, point: Floats) -> Floats:
        """Each outcome's weight at a point; if convex, a subgradient of the ordered sum."""
        weights = np.empty(self.size)
        weights[np.argsort(-self.outcomes(point))] = self.weights
        return weights

    def terms(self, point: Floats) -> float:
        """The total size of all that the value at a point is summed from."""
        sizes = self.absolute @ abs(point) + abs(self.offsets)
        return float(abs(self.cost) @ abs(point) + abs(self.subgradient(point)) @ sizes)

    def relaxed(self) -> "Model":
        return replace(self, region=self.region.relaxed())

    def recession(self) -> "Model":
        """The recession function: the rate at which the objective changes far along a direction."""
        return replace(self, offsets=np.zeros(self.size), region=self.region.recession_cone())


@dataclass(frozen=True, eq=False)
class Scaling:
    """The user's x is ``units · x``, and ``sign · objective`` is ``constant + factor · value``."""

    units: Floats
    loss_unit: float
    weight_unit: float
    constant: float
    centre: float
    """The loss that was taken from each one before it was scaled."""

    @property
    def factor(self) -> float:
        return self.loss_unit * self.weight_unit


def scale_problem(
    problem: LinearProblem, growth: float = 1.0, outcome: float | None = None
) -> tuple[Model, Scaling]:
    """The model for points ``growth`` times the usual size, and any known size of an outcome.

    All units are powers of two, which keeps the data exact unless one leaves the range of floats.
    Such a problem is not scaled at all.
    """
    try:
        with np.errstate(all="raise"):
            return _scale(problem, growth, outcome)
    except FloatingPointError:
        losses, offsets = problem.sign * problem.outcomes, problem.sign * problem.offsets
        written, ones = problem.ordering.dense(), np.ones(problem.dimension)
        weights, region = without_noise(written), problem.region.rounded()
        model = Model(
            losses, offsets, weights, 0 * ones, region, float(abs(written - weights).max())
        )
        return model, Scaling(ones, 1.0, 1.0, 0.0, 0.0)


def _scale(problem: LinearProblem, growth: float, outcome: float | None) -> tuple[Model, Scaling]:
    region = problem.region
    sizes = within_reach(problem.units.variables, region, growth)
    if region.integer.any():
        sizes = np.where(region.integer, np.maximum(sizes, 1.0), sizes)
        sizes /= max(1.0, np.median(sizes[region.integer]) / LARGEST_WHOLE_UNIT)
    units = np.where(region.integer, 1.0, _power_of_two(sizes))
    least = np.max(problem.units.effects * units) / LARGEST_COEFFICIENT
    loss_unit = float(_power_of_two(max(outcome or problem.units.outcome(sizes), least)))
    written = problem.ordering.dense()
    weights = without_noise(written)
    weight_unit = float(_power_of_two(abs(weights).max() or 1.0))
    np.multiply(loss_unit, weight_unit)  # raises if `Scaling.factor` is out of range
    centre = float(np.sort(problem.offsets)[problem.size // 2])
    model = Model(
        _scale_table(problem.outcomes, problem.sign * units / loss_unit),
        problem.sign * (problem.offsets - centre) / loss_unit,
        weights / weight_unit,
        np.zeros(problem.dimension),
        _scale_region(region.rounded(), units, sizes),
        float(abs(written - weights).max()) / weight_unit,
    )
    constant = problem.sign * centre * math.fsum(written)
    return model, Scaling(units, loss_unit, weight_unit, constant, problem.sign * centre)


def _power_of_two(sizes: Floats | float) -> Floats:
    return np.exp2(np.round(np.log2(sizes)))


def without_noise(weights: Floats) -> Floats:
    """Weights that were computed, and rise only in their last bits, count as non-increasing."""
    falling = np.minimum.accumulate(weights)
    noise = abs(weights - falling).sum()
    return falling if noise <= EPSILON * weights.size * abs(weights).sum() else weights


def _scale_table(table: Table, factors: Floats) -> Table:
    entries = math.prod(table.shape)
    filled = np.count_nonzero(table) if isinstance(table, np.ndarray) else table.nnz
    if entries > SMALL_TABLE and filled < SPARSE_SHARE * entries:
        scaled = sparse.csr_array(table, copy=True)
        scaled.data *= factors[scaled.indices]
        return scaled
    return np.ascontiguousarray(as_dense(table) * factors)


def _scale_region(region: Polyhedron, units: Floats, sizes: Floats) -> Polyhedron:
    """Each row is divided by its median term."""
    entries = region.matrix.tocoo(copy=True)
    terms = np.log2(abs(entries.data) * sizes[entries.col])
    factors = np.exp2(-np.round(group_medians(terms, entries.row, entries.shape[0])))
    entries.data = entries.data * factors[entries.row] * units[entries.col]
    return Polyhedron(
        entries.tocsr(),
        region.row_lows * factors,
        region.row_highs * factors,
        region.lows / units,
        region.highs / units,
        region.integer,
    )

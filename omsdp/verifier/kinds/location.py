"""``kind: location``, for one facility."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from omsdp.core.errors import InputError
from omsdp.verifier.algebraic import (
    ALGEBRAIC_RULES,
    ALGEBRAIC_STEPS,
    NEARNESS,
    Algebraic,
    ordered_range,
    read_lambda,
)
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact, exacts, just, norm, total
from omsdp.verifier.forms import MAX_ENTRIES, Cell, Form
from omsdp.verifier.ordered import Weights
from omsdp.verifier.planes import PLANE_RULES, Ranked, lambda_form, side_by_side, summed
from omsdp.verifier.polygons import POLYGON_RULES, POLYGON_STEPS, Polygons
from omsdp.verifier.polynomials import expression_range, rates
from omsdp.verifier.reading import require
from omsdp.verifier.tree import Miss, Outcome, Part

if TYPE_CHECKING:
    from omsdp.location.problem import LocationProblem

ASSUMED = "Where no bounds are given, the claim is about the points' bounding box alone."


def clamp(part: Part) -> Outcome:
    """One case: each coordinate that only bounds hold is as near the points' box as they allow.

    Moving it there lengthens no distance, and so cannot raise a loss that grows with distances.
    """
    statement, box = part.statement, part.box
    require(part.is_box and not statement.polygons, "a point that is moved may leave the part")
    require(statement.grows_with_distance(), "the loss may fall as a distance grows")
    slacks = (statement.constraint(k).polynomial for k in range(len(statement.constraints)))
    held = {axis for slack in slacks for term, value in slack.items() if value for axis in term}
    moved = {axis: _nearest(statement.around[axis], side) for axis, side in enumerate(box)}
    return Outcome(cases=[{axis: side for axis, side in moved.items() if axis not in held}])


def _nearest(ends: Range, allowed: Range) -> Range:
    return Range(*(min(max(end, allowed.low), allowed.high) for end in ends))


class Location(Algebraic):
    steps = ALGEBRAIC_STEPS | POLYGON_STEPS | {"clamp": clamp}
    rules = ALGEBRAIC_RULES | POLYGON_RULES | PLANE_RULES

    def __init__(self, problem: "LocationProblem") -> None:
        super().__init__(problem.written, problem.sign)
        self._only_below = problem.is_plain and problem.is_monotone  # it can only weaken a plane
        self.entries = (problem.size + len(problem.functions or ())) * (problem.dimension + 4)
        self.entries *= 1 if self._only_below else 4
        if self.entries > MAX_ENTRIES:
            most = problem.size * MAX_ENTRIES // self.entries
            raise InputError(f"a certificate of this problem can have {most:,} points at most")
        self.points, self.norm = exacts(problem.points), exact(problem.norm)
        self.factors = [self.sign * weight for weight in exacts(problem.weights)]
        self.counts = None if problem.counts is None else [*map(int, problem.counts)]
        self.cost, self.functions = problem.cost, problem.functions
        self.parameters = {name: exacts(column) for name, column in problem.parameters.items()}
        self.weights = read_lambda(problem.objective, problem.ordering)
        self.is_variance = problem.objective.type == "variance"
        self.polygons = [*map(Polygons, problem.borders)]
        rows = slice(None) if problem.counts is None else problem.counts > 0
        present, factors = problem.points[rows], self.sign * problem.weights[rows]
        columns = present.T[:, None], factors, *(c[rows] for c in problem.parameters.values())
        self.arrays = cache(lambda number: [*map(number, columns)])
        self._clients = None if problem.counts is None else problem.counts[rows]
        self.around = [*map(Range, exacts(present.min(axis=0)), exacts(present.max(axis=0)))]
        if problem.assumption:
            self.notes, given = [ASSUMED], self.ranges
            self.ranges = [
                Range(box.low if -low is INFINITY else low, box.high if high is INFINITY else high)
                for (low, high), box in zip(given, map(_nearest, self.around, given), strict=True)
            ]

    def misses(self, values: Sequence[Exact]) -> Iterator[Miss]:
        yield from super().misses(values)
        reach = NEARNESS * max(*map(abs, values), *(abs(side).high for side in self.around))
        yield from (polygons.miss(values[0], values[1], reach) for polygons in self.polygons)

    def grows_with_distance(self) -> bool:
        """An order statistic never falls as outcomes rise, so their rates' signs and λ's decide."""
        if self.is_variance or not isinstance(self.weights, Weights):
            return False
        names = [f"d{row + 1}" for row in range(len(self.points))] if self.functions else ["d"]
        named = dict.fromkeys(names, Range(ZERO, INFINITY))
        named |= {key: Range(min(row), max(row)) for key, row in self.parameters.items()}
        moves = dict.fromkeys(names, Range(ZERO if self.functions else ONE, ONE))
        factor = Range(min(self.factors), max(self.factors))
        levels = [stretch.level for stretch in self.weights.stretches]
        scale = factor * Range(min(levels), max(levels))
        outcomes = self.functions or [self.cost]
        return all((scale * rates(item, named, moves)[0]).low >= 0 for item in outcomes)

    def distance_range(self, row: int, box: Sequence[Range]) -> Range:
        pairs = zip(box, self.points[row], strict=True)
        return norm([Range(low - at, high - at) for (low, high), at in pairs], self.norm)

    def cost_range(self, row: int, distance: Range) -> Range:
        """A point's outcome, times the sign."""
        named = {name: just(column[row]) for name, column in self.parameters.items()}
        return expression_range(self.cost, named | {"d": distance}).times(self.factors[row])

    def outcome_ranges(self, box: Sequence[Range]) -> list[Range]:
        distances = [self.distance_range(row, box) for row in range(len(self.points))]
        if self.functions is None:
            return [self.cost_range(row, distance) for row, distance in enumerate(distances)]
        named = {f"d{row + 1}": distance for row, distance in enumerate(distances)}
        return [expression_range(item, named).times(self.sign) for item in self.functions]

    def loss_range(self, box: Sequence[Range]) -> Range:
        outcomes = self.outcome_ranges(box)
        if not self.is_variance:
            return ordered_range(self.weights, outcomes, self.named(box), self.counts)
        counts = self.counts or [1] * len(outcomes)
        less_mean = total(map(Range.times, outcomes, counts)).times(-ONE / sum(counts))
        squares = [(outcome + less_mean).power(2) for outcome in outcomes]
        return total(map(Range.times, squares, counts)).times(self.sign)

    def loss_form(self, cell: Cell) -> Form | Ranked:
        (points, factors, *columns), counts = self.arrays(cell.number), self._clients
        d = cell.distances(points, self.norm, self._only_below)
        if self.functions is None:
            named = dict(zip(self.parameters, columns, strict=True)) | {"d": d}
            u = cell.whole(self.cost, named) * factors
        else:
            named = {f"d{k + 1}": Form(*(a[..., [k]] for a in d)) for k in range(len(factors))}
            u = side_by_side([cell.whole(item, named) for item in self.functions]) * self.sign
        if self.is_variance:
            each = np.ones(u.value.shape[-1], dtype=int) if counts is None else counts
            less_mean = summed(u * each) * cell.number(-ONE / int(each.sum()))
            return summed(cell.power(u + less_mean, 2 * ONE) * (self.sign * each))
        if counts is not None and not isinstance(self.weights, Weights):
            u, counts = Form(*(np.repeat(array, counts, axis=-1) for array in u)), None
        return Ranked([u], lambda_form(cell, self.weights, self.names), counts)

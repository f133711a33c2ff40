"""``kind: location``, for one facility."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from omsdp.verifier.algebraic import (
    ALGEBRAIC_RULES,
    ALGEBRAIC_STEPS,
    Algebraic,
    ordered_range,
    read_lambda,
)
from omsdp.verifier.exact import ONE, Range, exact, exacts, just, norm, total
from omsdp.verifier.polynomials import expression_range

if TYPE_CHECKING:
    from omsdp.location.problem import LocationProblem


class Location(Algebraic):
    steps = ALGEBRAIC_STEPS
    rules = ALGEBRAIC_RULES

    def __init__(self, problem: "LocationProblem") -> None:
        super().__init__(problem.region, problem.sign)
        self.points, self.norm = exacts(problem.points), exact(problem.norm)
        self.factors = [self.sign * weight for weight in exacts(problem.weights)]
        self.counts = None if problem.counts is None else [*map(int, problem.counts)]
        self.cost, self.functions = problem.cost, problem.functions
        self.parameters = {name: exacts(column) for name, column in problem.parameters.items()}
        self.weights = read_lambda(problem.objective, problem.ordering)
        self.is_variance = problem.objective.type == "variance"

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

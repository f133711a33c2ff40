"""The best point and bound of a model so far, and the way from them to the judge."""

import math

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.clock import Clock
from omsdp.core.run import Run
from omsdp.linear.model.repair import repair
from omsdp.linear.model.scaled import Model, scale_problem
from omsdp.linear.problem import LinearProblem
from omsdp.linear.proofs.duality import Bound, ordered_bound

MISFIT = 1e3
"""A point this many times larger than was expected means a ray, or a model to be scaled anew."""


def size_of(point: Floats) -> float:
    return max(1.0, float(abs(point).mean()))


class Progress:
    """What a method works on. This one is for side problems, which only their caller sees."""

    def __init__(self, model: Model, clock: Clock, memory: int, gap: float, floor: float) -> None:
        self.model = model
        self.clock = clock
        self.memory = memory
        self.gap = gap
        self.floor = floor
        self.best: Floats | None = None
        self.upper = math.inf
        self.lower = -math.inf
        self.strict_lower = -math.inf
        """The best of the bounds that rest on no tolerance."""
        self.ray: Floats | None = None
        """A direction in which the objective falls without limit."""
        self.iterations = 0

    def aside(self, model: Model, clock: Clock | None = None) -> "Progress":
        """For another model in the same units, to be solved somewhat more exactly."""
        return Progress(model, clock or self.clock, self.memory, self.gap / 2, self.floor)

    @property
    def point(self) -> Floats:
        """The best point, or else the one nearest the origin within the bounds."""
        region = self.model.region
        return np.clip(0.0, region.lows, region.highs) if self.best is None else self.best

    @property
    def bound(self) -> Bound:
        return Bound(self.strict_lower, self.lower)

    @property
    def tolerance(self) -> float:
        """The distance between the best value and the bound at which the work is done."""
        return self.gap * max(abs(self.upper) if self.best is not None else 0.0, self.floor)

    @property
    def closed(self) -> bool:
        return self.upper - self.lower <= self.tolerance

    def done(self) -> bool:
        return self.closed or self.ray is not None or self.clock.stopped()

    def offer(self, point: Floats) -> float:
        """Repair a point, and keep it if it is the best. Returns its value; inf if infeasible."""
        if not np.all(np.isfinite(point)):
            return math.inf
        point = repair(self.model.region, point)
        if self.model.region.broken_rows(point).any():
            return math.inf
        value = self.model.value(point)
        if value < self.upper and self._accept(point):
            self.best, self.upper = point, value
        return value

    def certify(self, shares: Floats, multipliers: Floats) -> None:
        """Record the bound that these estimates prove for a convex model."""
        if np.all(np.isfinite(shares)) and np.all(np.isfinite(multipliers)):
            self.prove(ordered_bound(self.model, shares, multipliers, self.point))

    def prove(self, bound: Bound) -> None:
        """A tolerance is leant on only where the strict bound falls visibly short."""
        self.strict_lower = max(self.strict_lower, bound.strict)
        needed = bound.tolerant > self.strict_lower + self.tolerance / 10
        self.lower = max(self.lower, self.strict_lower, bound.tolerant if needed else -math.inf)

    def trust(self, lower: float) -> None:
        """Record a bound on HiGHS's word."""
        self.prove(Bound(-math.inf, lower))

    def announce(self, method: str) -> None:
        """Say which method is at work."""

    def refit(self, point: Floats) -> bool:
        """Scale the model to the size of a good point, if that is needed and possible."""
        return False

    def _accept(self, point: Floats) -> bool:
        return True


class Reported(Progress):
    """The user's problem: each point and bound goes on to the judge, in the user's units."""

    def __init__(self, problem: LinearProblem, run: Run) -> None:
        self.problem = problem
        self.run = run
        self._growth = 1.0
        model, self.scaling = scale_problem(problem)
        floor = run.floor / self.scaling.factor
        super().__init__(model, run.clock, run.options.memory_bytes(), run.options.gap, floor)

    @property
    def tolerance(self) -> float:
        return self.run.tolerance / self.scaling.factor

    @property
    def closed(self) -> bool:
        return self.run.gap <= self.gap

    def prove(self, bound: Bound) -> None:
        super().prove(bound)
        constant = self.scaling.constant
        self.run.prove(constant - 4 * EPSILON * abs(constant) + self.scaling.factor * self.lower)

    def prefer(self, point: Floats) -> bool:
        """Make a point the best although it only ties. False if the judge does not take it."""
        point = repair(self.model.region, point)
        users = point * self.scaling.units
        self.run.offer(users, prefer=True)
        if self.run.best is None or not np.array_equal(self.run.best, users):
            return False
        self.best, self.upper = point, self.model.value(point)
        return True

    def announce(self, method: str) -> None:
        self.run.method, self.run.backend = method, None if method == "newton" else "highs"
        self.clock.report(method)

    def refit(self, point: Floats) -> bool:
        old = self.scaling
        size = np.mean(abs(point * old.units) / self.problem.units.variables)
        outcome = self.model.terms(point) / (abs(self.model.weights).sum() or 1.0)
        if size >= MISFIT * self._growth:
            self._growth = float(size)
        elif not 0 < outcome < 1 / MISFIT:
            return False
        self.model, self.scaling = scale_problem(
            self.problem, self._growth, outcome * old.loss_unit
        )
        ratio = old.factor / self.scaling.factor
        self.best = None if self.best is None else self.best * old.units / self.scaling.units
        self.upper, self.lower = self.upper * ratio, self.lower * ratio
        self.strict_lower, self.floor = self.strict_lower * ratio, self.floor * ratio
        return ratio != 1 or not np.array_equal(old.units, self.scaling.units)

    def _accept(self, point: Floats) -> bool:
        return math.isfinite(self.run.offer(point * self.scaling.units))

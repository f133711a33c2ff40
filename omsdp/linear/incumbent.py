"""The incumbent of a scaled model, and the way from it to the judge."""

import math
from dataclasses import replace

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.clock import Clock
from omsdp.core.evidence import UNCHECKED, Evidence, RestsOn, checked
from omsdp.core.incumbent import Incumbent
from omsdp.core.run import Run
from omsdp.linear.model.repair import repair
from omsdp.linear.model.scaled import Model, scale_problem
from omsdp.linear.problem import LinearProblem
from omsdp.linear.proofs.duality import UNDERFLOW, Bound, Witness, ordered_bound

RESCALING_RATIO = 1e3
"""A point this many times larger than was expected means a ray, or a model to be scaled anew."""


def size_of(point: Floats) -> float:
    return max(1.0, float(abs(point).mean()))


class ModelIncumbent(Incumbent):
    """Repairs points and checks bounds. On its own it serves subproblems, unseen by the judge."""

    def __init__(self, model: Model, clock: Clock, memory: int, gap: float, floor: float) -> None:
        super().__init__(clock, gap)
        self.model = model
        self.memory = memory
        self.floor = floor
        self.strict_lower = -math.inf
        """The best of the bounds that rest on no tolerance."""
        self.witness: Witness | None = None
        """Of the highest bound that has one."""
        self._witnessed = -math.inf
        self.ray: Floats | None = None
        """A direction in which the objective falls without limit."""
        self.ray_evidence = UNCHECKED
        self.iterations = 0

    def subproblem(self, model: Model, clock: Clock | None = None) -> "ModelIncumbent":
        """For another model in the same units, to be solved somewhat more exactly."""
        gap = self.target_gap / 2
        return ModelIncumbent(model, clock or self.clock, self.memory, gap, self.floor)

    @property
    def point(self) -> Floats:
        """The best point, or else the one nearest the origin within the bounds."""
        region = self.model.region
        return np.clip(0.0, region.lows, region.highs) if self.best is None else self.best

    @property
    def bound(self) -> Bound:
        return Bound(self.strict_lower, self.lower, self.witness)

    def done(self) -> bool:
        return self.ray is not None or super().done()

    def offer(self, point: Floats) -> float:
        """Repair a point, and keep it if it is the best. Returns its value; inf if infeasible."""
        if not np.all(np.isfinite(point)):
            return math.inf
        point = repair(self.model.region, point)
        if self.model.region.broken_rows(point).any():
            return math.inf
        value = self.model.value(point)
        if value < self.upper and self._accept(point):
            self.keep(point, value)
        return value

    def certify(self, dual_weights: Floats, multipliers: Floats) -> None:
        """Record the bound that these estimates prove for a convex model."""
        if np.all(np.isfinite(dual_weights)) and np.all(np.isfinite(multipliers)):
            self.prove_bound(ordered_bound(self.model, dual_weights, multipliers, self.point))

    def prove_bound(self, bound: Bound) -> None:
        """A tolerance is leant on only where the strict bound falls visibly short."""
        if bound.strict > self.strict_lower:
            self.strict_lower = bound.strict
        if bound.witness and bound.tolerant >= self._witnessed:
            self.witness, self._witnessed = bound.witness, bound.tolerant
        needed = bound.tolerant > self.strict_lower + self.tolerance / 10
        super().prove(bound.tolerant if needed and self.model.is_well_scaled else self.strict_lower)

    def prove(self, lower: float, evidence: Evidence = UNCHECKED) -> None:
        """Record a bound that rests on tolerances, such as one on HiGHS's word."""
        self.prove_bound(Bound(-math.inf, lower))

    def announce(self, method: str) -> None:
        """Say which method is at work."""

    def rescale(self, point: Floats) -> bool:
        """Scale the model to the size of a good point, if that is needed and possible."""
        return False

    def _accept(self, point: Floats) -> bool:
        return True


class JudgedIncumbent(ModelIncumbent):
    """The lifted problem: each point and bound goes on to the judge, in the user's units."""

    def __init__(self, problem: LinearProblem, run: Run) -> None:
        self.problem = problem
        self.run = run
        self._growth = 1.0
        self.checked_lower = -math.inf
        """The best checked bound, in the user's units."""
        model, self.scaling = scale_problem(problem)
        floor = run.floor / self.scaling.factor
        super().__init__(model, run.clock, run.options.memory_bytes(), run.target_gap, floor)

    @property
    def size(self) -> float:
        return self.run.size / self.scaling.factor

    @property
    def gap(self) -> float:
        return self.run.gap

    def prove_bound(self, bound: Bound) -> None:
        """The factor is a power of two, so only the constant and the sum are rounded."""
        super().prove_bound(bound)
        scaling, witness = self.scaling, self.unscaled(self.witness)
        claims = [(bound.strict, checked(witness))]
        if self.lower > self.strict_lower:
            claims.append((self.lower, Evidence(RestsOn.TOLERANCES, witness)))
        for lower, evidence in claims:
            value = scaling.factor * lower
            allowance = 4 * EPSILON * (abs(scaling.constant) + abs(value) + UNDERFLOW)
            self.run.prove(scaling.constant + value - allowance, evidence)
            if evidence.checked:
                self.checked_lower = max(self.checked_lower, scaling.constant + value - allowance)

    def unscaled(self, witness: Witness | None) -> Witness | None:
        """With its first price for the user's weights, and not the model's."""
        if witness is None or not self.run.certifying:
            return None
        first, *others = witness.prices
        return replace(witness, prices=(first / self.scaling.weight_unit, *others))

    def prove_exactly(self, lower: float) -> None:
        """Record a checked bound in the user's units. It refutes any ray."""
        self.run.prove(lower, checked(self.unscaled(self.witness)))
        self.checked_lower, self.ray = max(self.checked_lower, lower), None

    @property
    def is_proven(self) -> bool:
        """Whether no tolerance is needed to close the gap, or to show that there is no bound."""
        if self.ray is not None:
            return self.ray_evidence.checked
        return self.run.upper - self.checked_lower <= self.run.tolerance

    def prefer(self, point: Floats) -> bool:
        """Make a point the best although it only ties. False if the judge does not take it."""
        return self.adopt(repair(self.model.region, point) * self.scaling.units, prefer=True)

    def adopt(self, users: Floats, prefer: bool = False) -> bool:
        """Offer a point in the user's units as it is. Whether it is now the best."""
        point = users / self.scaling.units
        self.run.offer(own := self.problem.without_helpers(users), prefer=prefer)
        if self.run.best is None or not np.array_equal(self.run.best, own):
            return False
        self.best, self.upper = point, self.model.value(point)
        return True

    def announce(self, method: str) -> None:
        self.run.method, self.run.backend = method, None if method == "newton" else "highs"
        self.clock.report(method)

    def rescale(self, point: Floats) -> bool:
        old = self.scaling
        size = np.mean(abs(point * old.units) / self.problem.units.variables)
        outcome = self.model.terms(point) / (abs(self.model.weights).sum() or 1.0)
        if size >= RESCALING_RATIO * self._growth:
            self._growth = float(size)
        elif not 0 < outcome < 1 / RESCALING_RATIO:
            return False
        self.model, self.scaling = scale_problem(
            self.problem, self._growth, outcome * old.loss_unit
        )
        ratio = old.factor / self.scaling.factor
        self.best = None if self.best is None else self.best * old.units / self.scaling.units
        self.upper, self.lower = self.upper * ratio, self.lower * ratio
        self.strict_lower, self.floor = self.strict_lower * ratio, self.floor * ratio
        self._witnessed *= ratio
        return ratio != 1 or not np.array_equal(old.units, self.scaling.units)

    def _accept(self, point: Floats) -> bool:
        return math.isfinite(
            self.run.offer(self.problem.without_helpers(point * self.scaling.units))
        )

"""The judge. Methods propose points and bounds; only this sets the gap and the status."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.evidence import UNCHECKED, Evidence, RestsOn
from omsdp.core.incumbent import Incumbent
from omsdp.core.minimizers import Descent, one_of_each
from omsdp.core.options import Options
from omsdp.core.problem import Problem
from omsdp.core.result import Result, Status, Stop, plain

FLOOR_SHARE = 1e-4
"""The most that the gap's floor can be, as a share of the problem's scale."""
ZERO_SHARE = 1e-14
"""A value below this share of the scale counts as 0, unless the bound shows that it is not."""
USUAL_GAP = 1e-6
LEAST_FLOOR = 1e-250
"""For a problem with no scale: even a bound on 0 allows for underflow."""
CROSSING = 1e-6
"""How far a point may pass a bound, relatively, because it meets constraints only to rounding."""
MAX_MINIMIZERS = 100
RIDGE = 1e-6
"""A path that rises by more than this, relatively, does not join two minimisers."""


class _Proof(NamedTuple):
    """That the problem is infeasible, or unbounded."""

    status: Status
    reason: str
    evidence: Evidence


class Claims(NamedTuple):
    """What a method has claimed: a bound, or with a ``status`` that there is no optimum."""

    lower: float = -math.inf
    evidence: Evidence = UNCHECKED
    status: Status | None = None
    reason: str = ""


class Run(Incumbent):
    """One solve in progress. It can be turned into a result at any moment.

    `upper`, `lower` and `cutoff` are values of ``problem.sign · objective``, which is minimised.
    """

    def __init__(self, problem: Problem, options: Options, clock: Clock | None = None) -> None:
        super().__init__(clock or Clock(options.time_limit), options.gap)
        self.problem = problem
        self.options = options
        self.method = options.method
        self.backend: str | None = None
        self.order: int | None = None
        self.stop = Stop.STALLED
        """Why the method ended, for when neither the gap nor the clock tells."""
        self.unfinished = False
        """Set while work remains that the gap does not measure, such as lexicographic stages."""
        self.certifying = False
        """Whether a certificate is wanted. Methods then keep what their proofs need."""
        self.certificate: str | None = None
        """Its text, once the solve is over."""
        self.descend: Descent | None = None
        """A method's local descent, by which curved paths between minimisers are followed."""
        self.details: dict[str, Any] = {}
        self._notes = [*problem.notes, *problem.warnings]
        self._warnings = list(problem.warnings)
        self._optima: list[tuple[float, Floats]] = []
        self._proof: _Proof | None = None
        self._checked = -math.inf, UNCHECKED
        """The best of the bounds that rest on no tolerance."""
        self._resolution: tuple[Floats | None, float] = None, math.inf
        """A point, and the problem's resolution there."""

    def offer(
        self, point: ArrayLike, *, local_optimum: bool = False, prefer: bool = False
    ) -> float:
        """Judge a point and keep it if it is the best. Returns its value; inf if infeasible.

        A ``local_optimum`` is listed among the minimisers if it ends up as good as the best.
        ``prefer`` takes the point also where it is worse by rounding, to break a tie.
        """
        candidate = np.array(point, dtype=np.float64)
        if not np.all(np.isfinite(candidate)):
            return math.inf
        evaluation = self.problem.evaluate(candidate)
        if not evaluation.feasible or not math.isfinite(evaluation.objective):
            return math.inf
        value = self.problem.sign * float(evaluation.objective)
        if value < self.upper + (max(0.1 * self.tolerance, 1e-9 * self.size) if prefer else 0.0):
            self.best, self.upper = candidate, value
        if local_optimum and value <= self.upper + self.tolerance:
            self._optima = self._distinct([*self._optima, (value, candidate)])
        return value

    def prove(self, lower: float, evidence: Evidence = UNCHECKED) -> None:
        """Record that no feasible point has ``sign · objective`` below ``lower``.

        No method clips a bound to its best point: one that passes it is a fault, seen only here.
        """
        if lower == math.inf:
            self.prove_infeasible("No point meets the constraints.", evidence)
            return
        evidence = self._weighed(evidence)
        super().prove(lower, evidence)
        if evidence.checked and lower >= self._checked[0]:
            self._checked = float(lower), evidence

    def prove_infeasible(self, reason: str, evidence: Evidence = UNCHECKED) -> None:
        self._proof = _Proof(Status.INFEASIBLE, reason, self._weighed(evidence))

    @property
    def infeasibility(self) -> tuple[str, Evidence] | None:
        """The reason and the evidence, if the problem has been proven infeasible."""
        proof = self._proof
        return proof[1:] if proof and proof.status == Status.INFEASIBLE else None

    def _weighed(self, evidence: Evidence) -> Evidence:
        return (
            Evidence(RestsOn.TOLERANCES, evidence.witness) if self.problem.is_measured else evidence
        )

    def prove_unbounded(self, reason: str, evidence: Evidence = UNCHECKED) -> None:
        self._proof = _Proof(Status.UNBOUNDED, reason, evidence)

    def withdraw_claims(self) -> Claims:
        """Forget all but the points."""
        claims = Claims(self.lower, self.evidence)
        if self._proof:
            status, reason, evidence = self._proof
            claims = Claims(self.lower, evidence, status, reason)
        self._proof, self._checked = None, (-math.inf, UNCHECKED)
        self.lower, self.evidence = self._checked
        return claims

    def restate(self, problem: Problem) -> None:
        """Judge another form of the problem, with its own notes. Nothing may be known yet."""
        assert self.best is None and self.lower == -math.inf
        self.problem, self._warnings = problem, list(problem.warnings)
        self._notes = [*problem.notes, *problem.warnings]

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def warn(self, text: str) -> None:
        """A note that is shown above the answer, which may not be the one that the user meant."""
        self.note(text)
        if text not in self._warnings:
            self._warnings.append(text)

    @cached_property
    def _floor_at_zero(self) -> float:
        return FLOOR_SHARE * self.problem.scale or LEAST_FLOOR

    @property
    def floor(self) -> float:  # type: ignore[override]
        """A share of the scale where the best value is 0, for then no gap is relative.

        A value that is only small beside the scale, like the 1 of (x − 10⁶)² + 1, is to be proven
        to its own digits, or as far as rounding lets it be.
        """
        most, value = self._floor_at_zero, abs(self.upper)
        if self.best is None or value >= most:
            return most
        if self._resolution[0] is not self.best:
            self._resolution = self.best, self.problem.resolution(self.best)
        resolution = self._resolution[1]
        if not value > resolution or (self.lower <= 0 and value <= ZERO_SHARE / FLOOR_SHARE * most):
            return most
        return min(most, resolution / USUAL_GAP)

    @property
    def closed(self) -> bool:
        return self._proof is not None or (super().closed and not self.unfinished)

    def _distinct(self, optima: list[tuple[float, Floats]]) -> list[tuple[float, Floats]]:
        """Add the last of ``optima`` to the others, which are distinct and still good."""
        *others, (value, point) = optima
        others = [item for item in others if item[0] <= self.upper + self.tolerance]
        near = [self.problem.same_point(point, other) for _, other in others]
        if any(close and item[0] <= value for close, item in zip(near, others, strict=True)):
            return others
        kept = [item for close, item in zip(near, others, strict=True) if not close]
        return sorted([*kept, (value, point)], key=lambda item: item[0])[:MAX_MINIMIZERS]

    def _one_of_each(self, points: list[Floats]) -> list[Floats]:
        """A loose gap does not make a ridge between two optima a path of optimal points."""
        highest = max([self.upper, *(value for value, _ in self._optima)])
        level = min(self.upper + self.tolerance, highest + RIDGE * self.size)

        def is_optimal(point: Floats) -> bool:
            found = self.problem.evaluate(point)
            return found.feasible and self.problem.sign * found.objective <= level

        return one_of_each(points, is_optimal, self.descend, self.clock.stopped)

    def settle_claims(self) -> None:
        """Withdraw what a feasible point refutes, and lean on no tolerance without need."""
        if self.best is None:
            return
        limit = self.upper + CROSSING * max(abs(self.upper), self._floor_at_zero)
        refuted = self._proof is not None and self._proof.status == Status.INFEASIBLE
        if refuted or self.lower > limit:
            self._proof = None
            stands = not refuted and self._checked[0] <= limit
            self._checked = self._checked if stands else (-math.inf, UNCHECKED)
            self.lower, self.evidence = self._checked
            self.note(
                "The bound was withdrawn: the point, which meets the constraints to within "
                "rounding, is better than it. The region may have no exact point nearby."
            )
        elif self.upper - self._checked[0] <= self.tolerance:
            self.lower, self.evidence = self._checked
        self.lower = min(self.lower, self.upper)

    def _rests_on(self) -> str | None:
        if self._proof:
            return str(self._proof.evidence.rests_on)
        return str(self.evidence.rests_on) if self.lower > -math.inf else None

    def _verdict(self) -> tuple[Status, Stop]:
        if self._proof:
            return self._proof.status, Stop.PROVEN
        status = Status.UNKNOWN if self.best is None else Status.FEASIBLE
        if self.clock.interrupted:
            return Status.OPTIMAL if self.closed else status, Stop.INTERRUPTED
        if self.closed:
            return Status.OPTIMAL, Stop.GAP_REACHED
        return status, Stop.TIME_LIMIT if self.clock.stopped() else self.stop

    def result(self) -> Result:
        """What is known now, in the user's units."""
        self.settle_claims()
        status, stop = self._verdict()
        problem = self.problem
        best = None if self._proof else self.best
        minimizers = []
        if status == Status.OPTIMAL and best is not None:
            good = [x for value, x in self._optima if value <= self.upper + self.tolerance]
            minimizers = [best, *(x for x in good if not problem.same_point(best, x))]
            minimizers = self._one_of_each(minimizers)
        return Result(
            name=problem.name,
            kind=problem.kind,
            sense=problem.sense,
            status=status,
            stop=str(stop),
            x=None if best is None else plain(problem.to_user(best)),
            names=problem.names,
            minimizers=[plain(problem.to_user(point)) for point in minimizers],
            objective=None if best is None else plain(problem.sign * self.upper),
            bound=None if self._proof else plain(problem.sign * self.lower),
            gap=None if best is None else plain(self.gap),
            rests_on=self._rests_on(),
            method=self.method,
            backend=self.backend,
            order=self.order,
            time=self.clock.times(),
            notes=[*self._notes, *([self._proof.reason] if self._proof else [])],
            warnings=list(self._warnings),
            details=plain(self.details),
            file=str(problem.source.path) if problem.source else None,
        )

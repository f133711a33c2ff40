"""A location problem on a box, as a polynomial program: `tight`, or as published."""

from dataclasses import dataclass

import numpy as np

from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.interval import Interval, enclose
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import Floats, Ints
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.ordering import Ordering
from omsdp.location.problem import LocationProblem
from omsdp.location.relaxation.distances import Distance, Form, exact_degree
from omsdp.location.relaxation.frame import Frame
from omsdp.location.relaxation.outcomes import Losses, add_losses
from omsdp.location.relaxation.region import add_region, constraints_of, may_be_convex
from omsdp.moment.lifting import Bounded
from omsdp.moment.ordered import OrderedSum, Style, ordered_sum
from omsdp.moment.program import PolynomialProgram, Relation


@dataclass(frozen=True)
class Formulation:
    """Its programs minimise ``sign · objective`` over the places no worse than ``upper``."""

    problem: LocationProblem
    frame: Frame
    form: Form
    upper: float
    order: int = 1
    """The order that the description is chosen for."""

    @classmethod
    def choose(
        cls, problem: LocationProblem, low: Floats, high: Floats, options: Options, upper: float
    ) -> "Formulation":
        """The simplest description of distances that serves at the order asked for."""
        if options.formulation == "paper":
            frame = Frame.unit_cube(problem.points, low, high, problem.norm)
            return cls(
                problem, frame, Form.PUBLISHED if problem.is_monotone else Form.CORRECTED, upper
            )
        frame = Frame.centred(problem.points, low, high, problem.norm)
        degree = max([2, *(slack.degree for slack, _ in constraints_of(problem))])
        lowest = (degree + 1) // 2
        order = options.order or lowest
        if order <= lowest and _is_convex(problem) and may_be_convex(problem, frame):
            return cls(problem, frame, Form.CONE, upper)
        exact = not problem.is_monotone or exact_degree(problem.norm) <= 2 * order
        return cls(problem, frame, Form.EXACT if exact else Form.EPIGRAPH, upper, order)

    @property
    def published(self) -> bool:
        return self.form in (Form.PUBLISHED, Form.CORRECTED)

    @property
    def present(self) -> Ints:
        """The points that stand for any client."""
        counts = self.problem.counts
        return np.arange(self.problem.size) if counts is None else np.flatnonzero(counts)

    def program(self, sample: int | None = None, clock: Clock | None = None) -> PolynomialProgram:
        """With ``sample``, a few points stand in for all, which shows only the shape and size."""
        problem, chosen = self.problem, self.present
        counts = (
            np.ones(problem.clients, np.int64) if problem.counts is None else problem.counts[chosen]
        )
        if sample:
            chosen, counts = chosen[:: len(chosen) // sample][:sample], counts[:sample].copy()
            counts[-1] += problem.clients - counts.sum()
        program = PolynomialProgram(writer=self, clock=clock or Clock())
        add_region(program, problem, self.frame, published=self.published)
        losses = add_losses(program, problem, self.frame, self.form, chosen, self.upper)
        program.unit = losses.unit
        if problem.is_variance:
            total = _variance(program, losses.values, counts)
            program.objective = total.total.value * (problem.sign * losses.unit**2)
        else:
            style = (
                Style.BALL
                if self.published
                else Style.LINEAR
                if self.form == Form.CONE
                else Style.TIGHT
            )
            place = range(self.frame.dimension)
            total = ordered_sum(
                program, losses.values, self._weights(), style, counts=counts, anchor=place
            )
            program.objective = total.total.value * losses.unit
        if self.published:
            self._add_balls(program, losses, total)
        elif self.form != Form.CONE:
            self._localise_cones(program, losses, total)
        return program

    def _weights(self) -> Ordering | list[Bounded]:
        problem, frame = self.problem, self.frame
        if isinstance(problem.ordering, Ordering):
            return problem.ordering
        indices = {name: i for i, name in enumerate(problem.coordinates)}
        box = {
            name: Interval(frame.low[i], frame.high[i]) * frame.unit + frame.origin[i]
            for name, i in indices.items()
        }
        ranges = [enclose(weight, box) for weight in problem.ordering]
        return [
            Bounded(
                frame.polynomial(to_polynomial(weight, indices)), float(span.low), float(span.high)
            )
            for weight, span in zip(problem.ordering, ranges, strict=True)
        ]

    def _add_balls(self, program: PolynomialProgram, losses: Losses, total: OrderedSum) -> None:
        """The paper's ball on each point's variables. It gives no M; this is the box's corner."""
        place = [Polynomial.variable(i) for i in range(self.frame.dimension)]
        for distances, local in zip(losses.uses, total.local, strict=True):
            own = [variable for distance in distances for variable in distance.lifted]
            members = [*place, *own, *total.shared, *local]
            ranges = [program.variables[member.index] for member in members]
            radius = sum(max(v.low**2, v.high**2) for v in ranges) * (1 + 1e-12)
            program.require(radius - Polynomial.sum(member * member for member in members))

    def _localise_cones(
        self, program: PolynomialProgram, losses: Losses, total: OrderedSum
    ) -> None:
        """z ≥ ‖x − a‖ stays valid when multiplied by anything that is not negative."""
        for distances, local in zip(losses.uses, total.local, strict=True):
            for distance in distances:
                members = [
                    *range(self.frame.dimension),
                    *(v.index for v in (*total.shared, *local)),
                ]
                if program.chordal:
                    program.groups.append((*members, *(v.index for v in distance.lifted)))
                for index in members:
                    self._multiply_cone(program, distance, index)
                if self.frame.norm == 2 and self.order > 1:
                    program.require_matrix(
                        _arrow(distance), cut=True, reason=("arrow", distance.row)
                    )

    def _multiply_cone(self, program: PolynomialProgram, distance: Distance, index: int) -> None:
        variable, span = Polynomial.variable(index), program.variables[index]
        for factor in (variable - span.low, span.high - variable):
            entries = [factor * offset for offset in distance.offsets]
            top, reason = factor * distance.value, ("distance", distance.row, factor)
            program.require_norm(top, entries, self.frame.norm, cut=True, reason=reason)


def _arrow(distance: Distance) -> list[list[Polynomial]]:
    """A matrix that is positive semidefinite exactly when z ≥ ‖x − a‖₂."""
    rows = [[*[Polynomial()] * i, distance.value] for i in range(len(distance.offsets))]
    return [*rows, [*distance.offsets, distance.value]]


def _is_convex(problem: LocationProblem) -> bool:
    ordering = problem.ordering
    if problem.is_variance or not problem.is_plain or not isinstance(ordering, Ordering):
        return False
    convex = ordering.is_non_increasing and ordering.is_non_negative
    return convex and bool(np.all(problem.sign * problem.weights >= 0))


def _variance(program: PolynomialProgram, outcomes: list[Bounded], counts: Ints) -> OrderedSum:
    """Σ (uᵢ − μ)², with one variable for the mean."""
    ends = np.array([(outcome.low, outcome.high) for outcome in outcomes])
    low, high = np.average(ends, axis=0, weights=counts)
    slack = 1e-15 * len(outcomes) * np.abs(ends).max()
    mean = program.variable("mean", low - slack, high + slack, meaning=("mean",))
    deviations = [
        (outcome.value - mean, n) for outcome, n in zip(outcomes, counts.tolist(), strict=True)
    ]
    program.require(Polynomial.sum(d * n for d, n in deviations), Relation.ZERO, spanning=True)
    total = Polynomial.sum(deviation * deviation * n for deviation, n in deviations)
    most = float(counts.sum() * np.ptp(ends) ** 2)
    return OrderedSum(Bounded(total, 0.0, most), [mean], [[] for _ in outcomes])

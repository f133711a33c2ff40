"""Objectives of the farthest and the nearest point alone, such as the range.

tᵖ ≤ ‖x − aᵢ‖ᵖ ≤ Tᵖ needs no variable a point when p is even, so one small clique holds it all. Any
subset of the points gives a valid relaxation, and few matter, so they are added when violated.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from omsdp.algebra.polynomial import Monomial, Polynomial, times
from omsdp.core.arrays import Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.location.relaxation.distances import Form
from omsdp.location.relaxation.formulation import Formulation
from omsdp.location.relaxation.region import add_region
from omsdp.moment.program import PolynomialProgram
from omsdp.moment.solve import MomentSolution

VIOLATION = 1e-6
POINTS_AT_ONCE = 2000


@dataclass(frozen=True)
class Extremes:
    """The loss is Σ factor · (weighted distance), over the farthest (+1) and the nearest (−1)."""

    formulation: Formulation
    factors: dict[int, float]
    power: int

    @classmethod
    def of(cls, formulation: Formulation) -> "Extremes | None":
        """None unless the problem has this shape, and a nearer point can make it worse."""
        problem, ordering = formulation.problem, formulation.problem.ordering
        if formulation.form != Form.EXACT or problem.is_variance or not problem.is_plain:
            return None
        even = isinstance(problem.norm, Fraction) and problem.norm % 2 == 0
        if not isinstance(ordering, Ordering) or not even or problem.weights.min() <= 0:
            return None
        first, last = ordering.at(np.array([1, ordering.size])).tolist()
        inside = ordering.slope or np.any(ordering.at(np.clip(ordering.ends, 2, ordering.size - 1)))
        if ordering.size < 3 or inside or first < 0 or last > 0:
            return None
        far, near = (first, last) if problem.sign > 0 else (-last, -first)
        factors = {side: factor for side, factor in ((1, far), (-1, near)) if factor}
        return cls(formulation, factors, int(problem.norm)) if near else None

    @property
    def _weights(self) -> Floats:
        weights = self.formulation.problem.weights
        return weights / weights.max()

    @property
    def _few(self) -> int:
        """An optimum touches at most this many points, unless it is degenerate."""
        return self.formulation.frame.dimension + 2

    def program(self, chosen: dict[int, Ints]) -> PolynomialProgram:
        """With the constraints of the ``chosen`` points on each side."""
        problem, frame = self.formulation.problem, self.formulation.frame
        unit = frame.unit * float(problem.weights.max())
        program = PolynomialProgram(sums=["steps"], unit=unit, writer=self.formulation)
        add_region(program, problem, frame, published=False)
        ranges = (np.array(frame.distance_ranges()) * self._weights)[:, self.formulation.present]
        radii = {}  # max low ≤ T ≤ max high, and min low ≤ t ≤ min high
        for side, factor in self.factors.items():
            low, high = side * (side * ranges).max(axis=1)
            name = "far" if side > 0 else "near"
            radii[side] = program.variable(name, low, high, meaning=("radius", side))
            program.objective += radii[side] * (factor * frame.unit * problem.weights.max())
            for index in chosen[side].tolist():
                offsets = [offset * float(self._weights[index]) for offset in frame.offsets(index)]
                length = Polynomial.sum(offset**self.power for offset in offsets)
                everything = range(frame.dimension + len(self.factors))
                gap, reason = radii[side] ** self.power - length, ("within", index, side)
                program.require(side * gap, near=everything, reason=reason)
                if side > 0:
                    reason = ("farthest", index, side)
                    program.require_norm(radii[side], offsets, frame.norm, cut=True, reason=reason)
        if len(radii) == 2:
            program.require(radii[1] - radii[-1], cut=True, reason=("radii",))
        program.groups.append(tuple(range(len(program.variables))))
        return program

    def everything(self) -> dict[int, Ints]:
        return dict.fromkeys(self.factors, self.formulation.present)

    def seen_from(self, place: Floats) -> dict[int, Ints]:
        """A few of the farthest and nearest points from a place."""
        present = self.formulation.present
        lengths = (self.formulation.problem.distances(place) * self._weights)[present]
        return {side: present[np.argsort(-side * lengths)[: self._few]] for side in self.factors}

    def violated(self, solution: MomentSolution, chosen: dict[int, Ints]) -> dict[int, Ints]:
        """On each side, a few other points whose localising matrices are most negative."""
        found = {}
        for place, side in enumerate(self.factors):
            others = np.setdiff1d(self.formulation.present, chosen[side])
            radius = self.formulation.frame.dimension + place
            lowest = self._lowest_eigenvalues(solution, others, radius, side)
            worst = np.argsort(lowest)[: self._few]
            found[side] = others[worst[lowest[worst] < -VIOLATION]]
        return found

    def _lowest_eigenvalues(
        self, solution: MomentSolution, points: Ints, radius: int, side: int
    ) -> Floats:
        """Each point's matrix combines those of the powers xₗᵏ, which all points share."""
        relaxation, frame, power = solution.relaxation, self.formulation.frame, self.power
        basis = relaxation.basis.monomials(relaxation.cliques[0], relaxation.order - power // 2)

        def localised(monomial: Monomial) -> Floats:
            scaled = Polynomial({monomial: 1.0}).shifted(relaxation.centres, relaxation.half_widths)
            return sum(
                value
                * np.array(
                    [[solution.scaled_moment(times(a + b, term)) for a in basis] for b in basis]
                )
                for term, value in scaled.terms.items()
            ) + np.zeros((len(basis), len(basis)))

        exponents = np.arange(power + 1)
        shared = np.array(
            [[localised((i,) * k) for k in range(power + 1)] for i in range(frame.dimension)]
        )
        binomials = np.polynomial.polynomial.polypow([1, 1], power)
        own = localised((radius,) * power)
        lowest = []
        for piece in np.array_split(points, 1 + len(points) // POINTS_AT_ONCE):
            factors = binomials * (-frame.points[piece, :, None]) ** (power - exponents)
            lengths = np.tensordot(factors * self._weights[piece, None, None] ** power, shared, 2)
            lowest.append(np.linalg.eigvalsh(np.nan_to_num(side * (own - lengths)))[:, 0])
        return np.concatenate(lowest)

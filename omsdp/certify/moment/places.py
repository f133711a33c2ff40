"""A location problem's program, as quantities and facts."""

from functools import cached_property
from typing import Any

import numpy as np

from omsdp.certify.moment.cones import Direction, direction, hidden_cone
from omsdp.certify.moment.distances import MEANINGS, REASONS, Distances, hoelder
from omsdp.certify.moment.lifting import Reason, because, times
from omsdp.certify.moment.ordered import OrderedLifting
from omsdp.certify.moment.poles import clear_poles
from omsdp.certify.ranges.narrowing import Narrowing, as_read
from omsdp.core.arrays import Floats
from omsdp.core.errors import ProofError
from omsdp.location.relaxation.formulation import Formulation
from omsdp.location.relaxation.region import constraints_of
from omsdp.moment.plan import Plan
from omsdp.moment.program import Tag
from omsdp.verifier.exact import ONE, Exact, exact, just
from omsdp.verifier.polynomials import Polynomial, affine, expression_range

PROPORTIONAL = ONE / 10**11


class PlaceLifting(OrderedLifting):
    def __init__(self, narrowing: Narrowing, plan: Plan) -> None:
        super().__init__(narrowing, plan)
        self.formulation: Formulation = self.program.writer
        self.problem, self.distances = self.formulation.problem, Distances(self, self.formulation)
        self._cones: dict[int, tuple[int, int]] = {}
        self._directions: dict[int, Direction] = {}
        self._matched: set[int] = set()
        clear_poles(self, self.distances, self.formulation)
        self.define_sums()
        self.tie()

    def meaning(self, index: int, tag: Tag) -> Polynomial:
        frame, unit = self.formulation.frame, exact(self.program.unit)
        if not tag:
            step = 1 / exact(frame.unit)
            return affine(-exact(frame.origin[index]) * step, [(index, step)])
        if tag[0] in MEANINGS:
            return self.distances.meaning(*tag)
        if tag[0] == "expression":
            return self._by_value(*tag[1:])
        if tag[0] == "radius":
            return {(self._extreme(tag[1])[0],): self.problem.sign / unit}
        if tag[0] == "mean":
            return {(max(q for term in self.exactly(self.loss) for q in term),): 1 / unit}
        return super().meaning(index, tag)

    @cached_property
    def _samples(self) -> list[dict[int, Exact]]:
        """The values of the loss's quantities at two places."""
        part, samples = self.part, []
        for shares in np.random.default_rng(0).random((2, len(part.box))).tolist():
            ends = zip(part.box, map(exact, shares), strict=True)
            place = [just(low + share * (high - low)) for (low, high), share in ends]
            with self.narrowing.supposing(dict(enumerate(place))):
                for q in range(len(place), self.loss_quantities):
                    part.enter({q: part.known["enclosure", q]().shortened()})
                samples.append({q: part.range(q).low for q in range(self.loss_quantities)})
        return samples

    def _by_value(self, node: Any, scope: dict[str, tuple[int, int]]) -> Polynomial:
        """The program folds a cost's constants otherwise, so its ratios and roots are multiples."""
        values = []
        for sample in self._samples:
            rows = (
                (name, sample.get(self.distances.of(row)), k) for name, (row, k) in scope.items()
            )
            named = {name: just(value**k) for name, value, k in rows if value is not None}
            values.append(expression_range(node, named).low)
        (first, second), found = self._samples, []
        for q in range(len(self.part.box), self.loss_quantities):
            product = values[0] * second[q]
            if first[q] and abs(product - values[1] * first[q]) <= PROPORTIONAL * abs(product):
                equation = self.part.known.get(("defined", q))
                if equation and any(q in term and len(term) > 1 for term in equation.polynomial):
                    found.append(q)
        if not found:
            raise ProofError("a part of the cost is not among the definitions")
        self._matched.add(q := min(found, key=self._matched.__contains__))
        return {(q,): exact(float(values[0] / first[q]))}

    def _extreme(self, side: int, row: int | None = None) -> tuple[int, list[Any]]:
        """The outcome of the farthest or the nearest point, and its slack over that of a row."""
        v, last = self.sums[0], self.problem.clients
        rank, step = (1, 1) if side * self.problem.sign > 0 else (last, last - 1)
        j = int(np.searchsorted(self.formulation.present, row or 0))
        return self.known("rank", v, rank), ["defined", v, "slack", step, j]

    def equation(self, index: int) -> Any:
        tag = self.program.variables[index].meaning
        is_own = tag and tag[0] in MEANINGS
        return self.distances.equation(*tag) if is_own else super().equation(index)

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {self.distances.of(row): row for row in range(self.problem.size)}

    def elimination(self, quantity: int) -> Any:
        if self.part.known.get(("norm", quantity)) and quantity in self._rows:
            self.distances.unfolded(self._rows[quantity])
        return self.distances.eliminations.get(quantity, super().elimination(quantity))

    def reason(self, tag: Tag) -> Reason:
        if tag[0] in REASONS:
            return self.distances.reason(tag)
        if tag[0] == "constraint" and tag[1] >= len(self.problem.region.constraints):
            edge = constraints_of(self.problem)[tag[1]][0]
            normal = [edge.terms.get((axis,), 0) for axis in range(2)]
            border = [item.keeps_inside for item in self.problem.borders].index(True)
            return because(*as_read([["border", border, normal]]))
        if tag[0] == "radii":
            return [(1.0, (self._extreme(side)[1],)) for side in (1, -1)]
        if tag[0] == "within":  # Tᵖ − uᵖ = (T − u) Σ Tᵏ uᵖ⁻¹⁻ᵏ
            _, row, side = tag
            (rank, slack), power = self._extreme(side, row), self.distances.r
            radius = ["above" if self.problem.sign > 0 else "below", rank, 0]
            own, weight = ["above", self.distances.of(row), 0], float(self.problem.weights[row])
            return [
                (weight**k, (slack, *[own] * k, *[radius] * (power - 1 - k))) for k in range(power)
            ]
        return super().reason(tag)

    def tangent(self, tag: Tag, top: float, slopes: Floats) -> Reason:
        word, place, *rest = tag
        if word == "quadratic":
            if place not in self._cones:
                quadratic = constraints_of(self.problem)[place][0]
                self._cones[place] = hidden_cone(self, place, quadratic)
            norm, gap = self._cones[place]
            fact = hoelder(norm, top, slopes, 2.0)
            return [(1.0, (fact,)), (fact[2], (["above", gap],))]
        frame = self.formulation.frame
        fact = hoelder(self.distances.of(place), top, slopes, frame.norm)
        if word == "farthest":
            weight, slack = float(self.problem.weights[place]), self._extreme(1, place)[1]
            return times([(1 / self.program.unit, ())], [(weight, (fact,)), (fact[2], (slack,))])
        return times([(1 / frame.unit, (fact,))], self.side(*rest) if rest else because())

    def arrow(self, tag: Tag) -> Direction:
        if (z := self.distances.unfolded(tag[1])) not in self._directions:
            self._directions[z] = direction(self, z)
        return self._directions[z]

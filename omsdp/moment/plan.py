"""A program in scaled variables, with each constraint placed in its cliques; not yet expanded."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.clock import Clock
from omsdp.moment.cliques import Clique, CliqueIndex, chordal_cliques, maximal_supports
from omsdp.moment.norms import norm_cones
from omsdp.moment.program import Box, Constraint, PolynomialProgram, Relation
from omsdp.moment.scaling import Scaled, Scaling, normalised
from omsdp.moment.symmetry import Parity, SignClasses, parity

LARGEST_RULE = 200.0
"""A substitution with larger scaled coefficients would amplify rounding; it stays an equality."""


@dataclass(frozen=True)
class Placed:
    """A scaled constraint, and the sets of variables whose monomials multiply it.

    `Relation.NORM` means the Euclidean norm here.
    """

    relation: Relation
    entries: tuple[Scaled, ...]
    cliques: tuple[Clique, ...] = ((),)
    depth: int | None = None
    spanning: bool = False
    source: Constraint | None = None
    """None for a variable's range."""
    piece: int = 0
    """Its place among the cones of a norm."""
    factor: float = 1.0
    """By which that norm's entries were multiplied."""

    @property
    def degree(self) -> int:
        return max([entry.polynomial.degree for entry in self.entries])

    def reach(self, order: int) -> int:
        """The highest degree of its multipliers, or of its matrix's basis; negative if none fit."""
        room = 2 * order - self.degree
        if self.depth is not None:
            room = min(room, 2 * self.depth)
        return room if self.relation == Relation.ZERO else room // 2


class Plan:
    """What is common to a program's relaxations of every order."""

    def __init__(self, program: PolynomialProgram, clock: Clock) -> None:
        self.program = program
        self.scaling = Scaling(program.variables)
        self.objective = self.scaling.apply(program.objective)
        self.denominator = self.scaling.apply(program.denominator) if program.denominator else None
        self._varying = {
            index
            for index, variable in enumerate(program.variables)
            if self.scaling.half_widths[index] and not variable.linear
        }
        self._linear = frozenset(i for i, v in enumerate(program.variables) if v.linear)
        self._auxiliaries = itertools.count(len(program.variables))
        self.rules: dict[int, tuple[int, Scaled]] = {}
        constraints = [*program.constraints, *self._scale_rules()]
        self.cliques = self._find_cliques(constraints)
        self._index = CliqueIndex(self.cliques)
        self.placed = list(self._boxes())
        boxes = len(self.placed)
        for constraint in constraints:
            clock.check()
            self.placed.extend(self._place(constraint))
        self.inequalities = tuple(
            item.entries[0]
            for item in self.placed[boxes:]
            if item.relation == Relation.NON_NEGATIVE
        )
        self.linear_count = len(self._linear) + next(self._auxiliaries) - len(program.variables)
        self.classes = SignClasses(self._fixed_parities()) if program.symmetric else None

    def _scale_rules(self) -> Iterator[Constraint]:
        """Fill in `rules`, and yield those that have to stay equalities."""
        for index, (power, replacement) in self.program.rules.items():
            equation = Polynomial.variable(index) ** power - replacement
            scaled = self.scaling.apply(equation)
            leading = (index,) * power
            factor = scaled.polynomial.terms.get(leading, 0.0)
            if index in self._varying and scaled.size < LARGEST_RULE * abs(factor):
                rest = {t: value for t, value in scaled.polynomial.terms.items() if t != leading}
                self.rules[index] = (power, Scaled(Polynomial(rest), scaled.error) * (-1 / factor))
            else:
                yield Constraint(Relation.ZERO, (equation,))

    def _find_cliques(self, constraints: list[Constraint]) -> list[Clique]:
        program = self.program
        if program.cliques is not None:
            given = (tuple(sorted(self._varying.intersection(c))) for c in program.cliques)
            return [clique for clique in dict.fromkeys(given) if clique]
        supports = [*program.objective.terms, *program.groups, *((v,) for v in self._varying)]
        supports += program.denominator.terms if program.denominator else ()
        supports += [(v, *rule.polynomial.variables) for v, (_, rule) in self.rules.items()]
        for constraint in constraints:
            if constraint.cut:
                continue
            if constraint.spanning or self._has_linear(constraint):
                supports += [t for entry in constraint.entries for t in entry.terms if len(t) > 1]
            else:
                supports.append(tuple(constraint.variables))
        sets = (frozenset(self._varying.intersection(support)) for support in supports)
        return chordal_cliques(sets) if program.chordal else maximal_supports(sets)

    def _boxes(self) -> Iterator[Placed]:
        for index, variable in enumerate(self.program.variables):
            if variable.box == Box.IMPLIED or not self.scaling.half_widths[index]:
                continue
            cliques = self._index.holding((index,)) or [()]
            scaled = Polynomial({(index,): 1.0})
            if variable.box == Box.QUADRATIC and not variable.linear:
                yield Placed(Relation.NON_NEGATIVE, (Scaled(1 - scaled * scaled),), tuple(cliques))
            else:
                for side in (1 - scaled, 1 + scaled):
                    yield Placed(Relation.NON_NEGATIVE, (Scaled(side),), (min(cliques, key=len),))

    def _place(self, constraint: Constraint) -> Iterator[Placed]:
        entries = normalised(given := [self.scaling.apply(entry) for entry in constraint.entries])
        cliques, spanning = self._localising_cliques(constraint, entries)
        if not cliques:
            return
        if constraint.relation != Relation.NORM:
            yield Placed(
                constraint.relation, entries, cliques, constraint.depth, spanning, constraint
            )
            return
        top, *others = entries
        factor = top.size / given[0].size if top.size else 1.0
        for piece, cone in enumerate(norm_cones(top, others, constraint.norm, self._auxiliary)):
            placed = Placed(
                Relation.NORM, cone, depth=0, source=constraint, piece=piece, factor=factor
            )
            yield placed if len(cone) > 1 else replace(placed, relation=Relation.NON_NEGATIVE)

    def _localising_cliques(
        self, constraint: Constraint, entries: tuple[Scaled, ...]
    ) -> tuple[tuple[Clique, ...], bool]:
        """Where a constraint is localised (nowhere, for a cut that no clique holds), and whether
        it spans cliques."""
        if self._has_linear(constraint):
            return ((),), True
        cliques = self._index.holding(self._varying.intersection(constraint.variables))
        if cliques and (constraint.everywhere or constraint.relation == Relation.ZERO):
            return tuple(cliques), False
        if cliques:
            return (min(cliques, key=len),), False
        shared = self._index.shared_by({t for entry in entries for t in entry.polynomial.terms})
        return (() if shared is None and constraint.cut else (shared or (),)), True

    def _has_linear(self, constraint: Constraint) -> bool:
        return bool(self._linear) and not self._linear.isdisjoint(constraint.variables)

    def _auxiliary(self) -> Scaled:
        return Scaled(Polynomial({(next(self._auxiliaries),): 1.0}))

    def _fixed_parities(self) -> Iterator[Parity]:
        """A flip must keep every term, except that it may negate a whole equality."""
        kept = [self.objective, *filter(None, [self.denominator])]
        equalities = [
            [(index,) * power, *rule.polynomial.terms]
            for index, (power, rule) in self.rules.items()
        ]
        for placed in self.placed:
            if placed.relation == Relation.ZERO:
                equalities.append(list(placed.entries[0].polynomial.terms))
            else:
                kept.extend(placed.entries)
        yield from (parity(term) for entry in kept for term in entry.polynomial.terms)
        yield from (parity(terms[0] + term) for terms in equalities for term in terms[1:])

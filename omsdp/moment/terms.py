"""Term sparsity (Wang, Magron and Lasserre): blocks of the monomials that the terms link.

Each block is a principal part of a moment or localising matrix, and each equality is a multiple
of one of the program's. So the relaxation is valid however the blocks are chosen.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from omsdp.algebra.polynomial import Monomial, times
from omsdp.core.clock import Clock
from omsdp.moment.basis import Basis
from omsdp.moment.cliques import chordal_cliques, maximal_supports
from omsdp.moment.plan import Placed, Plan
from omsdp.moment.program import Relation

Block = list[Monomial]

MAX_WORK = 2_000_000
"""The most divisors of terms, and entries of blocks, that are listed in search of a pattern."""


class Sparsity(StrEnum):
    """How far the matrices are split, from the cheapest relaxation to the strongest."""

    LINKS = "term links"
    """A block for each two monomials whose product is a term, with the constant."""
    CHORDAL = "term cliques"
    """The cliques of a chordal extension of those links, and the matrices of order 1."""
    WHOLE = "whole"
    """Only by the cliques of variables and by sign symmetries, which lose nothing."""


@dataclass(frozen=True, eq=False)
class Pattern:
    moment_blocks: list[Block]
    constraint_blocks: list[list[Block]]
    """For each placed constraint, the bases of its matrices; or one list of its multipliers."""
    moments: int


class _TooMuchWork(Exception):
    pass


def find_pattern(
    plan: Plan, basis: Basis, order: int, sparsity: Sparsity, clock: Clock
) -> Pattern | None:
    """None if the terms are so many that they leave no sparsity to speak of."""
    try:
        return _Finder(plan, basis, order, sparsity == Sparsity.CHORDAL, clock).pattern()
    except _TooMuchWork:
        return None


class _Finder:
    def __init__(self, plan: Plan, basis: Basis, order: int, chordal: bool, clock: Clock) -> None:
        self.plan, self.basis, self.order, self.chordal = plan, basis, order, chordal
        self.clock, self.work = clock, 0
        self.held: set[Monomial] = set()
        """The products in the moment blocks."""
        self._held_with: dict[int, list[Monomial]] = defaultdict(list)

    def pattern(self) -> Pattern:
        blocks = self._moment_blocks()
        for block in blocks:
            self._spend(len(block) ** 2 // 2)
            pairs = itertools.combinations_with_replacement(block, 2)
            self.held.update(itertools.starmap(times, pairs))
        for monomial in sorted(self.held):
            for variable in set(monomial):
                self._held_with[variable].append(monomial)
        constraints = [self._constraint_blocks(placed) for placed in self.plan.placed]
        return Pattern(blocks, constraints, len(self.held) + self.plan.linear_count)

    def _spend(self, work: int) -> None:
        self.clock.check()
        self.work += work
        if self.work > MAX_WORK:
            raise _TooMuchWork

    def _moment_blocks(self) -> list[Block]:
        plan, split = self.plan, self.basis.split
        links = self._links()
        # With its terms in one block, a square that the user wrote is known not to be negative.
        for square in plan.program.squares:
            terms = self.basis.reduce_product(plan.scaling.apply(square)).polynomial.terms
            links += split([term for term in terms if len(term) <= self.order])
        if not self.chordal:
            return _blocks([part for link in links for part in split([(), *link])], extend=False)
        first = [part for clique in plan.cliques for part in split(self.basis.monomials(clique, 1))]
        return _blocks(_blocks(links, extend=True) + first, extend=False)

    def _links(self) -> list[Block]:
        """The pairs whose product is a term, or the square of a linked monomial or its divisor.

        Those squares are the diagonals, and the box bounds each by that of a divisor.
        """
        plan = self.plan
        parts = [plan.objective, *filter(None, [plan.denominator])]
        parts += [entry for placed in plan.placed for entry in placed.entries]
        terms = {t for part in parts for t in self.basis.reduce_product(part).polynomial.terms}
        varying = frozenset[int]().union(*plan.cliques)
        pending = sorted(t for t in terms if varying.issuperset(t) and not self.basis.vanishes(t))
        links: list[Block] = []
        linked: set[Monomial] = set()
        for term in pending:  # it grows, but by no monomial twice
            for pair in self._factorings(term, self.order):
                links.append(pair)
                for monomial in pair:
                    if monomial not in linked:
                        linked.add(monomial)
                        squares = {times(part, part) for part, _ in _divisors(monomial)} - terms
                        terms |= squares
                        pending += sorted(squares)
        return links

    def _factorings(self, monomial: Monomial, degree: int) -> Iterator[Block]:
        """As products of two standard monomials of at most this degree."""
        self._spend(math.prod(power + 1 for power in Counter(monomial).values()))
        for pair in _divisors(monomial):
            fits = pair[0] <= pair[1] and max(map(len, pair)) <= degree
            if fits and all(self.basis.rewritten_variable(part) is None for part in pair):
                yield list(pair)

    def _constraint_blocks(self, placed: Placed) -> list[Block]:
        reach = placed.reach(self.order)
        if reach <= 0:
            return [[()]]
        if placed.relation == Relation.ZERO:
            return [self._multipliers(placed, reach)]
        multipliers = self._multipliers(placed, 2 * reach)
        diagonal = set(multipliers)
        pairs = (pair for monomial in multipliers for pair in self._factorings(monomial, reach))
        links = [pair for pair in pairs if all(times(part, part) in diagonal for part in pair)]
        return _blocks(links, extend=self.chordal)

    def _multipliers(self, placed: Placed, degree: int) -> Block:
        """1, and the monomials whose products with the constraint have all their terms held."""
        terms = {term for entry in placed.entries for term in entry.polynomial.terms}
        leading = max(sorted(terms), key=len, default=())
        candidates = min((self._held_with[variable] for variable in leading), key=len, default=[])
        self._spend(len(candidates) // 4)
        quotients = (divided(held, leading) for held in candidates)
        return [()] + [
            monomial
            for monomial in quotients
            if monomial
            and len(monomial) <= degree
            and all(times(term, monomial) in self.held for term in terms)
        ]


def _divisors(monomial: Monomial) -> Iterator[tuple[Monomial, Monomial]]:
    """Each divisor, with its cofactor."""
    choices = [
        [((variable,) * part, (variable,) * (power - part)) for part in range(power + 1)]
        for variable, power in Counter(monomial).items()
    ]
    for choice in itertools.product(*choices):
        yield sum((pair[0] for pair in choice), ()), sum((pair[1] for pair in choice), ())


def divided(monomial: Monomial, divisor: Monomial) -> Monomial | None:
    rest = list(monomial)
    for variable in divisor:
        if variable not in rest:
            return None
        rest.remove(variable)
    return tuple(rest)


def _blocks(groups: Iterable[Block], extend: bool) -> list[Block]:
    """The largest of the groups, or the cliques of a chordal extension that holds each."""
    groups = list(groups)
    monomials = sorted({m for group in groups for m in group}, key=lambda m: (len(m), m))
    places = {monomial: place for place, monomial in enumerate(monomials)}
    sets = (frozenset(places[monomial] for monomial in group) for group in groups)
    cliques = chordal_cliques(sets) if extend else maximal_supports(sets)
    return [[monomials[place] for place in clique] for clique in cliques]

"""A polynomial program over a box: what the kinds write, and the engine relaxes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from typing import Any

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.clock import Clock

Tag = tuple[Any, ...]
"""A word and its arguments: what a variable stands for, or why a constraint holds.

Only `omsdp.certify.moment` reads tags. A constraint needs none if it follows from the variables'
ranges, or is the equation that defines its last variable.
"""


class Box(Enum):
    """How a variable's range enters the relaxation. The range must hold in any case."""

    IMPLIED = auto()
    """Not at all: it serves for scaling and for the safe bound only."""
    LINEAR = auto()
    """As x − low ≥ 0 and high − x ≥ 0, in one clique."""
    QUADRATIC = auto()
    """As (x − low)(high − x) ≥ 0 in every clique, which implies the linear form at each order."""


class Relation(Enum):
    ZERO = auto()
    """The one entry is 0."""
    NON_NEGATIVE = auto()
    """The one entry is at least 0."""
    NORM = auto()
    """The first entry is at least the ℓp norm of the others."""
    MATRIX = auto()
    """The entries are the lower triangle, row by row, of a positive semidefinite matrix."""


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    box: Box
    linear: bool
    """It joins no clique and has a first moment only, so it may appear only in linear terms."""
    meaning: Tag = ()


@dataclass(frozen=True)
class Constraint:
    relation: Relation
    entries: tuple[Polynomial, ...]
    norm: Fraction | float = 2.0
    near: tuple[int, ...] = ()
    """Further variables that the clique in which it is localised must hold."""
    spanning: bool = False
    """Only each term lies in a clique. Multipliers then use the variables that those share."""
    cut: bool = False
    """Implied by the rest. It is left out where the order or the cliques cannot hold it."""
    depth: int | None = None
    """The highest order of its localising matrix; 0 keeps L(g) ≥ 0 alone. None: all that fit."""
    everywhere: bool = False
    """Localised in every clique that holds it, as equalities are, and not just the smallest."""
    reason: Tag = ()

    @property
    def degree(self) -> int:
        return max(entry.degree for entry in self.entries)

    @property
    def variables(self) -> frozenset[int]:
        return frozenset(self.near).union(*(entry.variables for entry in self.entries))


@dataclass
class PolynomialProgram:
    """Minimise ``objective / denominator`` subject to the constraints.

    Variables stay in their own units; the engine centres and scales them. Polynomials with exact
    coefficients (int or Fraction) are shifted exactly, so give users' polynomials that way.
    """

    variables: list[Variable] = field(default_factory=list)
    objective: Polynomial = field(default_factory=Polynomial)
    constraints: list[Constraint] = field(default_factory=list)
    rules: dict[int, tuple[int, Polynomial]] = field(default_factory=dict)
    """For a variable v, (k, p) with vᵏ = p on the feasible set; see `equate`."""
    denominator: Polynomial | None = None
    denominator_floor: float = 1.0
    """A positive number that the denominator is proven never to fall below."""
    cliques: list[tuple[int, ...]] | None = None
    """Given cliques of variable indices. By default they come from a chordal extension."""
    chordal: bool = True
    """False takes the largest supports as they are: valid and smaller, but it may not converge."""
    groups: list[tuple[int, ...]] = field(default_factory=list)
    """Sets of variables that must share a clique, beyond those that share a constraint."""
    thin: frozenset[int] = frozenset()
    """Reznick's reduction: moment matrices omit top-degree monomials in just these variables."""
    symmetric: bool = False
    """Whether to look for sign symmetries and split the blocks by them."""
    term_sparse: bool = False
    """Whether a relaxation that is large may first be split by term sparsity."""
    squares: list[Polynomial] = field(default_factory=list)
    """Polynomials whose squares are part of the objective. Term sparsity keeps each together."""
    sums: list[str] = field(default_factory=list)
    """How each ordered sum is written, inner ones first. Tags name a sum by its place here."""
    unit: float = 1.0
    """The members of the ordered sums are the outcomes over this."""
    writer: Any = None
    """What the tags need to be read, such as the frame of a location problem."""
    clock: Clock = field(default_factory=Clock)
    """Writing a large program ends with OutOfTime when this stops."""

    def variable(
        self,
        name: str,
        low: float,
        high: float,
        box: Box = Box.QUADRATIC,
        *,
        linear: bool = False,
        meaning: Tag = (),
    ) -> Polynomial:
        """A new variable. Its index is ``result.index``."""
        self.clock.check()
        self.variables.append(Variable(name, float(low), float(high), box, linear, meaning))
        return Polynomial.variable(len(self.variables) - 1)

    def require(
        self,
        polynomial: Polynomial,
        relation: Relation = Relation.NON_NEGATIVE,
        *,
        near: Iterable[int] = (),
        spanning: bool = False,
        cut: bool = False,
        depth: int | None = None,
        everywhere: bool = False,
        reason: Tag = (),
    ) -> None:
        """``polynomial ≥ 0``, or ``= 0``. `Constraint` explains the settings."""
        self.clock.check()
        settings = tuple(near), spanning, cut, depth, everywhere, reason
        self.constraints.append(Constraint(relation, (polynomial,), 2.0, *settings))

    def require_norm(
        self,
        top: Polynomial,
        entries: Sequence[Polynomial],
        norm: Fraction | float,
        *,
        cut: bool = False,
        reason: Tag = (),
    ) -> None:
        """``top ≥ ‖entries‖``, imposed on the moments as L(top) ≥ ‖L(entries)‖."""
        self.constraints.append(
            Constraint(Relation.NORM, (top, *entries), norm, cut=cut, depth=0, reason=reason)
        )

    def require_matrix(
        self, rows: Sequence[Sequence[Polynomial]], *, cut: bool = False, reason: Tag = ()
    ) -> None:
        """The symmetric matrix with these rows is positive semidefinite."""
        triangle = tuple(entry for i, row in enumerate(rows) for entry in row[: i + 1])
        self.constraints.append(Constraint(Relation.MATRIX, triangle, cut=cut, reason=reason))

    def equate(self, variable: Polynomial, power: int, replacement: Polynomial) -> None:
        """State ``variable^power = replacement``, as a rewrite of the basis where that is safe.

        It is exact and ends if the replacement is of degree at most ``power``, of lower degree in
        the variable itself, and otherwise holds only earlier variables. Else it is an equality.
        """
        index = variable.index
        lowers = all(
            len(term) <= power and term.count(index) < power and max(term, default=0) <= index
            for term in replacement.terms
        )
        if lowers and index not in self.rules:
            self.rules[index] = (power, replacement)
        else:
            self.require(variable**power - replacement, Relation.ZERO)

    def lowest_order(self) -> int:
        """The lowest order whose moments hold the objective and every constraint but the cuts."""
        degrees = [self.objective.degree, self.denominator.degree if self.denominator else 0]
        degrees += [constraint.degree for constraint in self.constraints if not constraint.cut]
        degrees += [power for power, _ in self.rules.values()]
        return max(1, (max(degrees) + 1) // 2)

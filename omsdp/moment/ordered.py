"""Ordered sums as polynomial programs: the formulations that location and rational share.

Outcomes are losses, sorted largest first; to maximise, negate them. With δₖ = λₖ − λₖ₊₁ and Sₖ the
sum of the k largest, the objective is Σ δₖ Sₖ, and

    Sₖ = min { k·t + Σ rⱼ : t + rⱼ ≥ fⱼ, rⱼ ≥ 0 } = max { Σ uⱼ fⱼ : Σ uⱼ = k, uⱼ² = uⱼ }.

A step down takes the first form and a step up the second. That gives Blanco, El-Haj-Ben-Ali and
Puerto's (kC), (7) and (kTr), and covers any constant λ. Their (OMRP) is in `assignment`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from fractions import Fraction

import numpy as np

from omsdp.algebra.interval import Interval
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import EPSILON, Ints
from omsdp.core.errors import TooLargeError
from omsdp.core.ordering import Ordering
from omsdp.moment.assignment import published_assignment, rank_ranges, sorted_assignment
from omsdp.moment.lifting import Bounded
from omsdp.moment.program import Box, PolynomialProgram, Relation, Tag
from omsdp.moment.ratios import weighted_sum

Exact = int | Fraction

MAX_LIFTED = 5_000_000
"""The most pairs of an outcome and a step that get a variable."""
MAX_RANKS = 100
"""The most outcomes that (OMRP) sorts, with a variable for each pair of an outcome and a rank."""
CHORDAL_STEPS = 3
"""With more thresholds than this, one clique that holds them all would be too large."""


class Style(Enum):
    TIGHT = auto()
    """Exact ranges, outcomes of decided rank left out, and product cuts."""
    LINEAR = auto()
    """As tight, with first moments only: enough where λ never rises and the outcomes are convex."""
    PAPER = auto()
    """As published, with the bounds of Lemma 8."""
    BALL = auto()
    """As published for location: lower bounds only, to which the caller adds the ball."""


@dataclass
class OrderedSum:
    total: Bounded
    """Its minimum over the new variables is the ordered sum."""
    shared: list[Polynomial] = field(default_factory=list)
    """The new variables that all outcomes share."""
    local: list[list[Polynomial]] = field(default_factory=list)
    """Those of each outcome alone. They are never negative."""


def ordered_sum(
    program: PolynomialProgram,
    outcomes: Sequence[Bounded],
    weights: Ordering | Sequence[Bounded],
    style: Style = Style.TIGHT,
    *,
    counts: Ints | None = None,
    exact: bool = False,
    anchor: Sequence[int] = (),
) -> OrderedSum:
    """Add the variables and constraints of Σ λₖ · (k-th largest outcome).

    ``weights`` are constants, or one polynomial a rank. ``counts`` repeat outcomes. With ``exact``
    the total equals the sum for all feasible values of the new variables, not just the best, as an
    objective nested in another needs unless a smaller value always helps.

    The ``anchor`` variables, which fix the point, join the clique of each binary that picks an
    outcome. Their sums then hold at each point, not just on average, as convergence needs.
    """
    counts = np.ones(len(outcomes), dtype=np.int64) if counts is None else counts
    groups, constraints = len(program.groups), len(program.constraints)
    built = _formulate(program, outcomes, weights, style, counts, exact)
    # Ratios and nested sums come from rational problems, whose coefficients are not floats.
    if not exact and (allowance := _rounding_allowance(program, outcomes, weights, counts)):
        built.total = replace(built.total, value=built.total.value - allowance)
    if anchor:
        added = (
            item for item in program.constraints[constraints:] if not item.spanning and not item.cut
        )
        supports = [*program.groups[groups:], *(tuple(item.variables) for item in added)]
        binaries = {v for v, (_, same) in program.rules.items() if same.terms == {(v,): 1}}
        program.groups += [(*s, *anchor) for s in supports if not binaries.isdisjoint(s)]
    return built


def _rounding_allowance(
    program: PolynomialProgram,
    outcomes: Sequence[Bounded],
    weights: Ordering | Sequence[Bounded],
    counts: Ints,
) -> float:
    """How far float coefficients may put the total off, where the outcomes' terms cancel in it.

    `Scaling` allows only for the terms that are left. An outcome enters with a factor of at most
    its count times Σ |δₖ|, and its coefficients carry a few roundings, and one for each addition.
    """
    if all(outcome.value.is_exact for outcome in outcomes):
        return 0.0

    def size(polynomial: Polynomial) -> float:
        return sum(
            math.prod([reach[index] for index in term], start=abs(float(value)))
            for term, value in polynomial.terms.items()
        )

    reach = [max(-variable.low, variable.high) for variable in program.variables]
    if isinstance(weights, Ordering):
        factor = float(np.abs(weights.steps()[1]).sum())
    else:
        factor = 2 * sum(size(weight.value) for weight in weights)
    # Only a term that several outcomes have can cancel.
    uses = Counter(term for outcome in outcomes for term in outcome.value.terms)
    shared = (
        Polynomial({term: value for term, value in outcome.value.terms.items() if uses[term] > 1})
        for outcome in outcomes
    )
    return (16 + len(outcomes)) * EPSILON * factor * float(counts @ list(map(size, shared)))


def _formulate(
    program: PolynomialProgram,
    outcomes: Sequence[Bounded],
    weights: Ordering | Sequence[Bounded],
    style: Style,
    counts: Ints,
    exact: bool,
) -> OrderedSum:
    published = style in (Style.PAPER, Style.BALL)
    if isinstance(weights, Ordering):
        check_lifted(len(outcomes) * (weights.size if weights.slope else len(weights.ends)))
        general = exact or (published and not _has_published_form(weights) and counts.max() == 1)
        if weights.is_constant or not general:
            return _Steps(program, outcomes, counts, style).build(weights)
        weights = [Bounded(Polynomial.constant(Fraction(w)), w, w) for w in weights.dense()]
    if len(weights) > MAX_RANKS:
        raise TooLargeError(
            f"these weights need the general formulation, which is limited to {MAX_RANKS} "
            f"outcomes, and there are {len(weights):,}; use the method auto"
        )
    repeated = [outcome for outcome, n in zip(outcomes, counts, strict=True) for _ in range(n)]
    ranks = Interval(*rank_ranges(repeated, np.ones(len(repeated)), np.arange(len(repeated)) + 1))
    parts = ranks * Interval(
        np.array([w.low for w in weights]), np.array([w.high for w in weights])
    )
    polynomials = [weight.value for weight in weights]
    if published:
        terms, plain = published_assignment(program, repeated, polynomials), Polynomial()
    else:
        terms, plain = [], sorted_assignment(program, repeated, polynomials)
        program.chordal &= len(weights) <= CHORDAL_STEPS
    return OrderedSum(weighted_sum(terms, plain, *_sum_range(parts)), [], [[] for _ in outcomes])


def check_lifted(count: int) -> None:
    if count > MAX_LIFTED:
        raise TooLargeError(
            f"this objective would need {count:,} lifted variables, and the moment method is "
            f"limited to {MAX_LIFTED:,}; use the method auto, or weights with fewer steps"
        )


def _simplest(number: Fraction) -> Exact:
    """Whole numbers are much faster as ints."""
    return number.numerator if number.denominator == 1 else number


def _has_published_form(ordering: Ordering) -> bool:
    """Non-increasing weights have (7), and a trimmed mean has (kTr)."""
    levels = ordering.levels
    return ordering.is_non_increasing or (levels[0] == 0 < levels[1] and not levels[2:].any())


def _sum_range(parts: Interval) -> tuple[float, float]:
    slack = 1e-15 * np.size(parts.low) * float(np.sum(parts.magnitude))
    return float(np.sum(parts.low)) - slack, float(np.sum(parts.high)) + slack


class _Steps:
    """Builds Σ δₖ Sₖ as ``plain + Σ factors[j] · outcomes[j]``."""

    def __init__(
        self, program: PolynomialProgram, outcomes: Sequence[Bounded], counts: Ints, style: Style
    ) -> None:
        self.program, self.outcomes, self.style = program, outcomes, style
        self.counts: list[int] = counts.tolist()
        self.tight = style in (Style.TIGHT, Style.LINEAR)
        self.plain: list[Polynomial] = []
        self.factors = [Polynomial() for _ in outcomes]
        self.shared: list[Polynomial] = []
        self.local: list[list[Polynomial]] = [[] for _ in outcomes]
        self.slacks: list[list[tuple[Polynomial, Tag]]] = [[] for _ in outcomes]
        self.place = len(program.sums)
        program.sums.append("steps")
        self.selectors: list[list[Polynomial]] = [[] for _ in outcomes]

    def build(self, ordering: Ordering) -> OrderedSum:
        size = ordering.size
        ranks, _ = ordering.steps()
        lows, highs = rank_ranges(self.outcomes, self.counts, np.append(ranks, ranks + 1))
        # Exact differences, so that the steps add up to each λ as given.
        at, after = (map(Fraction, ordering.at(k)) for k in (ranks, ranks + 1))
        everything: Exact = 0
        for step, (rank, here, there) in enumerate(zip(ranks.tolist(), at, after, strict=True)):
            drop, following = _simplest(here - there), step + len(ranks)
            if rank == size:
                everything += drop
            elif drop < 0:
                self._select(rank, drop, lows[step], highs[following])
            elif rank == size - 1 > 1 and there < 0:
                everything += drop
                self._smallest(rank, drop, lows[following], highs[following])
            else:
                self._threshold(rank, drop, lows[step], highs[step])
        if self.style == Style.TIGHT:
            self.program.chordal &= len(ranks) <= CHORDAL_STEPS
            self._join(len(ranks) <= CHORDAL_STEPS)
        terms = [
            (factor + everything * count, outcome)
            for factor, count, outcome in zip(self.factors, self.counts, self.outcomes, strict=True)
        ]
        total = weighted_sum(terms, Polynomial.sum(self.plain), *self._range(ordering))
        return OrderedSum(total, self.shared, self.local)

    def _range(self, ordering: Ordering) -> tuple[float, float]:
        """Each order statistic lies between that of the lows and that of the highs."""
        ends = np.array([(outcome.low, outcome.high) for outcome in self.outcomes]).T
        plain = Ordering.from_weights(ordering.dense()) if ordering.slope else ordering
        gains = Ordering(plain.ends, np.maximum(plain.levels, 0)).value(ends, 1, self.counts)
        losses = Ordering(plain.ends, np.minimum(plain.levels, 0)).value(ends, 1, self.counts)
        slack = 1e-14 * (len(self.counts) + 10) * ordering.absolute_sum * np.abs(ends).max()
        return float(gains[0] + losses[1] - slack), float(gains[1] + losses[0] + slack)

    def _variable(self, name: str, low: float, high: float, box: Box, meaning: Tag) -> Polynomial:
        """``box`` is what the linear style needs; the other styles have their own."""
        if self.style == Style.LINEAR:
            return self.program.variable(name, low, high, box, linear=True, meaning=meaning)
        by_style = {Style.TIGHT: Box.QUADRATIC, Style.PAPER: Box.LINEAR, Style.BALL: Box.IMPLIED}
        return self.program.variable(name, low, high, by_style[self.style], meaning=meaning)

    def _new_threshold(self, rank: int, low: float, high: float) -> tuple[Polynomial, float, float]:
        if not self.tight:
            low = min(outcome.low for outcome in self.outcomes)
            high = max(outcome.high for outcome in self.outcomes)
            low = min(low, 0.0) if self.style == Style.BALL else low
        meaning = ("rank", self.place, rank)
        threshold = self._variable(f"t{len(self.shared) + 1}", low, high, Box.LINEAR, meaning)
        if self.style == Style.BALL:
            self.program.require(threshold - low, everywhere=True)
        self.shared.append(threshold)
        return threshold, low, high

    def _threshold(self, rank: int, drop: Exact, low: float, high: float) -> None:
        """δ · (k·t + Σ rⱼ), with t at the k-th largest outcome. For k = 1 every rⱼ is 0."""
        threshold, low, high = self._new_threshold(rank, low, high)
        weight = rank
        for j, (outcome, count) in enumerate(zip(self.outcomes, self.counts, strict=True)):
            if self.tight and outcome.high <= low:
                continue
            if rank == 1:
                self._require_slack(rank, j, outcome.over(threshold))
            elif self.tight and outcome.low >= high:
                self.factors[j] += drop * count
                weight -= count
            else:
                most = float(np.nextafter(max(outcome.high - low, 0.0), np.inf))
                meaning = ("excess", self.place, rank, j)
                excess = self._variable(f"r{rank},{j + 1}", 0.0, most, Box.IMPLIED, meaning)
                if self.style in (Style.LINEAR, Style.BALL):
                    self.program.require(excess)
                self._require_slack(rank, j, outcome.over(threshold + excess))
                self.slacks[j].append((excess, ()))
                self.local[j].append(excess)
                self.plain.append(excess * (drop * count))
        self.plain.append(threshold * (drop * weight))

    def _smallest(self, rank: int, drop: Exact, low: float, high: float) -> None:
        """Sₘ₋₁ is the whole sum less the smallest outcome, which needs no variable an outcome."""
        threshold, low, high = self._new_threshold(rank + 1, low, high)
        for j, outcome in enumerate(self.outcomes):
            if not self.tight or outcome.low < high:
                self._require_slack(rank, j, -outcome.over(threshold))
        self.plain.append(threshold * -drop)

    def _require_slack(self, rank: int, j: int, slack: Polynomial) -> None:
        reason = ("fact", self.place, "slack", rank, j)
        self.program.require(slack, reason=reason)
        self.slacks[j].append((slack, reason))

    def _select(self, rank: int, drop: Exact, last_in: float, first_out: float) -> None:
        """δ · Σ uⱼ fⱼ. The k-th largest is at least ``last_in``, the next at most ``first_out``."""
        chosen = [Polynomial.constant(-rank)]
        for j, (outcome, count) in enumerate(zip(self.outcomes, self.counts, strict=True)):
            if self.tight and outcome.high < last_in:
                continue
            if self.tight and outcome.low > first_out:
                selector = Polynomial.constant(1)
            else:
                # An outcome that stands for several clients may be chosen in part.
                box = Box.IMPLIED if count == 1 else Box.QUADRATIC
                meaning = ("selector", self.place, rank, j)
                selector = self.program.variable(f"u{rank},{j + 1}", 0, 1, box, meaning=meaning)
                if count == 1:
                    self.program.equate(selector, 2, selector)
                self.selectors[j].append(selector)
                self.local[j].append(selector)
                self.program.groups.append((selector.index, *outcome.value.variables))
            chosen.append(selector * count)
            self.factors[j] += selector * (drop * count)
        reason = ("fact", self.place, "selected", rank)
        self.program.require(Polynomial.sum(chosen), Relation.ZERO, spanning=True, reason=reason)

    def _join(self, in_one_clique: bool) -> None:
        """Cuts: a selector, or its complement, times a slack of the same outcome."""
        for j, (outcome, selectors, slacks) in enumerate(
            zip(self.outcomes, self.selectors, self.slacks, strict=True)
        ):
            ranges: list[tuple[Polynomial, Tag]] = [
                (outcome.value - Fraction(outcome.low), ("member", self.place, j, 1)),
                (Fraction(outcome.high) - outcome.value, ("member", self.place, j, -1)),
            ]
            factors = (ranges if outcome.denominator is None else []) + slacks * in_one_clique
            for selector in selectors:
                for factor, why in factors:
                    self.program.groups.append((selector.index, *factor.variables))
                    for side in (selector, 1 - selector):
                        reason = ("product", (side, ()), (factor, why))
                        self.program.require(side * factor, cut=True, depth=0, reason=reason)

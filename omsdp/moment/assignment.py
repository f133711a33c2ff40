"""(OMRP): sorting by binary variables wᵢⱼ, which say that outcome i has rank j. It takes any λ."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import Floats
from omsdp.moment.lifting import Bounded
from omsdp.moment.program import Box, PolynomialProgram, Relation, Tag
from omsdp.moment.ratios import common_denominator


def rank_ranges(
    outcomes: Sequence[Bounded], counts: ArrayLike, ranks: ArrayLike
) -> tuple[Floats, Floats]:
    """The k-th largest outcome lies between the k-th largest low and the k-th largest high."""

    def at_ranks(values: Floats) -> Floats:
        order = np.argsort(-values)
        places = np.searchsorted(np.cumsum(np.asarray(counts)[order]), ranks)
        return values[order[np.minimum(places, len(order) - 1)]]

    lows, highs = np.array([(outcome.low, outcome.high) for outcome in outcomes]).T
    return at_ranks(lows), at_ranks(highs)


def published_assignment(
    program: PolynomialProgram, outcomes: Sequence[Bounded], weights: Sequence[Polynomial]
) -> list[tuple[Polynomial, Bounded]]:
    """The objective as pairs (Σⱼ λⱼ wᵢⱼ, fᵢ), with the order imposed on neighbouring ranks.

    The printed polynomial form of the order has its sign reversed, and runs one rank too far.
    """
    size = len(outcomes)
    numerators, _, _ = common_denominator(outcomes)
    placed = _permutation(program, np.ones((size, size), dtype=bool))
    by_rank = [
        Polynomial.sum(placed[i][j] * numerators[i] for i in range(size)) for j in range(size)
    ]
    for rank, (larger, smaller) in enumerate(itertools.pairwise(by_rank), 1):
        program.require(larger - smaller, reason=_fact(program, "order", rank))
    program.sums.append("published")
    return [
        (Polynomial.sum(weight * w for weight, w in zip(weights, row, strict=True)), outcome)
        for row, outcome in zip(placed, outcomes, strict=True)
    ]


def sorted_assignment(
    program: PolynomialProgram, outcomes: Sequence[Bounded], weights: Sequence[Polynomial]
) -> Polynomial:
    """Σ λⱼ sⱼ, with a variable sⱼ for each sorted value and wᵢⱼ (fᵢ − sⱼ) = 0.

    A clique then holds one wᵢⱼ, where the published form has two whole ranks of them.
    """
    size = len(outcomes)
    lows, highs = rank_ranges(outcomes, np.ones(size), np.arange(size) + 1)
    values = [
        program.variable(f"s{j + 1}", lows[j], highs[j], meaning=("rank", len(program.sums), j + 1))
        for j in range(size)
    ]
    possible = np.array([(outcome.low <= highs) & (outcome.high >= lows) for outcome in outcomes])
    for i, (outcome, row) in enumerate(zip(outcomes, _permutation(program, possible), strict=True)):
        for rank, (value, entry) in enumerate(zip(values, row, strict=True), 1):
            if entry.terms:
                reason = _fact(program, "place", i, rank)
                program.require(entry * outcome.over(value), Relation.ZERO, reason=reason)
        program.require(outcome.over(values[0]), cut=True, reason=_fact(program, "first", i))
        program.require(-outcome.over(values[-1]), cut=True, reason=_fact(program, "last", i))
    for rank, (larger, smaller) in enumerate(itertools.pairwise(values), 1):
        program.require(larger - smaller, everywhere=True, reason=_fact(program, "order", rank))
    program.sums.append("assignment")
    return Polynomial.sum(weight * value for weight, value in zip(weights, values, strict=True))


def _permutation(program: PolynomialProgram, possible: np.ndarray) -> list[list[Polynomial]]:
    """A permutation matrix of variables, with zeros where ``possible`` is false."""
    matrix = [[Polynomial() for _ in row] for row in possible]
    for i, j in np.argwhere(possible).tolist():
        meaning = ("place", len(program.sums), i, j + 1)
        matrix[i][j] = program.variable(f"w{i + 1},{j + 1}", 0, 1, Box.IMPLIED, meaning=meaning)
        program.equate(matrix[i][j], 2, matrix[i][j])
    for word, lines, first in (("row", matrix, 0), ("column", zip(*matrix, strict=True), 1)):
        for place, line in enumerate(lines, first):
            reason = _fact(program, word, place)
            program.require(Polynomial.sum(line) - 1, Relation.ZERO, spanning=True, reason=reason)
    return matrix


def _fact(program: PolynomialProgram, *label: str | int) -> Tag:
    """Of the ordered sum that is being written."""
    return ("fact", len(program.sums), *label)

"""Where each outcome stands at a point, and the weight that it gets there."""

from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.core.problem import Problem

TIE = 1e-5
"""Outcomes this close, relatively, tie: an optimum is only known to about the gap."""


@dataclass(frozen=True)
class Ranking:
    """Each array has an entry an outcome, in the problem's order."""

    outcomes: Floats
    ranks: Ints
    """1 is the worst. A point that stands for several clients has the rank of the first."""
    weights: Floats | None
    """The sum of λ over its ranks; None for variance and lexicographic, which have no λ."""

    def tied_with(self, chosen: Bools) -> Bools:
        """The chosen outcomes, and those that could as well have had their ranks."""
        levels = np.sort(self.outcomes[chosen])
        reach = TIE * np.abs(self.outcomes)
        first = np.searchsorted(levels, self.outcomes - reach, side="left")
        return chosen | (first < np.searchsorted(levels, self.outcomes + reach, side="right"))


def ranked(
    problem: Problem, point: Floats, ordering: Ordering | None, counts: Ints | None = None
) -> Ranking:
    outcomes = problem.evaluate(point).outcomes
    assert outcomes is not None
    worst_first = np.argsort(-problem.sign * outcomes, kind="stable")
    places = np.argsort(worst_first)
    sizes = np.ones_like(places) if counts is None else counts
    before = np.cumsum(sizes[worst_first])[places] - sizes
    if ordering is None:
        weights = None
    elif counts is None:
        weights = ordering.dense()[places]
    else:
        weights = ordering.cumulative(before + sizes) - ordering.cumulative(before)
    return Ranking(outcomes, before + 1, weights)

"""The weights λ of an ordered sum Σ λₖ u₍ₖ₎, where u₍ₖ₎ is the k-th largest. They are exact."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from omsdp.verifier.exact import ONE, ZERO, Exact, Range, exact, exacts, total

if TYPE_CHECKING:
    from omsdp.core.objective import Objective
    from omsdp.core.ordering import Ordering

Counts = Sequence[int] | None
"""How many ranks in a row each outcome takes; None for one each."""


class Stretch(NamedTuple):
    """Ranks whose weights have one sign. They begin at ``level``, and change by ``slope``."""

    length: int
    level: Exact
    slope: Exact = ZERO

    def total(self, count: int) -> Exact:
        return self.level * count + self.slope * (count * (count - 1) // 2)


class Weights:
    def __init__(self, stretches: Iterable[tuple[Exact, ...]]) -> None:
        self.stretches = [Stretch(*item) for item in stretches if item[0]]
        self.starts = [0, *accumulate(item.length for item in self.stretches)]
        self._totals = [ZERO, *accumulate(item.total(item.length) for item in self.stretches)]
        self.size: int = self.starts[-1]

    def total(self, rank: int) -> Exact:
        """λ₁ + … + λ_rank."""
        which = max(bisect_left(self.starts, rank) - 1, 0)
        return self._totals[which] + self.stretches[which].total(rank - self.starts[which])

    def dense(self) -> list[Exact]:
        return [level + slope * k for size, level, slope in self.stretches for k in range(size)]

    def shares(self, values: Sequence[Exact], counts: Counts = None) -> list[Exact]:
        """The weight that each value gets. Of equal values, the earlier has the earlier rank."""
        shares, rank, before = [ZERO] * len(values), 0, ZERO
        for i in sorted(range(len(values)), key=values.__getitem__, reverse=True):
            rank += 1 if counts is None else counts[i]
            shares[i] = (after := self.total(rank)) - before
            before = after
        return shares

    def value(self, values: Sequence[Exact], counts: Counts = None) -> Exact:
        if not any(stretch.level for stretch in self.stretches):
            return ZERO
        pairs = zip(self.shares(values, counts), values, strict=True)
        return sum((share * value for share, value in pairs), ZERO)

    def of_sign(self, sign: int) -> "Weights":
        """With 0 for each weight that has the other sign."""
        return Weights(s if sign * s.level > 0 else (s.length, ZERO) for s in self.stretches)

    def enclose(self, ranges: Sequence[Range], counts: Counts = None) -> Range:
        """u₍ₖ₎ lies between the k-th largest low end and the k-th largest high end."""
        lows, highs = zip(*ranges, strict=True)
        up, down = self.of_sign(1), self.of_sign(-1)
        low = up.value(lows, counts) + down.value(highs, counts)
        if min(self._totals) == self._totals[-1] == 0:  # the sum is Σ total(k) (u₍ₖ₎ − u₍ₖ₊₁₎)
            low = max(low, ZERO)
        return Range(low, up.value(highs, counts) + down.value(lows, counts))


def ranked(ranges: Sequence[Range]) -> list[Range]:
    """The ranges of the largest value, the second largest, and so on."""
    return [*map(Range, *(sorted(ends, reverse=True) for ends in zip(*ranges, strict=True)))]


def varying_sum(weights: Sequence[Range], ranges: Sequence[Range]) -> Range:
    return total(weight * value for weight, value in zip(weights, ranked(ranges), strict=True))


def weights_of(objective: "Objective", loaded: "Ordering") -> Weights:
    """A named objective's weights from its definition. Only ``owa`` has the loaded doubles."""
    size = loaded.size
    share = Fraction(repr(objective.fraction or objective.alpha or 0.0)) * size  # as it was typed
    match objective.type:
        case "sum" | "weber" | "variance":
            return Weights([(size, ONE)])
        case "mean":
            return Weights([(size, ONE / size)])
        case "worst" | "center" | "lexicographic" | "leximin" | "centdian":
            return Weights([(1, ONE), (size - 1, exact(objective.alpha or 0))])
        case "kcentrum":
            count = objective.k or math.ceil(share)
            return Weights([(count, ONE), (size - count, ZERO)])
        case "trimmed":
            worst, best = objective.k1 or 0, objective.k2 or 0
            return Weights([(worst, ZERO), (size - worst - best, ONE), (best, ZERO)])
        case "cvar":
            whole, last = math.floor(share), math.ceil(share)
            rest = (last - whole, exact(1 - whole / share))
            return Weights([(whole, exact(1 / share)), rest, (size - last, ZERO)])
        case "var":
            return Weights(
                [(math.ceil(share) - 1, ZERO), (1, ONE), (size - math.ceil(share), ZERO)]
            )
        case "range" | "envy" | "gini" if size == 1:
            return Weights([(1, ZERO)])
        case "range":
            return Weights([(1, ONE), (size - 2, ZERO), (1, -ONE)])
        case "envy" | "gini":
            unit, half = ONE if objective.type == "envy" else ONE / math.comb(size, 2), size // 2
            negative = (half, -unit * (1 + size % 2), -2 * unit)
            return Weights([(half, unit * (size - 1), -2 * unit), (size % 2, ZERO), negative])
    ends = loaded.ends.tolist()
    return Weights(zip(map(int.__sub__, ends, [0, *ends]), exacts(loaded.levels), strict=True))

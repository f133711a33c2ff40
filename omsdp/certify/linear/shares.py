"""Dual weights that lie exactly in a permutahedron, from floats that nearly do."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.linear.model.layers import sweep
from omsdp.linear.model.scaled import without_noise
from omsdp.verifier.exact import ONE, ZERO, Exact, exact

TIGHT = 1e-13
"""A partial sum this near its limit, as a share of Σ|λ|, is put exactly on it."""
LOOSE = 1e-10
MAX_STACKED = 200_000
"""The most outcomes times places where the weights rise."""


@dataclass(eq=False)
class Shares:
    """Dual weights of outcomes that are not among the ``first`` worst. The others have 0."""

    first: int
    values: dict[int, Exact]
    moves: list[tuple[int, int, float]] = field(default_factory=list)
    """Pairs of outcomes between which weight can move either way, and about how much."""

    def written(self) -> list[object]:
        members = [member for member, value in self.values.items() if value]
        return [self.first, members, [self.values[member] for member in members]]


@dataclass(eq=False)
class Permutahedron:
    """Of non-increasing weights for the ranks after ``first``."""

    first: int
    weights: list[Exact]

    @cached_property
    def floats(self) -> Floats:
        return np.array([float(weight) for weight in self.weights])

    @property
    def needs(self) -> int:
        """How many outcomes must be known to rank here, for the weights that are not 0."""
        return int(np.count_nonzero(self.floats))

    def nearby(self, estimates: Floats, members: Ints) -> Shares:
        """Shares near the estimates for these outcomes, which are all unless ``first`` > 0.

        Where the partial sums of the sorted estimates meet those of the weights, they fall into
        blocks. It is enough that each block is in the permutahedron of its own weights.
        """
        order, weights = np.argsort(-estimates, kind="stable"), self.floats[: members.size]
        size = float(abs(weights).sum()) or 1.0
        grid = np.spacing(size) / 4  # keeps the numbers short
        ranked = np.round(np.clip(estimates[order], -size, size) / grid) * grid
        room, outcomes = np.cumsum(weights - ranked), members[order].tolist()
        is_end = np.append(room[:-1] <= TIGHT * size, True)
        edges = np.append(0, np.flatnonzero(is_end) + 1)
        counts = np.append(0, np.cumsum(weights != 0))[edges]
        values: dict[int, Exact] = {}
        for block in np.flatnonzero(np.diff(counts)).tolist():
            span = slice(*edges[block : block + 2].tolist())
            found = self.weights[span]
            found = _majorised(ranked[span], found) if len(found) > 1 else found
            values.update(zip(outcomes[span], found, strict=True))
        loose = np.flatnonzero(room[:-1] > LOOSE * size).tolist()
        return Shares(self.first, values, [(outcomes[k], outcomes[k + 1], room[k]) for k in loose])

    def holds(self, shares: Shares) -> bool:
        """For shares that add up to the weights."""
        values = [*shares.values.values(), *[ZERO] * (len(self.weights) - len(shares.values))]
        pairs = zip(self.weights, sorted(values, reverse=True), strict=True)
        return min(accumulate(weight - value for weight, value in pairs)) >= 0


def _majorised(ranked: Floats, weights: list[Exact]) -> list[Exact]:
    """Raise the first until the total is reached, and cap the partial sums by the weights'.

    The lower of two concave sequences is concave, so the result is still sorted.
    """
    sums, limits = [*accumulate(map(exact, ranked.tolist()))], [*accumulate(weights)]
    lack = max(limits[-1] - sums[-1], ZERO)
    capped = [min(value + lack, limit) for value, limit in zip(sums, limits, strict=True)]
    return [after - before for before, after in pairwise([ZERO, *capped])]


def falling(weights: list[Exact]) -> Permutahedron | None:
    """Non-increasing weights that these majorise, if these rise by no more than rounding."""
    if all(before >= after for before, after in pairwise(weights)):
        return Permutahedron(0, weights)
    if np.any(np.diff(without_noise(np.array([float(weight) for weight in weights]))) > 0):
        return None
    # Lower them until they never rise, restore the total, and move them towards their mean.
    lowered, mean = [*accumulate(weights, min)], sum(weights) / len(weights)
    lift = mean - sum(lowered) / len(weights)
    excesses = accumulate(low + lift - weight for low, weight in zip(lowered, weights, strict=True))
    leads = accumulate(low + lift - mean for low in lowered)
    pairs = [(excess, lead) for excess, lead in zip(excesses, leads, strict=True) if excess > 0]
    if any(excess * 2**30 > lead for excess, lead in pairs):
        return None
    needed = max((float(excess / lead) for excess, lead in pairs), default=0.0)
    share = exact(2.0 ** np.frexp(needed)[1].item()) * 2 if needed else ZERO
    return Permutahedron(0, [(ONE - share) * (low + lift) + share * mean for low in lowered])


def stack(weights: list[Exact]) -> list[Permutahedron] | None:
    """The weights as a sum of non-increasing ones, each from a rank on. None if that is large."""
    if only := falling(weights):
        return [only]
    layers, size = sweep(weights), len(weights)
    starts = sorted({0, *(start for start, _, _ in layers)})
    if (len(starts) - 1) * size > MAX_STACKED:
        return None
    falls = {start: [ZERO] * (size - start) for start in starts}
    falls[0][-1] = min(weights)
    for start, end, height in layers:
        falls[start][end - start - 1] += height
    return [Permutahedron(start, [*accumulate(falls[start][::-1])][::-1]) for start in starts]

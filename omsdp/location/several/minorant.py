"""An objective that the prices can bound, at or below the user's own and often equal to it."""

from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.location.several.demand import Demand

MAX_TRIED = 30


@dataclass(frozen=True)
class Minorant:
    """uniform · Σ min(loss, ceiling) + extra · (sum of the ``worst`` largest losses) + constant.

    Write Λ(j) = λ₁ + … + λⱼ. By summation by parts, an ordered sum of losses above their least
    value m does not rise if Λ is lowered. So any Λ′ ≤ Λ gives a bound, with (Λ(n) − Λ′(n)) · m
    added. Λ′(j) = uniform · j + extra · min(j, worst) is exact for weber, kcentrum, cvar, centdian
    and center. Where the first k of λ are 0, Λ′(j) = uniform · (j − k)₊ is used, and the sum
    without its k largest terms is at least Σ min(loss, ceiling) − k · ceiling for any ceiling.
    """

    uniform: float
    extra: float = 0.0
    worst: float = 0.0
    ceiling: float = np.inf
    constant: float = 0.0

    def value(self, losses: Floats, counts: Floats) -> float:
        total = self.uniform * (counts @ np.minimum(losses, self.ceiling)) + self.constant
        if self.extra:
            threshold = kth_largest(losses, counts, self.worst)
            excess = counts @ np.maximum(losses - threshold, 0)
            total += self.extra * (self.worst * threshold + excess)
        return float(total)


def kth_largest(losses: Floats, counts: Floats, rank: float) -> float:
    order = np.argsort(-losses)
    place = int(np.searchsorted(np.cumsum(counts[order]), rank))
    return float(losses[order[min(place, len(order) - 1)]])


def best_minorant(demand: Demand, losses: Floats) -> Minorant:
    """Of several, the highest at a solution with these ``losses``."""
    ordering, least = demand.ordering, float(demand.floors.min())
    size, levels = ordering.size, ordering.levels
    total = float(ordering.cumulative(size))
    # Λ is a sum with a term a run. The rest of the margin is for the operations here.
    shrink = 1 - (len(levels) + 16) * EPSILON

    def constant(own_total: float, shift: float = 0.0) -> float:
        rounding = 2 * (1 - shrink) * (total * abs(least) + abs(shift))
        return (total - own_total) * least + shift - rounding

    ends = ordering.ends.astype(np.float64)
    if levels[0] == 0 and len(levels) > 1:
        dropped = ends[0]
        uniform = shrink * float(np.min(ordering.cumulative(ends[1:]) / (ends[1:] - dropped)))
        ceiling = (
            kth_largest(losses, demand.counts, dropped) / 2
            + kth_largest(losses, demand.counts, dropped + 1) / 2
        )
        rest = constant(uniform * (size - dropped), -uniform * dropped * ceiling)
        return Minorant(uniform, ceiling=ceiling, constant=rest)

    flat = shrink * float(np.min(ordering.cumulative(ends) / ends, initial=levels[0]))
    found = [Minorant(flat, constant=constant(flat * size))]
    tried = ends[:-1][:: 1 + len(ends) // MAX_TRIED].tolist()
    for worst in [*tried, min(total / levels[0], size)] if tried else []:
        # Both sides are linear between these ranks.
        ranks = np.append(ends, np.clip([np.floor(worst), np.ceil(worst)], 1, size))
        room = shrink * ordering.cumulative(ranks)
        for uniform in {0.0, shrink * shrink * float(levels.min()), flat / 2}:
            extra = float(np.min((room - uniform * ranks) / np.minimum(ranks, worst)))
            if extra > 0:
                rest = constant(uniform * size + extra * worst)
                found.append(Minorant(uniform, extra, worst, constant=rest))
    return max(found, key=lambda minorant: _rank(minorant, demand, losses, total))


def _rank(minorant: Minorant, demand: Demand, losses: Floats, total: float) -> float:
    """Of those that tie at the solution, one that is equal to the objective wins."""
    ends = demand.ordering.ends
    own = minorant.uniform * ends + minorant.extra * np.minimum(ends, minorant.worst)
    first = minorant.uniform + minorant.extra * min(1, minorant.worst)
    missed = np.append(demand.ordering.cumulative(ends) - own, demand.ordering.levels[0] - first)
    return np.inf if missed.max() <= 1e-11 * total else minorant.value(losses, demand.counts)

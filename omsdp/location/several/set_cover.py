"""Whether a few of some sets cover all points."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.core.compiled import compiled
from omsdp.location.several import weighting
from omsdp.search.highs import Ending, LinearProgram, Solver, Watcher

SEARCHED_FROM = 60
"""Points. For fewer, HiGHS takes less time than loading the compiled search."""
MAX_SWAPS, WORK = 100_000, 200_000_000


class TooFew(NamedTuple):
    """That a cover needs more sets than were allowed."""

    needed: float
    """Infinite if some point is in no set."""
    multipliers: Floats | None
    """One a point, and their sum is above ``needed − 1`` times that of any set. None if the claim
    is HiGHS's."""


@dataclass(frozen=True, eq=False)
class Undecided:
    """HiGHS failed, or its time ran out."""


def find_cover(
    sets: Bools, most: int, clock: Clock, seconds: float = 1e9
) -> Ints | TooFew | Undecided:
    """The rows of a cover by at most ``most`` sets, or the reason that there is none.

    HiGHS's branch and bound, the last resort, is given ``seconds``.
    """
    missed = ~sets.any(axis=0)
    if missed.any():
        return TooFew(math.inf, np.asarray(missed, dtype=np.float64))
    if len(chosen := greedy_cover(sets, np.zeros(len(sets)))) <= most:
        return chosen
    count, size = sets.shape
    parts = sparse.csr_array(sets.T.astype(np.float64)), np.ones(size), np.full(size, np.inf)
    ends = np.zeros(count), np.full(count, np.inf)
    relaxed = Solver(LinearProgram(np.ones(count), *parts, *ends), clock).run()
    if relaxed.row_duals is not None and relaxed.values is not None:
        multipliers = np.maximum(relaxed.row_duals, 0)
        if (needed := sets_needed(sets, multipliers)) > most:
            return TooFew(needed, multipliers)
        if len(chosen := greedy_cover(sets, relaxed.values)) <= most:
            return chosen
    if size >= SEARCHED_FROM and (found := _by_weighting(sets, chosen[:most], clock)) is not None:
        return found
    program = LinearProgram(np.ones(count), *parts, ends[0], np.ones(count), np.ones(count, bool))
    return _by_highs(program, sets, most, clock.within(seconds))


def sets_needed(sets: Bools, multipliers: Floats) -> int:
    """A cover's sets hold all of the multipliers between them, and each at most the largest sum."""
    largest = float((sets @ multipliers).max())
    ratio = multipliers.sum() / largest if largest else 0.0
    return math.ceil(ratio * (1 - 2 * (len(multipliers) + 4) * EPSILON))


def greedy_cover(sets: Bools, liking: Floats) -> Ints:
    """Take the set with most points left, weighted by ``liking``; then drop those not needed."""
    table, left, chosen = sets.astype(np.float32), np.ones(sets.shape[1], np.float32), []
    for _ in range(sets.shape[1]):
        if not left.any():
            break
        chosen.append(int(((table @ left) * (liking + 0.01)).argmax()))
        left *= ~sets[chosen[-1]]
    covers = sets[chosen].sum(axis=0)
    for row in chosen[::-1]:
        if (covers[sets[row]] > 1).all():
            covers -= sets[row]
            chosen.remove(row)
    return np.array(chosen, dtype=np.int64)


def _by_weighting(sets: Bools, start: Ints, clock: Clock) -> Ints | None:
    by_set, by_point, chosen = sparse.csr_array(sets), sparse.csr_array(sets.T), start.copy()
    lists = [
        part.astype(np.int64) for side in (by_set, by_point) for part in (side.indptr, side.indices)
    ]
    steps = min(MAX_SWAPS, WORK // (1 + by_set.nnz**2 // sets.size))
    compiled(weighting.search_cover, weighting.HELPERS, clock)(*lists, chosen, steps)
    return chosen if sets[chosen].any(axis=0).all() else None


def _by_highs(
    program: LinearProgram, sets: Bools, most: int, clock: Clock
) -> Ints | TooFew | Undecided:
    covers: list[Ints] = []

    def hear(values: Floats) -> None:
        chosen = np.flatnonzero(values > 0.5)
        if len(chosen) <= most and sets[chosen].any(axis=0).all():
            covers.append(chosen)

    solver = Solver(program, clock, objective_bound=most + 0.5)
    found = solver.run(Watcher(hear, done=lambda: bool(covers)))
    if found.values is not None:
        hear(found.values)
    if covers:
        return covers[0]
    if found.ending == Ending.INFEASIBLE or found.bound > most + 0.01:
        return TooFew(most + 1, None)
    return Undecided()

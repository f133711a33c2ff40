"""Local search for a cover by a given number of sets, as plain loops to be compiled.

Each step swaps one set, and the points that are still missed grow heavier. A set's score is the
weight that it would newly cover or, if it is chosen, minus the weight that only it covers.
"""

import numpy as np

from omsdp.core.arrays import Ints


def change(
    row: int, way: int, lists: tuple[Ints, Ints, Ints, Ints], state: Ints, scores: Ints
) -> None:
    """Choose a set, or drop it with ``way`` = −1. For each point, ``state`` holds its weight, how
    many chosen sets cover it, and the sum of their numbers."""
    starts, points, firsts, holders = lists
    own = -scores[row]
    for point in points[starts[row] : starts[row + 1]]:
        others = state[point, 1] - (way < 0)
        if others == 0:
            for holder in holders[firsts[point] : firsts[point + 1]]:
                scores[holder] -= way * state[point, 0]
        elif others == 1:
            scores[state[point, 2] - row * (way < 0)] += way * state[point, 0]
        state[point, 1] += way
        state[point, 2] += way * row
    scores[row] = own


def search_cover(
    starts: Ints, points: Ints, firsts: Ints, holders: Ints, chosen: Ints, steps: int
) -> None:
    """Changes ``chosen``. The lists give each set's points, and each point's sets."""
    lists, size = (starts, points, firsts, holders), len(firsts) - 1
    state, scores = np.zeros((size, 3), np.int64), starts[1:] - starts[:-1]
    state[:, 0] = 1
    changed, missed, seed = np.zeros(len(scores), np.int64), np.zeros(size, np.int64), 1
    for row in chosen:
        change(row, 1, lists, state, scores)
    for step in range(1, steps):
        count = 0
        for point in range(size):
            if state[point, 1] == 0:
                missed[count], count = point, count + 1
                state[point, 0] += 1
                for holder in holders[firsts[point] : firsts[point + 1]]:
                    scores[holder] += 1
        if count == 0:
            return
        seed = seed * 48271 % 2147483647
        point = missed[seed % count]
        new = holders[firsts[point]]
        for row in holders[firsts[point] : firsts[point + 1]]:
            if is_better(row, new, step, scores, changed):
                new = row
        change(new, 1, lists, state, scores)
        place = 0
        for other in range(len(chosen)):
            if is_better(chosen[other], chosen[place], step, scores, changed):
                place = other
        change(chosen[place], -1, lists, state, scores)
        changed[new] = changed[chosen[place]] = step + 2
        chosen[place] = new


def is_better(row: int, other: int, step: int, scores: Ints, changed: Ints) -> bool:
    """A set that has just been swapped must rest. Then the score decides, and then the age."""
    if (changed[row] >= step) != (changed[other] >= step):
        return bool(changed[row] < step)
    if scores[row] != scores[other]:
        return bool(scores[row] > scores[other])
    return bool(changed[row] < changed[other])


HELPERS = (change, is_better)

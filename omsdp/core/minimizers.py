"""Each minimiser once: points that a path of optimal points joins are one.

Paths are only sampled, so this decides what is listed and is no part of any proof.
"""

from collections.abc import Callable, Sequence

import numpy as np

from omsdp.core.arrays import Floats

Descent = Callable[[Floats], Floats | None]

SHARES = (0.5, 0.21, 0.83, 0.37, 0.64, 0.07, 0.94)
"""Where a segment is tested; unevenly, so that a row of separate optima does not pass."""
NEIGHBOURS = 3
FINEST = 1 / 12
"""A curved path is followed down to pieces of this share of the distance across all points."""
SHRINKING = 0.85
MISSED_WORK, MAX_DESCENTS = 40, 200
"""Curved paths are tried until this many over the dimension have failed, or for so many steps."""


def one_of_each(
    points: Sequence[Floats],
    is_optimal: Callable[[Floats], bool],
    descend: Descent | None,
    stopped: Callable[[], bool],
) -> list[Floats]:
    """The first point of each group that paths join. ``descend`` finds a nearby local optimum."""
    if len(points) < 2:
        return list(points)
    distances = np.array([[_distance(a, b) for b in points] for a in points])
    paths = _Paths(is_optimal, descend, FINEST * distances.max())
    groups = np.arange(len(points))
    for first, second in _near_pairs(distances):
        if stopped():
            break
        kept, dropped = sorted((groups[first], groups[second]))
        if kept != dropped and paths.join(points[first], points[second]):
            groups[groups == dropped] = kept
    return [points[place] for place in np.unique(groups)]


def _distance(first: Floats, second: Floats) -> float:
    return float(np.linalg.norm(first - second))


def _near_pairs(distances: Floats) -> list[tuple[int, int]]:
    """Each point with its nearest neighbours, and a shortest spanning tree; the closest first."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    near = minimum_spanning_tree(csr_array(distances)).toarray() > 0
    np.put_along_axis(near, np.argsort(distances)[:, 1 : NEIGHBOURS + 1], True, axis=1)
    pairs = [(first, second) for first, second in np.argwhere(np.triu(near | near.T, 1)).tolist()]
    return sorted(pairs, key=distances.__getitem__)


class _Paths:
    def __init__(
        self, is_optimal: Callable[[Floats], bool], descend: Descent | None, finest: float
    ) -> None:
        self.is_optimal, self.descend, self.finest = is_optimal, descend, finest
        self.misses = self.descents = 0
        self.random = np.random.default_rng(0)

    def join(self, first: Floats, second: Floats) -> bool:
        if all(self.is_optimal(first + share * (second - first)) for share in SHARES):
            return True
        found = self.misses <= MISSED_WORK // first.size and self._curve(first, second)
        self.misses += not found
        return found

    def _curve(self, first: Floats, second: Floats) -> bool:
        """Whether a descent from halfway ends at an optimum between the two, and so on."""
        if self.descend is None or self.descents >= MAX_DESCENTS:
            return False
        self.descents += 1
        length = _distance(first, second)
        # Halfway may be a summit, such as the centre of a circle of optima, so start beside it.
        along, aside = (second - first) / length, self.random.normal(size=first.shape)
        aside -= np.vdot(aside, along) * along
        middle = self.descend((first + second) / 2 + 1e-2 * length * aside / np.sqrt(first.size))
        if middle is None or not self.is_optimal(middle):
            return False
        halves = [(end, _distance(end, middle)) for end in (first, second)]
        if max(half for _, half in halves) > SHRINKING * length:
            return False
        return all(half <= self.finest or self._curve(end, middle) for end, half in halves)

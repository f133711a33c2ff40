"""A hierarchy of bounding boxes, in any dimension, that is asked about many boxes at once."""

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints

FAN_OUT = 8
TOP = 64
CROWD = 64
"""A box that holds this many whole nodes of one level is crowded, and not followed further."""
MAX_PAIRS = 1_000_000


class TooManyPairs(Exception):
    """Ask again about fewer boxes."""


class BoxTree:
    """Over items with these bounding boxes, each of which has the point ``marks``."""

    def __init__(self, lows: Floats, highs: Floats, marks: Floats) -> None:
        from scipy.spatial import KDTree

        # A k-d tree lists near items together, so runs of that list make tight nodes.
        self._order = KDTree(marks, leafsize=FAN_OUT, compact_nodes=False).indices.astype(np.int64)
        self._levels = [(lows[self._order], highs[self._order], marks[self._order])]
        while len(self._levels[0][0]) > TOP:
            lows, highs, marks = self._levels[0]
            runs = np.arange(0, len(lows), FAN_OUT)
            above = np.minimum.reduceat(lows, runs), np.maximum.reduceat(highs, runs), marks[runs]
            self._levels.insert(0, above)

    def meeting(self, lows: Floats, highs: Floats) -> tuple[Ints, Ints, Bools]:
        """The pairs (box, item) whose boxes meet, by box; and the crowded boxes, that have none."""
        count, top = len(lows), len(self._levels[0][0])
        boxes, nodes = np.repeat(np.arange(count), top), np.tile(np.arange(top), count)
        crowded = np.zeros(count, dtype=bool)
        for depth, (first, last, _) in enumerate(self._levels):
            if depth:
                if FAN_OUT * len(nodes) > MAX_PAIRS and count > 1:
                    raise TooManyPairs
                nodes, parents = _children(nodes, len(first))
                boxes = boxes[parents]
            first, last, low, high = first[nodes], last[nodes], lows[boxes], highs[boxes]
            kept = ((first <= high) & (low <= last)).all(axis=1)
            if depth < len(self._levels) - 1:
                held = ((low <= first) & (last <= high)).all(axis=1)
                crowded |= np.bincount(boxes[held], minlength=count) >= CROWD
            kept &= ~crowded[boxes]
            boxes, nodes = boxes[kept], nodes[kept]
        return boxes, self._order[nodes], crowded

    def around(self, point: Floats) -> Ints:
        """Items among which is the nearest: those whose box is no farther than some mark."""
        nodes = np.arange(len(self._levels[0][0]))
        for depth, (first, last, marks) in enumerate(self._levels):
            if depth:
                nodes = _children(nodes, len(first))[0]
            gaps = np.maximum(np.maximum(first[nodes] - point, point - last[nodes]), 0)
            reached = np.square(marks[nodes] - point).sum(axis=1).min()
            nodes = nodes[np.square(gaps).sum(axis=1) <= reached]
        return self._order[nodes]


def _children(nodes: Ints, size: int) -> tuple[Ints, Ints]:
    """The nodes one level down, of which there are ``size``, and each one's place in ``nodes``."""
    children = (FAN_OUT * nodes[:, None] + np.arange(FAN_OUT)).ravel()
    present = np.flatnonzero(children < size)
    return children[present], present // FAN_OUT

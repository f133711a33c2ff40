"""Batches of boxes, and convex functions on them that are known by their values at the corners."""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints

ROWS_USED = 3


class Boxes(NamedTuple):
    """A row a box. Each is scaled to y in [−1, 1]ⁿ, and tangents are taken at y = ``touch``."""

    lows: Floats
    highs: Floats
    touch: Floats


class Lists(NamedTuple):
    """The points that may still gain in box b are ``members[begins[b]:ends[b]]``."""

    begins: Ints
    ends: Ints
    members: Any

    def of(self, boxes: Any) -> "Lists":
        return Lists(self.begins[boxes], self.ends[boxes], self.members)

    def pairs(self) -> tuple[Ints, Ints]:
        """Each box and point."""
        lengths = self.ends - self.begins
        owner = np.repeat(np.arange(len(lengths)), lengths)
        shift = self.ends - np.cumsum(lengths)
        return owner, self.members[np.arange(len(owner)) + shift[owner]]


class Split(NamedTuple):
    lows: Floats
    highs: Floats
    parents: Ints


@cache
def corners_of(dimension: int) -> Floats:
    return np.array(list(product((-1.0, 1.0), repeat=dimension)))


def split(lows: Floats, highs: Floats) -> Split:
    """Halve each side that is over half as long as its box's longest. The parts share faces."""
    parents = np.arange(len(lows))
    sides = highs - lows
    is_long = sides > sides.max(axis=1, keepdims=True) / 2
    for axis in range(lows.shape[1]):
        cut = np.flatnonzero(is_long[parents, axis])
        middles = lows[cut, axis] / 2 + highs[cut, axis] / 2
        count, parents = len(lows), np.concatenate((parents, parents[cut]))
        lows, highs = np.concatenate((lows, lows[cut])), np.concatenate((highs, highs[cut]))
        highs[cut, axis], lows[count:, axis] = middles, middles
    return Split(lows, highs, parents)


def are_divisible(lows: Floats, highs: Floats, finest: float) -> Bools:
    """Whether the longest side of each box is above ``finest``, and above its own rounding."""
    rounding = 4 * np.spacing(np.maximum(np.abs(lows), np.abs(highs)).max(axis=1))
    return np.asarray((highs - lows).max(axis=1) > np.maximum(finest, rounding))


def within_rows(corners: Floats, rows: Floats) -> Floats:
    """A function that is no lower where the ``rows`` (boxes, rows, corners) are at least 0.

    Adding a multiple of a row cancels the slope across the region's boundary.
    """
    every = np.arange(len(rows))
    for _ in range(min(ROWS_USED, rows.shape[1])):
        row = rows[every, rows[every, :, corners.argmax(axis=1)].argmin(axis=1)]
        corners = mixed(corners, corners + 8 * np.ptp(corners, axis=1)[:, None] * row)
    return corners


def mixed(first: Floats, second: Floats) -> Floats:
    """The convex combination whose largest corner is least, rounded up. Two corners tie there."""
    left, right = _pairs_of(first.shape[1])
    change = second - first
    with np.errstate(all="ignore"):
        ties = (first[:, left] - first[:, right]) / (change[:, right] - change[:, left])
    shares = np.hstack((np.where(ties > 0, np.minimum(ties, 1), 0), np.ones((len(ties), 1))))
    tops = first[:, :1] + shares * change[:, :1]
    for corner in range(1, first.shape[1]):
        np.maximum(tops, first[:, corner, None] + shares * change[:, corner, None], out=tops)
    share = shares[np.arange(len(shares)), tops.argmin(axis=1)]
    share = np.where(tops.min(axis=1) < first.max(axis=1), share, 0.0)[:, None]
    size = np.abs(first) + share * np.abs(second)
    return np.asarray(first + share * change + 8 * EPSILON * size)


@cache
def _pairs_of(count: int) -> tuple[Ints, ...]:
    return np.triu_indices(count, 1)

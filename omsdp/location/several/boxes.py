"""Batches of boxes, and convex functions on them that are known by their values at the corners."""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.search.highs import LinearProgram, Solver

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


def best_mixture(functions: Floats, rows: Floats, clock: Clock) -> tuple[Floats, Floats] | None:
    """`mixed` and `within_rows` for many ``functions`` at once, and the y at which it is attained.

    A linear program only proposes the weights. The mixture is made here, and rounded up.
    """
    unit = np.maximum(np.ptp(functions, axis=(1, 2), keepdims=True), 1e-300)
    scaled = (functions - functions[:, :1].max(axis=2, keepdims=True)) / unit
    if (found := mixture_weights(scaled, rows, clock)) is None:
        return None
    terms = found[0][..., None] * np.concatenate((functions, unit * rows), axis=1)
    mixture = terms.sum(axis=1) + 2 * (terms.shape[1] + 4) * EPSILON * np.abs(terms).sum(axis=1)
    return mixture, found[1]


def mixture_weights(
    functions: Floats, rows: Floats, clock: Clock, floor: float = -np.inf
) -> tuple[Floats, Floats] | None:
    """For functions and rows of size 1: the weights that bring the highest corner down most, or to
    the ``floor``; and the y at which the mixture is attained."""
    count, several, width = functions.shape
    # For each box: minimise t, with t above each corner, and the functions' weights adding up to 1.
    blocks = np.zeros((count, width + 1, several + rows.shape[1] + 1))
    blocks[:, :width, :-1] = -np.concatenate((functions, rows), axis=1).transpose(0, 2, 1)
    blocks[:, :width, -1] = blocks[:, width, :several] = 1
    matrix = sparse.csr_array(sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))))
    is_sum, is_top = (np.tile(np.arange(size) == size - 1, count) for size in blocks.shape[1:])
    ends = is_sum + 0.0, np.where(is_sum, 1, np.inf), np.where(is_top, floor, 0), is_top + np.inf
    found = Solver(LinearProgram(is_top + 0.0, matrix, *ends), clock, presolve="off").run()
    if found.values is None or found.row_duals is None:
        return None
    weights = np.maximum(found.values.reshape(count, -1)[:, :-1], 0)
    weights[:, 0] += 1e-300
    weights /= weights[:, :several].sum(axis=1, keepdims=True)
    places = found.row_duals.reshape(count, -1)[:, :width] @ corners_of(width.bit_length() - 1)
    return weights, np.clip(places, -1, 1)


@cache
def _pairs_of(count: int) -> tuple[Ints, ...]:
    return np.triu_indices(count, 1)

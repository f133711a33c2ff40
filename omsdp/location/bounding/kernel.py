"""Bounds on an ordered sum of weighted distances as plain loops, to be compiled.

The weights are not negative, so each outcome u is convex. Let l be the last run that it can have on
a box, and λ = λ_last + convex − concave as in `ordered`. In the run r it then receives

    λ[r]  =  λ[l] + (convex[r] − convex[l]) − (concave[r] − concave[l]),

and neither bracket is negative. An outcome whose run is decided has only the first term, and is
looked at once. docs/methods/location.md derives the rest under “Compiled loops”.
"""

import math
from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.location.bounding import selection
from omsdp.location.bounding.selection import arrange, count_below
from omsdp.location.metric.scalar import length, sign, tangent
from omsdp.search.bounding import cut_loops
from omsdp.search.bounding.cut_loops import find_vertex, most_violated, pivot, proven, start

RANGE_ROUNDING = 32 * EPSILON
"""Over twice the relative error of a weighted distance between two places."""
TERM_ROUNDINGS = 128
"""Over the roundings in one outcome's tangent or corner values, and in the plane through those."""


class OrderedDistances(NamedTuple):
    """A problem, and the space to work in."""

    table: Floats
    """A row a point: three coordinates and its weight."""
    norm: float
    ends: Ints
    levels: Floats
    convex: Floats
    concave: Floats
    low: Floats
    high: Floats
    """Each point's range on the box."""
    members: Ints
    last: Ints
    """The undecided points, and the last run that each can have."""
    ends_left: Ints
    """Where the runs end among them."""
    keys: Floats
    order: Ints
    stack: Ints


def find_ranges(sums: OrderedDistances, box: Floats) -> None:
    """Each difference is of two given numbers, so errors are relative. No high is reached."""
    table, low, high, norm = sums.table, sums.low, sums.high, sums.norm
    lx, ly, lz, ux, uy, uz = box[0, 0], box[0, 1], box[0, 2], box[1, 0], box[1, 1], box[1, 2]
    for i in range(len(table)):
        x, y, z, weight = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
        a, b, c = max(lx - x, x - ux, 0.0), max(ly - y, y - uy, 0.0), max(lz - z, z - uz, 0.0)
        low[i] = weight * length(a, b, c, norm) * (1 - RANGE_ROUNDING)
        a, b, c = max(ux - x, x - lx), max(uy - y, y - ly), max(uz - z, z - lz)
        high[i] = weight * length(a, b, c, norm) * (1 + RANGE_ROUNDING) + 1e-300


def rank_ranges(sums: OrderedDistances, floors: Floats, ceilings: Floats) -> float:
    """Returns S(λ⁺, low) − S(λ⁻, high), and writes the thresholds of `ranks.possible_runs`.

    They are the least low and the greatest high in each run, negated so that they rise.
    """
    keys, ends = sums.keys, sums.ends
    least = size = 0.0
    terms = 4
    for side in range(2):
        values = sums.high if side else sums.low
        for i in range(len(keys)):
            keys[i] = values[i]
        arrange(keys, sums.order, ends, sums.stack)
        for run in range(len(ends)):
            begin, level = ends[run - 1] if run else 0, sums.levels[run]
            total, smallest, largest = 0.0, math.inf, 0.0
            for i in range(begin, ends[run]):
                total += keys[i]
                smallest, largest = min(smallest, keys[i]), max(largest, keys[i])
            if side:
                ceilings[run] = -largest
            else:
                floors[run] = -smallest
            if level < 0 if side else level > 0:
                least, size = least + level * total, size + abs(level) * total
                terms += ends[run] - begin
    return least - terms * EPSILON * size


def term_tangent(
    x: float, y: float, z: float, factor: float, norm: float
) -> tuple[float, float, float, float]:
    """factor · ‖v‖ and its subgradient."""
    if norm == 2:
        at = math.sqrt(x * x + y * y + z * z)
        unit = 1 / max(at, 1e-300)
        x, y, z = x * unit, y * unit, z * unit
    else:
        at, x, y, z = tangent(x, y, z, norm)
    return factor * at, factor * x, factor * y, factor * z


def add_terms(
    sums: OrderedDistances, points: Ints, box: Floats, y: Floats, plane: Floats, corners: Floats
) -> None:
    """Adds key · outcome for each of the points, with the factors in ``sums.keys``.

    With a positive factor the term is convex, and its tangent at ``y`` joins the ``plane``.
    Otherwise it is concave, and its values join those at the ``corners``.
    """
    table, factors, norm = sums.table, sums.keys, sums.norm
    lx, ly, lz, ux, uy, uz = box[0, 0], box[0, 1], box[0, 2], box[1, 0], box[1, 1], box[1, 2]
    hx, hy, hz = (ux - lx) / 2, (uy - ly) / 2, (uz - lz) / 2
    sx, sy, sz = hx * (1 + y[0]), hy * (1 + y[1]), hz * (1 + y[2])
    value = gx = gy = gz = 0.0
    for place in range(len(points)):
        i = points[place]
        factor, px, py, pz = factors[place] * table[i, 3], table[i, 0], table[i, 1], table[i, 2]
        if factor > 0:
            at, a, b, c = term_tangent((lx - px) + sx, (ly - py) + sy, (lz - pz) + sz, factor, norm)
            value, gx, gy, gz = value + at, gx + a, gy + b, gz + c
        elif factor < 0:
            for k in range(len(corners)):
                a, b, c = ux if k & 1 else lx, uy if k & 2 else ly, uz if k & 4 else lz
                corners[k] += factor * length(a - px, b - py, c - pz, norm)
    gx, gy, gz = gx * hx, gy * hy, gz * hz
    plane[0] += value - (gx * y[0] + gy * y[1] + gz * y[2])
    plane[1], plane[2], plane[3] = plane[1] + gx, plane[2] + gy, plane[3] + gz


def share_out(sums: OrderedDistances, box: Floats, y: Floats, levels: Floats) -> None:
    """Orders the undecided by their outcomes at ``y``. Writes each one's levels[r] − levels[l].

    The outcomes are kept within their ranges, so that r ≤ l in spite of rounding.
    """
    table, members, keys, order = sums.table, sums.members, sums.keys, sums.order
    low, high, last, ends, norm = sums.low, sums.high, sums.last, sums.ends_left, sums.norm
    x0, x1, x2 = box[0, 0], box[0, 1], box[0, 2]
    s0 = (box[1, 0] - x0) * (1 + y[0]) / 2
    s1 = (box[1, 1] - x1) * (1 + y[1]) / 2
    s2 = (box[1, 2] - x2) * (1 + y[2]) / 2
    for place in range(ends[-1]):
        i = members[place]
        a, b, c = (x0 - table[i, 0]) + s0, (x1 - table[i, 1]) + s1, (x2 - table[i, 2]) + s2
        keys[place] = min(max(table[i, 3] * length(a, b, c, norm), low[i]), high[i])
    arrange(keys, order, ends, sums.stack)
    for run in range(len(ends)):
        for place in range(ends[run - 1] if run else 0, ends[run]):
            keys[order[place]] = levels[run] - levels[last[order[place]]]


def decide(sums: OrderedDistances, floors: Floats, ceilings: Floats) -> float:
    """Lists the undecided points, and writes the others' λ as their keys. Returns an allowance.

    No term of a cut exceeds its outcome's high times the sizes of its factors, and it is rounded
    once for each other term, and for each step that was summed into `convex` and `concave`.
    """
    low, high, keys, order, left = sums.low, sums.high, sums.keys, sums.order, sums.ends_left
    levels, convex, concave = sums.levels, sums.convex, sums.concave
    members, lasts = sums.members, sums.last
    left.fill(0)
    count, terms, size = 0, TERM_ROUNDINGS + len(levels), 0.0
    for i in range(len(low)):
        first, last = count_below(floors, -high[i]), count_below(ceilings, -low[i]) - 1
        order[i], keys[i] = i, levels[last]
        size += abs(levels[last]) * high[i]
        terms += levels[last] != 0
        if first == last:
            left[last] += 1
        else:
            members[count], lasts[count], keys[i] = i, last, 0.0
            count, terms = count + 1, terms + 1
            size += (convex[first] + concave[first]) * high[i]
    taken = 0
    for run in range(len(left)):
        taken += left[run]
        left[run] = sums.ends[run] - taken
    return 2 * terms * EPSILON * size


def _side(corner: int, axis: int) -> float:
    return 1.0 if corner >> axis & 1 else -1.0


def subtract_concave(sums: OrderedDistances, box: Floats, corners: Floats) -> None:
    """Σ (concave[r] − concave[l]) · u is the largest over the orders that occur, hence convex."""
    y, plane = np.zeros(3), np.zeros(4)
    for corner in range(len(corners)):
        y[0], y[1], y[2] = _side(corner, 0), _side(corner, 1), _side(corner, 2)
        plane.fill(0.0)
        share_out(sums, box, y, sums.concave)
        add_terms(sums, sums.members[: sums.ends_left[-1]], box, y, plane, corners)
        corners[corner] -= plane[0] + plane[1] * y[0] + plane[2] * y[1] + plane[3] * y[2]


def find_cut(
    sums: OrderedDistances, box: Floats, y: Floats, fixed: Floats, concave: Floats
) -> Floats:
    """A plane below the loss, from a ``fixed`` one and a ``concave`` term's values at the corners.

    The convex part is at least its value in the order at ``y``. A concave function less any plane
    is least at a corner.
    """
    plane, corners, count = fixed.copy(), concave.copy(), sums.ends_left[-1]
    share_out(sums, box, y, sums.convex)
    keys, levels, last = sums.keys, sums.levels, sums.last
    for place in range(count):
        keys[place] += levels[last[place]]
    add_terms(sums, sums.members[:count], box, y, plane, corners)
    for axis in range(3):
        if len(corners) > 1 << axis:
            slope = 0.0
            for corner in range(len(corners)):
                slope += _side(corner, axis) * corners[corner] / len(corners)
            for corner in range(len(corners)):
                corners[corner] -= _side(corner, axis) * slope
            plane[1 + axis] += slope
    lowest = corners[0]
    for corner in range(len(corners)):
        lowest = min(lowest, corners[corner])
    plane[0] += lowest
    return plane


def minimise_cuts(
    sums: OrderedDistances,
    box: Floats,
    rows: Floats,
    cutoff: float,
    fixed: Floats,
    concave: Floats,
    y: Floats,
) -> tuple[float, bool]:
    """`cuts.bound_by_cuts`: a bound, and whether the rows may leave no point. It moves ``y``."""
    n = rows.shape[1] - 1
    basis, inverse = np.zeros((n + 1, n + 2)), np.zeros((n + 1, n + 1))
    vertex, parts, entering = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 2)
    start(basis, inverse, find_cut(sums, box, y, fixed, concave))
    for _ in range(4 * n + 4):
        find_vertex(basis, inverse, vertex)
        for j in range(n):
            y[j] = min(vertex[j], 1.0) if vertex[j] > -1 else -1.0
        if vertex[n] >= cutoff:
            break
        is_outside = most_violated(rows, vertex, entering)
        if not is_outside:
            if cutoff == math.inf:
                break
            cut = find_cut(sums, box, y, fixed, concave)
            height, entering[0], entering[n + 1] = cut[0], -cut[0], 1.0
            for j in range(n):
                height, entering[1 + j] = height + cut[1 + j] * y[j], -cut[1 + j]
            if height < cutoff:  # the bound will never reach it
                break
        if not pivot(basis, inverse, entering, parts):
            return proven(basis, inverse), is_outside
    return proven(basis, inverse), False


def bound_boxes(
    sums: OrderedDistances,
    boxes: Floats,
    rows: Floats,
    cutoff: float,
    few: int,
    bounds: Floats,
    points: Floats,
    wants_more: Bools,
) -> None:
    """Fills the last three arguments. A box wants more with no point, or ``few`` undecided."""
    floors, ceilings = np.zeros(len(sums.ends)), np.zeros(len(sums.ends))
    for index in range(len(boxes)):
        box, y = boxes[index], points[index]
        find_ranges(sums, box)
        bounds[index] = rank_ranges(sums, floors, ceilings)
        if bounds[index] >= cutoff:
            continue
        fixed, concave = np.zeros(4), np.zeros(1 << rows.shape[2] - 1)
        fixed[0] = -decide(sums, floors, ceilings)
        add_terms(sums, sums.order, box, y, fixed, concave)
        if sums.concave[0] > 0:
            subtract_concave(sums, box, concave)
        bound, may_be_empty = minimise_cuts(sums, box, rows[index], cutoff, fixed, concave, y)
        if bounds[index] < bound < math.inf:
            bounds[index] = bound
        wants_more[index] = may_be_empty or sums.ends_left[-1] <= few


HELPERS = (
    *cut_loops.HELPERS, sign, tangent, length, *selection.HELPERS,
    find_ranges, rank_ranges, term_tangent, add_terms, share_out, decide, _side, subtract_concave,
    find_cut, minimise_cuts,
)  # fmt: skip

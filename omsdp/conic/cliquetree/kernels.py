"""The loops that numba compiles. None of them holds the interpreter's lock.

A front is a symmetric matrix, of which the upper triangle is kept in C order; to BLAS that is the
lower triangle. A node's first rows become its rows of the factor U, with H = UᵀU.
"""

import ctypes
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints

PANEL = 24
"""Pivots are taken in plain loops this many at a time, and the rest is left to BLAS."""
HALVINGS = 10


class Blas(NamedTuple):
    trsm: Any
    syrk: Any
    letters: Any
    numbers: Floats


class Nodes(NamedTuple):
    """The clique tree, and where each node's numbers are kept."""

    parents: Ints
    own_starts: Ints
    front_starts: Ints
    fronts: Ints
    in_parent: Ints
    """For each shared entry of `fronts`, its place in the parent's front."""
    slots: Ints
    """Which line of the workspace holds the node's front while it is being summed."""
    factor_starts: Ints
    block_starts: Ints


class Coefficients(NamedTuple):
    """The blocks in their nodes' order, each with its entries in its front's order."""

    sides: Ints
    metric_starts: Ints
    entry_starts: Ints
    places: Any
    cells: Any
    """An entry's row in its packed block, which is at ``lines[cell]`` and ``columns[cell]``."""
    values: Floats
    lines: Ints
    columns: Ints


@cache
def blas() -> Blas:
    """SciPy's BLAS, as pointers that compiled code can call."""
    from numba.extending import get_cython_function_address

    def routine(name: str, arguments: int) -> Any:
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)
        return signature(get_cython_function_address("scipy.linalg.cython_blas", name))

    routines = routine("dtrsm", 11), routine("dsyrk", 10)
    return Blas(*routines, np.frombuffer(b"LRNT", np.uint8), np.array([1.0, -1.0]))


def factor_nodes(
    first: int,
    last: int,
    nodes: Nodes,
    coefficients: Coefficients,
    metrics: Floats,
    shift: float,
    border: Floats,
    workspace: Floats,
    diagonal: Floats,
    factor: Floats,
    halt: Bools,
    routines: Blas,
) -> int:
    """Multifrontal Cholesky over consecutive nodes; returns how many pivots were lost.

    A free line of the workspace is all zero.
    """
    lost = 0
    largest = np.max(coefficients.sides)
    scratch = np.zeros((2 * largest + 1) * (largest * (largest + 1) // 2))
    for node in range(first, last):
        start, stop = nodes.front_starts[node], nodes.front_starts[node + 1]
        own_start, size = nodes.own_starts[node], stop - start
        own = nodes.own_starts[node + 1] - own_start
        front = workspace[nodes.slots[node], : size * size].reshape(size, size)
        for block in range(nodes.block_starts[node], nodes.block_starts[node + 1]):
            if halt[0]:
                return lost
            add_block(block, coefficients, metrics, front, nodes.fronts[start:], diagonal, scratch)
        for line in range(own):
            for extra in range(border.shape[1]):
                front[line, size - border.shape[1] + extra] += border[own_start + line, extra]
        lost += eliminate(front, diagonal[own_start : own_start + own], shift, halt, routines)
        take_rows(front, own, factor[nodes.factor_starts[node] :])
        parent = nodes.parents[node]
        if parent >= 0:
            width = nodes.front_starts[parent + 1] - nodes.front_starts[parent]
            pass_on(front, own, nodes.in_parent[start:stop], workspace[nodes.slots[parent]], width)
    return lost


def add_block(
    block: int,
    coefficients: Coefficients,
    metrics: Floats,
    front: Floats,
    variables: Ints,
    diagonal: Floats,
    scratch: Floats,
) -> None:
    """Add ⟨Aᵢ, W Aⱼ W⟩ for the block's variables i ≥ j, with W Aⱼ W summed entry by entry."""
    sides, metric_starts, entry_starts, places, cells, values, lines, columns = coefficients
    side, metric = sides[block], metrics[metric_starts[block] :]
    length = side * (side + 1) // 2
    tables = scratch[: (2 * side + 1) * length].reshape(2 * side + 1, length)
    product = tables[2 * side]
    for line in range(side):
        for cell in range(length):
            tables[line, cell] = metric[line * side + lines[cell]]
            tables[side + line, cell] = metric[line * side + columns[cell]]
    entry, stop = entry_starts[block], entry_starts[block + 1]
    while entry < stop:
        first, place = entry, places[entry]
        for cell in range(length):
            product[cell] = 0.0
        while entry < stop and places[entry] == place:
            one, other, value = lines[cells[entry]], columns[cells[entry]], values[entry]
            left, right = tables[one], tables[side + other]
            mirrored_left, mirrored_right = tables[other], tables[side + one]
            for cell in range(length):
                product[cell] += value * (
                    left[cell] * right[cell] + mirrored_left[cell] * mirrored_right[cell]
                )
            entry += 1
        row = front[place]
        before = row[place]
        for later in range(np.uint64(first), np.uint64(stop)):
            row[places[later]] += values[later] * product[cells[later]]
        diagonal[variables[place]] += abs(row[place] - before)


def eliminate(front: Floats, diagonal: Floats, shift: float, halt: Bools, routines: Blas) -> int:
    """Cholesky on the first ``len(diagonal)`` rows. The rest becomes their Schur complement.

    Each pivot gains ``shift`` times its entry of H's diagonal. One that is still under half of
    that is lost to rounding; it is made large, so that its variable hardly moves.
    """
    size, own, lost = len(front), len(diagonal), 0
    letters, numbers = routines.letters.ctypes.data, routines.numbers.ctypes.data
    lower, right, plain, transposed = letters, letters + 1, letters + 2, letters + 3
    one, minus_one = numbers, numbers + 8
    counts = np.empty(3, np.int32)
    width, rest, stride = counts.ctypes.data, counts.ctypes.data + 4, counts.ctypes.data + 8
    for start in range(0, own, PANEL):
        stop = min(start + PANEL, own)
        for line in range(start, stop):
            pivot = front[line, line] + shift * diagonal[line]
            if not pivot > shift * diagonal[line] / 2:
                lost += diagonal[line] > 0
                pivot = diagonal[line] if diagonal[line] > 0 else 1.0
            root = np.sqrt(pivot)
            front[line, line] = root
            for column in range(line + 1, stop):
                front[line, column] /= root
            for below in range(line + 1, stop):
                source, target = front[line, below:stop], front[below, below:stop]
                multiple = source[0]
                for column in range(len(source)):
                    target[column] -= multiple * source[column]
        if stop == size or halt[0]:
            break
        counts[0], counts[1], counts[2] = stop - start, size - stop, size
        corner, panel = front[start, start:].ctypes.data, front[start, stop:].ctypes.data
        remainder = front[stop, stop:].ctypes.data
        routines.trsm(
            right, lower, transposed, plain, rest, width, one, corner, stride, panel, stride
        )
        routines.syrk(lower, plain, rest, width, minus_one, panel, stride, one, remainder, stride)
    counts[0] = 0  # keeps the array alive while BLAS holds its address
    return lost


def take_rows(front: Floats, own: int, factor: Floats) -> None:
    """Move a front's first rows, each from its diagonal on, into the factor."""
    for line in range(own):
        source = front[line, line:]
        for column in range(len(source)):
            factor[column] = source[column]
            source[column] = 0.0
        factor = factor[len(source) :]


def pass_on(front: Floats, own: int, places: Ints, parent: Floats, width: int) -> None:
    """Move what is left of a front into its parent's."""
    for line in range(own, len(front)):
        source, targets = front[line, line:], places[line:]
        row = parent[places[line] * width :]
        for column in range(len(source)):
            row[np.uint64(targets[column])] += source[column]
            source[column] = 0.0


def substitute(
    first: int, last: int, backward: bool, nodes: Nodes, factor: Floats, x: Floats
) -> None:
    """Overwrite x with U⁻ᵀx, or going backward with U⁻¹x, over consecutive nodes."""
    gathered = np.empty(len(x))
    for step in range(last - first):
        node = last - 1 - step if backward else first + step
        variables = nodes.fronts[nodes.front_starts[node] : nodes.front_starts[node + 1]]
        own, size = nodes.own_starts[node + 1] - nodes.own_starts[node], len(variables)
        for place in range(size):
            gathered[place] = x[variables[place]]
        for turn in range(own):
            line = own - 1 - turn if backward else turn
            start = nodes.factor_starts[node] + line * size - line * (line - 1) // 2
            row, later = factor[start + 1 : start + size - line], gathered[line + 1 : size]
            value = gathered[line]
            if backward:
                for column in range(len(row)):
                    value -= row[column] * later[column]
            value /= factor[start]
            gathered[line] = value
            if not backward:
                for column in range(len(row)):
                    later[column] -= value * row[column]
        for place in range(own if backward else size):
            x[variables[place]] = gathered[place]


def times_transposed(left: Floats, right: Floats, out: Floats) -> None:
    """A Bᵀ for stacks of small matrices, two lines and two columns at a time."""
    side = left.shape[1]
    for block in range(len(left)):
        for top in range(0, side, 2):
            bottom = min(top + 1, side - 1)
            for west in range(0, side, 2):
                east = min(west + 1, side - 1)
                top_west = top_east = bottom_west = bottom_east = 0.0
                for inner in range(side):
                    top_west += left[block, top, inner] * right[block, west, inner]
                    top_east += left[block, top, inner] * right[block, east, inner]
                    bottom_west += left[block, bottom, inner] * right[block, west, inner]
                    bottom_east += left[block, bottom, inner] * right[block, east, inner]
                out[block, top, west], out[block, top, east] = top_west, top_east
                out[block, bottom, west], out[block, bottom, east] = bottom_west, bottom_east


def longest_step(eigenvalues: Floats, directions: Floats, step: float) -> float:
    """Nearly the longest step, up to the given one, that keeps every diag(λ) + step · D definite.

    A block that allows the step so far costs one Cholesky factorisation and no eigenvalues.
    """
    side = eigenvalues.shape[1]
    scratch = np.empty((side, side))
    for block in range(len(directions)):
        if is_definite(eigenvalues[block], directions[block], step, scratch):
            continue
        low, high = 0.0, step
        for _ in range(10 * HALVINGS):
            step = (low + high) / 2
            if is_definite(eigenvalues[block], directions[block], step, scratch):
                low = step
            else:
                high = step
            if high - low < low / 2**HALVINGS:
                break
        step = low
    return step


def is_definite(eigenvalues: Floats, direction: Floats, step: float, scratch: Floats) -> bool:
    side = len(eigenvalues)
    for line in range(side):
        for column in range(side):
            scratch[line, column] = step * direction[line, column]
        scratch[line, line] += eigenvalues[line]
    for line in range(side - 1, -1, -1):
        if not scratch[line, line] > 0:
            return False
        inverse = 1 / scratch[line, line]
        for above in range(line):
            multiple = scratch[line, above] * inverse
            for column in range(above + 1):
                scratch[above, column] -= multiple * scratch[line, column]
    return True


HELPERS = (add_block, eliminate, take_rows, pass_on, is_definite)

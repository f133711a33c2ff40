"""The dual simplex of `cuts` for one box, as plain loops that a compiled rule can call.

An inequality is a row (a, b, e) that reads a + b · y + e t ≥ 0. A basis holds n + 1 of them, and
``inverse`` is the inverse of their (b, e). Its last row holds the multipliers.
"""

import math

from omsdp.core.arrays import EPSILON, Floats
from omsdp.search.bounding.cuts import PIVOT, VIOLATION


def start(basis: Floats, inverse: Floats, cut: Floats) -> None:
    """The basis of the cut t ≥ cut · (1, y), and the faces that meet at its lowest corner."""
    n = len(basis) - 1
    basis.fill(0.0)
    inverse.fill(0.0)
    for j in range(n):
        side = -1.0 if cut[1 + j] < 0 else 1.0
        basis[j, 0], basis[j, 1 + j], basis[n, 1 + j] = 1.0, side, -cut[1 + j]
        inverse[j, j], inverse[n, j] = side, abs(cut[1 + j])
    basis[n, 0], basis[n, n + 1], inverse[n, n] = -cut[0], 1.0, 1.0


def find_vertex(basis: Floats, inverse: Floats, vertex: Floats) -> None:
    """The (y, t) at which the basis is tight."""
    for i in range(len(basis)):
        vertex[i] = 0.0
        for j in range(len(basis)):
            vertex[i] -= inverse[i, j] * basis[j, 0]


def most_violated(rows: Floats, vertex: Floats, entering: Floats) -> bool:
    """Writes the face or constraint that the vertex misses by most. False if it misses none."""
    n, worst = len(vertex) - 1, -VIOLATION
    for j in range(n):
        if 1 - abs(vertex[j]) < worst:
            worst = 1 - abs(vertex[j])
            entering.fill(0.0)
            entering[0], entering[1 + j] = 1.0, -1.0 if vertex[j] > 0 else 1.0
    for row in range(len(rows)):
        slack, size = rows[row, 0], abs(rows[row, 0])
        for j in range(n):
            slack, size = slack + rows[row, 1 + j] * vertex[j], size + abs(rows[row, 1 + j])
        if slack < worst * size:  # never true of a row that is not finite
            worst, entering[n + 1] = slack / size, 0.0
            for j in range(n + 1):
                entering[j] = rows[row, j]
    return worst < -VIOLATION


def pivot(basis: Floats, inverse: Floats, entering: Floats, parts: Floats) -> bool:
    """Brings an inequality into the basis. False if none can leave. ``parts`` is scratch space."""
    n, largest = len(basis) - 1, 0.0
    for j in range(n + 1):
        parts[j] = 0.0
        for i in range(n + 1):
            parts[j] += entering[1 + i] * inverse[i, j]
        largest = max(largest, abs(parts[j]) * _size(basis, j))
    leaving, least = -1, math.inf
    for j in range(n + 1):
        if parts[j] * _size(basis, j) > PIVOT * largest and inverse[n, j] / parts[j] < least:
            leaving, least = j, inverse[n, j] / parts[j]
    if leaving < 0:
        return False
    for i in range(n + 1):
        column = inverse[i, leaving] / parts[leaving]
        for j in range(n + 1):
            inverse[i, j] -= column * parts[j]
        inverse[i, leaving] = column
    for j in range(n + 2):
        basis[leaving, j] = entering[j]
    return True


def _size(basis: Floats, row: int) -> float:
    """The rise of an inequality over the box, which makes pivots comparable."""
    size = 0.0
    for j in range(1, len(basis)):
        size += abs(basis[row, j])
    return size + 1e-9 * abs(basis[row, 0])


def proven(basis: Floats, inverse: Floats) -> float:
    """t · Σ wᵢeᵢ ≥ −Σ wᵢaᵢ − ‖Σ wᵢbᵢ‖₁ for any w ≥ 0. No term is rounded over 3n + 8 times."""
    n = len(basis) - 1
    highest = size = total = 0.0
    for j in range(n + 2):
        total = 0.0
        for i in range(n + 1):
            term = max(inverse[n, i], 0.0) * basis[i, j]
            total += term
            size += abs(term) if j <= n else 0.0
        highest += total if j == 0 else abs(total) if j <= n else 0.0
    return -(highest + (3 * n + 8) * EPSILON * size) / total if total > 0 else -math.inf


HELPERS = (start, find_vertex, most_violated, pivot, _size, proven)

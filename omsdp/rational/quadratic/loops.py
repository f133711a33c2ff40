"""The inner loops, in plain Python that `core.compiled` turns into machine code."""

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints


def project(
    point: Floats,
    starts: Ints,
    columns: Ints,
    values: Floats,
    constants: Floats,
    steps: Floats,
    multipliers: Floats,
    sweeps: int,
) -> None:
    """Move ``point`` towards its projection onto ``constants + rows @ point ≥ 0``, in place.

    This is Hildreth's method, coordinate ascent in the ``multipliers``, from the values they have.
    The rows are compressed, and ``steps`` holds one over their squared norms.
    """
    for row in range(len(constants)):
        if multipliers[row] != 0:
            for entry in range(starts[row], starts[row + 1]):
                point[columns[entry]] += multipliers[row] * values[entry]
    for _ in range(sweeps):
        for row in range(len(constants)):
            slack = constants[row]
            for entry in range(starts[row], starts[row + 1]):
                slack += values[entry] * point[columns[entry]]
            change = max(-slack * steps[row], -multipliers[row])
            if change != 0:
                multipliers[row] += change
                for entry in range(starts[row], starts[row + 1]):
                    point[columns[entry]] += change * values[entry]


def violated_triangles(moments: Floats, least: float, found: Ints, misses: Floats) -> int:
    """For each pair i > j, the triangle (i, j, k, signs) with k < j that is violated most.

    That with k = 0, a product of bounds, is listed besides. Returns how many miss by ``least``.
    """
    count = 0
    for i in range(2, len(moments)):
        for j in range(1, i):
            worst, third, signs = least, -1, 0
            for k in range(j):
                a, b, c = moments[i, j], moments[i, k], moments[j, k]
                alike, unlike = abs(b + c) - a - 1, abs(b - c) + a - 1
                if alike > worst:
                    worst, third, signs = alike, k, 0 if b + c < 0 else 3
                if unlike > worst:
                    worst, third, signs = unlike, k, 2 if b - c < 0 else 1
                if third >= 0 and (k == 0 or k == j - 1):
                    found[count, 0], found[count, 1], found[count, 2] = i, j, third
                    found[count, 3], misses[count] = signs, worst
                    count += 1
                    worst, third = least, -1
    return count


def descend(
    point: Floats,
    cost: Floats,
    at_ends: Bools,
    starts: Ints,
    rows: Ints,
    others: Ints,
    values: Floats,
    slacks: Floats,
    multipliers: Floats,
    penalty: float,
    rounds: int,
    sweeps: int,
) -> None:
    """Coordinate descent from v = ``point`` on an augmented Lagrangian of vᵀ·cost·v, in place.

    A variable moves to the better of its two ends and a Newton step. Entries ``starts[i]`` up to
    ``starts[i + 1]``, sorted by row, are the terms ``values · vᵢ · v[others]`` of the constraints
    ``rows``, whose ``slacks`` are kept up to date. The penalty doubles in each round.
    """
    side = len(point)
    gradient = np.zeros(side)
    for i in range(side):
        for j in range(side):
            gradient[i] += 2 * cost[i, j] * point[j]
    touched = np.zeros(len(slacks), np.int64)
    slopes, bends = np.zeros(len(slacks)), np.zeros(len(slacks))
    for _ in range(rounds):
        for _ in range(sweeps):
            moved = 0.0
            for i in range(1, side):
                count = 0
                for entry in range(starts[i], starts[i + 1]):
                    if count == 0 or touched[count - 1] != rows[entry]:
                        touched[count], slopes[count], bends[count] = rows[entry], 0.0, 0.0
                        count += 1
                    slopes[count - 1] += values[entry] * point[others[entry]]
                    if others[entry] == i:
                        slopes[count - 1] += values[entry] * point[i]
                        bends[count - 1] = values[entry]
                slope, curvature = gradient[i], 2 * cost[i, i]
                for k in range(count):
                    force = multipliers[touched[k]] - penalty * slacks[touched[k]]
                    if force > 0:
                        slope -= force * slopes[k]
                        curvature += penalty * slopes[k] ** 2 - 2 * force * bends[k]
                best, gain = point[i], 0.0
                for choice in range(2 if at_ends[i - 1] else 5):
                    target = 2.0 * choice - 1
                    if choice >= 2:  # shorter steps too, since a constraint may come into play
                        reach = slope / max(curvature, abs(slope) / 2 + 1e-300)
                        target = min(1.0, max(-1.0, point[i] - reach / 8.0 ** (choice - 2)))
                    step = target - point[i]
                    change = step * (gradient[i] + step * cost[i, i])
                    for k in range(count):
                        force = multipliers[touched[k]] - penalty * slacks[touched[k]]
                        after = force - penalty * step * (slopes[k] + step * bends[k])
                        change += (max(after, 0.0) ** 2 - max(force, 0.0) ** 2) / (2 * penalty)
                    if change < gain:
                        best, gain = target, change
                step = best - point[i]
                if step != 0:
                    point[i], moved = best, max(moved, abs(step))
                    for j in range(side):
                        gradient[j] += 2 * step * cost[i, j]
                    for k in range(count):
                        slacks[touched[k]] += step * (slopes[k] + step * bends[k])
            if moved < 1e-11:
                break
        for row in range(len(slacks)):
            multipliers[row] = max(0.0, multipliers[row] - penalty * slacks[row])
        penalty *= 2

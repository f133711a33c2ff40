"""`Gains` on boxes as plain loops, to be compiled: for any ℓp norm and a cost d^q.

All places have three coordinates here. Those that the problem lacks are 0.
"""

import math
from typing import Any

from omsdp.core.arrays import Floats, Ints
from omsdp.location.metric.scalar import sign, tangent

PRICE, WEIGHT, LIMIT, RADIUS, LINES = range(3, 8)
"""The columns of a point, after its coordinates. Each line has a slope and an intercept."""


def bound_gains(
    table: Floats,
    boxes: Floats,
    signs: Floats,
    norm: float,
    power: float,
    rounding: float,
    steep: bool,
    begins: Ints,
    ends: Ints,
    members: Any,
    corners: Floats,
    values: Floats,
    marks: Ints,
    kept: Any,
) -> None:
    """Fills the last four arguments. It follows `Gains._planes`, which explains each step."""
    filled = 0
    for box in range(len(boxes)):
        lx, ly, lz = boxes[box, 0, 0], boxes[box, 0, 1], boxes[box, 0, 2]
        hx, hy = (boxes[box, 1, 0] - lx) / 2, (boxes[box, 1, 1] - ly) / 2
        hz = (boxes[box, 1, 2] - lz) / 2
        tx, ty, tz = boxes[box, 2, 0], boxes[box, 2, 1], boxes[box, 2, 2]
        span = hx * (1 + abs(tx)) + hy * (1 + abs(ty)) + hz * (1 + abs(tz))
        value = whole = whole_x = whole_y = whole_z = 0.0
        for position in range(begins[box], ends[box]):
            point = members[position]
            x = (lx - table[point, 0]) + hx * (1 + tx)
            y = (ly - table[point, 1]) + hy * (1 + ty)
            z = (lz - table[point, 2]) + hz * (1 + tz)
            if norm == 2:
                at = math.sqrt(x * x + y * y + z * z)
                unit = 1 / max(at, 1e-300)
                x, y, z = x * unit, y * unit, z * unit
            else:
                at, x, y, z = tangent(x, y, z, norm)
            x, y, z = x * hx, y * hy, z * hz
            constant, far = at - (x * tx + y * ty + z * tz), at + span
            sway, limit = abs(x) + abs(y) + abs(z), table[point, LIMIT]
            if constant - sway - rounding * far > limit:
                continue
            rate = table[point, WEIGHT]
            if power != 1:
                rate *= at if power == 2 else at ** (power - 1)
            loss, price = rate * at, table[point, PRICE]
            slope, intercept = table[point, LINES], table[point, LINES + 1]
            for line in range(LINES + 2, table.shape[1], 2):
                if table[point, line] * loss + table[point, line + 1] > slope * loss + intercept:
                    slope, intercept = table[point, line], table[point, line + 1]
            gain = price - slope * loss - intercept
            base, rate = slope * (1 - power) * loss, slope * power * rate
            top = price - intercept - base
            if gain > 0 and at <= table[point, RADIUS]:
                value += gain
            elif steep and gain > 0 and at > limit:
                charge = gain / max(at - limit, 1e-9 * far + 1e-300)
                top, rate = top + charge * limit, rate + charge
            top += rounding * (abs(price) + abs(intercept) - base + rate * far) - rate * constant
            if top + rate * sway <= 0:
                continue
            kept[filled] = point
            filled += 1
            x, y, z = rate * x, rate * y, rate * z
            if top >= rate * sway:  # it gains on the whole box, so its plane joins one sum
                whole += top
                whole_x, whole_y, whole_z = whole_x + x, whole_y + y, whole_z + z
                continue
            for corner in range(len(signs)):
                rise = x * signs[corner, 0] + y * signs[corner, 1] + z * signs[corner, 2]
                corners[box, corner] += max(top - rise, 0.0)
        for corner in range(len(signs)):
            rise = whole_x * signs[corner, 0] + whole_y * signs[corner, 1]
            corners[box, corner] += whole - rise - whole_z * signs[corner, 2]
        values[box], marks[box + 1] = value, filled


HELPERS = (sign, tangent)

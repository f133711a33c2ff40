"""One vector's ℓp norm and subgradient, for compiled loops. A coordinate that is lacking is 0."""

import math


def sign(value: float) -> float:
    return 1.0 if value > 0 else -1.0 if value < 0 else 0.0


def tangent(x: float, y: float, z: float, norm: float) -> tuple[float, float, float, float]:
    """The norm of a vector and a subgradient, for any norm but the Euclidean."""
    a, b, c = abs(x), abs(y), abs(z)
    largest = max(a, b, c)
    if norm == 1 or largest == 0:
        return a + b + c, sign(x), sign(y), sign(z)
    if norm == math.inf:
        if a == largest:
            return a, sign(x), 0.0, 0.0
        return (b, 0.0, sign(y), 0.0) if b == largest else (c, 0.0, 0.0, sign(z))
    a, b, c = a / largest, b / largest, c / largest
    u, v, w = a ** (norm - 1), b ** (norm - 1), c ** (norm - 1)
    total = a * u + b * v + c * w
    root = total ** (1 / norm)
    unit = root / total
    return largest * root, sign(x) * u * unit, sign(y) * v * unit, sign(z) * w * unit


def length(x: float, y: float, z: float, norm: float) -> float:
    return math.sqrt(x * x + y * y + z * z) if norm == 2 else tangent(x, y, z, norm)[0]

"""Optima of location problems from the definitions, in Fractions where they are rational."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np


def exact(values):
    """An array of the Fractions that these floats are."""
    return np.vectorize(Fraction, otypes=[object])(np.asarray(values))


def root(square):
    """Fractions just below and just above √square."""
    scale = square.denominator << 100
    below = math.isqrt(square.numerator * square.denominator << 200)
    is_exact = Fraction(below, scale) ** 2 == square
    return Fraction(below, scale), Fraction(below + (not is_exact), scale)


def lengths(vectors, norm):
    """Along the last axis. Exact for Fractions if the norm is 1 or inf."""
    sizes = np.abs(vectors)
    if norm in (1, math.inf):
        return sizes.sum(axis=-1) if norm == 1 else sizes.max(axis=-1)
    return (sizes**norm).sum(axis=-1) ** (1 / norm)


@dataclass(frozen=True)
class Model:
    """The loss, ``sign · objective``, of weighted distances. ``ranks`` is λ; None for variance."""

    points: np.ndarray
    weights: np.ndarray
    counts: np.ndarray
    ranks: np.ndarray | None
    norm: float
    sign: int = 1

    def loss(self, distances):
        """From a row of distances for each place, however they were measured."""
        losses = np.repeat(self.sign * self.weights * distances, self.counts, axis=-1)
        if self.ranks is None:
            deviations = losses - losses.sum(axis=-1, keepdims=True) / losses.shape[-1]
            return self.sign * (deviations * deviations).sum(axis=-1)
        ranks = self.ranks if losses.dtype == object else self.ranks.astype(float)
        return np.sort(losses, axis=-1)[..., ::-1] @ ranks

    def at(self, places):
        """Exact for places that are Fractions, if the norm is 1 or inf."""
        points = exact(self.points) if places.dtype == object else self.points
        return self.loss(lengths(places[..., None, :] - points, self.norm))

    def moved(self, origin):
        """With ``origin`` at 0, so that floats near it keep their digits."""
        return Model(self.points - origin, *list(vars(self).values())[1:])


def least_at_vertices(model, rows):
    """The least ordered sum of ℓ1 or ℓ∞ distances where ``normal · x ≥ level`` for all rows.

    The loss is linear in each cell that the norms' kinks, the ties and the rows cut out, so if it
    has a least value, a vertex has it. For one or two dimensions, and whole weights and normals.
    Floats only put the vertices in order, and rule out those that are far from the best.
    """
    origin = exact(model.points[0])
    points, dimension = exact(model.points) - origin, len(origin)
    rows = [(normal, level - np.dot(normal, origin)) for normal, level in rows]
    lines = list({_scaled(*line) for line in [*rows, *creases(model, points)] if any(line[0])})
    normals = np.array([normal for normal, _ in lines], dtype=float)
    levels = np.array([level for _, level in lines], dtype=float)
    meeting = np.array(list(itertools.combinations(range(len(lines)), dimension)))
    meeting = meeting[np.abs(np.linalg.det(normals[meeting])) > 1e-9]
    places = np.linalg.solve(normals[meeting], levels[meeting][..., None])[..., 0]
    sizes = np.abs(places).max(axis=1) + float(np.abs(points).max())
    near = np.ones(len(places), dtype=bool)
    for normal, level in rows:
        near &= places @ normal >= float(level) - 1e-11 * sizes
    rough = model.moved(model.points[0]).at(places) - 1e-9 * sizes
    best, seen = math.inf, set()
    for index in np.flatnonzero(near)[np.argsort(rough[near])]:
        if float(rough[index]) > best:
            break
        place = _crossing([lines[line] for line in meeting[index]])
        if place not in seen and all(np.dot(normal, place) >= level for normal, level in rows):
            best = min(best, model.loss(lengths(np.array(place) - points, model.norm)))
        seen.add(place)
    return best


def creases(model, points):
    """The lines on which two linear pieces of the weighted distances are equal."""
    dimension = points.shape[1]
    sides = np.array(list(itertools.product((1, -1), repeat=dimension)))
    if model.norm == math.inf:
        sides = np.vstack((np.eye(dimension, dtype=int), -np.eye(dimension, dtype=int)))
    pieces = [
        (weight * side, weight * np.dot(side.tolist(), point))
        for weight, point in zip(model.weights.tolist(), points, strict=True)
        for side in sides
    ]
    return [((a - b).tolist(), p - q) for (a, p), (b, q) in itertools.combinations(pieces, 2)]


def _scaled(normal, level):
    divisor = math.gcd(*normal) * (1 if next(filter(None, normal)) > 0 else -1)
    return tuple(entry // divisor for entry in normal), Fraction(level) / divisor


def _crossing(lines):
    if len(lines) == 1:
        return (lines[0][1] / lines[0][0][0],)
    ((a, b), p), ((c, d), q) = lines
    return (p * d - b * q) / (a * d - b * c), (a * q - p * c) / (a * d - b * c)


def least_variance_on_a_line(model, low, high):
    """Between two points the loss is a parabola, which three of its values fix."""
    inside = (point for point in exact(model.points[:, 0]) if low < point < high)
    places = sorted({low, high, *inside})
    for left, right in list(itertools.pairwise(places)):
        first, middle, last = model.at(np.array([[left], [(left + right) / 2], [right]]))
        if (bend := first - 2 * middle + last) > 0:
            share = Fraction(1, 2) + (first - last) / (4 * bend)
            places.append(left + (right - left) * min(max(share, 0), 1))
    return min(model.at(np.array(places)[:, None]))


def least_by_subdivision(losses, slope, lows, highs, rounds=14, most=2000):
    """The best value met, and one that no place in the box beats.

    ``losses`` of many places changes by at most ``slope`` times the ℓ1 length of a step.
    """
    corners = np.array(list(itertools.product((-1, 1), repeat=len(lows))))
    middles, half, best = ((lows + highs) / 2)[None], (highs - lows) / 2, math.inf
    for _ in range(rounds):
        half = half / 2
        middles = (middles[:, None] + corners * half).reshape(-1, len(lows))
        values = losses(middles)
        best = min(best, values.min())
        middles = middles[values - slope * half.sum() <= best]
        if len(middles) > most:
            break
    return best, best - slope * half.sum()

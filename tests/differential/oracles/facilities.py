"""Several facilities by trying every way to share out the points."""

import math
from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog


def subsets(size):
    """A row of 0 and 1 for each bit mask."""
    return (np.arange(2**size)[:, None] >> np.arange(size)) & 1


def squares(points, weights):
    """The least weighted sum of squared distances for each subset, which is at its mean."""
    shares = subsets(len(points)) * weights
    means = shares @ points / np.maximum(shares.sum(axis=1), 1e-300)[:, None]
    return (shares * ((means[:, None] - points) ** 2).sum(axis=2)).sum(axis=1)


def medians(points, weights):
    """Euclidean: Weiszfeld's iteration for all subsets at once, or a demand point if better."""
    shares = subsets(len(points)) * weights
    places = shares @ points / np.maximum(shares.sum(axis=1), 1e-300)[:, None]
    for _ in range(400):
        distances = np.linalg.norm(places[:, None] - points, axis=2)
        pulls = shares / np.maximum(distances, 1e-30)
        places = pulls @ points / np.maximum(pulls.sum(axis=1), 1e-300)[:, None]
    between = np.linalg.norm(points[:, None] - points, axis=2)
    return np.minimum((shares * distances).sum(axis=1), (shares @ between).min(axis=1))


def circles(points):
    """The radius of each subset's smallest circle in the plane, which passes through ≤ 3 points."""
    centres = [*points, *((a + b) / 2 for a, b in combinations(points, 2))]
    for a, b, c in combinations(points, 3):
        sides = np.array([b - a, c - a])
        if abs(np.linalg.det(sides)) > 1e-9:
            centres.append(a + np.linalg.solve(sides, (sides**2).sum(axis=1) / 2))
    distances = np.linalg.norm(np.array(centres)[:, None] - points, axis=2)
    return (subsets(len(points))[:, None] * distances).max(axis=2).min(axis=1)


def best_partitions(costs, existing, join):
    """For 0, 1, 2, … new facilities, from each subset's cost at a new one and at the existing."""
    masks, best = np.arange(len(costs)), existing
    whole, part = np.nonzero(masks[:, None] & masks == masks)
    found = [best[-1]]
    for _ in range(len(costs).bit_length() - 1):
        joined, best = join(costs[part], best[whole ^ part]), best.copy()
        np.minimum.at(best, whole, joined)
        found.append(best[-1])
    return np.array(found)


def best_labelling(points, weights, counts, norm, count, shape, existing, limits, row):
    """The optimum in the norm 1 or inf: a linear program for each facility of each point.

    ``shape`` is (a, b, k) for a · sum + b · (sum of the k worst). ``row`` is None, or a normal and
    a level with normal · x ≥ level. The variables are the sites, distances, excesses and threshold.
    """
    (size, dimension), (uniform, extra, worst) = points.shape, shape
    faces = np.vstack((np.eye(dimension), -np.eye(dimension)))
    faces = np.array(list(product((-1, 1), repeat=dimension))) if norm == 1 else faces
    old = [min((max(faces @ (x - a)) for x in existing), default=math.inf) for a in points]
    first, best = count * dimension, math.inf
    cost = np.concatenate(
        ([0] * first, uniform * counts * weights, extra * counts, [extra * worst])
    )
    unit = np.eye(len(cost))
    for labels in product(range(-bool(len(existing)), count), repeat=size):
        used = list(dict.fromkeys(label for label in labels if label >= 0))
        if used != list(range(len(used))):
            continue
        rows = []
        for index, label in enumerate(labels):
            distance, site = unit[first + index], unit[label * dimension :][:dimension]
            rows.append((weights[index] * distance - unit[first + size + index] - unit[-1], 0))
            if label < 0:
                rows.append((-distance, -old[index]))
            else:
                rows += [(face @ site - distance, face @ points[index]) for face in faces]
                rows += [] if row is None else [(-row[0] @ site, -row[1])]
        bounds = [(None, None)] * first + [(0, end) for end in limits] + [(0, None)] * (size + 1)
        found = linprog(cost, *map(np.array, zip(*rows, strict=True)), bounds=bounds)
        best = min(best, found.fun) if found.status == 0 else best
    return best

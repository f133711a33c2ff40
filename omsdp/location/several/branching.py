"""How a part is split so that its master's solution lies in neither half."""

from dataclasses import replace

import numpy as np

from omsdp.location.several.columns import Solved
from omsdp.location.several.lagrangian import MAX_CHOICES, Lagrangian, Part
from omsdp.location.several.minorant import kth_largest

FRACTIONAL = 0.02
MAX_GROUPS = 150
NARROWEST = 1e-9


def children(
    lagrangian: Lagrangian, solved: Solved, cutoff: float, rng: np.random.Generator
) -> list[Part]:
    """None if there is nothing left to decide."""
    part, loss = lagrangian.part, _lost_by_range(lagrangian, solved)
    middle = part.low / 2 + part.high / 2
    halves = [replace(part, high=middle), replace(part, low=middle)]
    if part.high - part.low <= NARROWEST * max(abs(part.low), abs(part.high)):
        halves = []
    if halves and loss > 0.1 * (cutoff - solved.value):
        return halves
    return _by_cap(lagrangian, solved) or _by_pair(lagrangian, solved, rng) or halves * (loss > 0)


def _lost_by_range(lagrangian: Lagrangian, solved: Solved) -> float:
    """What the master saves by averaging each point's losses before it meets the threshold."""
    minorant, part, counts = lagrangian.minorant, lagrangian.part, lagrangian.demand.counts
    if not minorant.extra:
        return 0.0
    parts = np.vstack((solved.served, solved.capped + 1e-12))[:, lagrangian.groups]
    parts /= parts.sum(axis=0)
    losses = np.clip(np.vstack((solved.losses, lagrangian.cap_losses)), part.low, part.high)

    def worst(values: np.ndarray, weights: np.ndarray) -> float:
        threshold = kth_largest(values, weights, minorant.worst)
        return float(minorant.worst * threshold + weights @ np.maximum(values - threshold, 0))

    apart = worst(losses.ravel(), (parts * counts).ravel())
    return minorant.extra * (apart - worst((parts * losses).sum(axis=0), counts))


def _by_cap(lagrangian: Lagrangian, solved: Solved) -> list[Part]:
    """A point takes an existing site, or a new one."""
    part, doubt = lagrangian.part, np.minimum(solved.capped, 1 - solved.capped)
    if doubt.max() < FRACTIONAL:
        return []
    group = (np.where(doubt >= FRACTIONAL, doubt, 0) * _stakes(lagrangian, solved)).argmax()
    point = int(np.flatnonzero(lagrangian.groups == group)[0])
    return [
        replace(part, capped=(*part.capped, point)),
        replace(part, uncapped=(*part.uncapped, point)),
    ]


def _stakes(lagrangian: Lagrangian, solved: Solved) -> np.ndarray:
    """How far each group's price is above its cost at the best site in use."""
    costs = lagrangian.by_group(lagrangian.costs(solved.losses, solved.multipliers.shares))
    stakes = np.maximum(solved.multipliers.prices - costs.min(axis=0, initial=np.inf), 0)
    return np.asarray(stakes + 1e-3 * stakes.max() + 1e-300)


def _by_pair(lagrangian: Lagrangian, solved: Solved, rng: np.random.Generator) -> list[Part]:
    """Two points share a new facility, or do not (Ryan and Foster, 1981)."""
    part, served, stakes = lagrangian.part, solved.served, _stakes(lagrangian, solved)
    if len(lagrangian.choices) > MAX_CHOICES // 2 or not len(served):
        return []
    is_split = (served.max(axis=0) < 1 - FRACTIONAL) & (solved.capped < FRACTIONAL)
    groups = np.flatnonzero(is_split)
    groups = groups[np.argsort(-stakes[groups] * rng.uniform(0.3, 1, len(groups)))][:MAX_GROUPS]
    shared = np.zeros((len(groups), len(groups)))
    for row in served[:, groups]:
        shared += np.minimum(row[:, None], row)
    doubt = np.triu(np.minimum(shared, served[:, groups].sum(axis=0) - shared), 1)
    scores = np.where(doubt >= FRACTIONAL, doubt, 0) * np.minimum.outer(*[stakes[groups]] * 2)
    if not scores.any():
        return []
    chosen = groups[list(np.unravel_index(scores.argmax(), scores.shape))]
    first, second = (int(np.flatnonzero(lagrangian.groups == group)[0]) for group in chosen)
    return [
        replace(part, together=(*part.together, (first, second))),
        replace(part, apart=(*part.apart, (first, second))),
    ]

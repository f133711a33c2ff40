"""The linear program that picks among a pool of sites, by an interior-point method.

    minimise    Σ costs · x + Σ caps · s + opening · Σ y + threshold_cost · τ + Σ excess_costs · e
    subject to  Σⱼ xᵢⱼ + sᵢ = 1,    xᵢⱼ ≤ yⱼ,    Σ y ≤ count,
                Σⱼ levels · xᵢⱼ + cap_levels · sᵢ ≤ τ + e

A row i is a point, or points that must stay together. It has the last constraint once for each of
them if the objective has a threshold τ. Nothing here is trusted: it only proposes multipliers.
Those of a simplex method jump between the corners of a large optimal face. These lie in its middle,
which keeps column generation stable.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from omsdp.core.arrays import Floats, Ints
from omsdp.core.clock import Clock

MAX_STEPS = 80
TO_BOUNDARY = 0.995


@dataclass(frozen=True, eq=False)
class Master:
    """A pair is a row and a site that may serve it. Members, the points of a row, may be none."""

    rows: Ints
    sites: Ints
    costs: Floats
    levels: Floats
    """(members, pairs), from 0 to 1."""
    caps: Floats
    cap_levels: Floats
    """(members, rows)."""
    excess_costs: Floats
    """(members, rows); 0 where a row has fewer members."""
    threshold_cost: float
    opening: float
    count: int
    width: int
    """How many sites there are."""


class Fractional(NamedTuple):
    value: float
    served: Floats
    """x, for each pair."""
    capped: Floats
    """s, for each row."""
    opened: Floats
    """y, for each site."""
    prices: Floats
    """The multiplier of each row."""
    shares: Floats
    """(members, rows): the multipliers of the threshold, as shares of their excess costs."""
    level: float
    """No site of the pool gains more than this from the prices."""


def solve_master(master: Master, tolerance: float, clock: Clock) -> Fractional:
    """Mehrotra's predictor and corrector from a feasible start, to a gap of ``tolerance``."""
    system = _System(master)
    for _ in range(MAX_STEPS):
        primal, dual = system.primal, system.dual
        gap = primal @ dual
        if gap * system.unit <= tolerance or clock.stopped() or not system.factorise():
            break
        ahead, dual_ahead, _ = system.direction(-primal)
        forth, back = _step(primal, ahead), _step(dual, dual_ahead)
        reached = (primal + forth * ahead) @ (dual + back * dual_ahead)
        target = max((reached / gap) ** 2, 0.3 * tolerance / (gap * system.unit)) * gap / len(dual)
        change, dual_change, prices = system.direction(
            (target - ahead * dual_ahead) / dual - primal
        )
        if not np.isfinite(change @ dual_change):
            break
        forth, back = _step(primal, change), _step(dual, dual_change)
        primal += TO_BOUNDARY * forth * change
        dual += TO_BOUNDARY * back * dual_change
        system.prices += TO_BOUNDARY * back * prices
    return system.solution()


def _step(values: Floats, change: Floats) -> float:
    return 1 / max(1.0, -float((change / values).min()))


class _System:
    """The iterate and its Newton equations.

    The primal vector holds x; w = y − x; each row's own s, e and surplus; y and τ; and the slack of
    the count. The dual vector has their reduced costs. Eliminating the pairs and then the rows
    leaves one dense equation for each site.
    """

    def __init__(self, master: Master) -> None:
        self.master = master
        members, size = master.excess_costs.shape
        pairs, width = len(master.rows), master.width
        least = master.caps.copy()
        np.minimum.at(least, master.rows, master.costs)
        spread = np.mean(master.caps - least) + master.excess_costs.sum() / size
        self.unit = unit = float(spread + master.opening / size) or 1.0
        self.least = least
        self.on_pairs = np.vstack((np.ones(pairs), -master.levels))
        self.own = np.zeros((size, 1 + members, 1 + 2 * members))
        self.own[:, 0, 0], self.own[:, 1:, 0] = 1, -master.cap_levels.T
        self.own[:, 1:, 1:] = np.hstack((np.eye(members), -np.eye(members)))
        self.has_member = (master.excess_costs > 0).T
        self.ends = np.cumsum([pairs, pairs, size * (1 + 2 * members), width + 1])
        self.links = np.zeros((size, 1 + members, width + 1))
        self.links[:, 1:, width] = self.has_member
        self.places = (master.rows * (1 + members) + np.arange(1 + members)[:, None]) * (width + 1)
        self.places += master.sites

        y = np.full(width + 1, min(1.0, master.count / (width + 1)))
        x = np.minimum(y[0] / 2, 0.9 / np.bincount(master.rows, minlength=size)[master.rows])
        own = np.ones((size, 1 + 2 * members))
        used = self._by_row(x)
        own[:, 0], y[width] = 1 - used[:, 0], 0.5
        surplus = used[:, 1:] + self.own[:, 1:, 0] * own[:, :1] + 0.5 * self.has_member
        own[:, 1 : 1 + members], own[:, 1 + members :] = 1.5, 1.5 + surplus
        slack = master.count - y[:width].sum()
        self.primal = np.concatenate((x, y[0] - x, own.ravel(), y, [slack]))

        caps, costs = (master.caps - least) / unit, (master.costs - least[master.rows]) / unit
        excess = np.where(self.has_member, master.excess_costs.T / unit, 1.0)
        threshold = master.threshold_cost / unit if self.has_member.any() else 1.0
        share = 0.5 * min(1.0, threshold / max(excess[self.has_member].sum(), threshold))
        self.prices = np.column_stack((caps / 2 - 0.3, share * excess))
        reduced = costs - self._to_pairs(self.prices)
        v = np.maximum(-reduced, 0) + 0.3
        own_costs = np.column_stack((caps, excess, np.zeros(excess.shape)))
        gains = np.bincount(master.sites, v, width) - master.opening / unit
        level = max(gains.max(initial=0.0), 0.0) * 1.1 + 0.3
        spare = threshold - self.prices[:, 1:][self.has_member].sum()
        on_own = own_costs - self._to_own(self.prices)
        self.dual = np.concatenate((reduced + v, v, on_own.ravel(), level - gains, [spare, level]))
        self.cost = np.concatenate(
            (costs, 0 * costs, own_costs.ravel(), [master.opening / unit] * width, [threshold, 0])
        )

    def _by_row(self, values: Floats, lines: Floats | None = None) -> Floats:
        lines = self.on_pairs if lines is None else lines
        sums = [np.bincount(self.master.rows, line * values, len(self.own)) for line in lines]
        return np.column_stack(sums).astype(np.float64)

    def _to_pairs(self, prices: Floats) -> Floats:
        found = prices[:, 0][self.master.rows]
        for line, column in zip(self.on_pairs[1:], prices.T[1:], strict=True):
            found += line * column[self.master.rows]
        return found

    def _to_own(self, prices: Floats) -> Floats:
        return np.einsum("gwl,gw->gl", self.own, prices)

    def _from_own(self, values: Floats) -> Floats:
        return np.einsum("gwl,gl->gw", self.own, values.reshape(len(self.own), -1))

    def _parts(self, vector: Floats) -> list[Floats]:
        a, b, c, d = self.ends
        return [vector[:a], vector[a:b], vector[b:c], vector[c:d], vector[d:]]

    def factorise(self) -> bool:
        """False if rounding has made the equations singular."""
        master, size = self.master, len(self.own)
        self.scales = on_x, on_w, on_own, on_y, _ = self._parts(self.primal / self.dual)
        self.beta = 1 / (on_x + on_w)
        self.alpha = on_x * self.beta
        self.gamma = self.alpha * on_w
        blocks = np.stack([self._by_row(self.gamma * line) for line in self.on_pairs], axis=1)
        blocks += (self.own * on_own.reshape(size, 1, -1)) @ self.own.transpose(0, 2, 1)
        blocks *= 1 + 1e-14 * np.eye(blocks.shape[1])
        self.links.ravel()[self.places] = self.on_pairs * self.alpha
        diagonal = np.bincount(master.sites, self.beta, master.width + 1) + 1 / on_y
        try:
            if blocks.shape[1] == 1:
                self.roots = blocks**-0.5
                reduced = self.roots * self.links
            else:
                self.roots = np.linalg.inv(np.linalg.cholesky(blocks))
                reduced = self.roots @ self.links
            self.reduced = reduced.reshape(-1, master.width + 1)
            matrix = self.reduced.T @ self.reduced
            matrix.flat[:: master.width + 2] = (matrix.diagonal() + diagonal) * (1 + 1e-14)
            self.factor = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            return False
        self.per_level = self._solve(np.append(np.ones(master.width), 0.0))
        x, _, own, y, _ = self._parts(self.primal)
        self.residual = -self._by_row(x) - self._from_own(own)
        self.residual[:, 0] += 1
        self.residual[:, 1:] -= self.has_member * y[-1]
        return True

    def _solve(self, right: Floats) -> Floats:
        return np.asarray(linalg.cho_solve(self.factor, right, check_finite=False))

    def direction(self, right: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes of the primal, the dual and the prices with Δa + (a / z) Δz = ``right``."""
        master, (_, _, on_own, on_y, on_slack) = self.master, self.scales
        for_x, for_w, for_own, for_y, for_slack = self._parts(right)
        both = for_x + for_w
        free = for_x - self.alpha * both
        rows = self.residual - self._by_row(free) - self._from_own(for_own)
        rows = np.einsum("gab,gb->ga", self.roots, rows).ravel()
        sites = np.bincount(master.sites, self.beta * both, master.width + 1) + for_y / on_y
        y = self._solve(sites + rows @ self.reduced)
        level = (y[:-1].sum() + for_slack) / (self.per_level[:-1].sum() + on_slack)
        y -= level * self.per_level
        prices = (rows - self.reduced @ y).reshape(len(self.own), -1)
        prices = np.einsum("gab,ga->gb", self.roots, prices)
        paid, opened = self._to_pairs(prices), y[master.sites]
        x = free + self.gamma * paid + self.alpha * opened
        v = self.beta * (both - opened) + self.alpha * paid
        own = -self._to_own(prices).ravel()
        gains = level - np.bincount(master.sites, v, master.width)
        spare = -prices[:, 1:][self.has_member].sum()
        primal = np.concatenate((x, opened - x, for_own - on_own * own, y, [-y[:-1].sum()]))
        return primal, np.concatenate((v - paid, v, own, gains, [spare], level)), prices

    def solution(self) -> Fractional:
        master, unit = self.master, self.unit
        x, _, own, y, _ = self._parts(self.primal)
        whole = np.where(master.excess_costs > 0, master.excess_costs, np.inf)
        return Fractional(
            float(self.cost @ self.primal * unit + self.least.sum()),
            x,
            own.reshape(len(self.own), -1)[:, 0],
            y[:-1],
            self.prices[:, 0] * unit + self.least,
            np.clip(self.prices[:, 1:].T * unit / whole, 0, 1),
            float(self.dual[-1] * unit + master.opening),
        )

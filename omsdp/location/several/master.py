"""The linear program that picks among a pool of sites, by an interior-point method.

    minimise    Σ costs · x + Σ caps · s − Σ floors · o + opening · Σ y
                + threshold_cost · τ + Σ excess_costs · e
    subject to  Σⱼ xᵢⱼ + sᵢ − oᵢ = 1,    xᵢⱼ ≤ yⱼ,    Σ y ≤ count,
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
START = 0.1


@dataclass(frozen=True, eq=False)
class Master:
    """A pair is a row and a site that may serve it. Members, the points of a row, may be none."""

    rows: Ints
    sites: Ints
    costs: Floats
    levels: Floats
    """(members, pairs), from 0 to 1."""
    floors: Floats
    caps: Floats
    """Each row's multiplier lies between these."""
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
    surplus: Floats
    """o, for each row."""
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

    The primal vector holds x; w = y − x; each row's own s, e, o and slacks; y and τ; and the
    slack of the count. The dual vector has their reduced costs. Eliminating the pairs and then the
    rows leaves one dense equation for each site.
    """

    def __init__(self, master: Master) -> None:
        self.master, floors = master, master.floors
        (members, size), width = master.excess_costs.shape, master.width
        spread = np.mean(master.caps - floors) + master.excess_costs.sum() / size
        self.unit = unit = float(spread + master.opening / size) or 1.0
        self.has_member = (master.excess_costs > 0).T
        # A pair that costs less than any price of its row has x = y, and needs no variable.
        lines = np.vstack((np.ones(len(master.rows)), -master.levels))
        costs = (master.costs - floors[master.rows]) / unit
        dearest = (master.levels * master.excess_costs[:, master.rows]).sum(axis=0) / unit
        self.is_free = is_free = costs + dearest > 0
        places = (master.rows * (1 + members) + np.arange(1 + members)[:, None]) * (width + 1)
        places += master.sites
        self.rows, self.sites = master.rows[is_free], master.sites[is_free]
        self.on_pairs, self.places = lines[:, is_free], places[:, is_free]
        self.fixed = np.zeros((size, 1 + members, width + 1))
        self.fixed[:, 1:, width] = self.has_member
        self.fixed.ravel()[places[:, ~is_free]] = lines[:, ~is_free]
        self.links, self.fixed = self.fixed.copy(), self.fixed.reshape(-1, width + 1)
        self.own = np.zeros((size, 1 + members, 2 + 2 * members))
        self.own[:, 1:, 0] = -master.cap_levels.T
        self.own[:, :, : 1 + members] += np.eye(1 + members)
        self.own[:, :, 1 + members :] -= np.eye(1 + members)
        self.ends = np.cumsum([len(self.rows), len(self.rows), self.own[:, 0].size, width + 1])

        excess = np.where(self.has_member, master.excess_costs.T / unit, 1.0)
        own_costs = np.column_stack(((master.caps - floors) / unit, excess))
        site_costs = np.bincount(master.sites, costs * ~is_free, width + 1) + master.opening / unit
        site_costs[width] = master.threshold_cost / unit if self.has_member.any() else 1.0
        own_costs, costs = np.hstack((own_costs, 0 * own_costs)), costs[is_free]
        self.cost = np.concatenate((costs, 0 * costs, own_costs.ravel(), site_costs, [0]))
        self._start_primal()
        self._start_dual()

    def _start_primal(self) -> None:
        master, half = self.master, self.own.shape[1]
        y = np.full(master.width + 1, min(1.0, master.count / (master.width + 1)))
        x, y[-1] = np.full(len(self.rows), y[0] / 2), 0.5
        own = np.zeros((len(self.own), 2 * half))
        for line in range(half):
            missing = self._missing(x, own, y)[:, line]
            own[:, line], own[:, half + line] = np.maximum([missing, -missing], 0) + START
        slack = master.count - y[:-1].sum()
        self.primal = np.concatenate((x, x, own.ravel(), y, [slack]))

    def _start_dual(self) -> None:
        costs, _, own_costs, site_costs, _ = self._parts(self.cost)
        self.prices = own_costs.reshape(len(self.own), -1)[:, : self.own.shape[1]] / 2
        counted = self.prices[:, 1:][self.has_member].sum()
        self.prices[:, 1:] *= site_costs[-1] / max(2 * counted, site_costs[-1])
        reduced = costs - self._to_pairs(self.prices)
        v = np.maximum(-reduced, 0) + 0.5
        on_sites = site_costs - self._to_sites(v, self.prices)
        level = 0.5 - 1.05 * on_sites[:-1].min(initial=0.0)
        on_sites[:-1] += level
        on_own = own_costs - self._to_own(self.prices).ravel()
        self.dual = np.concatenate((reduced + v, v, on_own, on_sites, [level]))

    def _missing(self, x: Floats, own: Floats, y: Floats) -> Floats:
        """What each row's equations lack."""
        missing = (
            -self._by_row(x) - self._from_own(own) - (self.fixed @ y).reshape(len(self.own), -1)
        )
        missing[:, 0] += 1
        return missing

    def _to_sites(self, v: Floats, prices: Floats) -> Floats:
        return np.bincount(self.sites, v, self.master.width + 1) + prices.ravel() @ self.fixed

    def _by_row(self, values: Floats) -> Floats:
        sums = [np.bincount(self.rows, line * values, len(self.own)) for line in self.on_pairs]
        return np.column_stack(sums).astype(np.float64)

    def _to_pairs(self, prices: Floats) -> Floats:
        found = prices[:, 0][self.rows]
        for line, column in zip(self.on_pairs[1:], prices.T[1:], strict=True):
            found += line * column[self.rows]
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
        diagonal = np.bincount(self.sites, self.beta, master.width + 1) + 1 / on_y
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
        self.residual = self._missing(x, own, y)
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
        sites = np.bincount(self.sites, self.beta * both, master.width + 1) + for_y / on_y
        y = self._solve(sites + rows @ self.reduced)
        level = (y[:-1].sum() + for_slack) / (self.per_level[:-1].sum() + on_slack)
        y -= level * self.per_level
        prices = (rows - self.reduced @ y).reshape(len(self.own), -1)
        prices = np.einsum("gab,ga->gb", self.roots, prices)
        paid, opened = self._to_pairs(prices), y[self.sites]
        x = free + self.gamma * paid + self.alpha * opened
        v = self.beta * (both - opened) + self.alpha * paid
        own = -self._to_own(prices).ravel()
        on_sites = -self._to_sites(v, prices)
        on_sites[:-1] += level
        primal = np.concatenate((x, opened - x, for_own - on_own * own, y, [-y[:-1].sum()]))
        return primal, np.concatenate((v - paid, v, own, on_sites, level)), prices

    def solution(self) -> Fractional:
        master, unit = self.master, self.unit
        x, _, own, y, _ = self._parts(self.primal)
        own, served = own.reshape(len(self.own), -1), y[master.sites]
        served[self.is_free] = x
        whole = np.where(master.excess_costs > 0, master.excess_costs, np.inf)
        return Fractional(
            float(self.cost @ self.primal * unit + master.floors.sum()),
            served,
            own[:, 0],
            own[:, self.own.shape[1]],
            y[:-1],
            self.prices[:, 0] * unit + master.floors,
            np.clip(self.prices[:, 1:].T * unit / whole, 0, 1),
            float(self.dual[-1] * unit + master.opening),
        )

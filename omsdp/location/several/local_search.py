"""Good sets of sites: facilities are swapped for candidates, and moved among their points."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.core.run import Run
from omsdp.location.several.boxes import Boxes
from omsdp.location.several.demand import Demand
from omsdp.location.several.domain import Domain
from omsdp.location.several.polish import polish

CANDIDATES, CONSTRAINED_CANDIDATES = 250, 40
SAMPLE = 3000
ROUGH, FINE = 1e-5, 1e-4
"""A descent ends when a step gains less than this share; the second is of the target gap."""
MAX_STEPS = 300
SHAKES = REFINEMENTS = 3
PROMISING = 0.02
"""Sites within this share of the best value are polished."""


@dataclass(eq=False)
class LocalSearch:
    """Offers to the run what it finds."""

    demand: Demand
    domain: Domain
    run: Run
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    _polished: list[float] = field(default_factory=list)
    _refined: float = np.inf

    @property
    def best(self) -> Floats | None:
        best = self.run.best
        return None if best is None else best.reshape(-1, self.demand.problem.dimension)

    def offer(self, sites: Floats, prefer: bool = False) -> float:
        """In a fixed order, and filled up to the number of facilities."""
        siting = self.demand.siting
        if siting.count is None and len(sites):
            owner = self.demand.assign(sites)[0]
            sites = sites[np.unique(owner[owner >= 0])]
        if (missing := (siting.count or 0) - len(sites)) > 0:
            sites = np.vstack((sites, np.tile([*sites, self.domain.anchor][0], (missing, 1))))
        sites = sites[np.lexsort(sites.T[::-1])]
        return self.run.offer(sites if siting.is_listed else sites[0], prefer=prefer)

    def start(self, tries: int) -> None:
        """From random demand points. Many points are first replaced by a sample."""
        small = self if len(self.demand) <= SAMPLE else self._on_sample()
        found = []
        for attempt in range(tries):
            if attempt and self.run.done():
                break
            sites = small.descend(small.spread(self.demand.siting.count or 1), ROUGH)
            if not attempt:
                self.offer(sites)
            for _ in range(3):
                candidates = small.candidates()
                swapped = small.swap(sites, candidates, small.demand.space.estimates(candidates))
                if swapped is sites:
                    break
                sites = small.descend(swapped, ROUGH)
            found.append(sites)
        for sites in sorted(found, key=self.value)[: 2 if small is self else 1]:
            self.improve(sites)

    def _on_sample(self) -> "LocalSearch":
        """Points are drawn by weight, and count for the more the less likely they were."""
        demand = self.demand
        sizes = demand.counts * np.abs(demand.weights)
        chances = sizes / (2 * sizes.sum() or 1) + 0.5 / len(demand)
        drawn = self.rng.choice(len(demand), SAMPLE, p=chances / chances.sum())
        index, times = np.unique(drawn, return_counts=True)
        counts = demand.counts[index] * times / chances[index]
        sample = Demand(
            demand.problem, demand.rows[index], counts * demand.counts.sum() / counts.sum()
        )
        return LocalSearch(sample, self.domain, self.run, self.rng)

    def candidates(self) -> Floats:
        """Some demand points, or the feasible places next to them."""
        most = CANDIDATES + 2 * (self.demand.siting.count or 0)
        points = self.demand.points[self.rng.permutation(len(self.demand))[:most]]
        is_in = self.domain.contains(np.clip(points, self.domain.box.lows, self.domain.box.highs))
        return self.domain.restored(points[is_in | (np.cumsum(~is_in) <= CONSTRAINED_CANDIDATES)])

    def spread(self, count: int) -> Floats:
        """Demand points drawn by what they lose so far, as k-means++ does."""
        demand, chosen = self.demand, []
        least = np.minimum(demand.to_existing, 4 * demand.problem.extent)
        for _ in range(count):
            chances = demand.counts * np.maximum(demand.losses(least) - demand.floors, 0) + 1e-300
            chosen.append(self.rng.choice(len(demand), p=chances / chances.sum()))
            least = np.minimum(least, demand.space.estimates(demand.points[chosen[-1:]])[0])
        return self.domain.restored(demand.points[chosen])

    def value(self, sites: Floats) -> float:
        """Nearly the judge's value, with a penalty in place of ``max_distance``."""
        distances = self.demand.assign(sites)[1]
        losses = self.demand.losses(distances)
        opening = self.demand.siting.facility_cost * (self.demand.siting.count or len(sites))
        return float(
            self.demand.shares(losses) @ losses + self._penalties(distances).sum() + opening
        )

    def _penalties(self, distances: Floats) -> Floats:
        demand = self.demand
        if not demand.is_limited:
            return np.zeros(1)
        excess = np.maximum(distances - demand.radii, 0) / (demand.problem.extent or 1.0)
        return excess * 1e3 * (demand.scale + demand.siting.facility_cost)

    def improve(self, sites: Floats) -> Floats:
        """Descend from the sites, and spend more on them the better they turn out."""
        demand, run = self.demand, self.run
        self.offer(sites)
        if not len(sites):
            return sites
        sites = self.descend(sites, ROUGH)
        losses = demand.losses(demand.assign(sites)[1])
        value = demand.shares(losses) @ losses + demand.siting.facility_cost * len(sites)
        is_smooth = self._is_smooth
        if value > run.upper + (10 * ROUGH if is_smooth else PROMISING) * run.size:
            return sites
        if is_smooth:
            sites = self.descend(self._shaken(sites), FINE * run.target_gap)
        elif not np.isclose(value, self._polished, rtol=ROUGH, atol=0).any():
            self._polished.append(float(value))
            self.offer(sites)
            sites = polish(demand, self.domain, sites, run.clock)
        self.offer(sites)
        return sites

    @property
    def _is_smooth(self) -> bool:
        """Whether descent alone finds the last digits."""
        demand = self.demand
        is_free = not demand.is_limited and not self.domain.region.is_constrained
        return is_free and demand.ordering.is_constant and 1.2 < demand.problem.norm < 6

    def refine(self) -> None:
        """Polish the best sites from close by, if they are new: a polish may stop short."""
        run = self.run
        for _ in range(0 if self._is_smooth else REFINEMENTS):
            if self.best is None or not len(self.best) or run.upper >= self._refined:
                return
            self._refined = run.upper - 0.1 * run.tolerance
            self.offer(polish(self.demand, self.domain, self.best, run.clock, (0.02, 1e-8)))

    def relocate(self) -> None:
        """Move the best sites for the sake of the points' costs, where only their number counts."""
        if (sites := self.best) is None or not len(sites):
            return
        for start in (sites, self.descend(sites, ROUGH)):
            moved = polish(self.demand, self.domain, start, self.run.clock)
            if self.value(moved) < self.value(sites) and self.offer(moved, prefer=True) < np.inf:
                sites = moved

    def _shaken(self, sites: Floats) -> Floats:
        """Local optima lie close together, and differ in a few points between two facilities."""
        value, length = self.value(sites), np.median(self.demand.assign(sites)[1])
        for _ in range(SHAKES if 30 < len(self.demand) <= SAMPLE else 0):
            steps = self.rng.normal(0, 0.15 * length, sites.shape)
            trial = self.descend(self.domain.restored(sites + steps), ROUGH)
            if (found := self.value(trial)) < value:
                sites, value = trial, found
        return sites

    def descend(self, sites: Floats, precision: float) -> Floats:
        """Assign points and move facilities in turn, each by a safeguarded step of Weiszfeld's."""
        demand, count = self.demand, len(sites)
        if not count:
            return sites
        lengths, shares = np.ones(count), None
        half = 1e-4 * (demand.problem.extent or 1.0)
        limit = (
            25
            if self.domain.region.is_constrained or not demand.ordering.is_constant
            else MAX_STEPS
        )
        for step in range(limit):
            owner, distances = demand.assign(sites)
            index = np.flatnonzero(owner >= 0)
            if self.run.clock.stopped() or not len(index):
                break
            owner, boxes = owner[index], Boxes(sites - half, sites + half, 0 * sites)
            # Averaging the ranks' weights over the steps lets them settle where losses tie.
            now = demand.shares(demand.losses(distances))
            shares = now if shares is None else shares + (now - shares) * 2 / (step + 3)
            found = demand.space.tangents(boxes, owner, index)
            is_off = found.at > 1e-8 * half
            pulls = shares[index] * demand.rates(found.at, index) * is_off
            pulls *= 1 + 20 * (found.at > demand.radii[index])
            weights = np.bincount(owner, pulls / np.where(is_off, found.at, 1), count) + 1e-300
            slopes = np.column_stack([np.bincount(owner, pulls * g, count) for g in found.slopes])
            trial = self.domain.restored(
                sites - slopes / weights[:, None] * (lengths / half)[:, None], sites
            )
            before, after = (self._loads(places, owner, index, shares) for places in (sites, trial))
            if step % 8 == 7:  # the steps only creep towards an optimum that is a demand point
                order = np.lexsort((-found.at, owner))
                nearest = sites.copy()
                nearest[owner[order]] = demand.points[index[order]]
                nearest = self.domain.restored(nearest, sites)
                there = self._loads(nearest, owner, index, shares)
                trial, after = (
                    np.where((there < after)[:, None], nearest, trial),
                    np.minimum(there, after),
                )
            is_better = after < before
            sites = np.where(is_better[:, None], trial, sites)
            is_settled = np.abs(before - after) <= precision * np.abs(before)
            lengths = np.where(
                is_better, np.minimum(1.3 * lengths, self._longest_step), lengths / 3
            )
            if (is_settled | (lengths < 0.003)).all() and (step > 7 or demand.power == 2):
                break
        return sites

    @property
    def _longest_step(self) -> float:
        """For squares, one step of length 1 is exact."""
        return 1.0 if self.demand.power == 2 else 1.8

    def _loads(self, sites: Floats, owner: Ints, index: Ints, shares: Floats) -> Floats:
        """What the points of each facility lose."""
        distances = np.zeros(len(self.demand))
        distances[index] = self.demand.space.to_own(sites, owner, index)
        losses = shares * self.demand.losses(distances) + self._penalties(distances)
        return np.bincount(owner, losses[index], len(sites)).astype(float)

    def _separable(self, distances: Floats) -> Callable[[Floats], Floats]:
        """A cost for each point alone that has the objective's slopes at these ``distances``."""
        demand = self.demand
        if demand.ordering.is_constant:
            shares = demand.shares(distances)
            return lambda far: shares * demand.losses(far) + self._penalties(far)
        losses = demand.losses(distances)
        order = np.argsort(losses)
        knots = np.append(
            losses[order], losses.max() + 1e3 * (np.ptp(losses) + np.abs(losses).max())
        )
        slopes = (demand.shares(losses) / demand.counts)[
            order
        ] + 1e-3 * demand.ordering.levels.max()
        heights = np.append(0.0, np.cumsum(slopes * np.diff(knots)))
        return lambda far: (
            demand.counts * np.interp(demand.losses(far), knots, heights) + self._penalties(far)
        )

    def swap(self, sites: Floats, candidates: Floats, distances: Floats) -> Floats:
        """Make the best exchange with a candidate until none pays; or, if their number is free,
        the best opening or closing. Returns ``sites`` itself if nothing pays."""
        demand, siting = self.demand, self.demand.siting
        if not len(sites):
            return sites
        cost_of = self._separable(demand.assign(sites)[1])
        costs = cost_of(np.vstack((distances, demand.space.estimates(sites))))
        places = np.vstack((candidates, sites))
        has_old = np.isfinite(demand.to_existing)
        old = np.where(has_old, cost_of(np.where(has_old, demand.to_existing, 0.0)), np.inf)
        chosen, every = list(range(len(candidates), len(places))), np.arange(len(demand))
        is_changed = False
        for _ in range(2 * len(places)):
            table = np.vstack((costs[chosen], old))
            owner = table.argmin(axis=0)
            first = table[owner, every]
            table[owner, every] = np.inf
            second, owned = table.min(axis=0), owner[:, None] == np.arange(len(chosen))
            adding = first.sum() - np.minimum(costs, first).sum(axis=1)
            swaps = adding[:, None] - (np.clip(costs, first, second) - first) @ owned
            closing = siting.facility_cost - np.bincount(owner, second - first, len(table))[:-1]
            profits = [swaps.max(), adding.max() - siting.facility_cost, closing.max()]
            move = 0 if siting.count else int(np.argmax(profits))
            if profits[move] <= 1e-9 * np.abs(first).sum() or self.run.clock.stopped():
                break
            if move == 0:
                new, gone = np.unravel_index(swaps.argmax(), swaps.shape)
                chosen[gone] = int(new)
            elif move == 1:
                chosen.append(int(adding.argmax()))
            else:
                del chosen[closing.argmax()]
            is_changed = True
            if not chosen:
                break
        return places[chosen] if is_changed else sites

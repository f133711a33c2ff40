"""The objective ``center``, the fewest facilities, and whether ``max_distance`` can be met.

Each asks whether some facilities can reach every point within its radius. That is decided for a few
points, and those that the answer misses are added. What is too few for some is too few for all.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.evidence import Evidence, RestsOn
from omsdp.location.several.boxes import Boxes
from omsdp.location.several.demand import ROUNDING
from omsdp.location.several.local_search import LocalSearch
from omsdp.location.several.polish import polish
from omsdp.location.several.reach import Reach, find_reach
from omsdp.location.several.set_cover import TooFew, Undecided, find_cover

METHOD = "covering"
MAX_POINTS = 3000
"""That are covered at once."""
MAX_ROUNDS = 1000
BISECTIONS = 70
NEAR = 0.02
SHARES = (0.5, 0.2, 0.8)
"""Where in the gap the level is tried, in turn. Near the optimum a decision may be too hard."""
FIRST_SECONDS = 2.0
ROUGH = (0.3, 0.01)
FINE = (0.03, 1e-8)
OUT_OF_REACH = "Some point has no allowed place within its max_distance."


@dataclass(frozen=True, eq=False)
class Refutation:
    """The witness that these points of `Demand` need more facilities, within these radii."""

    points: Ints
    radii: Floats
    reach: Reach
    reason: TooFew
    level: float = math.inf
    """Beyond its radius, a point passes its limit or has a loss above this."""
    earlier: "Refutation | None" = None
    """The last before it that has multipliers."""


@dataclass(eq=False)
class Covering:
    search: LocalSearch
    points: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """Those that have proven hard to reach."""

    def __post_init__(self) -> None:
        self.demand, self.domain, self.run = self.search.demand, self.search.domain, self.search.run
        self.is_center, self.seconds = False, 1e9
        self._with_multipliers: Refutation | None = None

    def _evidence(self, refutation: Refutation, level: float = math.inf) -> Evidence:
        refutation = replace(refutation, level=level, earlier=self._with_multipliers)
        evidence = self.domain.evidence(refutation)
        if refutation.reason.multipliers is None:
            return Evidence(RestsOn.TOLERANCES, evidence.witness)
        self._with_multipliers = replace(refutation, earlier=None)
        return evidence

    def decide(self, most: int, radii: Floats, wider: Floats) -> Refutation | Floats | None:
        """That ``most`` facilities cannot reach all points within the ``radii``, or sites that do
        within the ``wider`` ones. None if neither is found."""
        demand, clock = self.demand, self.run.clock
        is_left = demand.least_to_existing > radii
        sites = np.zeros((0, demand.problem.dimension))
        for _ in range(MAX_ROUNDS):
            index = self.points[is_left[self.points]]
            if len(index):
                clock.report(f"covering {len(index):,} points")
                with clock.phase("reach"):
                    reach = find_reach(
                        demand, self.domain, index, radii[index], wider[index], clock
                    )
                with clock.phase("cover"):
                    found = find_cover(reach.sets, most, clock, self.seconds)
                if isinstance(found, Undecided):
                    return None
                if isinstance(found, TooFew):
                    return Refutation(index, radii[index], reach, found)
                sites = self.domain.restored(reach.sites[found])
            with clock.phase("local search"):
                tried = [sites]
                for attempt in self._attempts(sites, most, wider):
                    if len(attempt) <= most and not len(self._missed(attempt, wider)):
                        return attempt
                    tried.append(attempt)
            missed = (np.setdiff1d(self._missed(x, wider, index), index) for x in tried[::-1])
            new = next((points for points in missed if len(points)), None)
            if new is None or len(self.points) > MAX_POINTS:
                return None
            self.points = np.union1d(self.points, new)
            if not is_left[new].any():
                return None
        return None

    def _attempts(self, sites: Floats, most: int, wider: Floats) -> list[Floats]:
        """The sites with any spare ones at the points that they miss most, and then moved."""
        demand, search, run = self.demand, self.search, self.run
        sites = self.completed(sites, most, wider)
        search.offer(sites)
        if not len(sites) or not len(self._missed(sites, wider)):
            return [sites]
        moved = polish(demand, self.domain, sites, run.clock, ROUGH, each=True)
        distances = demand.assign(moved)[1]
        if (distances <= 1.01 * wider).all() or self._is_promising(distances):
            moved = polish(demand, self.domain, moved, run.clock, FINE, each=True)
        search.offer(moved)
        if demand.siting.count is None:
            search.offer(self.completed(moved, len(demand), wider))
        return [sites, moved]

    def _is_promising(self, distances: Floats) -> bool:
        losses = self.demand.losses(0.995 * distances)
        return self.is_center and self._value(float(losses.max())) < self.run.upper

    def completed(self, sites: Floats, most: int, radii: Floats) -> Floats:
        """With more sites, up to ``most``, each at the point that is missed by most."""
        demand, distances = self.demand, self.demand.assign(sites)[1]
        tried = np.zeros(len(demand), dtype=bool)
        for _ in range(most - len(sites)):
            point = np.where(tried, -1.0, _stretch(distances, radii)).argmax()
            if tried[point] or distances[point] <= radii[point] or self.run.clock.stopped():
                break
            site, tried[point] = self.domain.restored(demand.points[[point]]), True
            sites = np.vstack((sites, site))
            distances = np.minimum(distances, demand.space.distances(site)[0])
        return sites

    def _missed(self, sites: Floats, radii: Floats, known: Ints | None = None) -> Ints:
        """For each facility, the point that it misses by most, of those that are not ``known``."""
        owner, distances = self.demand.assign(sites)
        is_missed = (distances > radii) | np.isinf(distances)
        is_missed[[] if known is None else known] = False
        order = np.argsort(-_stretch(distances, radii))
        order = order[is_missed[order]]
        return np.asarray(order[np.unique(owner[order], return_index=True)[1]])

    def meet_limits(self) -> None:
        """Find any feasible point, or prove that there is none."""
        demand = self.demand
        found = self.decide(demand.siting.count or len(demand), demand.limits, demand.radii)
        if isinstance(found, Refutation):
            needed = found.reason.needed
            reason = (
                f"It takes at least {needed:,.0f} new facilities to keep every point within its "
                "max_distance. `facilities: fewest` finds how many."
            )
            self.run.prove_infeasible(
                OUT_OF_REACH if math.isinf(needed) else reason, self._evidence(found)
            )
        elif found is not None:
            self.search.offer(found)

    def fewest(self) -> None:
        demand, run = self.demand, self.run
        none = np.zeros((0, demand.problem.dimension))
        self.search.offer(self.completed(none, len(demand), demand.radii))
        for _ in range(len(demand) + 1):
            if run.done():
                return
            found = self.decide(int(run.lower), demand.limits, demand.radii)
            if not isinstance(found, Refutation):
                if found is not None:
                    self.search.offer(found)
                return
            if math.isinf(found.reason.needed):
                run.prove_infeasible(OUT_OF_REACH, self._evidence(found))
            else:
                run.prove(found.reason.needed, self._evidence(found))

    def _value(self, loss: float) -> float:
        """The objective ``center``, rounded down, if this is the largest loss."""
        siting = self.demand.siting
        terms = self.demand.ordering.levels[0] * loss, siting.facility_cost * (siting.count or 0)
        return float(sum(terms) - 4 * EPSILON * sum(map(abs, terms)))

    def center(self) -> None:
        """Bisect on the largest loss. Once the best point may be optimal, test just below it."""
        demand, run, search = self.demand, self.run, self.search
        most, self.is_center = demand.siting.count or 0, True
        low, turn, is_unsettled = float(demand.floors.max()), 0, False
        run.prove(self._value(low), self.domain.evidence(demand.floors))
        self._settle(search.best)
        self.seconds = FIRST_SECONDS
        for _ in range(MAX_ROUNDS):
            if run.done() or search.best is None or self.seconds > 1e6:
                return
            high = float(demand.losses(demand.assign(search.best)[1]).max())
            last = high - 0.9 * run.tolerance / demand.ordering.levels[0]
            is_near = high - low < NEAR * abs(high) and not turn and not is_unsettled
            level = last if is_near else min(last, low + SHARES[turn] * (high - low))
            radii = np.minimum(self._radii(level), demand.limits)
            wider = np.minimum(self._radii(level + 0.3 * (high - level)), demand.radii)
            before, found = run.upper, self.decide(most, radii, wider)
            if isinstance(found, Refutation):
                low = level
                run.prove(self._value(level), self._evidence(found, level))
            else:
                self._settle(found)
            is_unsettled = is_near and run.upper < before and high - low > 0.2 * NEAR * abs(high)
            has_moved = low == level or run.upper < before
            turn = (turn + 1) % len(SHARES) if turn or not has_moved else 0
            self.seconds *= 1 if has_moved else 1.6

    def _settle(self, sites: Floats | None) -> None:
        if sites is not None and len(sites):
            self.search.offer(sites)
            with self.run.clock.phase("local search"):
                self.search.offer(
                    polish(self.demand, self.domain, sites, self.run.clock, each=True)
                )

    def _radii(self, level: float) -> Floats:
        """From these distances on, each point's loss is proven to be above ``level``."""
        demand, box, size = self.demand, self.domain.box, len(self.demand)
        whole = Boxes(box.lows[None], box.highs[None], 0 * box.lows[None])
        far = demand.space.tangents(whole, np.zeros(size, int), np.arange(size)).far * (
            1 + ROUNDING
        )
        high = 2 * np.maximum(far, np.nan_to_num(demand.to_existing, posinf=0.0))
        low = np.zeros(size)
        # No facility is as far as the first end, so it may stay where no loss passes the level.
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_above = demand.least_losses(middle) > level
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return high


def _stretch(distances: Floats, radii: Floats) -> Floats:
    return np.minimum(distances, 1e150) / np.maximum(radii, 1e-150)

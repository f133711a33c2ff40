"""Branch and price: parts of the solutions are bounded by prices, and split where a gap remains."""

import heapq
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.result import Stop
from omsdp.location.several import columns
from omsdp.location.several.branching import children
from omsdp.location.several.cells import MANY_POINTS, bound_by_cells
from omsdp.location.several.columns import USED, Pool, Solved
from omsdp.location.several.lagrangian import Lagrangian, Multipliers, Part
from omsdp.location.several.local_search import LocalSearch
from omsdp.location.several.minorant import Minorant
from omsdp.location.several.pricing import price
from omsdp.location.several.trust import Trust

METHOD = "branch-and-price"
MAX_NODES = 100_000
MAX_ROUNDS = 200
FINEST = 1e-10
POOL_ENTRIES = 10_000_000
BYTES_AN_ENTRY = 80
SOLVED = 0.25
"""A part is split once its bound is this near its master's value, as a share of the gap left."""


@dataclass(eq=False)
class Node:
    """Its bound follows from its ``multipliers``, from its parent's, or from all its children's."""

    part: Part
    bound: float
    multipliers: Multipliers | None = None
    children: list["Node"] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Proof:
    """The witness of a bound: a tree of parts, of which the root has all solutions of interest."""

    minorant: Minorant
    most: int
    root: Node
    outside: float
    """A bound on the solutions with more than ``most`` facilities, or a higher threshold."""


class Tree:
    """Needs a feasible point."""

    def __init__(self, search: LocalSearch, minorant: Minorant) -> None:
        self.search, self.minorant, self.run = search, minorant, search.run
        self.demand, self.domain = search.demand, search.domain
        self.proof = _root(search, minorant)
        self.rest = self.proof.outside
        """The least bound of all parts but the one at hand."""
        self.target = np.inf
        """The least value of the minorant at any solution found. No bound can pass it."""
        self.pool = Pool.of(
            self.demand, np.vstack((self.best, search.candidates()[::2]))[: self.pool_size(0)]
        )
        self._rounded: set[bytes] = set()
        self._note(self.best)

    @property
    def best(self) -> Floats:
        assert self.search.best is not None
        return self.search.best

    def _note(self, sites: Floats) -> None:
        demand, siting = self.demand, self.demand.siting
        distances = demand.assign(sites)[1]
        if (distances <= demand.limits).all() and np.isfinite(distances).all():
            value = self.minorant.value(demand.losses(distances), demand.counts)
            opening = siting.facility_cost * (siting.count or len(sites))
            self.target = min(self.target, value + opening)

    @property
    def cutoff(self) -> float:
        return min(self.run.upper, self.target) - 0.9 * self.run.tolerance

    def lagrangian(self, part: Part) -> Lagrangian:
        return Lagrangian(self.demand, self.minorant, part, self.proof.most)

    def record(self, node: Node, lagrangian: Lagrangian, multipliers: Multipliers) -> float:
        if (bound := lagrangian.bound(multipliers)) > node.bound:
            node.bound, node.multipliers = bound, multipliers
            self.run.prove(min(bound, self.rest), self.domain.evidence(self.proof))
        return bound

    def solve(self) -> None:
        run, order, root = self.run, count(), self.proof.root
        waiting = [
            (root.bound, next(order), root, Trust.first(self.lagrangian(root.part), self.best))
        ]
        closed, nodes = self.proof.outside, 0
        run.prove(min(root.bound, closed), self.domain.evidence(self.proof))
        if len(self.demand) > MANY_POINTS and not self.minorant.extra:
            bound_by_cells(self, waiting[0][-1])
        while waiting and nodes < MAX_NODES and not run.done():
            _, _, node, trust = heapq.heappop(waiting)
            self.rest = min([closed, *(entry[0] for entry in waiting[:1])])
            run.clock.report(f"branch and price, {len(waiting) + 1:,} parts open")
            lagrangian, nodes = self.lagrangian(node.part), nodes + 1
            solved = self._bound(node, lagrangian, trust)
            if solved is not None:
                parts = children(lagrangian, solved, self.cutoff, self.search.rng)
                node.children = [Node(part, node.bound) for part in parts]
            for child in node.children:
                heapq.heappush(waiting, (child.bound, next(order), child, replace(trust)))
            closed = closed if node.children else min(closed, node.bound)
            least = min([closed, *(entry[0] for entry in waiting[:1])])
            run.prove(least, self.domain.evidence(self.proof))
        run.details["nodes"] = nodes
        run.stop = Stop.ITERATION_LIMIT if waiting else Stop.STALLED

    def _bound(self, node: Node, lagrangian: Lagrangian, trust: Trust) -> Solved | None:
        """Raise the node's bound. Returns the master's solution if the node should be split."""
        run, pool = self.run, self.pool
        solved, gap, best = None, min(self.cutoff - node.bound, 0.1 * run.size), -np.inf
        for _ in range(MAX_ROUNDS):
            if node.bound >= self.cutoff or run.done():
                return None
            pool.add(self.best)
            finest = max(0.1 * run.tolerance, FINEST * run.size)
            accuracy = max(finest, 0.01 * gap)
            with run.clock.phase("master"):
                solved = columns.solve_on_pool(lagrangian, pool, trust, accuracy, run.clock)
            pool.trim(solved.worth, self.pool_size(len(solved.sites)))
            is_short = (solved.untrusted > USED)[lagrangian.groups]
            added = 0
            if solved.value < self.cutoff:
                with run.clock.phase("local search"):
                    added = self.search_from(solved)
            room = max(self.cutoff - solved.value, 0.0)
            enough = max(finest, 0.2 * SOLVED * room)
            with run.clock.phase("pricing"):
                gains = lagrangian.gains(solved.multipliers, run.clock)
                wanted = max(3 * finest, enough, accuracy) / self.proof.most
                priced = price(gains, self.domain, solved.level, wanted, self.variety)
            bound = self.record(node, lagrangian, replace(solved.multipliers, gain=priced.bound))
            added += self.add(priced.sites)
            gap = min(solved.value, self.cutoff + run.tolerance) - max(bound, best)
            trust.widen(is_short)
            if bound > best:
                best = bound
                trust.move(gains.prices, gap / run.size, is_short)
            if not is_short.any() and (gap <= SOLVED * room or (accuracy <= enough and not added)):
                break
            gap = gap if added else min(gap, 10 * accuracy)
        return solved if node.bound < self.cutoff else None

    @property
    def variety(self) -> int:
        return 20 + 30 * len(self.best)

    def add(self, sites: Floats) -> int:
        """Some of the sites join the pool."""
        best = self.best
        return self.pool.add(columns.distinct(sites, best, self.domain.length, 12 + 3 * len(best)))

    def pool_size(self, used: int) -> int:
        size, count = len(self.demand), len(self.best)
        return min(
            used + min(4 * size, 150) + 5 * count, max(POOL_ENTRIES // size, least_pool(count))
        )

    def search_from(self, solved: Solved) -> int:
        """Search from the most open sites. Returns how many sites joined the pool."""
        if not len(solved.sites):
            return self._improve(solved.sites)
        search, (sites, opened) = self.search, columns.merged(solved)
        sites = self.domain.restored(sites)
        wanted = self.demand.siting.count or round(opened.sum())
        chosen = sites[np.argsort(-opened * search.rng.uniform(0.7, 1, len(opened)))[:wanted]]
        search.offer(chosen)
        self._note(chosen)
        if 0 < len(chosen) < len(sites):
            chosen = search.swap(chosen, self.pool.sites, self.pool.distances)
        added = self.pool.add(sites) + self._improve(chosen)
        search.refine()
        return added

    def _improve(self, sites: Floats) -> int:
        """Unless sites that share out the points in the same way have been tried."""
        _, first, owner = np.unique(self.demand.assign(sites)[0], True, True)
        if (key := first[owner].tobytes()) in self._rounded:
            return 0
        self._rounded.add(key)
        sites = self.search.improve(sites)
        self._note(sites)
        return self.pool.add(sites)


def least_pool(count: int) -> int:
    return 20 + 3 * count


def memory_needed(size: int, count: int) -> int:
    """About the most that the master takes, for so many points and facilities."""
    return BYTES_AN_ENTRY * 2 * size * least_pool(count)


def _root(search: LocalSearch, minorant: Minorant) -> Proof:
    """Leave out numbers of facilities and thresholds that alone cost more than the best point."""
    demand, run, siting = search.demand, search.run, search.demand.siting
    floors, low = np.minimum(demand.floors, minorant.ceiling), float(demand.floors.min())
    rate, opening = minorant.extra * minorant.worst, siting.facility_cost

    def least(facilities: int, threshold: float) -> float:
        terms = np.append(
            minorant.uniform * demand.counts * floors,
            [minorant.constant, opening * facilities, rate * threshold],
        )
        return float(terms.sum() - (len(terms) + 8) * EPSILON * np.abs(terms).sum())

    fewest, outside = siting.count or 0, np.inf
    room = run.upper + run.tolerance - least(fewest, low)
    most = siting.count or int(min(len(demand), room / opening + 1))
    if not siting.count and most < len(demand):
        outside = least(most + 1, low)
    part = Part(low, low + 1.001 * room / rate) if rate else Part()
    if rate:
        outside = min(outside, least(fewest, part.high))
    return Proof(minorant, most, Node(part, least(fewest, low)), outside)

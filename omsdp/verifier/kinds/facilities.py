"""``kind: location`` with several facilities, existing ones, or a ``max_distance``."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from omsdp.verifier.algebraic import NEARNESS
from omsdp.verifier.exact import INFINITY, ZERO, Exact, Range, exact, exacts, just
from omsdp.verifier.kinds.location import Location
from omsdp.verifier.reading import Json, listed, numbers, require
from omsdp.verifier.steps import RULES, STEPS
from omsdp.verifier.tree import Miss, Statement

if TYPE_CHECKING:
    from omsdp.location.problem import LocationProblem


class Facilities(Statement):
    """Its one variable is the number of new facilities. More than one a point never help."""

    steps = STEPS
    rules = RULES
    integers = frozenset([0])

    def __init__(self, problem: "LocationProblem") -> None:
        siting: Any = problem.siting
        self.one: Any = Location(problem)
        self.counts = self.one.counts or [1] * problem.size
        self.rows = [row for row, count in enumerate(self.counts) if count]
        self.is_fewest, self.is_listed = siting.facilities == "fewest", siting.is_listed
        self.is_free = isinstance(siting.facilities, str)
        most = exact(len(self.rows) if self.is_free else siting.facilities)
        self.ranges = [Range(ZERO if self.is_free else most, most)]
        self.opening, self.existing = exact(siting.facility_cost), exacts(siting.existing)
        self.radii = self.limits = [INFINITY] * problem.size
        if siting.max_distance is not None:
            self.radii = exacts(siting.max_distance)
            pairs = zip(self.radii, self.one.points, strict=True)
            self.limits = [r * (1 + NEARNESS) + max(map(abs, at)) / 2**48 for r, at in pairs]

    def nearest(self, row: int, sites: Sequence[Sequence[Exact]]) -> Range:
        found = [self.one.distance_range(row, [*map(just, site)]) for site in sites]
        return Range(*map(min, zip(just(INFINITY), *found, strict=True)))

    def judge(self, point: Json) -> tuple[Range, Iterable[Miss]]:
        size, (least, most) = len(self.one.ranges), self.ranges[0]
        sites = [numbers(site, size) for site in (listed(point) if self.is_listed else [point])]
        require(least <= len(sites) <= most, f"it cannot have {len(sites):,} new facilities")
        require(sites or self.existing, "there is no facility")
        misses = [
            miss._replace(label=f"{miss.label} at facility {position}")
            for position, site in enumerate(sites, 1)
            for miss in self.one.misses(site)
        ]
        losses = []
        for row in self.rows:
            distance, radius = self.nearest(row, sites + self.existing), self.radii[row]
            losses.append(self.one.cost_range(row, distance))
            if distance.high > radius:
                label = f"the max_distance of point {row + 1}"
                misses.append(Miss(label, distance.high - radius, self.limits[row] - radius))
        if self.is_fewest:
            return just(exact(len(sites))), misses
        ordered = self.one.weights.enclose(losses, [self.counts[row] for row in self.rows])
        return ordered + just(self.opening * len(sites)), misses

"""Who is served from where: each facility's load and distances, and the demand within reach."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.location.problem import LocationProblem
from omsdp.location.several import siting

MAX_STEPS = 5
"""The most distances that the coverage is given for, unless the problem has its own."""


@dataclass(frozen=True)
class Service:
    """Arrays have an entry a point, or an entry a facility: the new ones, and then the existing."""

    problem: LocationProblem
    sites: Floats
    new: int
    assignment: Ints
    distances: Floats

    @classmethod
    def of(
        cls, problem: LocationProblem, point: Floats, details: Mapping[str, Any] | None = None
    ) -> "Service":
        """A result's ``details`` settle the ties, which rounding its degrees might turn."""
        new = point.reshape(-1, problem.dimension)
        if problem.siting is None:
            return cls(problem, new, 1, np.zeros(problem.size, int), problem.distances(point))
        nearest, distances = siting.service(problem, new)
        nearest = np.asarray((details or {}).get("assignment", nearest))
        return cls(problem, np.vstack([new, problem.siting.existing]), len(new), nearest, distances)

    @cached_property
    def demand(self) -> Floats:
        """Each point's weight times its count. Weights of both signs measure no demand."""
        weights, counts = self.problem.weights, self.problem.counts
        sizes = np.ones_like(weights) if weights.min() < 0 < weights.max() else np.abs(weights)
        return sizes if counts is None else sizes * counts

    @property
    def points(self) -> Ints:
        return np.bincount(self.assignment, minlength=len(self.sites))

    @property
    def loads(self) -> Floats:
        return np.bincount(self.assignment, self.demand, len(self.sites)).astype(float)

    @property
    @np.errstate(invalid="ignore")
    def means(self) -> Floats:
        """Weighted by demand. Like `largest`, it is NaN for a facility with no load."""
        travel = np.bincount(self.assignment, self.demand * self.distances, len(self.sites))
        return travel / self.loads

    @property
    def largest(self) -> Floats:
        largest, present = np.full(len(self.sites), np.nan), self.demand > 0
        np.fmax.at(largest, self.assignment[present], self.distances[present])
        return largest

    @property
    def names(self) -> list[str | None]:
        """Only existing sites have any."""
        given = self.problem.siting and self.problem.siting.existing_names
        return [*[None] * self.new, *(given or [None] * (len(self.sites) - self.new))]

    def nearest_point(self, facility: int) -> tuple[str, float] | None:
        """Its name and its distance, if the points have names."""
        if self.problem.point_names is None:
            return None
        distances = self.problem.distances(self.sites[facility])
        return self.problem.point_names[distances.argmin()], float(distances.min())

    def coverage(self) -> list[tuple[float, float]]:
        """Distances, each with the share of the demand that is no further from its facility."""
        if not self.demand.any():
            return []
        radii = self.problem.coverage
        if radii is None:
            radii = round_distances(self.distances[self.demand > 0].max())
        # A facility placed to just reach a point may miss it by rounding, which the judge allows.
        slack = 16 * EPSILON * np.abs(self.problem.points).max(axis=1)
        slack += self.problem.distance_error(self.distances)
        within = (self.distances <= radius * (1 + siting.NEARNESS) + slack for radius in radii)
        total = self.demand.sum()
        shares = [float(self.demand[chosen].sum() / total) for chosen in within]
        return list(zip(radii.tolist(), shares, strict=True))

    def existing_alone(self) -> float | None:
        """The objective with no new facility and no fixed cost, where that has a meaning."""
        problem, old = self.problem, self.sites[self.new :]
        if not len(old) or not problem.siting or problem.siting.facilities == siting.FEWEST:
            return None
        distances = siting.service(problem, old[:0])[1]
        return float(problem.combined(problem.costs_at(distances[None]), old[:1])[0])

    def facilities(self) -> dict[str, Any]:
        """What is known of each facility beside its place, as columns."""
        columns: dict[str, Any] = {"existing": [row >= self.new for row in range(len(self.sites))]}
        if any(self.names):
            columns["name"] = self.names
        if self.problem.point_names is not None:
            found = [self.nearest_point(row) or ("", 0.0) for row in range(len(self.sites))]
            columns["nearest"] = [name for name, _ in found]
            columns["nearest_distance"] = np.array([distance for _, distance in found])
        return columns | {
            "points": self.points,
            "load": self.loads,
            "mean_distance": self.means,
            "largest_distance": self.largest,
        }


def round_distances(largest: float) -> Floats:
    """Even, round steps up to the first that takes in the ``largest``."""
    if not 0 < largest < np.inf:
        return np.zeros(1)
    largest /= 1 + siting.NEARNESS
    power = math.floor(math.log10(largest)) - 1
    steps = (float(f"{digits}e{power}") for digits in (1, 2, 2.5, 5, 10, 20, 25))
    step = next(step for step in steps if MAX_STEPS * step >= largest)
    return np.array([float(f"{step * k:.6g}") for k in range(1, math.ceil(largest / step) + 1)])


def service_details(problem: LocationProblem, point: Floats) -> dict[str, Any]:
    """For a result or an evaluation. One facility has them only if `coverage` asks."""
    if not problem.is_several and problem.coverage is None:
        return {}
    service = Service.of(problem, point)
    if not len(service.sites):
        return {}
    details: dict[str, Any] = {}
    if problem.is_several:
        columns = {"x": problem.to_user(service.sites)} | service.facilities()
        sites = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
        details = {"facilities": service.new, "assignment": service.assignment, "sites": sites}
        if (alone := service.existing_alone()) is not None:
            details["existing_objective"] = alone
    shares = [{"distance": radius, "share": share} for radius, share in service.coverage()]
    return details | {"coverage": shares}

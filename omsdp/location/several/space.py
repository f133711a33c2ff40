"""Distances from sites to demand points, and planes below them on boxes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.location.metric import geodesic
from omsdp.location.metric.globe import CHART_ERROR_KM, Globe, longest_diagonal, shortfall
from omsdp.location.metric.norms import Norm
from omsdp.location.problem import LocationProblem
from omsdp.location.several.boxes import Boxes

DIAMETER_KM = 12_742.0


class Tangents(NamedTuple):
    """For pairs of a box and a point: constant + slopes · y ≤ distance ≤ far, but for a rounding
    error of a few ε · far."""

    at: Floats
    """The distance from the place of tangency."""
    constant: Floats
    slopes: Floats
    """(coordinates, pairs)."""
    far: Floats


class Space(Protocol):
    """Sites have a row each. Demand points are named by their ``index``."""

    def distances(self, sites: Floats, index: Any = ...) -> Floats:
        """(sites, points)."""

    def estimates(self, sites: Floats) -> Floats:
        """The same, or nearly so if that is much quicker."""

    def to_own(self, sites: Floats, owner: Ints, index: Ints) -> Floats:
        """From the site ``owner[k]`` to the point ``index[k]``."""

    def tangents(self, boxes: Boxes, owner: Ints, index: Ints) -> Tangents:
        """For the box ``owner[k]`` and the point ``index[k]``."""


@dataclass(frozen=True, eq=False)
class Plane:
    """Any ℓp norm, in any dimension."""

    columns: Floats
    """(coordinates, points)."""
    norm: Norm

    def distances(self, sites: Floats, index: Any = slice(None)) -> Floats:
        return self.norm.lengths(sites.T[:, :, None] - self.columns[:, None, index])

    def estimates(self, sites: Floats) -> Floats:
        return self.distances(sites)

    def to_own(self, sites: Floats, owner: Ints, index: Ints) -> Floats:
        return self.norm.lengths(sites.T[:, owner] - self.columns[:, index])

    def tangents(self, boxes: Boxes, owner: Ints, index: Ints) -> Tangents:
        halves = ((boxes.highs - boxes.lows) / 2).T[:, owner]
        touch = boxes.touch.T[:, owner]
        # In this order, a box far from the origin loses no digits.
        offsets = (boxes.lows.T[:, owner] - self.columns[:, index]) + halves * (1 + touch)
        at = self.norm.lengths(offsets)
        slopes = self.norm.subgradients(offsets, at) * halves
        far = at + (halves * (1 + np.abs(touch))).sum(axis=0)
        return Tangents(at, at - (slopes * touch).sum(axis=0), slopes, far)


@dataclass(frozen=True, eq=False)
class Earth:
    """Geodesic distances. Sites and boxes are km on the globe's map."""

    degrees: Floats
    globe: Globe

    def distances(self, sites: Floats, index: Any = slice(None)) -> Floats:
        places = self.globe.projection.to_degrees(sites)
        return geodesic.distances(places[:, None], self.degrees[index])

    @cached_property
    def _in_space(self) -> Plane:
        return Plane(np.ascontiguousarray(geodesic.in_space(self.degrees).T), Norm(2))

    def estimates(self, sites: Floats) -> Floats:
        """The arcs of a sphere over the true chords."""
        places = geodesic.in_space(self.globe.projection.to_degrees(sites))
        chords = self._in_space.distances(places)
        return DIAMETER_KM * np.arcsin(np.minimum(chords / DIAMETER_KM, 1))

    def to_own(self, sites: Floats, owner: Ints, index: Ints) -> Floats:
        places = self.globe.projection.to_degrees(sites)
        return geodesic.distances(places[owner], self.degrees[index])

    def tangents(self, boxes: Boxes, owner: Ints, index: Ints) -> Tangents:
        """`Globe.chart` for pairs: d ≥ ‖offset + sides @ y‖ − below, and the norm is convex."""
        chart = self.globe.chart(boxes.lows, boxes.highs, self.degrees[:1])
        sides, above = chart.sides, chart.above[:, 0]
        radius = np.hypot(*(boxes.highs - boxes.lows).T) / 2 + CHART_ERROR_KM
        radius = np.minimum(radius, longest_diagonal(sides) + above)[owner]
        middles = self.globe.projection.to_degrees((boxes.lows + boxes.highs) / 2)
        offsets = -geodesic.offsets(middles[owner], self.degrees[index])
        from_middle = np.hypot(*offsets)
        below = above[owner] + shortfall(from_middle, radius)
        offsets += np.einsum("bdj,bj->db", sides, boxes.touch)[:, owner]
        at = np.hypot(*offsets)
        slopes = np.einsum("dk,kdj->jk", Norm(2).subgradients(offsets, at), sides[owner])
        constant = at - (slopes * boxes.touch.T[:, owner]).sum(axis=0) - below
        return Tangents(at, constant, slopes, from_middle + radius + above[owner])


def space_of(problem: LocationProblem, rows: Ints) -> Space:
    """With these rows of the problem's points."""
    if problem.is_geodesic:
        return Earth(problem.degrees[rows], Globe(problem.projection))
    return Plane(np.ascontiguousarray(problem.points[rows].T), Norm(float(problem.norm)))

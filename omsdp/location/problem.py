"""Where to put one facility or several, given the demand points."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from omsdp.algebra.constants import read_constants
from omsdp.algebra.expression import Expression, Name, evaluate, names_in
from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.display import counted
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.objective import Objective, ObjectiveLike
from omsdp.core.ordering import Ordering
from omsdp.core.problem import Evaluation, Problem
from omsdp.files.problem.arguments import TableLike, Texts, reads_tables
from omsdp.location import geography, inputs, precision
from omsdp.location.arguments import read_tables
from omsdp.location.crs import read_crs
from omsdp.location.metric import geodesic
from omsdp.location.objective.monotone import directions
from omsdp.location.region.assumed import (
    BEYOND_THE_BOX,
    INSIDE,
    KEPT_IN_BOX,
    Assumption,
    assume_box,
)
from omsdp.location.region.distance_limits import (
    Circle,
    check_on_the_earth,
    geodesic_fences,
    in_the_plane,
    joined,
    misfit_notes,
    on_the_map,
    read_limits,
    with_limits_named,
)
from omsdp.location.several import siting
from omsdp.search.region import Fence, Region, read_constraints

if TYPE_CHECKING:
    from omsdp.location.region.border import Border

DISTANCE = Name("d")
BATCH_ENTRIES = 1_000_000
FAR_FROM_ORIGIN = 30
FAR_FROM_POINTS = 1e5
"""Beyond this many extents, a place's objective is taken at the worst that rounding allows."""
NEGLIGIBLE = 1e-8
SAME_POINT = 1e-4
"""Optima within this share of the points' extent are reported as one."""


class LocationProblem(Problem):
    """Place facilities so that an ordered sum of the points' costs is as good as possible.

    The arguments are the keys of a problem file. ``points`` has a row a point; ``weights``,
    ``counts``, ``point_names`` and each of the ``parameters`` have an entry a point, or name
    a column of the points' table. ``inside`` and ``outside`` also take shapely geometries and
    GeoDataFrames.

    If the points are geographic, the attribute ``points``, the bounds and the constraints are km
    on the map ``projection``, and ``degrees`` has their longitudes and latitudes. Distances are
    then km over the ellipsoid, unless ``distance`` is ``map``.
    """

    kind = "location"

    @reads_tables(read_tables)
    def __init__(
        self,
        points: TableLike,
        *,
        objective: ObjectiveLike = "sum",
        weights: TableLike | None = None,
        counts: TableLike | None = None,
        norm: Any = 2,
        cost: str | None = None,
        parameters: Mapping[str, TableLike] | None = None,
        functions: Texts | None = None,
        constraints: Texts | None = None,
        constants: Mapping[str, float] | None = None,
        bounds: Any = None,
        distance_limits: Sequence[Mapping[str, Any]] = (),
        inside: Any = None,
        outside: Any = None,
        facilities: int | str | None = None,
        facility_cost: float | None = None,
        existing: TableLike | None = None,
        max_distance: TableLike | None = None,
        coverage: ArrayLike | None = None,
        geographic: bool | None = None,
        crs: Any = None,
        distance: str | None = None,
        origin: ArrayLike | None = None,
        point_names: Texts | None = None,
        existing_names: Texts | None = None,
        name: str | None = None,
        sense: str = "minimize",
        solver: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name, sense, solver)
        with at_key("points"):
            self.points = inputs.read_points(points)
        self.size, self.dimension = self.points.shape
        self.coordinates = tuple(f"x{index + 1}" for index in range(self.dimension))
        self.point_names = None if point_names is None else tuple(map(str, point_names))
        if self.point_names is not None and len(self.point_names) != self.size:
            cause = f"has {len(self.point_names)} names, but there are {self.size} points"
            raise InputError(cause, ("point_names",))
        circles = self._read_places(geographic, crs, origin, distance_limits)
        self.headings: dict[str, str] = {}
        """The table's heading for x1, x2, …, weights and counts, where they had named columns."""
        with at_key("norm"):
            self.norm = inputs.read_norm(norm)
        with at_key("distance"):
            self.distance = geography.read_distance(distance, self.norm, self.is_geographic)
        with at_key("weights"):
            self.weights = inputs.read_column(1 if weights is None else weights, self.size)
        with at_key("counts"):
            self.counts = None if counts is None else inputs.read_counts(counts, self.size)
        self._read_outcomes(cost, parameters, functions, constants)
        with at_key("objective"):
            self.objective = Objective.of(objective, self.kind)
            self.ordering = inputs.read_lambda(
                self.objective, self.clients, self.coordinates, self.constants
            )
        if self.is_geographic:
            check_on_the_earth(circles)
        self.borders: tuple[Border, ...] = ()
        """Those of the region's fences that are polygons."""
        if inside or outside:
            is_written = any(key is not None for key in (origin, bounds, constraints))
            uses_map = is_written or not isinstance(self.ordering, Ordering)
            self._read_borders(inside, outside, self.is_geodesic and not uses_map)
        self.siting = siting.read_siting(
            self, facilities, facility_cost, existing, existing_names, max_distance
        )
        self.is_several = self.siting is not None and self.siting.is_listed
        with at_key("coverage"):
            self.coverage = None if coverage is None else inputs.read_coverage(coverage)
        self._written = bounds, constraints, circles
        self._settle_region()
        if self.distance == "map" and distance is None:
            self.notes.append(geography.OTHER_NORM)

    @staticmethod
    def geographic(points: TableLike, **keys: Any) -> "LocationProblem":
        """A problem whose points are longitude and latitude: the same as ``geographic=True``."""
        return LocationProblem(points, geographic=True, **keys)

    def _read_places(self, geographic: Any, crs: Any, origin: Any, limits: Any) -> list[Circle]:
        """Put geographic points on their map. The limits' places are then degrees."""
        if not isinstance(geographic, bool | np.bool_ | None):
            raise InputError(f"expected true or false, got {shorten(geographic)}", ("geographic",))
        with at_key("crs"):
            self.crs = None if crs is None else read_crs(crs)
        self.is_geographic = crs is not None if geographic is None else bool(geographic)
        self.given_points = places = self.points
        if self.is_geographic:
            with at_key("points"):
                self.degrees = places = geography.read_places(places, self.crs)
            self.projection, self.points = geography.project(self.degrees, origin)
        elif origin is not None:
            raise InputError(geography.ONLY_GEOGRAPHIC, ("origin",))
        return read_limits(() if limits is None else limits, places, self.point_names)

    def _read_borders(self, inside: Any, outside: Any, may_move_map: bool) -> None:
        from omsdp.location.region.systems import Setting, opposite_centre

        centre = opposite_centre(inside, self.crs, self.projection) if may_move_map else None
        if centre is not None:
            self.projection, self.points = geography.project(self.degrees, centre)
        projection = self.projection if self.is_geographic else None
        setting = Setting(self.given_points, self.crs, projection, self.notes, self.warnings)
        self.borders = setting.borders(inside, outside)
        self.is_measured = any(border.is_measured for border in self.borders)

    def _settle_region(self) -> None:
        """The region and the notes, which both depend on how distances are measured."""
        bounds, constraints, circles = self._written
        notes, warnings = len(self.notes), len(self.warnings)
        if not self.is_geographic:
            self.region = self._read_region(bounds, joined(constraints, map(in_the_plane, circles)))
        elif self.is_geodesic:
            self.region = self._read_region(
                bounds, constraints, geodesic_fences(circles, self.projection)
            )
            self.region = geography.within_the_rim(self.region)
        else:
            geography.check_on_the_map(self.points)
            ellipses = [on_the_map(circle, self.projection) for circle in circles]
            self.region = self._read_region(bounds, joined(constraints, ellipses))
            self.region = with_limits_named(self.region, circles)
            self.notes += misfit_notes(circles, self.projection)
        if self.is_geographic:
            self._explain_map(constraints is not None, bounds is not None)
        self._settled = {*self.notes[notes:], *self.warnings[warnings:]}

    def _explain_map(self, has_constraints: bool, has_bounds: bool) -> None:
        is_written = has_constraints or has_bounds
        if self.is_geodesic:
            uses_map = is_written or self.assumption is not None
            self.notes.append(geography.geodesic_note(self.projection, uses_map))
        else:
            distortion = self.projection.distortion(self.points)
            self.notes.append(geography.map_note(self.projection, distortion))
            self.warnings += geography.distortion_warnings(distortion)
        if is_written:
            self.notes.append("Bounds and constraints are in km east (x1) and north (x2) of it.")
        if has_bounds:
            lows, highs = inputs.read_bounds(self._written[0], 2)
            self.warnings += geography.check_bounds(lows, highs, self.degrees, self.is_geodesic)

    @property
    def is_geodesic(self) -> bool:
        return self.distance == "geodesic"

    def measured(self, distance: str) -> "LocationProblem":
        """The same region and outcomes, with the distances of a geographic problem changed."""
        twin = copy.copy(self)
        twin.distance = distance
        return twin

    def on_map(self) -> "LocationProblem":
        """The problem as it is with ``distance: map``."""
        if not self.is_geodesic:
            return self
        twin = self.measured("map")
        twin.notes = [note for note in self.notes if note not in self._settled]
        twin.warnings = [note for note in self.warnings if note not in self._settled]
        vars(twin).pop("scale", None)
        twin._settle_region()
        return twin

    def _read_outcomes(self, cost: Any, parameters: Any, functions: Any, constants: Any) -> None:
        with at_key("parameters"):
            self.parameters = inputs.read_parameters(parameters or {}, self.size)
        taken = {"d", *self.parameters, *self.coordinates}
        taken.update(() if functions is None else inputs.distance_names(self.size))
        self.constants = read_constants(constants, taken.__contains__)
        with at_key("cost"):
            written = "d" if cost is None else cost
            self.cost = inputs.read_outcome(written, ["d", *self.parameters], self.constants)
        self.functions: tuple[Expression, ...] | None = None
        if functions is None:
            for unused in self.parameters.keys() - names_in(self.cost):
                raise InputError("is not used in the cost", ("parameters", unused))
            return
        given = {
            "cost": cost is not None,
            "parameters": self.parameters,
            "weights": np.any(self.weights != 1),
            "counts": self.counts is not None,
        }
        for key in filter(given.get, given):
            raise InputError("cannot stand beside functions; write it into them", (key,))
        with at_key("functions"):
            self.functions = inputs.read_functions(functions, self.size, self.constants)

    def _read_region(self, bounds: Any, constraints: Any, fences: tuple[Fence, ...] = ()) -> Region:
        with at_key("constraints"):
            parsed = read_constraints(constraints, self.coordinates, self.constants)
        with at_key("bounds"):
            lows, highs = inputs.read_bounds(bounds, self.dimension)
        middle = np.clip(np.mean(self.bounding_box, axis=0), lows, highs)
        if np.abs(middle).max() > FAR_FROM_ORIGIN * self.extent:
            parsed = tuple(item.about(middle, self.coordinates) for item in parsed)
        fences = (*fences, *self.borders)
        # Lengths come from the points alone: bounds may be 1e30, which means no limit.
        region = Region(
            self.coordinates, lows, highs, parsed, np.full(self.dimension, self.extent), fences
        )
        self.written = region
        """With the bounds as given, and none assumed or derived."""
        self.assumption: Assumption | None = None
        if np.isfinite([lows, highs]).all() or self.is_monotone:
            return region
        if any(border.keeps_inside for border in self.borders):
            self.notes.append(INSIDE)
        else:
            region, self.assumption = assume_box(region, self.bounding_box)
            self.notes.append(KEPT_IN_BOX if self.assumption else BEYOND_THE_BOX)
        return region

    def outline(self) -> str:
        space = "on the earth" if self.is_geographic else f"in {self.dimension}-D"
        sites = f", {self.siting}" * self.is_several
        return f"{counted(self.size, 'point')} {space}{sites}, {self.sense} {self.objective}"

    @property
    def names(self) -> list[str]:
        return ["longitude", "latitude"] if self.is_geographic else list(self.coordinates)

    def to_user(self, point: Floats) -> Floats:
        if not self.is_geographic:
            return point
        if point.ndim == 2 and self.is_several:
            return np.reshape([self.to_user(site) for site in point], point.shape)
        if point.ndim == 1:  # on a demand point, its own degrees and not their round trip
            for row in np.flatnonzero((self.points == point).all(axis=1))[:1]:
                return self.degrees[row] - [360 * (self.degrees[row, 0] > 180), 0]
        return self.projection.to_degrees(point)

    def from_user(self, point: Floats) -> Floats:
        if self.is_several:
            return siting.read_sites(self, point)
        if not self.is_geographic:
            return super().from_user(point)
        return self.projection.to_km(geography.read_degrees(point, "; longitude comes first"))

    @property
    def clients(self) -> int:
        """How many outcomes are ranked."""
        if self.functions:
            return len(self.functions)
        return self.size if self.counts is None else int(self.counts.sum())

    @property
    def is_variance(self) -> bool:
        return self.objective.type == "variance"

    @property
    def is_plain(self) -> bool:
        """Whether each outcome is a point's weight times its distance."""
        return self.functions is None and self.cost == DISTANCE

    @cached_property
    def bounding_box(self) -> tuple[Floats, Floats]:
        """Around the points that stand for any client."""
        present = self.points if self.counts is None else self.points[self.counts > 0]
        columns = np.ascontiguousarray(present.T)
        return columns.min(axis=1), columns.max(axis=1)

    @property
    def extent(self) -> float:
        """The longest side of the bounding box."""
        return float(np.max(self.bounding_box[1] - self.bounding_box[0]))

    @cached_property
    def is_monotone(self) -> bool:
        """Whether the objective provably never improves as a distance grows."""
        if self.is_variance or not isinstance(self.ordering, Ordering):
            return False
        if self.functions:
            found = [directions(item, sorted(names_in(item)), {}) for item in self.functions]
            rising, falling = np.array(found).T
        else:
            up, down = directions(self.cost, ["d"], self.parameters)
            idle = (self.weights == 0) | (False if self.counts is None else self.counts == 0)
            rising = idle | np.where(self.weights > 0, up, down)
            falling = idle | np.where(self.weights > 0, down, up)
        worse, better = (rising, falling) if self.sign > 0 else (falling, rising)
        if self.ordering.is_non_negative:
            return bool(worse.all())
        return bool(better.all() and not self.ordering.slope and self.ordering.levels.max() <= 0)

    @cached_property
    def scale(self) -> float:
        if self.siting is not None and self.siting.facilities == siting.FEWEST:
            return 1.0
        return precision.typical_size(self)

    def ordering_at(self, point: Floats) -> Ordering:
        """λ when the facility is at ``point``."""
        if isinstance(self.ordering, Ordering):
            return self.ordering
        return Ordering.from_weights(self._lambda_at(self.ordering, point[None])[0])

    def _lambda_at(self, weights: Sequence[Expression], places: Floats) -> Floats:
        return _columns(weights, dict(zip(self.coordinates, places.T, strict=True)), len(places))

    def distances(self, places: Floats) -> Floats:
        """From one place to each point, or from each row of ``places`` to each point.

        The judge's own: the methods measure with `metric.norms`, so one slip cannot pass both.
        """
        gaps = np.abs(places[..., :, None] - self.points.T, order="C")
        if self.is_geodesic:
            degrees = self.projection.to_degrees(places)[..., None, :]
            return np.where(gaps.any(axis=-2), geodesic.distances(degrees, self.degrees), 0.0)
        if self.norm == 1:
            return gaps.sum(axis=-2)
        if self.norm == 2:
            return np.sqrt(np.square(gaps, out=gaps).sum(axis=-2))
        largest = gaps.max(axis=-2)
        if self.norm == math.inf:
            return largest
        gaps /= np.where(largest > 0, largest, 1.0)[..., None, :]
        return largest * (gaps ** float(self.norm)).sum(axis=-2) ** float(1 / self.norm)

    def distance_error(self, distances: Floats) -> Floats:
        """How far rounding may have put these `distances` off."""
        rounding = (self.dimension + 8) * EPSILON * distances
        return rounding + 2 * geodesic.ERROR_KM * self.is_geodesic

    def named_values(self, places: Floats) -> dict[str, Floats]:
        """What the names in the cost or the functions stand for, with a row for each place."""
        distances = self.distances(places)
        if self.functions:
            return dict(zip(inputs.distance_names(self.size), distances.T, strict=True))
        return {**self.parameters, "d": distances}

    @np.errstate(all="ignore")
    def outcomes(self, places: Floats) -> Floats:
        """A row of outcomes for each row of ``places``, in the points' or functions' order."""
        if self.functions:
            return _columns(self.functions, self.named_values(places), len(places))
        return self.costs_at(self.distances(places))

    @np.errstate(all="ignore")
    def costs_at(self, distances: Floats) -> Floats:
        """The points' weighted costs, for each row of ``distances``."""
        costs = evaluate(self.cost, {**self.parameters, "d": distances}, np.float64)
        outcomes = self.weights * np.broadcast_to(costs, distances.shape)
        return outcomes if self.is_plain else np.where(self.weights == 0, 0.0, outcomes)

    @np.errstate(all="ignore")
    def combined(self, outcomes: Floats, places: Floats) -> Floats:
        """The objective, from the row of outcomes at each of the ``places``."""
        counts = self.counts
        if counts is not None:
            outcomes, counts = outcomes[:, counts > 0], counts[counts > 0]
        if self.is_variance:
            mean = np.average(outcomes, axis=1, weights=counts)[:, None]
            return np.sum((outcomes - mean) ** 2 * (1 if counts is None else counts), axis=1)
        if isinstance(self.ordering, Ordering):
            values = self.ordering.value(outcomes, self.sign, counts)
        else:
            repeated = outcomes if counts is None else np.repeat(outcomes, counts, axis=1)
            ranked = self.sign * np.sort(self.sign * repeated, axis=1)[:, ::-1]
            weights = self._lambda_at(self.ordering, places)
            values = np.where(weights != 0, weights * ranked, 0.0).sum(axis=1)
        return np.where(np.isnan(outcomes).any(axis=1), np.nan, values)

    def objective_at(self, places: Floats) -> Floats:
        """The objective at each row of ``places``, feasible or not. NaN where it is undefined."""
        step = max(1, BATCH_ENTRIES // max(self.points.size, len(self.functions or ())))
        pieces = (places[start : start + step] for start in range(0, len(places), step))
        return np.concatenate([[], *(self.combined(self.outcomes(x), x) for x in pieces)])

    def evaluate(self, point: Floats) -> Evaluation:
        if self.siting is not None:
            return siting.evaluate_sites(self, point)
        outcomes = self.outcomes(point[None])
        objective = float(self.combined(outcomes, point[None])[0])
        if self.extent and self._away(point) > FAR_FROM_POINTS * self.extent:
            # From far away all distances round to one number, whose range of 0 is not true.
            rounding = precision.rounding_error(self, point, objective)
            objective += self.sign * rounding if rounding > NEGLIGIBLE * abs(objective) else 0.0
        return Evaluation(objective, self.region.violations(point), outcomes[0])

    def _away(self, point: Floats) -> float:
        return float(np.abs(point - np.clip(point, *self.bounding_box)).max())

    def resolution(self, point: Floats) -> float:
        if self.siting is not None:
            return siting.resolution(self, point)
        return precision.resolution(self, point)

    def same_point(self, first: Floats, second: Floats) -> bool:
        if first.shape != second.shape or not first.size:
            return first.shape == second.shape
        length = max(self.extent, self._away(first))
        if self.is_geodesic:  # far from the map's origin, near places have distant coordinates
            ends = self.projection.to_degrees(np.array([first, second]))
            return bool(geodesic.distances(ends[0], ends[1]).max() <= SAME_POINT * length)
        return bool(np.max(np.abs(first - second)) <= SAME_POINT * length)


def _columns(expressions: Sequence[Expression], values: Mapping[str, Floats], rows: int) -> Floats:
    found = (evaluate(expression, values, np.float64) for expression in expressions)
    return np.column_stack([np.broadcast_to(column, rows) for column in found])

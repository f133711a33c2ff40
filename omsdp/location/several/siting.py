"""The keys of several facilities, and the judge's evaluation of a set of sites."""

from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints, as_floats
from omsdp.core.display import counted
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.ordering import Ordering
from omsdp.core.problem import LEAST_STEP, ROUNDING_MARGIN, Evaluation
from omsdp.location import geography, inputs

if TYPE_CHECKING:
    from omsdp.location.problem import LocationProblem

AUTO, FEWEST = "auto", "fewest"
MAX_FACILITIES = 1000
MAX_EXISTING = 10_000
MAX_DIMENSION = 3
NEARNESS = 1e-10
"""A point may pass its ``max_distance`` by this share of it."""
BATCH_ENTRIES = 1_000_000
MAX_VIOLATIONS = 20
FAR = 10
"""An existing site this many extents from the points is probably a slip."""


@dataclass(frozen=True, eq=False)
class Siting:
    """How many facilities are placed, beside which, and how far they may be from their points."""

    facilities: int | str
    """The number of new ones, `AUTO` or `FEWEST`."""
    facility_cost: float
    existing: Floats
    """A row a site, in the coordinates of ``problem.points``."""
    existing_names: tuple[str, ...] | None
    max_distance: Floats | None
    is_listed: bool
    """Whether ``x`` is a list of places. With ``max_distance`` alone it is one place."""
    limits: Floats = field(repr=False)
    """The longest distance that the judge accepts for each point; inf where there is no limit."""

    @property
    def count(self) -> int | None:
        """The number of new facilities, if it is given."""
        return self.facilities if isinstance(self.facilities, int) else None

    @property
    def key(self) -> str:
        """The key that makes it a problem of this sort, for messages."""
        if not self.is_listed:
            return "max_distance"
        return "existing" if len(self.existing) and self.facilities == 1 else "facilities"

    def __str__(self) -> str:
        words = {AUTO: "the best number of facilities", FEWEST: "the fewest facilities"}
        count = self.count or 0
        new = words.get(str(self.facilities), f"{count:,} facilit{'y' if count == 1 else 'ies'}")
        old = f" beside {counted(len(self.existing), 'existing site')}"
        return new + old * bool(len(self.existing))


def read_siting(
    problem: "LocationProblem",
    facilities: Any,
    facility_cost: Any,
    existing: Any,
    existing_names: Any,
    max_distance: Any,
) -> Siting | None:
    """None for one facility that serves all points, however far."""
    with at_key("facilities"):
        number = 1 if facilities is None else read_facilities(facilities)
    with at_key("facility_cost"):
        cost = _read_cost(facility_cost, None if facilities is None else number)
    if existing_names is not None and existing is None:
        raise InputError("needs `existing`", ("existing_names",))
    if facilities is None and existing is None and max_distance is None:
        return None
    if number == FEWEST and max_distance is None:
        raise InputError("fewest needs a `max_distance` to meet", ("facilities",))
    with at_key("existing"):
        sites = _read_existing(existing, problem)
    names = None if existing_names is None else tuple(map(str, existing_names))
    if names is not None and len(names) != len(sites):
        cause = f"has {len(names)} names, but there are {len(sites)} existing sites"
        raise InputError(cause, ("existing_names",))
    radii, limits = None, np.full(problem.size, np.inf)
    if max_distance is not None:
        with at_key("max_distance"):
            radii = _read_radii(max_distance, problem.size)
        limits = radii * (1 + NEARNESS) + 16 * EPSILON * np.abs(problem.points).max(axis=1)
        limits = limits if problem.counts is None else np.where(problem.counts > 0, limits, np.inf)
    is_listed = facilities is not None or existing is not None
    siting = Siting(number, cost, sites, names, radii, is_listed, limits)
    _refuse_unsolved(problem, siting)
    _doubt_far_sites(problem, sites)
    return siting


def read_facilities(written: Any) -> int | str:
    if isinstance(written, str) and written.strip().lower() in (AUTO, FEWEST):
        return written.strip().lower()
    is_number = isinstance(written, Real) and not isinstance(written, bool)
    if not is_number or not 1 <= written < float("inf") or written != int(written):
        cause = f"expected a whole number from 1, {AUTO} or {FEWEST}, got {shorten(written)}"
        raise InputError(cause)
    if written > MAX_FACILITIES:
        raise InputError(f"is limited to {MAX_FACILITIES:,}")
    return int(written)


def _read_cost(written: Any, number: int | str | None) -> float:
    if written is None:
        if number == AUTO:
            raise InputError("is needed with `facilities: auto`, to set against the objective")
        return 0.0
    if number in (None, FEWEST):
        raise InputError("is only for `facilities: auto`, or a number of `facilities`")
    if isinstance(written, bool | np.bool_):
        raise InputError(f"expected a number, got {shorten(written)}")
    cost = float(as_floats(written, 0))
    if cost < 0 or (cost == 0 and number == AUTO):
        raise InputError(f"must be {'above' if number == AUTO else 'at least'} 0, not {cost:g}")
    return cost


def _read_existing(written: Any, problem: "LocationProblem") -> Floats:
    if written is None or (isinstance(written, list | tuple) and not written):
        return np.zeros((0, problem.dimension))
    is_one = isinstance(written, list | tuple) and isinstance(written[0], Real)
    sites = as_floats([written] if is_one else written, 2)
    if sites.shape[1] != problem.dimension:
        cause = f"has {sites.shape[1]} coordinates, but the points have {problem.dimension}"
        raise InputError(cause)
    if len(sites) > MAX_EXISTING:
        raise InputError(f"is limited to {MAX_EXISTING:,} sites")
    if not problem.is_geographic:
        return sites
    return problem.projection.to_km(geography.read_places(sites, problem.crs))


def _doubt_far_sites(problem: "LocationProblem", sites: Floats) -> None:
    away = np.abs(sites - np.clip(sites, *problem.bounding_box)).max(axis=1)
    for row in np.flatnonzero(away > (FAR * problem.extent or np.inf))[:1]:
        order = (
            "longitude comes before latitude" if problem.is_geographic else "its units are theirs"
        )
        problem.warnings.append(
            f"Existing site {row + 1} is far from all points. Check that {order}."
        )


def _read_radii(written: Any, size: int) -> Floats:
    if isinstance(written, bool | np.bool_):
        raise InputError(f"expected a number, or one a point, got {shorten(written)}")
    radii = inputs.read_column(written, size)
    for index in np.flatnonzero(radii < 0)[:1]:
        place = () if np.isscalar(written) else (int(index),)
        raise InputError(f"a distance cannot be negative, as {radii[index]:.10g} is", place)
    return radii


def _refuse_unsolved(problem: "LocationProblem", siting: Siting) -> None:
    """Serving each point from its nearest facility is best only if nearer is never worse."""
    beside = f"has no method beside `{siting.key}`"
    if problem.dimension > MAX_DIMENSION:
        cause = f"is for up to {MAX_DIMENSION} coordinates, and the points have {problem.dimension}"
        raise InputError(cause, (siting.key,))
    if problem.functions:
        raise InputError(f"{beside}; write a `cost` for each point", ("functions",))
    if siting.facilities == FEWEST and problem.sign < 0:
        raise InputError("must be minimize with `facilities: fewest`", ("sense",))
    ordering = problem.ordering
    if problem.is_variance or not isinstance(ordering, Ordering) or not ordering.is_non_negative:
        cause = f"{problem.objective.type} {beside}, which needs constant weights λ ≥ 0"
        raise InputError(cause, ("objective",))
    if not problem.is_monotone:
        key = "cost" if not problem.is_plain else "weights" if problem.sign > 0 else "sense"
        cause = f"an objective that may improve as a distance grows {beside}"
        raise InputError(cause, (key,))
    if not np.isfinite(problem.costs_at(np.zeros((1, problem.size)))).all():
        raise InputError(f"a cost with no finite value at d = 0 {beside}", ("cost",))


def read_sites(problem: "LocationProblem", given: Floats) -> Floats:
    """A user's sites, as rows or in one run, in the coordinates of ``problem.points``."""
    width = problem.dimension
    if given.size % width or (given.ndim == 2 and given.shape[1] != width):
        got = given.shape[1] if given.ndim == 2 else f"{given.size} numbers in all"
        raise InputError(f"expected {width} coordinates for each facility, got {got}")
    if given.size > MAX_EXISTING * width:
        raise InputError(f"is limited to {MAX_EXISTING:,} sites")
    sites = given.reshape(-1, width)
    if not problem.is_geographic or not len(sites):
        return sites
    return problem.projection.to_km(geography.read_degrees(sites, "; longitude comes first"))


def refuse_relaxation(problem: "LocationProblem") -> None:
    if problem.siting is not None:
        cause = "has no moment relaxation to solve or export; use the method auto"
        raise InputError(cause, (problem.siting.key,))


def service(problem: "LocationProblem", sites: Floats) -> tuple[Ints, Floats]:
    """Each point's nearest facility, and its distance. The existing ones follow the new ``sites``.

    A tie goes to an existing site. With no facility at all, they are −1 and inf.
    """
    assert problem.siting is not None
    new = sites.reshape(-1, problem.dimension)
    places = np.vstack((problem.siting.existing, new))
    numbers = np.roll(np.arange(len(places)), -len(new))
    nearest, least = np.full(problem.size, -1), np.full(problem.size, np.inf)
    step = max(1, BATCH_ENTRIES // problem.points.size)
    for start in range(0, len(places), step):
        distances = problem.distances(places[start : start + step])
        found = distances.min(axis=0)
        nearest = np.where(found < least, numbers[start + distances.argmin(axis=0)], nearest)
        least = np.minimum(least, found)
    return nearest, least


def evaluate_sites(problem: "LocationProblem", point: Floats) -> Evaluation:
    """Fewer sites than ``facilities`` are feasible, since two may stand in one place."""
    siting, sites = problem.siting, point.reshape(-1, problem.dimension)
    assert siting is not None and isinstance(problem.ordering, Ordering)
    broken = [
        f"facility {number}: {text}" if siting.is_listed else text
        for number, site in enumerate(sites, 1)
        for text in problem.region.violations(site)
    ]
    if len(sites) > (siting.count or len(sites)):
        broken.append(f"there are {len(sites)} new sites, and `facilities` is {siting.count}")
    if not len(sites) + len(siting.existing):
        return Evaluation(np.nan, ("there is no facility",), np.full(problem.size, np.nan))
    distances = service(problem, sites)[1]
    broken += _out_of_reach(problem, siting, distances)
    outcomes = problem.costs_at(distances[None])
    if siting.facilities == FEWEST:
        return Evaluation(float(len(sites)), tuple(broken), outcomes[0])
    fixed = problem.sign * siting.facility_cost * max(len(sites), siting.count or 0)
    value = float(problem.combined(outcomes, sites[:1])[0]) + fixed
    return Evaluation(value, tuple(broken), outcomes[0])


def resolution(problem: "LocationProblem", point: Floats) -> float:
    """What the least step of the facilities can do to the objective, with its rounding."""
    assert problem.siting is not None
    if problem.siting.facilities == FEWEST:
        return EPSILON
    distances, size = service(problem, point)[1], np.abs(point).max(initial=0.0)
    step = max(LEAST_STEP * problem.extent, ROUNDING_MARGIN * EPSILON * size)
    moved = distances + step + ROUNDING_MARGIN * problem.distance_error(distances)
    near, far = problem.costs_at(np.array([distances, moved]))
    change = np.abs(far - near) + ROUNDING_MARGIN * 64 * EPSILON * np.abs(near)
    return float(problem.ordering_at(point).absolute_sum * change.max())


def _out_of_reach(problem: "LocationProblem", siting: Siting, distances: Floats) -> list[str]:
    if siting.max_distance is None:
        return []
    rows = np.flatnonzero(distances > siting.limits)
    worst = rows[np.argsort(siting.max_distance[rows] - distances[rows])[:MAX_VIOLATIONS]]
    names = problem.point_names
    return [
        f"{shorten(names[row]) if names else f'point {row + 1}'} is {distances[row]:.10g} from its "
        f"facility, beyond max_distance {siting.max_distance[row]:.10g}"
        for row in worst
    ]

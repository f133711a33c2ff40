"""One of several facilities. It serves some groups of points, and its loss is minus their gain.

A group that is no longer *left* adds nothing to the gain: it is not served, or it does not gain.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np

from omsdp.algebra.expression import Name, Power
from omsdp.verifier.algebraic import constraint, narrow, young
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact, float_below, just
from omsdp.verifier.forms import Array, Cell, weighted
from omsdp.verifier.kinds.location import Location, clamp
from omsdp.verifier.ordered import Weights
from omsdp.verifier.planes import cell_at, negated, slack
from omsdp.verifier.polygons import border, inside
from omsdp.verifier.polynomials import add, affine
from omsdp.verifier.reading import Json, index, listed, number, numbers, require
from omsdp.verifier.steps import RULES, STEPS
from omsdp.verifier.tree import LOSS, Fact, Outcome, Part

if TYPE_CHECKING:
    from omsdp.location.problem import LocationProblem


class Offer:
    """A facility may serve whole groups within their limits, but no pair that must be apart.

    A point's gain is the least of its lines c − r h in its loss h, where r ≥ 0.
    """

    def __init__(self, lines: Sequence[Any], limits: Sequence[Exact]) -> None:
        self.lines, self.limits = lines, limits
        self.groups, self.left = np.arange(len(lines)), np.ones(len(lines), dtype=bool)
        self.apart: list[tuple[int, int]] = []
        self.sets: list[list[int]] = []
        above = np.array([-float_below(-limit) for limit in limits])
        self.arrays = cache(lambda number: [*number(np.array(lines, object).T), number(above)])

    def members(self, points: Sequence[int]) -> Array:
        """Which points share a group with one of these."""
        return np.isin(self.groups, self.groups[[*points]])

    def apart_from(self, group: Array) -> list[int]:
        return [j for pair in self.apart for i, j in (pair, pair[::-1]) if group[i]]

    def part(self, site: "Site", is_late: Callable[[], bool] = lambda: False) -> Part:
        part = Part(site, is_late)
        torn = [i for i, j in self.apart if self.groups[i] == self.groups[j]]
        part.enter({"offer": self, "left": self.left & ~self.members(torn)})
        part.enter({"served": self.members([])})
        return part


def _without(part: Part, points: Sequence[int]) -> dict[Any, Any]:
    """A case. A facility that is moved may gain from these points again, so it is no box."""
    return {"left": part.known["left"] & ~part.known["offer"].members(points), "cut": True}


@np.errstate(all="ignore")
def _gains(part: Part, chosen: Array, touch: Json) -> Array:
    """(corners, groups): a plane above each group's gain, or 0 if it may go unserved instead."""
    offer, points, cell = part.known["offer"], np.flatnonzero(chosen), cell_at(part, touch)[0]
    points = points[np.argsort(offer.groups[points])]
    starts = np.flatnonzero(np.diff(offer.groups[points], prepend=-1))
    each = part.statement.gains(cell, offer, points[None])[:, 0]
    planes = -cell.lower(-np.add.reduceat(each, starts, axis=1))
    return np.where(part.known["served"][points[starts]] | (planes > 0), planes, 0)


def drop(part: Part, written: Json, touch: Json) -> Outcome:
    """One case, without these points' groups, which gain nowhere on the box."""
    points = [index(point, len(part.statement.rows)) for point in listed(written)]
    require((_gains(part, part.known["offer"].members(points), touch) <= 0).all(), "one may gain")
    return Outcome(cases=[_without(part, points)])


def serves(part: Part, point: Json) -> Outcome:
    """Two cases: a point's group is not served; or it is, and those apart from it are not."""
    group = part.known["offer"].members([index(point, len(part.statement.rows))])
    others, served = part.known["offer"].apart_from(group), part.known["served"] | group
    return Outcome(cases=[_without(part, [point]), _without(part, others) | {"served": served}])


def among(part: Part, position: Json) -> Outcome:
    """A leaf of a cover: all points that are left are in this set."""
    sets, left = part.known["offer"].sets, np.flatnonzero(part.known["left"])
    require({*sets[index(position, len(sets))]} >= {*left}, "a point is left outside its set")
    return Outcome()


def ranges(part: Part) -> Outcome:
    """A leaf: no point gains more than interval arithmetic allows. The box may be infinite."""
    site, offer, box, most = part.statement, part.known["offer"], part.box, ZERO
    for i in part.timed(np.flatnonzero(part.known["left"])):
        if (distance := site.distance_range(site.rows[i], box)).low <= offer.limits[i]:
            loss = site.least(i, distance)
            most += max(min(c - r * loss for c, r in offer.lines[i]), ZERO)
    return Outcome(-most)


def gain(part: Part, tangents: Json, tilt: Json) -> Fact:
    """Σ w · loss + tilt · x + C ≥ 0, over ``[[w, touch], …]``.

    The gain is at most a sum of planes and their positive parts, which is convex. So
    Σ w · gain − tilt · x is at most a convex function, whose greatest value C is at a corner.
    """
    tilt, weights, sums = numbers(tilt, len(part.box)), ZERO, ZERO
    for weight, touch in (listed(item, 2) for item in part.timed(listed(tangents) or [None])):
        require((weight := number(weight)) >= 0, "a tangent has a negative weight")
        sums = _gains(part, part.known["left"], touch).sum(axis=1) * Cell.number(weight) + sums
        weights += weight
    least = Cell.lower([sum(map(mul, tilt, x)) for x in product(*part.box)] - sums).min()
    top = negated(cell_at(part, touch)[0], [min(least, 1e99)] + [0] * len(tilt))[()]
    return Fact(affine(top, [(LOSS, weights), *enumerate(tilt)]))


@np.errstate(all="ignore")
def within(part: Part, point: Json, touch: Json) -> Fact:
    """For a point that is served: its limit is at least a plane below its distance."""
    site, offer = part.statement, part.known["offer"]
    is_served = part.known["served"][index(point, len(site.rows))]
    require(is_served and offer.limits[point] < INFINITY, "its point has no limit here")
    cell = cell_at(part, touch)[0]
    d = cell.distances(site.arrays(cell.number)[0][..., [point]], site.norm, True)
    below = np.concatenate((d.lows[0, :1], d.slopes))
    return Fact(add(negated(cell, below), affine(offer.limits[point])))


class Site(Location):
    """Its tables leave out all that is about the loss of a `Location`."""

    steps = STEPS | {"narrow": narrow, "inside": inside, "clamp": clamp}
    steps |= {"drop": drop, "serves": serves, "among": among, "ranges": ranges}
    rules = RULES | {"constraint": constraint, "young": young, "slack": slack, "border": border}
    rules |= {"gain": gain, "within": within}

    def __init__(self, problem: "LocationProblem") -> None:
        super().__init__(problem)
        self.rows = [row for row in range(problem.size) if not self.counts or self.counts[row]]
        cost = self.cost
        base, power = (cost.base, cost.exponent) if isinstance(cost, Power) else (cost, 1)
        is_convex = base == Name("d") and power >= 1 and min(self.factors) >= 0
        self.power = exact(power) if is_convex else None
        self.ranking, self.weights = self.weights, Weights([(1, ONE)])
        self.grows = self.grows_with_distance()  # with that weight, it asks each loss to grow

    def least(self, point: int, distances: Range) -> Exact:
        """Below the point's loss at these distances."""
        nearest = just(distances.low) if self.grows else distances
        return self.cost_range(self.rows[point], nearest).low

    def gains(self, cell: Cell, offer: Offer, points: Array) -> Array:
        """At each corner, a plane above each point's gain; −∞ if the box is beyond its limit."""
        places, factors, *columns = (array[..., points] for array in self.arrays(cell.number))
        constants, rates, limits = offer.arrays(cell.number)
        d = cell.distances(places[:, 0], self.norm, only_below=bool(self.power))
        level, slopes = d.lows[0, 0], d.slopes
        is_beyond = level - abs(slopes).sum(axis=0) > limits[points]
        if self.power:  # w dᵠ is above its tangent at any a ≥ 0
            q, a = cell.number(self.power), np.maximum(cell.lower(d.value), cell.number(0))
            value = (unit := factors * a ** (q - 1)) * a
            level, slopes = (1 - q) * value + q * unit * level, q * unit * slopes
        else:  # where there is no tangent, as at the point itself, the plane is flat
            named = dict(zip(self.parameters, columns, strict=True)) | {"d": d}
            value, slopes, lows = cell.whole(self.cost, named).times(factors)
            is_flat = cell.lower(lows[0, 0]) == -np.inf
            level, slopes = np.where(is_flat, lows[0, 1], lows[0, 0]), np.where(is_flat, 0, slopes)
        line = cell.lower(constants[:, points] - rates[:, points] * value).argmin(axis=0)
        planes = level[None]
        for slope in slopes[::-1]:
            planes = np.concatenate((planes - slope, planes + slope))
        planes = constants[line, points] - weighted(rates[line, points], planes)
        return np.where(is_beyond, cell.number(-np.inf), planes)

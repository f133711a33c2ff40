"""``kind: location`` with a siting. docs/certificates/facilities.md derives each step.

A point's loss h is its signed cost at its nearest site. Points whose count is 0 have no number.
"""

from bisect import bisect
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from operator import mul
from typing import TYPE_CHECKING, Any

from omsdp.verifier.algebraic import NEARNESS
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact, exacts, just
from omsdp.verifier.kinds.site import Offer, Site
from omsdp.verifier.ordered import Weights
from omsdp.verifier.polynomials import affine
from omsdp.verifier.reading import Json, index, listed, number, numbers, require
from omsdp.verifier.steps import RULES, STEPS
from omsdp.verifier.tree import LOSS, Fact, Miss, Outcome, Part, Statement, follow

if TYPE_CHECKING:
    from omsdp.location.problem import LocationProblem

COUNT, THRESHOLD = 0, 1
"""The quantities: the number N of new facilities, and t, the k-th largest loss."""


def minorant(part: Part, a: Json, b: Json, k: Json, ceiling: Json = None) -> Outcome:
    """One case, with t. Let m be below all losses, and λ₁ + … + λⱼ ≥ a j + b min(j, k) for all j.

    Then the ordered sum is at least a Σ h + b (the sum of the k largest) + m (the rest of Σ λ).
    For b = −a and any ceiling τ, those two terms are at least a Σ min(h, τ) − a k τ.
    """
    whole, (a, b, k) = part.statement, numbers([a, b, k])
    size, floors, total = whole.weights.size, whole.floors, whole.weights.total
    require(part.known["quantities"] == 1 and 0 < k <= size, "it is not the first, or k is no rank")
    require(a >= 0 and (b >= 0 if ceiling is None else b == -a), "a weight has the wrong sign")
    ranks = [*whole.weights.starts, int(k.floor()), int(k.ceil())]  # linear between these
    require(all(a * j + b * min(j, k) <= total(j) for j in ranks), "its weights are above λ's")
    rest, top = (total(size) - a * size - b * k) * min(floors), INFINITY
    if ceiling is not None:
        rest, b = rest + b * k * (top := number(ceiling)), ZERO
    least = rest + sum(a * n * min(h, top) for n, h in zip(whole.counts, floors, strict=True))
    require(least > -INFINITY, "the losses have no known floor")
    fact = Fact(affine(-least, [(LOSS, ONE), (COUNT, -whole.opening), (THRESHOLD, -b * k)]))
    case = {THRESHOLD: Range((max if k <= 1 else min)(floors), INFINITY), "quantities": 2}
    return Outcome(cases=[part.adding(fact) | case | {"minorant": (a, b, k, top, rest)}])


def branch(part: Part, first: Json, second: Json) -> Outcome:
    """Two cases: one new facility serves both points, or none does. They may be the same."""
    require(part.known.get("minorant"), "there is no minorant yet")
    size = len(part.statement.counts)
    pair = index(first, size), index(second, size)
    return Outcome(cases=[{k: [*(part.known.get(k) or ()), pair]} for k in ("together", "apart")])


def offer_at(part: Part, prices: Json, shares: Json, steep: Json) -> tuple[Offer, Exact]:
    """With the prices' sum. For shares σ from 0 to 1, the sum of the k largest losses is at least

        (k − Σ σ) t + Σ max(σ t₀, σ h, σ t₁ + h − t₁),  where t₀ ≤ t ≤ t₁.

    If k ≤ 1 no h passes t₁, so h − t₁ may be charged at any steeper rate. A price is lowered to
    the point's cost without a new facility, unless it is known to have one.
    """
    require(part.known.get("minorant"), "there is no minorant yet")
    whole, (a, b, k, top, _), steep = part.statement, part.known["minorant"], number(steep)
    (low, high), size = part.range(THRESHOLD), len(whole.counts)
    require(not b or abs(low) + abs(high) < INFINITY, "the threshold has no finite range")
    require(steep == 1 or k <= 1 < steep, "the rate beyond the threshold is not allowed")
    together, prices, gains = part.known.get("together") or [], numbers(prices, size), []
    has_new = {i for pair in together for i in pair}
    for i, (n, s) in part.timed(enumerate(zip(whole.counts, numbers(shares, size), strict=True))):
        require(0 <= s <= 1, "a share is not from 0 to 1")
        lines = [(s * low, ZERO), (ZERO, s), ((s - steep) * high, steep)] if b else [(ZERO, ZERO)]
        lines, old = [(n * b * at, n * (a + b * rate)) for at, rate in lines], whole.to_existing[i]
        loss = whole.site.least(i, old) if whole.existing and old.low <= whole.limits[i] else top
        if (loss := min(loss, top)) < INFINITY and i not in has_new:
            prices[i] = min(prices[i], max(at + rate * loss for at, rate in lines))
        gains.append([(prices[i] - at, rate) for at, rate in lines])
    offer = Offer(gains, whole.limits)
    offer.apart = part.known.get("apart") or []
    for i, j in part.timed(together):
        offer.groups[offer.members([i])] = offer.groups[j]
    return offer, sum(prices)


def prices(part: Part, written: Json, shares: Json, steep: Json, proof: Json) -> Outcome:
    """A leaf. A point costs at least its price u less what its new facility gains from it.

    So N facilities, of which none gains more than G, cost at least Σ u − N G.
    """
    whole, (offer, paid) = part.statement, offer_at(part, written, shares, steep)
    _, b, k, _, rest = part.known["minorant"]
    each = whole.opening + follow(offer.part(whole.site, part.is_late), proof)
    left = k - sum(map(mul, whole.counts, numbers(shares)))
    ends = part.range(COUNT).times(each) + part.range(THRESHOLD).times(b * left)
    return Outcome(rest + paid + ends.low)


def offer_within(part: Part, radii: Json) -> Offer:
    """From ``[[point, radius], …]``: points that need a new facility so near. Each gains 1."""
    whole, known, limits = part.statement, part.known.get("minorant"), [*part.statement.limits]
    highest, points = part.range(THRESHOLD).high if known and known[2] <= 1 else INFINITY, set()
    for point, written in (listed(item, 2) for item in part.timed(listed(radii))):
        points.add(i := index(point, len(limits)))
        if (radius := max(number(written), ZERO)) < limits[i]:
            beyond, limits[i] = whole.site.least(i, Range(radius, INFINITY)), radius
            require(beyond > highest, f"point {i} may be served from further away")
        is_new = not whole.existing or whole.to_existing[i].low > limits[i]
        require(is_new, f"an existing site may serve point {i}")
    offer = Offer([[(ONE, ZERO)]] * len(limits), limits)
    offer.left = offer.members([*points])
    return offer


def cover(part: Part, radii: Json, sets: Json, proof: Json) -> Outcome:
    """One case. The proof shows that a facility serves none of the points, or stays within a set.

    So if a new quantity z is 1 for one such set a facility, then N ≥ Σ z, and each point's sets
    have Σ z ≥ 1.
    """
    offer, first, case = offer_within(part, radii), part.known["quantities"], dict[Hashable, Any]()
    offer.sets = [[index(i, len(offer.limits)) for i in listed(item)] for item in listed(sets)]
    follow(offer.part(part.statement.site, part.is_late), proof, ZERO)
    used, covers = affine(ZERO, [(COUNT, ONE)]), {i: affine(-ONE) for i, _ in radii}
    for z, points in enumerate(offer.sets, first):
        case[z], case["integer", z], used[(z,)] = Range(ZERO, ONE), True, -ONE
        for point in covers.keys() & points:
            covers[point][(z,)] = ONE
    case |= part.adding(*map(Fact, [used, *covers.values()]))
    return Outcome(cases=[case | {"quantities": first + len(offer.sets)}])


class Facilities(Statement):
    """A facility that serves no point can be closed, so a free number is at most the points'."""

    steps = STEPS | {"minorant": minorant, "branch": branch, "prices": prices, "cover": cover}
    rules = RULES
    integers = frozenset([COUNT])

    def __init__(self, problem: "LocationProblem") -> None:
        siting: Any = problem.siting
        self.site = site = Site(problem)
        self.counts = [site.counts[row] if site.counts else 1 for row in site.rows]
        self.existing, self.is_listed = sorted(exacts(siting.existing)), siting.is_listed
        self.weights: Any = site.ranking
        self.opening = exact(siting.facility_cost)
        if siting.facilities == "fewest":
            self.weights, self.opening = Weights([(sum(self.counts), ZERO)]), ONE
        is_free = isinstance(siting.facilities, str)
        ends = (int(not self.existing), len(site.rows)) if is_free else [siting.facilities] * 2
        self.ranges = [Range(*map(exact, ends))]
        self.radii = self.limits = [INFINITY] * len(site.rows)
        if siting.max_distance is not None:  # a bound holds for all that the point's check accepts
            self.radii = exacts(siting.max_distance[site.rows])
            rounding = [max(map(abs, site.points[row])) / 2**48 for row in site.rows]
            self.limits = [r + r * NEARNESS + e for r, e in zip(self.radii, rounding, strict=True)]

    @cached_property
    def floors(self) -> list[Exact]:
        return [self.site.least(i, Range(ZERO, limit)) for i, limit in enumerate(self.limits)]

    @cached_property
    def to_existing(self) -> list[Range]:
        return [self.nearest(row, self.existing) for row in self.site.rows]

    def nearest(self, row: int, sites: Sequence[list[Exact]]) -> Range:
        """The sites are sorted, and none is nearer than it is in any one coordinate."""
        point, best = self.site.points[row], just(INFINITY)
        middle = bisect(sites, point)
        for side in (range(middle, len(sites)), reversed(range(middle))):
            for place in map(sites.__getitem__, side):
                if abs(place[0] - point[0]) > best.high:
                    break
                if abs(place[-1] - point[-1]) <= best.high:
                    distance = self.site.distance_range(row, [*map(just, place)])
                    best = Range(*map(min, best, distance))
        return best

    def judge(self, point: Json) -> tuple[Range, Iterable[Miss]]:
        site, (least, most) = self.site, self.ranges[0]
        new = [numbers(x, len(site.ranges)) for x in (listed(point) if self.is_listed else [point])]
        require(least <= len(new) <= most, f"it cannot have {len(new):,} new facilities")
        misses = [miss for place in new for miss in site.misses(place)]
        places, losses = sorted(new + self.existing), []
        for row, radius, limit in zip(site.rows, self.radii, self.limits, strict=True):
            losses.append(site.cost_range(row, distance := self.nearest(row, places)))
            if distance.high > radius:
                label = f"the max_distance of point {row + 1}"
                misses.append(Miss(label, distance.high - radius, limit - radius))
        return self.weights.enclose(losses, self.counts) + just(self.opening * len(new)), misses

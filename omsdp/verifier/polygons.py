"""``inside`` and ``outside``: polygons in the plane, whose boundary is allowed."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from omsdp.core.errors import InputError
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exacts, float_below, just
from omsdp.verifier.polynomials import affine
from omsdp.verifier.reading import Json, index, numbers, require
from omsdp.verifier.tree import Fact, Miss, Outcome, Part


class Polygons:
    def __init__(self, border: Any) -> None:
        self.edges, self.keeps_inside = border.edges, border.keeps_inside
        if self.edges is None:
            cause = "certificates need straight edges: give it in the coordinates of plane points"
            raise InputError(cause, (border.key,))

    def near(self, box: Sequence[Range]) -> list[Any]:
        """The edges that may meet the box. Doubles are compared exactly."""
        lows, highs = [float_below(low) for low, _ in box], [-float_below(-end) for _, end in box]
        apart = (self.edges < lows).all(axis=1) | (self.edges > highs).all(axis=1)
        return exacts(self.edges[~apart.any(axis=1)])

    def allows(self, x: Exact, y: Exact) -> bool:
        """Off the boundary: a ray from a point within crosses it an odd number of times."""
        crossings = sum(
            (b > y) != (d > y) and a + (y - b) * (c - a) / (d - b) > x
            for (a, b), (c, d) in self.near([Range(x, INFINITY), just(y)])
        )
        return bool(crossings % 2 == self.keeps_inside)

    def crossings(self, box: Sequence[Range], places: Sequence[Exact]) -> Iterator[list[Exact]]:
        """For each edge's part within the box, the points at these shares of its way."""
        for start, end in self.near(box):
            part = Range(ZERO, ONE)
            for a, b, side in zip(start, end, box, strict=True):
                part &= (side + just(-a)).times(ONE / (b - a)) if a != b else part
            for place in places if part.low <= part.high else ():
                share = part.low + place * (part.high - part.low)
                yield [a + share * (b - a) for a, b in zip(start, end, strict=True)]

    def miss(self, x: Exact, y: Exact, reach: Exact) -> Miss:
        """By the distance to a point of the boundary within ``reach``, or else by more."""
        near = self.crossings([Range(at - reach, at + reach) for at in (x, y)], [ONE / 2])
        gap = min((max(abs(a - x), abs(b - y)) for a, b in near), default=INFINITY)
        label = "the region `inside`" if self.keeps_inside else "the region `outside`"
        require((is_allowed := self.allows(x, y)) or gap is not INFINITY, f"it misses {label}")
        return Miss(label, ZERO if is_allowed else gap, reach)


def border(part: Part, position: Json, normal: Json) -> Fact:
    """n · x is at least its least value at the box's allowed corners and on the boundary in it.

    From any other allowed point, one can move within the box without raising it, until one of those
    is met. If there is none, no point is allowed, and n · x is said to pass all its values by 1.
    """
    polygons = part.statement.polygons[index(position, len(part.statement.polygons))]
    box, (east, north) = part.box, numbers(normal, 2)
    require(all(abs(side).high < INFINITY for side in box), "the box is not finite")
    places = [*polygons.crossings(box, (0, 1)), *(c for c in product(*box) if polygons.allows(*c))]
    beyond = max(east * x + north * y for x, y in product(*box)) + 1
    level = min((east * x + north * y for x, y in places), default=beyond)
    return Fact(affine(-level, enumerate((east, north))))


def inside(part: Part) -> Outcome:
    """One case: the bounding box of the region ``inside``."""
    found = [polygons.edges for polygons in part.statement.polygons if polygons.keeps_inside]
    require(found, "there is no region `inside`")
    sides = map(Range, exacts(found[0].min(axis=(0, 1))), exacts(found[0].max(axis=(0, 1))))
    return Outcome(cases=[{axis: part.range(axis) & side for axis, side in enumerate(sides)}])


POLYGON_STEPS, POLYGON_RULES = {"inside": inside}, {"border": border}

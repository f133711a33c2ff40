"""A convex polygon as linear constraints, for the methods that take only polynomials."""

from fractions import Fraction
from typing import TYPE_CHECKING

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.errors import InputError

if TYPE_CHECKING:
    from omsdp.location.region.border import Border

MAX_SIDES = 200


def sides_of(border: "Border") -> list[Polynomial]:
    """Exact polynomials that are all at least 0 just on the region. Refuses any other region."""
    piece = border.pieces[0]
    polygon = piece.geometry
    if not border.keeps_inside:
        raise _refusal(border, "what lies outside a polygon is not convex")
    if len(border.pieces) > 1 or not piece.is_straight:
        raise _refusal(border, "these edges are curved in the coordinates of the relaxation")
    if polygon.geom_type != "Polygon" or polygon.interiors:
        raise _refusal(border, "this one has holes, several parts or no area")
    if len(polygon.exterior.coords) > MAX_SIDES + 1:
        raise _refusal(border, f"this one has more than {MAX_SIDES} sides")
    ring = polygon.exterior if polygon.exterior.is_ccw else polygon.exterior.reverse()
    corners = list(dict.fromkeys((Fraction(x), Fraction(y)) for x, y in ring.coords))
    sides = []
    for index, (x, y) in enumerate(corners):
        (before_x, before_y), (after_x, after_y) = corners[index - 2], corners[index - 1]
        east, north = after_x - before_x, after_y - before_y
        if east * (y - before_y) < north * (x - before_x):
            raise _refusal(border, f"it turns inwards at ({float(after_x)}, {float(after_y)})")
        size = max(abs(east), abs(north))
        terms = {(): north * before_x - east * before_y, (0,): -north, (1,): east}
        sides.append(Polynomial({term: value / size for term, value in terms.items() if value}))
    return sides


def _refusal(border: "Border", reason: str) -> InputError:
    return InputError(
        "the method moment and the export take only one convex polygon in the plane, and "
        f"{reason}; the method auto takes any region",
        (border.key,),
    )

"""The keys `inside` and `outside` as valid polygons, each in the coordinates that it came in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Number
from types import NoneType
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import WrapValidator

from omsdp.core.arrays import LARGEST_NUMBER, as_floats
from omsdp.core.display import counted
from omsdp.core.errors import InputError, Key, at_key, format_key, shorten
from omsdp.files.problem.arguments import bare
from omsdp.files.problem.fields import check_rows, is_table, refer
from omsdp.files.problem.tables import Tables
from omsdp.files.shapes import ShapesFile, read_shapes

MAX_VERTICES = 1_000_000
"""In `inside`, and again in `outside`."""
MAX_ITEMS = 10_000
LISTED_REPAIRS = 3
HULL = "hull"
FORMS = "a ring of points, a file, `hull`, or a list of these"

_One = list[list[float]] | Literal["hull"] | str | ShapesFile
Areas = Annotated[_One | list[_One], WrapValidator(lambda value, _: value)]
"""The key's type, for the schema. `read_areas` checks it, for files and constructors alike."""


@dataclass(frozen=True, eq=False)
class Area:
    """One item of the key."""

    polygons: Any
    """An array of valid shapely polygons; None for the hull of the points."""
    crs: Any
    """None if they are in the points' own coordinates."""
    key: Key
    is_ring: bool = False


def read_areas(value: Any, key: str, tables: Tables) -> list[Area]:
    if value is None:
        return []
    items: dict[Key, Any] = {(key,): value}
    if _is_list(value):
        if not 0 < len(value) <= MAX_ITEMS:
            cause = f"is empty; expected {FORMS}" if not len(value) else ""
            raise InputError(cause or f"a list is limited to {MAX_ITEMS:,} items", (key,))
        items = {(key, position): item for position, item in enumerate(value)}
    areas, room = [], MAX_VERTICES
    for place, item in items.items():
        with at_key(*place):
            area, vertices = _read_area(item, place, room, tables)
        areas.append(area)
        room -= vertices
    return areas


def _is_list(value: Any) -> bool:
    """Whether it lists regions, and not the points of one ring."""
    if not _is_sequence(value):
        return False
    first: Any = value[0] if len(value) else None
    is_point = _is_sequence(first) and not any(map(_is_sequence, first[:1]))
    return not is_point and not isinstance(first, Number)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _read_area(item: Any, key: Key, room: int, tables: Tables) -> tuple[Area, int]:
    import shapely

    if isinstance(item, str) and item.strip().lower() == HULL:
        return Area(None, None, key), 0
    item, crs, places, is_ring = bare(item), None, [""], False
    if isinstance(item, shapely.Geometry):
        geometries = [shapely.force_2d(item)]
    elif is_table(item):
        if isinstance(item, str) and not tables.may_be_file(item):
            raise InputError(f"expected {FORMS}, got {shorten(item)}")
        shapes = read_shapes(refer(ShapesFile, item), tables)
        geometries, crs, places = shapes.geometries, shapes.crs, shapes.places
    else:
        geometries, is_ring = [_ring(item)], True
    vertices = int(shapely.get_num_coordinates(geometries).sum())
    if vertices > room:
        raise InputError(
            f"has {MAX_VERTICES - room + vertices:,} vertices, and the limit is {MAX_VERTICES:,}; "
            "simplify the polygons, or choose some with `where`"
        )
    if not np.all(np.abs(shapely.get_coordinates(geometries)) <= LARGEST_NUMBER):
        raise InputError(f"expected finite coordinates of size at most {LARGEST_NUMBER:g}")
    polygons, notes = _polygons(np.array(geometries, dtype=object), places)
    for note in notes:
        tables.note(f"{format_key(key)}: {note}.")
    return Area(polygons, crs, key, is_ring), vertices


def _ring(item: Any) -> Any:
    import shapely

    if not _is_sequence(item):
        raise InputError(f"expected {FORMS}, got {shorten(item)}")
    if isinstance(item, list) and all(type(row) is list for row in item):
        with_text = (type(value) in (bool, str, NoneType) for row in item for value in row)
        if any(with_text):  # which NumPy would read as numbers
            check_rows(item)
    vertices = as_floats(item, 2)
    if vertices.shape[1] != 2:
        raise InputError(f"a ring's points have 2 coordinates, but these have {vertices.shape[1]}")
    if len(vertices) < 3:
        raise InputError(f"a ring needs at least 3 points, but this has {len(vertices)}")
    return shapely.polygons(vertices)


def _polygons(geometries: Any, places: list[str]) -> tuple[Any, list[str]]:
    """The valid polygons among the geometries, and what was done to get them."""
    import shapely

    parts, owners = _simple_parts(geometries)
    kinds = shapely.get_dimensions(parts)
    if not (kinds == 2).any():  # a border that was drawn or walked as a closed line
        closed = (kinds == 1) & shapely.is_closed(parts) & (shapely.get_num_points(parts) > 3)
        if not closed.any():
            found = "open lines" if (kinds == 1).any() else "points" if len(parts) else "nothing"
            raise InputError(f"{_at(places[0])}expected polygons, but found {found}")
        parts[closed] = [shapely.Polygon(line.coords) for line in parts[closed]]
        kinds[closed] = 2
    notes = []
    for first in np.flatnonzero(kinds < 2)[:1]:
        others = counted(int((kinds < 2).sum()), "shape")
        notes.append(f"{_at(places[owners[first]])}left out {others} without an area")
    parts, owners = parts[kinds == 2], owners[kinds == 2]
    invalid = np.flatnonzero(~shapely.is_valid(parts))
    faults = [
        f"{_at(places[owners[index]])}{_fault(parts[index])}" for index in invalid[:LISTED_REPAIRS]
    ]
    parts[invalid] = shapely.make_valid(parts[invalid], method="structure", keep_collapsed=False)
    if shapely.is_empty(parts).all():
        raise InputError(f"{_at(places[owners[0]])}the polygon encloses no area")
    notes += _repairs(faults, len(invalid))
    parts = _simple_parts(parts)[0]
    return parts[shapely.get_dimensions(parts) == 2], notes


def _simple_parts(geometries: Any) -> tuple[Any, Any]:
    """Without collections or empty parts, and the geometry that each came from."""
    import shapely

    owners = np.arange(len(geometries))
    while (shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT).any():
        geometries, index = shapely.get_parts(geometries, return_index=True)  # one level less
        owners = owners[index]
    present = ~shapely.is_empty(geometries)
    return geometries[present], owners[present]


def _fault(polygon: Any) -> str:
    import shapely

    reason = shapely.is_valid_reason(polygon).lower()
    return re.sub(r"\[(\S+) (\S+)\]", r" at (\1, \2)", reason)


def _repairs(faults: list[str], count: int) -> Iterator[str]:
    for fault in faults:
        yield f"{fault}; the polygon was repaired, and stands for all that its outline encloses"
    if count > len(faults):
        yield f"repaired {counted(count - len(faults), 'more invalid polygon')}"


def _at(place: str) -> str:
    return f"{place}: " if place else ""

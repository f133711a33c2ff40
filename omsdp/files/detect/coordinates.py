"""Which columns of a table are coordinates, and whether they are longitude and latitude."""

import re
from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np

from omsdp.core.errors import InputError, at_key
from omsdp.files.detect.columns import data_columns, is_label, is_row_number
from omsdp.files.detect.degrees import in_decimal_degrees, lettered_columns, with_letters_beside
from omsdp.files.formats.features import (
    WKT_NAMES,
    with_coordinates,
    with_points,
    with_wkt,
    wkt_columns,
)
from omsdp.files.problem.fields import Column
from omsdp.files.table import Content, Table, fold_header, words_in

_LONGITUDE = {"longitude", "lon", "long", "lng", "longitud", "längengrad", "经度", "経度"}
_LATITUDE = {"latitude", "lat", "latitud", "breitengrad", "纬度", "緯度"}
_AXES = (("x", "y", "z"), ("east", "north", "up"), ("easting", "northing", "up"))
_AMOUNTS = {"weight", "weights", "w", "demand", "population", "pop", "count", "counts", "tonnes"}
_NAMES = {"name", "label", "town", "city", "place", "site"}
_NEGATIVE = {
    "s",
    "south",
    "süd",
    "sud",
    "sur",
    "w",
    "west",
    "ouest",
    "oeste",
    "西经",
    "西経",
    "南纬",
    "南緯",
}
_POSITIVE = {"n", "north", "nord", "norte", "e", "east", "ost", "est", "este"}
_DEGREES = re.compile(r"(?i)[°º]|\bdeg(?:rees?)?(?![a-z])")
USUAL_NAMES = WKT_NAMES.union(_LONGITUDE, _LATITUDE, ("x1", "x2"), *(row[:2] for row in _AXES))


def longitude_and_latitude(names: Sequence[str]) -> list[int] | None:
    """The positions of the two among ``names``, if each is there once."""
    for forms in (lambda name: {fold_header(name)}, words_in, _axis_by_hemisphere):
        found = [
            [index for index, name in enumerate(names) if forms(name) & axis]
            for axis in (_LONGITUDE, _LATITUDE)
        ]
        if len(found[0]) == len(found[1]) == 1 and found[0] != found[1]:
            return found[0] + found[1]
    return None


def _compass_words(name: str) -> set[str]:
    return words_in(re.sub(r"(?i)º|['’]s\b|deg(?:rees?)?(?=[nsew]\b)", " ", name))


def _axis_by_hemisphere(name: str) -> set[str]:
    """``°W`` and ``degrees west`` are longitudes, though they do not say so."""
    words = _compass_words(name) if _DEGREES.search(name.replace("_", " ")) else set()
    axes = {"lon": {"e", "w", "east", "west"}, "lat": {"n", "s", "north", "south"}}
    return {axis for axis, sides in axes.items() if words & sides}


def with_signs(table: Table, axes: Sequence[int]) -> Table:
    """The table in decimal degrees, negative where a cell or a heading says south or west."""
    if signed_table := with_letters_beside(table, axes):
        return signed_table
    for axis, index in enumerate(axes[:2]):
        table, is_lettered = in_decimal_degrees(table, index, axis)
        name = table.name(index)
        words = _compass_words(name)
        is_degrees = words & (_LONGITUDE | _LATITUDE) or _axis_by_hemisphere(name)
        # "°N/S" and "west is negative" describe numbers that have their signs.
        signed = words & {*_POSITIVE, "negative", "neg", "minus"} or re.search(
            r"[(\[ ]-|-[)\]]", name.replace(" - ", " ")
        )
        if not is_degrees or not words & _NEGATIVE or signed or is_lettered:
            continue
        values = table.numbers([index], table.filler)[:, 0]
        heading = f"column {table.title(index)}"
        if np.all(values <= 0):
            table.notes.append(f"{heading} is negative already, and is read as it stands")
            continue
        if np.any(values < 0):
            cause = "is negative, though the heading says south or west and others are positive"
            remedy = "give all of them their signs, and take the hemisphere out of the heading"
            raise table.error(f"{cause}; {remedy}", int(np.argmax(values < 0)), index)
        table.notes.append(f"{heading} is read as negative degrees, as its heading says")
        table = table.with_column(index, -values)
    return table


def with_written_points(table: Table, listed: Sequence[Column] | None) -> Table:
    """Columns of coordinates from well-known text, or from angles with a hemisphere's letter.

    Columns that the user has ``listed``, or that are named as coordinates, come before those.
    """
    if table.coordinates or len(listed or []) > 1 or (not listed and _has_named_axes(table)):
        return table
    texts = wkt_columns(table)
    if listed and texts:
        with at_key("columns", 0):
            texts = [index for index in texts if index == table.find(listed[0])]
    if len(texts) > 1:
        raise table.error(f"has WKT in columns {table.titles(texts)}; list one under `columns`")
    if texts:
        return with_points(with_wkt(table, texts[0]))
    if listed or not (angles := lettered_columns(table)):
        return table
    table = with_signs(table, angles)
    return with_coordinates(table, [table.columns[index] for index in angles], is_degrees=True)


def _has_named_axes(table: Table) -> bool:
    """An x and a y that hold angles do not count: their letters say more than those names."""
    try:
        named = _named_coordinates(table, ())
        if len(named) != 1 or longitude_and_latitude(table.names or []):
            return bool(named)
        return sorted(named[0]) != sorted(lettered_columns(table) or [])
    except InputError:  # several sets, which other keys may yet settle
        return True


def coordinate_columns(table: Table, taken: Collection[int]) -> list[int]:
    """The coordinates by their names, or else the numbers that no other key has ``taken``."""
    by_name = [table.coordinates] if table.coordinates else _named_coordinates(table, taken)
    if len(by_name) > 1:
        raise _ambiguous(table, sorted({index for found in by_name for index in found}))
    if by_name:
        _note_unused(table, [*by_name[0], *taken])
        return by_name[0]
    indices = [index for index in data_columns(table) if index not in taken]
    if table.names:
        indices = [index for index in indices if not is_label(table, index)] or indices
    gaps = [index for index in table.holding(Content.NOTHING) if table.name(index)]
    if (
        not indices
        or (table.names and len(indices) > 2 and not table.in_memory)
        or (len(indices) > 2 and is_row_number(table, indices[0]))
        or any(fold_header(table.name(index)) in _AMOUNTS for index in indices)
        or (len(indices) == 1 and (gaps or _has_malformed_numbers(table)))
    ):
        raise _ambiguous(table, indices)
    if len(indices) != 2 and not table.bare:
        table.notes.append(f"is read as points in {len(indices)}-D (see `columns`)")
    _note_unused(table, [*indices, *taken])
    return indices


def name_column(table: Table, taken: Collection[int]) -> int | None:
    """The column that is called a name; else the first of words, or else of ids."""
    free = sorted(set(range(table.width)).difference(taken))
    free = [
        index for index in free if not table.repeats_filter(index) and index != table.shape_column
    ]
    texts = [index for index in free if table.contents[index] is Content.TEXT]
    return next(
        chain(
            (index for index in table.index[:1] if index in free),
            (index for index in texts if words_in(table.name(index)) & _NAMES),
            (index for index in texts if any(map(str.isalpha, table.columns[index][0]))),
            (index for index in free if table.name(index) and is_label(table, index)),
        ),
        None,
    )


def _named_coordinates(table: Table, taken: Collection[int]) -> list[list[int]]:
    """Each set of columns whose names say that they are coordinates."""
    names = ["" if index in taken else name for index, name in enumerate(table.names or [])]
    keys = [
        re.sub("^(?:point|coord|pos)|coord(?:inate)?$", "", fold_header(name)) for name in names
    ]
    sets = [longitude_and_latitude(names)]
    for axes in (*_AXES, [f"x{axis + 1}" for axis in range(len(names))]):
        present: list[int] = []
        for axis in axes:
            if axis not in keys:
                break
            if keys.count(axis) > 1:
                raise _ambiguous(table, [index for index, key in enumerate(keys) if key == axis])
            present.append(keys.index(axis))
        sets.append(present)
    return [found for found in sets if found and len(found) > 1]


def _has_malformed_numbers(table: Table) -> bool:
    """Whether a column of text may be a second coordinate, written as 52°31′ or 12 miles."""
    return any(
        re.match(r"\s*[-+(]?[0-9]", cell)
        for index in table.holding(Content.TEXT)
        if index not in table.index
        for cell in table.sample[:, index].tolist()
    )


def _ambiguous(table: Table, indices: list[int]) -> InputError:
    among = f" (it has numbers in {table.titles(indices)})" if indices else ""
    return table.error(
        f"does not say which columns are coordinates{among}; list them under `columns`, and "
        "name any `weight`"
    )


def _note_unused(table: Table, used: list[int]) -> None:
    numeric = sorted(set(table.holding(Content.NUMBERS)).difference(used))
    unused = [index for index in numeric if not is_label(table, index)]
    if unused:
        table.notes.append(
            f"the numbers in {table.titles(unused)} are not used (see `columns`, `weight`, `count`)"
        )

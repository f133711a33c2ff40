"""Rows that have a geometry each, and the coordinates of those that are points."""

import json
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from omsdp.core.errors import InputError, shorten
from omsdp.files.detect.notations import WKT
from omsdp.files.detect.numbers import Cells, find_gaps, is_text
from omsdp.files.table import Table

if TYPE_CHECKING:
    from pyproj import CRS

WKT_NAMES = frozenset({"wkt", "geometry", "geom", "the_geom", "wkt_geom"})
_MAX_NESTING = 20


def known_system(written: Any) -> "CRS":
    """The coordinate system that a file or a frame states."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(written)
    except (CRSError, UnicodeError):
        raise InputError("its `crs` names no known coordinate system") from None


def wkt_columns(table: Table) -> list[int]:
    """The columns that hold well-known text, such as ``POINT (2.35 48.86)``."""
    texts = [index for index, column in enumerate(table.columns) if is_text(column)]
    found = [index for index in texts if any(map(WKT.match, table.sample[:, index].tolist()))]
    # If one that is named so holds something else, no other columns may stand in for it.
    return found or [i for i in texts if table.name(i).lower() in WKT_NAMES - {"geometry"}]


def with_wkt(table: Table, index: int) -> Table:
    """The table with the geometries of one column. An empty cell has none."""
    import shapely

    cells, codes = table.columns[index], set()
    present = np.flatnonzero(~find_gaps(cells))
    texts = np.full(len(cells), None, object)
    for row, cell in zip(present.tolist(), cells[present].tolist(), strict=True):
        if (start := WKT.match(cell)) and cell.upper().count("COLLECTION") <= _MAX_NESTING:
            texts[row] = cell[start.end() :]
            codes.add(start[1])
            if len(codes) > 1:
                raise table.error("has another SRID than the cells above it", row, index)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
    for row in present[shapely.is_missing(shapes[present])][:1]:
        cause = "is not well-known text, or has a ring that does not end where it starts"
        raise table.error(f"{shorten(cells[row])} {cause}", row, index)
    code = next(iter(codes), None)
    try:
        system = known_system(f"EPSG:{code}") if code and int(code) else None
    except InputError:
        raise table.error(f"SRID={code} is no known system", present[0], index) from None
    return replace(table, shapes=shapes, crs=system, shape_column=index)


def from_geojson(kind: Any, coordinates: Any) -> Any:
    """One geometry. A ring that is left open is closed."""
    import shapely
    from shapely.geometry import shape

    if kind is None:
        return None
    try:
        if kind == "GeometryCollection":
            return shapely.GeometryCollection([from_geojson(*part[:2]) for part in coordinates])
        if re.search(r"[^][\d\s,.eE+-]", json.dumps(coordinates)):
            raise ValueError
        return shape({"type": kind, "coordinates": coordinates})
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, OverflowError):
        raise InputError(f"its coordinates do not make a {shorten(kind)}") from None


def with_points(table: Table) -> Table:
    """A row for each point of each geometry. A row without a geometry has gaps."""
    import shapely

    assert table.shapes is not None
    shapes = np.where(shapely.is_empty(table.shapes), np.array(None), table.shapes)
    kinds = shapely.get_type_id(shapes)
    allowed = [shapely.GeometryType[name] for name in ("MISSING", "POINT", "MULTIPOINT")]
    for row in np.flatnonzero(~np.isin(kinds, allowed))[:1]:
        cause = f"is a {shapes[row].geom_type}; only Point and MultiPoint are read"
        raise table.error(f"{cause} (see `where`, `skip_rows`)", row, table.shape_column)
    if shapely.has_z(shapes).any():
        heights = shapely.get_coordinates(shapes, include_z=True)[:, 2]
        table.notes += ["heights are not used"] * bool(np.nan_to_num(heights).any())
    counts = shapely.get_num_coordinates(shapes)
    owners = np.repeat(np.arange(len(shapes)), np.maximum(counts, 1))
    places = np.full((len(owners), 2), np.nan)
    places[counts[owners] > 0] = shapely.get_coordinates(shapes)
    if len(owners) > len(shapes):
        table.notes.append("each point of a MultiPoint has all of its feature's values")
        table = replace(table.take(owners), whole=None, kept=None)
    is_degrees = table.crs is not None and table.crs.is_geographic
    return with_coordinates(replace(table, shapes=None), list(places.T), is_degrees)


def with_coordinates(table: Table, columns: list[Cells], is_degrees: bool) -> Table:
    """Two more columns. They come last, so that the others keep their positions."""
    axes = ["longitude", "latitude"] if is_degrees else ["x", "y"]
    names = [
        f"properties.{name}" if name.lower() in axes else name
        for name in table.names or [""] * table.width
    ]
    return replace(
        table,
        columns=[*table.columns, *columns],
        names=names + axes,
        coordinates=[table.width, table.width + 1],
        bare=False,
    )

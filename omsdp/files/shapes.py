"""The geometries of a file or a GeoDataFrame, for keys that take regions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from omsdp.core.errors import InputError
from omsdp.files.detect.coordinates import (
    USUAL_NAMES,
    coordinate_columns,
    longitude_and_latitude,
    with_signs,
)
from omsdp.files.detect.layout import list_rows
from omsdp.files.formats.features import known_system, with_wkt, wkt_columns
from omsdp.files.problem.fields import MatrixFile
from omsdp.files.problem.tables import Tables, find_columns
from omsdp.files.reader import Expecting
from omsdp.files.table import Table

if TYPE_CHECKING:
    from pyproj import CRS


class ShapesFile(MatrixFile):
    """Polygons: a GIS file, GeoJSON, or a table of WKT or of one ring's vertices."""


@dataclass(frozen=True)
class Shapes:
    geometries: list[Any]
    """Shapely geometries of any type, flat and finite, east first. They may be invalid."""
    crs: "CRS | None"
    """None if the source does not say."""
    places: list[str]
    """The file and the feature of each geometry, for errors."""


def read_shapes(reference: ShapesFile, tables: Tables) -> Shapes:
    """The geometries of the rows that the reference chooses."""
    import shapely

    names = USUAL_NAMES.union(map(str, reference.columns or []))
    table = tables.open(reference, (), Expecting(names, shape="Polygon"))
    if table.shapes is not None and reference.columns:
        raise InputError("does not apply to a file of geometries", ("columns",))
    if table.shapes is None:
        listed = find_columns(table, reference)
        columns = listed or wkt_columns(table)
        if len(listed) > 1 or not columns:
            return _ring(table, listed or coordinate_columns(table, ()), tables)
        if len(columns) > 1:
            raise table.error(
                f"has WKT in columns {table.titles(columns)}; list one under `columns`"
            )
        table = with_wkt(table, columns[0])
    assert table.shapes is not None
    absent = shapely.is_missing(table.shapes) | shapely.is_empty(table.shapes)
    if absent.all() or (absent.any() and reference.missing != "drop"):
        remedy = "" if absent.all() else "; leave it out with `missing: drop`"
        raise table.error(f"has no geometry{remedy}", int(absent.argmax()))
    if absent.any():
        rows = list_rows(table.rows[absent].tolist(), table.row_word)
        table.notes.append(f"left out {rows}, for want of a geometry")
    shapes, table = shapely.force_2d(table.shapes[~absent]), table.take(~absent)
    vertices, owners = shapely.get_coordinates(shapes, return_index=True)
    for row in owners[~np.isfinite(vertices).all(axis=1)][:1]:
        raise table.error("has a coordinate that is not a finite number", row)
    count = f"{len(shapes):,} {table.row_word}{'s' * (len(shapes) > 1)}, {len(vertices):,} vertices"
    tables.readings.append(f"a region from {table.file} ({table.form}): {count}")
    places = list(map(table.places([]).describe, range(len(shapes))))
    return Shapes(list(shapes), table.crs, places)


def _ring(table: Table, axes: list[int], tables: Tables) -> Shapes:
    """One polygon, with a vertex a row."""
    import shapely

    if len(axes) != 2 or len(table.rows) < 3:
        raise table.error("has no geometries, nor a ring: two coordinates in three rows or more")
    if order := longitude_and_latitude([table.name(index) for index in axes]):
        axes = [axes[position] for position in order]
        table = with_signs(table, axes)
    vertices = tables.take(table, axes, ("a region",))
    # A table of several closed rings would pass for one that crosses itself.
    for row in np.flatnonzero((vertices[2:-2] == vertices[0]).all(axis=1))[:1] + 2:
        if len(np.unique(vertices[:row], axis=0)) > 2 and (vertices[row:] != vertices[0]).any():
            raise table.error("the ring closes here, but more rows follow (see `where`)", row)
    system = known_system("OGC:CRS84") if order else None
    return Shapes([shapely.Polygon(vertices)], system, [table.file])

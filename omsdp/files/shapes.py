"""The geometries of a file or a GeoDataFrame, for keys that take regions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from omsdp.files.detect.layout import list_rows
from omsdp.files.formats.features import WKT_NAMES, with_wkt, wkt_columns
from omsdp.files.problem.fields import TableFile
from omsdp.files.problem.tables import Tables
from omsdp.files.reader import Expecting

if TYPE_CHECKING:
    from pyproj import CRS


class ShapesFile(TableFile):
    """Polygons: a GIS file, GeoJSON, or a table with a column of WKT."""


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

    table = tables.open(reference, (), Expecting(WKT_NAMES, shape="Polygon"))
    if table.shapes is None:
        columns = wkt_columns(table)
        if len(columns) != 1:
            what = f"WKT in columns {table.titles(columns)}" if columns else "no geometries"
            raise table.error(f"has {what}; expected a GIS file, GeoJSON or one column of WKT")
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

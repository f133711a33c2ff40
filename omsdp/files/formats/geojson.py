"""GeoJSON features with their properties (RFC 7946), and JSON lists of rows."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from omsdp.core.errors import InputError, shorten
from omsdp.files.detect.numbers import STORED, TEXT
from omsdp.files.formats.features import from_geojson, known_system
from omsdp.files.formats.grid import MAX_CELLS, check_size, collect
from omsdp.files.table import Table, tidy


class _Feature(NamedTuple):
    """Far smaller than the three maps that it replaces while the file is parsed."""

    shape: Any
    coordinates: Any
    properties: Any
    system: Any = None


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|[-0-9][^\]]*\]\s*\Z))', text))


def read_json(text: str, as_shapes: bool = False) -> Table:
    """GeoJSON's columns are the two coordinates, unless ``as_shapes``, and the properties."""
    if text.count(",") > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} values")
    try:
        data = json.loads(text, object_hook=_compact)
    except RecursionError:
        raise InputError("is nested too deeply for a table") from None
    except ValueError as error:
        raise InputError(f"is not valid JSON ({error})") from None
    if isinstance(data, list) and not any(isinstance(item, _Feature) for item in data[:1]):
        return _read_rows(data)
    features = data
    if isinstance(data, dict):
        features = data.get("features", data.get("geometries"))
    features = [features] if isinstance(features, _Feature) else features
    if not isinstance(features, list):
        raise InputError("is JSON, but neither GeoJSON nor a list of rows")
    return (_read_shapes if as_shapes else _read_features)(features, _one_system(features, data))


def _one_system(features: list[Any], data: Any) -> Any:
    """A ``crs`` may stand on the collection, on a feature or on its geometry."""
    outer = data.get("crs") if isinstance(data, dict) else None
    systems = [getattr(feature, "system", None) or outer for feature in features] or [outer]
    for number, system in enumerate(systems, 1):
        if system != systems[0] and not _system(system).equals(
            _system(systems[0]), ignore_axis_order=True
        ):
            raise InputError(f"feature {number}: has another `crs` than the first feature")
    return _system(systems[0])


def _compact(item: dict[str, Any]) -> Any:
    shape = item.get("type")
    if shape == "Feature":
        geometry = item.get("geometry")
        if isinstance(geometry, dict) and geometry.get("type") == "GeometryCollection":
            geometry = _Feature(geometry["type"], geometry.get("geometries"), None)
        if not isinstance(geometry, _Feature):
            return _Feature(None, None, item.get("properties"))
        return _Feature(
            geometry.shape,
            geometry.coordinates,
            item.get("properties"),
            item.get("crs") or geometry.system,
        )
    if isinstance(shape, str) and "coordinates" in item:
        return _Feature(shape, item["coordinates"], None, item.get("crs"))
    return item


def _read_shapes(features: list[Any], system: Any) -> Table:
    shapes = np.full(len(features), None, object)
    for row, feature in enumerate(features):
        try:
            if not isinstance(feature, _Feature):
                raise InputError("is neither a feature nor a geometry")
            shapes[row] = from_geojson(feature.shape, feature.coordinates)
        except InputError as error:
            raise InputError(f"feature {row + 1}: {error.cause}") from None
    if not features:
        raise InputError("has no features")
    maps = [item.properties if isinstance(item.properties, dict) else {} for item in features]
    check_size(len(maps), len(keys := _keys(maps)))
    columns = [np.array([_as_cell(given.get(key)) for given in maps], TEXT) for key in keys]
    rows, names = np.arange(1, len(maps) + 1), list(map(_as_name, keys))
    return Table(columns, rows, names, "GeoJSON", row_word="feature", shapes=shapes, crs=system)


def _read_features(features: list[Any], system: Any) -> Table:
    keys = _keys([item.properties for item in features if isinstance(item, _Feature)])
    check_size(len(features), len(keys) + 2)
    numbers: list[int] = []
    heights = False

    def records() -> Iterator[list[str]]:
        nonlocal heights
        for number, feature in enumerate(features, 1):
            for position in _positions(feature, number):
                given = feature.properties if isinstance(feature.properties, dict) else {}
                heights = heights or len(position) > 2
                numbers.append(number)
                yield [*map(_as_cell, position[:2]), *map(_as_cell, map(given.get, keys))]

    grid = collect(records(), comments=False)
    if not numbers or len(grid.rows) < len(numbers):
        raise InputError("has no points" if not numbers else "has a point without coordinates")
    notes = ["heights are not used"] if heights else []
    axes = ["longitude", "latitude"] if system.is_geographic else ["x", "y"]
    # A property that repeats a coordinate's name must not make that name ambiguous.
    names = [f"properties.{key}" if key.lower() in axes else _as_name(key) for key in keys]
    rows = np.array(numbers, np.int64)
    return Table(
        list(grid.cells.T),
        rows,
        axes + names,
        "GeoJSON",
        notes,
        "feature",
        coordinates=[0, 1],
        crs=system,
    )


def _positions(feature: Any, number: int) -> list[Any]:
    shape = feature.shape if isinstance(feature, _Feature) else None
    if shape not in ("Point", "MultiPoint"):
        what = f"is a {shorten(shape)}" if shape else "has no point as its geometry"
        raise InputError(f"feature {number}: {what}; only Point and MultiPoint are read")
    positions = [feature.coordinates] if shape == "Point" else feature.coordinates
    if not isinstance(positions, list) or not positions:
        positions = [positions]
    for position in positions:
        if not isinstance(position, list) or len(position) < 2:
            raise InputError(f"feature {number}: expected two coordinates")
    return positions


def _system(member: Any) -> Any:
    """That of a ``crs`` member, which GIS programs still write, or else WGS 84."""
    if not isinstance(member, dict | str):
        return known_system("OGC:CRS84")
    about = {"name": member} if isinstance(member, str) else member.get("properties")
    about = about if isinstance(about, dict) else {}
    return known_system(str(about.get("name") or f"EPSG:{about.get('code')}"))


def _read_rows(rows: list[Any]) -> Table:
    keys = _keys(rows)
    check_size(len(rows), len(keys))
    if keys:
        rows = [list(map(row.get, keys)) if isinstance(row, dict) else [] for row in rows]
    records = (list(map(_as_cell, row if isinstance(row, list) else [row])) for row in rows)
    grid = collect(records, comments=False)
    if not rows or len(grid.rows) < len(rows):
        raise InputError("has an empty item" if rows else "is empty")
    return Table(
        list(grid.cells.T), grid.rows, list(map(_as_name, keys)) or None, "JSON", row_word="item"
    )


def _keys(maps: list[Any]) -> list[str]:
    return list({key: None for item in maps if isinstance(item, dict) for key in item})


def _as_name(key: str) -> str:
    return tidy(_as_cell(key))


def _as_cell(value: Any) -> str:
    if type(value) is float or type(value) is int:
        return repr(value) + STORED
    if isinstance(value, str):
        return value.encode(errors="replace").decode().strip()  # JSON allows half a character
    return "" if value is None else str(value).lower() if isinstance(value, bool) else "…"

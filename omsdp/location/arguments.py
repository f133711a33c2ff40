"""The tables among a location problem's keys: its points, and what has a value for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field

from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, Key, at_key, shorten
from omsdp.core.labels import Labels
from omsdp.files.detect.coordinates import (
    USUAL_NAMES,
    coordinate_columns,
    longitude_and_latitude,
    name_column,
    with_signs,
)
from omsdp.files.problem import arguments
from omsdp.files.problem.alignment import Numbers
from omsdp.files.problem.arguments import Initialise, Keys, bare, by_index, listed
from omsdp.files.problem.fields import (
    Column,
    Frame,
    MatrixFile,
    VectorFile,
    is_frame,
    is_table,
    refer,
)
from omsdp.files.problem.tables import Tables, find_columns, labelled
from omsdp.files.reader import Expecting
from omsdp.files.selection import settle_gaps
from omsdp.files.table import Table
from omsdp.location import crs, geography
from omsdp.location.inputs import read_points
from omsdp.location.region.areas import read_areas
from omsdp.location.warnings import coordinate_warnings

_RENUMBERS = "drops rows, which would renumber the distances d1, d2, … in `functions`"


class PointsFile(MatrixFile):
    """A table of points. ``columns`` are the coordinates."""

    weight: Column | None = Field(None, description="the column of weights")
    count: Column | None = Field(None, description="the column of counts")
    name: Column | None = Field(None, description="the column of the points' names")


def read_tables(problem: Any, initialise: Initialise, keys: Keys, tables: Tables) -> None:
    is_unsaid = keys["geographic"] is None
    headings = _read_per_point(keys, tables)
    _read_existing(keys, headings, tables, is_plane=not is_unsaid and not keys["geographic"])
    keys["objective"] = arguments.read_objective(keys["objective"], tables)
    for key in ("functions", "constraints"):
        keys[key] = arguments.read_expressions(keys[key], tables, (key,))
    keys["bounds"] = _bounds(keys["bounds"], headings, tables)
    for key in ("inside", "outside"):
        keys[key] = read_areas(keys[key], key, tables)
    if is_frame(keys["origin"]):
        keys["origin"] = _origin(keys["origin"], tables)
    initialise(problem, **keys)
    problem.headings = headings
    if is_unsaid and not problem.is_geographic:
        axes = [headings.get(name, name) for name in problem.coordinates]
        problem.warnings += coordinate_warnings(problem.points, axes)
    problem.warnings += problem.objective.warnings()


def _read_per_point(keys: Keys, tables: Tables) -> dict[str, str]:
    """Replace the points and their values in ``keys``. Returns their columns' headings."""
    written = keys["points"]
    names = keys["point_names"] = listed(by_index(keys["point_names"], written))
    per_point: dict[Key, Any] = {(key,): keys[key] for key in ("weights", "counts", "max_distance")}
    parameters = keys["parameters"]
    if is_frame(parameters) and hasattr(parameters, "columns"):
        parameters = {str(name): parameters[name] for name in parameters.columns}
    if isinstance(parameters, Mapping):
        per_point |= {("parameters", str(name)): value for name, value in parameters.items()}
        keys["parameters"] = {}
    per_point = {
        key: _referred(bare(by_index(value, written, names)), key)
        for key, value in per_point.items()
        if value is not None or len(key) > 1
    }
    points = bare(written)
    headings: dict[str, str] = {}
    if is_table(points):
        with at_key("points"):
            reference = refer(PointsFile, points)
        rows, headings = _read_table(reference, keys, per_point, tables)
    elif any(map(is_table, per_point.values())):
        with at_key("points"):
            rows = Numbers(read_points(points))
    else:
        rows = None
    if rows is not None:
        names = arguments.of_kept_rows(names, rows, ("point_names",), tables)
        if names is not None and not rows.row_names:
            rows = replace(rows, row_names=list(map(str, names)))
        count = len(rows.values)
        rows, per_point = arguments.lined_up((("points",), rows), per_point, tables)
        if keys["functions"] is not None and len(rows.values) < count:
            raise InputError(f"a table that goes with them {_RENUMBERS}", ("points",))
        points, keys["point_names"] = rows.values, rows.row_names if names is None else names
    keys["points"] = points
    for key, value in per_point.items():
        (keys["parameters"] if len(key) > 1 else keys)[str(key[-1])] = value
    return headings


def _referred(value: Any, key: Key) -> Any:
    with at_key(*key):
        return refer(VectorFile, value) if is_table(value) else value


def _word(value: Any) -> str | None:
    """Text that stands alone, and so may name a column of the points' table."""
    is_alone = isinstance(value, VectorFile) and value.model_fields_set == {"file"}
    return value.file if is_alone and not isinstance(value.file, Frame) else None


def _read_table(
    written: PointsFile,
    keys: Keys,
    per_point: dict[Key, Any],
    tables: Tables,
    place: str = "points",
    usual: Sequence[str] = (),
) -> tuple[Numbers, dict[str, str]]:
    """The named points and the columns' headings. Columns named so set ``geographic``.

    Those of ``per_point`` that name a column of this table are replaced by its values. If it has
    all the ``usual`` headings, they are the coordinates.
    """
    words = [written.weight, written.count, written.name, *(written.columns or usual)]
    words += map(_word, per_point.values())
    names = USUAL_NAMES | {word for word in words if isinstance(word, str)}
    expecting = Expecting(names, degrees=keys["geographic"] is not False, shape="Point")
    table = tables.open(written, (place,), expecting)
    columns = _value_columns(table, written, per_point, tables)
    with at_key(place):
        with at_key("name"):
            label = None if written.name is None else table.find(written.name)
        taken = [*columns.values(), *([] if label is None else [label])]
        axes = find_columns(table, written)
        if not axes and usual and all(map(table.matches, usual)):
            axes = list(map(table.find, usual))
        axes = axes or coordinate_columns(table, taken)
        label = name_column(table, axes + taken) if label is None else label
        table = settle_gaps(table, [*axes, *columns.values()])
    order = longitude_and_latitude([table.name(index) for index in axes])
    if table.crs is not None and sorted(axes) == table.coordinates:
        _take_system(table, keys)
    if keys["geographic"] is None:
        keys["geographic"] = bool(order) or keys["crs"] is not None
    if keys["geographic"] and order and len(axes) == 2:
        axes = [axes[position] for position in order]
    if table.in_memory and not keys["geographic"] and not written.columns and axes != sorted(axes):
        table.notes.append(f"by their names, x1, x2, … are {', '.join(map(table.title, axes))}")
    with at_key(place):
        table = with_signs(table, axes) if keys["geographic"] else table
    points = labelled(tables.take(table, axes, (place,)), table, label)
    rows = points.selection
    if keys["functions"] is not None and rows and len(rows.kept) < len(rows.chosen):
        raise InputError(_RENUMBERS, ("points", "missing"))
    for key, index in columns.items():
        per_point[key] = replace(points, values=tables.take(table, [index], key)[:, 0])
    used = {f"x{axis}": index for axis, index in enumerate(axes, 1)}
    used |= {str(key[0]): index for key, index in columns.items() if len(key) == 1}
    if label is not None:
        tables.readings.append(f"names from {table.file}: column {table.title(label)}")
    return points, {key: table.name(index) for key, index in used.items() if table.name(index)}


@dataclass(frozen=True)
class Sites:
    """A table of facilities, with what it says of its coordinates."""

    rows: Numbers
    system: Any
    is_geographic: bool

    def in_system(self, system: Any, is_geographic: bool) -> Floats:
        """In the points' coordinates. A table that states no system is taken to be in them."""
        values = self.rows.values
        if self.system is None and not self.is_geographic:
            return values
        if system is None and not is_geographic:
            if self.is_geographic:
                cause = "are places on the earth, but the points are not; see `geographic`"
                raise InputError(cause)
            return values
        source, target = (crs.read_crs(item or crs.WGS84) for item in (self.system, system))
        if source.equals(target, ignore_axis_order=True):
            return values
        return crs.from_degrees(geography.read_places(values, source), target)


def read_sites_table(
    written: Any, key: str, tables: Tables, headings: Mapping[str, str], is_plane: bool
) -> Sites:
    """Read as points are, and by the points' own ``headings`` if it has them."""
    with at_key(key):
        reference = refer(PointsFile, written)
        for name in ("weight", "count"):
            if getattr(reference, name) is not None:
                raise InputError("is for demand points; a facility has none", (name,))
    own: Keys = {"geographic": False if is_plane else None, "crs": None, "functions": None}
    usual = [heading for name, heading in headings.items() if name[0] == "x"]
    rows, _ = _read_table(reference, own, {}, tables, key, usual)
    return Sites(rows, own["crs"], bool(own["geographic"]))


def _read_existing(keys: Keys, headings: Mapping[str, str], tables: Tables, is_plane: bool) -> None:
    names = keys["existing_names"] = listed(by_index(keys["existing_names"], keys["existing"]))
    keys["existing"] = bare(keys["existing"])
    if not is_table(keys["existing"]):
        return
    sites = read_sites_table(keys["existing"], "existing", tables, headings, is_plane)
    with at_key("existing"):
        keys["existing"] = sites.in_system(keys["crs"], bool(keys["geographic"]))
    names = arguments.of_kept_rows(names, sites.rows, ("existing_names",), tables)
    keys["existing_names"] = sites.rows.row_names if names is None else names


def _take_system(table: Table, keys: Keys) -> None:
    """Set ``crs`` and ``geographic`` from the system that a file states for its points."""
    stated, is_geojson = table.crs, table.form.startswith("GeoJSON")
    assert stated is not None
    if keys["crs"] is not None:
        with at_key("crs"):
            given = crs.read_crs(keys["crs"])
        is_same = given.equals(stated, ignore_axis_order=True) or crs.label(given) == crs.label(
            stated
        )
        # GeoJSON without a `crs` of its own is said to be in WGS 84, but often is not.
        if not (is_same or (crs.is_wgs84(stated) and (is_geojson or crs.is_wgs84(given)))):
            cause = f"is {shorten(given.name)}, but {table.file} is in {shorten(stated.name)}"
            raise InputError(f"{cause}; leave `crs` out, or correct the file", ("crs",))
    elif not crs.is_wgs84(stated):
        keys["crs"] = stated
        if is_geojson and stated.is_projected and keys["geographic"] is None:
            keys["geographic"] = False
            where = f"the coordinates are in {shorten(stated.name)}"
            table.notes.append(f"{where}, and are used as they stand (see `geographic`)")


def _value_columns(
    table: Table, written: PointsFile, per_point: dict[Key, Any], tables: Tables
) -> dict[Key, int]:
    """The column of the points' table that each key names."""
    columns: dict[Key, int] = {}
    for inner, column in [("weight", written.weight), ("count", written.count)]:
        key: Key = (f"{inner}s",)
        if column is not None:
            if key in per_point:
                raise InputError(f"is given twice: here, and as points.{inner}", key)
            with at_key("points", inner):
                columns[key] = table.find(column)
    for key, value in per_point.items():
        word = _word(value)
        if word is not None and (table.matches(word) or not tables.may_be_file(word)):
            with at_key(*key):
                columns[key] = table.find(word)
    return columns


def _bounds(written: Any, headings: dict[str, str], tables: Tables) -> Any:
    """A frame's labelled rows are matched with x1, x2, …, or with the points' headings."""
    if not is_frame(written):
        return tables.matrix(written, "bounds").values if is_table(written) else written
    ranges = arguments.read_ranges(written, ("bounds",))
    if not isinstance(ranges, dict):
        return ranges
    names = [f"x{axis + 1}" for axis in range(len(ranges))]
    if not any(map(Labels(names).matches, ranges)):
        names = [headings.get(name, name) for name in names]
    with at_key("bounds"):
        pairs = list(ranges.values())
        return [pairs[row] for row in Labels(names, "coordinate").align(list(ranges))]


def _origin(written: Any, tables: Tables) -> Any:
    origin = tables.vector(bare(written), "origin")
    if not origin.row_names:
        return origin.values
    order = longitude_and_latitude(origin.row_names)
    if not order or len(origin.values) != 2:
        raise InputError("expected the labels longitude and latitude", ("origin",))
    return origin.values[order]

"""The keys of ``kind: location``."""

from typing import Annotated, Any, Literal

from pydantic import Field

from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, Key, at_key
from omsdp.core.objective import Objective
from omsdp.core.validation import Number, Text, validate
from omsdp.files.detect.coordinates import (
    USUAL_NAMES,
    coordinate_columns,
    longitude_and_latitude,
    name_column,
)
from omsdp.files.problem.fields import (
    Column,
    Expressions,
    MatrixFile,
    NumberOrVector,
    VectorFile,
    check_rows,
    inline_or_file,
)
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Tables, find_columns
from omsdp.files.reader import Expecting
from omsdp.files.table import Table
from omsdp.location.inputs import read_points
from omsdp.location.problem import LocationProblem
from omsdp.location.region.distance_limits import DistanceLimit, in_the_plane, joined, read_limits


class PointsFile(MatrixFile):
    """A table of points. ``columns`` are the coordinates."""

    weight: Column | None = Field(None, description="the column of weights")
    count: Column | None = Field(None, description="the column of counts")
    name: Column | None = Field(None, description="the column of the points' names")


def _check_list(value: Any) -> None:
    if not isinstance(value, list):
        raise InputError("expected [[low, high], ...], one pair a coordinate")


Points = Annotated[list[list[float]] | str | PointsFile, inline_or_file(PointsFile, check_rows)]
Bounds = Annotated[
    list[list[float | str | None] | None] | str | MatrixFile,
    inline_or_file(MatrixFile, _check_list),
]


class LocationFile(ProblemFile):
    """Where to put one facility, given the demand points.

    Text in place of one value a point names a column of the points' table, or else a file.
    """

    kind: Literal["location"]
    points: Points = Field(description="a row a point: a list, a table file, or {file, columns}")
    weights: NumberOrVector | None = Field(None, description="multiplies each point's cost")
    counts: NumberOrVector | None = Field(None, description="how many clients a point stands for")
    norm: Text = Field("2", description="any rational p ≥ 1, such as 1, 2 or 3/2, or inf")
    objective: Objective = Field(default_factory=lambda: validate(Objective, "sum"))
    cost: Text | None = Field(None, description="a point's cost, from its distance d")
    parameters: dict[str, NumberOrVector] = Field({}, description="one value a point, for the cost")
    functions: Expressions | None = Field(None, description="outcomes in the distances d1 … dn")
    constraints: Expressions | None = Field(None, description="polynomial, in x1 … xd")
    bounds: Bounds | None = Field(None, description="[low, high] for each coordinate")
    distance_limits: list[DistanceLimit] = Field(
        [], fail_fast=True, description="how far from given places"
    )
    geographic: bool | None = Field(None, description="the points are longitude and latitude")
    origin: list[Number] | None = Field(None, description="the map's longitude and latitude")

    def build(self, tables: Tables) -> LocationProblem:
        keys: dict[str, Any] = {"norm": self.norm, "cost": self.cost, **self.common()}
        per_point = self._per_point()
        points: Any = self.points
        geographic = bool(self.geographic)
        headings: dict[str, str] = {}
        if isinstance(points, PointsFile):
            points, geographic, keys["point_names"], headings = self._read_table(
                points, tables, per_point
            )
        for key, value in per_point.items():
            if isinstance(value, VectorFile):
                value = tables.vector(value, key).in_order_of(keys.get("point_names"), key)
            (keys.setdefault("parameters", {}) if len(key) > 1 else keys)[str(key[-1])] = value
        keys["objective"] = tables.objective(self.objective)
        for name, texts in [("functions", self.functions), ("constraints", self.constraints)]:
            keys[name] = None if texts is None else tables.expressions(texts, name)
        keys["bounds"] = self.bounds
        if isinstance(self.bounds, MatrixFile):
            keys["bounds"] = tables.matrix(self.bounds, "bounds").values
        if geographic:
            keys |= {"origin": self.origin, "distance_limits": self.distance_limits}
            problem = LocationProblem.geographic(points, **keys)
        else:
            problem = self._in_the_plane(points, keys)
        problem.headings = headings
        return problem

    def _in_the_plane(self, points: Any, keys: dict[str, Any]) -> LocationProblem:
        if self.origin is not None:
            raise InputError("is only for longitude and latitude; see `geographic`", ("origin",))
        if self.distance_limits:
            with at_key("points"):
                points = read_points(points)
            circles = read_limits(self.distance_limits, points, keys.get("point_names"))
            keys["constraints"] = joined(keys["constraints"], list(map(in_the_plane, circles)))
        return LocationProblem(points, **keys)

    def _per_point(self) -> dict[Key, Any]:
        """The keys that give one value a point, as written."""
        found: dict[Key, Any] = {("weights",): self.weights, ("counts",): self.counts}
        found |= {("parameters", name): value for name, value in self.parameters.items()}
        return {key: value for key, value in found.items() if value is not None}

    def _read_table(
        self, written: PointsFile, tables: Tables, per_point: dict[Key, Any]
    ) -> tuple[Floats, bool, list[str] | None, dict[str, str]]:
        """The coordinates, whether they are degrees, the names, and the columns' headings.

        Those of ``per_point`` that name a column of this table are replaced by its values.
        """
        words = [written.weight, written.count, written.name, *(written.columns or [])]
        words += [value.file for value in per_point.values() if isinstance(value, VectorFile)]
        names = USUAL_NAMES | {word for word in words if isinstance(word, str)}
        table = tables.open(
            written, ("points",), Expecting(names, degrees=self.geographic is not False)
        )
        columns = _value_columns(table, written, per_point, tables)
        with at_key("points"):
            with at_key("name"):
                label = None if written.name is None else table.find(written.name)
            taken = [*columns.values(), *([] if label is None else [label])]
            axes = find_columns(table, written) or coordinate_columns(table, taken)
        order = longitude_and_latitude([table.name(index) for index in axes])
        geographic = bool(order) if self.geographic is None else self.geographic
        if geographic and order and len(axes) == 2:
            axes = [axes[position] for position in order]
        points = tables.take(table, axes, ("points",))
        for key, index in columns.items():
            per_point[key] = tables.take(table, [index], key)[:, 0]
        used = {f"x{axis}": index for axis, index in enumerate(axes, 1)}
        used |= {str(key[0]): index for key, index in columns.items() if len(key) == 1}
        headings = {key: table.name(index) for key, index in used.items() if table.name(index)}
        label = name_column(table, axes + taken) if label is None else label
        if label is None:
            return points, geographic, None, headings
        tables.readings.append(f"names from {table.file}: column {table.title(label)}")
        return points, geographic, table.labels(label), headings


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
        is_word = isinstance(value, VectorFile) and value.model_fields_set == {"file"}
        if is_word and (table.matches(value.file) or not tables.may_be_file(value.file)):
            with at_key(*key):
                columns[key] = table.find(value.file)
    return columns

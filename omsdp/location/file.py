"""The keys of ``kind: location``."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from omsdp.core.errors import InputError
from omsdp.core.objective import Objective
from omsdp.core.validation import Number, Text, validate
from omsdp.files.problem.arguments import from_file
from omsdp.files.problem.fields import (
    Expressions,
    MatrixFile,
    NamedNumbers,
    NumberOrVector,
    check_rows,
    inline_or_file,
)
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Tables
from omsdp.location.arguments import PointsFile
from omsdp.location.geography import Distance
from omsdp.location.inputs import read_coverage
from omsdp.location.problem import LocationProblem
from omsdp.location.region.areas import Areas
from omsdp.location.region.distance_limits import DistanceLimit
from omsdp.location.several.siting import MAX_FACILITIES, read_facilities


def _check_list(value: Any) -> None:
    if not isinstance(value, list):
        raise InputError("expected [[low, high], ...], one pair a coordinate")


Points = Annotated[list[list[float]] | str | PointsFile, inline_or_file(PointsFile, check_rows)]
Bounds = Annotated[
    list[list[float | str | None] | None] | str | MatrixFile,
    inline_or_file(MatrixFile, _check_list),
]
Facilities = Annotated[
    int | str,
    PlainValidator(
        read_facilities,
        json_schema_input_type=Annotated[int, Field(ge=1, le=MAX_FACILITIES)]
        | Literal["auto", "fewest"],
    ),
]
Distances = Annotated[
    list[float],
    PlainValidator(
        lambda written: read_coverage(written).tolist(), json_schema_input_type=float | list[float]
    ),
]


class LocationFile(ProblemFile):
    """Where to put one facility or several, given the demand points.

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
    constants: NamedNumbers = Field({})
    bounds: Bounds | None = Field(None, description="[low, high] for each coordinate")
    distance_limits: list[DistanceLimit] = Field(
        [], fail_fast=True, description="how far from given places"
    )
    inside: Areas | None = Field(None, description="polygons that the facility must keep to")
    outside: Areas | None = Field(None, description="polygons that the facility must keep out of")
    facilities: Facilities | None = Field(None, description="how many new ones, auto or fewest")
    facility_cost: Number | None = Field(None, description="of each new facility, for auto")
    existing: Points | None = Field(None, description="sites that are open, in any form of points")
    max_distance: NumberOrVector | None = Field(None, description="from a point to its facility")
    coverage: Distances | None = Field(None, description="report the demand within these distances")
    geographic: bool | None = Field(None, description="the points are longitude and latitude")
    crs: Text | None = Field(None, description="the coordinates' system, such as EPSG:3857")
    distance: Distance | None = Field(None, description="km over the ellipsoid, or on the map")
    origin: list[Number] | None = Field(None, description="the map's longitude and latitude")

    def build(self, tables: Tables) -> LocationProblem:
        return from_file(LocationProblem, self, tables)

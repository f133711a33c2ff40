"""The CSV and GeoJSON files that users take onward from a result."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.problem import Problem
from omsdp.core.result import Result, plain
from omsdp.linear.problem import LinearProblem
from omsdp.location.geography import GeographicProblem
from omsdp.location.problem import LocationProblem
from omsdp.report.points import reported_points
from omsdp.report.ranking import Ranking, rank
from omsdp.report.text import csv_text

MAX_COORDINATE_COLUMNS = 3
MAX_FEATURES = 100_000
_PIECE = 10_000

Columns = dict[str, Any]
"""Arrays of numbers or sequences of text, by heading."""


def onward_files(problem: Problem, result: Result) -> dict[str, str]:
    """The text of each file, by its suffix. A result without a point has none."""
    if result.x is None:
        return {}
    point = problem.from_user(np.array(result.x))
    if isinstance(problem, LocationProblem):
        return _location_files(problem, result, point)
    if problem.kind == "transport":
        headings = ("from", "to", "amount", "cost")
        routes = {key: [route[key] for route in result.details["routes"]] for key in headings}
        return {".routes.csv": _csv(routes)}
    variables = _csv({"variable": problem.names, "value": point})
    if isinstance(problem, LinearProblem):
        labels = _labels(problem.outcome_names, problem.size)
        outcomes = {"outcome": labels, **_ranked_columns(rank(problem, point), "value")}
        return {".allocation.csv": variables, ".outcomes.csv": _csv(outcomes)}
    return {".point.csv": variables}


def _location_files(problem: LocationProblem, result: Result, point: Floats) -> dict[str, str]:
    is_geographic = isinstance(problem, GeographicProblem)
    ranking = rank(problem, point)
    labels = {"point": _labels(problem.point_names, problem.size)}
    figures: Columns = {"weight": problem.weights}
    if problem.counts is not None:
        figures["count"] = problem.counts
    figures["distance_km" if is_geographic else "distance"] = problem.distances(point)
    files = {}
    if problem.functions:
        functions = {"function": _labels(None, len(problem.functions))}
        files[".outcomes.csv"] = _csv(functions | _ranked_columns(ranking, "value"))
    else:
        figures |= _ranked_columns(ranking, "cost")
    places = problem.degrees if isinstance(problem, GeographicProblem) else problem.points
    is_narrow = problem.dimension <= MAX_COORDINATE_COLUMNS
    coordinates = dict(zip(problem.names, places.T, strict=True)) if is_narrow else {}
    files[".distances.csv"] = _csv(labels | coordinates | figures)
    if is_geographic:
        files[".geojson"] = _geojson(result, places, labels | figures)
    return files


def _labels(names: Sequence[str] | None, count: int) -> Any:
    return np.arange(1, count + 1) if names is None else names


def _ranked_columns(ranking: Ranking, heading: str) -> Columns:
    columns: Columns = {heading: ranking.outcomes, "rank": ranking.ranks}
    return columns if ranking.weights is None else columns | {"lambda": ranking.weights}


def _csv(columns: Columns) -> str:
    return csv_text(list(columns), zip(*map(_cells, columns.values()), strict=True))


def _cells(column: Any) -> Iterator[Any]:
    """Python's own numbers, made a piece at a time, since they take far more room than an array."""
    for start in range(0, len(column), _PIECE):
        piece = column[start : start + _PIECE]
        yield from (piece + 0).tolist() if isinstance(piece, np.ndarray) else piece  # no -0.0


def _geojson(result: Result, degrees: Floats, columns: Columns) -> str:
    """Each optimum, and then the demand points unless they are too many for a map viewer."""
    facts = {key: getattr(result, key) for key in ("name", "status", "objective", "bound", "gap")}
    features = [
        _feature(place, {"role": "facility", **plain(facts)}) for place in reported_points(result)
    ]
    if len(degrees) <= MAX_FEATURES:
        rows = zip(*plain(list(columns.values())), strict=True)
        features += [
            _feature(place, {"role": "demand", **dict(zip(columns, row, strict=True))})
            for place, row in zip(degrees.tolist(), rows, strict=True)
        ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _feature(place: Any, properties: Mapping[str, Any]) -> str:
    longitude, latitude = place
    coordinates = [longitude - 360 if longitude > 180 else longitude, latitude]
    geometry = {"type": "Point", "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})

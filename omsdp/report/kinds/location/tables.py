"""Each point's distance and rank, as CSV and GeoJSON."""

import json
from collections.abc import Mapping
from typing import Any

from omsdp.core.arrays import Floats
from omsdp.core.result import Result, plain
from omsdp.location.problem import LocationProblem
from omsdp.report.kinds import Columns
from omsdp.report.points import reported_points
from omsdp.report.ranking import Ranking, ranked
from omsdp.report.result_files import labels, ranked_columns

MAX_COORDINATE_COLUMNS = 3
MAX_FEATURES = 100_000


def rank(problem: LocationProblem, point: Floats) -> Ranking:
    ordering = None if problem.is_variance else problem.ordering_at(point)
    return ranked(problem, point, ordering, problem.counts)


def tables(problem: LocationProblem, _: Result, point: Floats) -> dict[str, Columns]:
    ranking = rank(problem, point)
    names = {"point": labels(problem.point_names, problem.size)}
    figures: Columns = {"weight": problem.weights}
    if problem.counts is not None:
        figures["count"] = problem.counts
    figures["distance_km" if problem.is_geographic else "distance"] = problem.distances(point)
    outcomes = {}
    if problem.functions:
        functions = {"function": labels(None, len(problem.functions))}
        outcomes["outcomes"] = functions | ranked_columns(ranking, "value")
    else:
        figures |= ranked_columns(ranking, "cost")
    places = problem.degrees if problem.is_geographic else problem.points
    is_narrow = problem.dimension <= MAX_COORDINATE_COLUMNS
    coordinates = dict(zip(problem.names, places.T, strict=True)) if is_narrow else {}
    return outcomes | {"distances": names | coordinates | figures}


def map_files(problem: LocationProblem, result: Result, made: dict[str, Columns]) -> dict[str, str]:
    if not problem.is_geographic:
        return {}
    columns = {key: cells for key, cells in made["distances"].items() if key not in problem.names}
    return {".geojson": _geojson(result, problem.degrees, columns)}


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

"""Each point's distance, rank and facility, and each facility's load, as CSV and GeoJSON."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.result import Result, plain
from omsdp.location.problem import LocationProblem
from omsdp.location.record import in_own_system
from omsdp.location.service import Service
from omsdp.report.kinds import Columns
from omsdp.report.points import reported_points
from omsdp.report.ranking import Ranking, ranked
from omsdp.report.result_files import labels, ranked_columns

MAX_COORDINATE_COLUMNS = 3
MAX_FEATURES = 100_000


def rank(problem: LocationProblem, point: Floats) -> Ranking:
    ordering = None if problem.is_variance else problem.ordering_at(point)
    return ranked(problem, point, ordering, problem.counts)


def tables(problem: LocationProblem, result: Result, point: Floats) -> dict[str, Columns]:
    ranking, service = rank(problem, point), Service.of(problem, point, result.details)
    names = {"point": labels(problem.point_names, problem.size)}
    figures: Columns = {"weight": problem.weights}
    if problem.counts is not None:
        figures["count"] = problem.counts
    if problem.is_several:
        figures["facility"] = service.assignment + 1
    figures[_heading(problem, "distance")] = service.distances
    outcomes = {}
    if problem.functions:
        functions = {"function": labels(None, len(problem.functions))}
        outcomes["outcomes"] = functions | ranked_columns(ranking, "value")
    else:
        figures |= ranked_columns(ranking, "cost")
    places = problem.degrees if problem.is_geographic else problem.points
    is_narrow = problem.dimension <= MAX_COORDINATE_COLUMNS
    coordinates = dict(zip(problem.names, places.T, strict=True)) if is_narrow else {}
    made = outcomes | {"distances": names | coordinates | figures}
    if problem.is_several:
        made["facilities"] = _facilities(service)
    if problem.is_several or problem.coverage is not None:
        radii, shares = np.reshape(service.coverage(), (-1, 2)).T
        made["coverage"] = {_heading(problem, "distance"): radii, "share": shares}
    return made


def _heading(problem: LocationProblem, name: str) -> str:
    return f"{name}_km" if problem.is_geographic and name.endswith("distance") else name


def _facilities(service: Service) -> Columns:
    problem, sites = service.problem, service.sites
    columns: Columns = {"facility": labels(None, len(sites))}
    columns |= zip(problem.names, problem.to_user(sites).T, strict=True)
    if (own := in_own_system(problem, sites)) is not None:
        columns |= zip(("crs_x", "crs_y"), own[1].T, strict=True)
    for name, cells in service.facilities().items():
        has_gaps = isinstance(cells, np.ndarray) and np.isnan(cells).any()
        columns[_heading(problem, name)] = plain(cells) if has_gaps else cells
    return columns


def map_files(problem: LocationProblem, result: Result, made: dict[str, Columns]) -> dict[str, str]:
    """Each facility, and then the demand points unless they are too many for a map viewer."""
    if not problem.is_geographic:
        return {}
    facts = {key: getattr(result, key) for key in ("name", "status", "objective", "bound", "gap")}
    facts = {"role": "facility", **plain(facts)}
    if problem.is_several:
        del facts["name"]  # which is a site's own here
        features = _features(made["facilities"], facts)
    else:
        features = [_feature(place, facts) for place in reported_points(result)]
    if problem.size <= MAX_FEATURES:
        features += _features(made["distances"], {"role": "demand"})
    listed = ",\n".join(features)
    return {".geojson": f'{{"type": "FeatureCollection", "features": [\n{listed}\n]}}\n'}


def _features(columns: Columns, facts: Mapping[str, Any]) -> list[str]:
    rows = zip(*plain(list(columns.values())), strict=True)
    records = (dict(zip(columns, row, strict=True)) for row in rows)
    return [
        _feature((row.pop("longitude"), row.pop("latitude")), {**facts, **row}) for row in records
    ]


def _feature(place: Any, properties: Mapping[str, Any]) -> str:
    longitude, latitude = place
    coordinates = [longitude - 360 if longitude > 180 else longitude, latitude]
    geometry = {"type": "Point", "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})

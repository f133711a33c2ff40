"""The location kind's view."""

from omsdp.location import geography
from omsdp.location.problem import LocationProblem
from omsdp.location.record import as_solved
from omsdp.location.service import service_details
from omsdp.report.kinds import View
from omsdp.report.kinds.location import summary, tables

_ON_THE_MAP = "The exported x1 and x2 are km east and north on that map, not degrees."


def _export_notes(problem: LocationProblem) -> list[str]:
    if not problem.is_geodesic:
        return problem.notes + [_ON_THE_MAP] * problem.is_geographic
    flat = problem.on_map()
    distorted = [warning for warning in flat.warnings if warning not in problem.warnings]
    return [geography.RELAXATION, *flat.notes, *distorted, _ON_THE_MAP]


VIEW = View(
    summary.answer,
    summary.measure,
    lambda problem, result, point: tables.tables(as_solved(problem, result.details), result, point),
    tables.map_files,
    details=service_details,
    other_names=summary.other_names,
    export_notes=_export_notes,
)

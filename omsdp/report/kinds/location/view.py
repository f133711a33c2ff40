"""The location kind's view."""

from omsdp.report.kinds import View
from omsdp.report.kinds.location import summary, tables

_ON_THE_MAP = "The exported x1 and x2 are km east and north on that map, not degrees."

VIEW = View(
    summary.answer,
    summary.measure,
    tables.tables,
    tables.map_files,
    other_names=summary.other_names,
    export_notes=lambda problem: [_ON_THE_MAP] * problem.is_geographic,
)

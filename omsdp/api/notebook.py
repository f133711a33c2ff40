"""What a result shows and draws in Python, by the code that the commands use."""

import sys
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from omsdp.core.errors import InputError, choose
from omsdp.core.problem import Problem
from omsdp.core.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from omsdp.report.kinds import Columns

LIBRARIES = ("pandas", "polars")


@dataclass(frozen=True)
class NotebookDisplay:
    """A `Display` for the results of one problem."""

    problem: Problem

    def rows(self, result: Result) -> list[tuple[str, str]]:
        from omsdp.report.summary import summary

        return list(summary(self.problem, result).rows)

    def figure(self, result: Result) -> "Figure":
        from omsdp.report.plots import draw

        return draw(self.problem, result)

    def frames(self, result: Result, library: str | None) -> dict[str, Any]:
        from omsdp.report.result_files import onward_tables

        chosen = _installed(library)
        tables = onward_tables(self.problem, result)
        return {
            name: frame_of(columns, chosen, _index(columns)) for name, columns in tables.items()
        }


def _installed(library: str | None) -> str:
    """The one that is asked for, or else one that the program has imported, or else any."""
    wanted = LIBRARIES if library is None else (choose(library, LIBRARIES, "library"),)
    for is_there in (sys.modules.get, find_spec):
        for name in filter(is_there, wanted):
            return name
    raise InputError(f"tables need {' or '.join(wanted)}; run: pip install {wanted[0]}")


def _index(columns: "Columns") -> list[str]:
    """The first column labels the rows, and so do both ends of a route."""
    return ["from", "to"] if "to" in columns else list(columns)[:1]


def frame_of(columns: "Columns", library: str | None, index: list[str]) -> Any:
    """In pandas, the columns of ``index`` label the rows."""
    import narwhals

    library = _installed(library)
    own = {
        name: list(column) if isinstance(column, list | tuple) else column.copy()
        for name, column in columns.items()
    }
    frame = narwhals.from_dict(own, backend=import_module(library)).to_native()
    return frame.set_index(index) if library == "pandas" else frame

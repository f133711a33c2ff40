"""A result as a picture. The modules here are the parts that the kinds' plots share."""

import io
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from omsdp.core.errors import InputError
from omsdp.core.problem import Problem
from omsdp.core.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without the date, the same result gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def picture_format(path: Path) -> str:
    """The format that a file's suffix names."""
    name = path.suffix.lower().lstrip(".")
    if name not in _METADATA:
        raise InputError("a picture's name must end in .png, .svg or .pdf", file=str(path))
    return name


def draw(problem: Problem, result: Result) -> "Figure":
    """The figure. It needs no display, and ignores the user's matplotlib settings."""
    from omsdp.report.plots.style import own_style

    with own_style():
        return import_module(f"omsdp.report.kinds.{problem.kind}.plot").draw(problem, result)


def picture(problem: Problem, result: Result, file_format: str) -> bytes:
    """The file of a result's figure."""
    return figure_file(draw(problem, result), file_format)


def figure_file(figure: "Figure", file_format: str) -> bytes:
    from omsdp.report.plots.style import own_style

    content = io.BytesIO()
    with own_style():
        figure.savefig(content, format=file_format, metadata=_METADATA[file_format])
    return content.getvalue()

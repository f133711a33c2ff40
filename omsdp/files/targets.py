"""Refuses an output file that cannot be written, before any work is spent on it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from omsdp.core.errors import InputError, shorten

if TYPE_CHECKING:
    from omsdp.core.problem import Problem


def as_path(given: object) -> Path:
    """A file's name, as a caller in Python gives it."""
    name = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the path of a file, got {shorten(given)}")
    return Path(name)


def check_file_target(path: Path) -> None:
    """Raise InputError unless a file can be made or replaced at ``path``."""
    try:
        fault = _fault(path)
    except OSError as error:
        fault = error.strerror
    if fault:
        raise InputError(f"cannot be written: {fault}", file=str(path))


def refuse_own_input(problem: "Problem", path: Path) -> None:
    inputs = (problem.source.path, *problem.source.data_files) if problem.source else ()
    if path.exists() and any(file.exists() and path.samefile(file) for file in inputs):
        raise InputError("is one of the problem's own files; choose another name", file=str(path))


def _fault(path: Path) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if path.exists() and not path.is_file():
        return "it is not an ordinary file"
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}"
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return "permission denied"
    return None

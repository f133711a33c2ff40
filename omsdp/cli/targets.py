"""Refuses an output file that cannot be written, before any work is spent on it."""

import os
from pathlib import Path

from omsdp.core.errors import InputError


def check_file_target(path: Path) -> None:
    """Raise InputError unless a file can be made or replaced at ``path``."""
    try:
        fault = _fault(path)
    except OSError as error:
        fault = error.strerror
    if fault:
        raise InputError(f"cannot be written: {fault}", file=str(path))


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

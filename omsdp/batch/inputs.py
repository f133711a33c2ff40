"""Finds the problem files among the paths that a user names."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from omsdp.batch.store import is_result
from omsdp.core.errors import InputError
from omsdp.files.certificates import is_certificate

MAX_FILES = 1_000_000
_SUFFIXES = (".yaml", ".yml", ".json")
_JSON_DATA = re.compile(rb'\A\W*?\[|"type"\s*:\s*"FeatureCollection"')


def find_problems(paths: Sequence[Path]) -> list[Path]:
    """The files named and those in the folders named, each once, in order.

    A file that does not exist is kept, so that it fails by itself.
    """
    found: dict[tuple[str, str], Path] = {}
    for path in paths:
        files = _in_folder(path) if os.path.isdir(path) else [path]
        for file in files:
            found.setdefault((os.path.realpath(file.parent), file.name), file)
    return list(found.values())


def _in_folder(folder: Path) -> list[Path]:
    files = []
    for seen, path in enumerate(_walk(folder)):
        if seen == MAX_FILES:
            raise InputError(f"holds more than {MAX_FILES:,} files", file=str(folder))
        if path.suffix.lower() in _SUFFIXES and not _is_something_else(path):
            files.append(path)
    if not files:
        raise InputError("holds no problem file (.yaml, .yml or .json)", file=str(folder))
    return files


def _walk(folder: Path) -> Iterator[Path]:
    """The files in and below a folder, but for hidden ones. Links to folders are not followed."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot be read ({error.strerror})", file=error.filename)

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def _is_something_else(path: Path) -> bool:
    """Whether a JSON file is plainly a saved result, a certificate or a problem's data."""
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    try:
        with path.open("rb") as stream:
            is_data = bool(_JSON_DATA.search(stream.read(1000)))
        return is_data or is_result(path) or is_certificate(path)
    except OSError:
        return False

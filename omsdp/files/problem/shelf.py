"""Keeps a problem's tables from one reading to the next, so that ``--vary`` parses them once."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from omsdp.core.arrays import Floats
from omsdp.files.problem.fields import Frame, TableFile
from omsdp.files.reader import Expecting, read_table
from omsdp.files.table import Table


@dataclass
class _Kept:
    table: Table
    numbers: dict[tuple[int, ...], Floats] = field(default_factory=dict)


class Shelf:
    """A table is read again if its file or its keys have changed."""

    def __init__(self) -> None:
        self._current: dict[Hashable, _Kept] = {}
        self._previous: dict[Hashable, _Kept] = {}

    def next_problem(self) -> None:
        """Let go of what the last problem did not use."""
        self._previous, self._current = self._current, {}

    def table(self, path: Path, reference: TableFile, expecting: Expecting) -> Table:
        if isinstance(reference.file, Frame) or (state := _state(path)) is None:
            return read_table(path, reference, expecting)
        key = (path, state, repr(reference), repr(expecting))
        if key not in self._current:
            kept = self._previous.get(key)
            self._current[key] = kept or _Kept(read_table(path, reference, expecting))
        return self._current[key].table

    def numbers(self, table: Table, indices: Sequence[int], parse: Callable[[], Floats]) -> Floats:
        """The caller's own copy of some columns."""
        for kept in self._current.values():
            if kept.table is table:
                if tuple(indices) not in kept.numbers:
                    kept.numbers[tuple(indices)] = parse()
                return kept.numbers[tuple(indices)].copy()
        return parse()


def _state(path: Path) -> Hashable | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

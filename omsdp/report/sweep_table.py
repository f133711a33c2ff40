"""The results of ``--vary`` as one table, with a row a value."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from rich.text import Text

from omsdp.core.result import Result
from omsdp.files.problem.variation import written
from omsdp.report import numbers
from omsdp.report.batch_table import BatchTable
from omsdp.report.kinds import Columns
from omsdp.report.text import clipped, counted, printable

Axes = Mapping[str, Sequence[Any]]
"""The values of each varied key."""

_MAX_SHOWN = 3
_DIGITS = 6


def in_words(varied: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={clipped(written(value), 60)}" for key, value in varied.items())


def value_labels(values: Sequence[Any]) -> dict[str, str]:
    """By `written` value. Numbers are rounded, unless two of them would then look alike."""
    full = list(map(written, values))
    short = [
        numbers.number(value, _DIGITS) if isinstance(value, float) else text
        for value, text in zip(values, full, strict=True)
    ]
    return dict(zip(full, short if len(set(short)) == len(short) else full, strict=True))


class SweepTable(BatchTable):
    """Times are shown where a solver option is varied, since they are then the question."""

    noun = "solve"

    def __init__(self, axes: Axes) -> None:
        self._labels = {key: value_labels(values) for key, values in axes.items()}
        grid = list(itertools.product(*(labels.values() for labels in self._labels.values())))
        super().__init__(grid, list(axes), any(key.split(".")[0] == "solver" for key in axes))
        self._warnings: dict[str, None] = {}
        self._shared_notes: list[str] | None = None

    def add_result(self, result: Result, reused: bool) -> Text:
        self._warnings |= dict.fromkeys(result.warnings)
        if result.x is not None:
            notes = result.notes if self._shared_notes is None else self._shared_notes
            self._shared_notes = [note for note in notes if note in result.notes]
        varied = result.varied or {}
        cells = [labels[written(varied[key])] for key, labels in self._labels.items()]
        return self.add(cells, result, reused, _in_brief(result))

    def warnings(self) -> list[str]:
        return [f"warning: {printable(text)}" for text in self._warnings]

    def notes(self) -> list[str]:
        """Those that every result with a point has."""
        notes = self._shared_notes or []
        return [f"note: {printable(note)}" for note in notes if note not in self._warnings]


def named_point(result: Result) -> dict[str, float]:
    """The point by its variables' names. Empty if there is none, or if it is flows or sites."""
    if not result.x or isinstance(result.x[0], list):
        return {}
    return dict(zip(result.names, result.x, strict=True))


def _in_brief(result: Result) -> str:
    if result.x is None:
        return ""
    if result.kind == "transport":
        return counted(int(np.count_nonzero(result.x)), "route")
    if not (point := named_point(result)):
        return counted(len(result.x), "new site")
    names, digits = list(point), _DIGITS
    if result.kind == "linear":
        names, digits = sorted(filter(point.get, names), key=lambda name: -abs(point[name])), 3
    parts = [f"{clipped(n, 20)} {numbers.number(point[n], digits)}" for n in names[:_MAX_SHOWN]]
    more = len(names) - len(parts)
    return ", ".join(parts + [f"{more:,} more"] * (more > 0)) or "all 0"


def sweep_columns(axes: Axes, results: Sequence[Result]) -> Columns:
    """For a frame. A variable that is named like another column gets ``x.`` in front."""
    columns: Columns = {}
    for key, values in axes.items():
        cells = [(result.varied or {})[key] for result in results]
        is_numeric = all(type(value) in (int, float) for value in values)
        columns[key] = np.array(cells) if is_numeric else list(map(written, cells))
    columns["status"] = [str(result.status) for result in results]
    for figure in ("objective", "bound", "gap"):
        columns[figure] = np.array([getattr(result, figure) for result in results], float)
    points = list(map(named_point, results))
    for name in dict.fromkeys(itertools.chain(*points)):
        column = np.array([point.get(name) for point in points], float)
        columns[f"x.{name}" if name in columns else name] = column
    return columns

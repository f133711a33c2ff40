"""Finds the published figures that stand beside ours."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from omsdp.bench.family import Case, Family

_SETTINGS = ("order", "method", "backend")
Record = Mapping[str, str]


@dataclass(frozen=True)
class Figures:
    """The published rows for one family, dimension and setting."""

    records: tuple[Record, ...] = ()

    def sizes(self, axes: tuple[str, ...]) -> list[tuple[int, ...]]:
        return sorted({tuple(int(record[axis]) for axis in axes) for record in self.records})

    def find(self, case: Case) -> Record:
        """The published row of a case; empty if the paper has none."""
        return next((record for record in self.records if _agrees(record, case)), {})


def published_figures(family: Family, dim: int | None, options: Mapping[str, Any]) -> Figures:
    if family.published is None:
        return Figures()
    text = (files("omsdp.bench.families") / family.published.file).read_text(encoding="utf-8")
    wanted = {"family": family.name, "dim": dim}
    records = [record for record in csv.DictReader(text.splitlines()) if _agrees(record, wanted)]
    for setting in _SETTINGS:
        listed = [record.get(setting) for record in records]
        ours = str(options.get(setting))
        records = [r for r in records if r.get(setting) == (ours if ours in listed else listed[0])]
    return Figures(tuple(records))


def cite(record: Record) -> str:
    """Where a row stands in its paper: ``Table 1 (order 3)``."""
    settings = ", ".join(f"{key} {record[key]}" for key in _SETTINGS if record.get(key))
    return f"Table {record['table']}" + (f" ({settings})" if settings else "")


def _agrees(record: Record, wanted: Mapping[str, object]) -> bool:
    return all(record[key] == str(value) for key, value in wanted.items() if record.get(key))

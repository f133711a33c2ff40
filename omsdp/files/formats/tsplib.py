"""The nodes of a TSPLIB file (G. Reinelt, TSPLIB 95)."""

import re

import numpy as np

from omsdp.core.errors import InputError
from omsdp.files.formats.delimited import lines_of
from omsdp.files.formats.grid import Grid, check_size, collect
from omsdp.files.table import Table

_SECTION = re.compile(r"^[ \t]*(?:([A-Z_]+)_SECTION|EOF)\b.*\n?", re.MULTILINE | re.IGNORECASE)
_SETTING = re.compile(r"^[ \t]*(\w+)[ \t]*:[ \t]*(\w*)", re.MULTILINE)
_OWN_NORM = {"MAN": "1", "MAX": "inf"}


def is_tsplib(text: str) -> bool:
    sections = r"(?im)^[ \t]*(NODE_COORD|EDGE_WEIGHT|DISPLAY_DATA)_SECTION"
    return bool(re.search(sections, text[:20_000]))


def read_tsplib(text: str, geographic: bool) -> Table:
    """The columns are ``node``, the coordinates, and ``demand`` if the file has that section."""
    marks = list(_SECTION.finditer(text))
    settings = dict(_SETTING.findall(text[: marks[0].start()].upper())) if marks else {}
    ends = [mark.start() for mark in marks[1:]] + [len(text)]
    spans = {
        (mark[1] or "").upper(): (mark.end(), end) for mark, end in zip(marks, ends, strict=False)
    }
    metric = settings.get("EDGE_WEIGHT_TYPE", "")
    section = next((name for name in ("NODE_COORD", "DISPLAY_DATA") if name in spans), None)
    if section is None:
        raise InputError("lists distances but no coordinates (it has no NODE_COORD_SECTION)")
    nodes = _read_section(text, spans[section], (3, 4), settings.get("DIMENSION", ""))
    axes = list(range(1, nodes.cells.shape[1]))
    names = ["node", "x", "y", "z"][: len(axes) + 1]
    table = Table(
        list(nodes.cells.T), nodes.rows, names, f"TSPLIB {metric}".strip(), coordinates=axes
    )
    if section == "DISPLAY_DATA":
        table.notes.append("has coordinates for display only; its own distances are not used")
    elif metric[:3] in _OWN_NORM:
        table.notes.append(f"{metric} stands for `norm: {_OWN_NORM[metric[:3]]}`, if you want it")
    elif metric in ("GEO", "GEOM") and geographic and len(axes) == 2:
        names[1:] = ["latitude", "longitude"]
        if metric == "GEO":
            _minutes_to_degrees(table)
    if "DEMAND" in spans:
        demands = _read_section(text, spans["DEMAND"], (2,), str(len(nodes.rows)))
        if np.any(demands.cells[:, 0] != nodes.cells[:, 0]):
            raise InputError("its DEMAND_SECTION does not list the nodes in their order")
        cells = [*table.columns, demands.cells[:, 1]]
        return Table(
            cells, table.rows, [*names, "demand"], table.form, table.notes, coordinates=axes
        )
    return table


def _read_section(text: str, span: tuple[int, int], widths: tuple[int, ...], count: str) -> Grid:
    start, end = span
    check_size(text.count("\n", start, end), widths[0])
    grid = collect(map(str.split, lines_of(text[start:end])), text.count("\n", 0, start) + 1)
    if not len(grid.rows):
        raise InputError("has a section without nodes")
    wrong = (grid.lengths != grid.lengths[0]) | ~np.isin(grid.lengths, widths)
    if wrong.any():
        row = int(wrong.argmax())
        expected = widths[0] if row == 0 else grid.lengths[0]
        raise InputError(f"row {grid.rows[row]}: has {grid.lengths[row]} values, not {expected}")
    if count and count.lstrip("0") != str(len(grid.rows)):
        raise InputError(f"lists {len(grid.rows):,} nodes, but its DIMENSION is {count[:20]}")
    return grid


def _minutes_to_degrees(table: Table) -> None:
    """GEO writes 38° 24′ as 38.24."""
    minutes, degrees = np.modf(table.numbers([1, 2]))
    table.columns[1:] = (degrees + minutes * 100 / 60).T
    table.notes.append("GEO coordinates are read as latitude and longitude in degrees and minutes")

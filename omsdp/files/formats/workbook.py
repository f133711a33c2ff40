"""Excel and OpenDocument workbooks, read by calamine in a process of its own.

calamine lays a sheet out as a full rectangle, and aborts if that does not fit in memory; one stray
cell in a far corner is enough. Apart, it can be held to limits and its end reported.
"""

import contextlib
import csv
import datetime
import gc
import io
import json
import os
import re
import subprocess
import sys
from typing import Any

from omsdp.core.errors import InputError, shorten, suggest
from omsdp.core.labels import Labels, caseless
from omsdp.files.formats.faults import Fault, find_faults

MAX_SECONDS = 300
MAX_MEMORY_BYTES = 2_500_000_000
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def sheet_as_csv(
    content: bytes, sheet: int | str | None, max_cells: int, stored: str, unsaved: str
) -> tuple[str, str]:
    """A sheet's name, and its cells as CSV in which every number ends with ``stored``.

    An error cell has its error, and a formula without a saved value has ``unsaved``.
    """
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, json.dumps([sheet, max_cells, stored, unsaved])],
            input=content,
            capture_output=True,
            timeout=MAX_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"was not read within the limit of {MAX_SECONDS} seconds") from None
    if child.returncode:
        raise InputError(
            "is damaged, or its sheet is too large for the limit on memory; delete any cells far "
            "from the table, or save it as CSV"
        )
    answer, _, text = child.stdout.decode().partition("\n")
    name, refusal = json.loads(answer)
    if refusal:
        raise InputError(refusal)
    return name, text


def _choose_sheet(book: Any, wanted: int | str | None, max_cells: int) -> Any:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    names = book.sheet_names
    if wanted is not None:
        # Not folded, or position 12 would find a sheet that is named 1.2.
        if found := Labels(names).matches(str(wanted), (str, caseless)):
            return _load(book, names[found[0]], max_cells)
        if isinstance(wanted, int) and 1 <= wanted <= len(names):
            return _load(book, names[wanted - 1], max_cells)
        raise InputError(f"has no sheet {shorten(wanted)}; {suggest(wanted, names)}")
    sheets = (
        _load(book, about.name, max_cells)
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    )
    filled = [sheet for sheet in sheets if sheet.height]
    tables = [sheet for sheet in filled if _has_numbers(sheet)] or filled
    if not tables:
        raise InputError("is empty, or has only formulas without saved values")
    if len(tables) > 1:
        listed = ", ".join(shorten(sheet.name) for sheet in tables[:10])
        raise InputError(f"has tables on several sheets ({listed}); choose one with `sheet`")
    return tables[0]


def _load(book: Any, name: str, max_cells: int) -> Any:
    sheet = book.get_sheet_by_name(name)
    rows, columns = (last + 1 for last in sheet.end or (0, 0))
    if rows * columns > max_cells:
        raise InputError(
            f"sheet {shorten(name)} reaches row {rows:,} and column {columns:,}, which is more "
            f"than the limit of {max_cells:,} cells"
        )
    return sheet


def _has_numbers(sheet: Any) -> bool:
    """More than the one that a sheet of notes may hold."""
    cells = (str(cell) for row in sheet.to_python(nrows=100) for cell in row)
    return sum(bool(re.fullmatch(r"-?[0-9][0-9., ]*(e.*|%)?", cell)) for cell in cells) > 1


def _mark(rows: list[list[Any]], faults: list[Fault], unsaved: str, max_cells: int) -> None:
    """Write the faults into the rows, beyond whose end they may lie."""
    if not faults:
        return
    height = max(len(rows), 1 + max(row for row, _, _ in faults))
    width = max(len(rows[0]) if rows else 0, 1 + max(column for _, column, _ in faults))
    if height * width > max_cells:
        raise InputError(f"has formulas or errors beyond the limit of {max_cells:,} cells")
    rows.extend([] for _ in range(height - len(rows)))
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    for row, column, error in faults:
        rows[row][column] = error or unsaved


def _as_text(cell: Any, stored: str) -> str:
    if type(cell) is float or type(cell) is int:
        return repr(cell).removesuffix(".0") + stored
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell).strip()


def _convert(wanted: int | str | None, max_cells: int, stored: str, unsaved: str) -> None:
    """Workbook on standard input; a line of JSON and then the CSV on standard output."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    gc.disable()  # it would search a million rows for cycles, again and again
    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows, or a lower limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    out = io.TextIOWrapper(sys.stdout.buffer, "utf-8", "replace", newline="")
    sheet, refusal = None, None
    rows: list[list[Any]] = []
    try:
        content = sys.stdin.buffer.read()
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = _choose_sheet(book, wanted, max_cells)
        faults = find_faults(content, sheet.name, book.sheet_names.index(sheet.name))
        rows = sheet.to_python(skip_empty_area=False)
        _mark(rows, faults, unsaved, max_cells)
    except PasswordError:
        refusal = "is protected by a password"
    except CalamineError as error:
        refusal = f"is not a workbook, or is damaged ({shorten(str(error), 100)})"
    except InputError as error:
        refusal = error.cause
    out.write(json.dumps([sheet and sheet.name, refusal]) + "\n")
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows([_as_text(cell, stored) for cell in row] for row in rows)
    out.flush()


if __name__ == "__main__":
    _convert(*json.loads(sys.argv[1]))

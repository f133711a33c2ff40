"""Keeps text from users' files as text, wherever it is shown.

Rich and matplotlib need no escapes: pass them `printable` text as ``rich.text.Text`` and with
``parse_math`` off, never as markup.
"""

import csv
import io
import re
from collections.abc import Iterable

from omsdp.core.display import counted as counted
from omsdp.core.display import printable as printable

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after \\, a bracket or a star would be read as an argument
        "]": "{]}",
        "*": "{*}",
    }
)
_MARKDOWN = str.maketrans({character: "\\" + character for character in "\\`*_[]<>|~&$#!"})


def clipped(value: object, width: int) -> str:
    """`printable` text of at most ``width`` characters. The middle goes, as ends tell most."""
    text = printable(value)
    if len(text) <= width:
        return text
    tail = (width - 1) // 3
    return text[: width - 1 - tail] + "…" + text[len(text) - tail :]


def spreadsheet_cell(value: object) -> object:
    """A CSV cell that no spreadsheet runs: text that looks like a formula gets a leading quote."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    is_formula = text.lstrip().startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A CSV file's text. Beyond ASCII it has a byte-order mark, or Excel would misread it."""
    sheet = io.StringIO()
    writer = csv.writer(sheet, lineterminator="\n")
    writer.writerow(map(spreadsheet_cell, header))
    writer.writerows(map(spreadsheet_cell, row) for row in rows)
    text = sheet.getvalue()
    return text if text.isascii() else "\ufeff" + text


def latex(value: object) -> str:
    """Text for a LaTeX table's cell."""
    return printable(value).translate(_LATEX)


def markdown(value: object) -> str:
    """Text for a Markdown table's cell."""
    return printable(value).translate(_MARKDOWN)

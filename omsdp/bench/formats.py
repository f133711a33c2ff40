"""A table as plain text, Markdown, LaTeX, CSV and JSON Lines, and the files of ``--out``."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from omsdp.bench.layout import Layout, lay_out
from omsdp.bench.plot import plot_times
from omsdp.bench.table import Table
from omsdp.core.result import plain
from omsdp.files.atomic import Content, write_files
from omsdp.report.text import csv_text, latex, markdown, printable

_LATEX_SYMBOLS = str.maketrans(
    {"–": "--", "−": "$-$", "…": r"\ldots{}", "×": r"$\times$", "·": r"$\cdot$"}
    | {"λ": r"$\lambda$", "⌈": r"$\lceil$", "⌉": r"$\rceil$"}
)
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))


def as_text(layout: Layout) -> str:
    lines = [layout.header, *layout.cells]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    header, *body = ("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)
    notes = map(printable, layout.notes)
    return "\n".join([layout.title, "", header, "-" * len(header), *body, "", *notes])


def as_markdown(layout: Layout) -> str:
    header, *body = (
        "| " + " | ".join(map(markdown, line)) + " |" for line in (layout.header, *layout.cells)
    )
    rule = "|" + " ---: |" * len(layout.header)
    notes = map(markdown, layout.notes)
    return "\n".join([f"**{markdown(layout.title)}**", "", header, rule, *body, "", *notes, ""])


def as_latex(layout: Layout) -> str:
    """A ``table`` that needs no package. With graphicx, a wide one shrinks to the line."""
    header, *body = (
        " & ".join(map(_tex, line)) + r" \\" for line in (layout.header, *layout.cells)
    )
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering\footnotesize",
            rf"\caption{{{_tex(layout.title)}. {_tex(' '.join(layout.notes))}}}",
            r"\smallskip",
            r"\setbox0=\hbox{%",
            rf"\begin{{tabular}}{{{'r' * len(layout.header)}}}",
            r"\hline",
            header,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}}",
            r"\ifdefined\resizebox\ifdim\wd0>\linewidth",
            r"\setbox0=\hbox{\resizebox{\linewidth}{!}{\copy0}}\fi\fi",
            r"\usebox0",
            r"\end{table}",
            "",
        ]
    )


def _tex(text: str) -> str:
    escaped = latex(text).translate(_LATEX_SYMBOLS)
    escaped = re.sub(r"ε\\_([a-z]+)", r"$\\epsilon_{\\mathrm{\1}}$", escaped)
    escaped = re.sub(
        f"([A-Za-z])([{''.join(_LATEX_ACCENTS)}])",
        lambda found: rf"\{_LATEX_ACCENTS[found[2]]}{{{found[1]}}}",
        unicodedata.normalize("NFD", escaped),
    )
    return escaped.encode("ascii", "replace").decode()  # pdfLaTeX stops at other symbols


def as_csv(records: Sequence[Mapping[str, Any]]) -> str:
    return csv_text(list(records[0]), [list(record.values()) for record in records])


def as_json_lines(records: Iterable[Mapping[str, Any]]) -> list[str]:
    return [json.dumps(plain(record), allow_nan=False) for record in records]


def write_table(table: Table, folder: Path) -> list[Path]:
    """Write the table in every format, with a plot and each run's record. Returns the files."""
    layout = lay_out(table)
    contents: dict[str, Content] = {
        "csv": as_csv(table.row_records()),
        "md": as_markdown(layout),
        "tex": as_latex(layout),
        "png": plot_times(table),
        "jsonl": (line + "\n" for line in as_json_lines(table.run_records())),
    }
    files = {folder / f"{table.plan.name}.{suffix}": text for suffix, text in contents.items()}
    write_files(files)
    return list(files)

"""A heading over labelled lines: the layout of all that the commands print."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.text import Text

from omsdp.core.result import Status
from omsdp.report.text import printable

Row = tuple[str, str]
"""A label and its text. An empty label continues the row above."""

COLOURS = {
    Status.OPTIMAL: "green",
    Status.FEASIBLE: "yellow",
    Status.INFEASIBLE: "magenta",
    Status.UNBOUNDED: "magenta",
    Status.UNKNOWN: "red",
    Status.ERROR: "red",
}
WARNING = "warning"
_INDENT = 2
_NARROWEST = 30


@dataclass(frozen=True)
class Sheet:
    """A rich renderable. Long lines wrap between words only, so paths and names stay whole."""

    heading: Text
    rows: Sequence[Row]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        yield Text.assemble(self.heading, overflow="ignore", no_wrap=True)
        margin = _INDENT + max((cell_len(label) for label, _ in self.rows), default=0) + 2
        width = max(options.max_width - margin, _NARROWEST)
        for label, text in self.rows:
            lines = textwrap.wrap(
                printable(text), width, break_long_words=False, break_on_hyphens=False
            )
            style = "bold yellow" if label == WARNING else "dim"
            for position, line in enumerate(lines):
                start = padded(" " * _INDENT + ("" if position else printable(label)), margin)
                yield Text.assemble((start, style), line, overflow="ignore", no_wrap=True)


def heading(name: str, verdict: str, colour: str, aside: str = "") -> Text:
    """``towns: optimal``, with the verdict in colour."""
    return Text.assemble(
        (printable(name), "bold"), ": ", (verdict, f"bold {colour}"), aside and f" ({aside})"
    )


def listed(label: str, lines: Sequence[str]) -> list[Row]:
    """Several lines under one label."""
    return [("" if position else label, line) for position, line in enumerate(lines)]


def warning_rows(warnings: Sequence[str]) -> list[Row]:
    return [(WARNING, text) for text in warnings]


def aligned(table: Sequence[Sequence[str]]) -> list[str]:
    """Each row of cells as a line, in columns."""
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(padded, row, widths)).rstrip() for row in table]


def padded(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))

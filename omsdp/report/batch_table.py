"""The table of a batch. Its widths are fixed beforehand, so each row can be shown at once."""

from collections import Counter
from collections.abc import Sequence

from rich.cells import cell_len
from rich.text import Text

from omsdp.core.result import Result, Status, Stop
from omsdp.report import numbers
from omsdp.report.sheet import COLOURS, padded
from omsdp.report.text import counted, printable

_WIDEST_NAME = 40
_FIGURES = {"objective": 13, "bound": 13, "gap": 8, "time": 8}


class BatchTable:
    """Each problem's ``labels`` stand first in its row, under the ``headings``."""

    noun = "problem"

    def __init__(
        self, labels: Sequence[Sequence[str]], headings: Sequence[str], timed: bool = True
    ) -> None:
        self._expected, self._headings = len(labels), headings
        self._label_widths = [
            min(max(cell_len(printable(label)) for label in column), _WIDEST_NAME)
            for column in zip(headings, *labels, strict=True)
        ]
        self._figures = [name for name in _FIGURES if timed or name != "time"]
        self._statuses: Counter[Status] = Counter()
        self._reused = 0

    def add(self, labels: Sequence[str], result: Result, reused: bool, answer: str = "") -> Text:
        """A result's row; the first comes under the header."""
        time = numbers.NONE if result.error else numbers.seconds(result.time["wall"])
        figures = [*numbers.figures(result), time]
        remarks = [] if result.stop in (Stop.GAP_REACHED, Stop.PROVEN) else [result.stop]
        row = self._row(labels, Text(result.status, COLOURS[result.status]), figures)
        row.append(answer and "  " + printable(answer))
        row.append("  " + printable(", ".join(remarks + ["saved"] * reused)), "dim")
        if not self._statuses:
            header = self._row(self._headings, Text("status"), self._figures)
            header.stylize("bold")
            row = header + "\n" + row
        self._statuses[result.status] += 1
        self._reused += reused
        return row

    def _row(self, labels: Sequence[str], status: Text, figures: Sequence[str]) -> Text:
        status.align("left", len(Status.INFEASIBLE))
        cells = (
            " " + ("-" if figure == numbers.NONE else figure).rjust(_FIGURES[name])
            for name, figure in zip(self._figures, figures, strict=False)
        )
        start = "  ".join(map(padded, map(printable, labels), self._label_widths)) + "  "
        return Text.assemble(start, status, *cells, overflow="ignore", no_wrap=True)

    def totals(self, seconds: float) -> Text:
        """The closing line: how many problems ended with each status."""
        counts = [
            f"{self._statuses[status]:,} {status}" for status in Status if self._statuses[status]
        ]
        if unsolved := self._expected - self._statuses.total():
            counts.append(f"{unsolved:,} not solved")
        reused = f"; {self._reused:,} from saved results" if self._reused else ""
        problems = counted(self._expected, self.noun)
        return Text(f"{problems} in {numbers.seconds(seconds)}: {', '.join(counts)}{reused}")

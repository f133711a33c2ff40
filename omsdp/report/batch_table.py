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
    def __init__(self, labels: Sequence[str]) -> None:
        self._expected = len(labels)
        widest = max(cell_len(printable(label)) for label in ["problem", *labels])
        self._name_width = min(widest, _WIDEST_NAME)
        self._statuses: Counter[Status] = Counter()
        self._reused = 0

    def add(self, label: str, result: Result, reused: bool) -> Text:
        """A result's row; the first comes under the header."""
        time = numbers.NONE if result.error else numbers.seconds(result.time["wall"])
        figures = [*numbers.figures(result), time]
        remarks = [] if result.stop in (Stop.GAP_REACHED, Stop.PROVEN) else [result.stop]
        row = self._row(printable(label), Text(result.status, COLOURS[result.status]), figures)
        row.append("  " + printable(", ".join(remarks + ["saved"] * reused)), "dim")
        if not self._statuses:
            header = self._row("problem", Text("status"), list(_FIGURES))
            header.stylize("bold")
            row = header + "\n" + row
        self._statuses[result.status] += 1
        self._reused += reused
        return row

    def _row(self, name: str, status: Text, figures: Sequence[str]) -> Text:
        status.align("left", len(Status.INFEASIBLE))
        cells = (
            " " + ("-" if figure == numbers.NONE else figure).rjust(width)
            for figure, width in zip(figures, _FIGURES.values(), strict=True)
        )
        name = padded(name, self._name_width) + "  "
        return Text.assemble(name, status, *cells, overflow="ignore", no_wrap=True)

    def totals(self, seconds: float) -> Text:
        """The closing line: how many problems ended with each status."""
        counts = [
            f"{self._statuses[status]:,} {status}" for status in Status if self._statuses[status]
        ]
        if unsolved := self._expected - self._statuses.total():
            counts.append(f"{unsolved:,} not solved")
        reused = f"; {self._reused:,} from saved results" if self._reused else ""
        problems = counted(self._expected, "problem")
        return Text(f"{problems} in {numbers.seconds(seconds)}: {', '.join(counts)}{reused}")

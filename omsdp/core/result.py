"""The result of a solve, and its JSON form."""

import dataclasses
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Literal, Protocol

from omsdp.core.display import as_html, as_text
from omsdp.core.errors import InputError, shorten

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
MAX_SHOWN = 6


class Status(StrEnum):
    """What is known about the problem."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNKNOWN = "unknown"
    ERROR = "error"


class Stop(StrEnum):
    """Why the work ended."""

    GAP_REACHED = "gap reached"
    PROVEN = "proven"
    ORDER_DONE = "order done"
    TIME_LIMIT = "time limit"
    MEMORY_LIMIT = "memory limit"
    ITERATION_LIMIT = "iteration limit"
    STALLED = "stalled"
    INTERRUPTED = "interrupted"
    BAD_INPUT = "bad input"
    CRASHED = "crashed"


class Display(Protocol):
    """What takes a result's problem to show. The layers above supply it."""

    def rows(self, result: "Result") -> list[tuple[str, str]]: ...
    def figure(self, result: "Result") -> "Figure": ...
    def frames(self, result: "Result", library: str | None) -> dict[str, Any]: ...


class _Displayed:
    """A slot keeps the display out of the result's fields, its ``vars`` and its pickle."""

    __slots__ = ("_display",)
    _display: Display


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(_Displayed):
    """The fields of ``omsdp solve --json``, as attributes."""

    format: int = FORMAT
    name: str
    kind: str | None = None
    sense: str | None = None
    status: Status
    stop: str
    x: list[Any] | None = None
    names: Any = None
    minimizers: list[list[Any]] = field(default_factory=list)
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    rests_on: str | None = None
    method: str | None = None
    backend: str | None = None
    order: int | None = None
    time: dict[str, Any] = field(default_factory=lambda: {"wall": 0.0, "cpu": 0.0, "phases": {}})
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Those of the notes that doubt whether the problem is the one that was meant."""
    details: dict[str, Any] = field(default_factory=dict)
    varied: dict[str, Any] | None = None
    """Under ``--vary``, each key and its value."""
    certificate: str | None = None
    """The file of the proof, if one was written."""
    file: str | None = None
    error: str | None = None

    def plot(self) -> "Figure":
        """The picture that ``--plot`` draws, as a matplotlib figure."""
        return self._require_display("plot").figure(self)

    def tables(self, library: Literal["pandas", "polars"] | None = None) -> dict[str, Any]:
        """The tables that ``--out`` writes, as frames by name. There are none without a point.

        The default ``library`` is the one that the program has imported, and pandas before Polars.
        """
        return self._require_display("tables").frames(self, library)

    def attach(self, display: Display) -> None:
        """Internal: tie the result to its problem."""
        object.__setattr__(self, "_display", display)

    def _require_display(self, method: str) -> Display:
        if not hasattr(self, "_display"):
            raise InputError(
                f"{method}() needs the problem's data, which a saved or copied result does not "
                "hold; call it on the result that omsdp.solve(problem) returns"
            )
        return self._display

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"warnings": [], "certificate": None} | state)  # early releases lack them

    def _figures(self) -> list[tuple[str, str]]:
        """In full, since a rounded bound may be no bound."""
        values = {"objective": self.objective, "bound": self.bound, "error": self.error}
        return [(name, shorten(value, 200)) for name, value in values.items() if value is not None]

    def __repr__(self) -> str:
        parts = [str(self.status), *map("=".join, self._figures())]
        if self.status not in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
            parts[0] += f" ({self.stop})"
        if self.x is not None:
            parts.append(f"x={_in_brief(self.x)}")
        return as_text(self.warnings, f"<Result {shorten(self.name)}: {', '.join(parts)}>")

    def _repr_html_(self) -> str:
        if hasattr(self, "_display"):
            rows = self._display.rows(self)
        else:
            rows = [("warning", text) for text in self.warnings]
            rows += [] if self.x is None else [("x", _in_brief(self.x))]
            rows += self._figures()
            rows += [("note", note) for note in self.notes if note not in self.warnings]
        return as_html(f"{self.name}: {self.status} ({self.stop})", rows)

    def to_dict(self) -> dict[str, Any]:
        """The JSON object, in plain Python types."""
        return {item.name: plain(getattr(self, item.name)) for item in dataclasses.fields(self)}

    def to_json(self) -> str:
        """The JSON object, on one line."""
        return json.dumps(self.to_dict(), allow_nan=False)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Result":
        """A saved result. Fields that this version does not know are passed over."""
        if record.get("format") != FORMAT:
            raise InputError(f"a result of format {record.get('format')!r}; this reads {FORMAT}")
        known = {item.name for item in dataclasses.fields(cls)} & record.keys()
        try:
            fields: dict[str, Any] = {name: record[name] for name in known}
            fields["status"] = Status(record["status"])
            return cls(**fields)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"not a saved result ({error})") from None


def _in_brief(x: list[Any]) -> str:
    if x and isinstance(x[0], list):
        return f"[{len(x):,} × {len(x[0]):,} numbers]"
    if len(x) > MAX_SHOWN:
        return f"[{len(x):,} numbers]"
    return f"[{', '.join(f'{value:.9g}' for value in x)}]"


def exit_status(result: Result) -> int:
    """The exit status of a command that ends with this result."""
    if result.stop == Stop.INTERRUPTED:
        return 130
    if result.stop == Stop.BAD_INPUT:
        return 2
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return 3
    return 0 if result.x is not None else 1


def plain(value: Any) -> Any:
    """``value`` in JSON's types: arrays become lists, and what is not finite becomes None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding 0.0 turns -0.0 into 0.0
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, StrEnum) else value

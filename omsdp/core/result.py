"""The result of a solve, and its JSON form."""

import dataclasses
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from omsdp.core.errors import InputError

FORMAT = 1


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


@dataclass(frozen=True, kw_only=True)
class Result:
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
    file: str | None = None
    error: str | None = None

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

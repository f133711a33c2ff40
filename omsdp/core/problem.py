"""What every kind of problem offers to the judge."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, get_args

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.display import as_html, as_text
from omsdp.core.errors import InputError, Key, at_key, choose, shorten
from omsdp.core.options import merge_options
from omsdp.core.validation import Sense

LEAST_STEP = 1e-10
"""How closely the methods place a point, as a share of the lengths around it."""
ROUNDING_MARGIN = 20.0
"""A bound's allowances may come to this many times the rounding in the objective's value."""


@dataclass(frozen=True)
class Source:
    """The file that a problem came from."""

    path: Path
    line_of: Callable[[Key], int | None]
    """The line of a key, or of its nearest enclosing key. It must survive pickling."""
    data_files: tuple[Path, ...] = ()
    readings: tuple[str, ...] = ()
    """How each data file was read, in words."""

    def locate(self, error: InputError) -> InputError:
        """Add this file and the key's line to an error that has no file yet."""
        if error.file is None:
            error.file = str(self.path)
            error.line = self.line_of(error.key) if error.key else None
        return error


@dataclass(frozen=True)
class Evaluation:
    """A point, judged on the problem as written."""

    objective: float
    violations: tuple[str, ...] = ()
    """Each constraint or bound that the point breaks by more than rounding, in words."""
    outcomes: Floats | None = field(default=None, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations


class Problem(ABC):
    """A checked problem. Its methods are internal; only the constructors are public."""

    kind: ClassVar[str]
    is_several = False
    """Whether a point is a list of places, which has no fixed length."""
    is_measured = False
    """Whether an allowance that its bounds need was sampled, so that none of them is `checked`."""

    def __init__(
        self, name: str | None, sense: str, solver: Mapping[str, Any] | None = None
    ) -> None:
        self.name = name or self.kind
        with at_key("sense"):
            self.sense = choose(sense, get_args(Sense), "sense")
        with at_key("solver"):
            self.solver = merge_options(solver or {}).given()
        self.source: Source | None = None
        self.notes: list[str] = []
        """What was assumed; copied into every result."""
        self.warnings: list[str] = []
        """Notes of what is valid but probably not meant. They are shown above the answer."""

    def __repr__(self) -> str:
        line = f"<{type(self).__name__} {shorten(self.name)}: {self.outline()}>"
        return as_text(self.warnings, line)

    def _repr_html_(self) -> str:
        rows = [("warning", text) for text in self.warnings] + [(self.kind, self.outline())]
        return as_html(self.name, rows + [("note", note) for note in self.notes])

    def outline(self) -> str:
        """The size and the objective, in a few words."""
        return self.sense

    @property
    def sign(self) -> int:
        """Methods minimise ``sign · objective``."""
        return 1 if self.sense == "minimize" else -1

    @property
    @abstractmethod
    def names(self) -> Any:
        """The result's ``names``: plain lists and maps of text."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """A typical size of the objective, in its units. The gap's floor is a share of it."""

    def resolution(self, point: Floats) -> float:
        """The least change in the objective near a point that a method can be asked to prove.

        It is what a `LEAST_STEP` does, plus `ROUNDING_MARGIN` times the rounding in its terms.
        A kind need not say if its scale is already the size of the terms at any optimum.
        """
        return math.inf

    @abstractmethod
    def evaluate(self, point: Floats) -> Evaluation:
        """The objective and feasibility of a point, by code that no formulation shares."""

    def same_point(self, first: Floats, second: Floats) -> bool:
        """Whether two optimal points are too close to report both."""
        return bool(np.max(np.abs(first - second)) <= 1e-6 * np.max(np.abs(first)))

    def to_user(self, point: Floats) -> Floats:
        """A point in the user's coordinates, where the methods work in others."""
        return point

    def from_user(self, point: Floats) -> Floats:
        """The inverse of `to_user`. Raises InputError for a point of the wrong shape."""
        if point.size != len(self.names):
            raise InputError(f"expected {len(self.names)} coordinates, got {point.size}")
        return point

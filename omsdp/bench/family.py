"""What a family of benchmark instances says about itself.

A family is one file in ``families/`` that defines ``FAMILIES``, a tuple of `Family`.
"""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from omsdp.core.errors import choose
from omsdp.core.problem import Problem
from omsdp.core.result import Result

Case = Mapping[str, int]
"""One row of a table: a number for each axis, then ``dim`` and any variant, such as ``k``."""


@dataclass(frozen=True)
class Column:
    """A column of a table. Its cell is the mean over the runs, if none of them failed."""

    key: str
    """The name in CSV and JSON."""
    title: str
    style: str = ".3g"
    """A format for its numbers."""
    value: Callable[[Result], float | None] | None = None
    """The figure of one run. A published column has neither this nor `versus`."""
    versus: Callable[[Result, Result], float | None] | None = None
    """In place of `value`: a figure of one run and of the proven optimum, in that order."""


@dataclass(frozen=True)
class Published:
    """A paper's figures, in a CSV file in ``families/``.

    The file has a column for each axis and each of `columns`, and ``table`` for the table's
    number. Columns named ``family``, ``dim`` or after a variant must match a row's. Those named
    ``order``, ``method`` and ``backend`` choose among the rest; if ours is not listed, the first
    one stands in.
    """

    file: str
    source: str
    """Who published the figures, and the hardware and software that they used."""
    columns: tuple[Column, ...]


@dataclass(frozen=True, kw_only=True)
class Family:
    """Seeded instances of growing size, and the table that is made of them."""

    name: str
    title: str
    generate: Callable[..., Problem]
    """Called in a worker as ``generate(seed=seed, **case)``, so it must pickle."""
    axes: tuple[str, ...] = ("n",)
    """What the numbers of a size are called: ``5x80`` has two."""
    sizes: str
    """The default ``--sizes``. With `runs` of each, they take about a minute at most."""
    runs: int = 3
    smallest: int = 1
    largest: int = 10_000_000
    """Limits on each number of a size, and on their product."""
    dims: tuple[int, ...] = ()
    """The values that ``--dim`` may take, the default first; none if it does not apply."""
    variants: Callable[[Case], Mapping[str, Case]] = lambda case: {"": {}}
    """The rows for one size: further keywords for `generate`, by the name of their plotted line."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Solver options, which flags and presets override."""
    reference: Mapping[str, Any] | None = None
    """Options for a second solve of each instance, which proves its optimum."""
    columns: tuple[Column, ...]
    published: Published | None = None
    grid: bool = False
    """Show two axes as a grid, a cell holding our CPU time and the published figures."""


def all_families() -> dict[str, Family]:
    """Every family, by name."""
    package = import_module("omsdp.bench.families")
    names = [f"{package.__name__}.{found.name}" for found in pkgutil.iter_modules(package.__path__)]
    listed = [getattr(import_module(name), "FAMILIES", ()) for name in names]
    return {family.name: family for families in listed for family in families}


def find_family(name: object) -> Family:
    families = all_families()
    return families[choose(name, families, "family")]

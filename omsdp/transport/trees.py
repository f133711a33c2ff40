"""The trees that the searches keep when a certificate is wanted."""

from typing import TYPE_CHECKING, Any, NamedTuple

from omsdp.core.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from omsdp.transport.linearized.secants import Prices

MAX_NUMBERS = 4_000_000
"""A tree with more would not fit in a certificate, and is not kept."""


class Round(NamedTuple):
    """The multipliers of some levels: at a leaf, or where all but the ``kept`` ones are dropped."""

    arcs: Ints
    flows: Ints
    costs: Floats
    multipliers: Floats
    kept: Bools | None = None


class Fork(NamedTuple):
    """What was done where an arc's flow is at most ``at``, and where it is above."""

    arc: int
    at: float
    lower: list[Any]
    upper: list[Any]


class Tree(NamedTuple):
    """A search that has ended, and the bound that it proves."""

    bound: float
    prices: "Prices"
    events: list[Any]
    """`Round`s and then perhaps a `Fork`; or pieces of the spatial search's log; or none."""
    numbers: int = 0
    """About how many a certificate needs for it."""

"""The pairing that pandas leaves in doubt: the labels 0, 1, 2, … beside the same ones shuffled.

A Series with default labels may be a column from before its frame was sorted, or new values in
the frame's present order. Nothing in it tells which.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from omsdp.core.errors import Key, format_key
from omsdp.files.problem.fields import is_frame

_ROWS_OF = {
    "points": ("weights", "counts", "parameters", "point_names"),
    "outcomes": ("offsets", "outcome_names"),
    "matrix": ("rhs", "sense"),
    "cost": ("supply", "cost"),
}
"""The keys whose rows go with those of a frame. A cost's columns go with the demand."""


class _Numbered(NamedTuple):
    key: Key
    size: int
    is_in_order: bool


def numbering_warnings(keys: Mapping[str, Any], place: Key = ()) -> list[str]:
    pairs = [(lead, "index", other) for lead, others in _ROWS_OF.items() for other in others]
    warnings = [
        f"{format_key(plain.key)} has the labels 0, 1, 2, …, and {format_key(other.key)} has them "
        "in another order. They are matched by these labels; to pair them by position, pass "
        "`.to_numpy()`."
        for lead, axis, name in [*pairs, ("cost", "columns", "demand")]
        for pair in product(
            _numbered(keys.get(lead), (*place, lead), axis),
            _numbered(keys.get(name), (*place, name), "index"),
        )
        for plain, other in (pair, pair[::-1])
        if plain.size == other.size and plain.is_in_order and not other.is_in_order
    ]
    blocks = keys.get("constraints")
    for index, block in enumerate(blocks if isinstance(blocks, list | tuple) else [blocks]):
        if isinstance(block, Mapping):
            warnings += numbering_warnings(block, ("constraints", index))
    return list(dict.fromkeys(warnings))


def _numbered(value: Any, key: Key, axis: str) -> Iterator[_Numbered]:
    """The pandas values under a key whose labels on an axis are 0 … n − 1, in any order."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _numbered(inner, key if name == "data" else (*key, str(name)), axis)
    elif is_frame(value) and hasattr(value, "iloc") and hasattr(value, axis):
        labels = np.asarray(getattr(value, axis))
        counted = np.arange(len(labels))
        if labels.dtype.kind in "iu" and np.array_equal(np.sort(labels), counted):
            yield _Numbered(key, len(labels), np.array_equal(labels, counted))

"""The one path from a problem's keys to its arrays, for files and for constructors alike."""

import os
from collections.abc import Mapping
from typing import Any, TypeVar

from omsdp.core.errors import Key, at_key
from omsdp.core.validation import validate
from omsdp.files.problem.fields import TableFile

TableT = TypeVar("TableT", bound=TableFile)


def table_in(value: Any, model: type[TableT], key: Key) -> TableT | None:
    """The table that a key's value stands for. None for numbers without labels."""
    if isinstance(value, model):
        return value
    if isinstance(value, str | os.PathLike):
        value = {"file": os.fspath(value)}
    if not isinstance(value, Mapping):
        return None
    with at_key(*key):
        return validate(model, dict(value))

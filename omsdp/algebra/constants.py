"""The key ``constants``: named numbers, which the parser puts in place of their names."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from omsdp.algebra.expression import Number, number
from omsdp.core.arrays import as_floats
from omsdp.core.errors import InputError, at_key, shorten

Constants = Mapping[str, Number]


def read_constants(written: Any, is_taken: Callable[[str], bool]) -> dict[str, Number]:
    """Each is the decimal that was typed, just as if it stood in the expression."""
    constants = {}
    for name, value in named_values(written, is_taken).items():
        with at_key("constants", name):
            if not is_number(value):
                raise InputError(f"expected a number, got {shorten(value)}")
            constants[name] = number(Fraction(repr(float(as_floats(value, 0)))))
    return constants


def named_values(written: Any, is_taken: Callable[[str], bool]) -> dict[str, Any]:
    """The map with its names checked. ``is_taken`` tells those that mean something else."""
    if written is None:
        return {}
    if not hasattr(written, "items"):
        cause = f"expected a map such as {{cap: 0.3}}, got {shorten(written)}"
        raise InputError(cause, ("constants",))
    for name, _ in written.items():
        with at_key("constants", str(name)[:200]):
            if not isinstance(name, str) or not name.strip() or "`" in name:
                raise InputError(f"{shorten(name)} cannot be a constant's name")
            if is_taken(name):
                raise InputError("this name has another meaning in expressions; choose another")
    return dict(written.items())


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | np.bool_)

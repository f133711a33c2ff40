"""The values that ``--vary`` gives to keys, and a problem's keys with such values put in."""

import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from pydantic import BaseModel

from omsdp.core.errors import InputError, Key, at_key, shorten, suggest
from omsdp.core.result import plain
from omsdp.files.problem.document import MAX_NESTING, parse_document
from omsdp.files.problem.fields import is_frame

MAX_SOLVES = 10_000

Varied = Mapping[str, Any]
"""One value for each varied key. A key is dotted where it is nested."""

_WHOLE = r"\s*([-+]?\d{1,18})\s*"
_DECIMAL = r"\s*([-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,2})?)\s*"
_MEANT_AS_RANGE = re.compile(r"[-+]?\.?\d[-+.\deE]*\s*(\.\.|:)|(\.\.|:)\s*[-+]?\.?\d")
_FORMS = "a list such as 0.1,0.2, whole numbers such as 1..8, or FIRST:LAST:COUNT such as 0:1:11"
_TOO_MANY = f"more than the limit of {MAX_SOLVES:,}"


def read_assignments(texts: Iterable[str]) -> list[tuple[str, str]]:
    """The two sides of each ``KEY=VALUES``."""
    pairs = []
    for text in texts:
        key, sign, values = text.partition("=")
        if not sign:
            raise InputError(f"expected KEY=VALUES, such as facilities=1..8, got {shorten(text)}")
        pairs.append((key.strip(), values))
    return pairs


def read_axes(pairs: Iterable[tuple[Any, Any]]) -> dict[str, list[Any]]:
    """Each key's values, from text as on the command line or from a collection."""
    axes: dict[str, list[Any]] = {}
    for key, given in pairs:
        if not isinstance(key, str) or "" in key.split(".") or key.count(".") >= MAX_NESTING:
            raise InputError(f"expected a key such as objective.alpha, got {shorten(key)}")
        with at_key(key):
            if key in ("kind", "version"):
                raise InputError("cannot be varied")
            if _spelt(key) in map(_spelt, axes):
                raise InputError("is varied twice; list all its values at once")
            axes[key] = _checked(_parse(given) if isinstance(given, str) else given)
    if not axes:
        raise InputError("expected at least one key to vary")
    if (count := math.prod(map(len, axes.values()))) > MAX_SOLVES:
        raise InputError(f"the grid has {count:,} combinations, {_TOO_MANY}")
    return axes


def written(value: Any) -> str:
    """A value in full, as it would be typed. No two values of a key are written alike."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def combinations(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """The grid, in which the last key changes fastest."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _checked(given: Any) -> list[Any]:
    if isinstance(given, Mapping) or not isinstance(given, Iterable):
        raise InputError(f"expected a list of values, got {shorten(given)}")
    values: dict[str, Any] = {}
    for item in given:
        if len(values) == MAX_SOLVES:
            raise InputError(f"has {_TOO_MANY} values")
        try:
            text = json.dumps(item, allow_nan=False, default=_as_in_a_file)
        except (TypeError, ValueError):
            cause = f"expected finite numbers, text, lists or maps, got {shorten(item)}"
            raise InputError(cause) from None
        value = plain(json.loads(text))
        if written(value) in values:
            raise InputError(f"has the value {shorten(value)} twice")
        values[written(value)] = value
    if not values:
        raise InputError("has no values")
    return list(values.values())


def _as_in_a_file(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)


def _parse(text: str) -> Iterator[Any]:
    for item in map(str.strip, _items(text)):
        if not item:
            raise InputError(f"a value is missing; expected {_FORMS}")
        if ends := re.fullmatch(rf"{_WHOLE}\.\.{_WHOLE}", item):
            first, last = map(int, ends.groups())
            step = 1 if first <= last else -1
            yield from range(first, last + step, step)
        elif (steps := re.fullmatch(f"{_DECIMAL}:{_DECIMAL}:{_WHOLE}", item)) is not None:
            yield from _even_steps(Fraction(steps[1]), Fraction(steps[2]), int(steps[3]))
        elif _MEANT_AS_RANGE.match(item):
            raise InputError(f"{shorten(item)} is no range; expected {_FORMS}")
        else:
            try:
                yield parse_document(item)
            except InputError as error:
                raise InputError(f"{shorten(item)}: {error.cause}") from None


def _items(text: str) -> Iterator[str]:
    """The parts between those commas that are outside brackets and quotes."""
    depth = start = 0
    for mark in re.finditer(r"""(?<!\w)(?:"[^"]*"|'[^']*')|[][(){},]""", text):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] == "," and not depth:
            yield text[start : mark.start()]
            start = mark.end()
    yield text[start:]


def _even_steps(first: Fraction, last: Fraction, count: int) -> list[int | float]:
    """In exact arithmetic, so that the third of 0.1:0.5:5 is 0.3 and not 0.30000000000000004."""
    if count < 2:
        raise InputError("in FIRST:LAST:COUNT, the count of values must be 2 or more")
    if count > MAX_SOLVES:
        raise InputError(f"has {_TOO_MANY} values")
    step = (last - first) / (count - 1)
    values = [first + index * step for index in range(count)]
    return [int(x) if x.denominator == 1 and abs(x) < 2**53 else float(x) for x in values]


def with_values(keys: Mapping[str, Any], varied: Varied) -> dict[str, Any]:
    """A problem's keys with the varied ones set, outer ones first. ``keys`` stay as they are."""
    changed = dict(keys)
    for key in sorted(varied, key=lambda key: key.count(".")):
        changed = _set(changed, key.split("."), varied[key], ())
    return changed


def _set(holder: Any, parts: list[str], value: Any, place: Key) -> Any:
    if not parts:
        return value
    if isinstance(holder, list | tuple) or (isinstance(holder, np.ndarray) and holder.ndim > 0):
        if not re.fullmatch("[0-9]{1,9}", parts[0]) or not 1 <= int(parts[0]) <= len(holder):
            cause = f"is a list; expected a position from 1 to {len(holder):,}"
            raise InputError(f"{cause}, got {shorten(parts[0])}", place)
        items, index = list(holder), int(parts[0]) - 1
        items[index] = _set(items[index], parts[1:], value, (*place, index))
        return items
    entries = _as_map(holder, parts[0], place)
    name, rest = _entry(entries, parts)
    # Any name is a valid constant, so a slip would give the same problem for every value.
    if place == ("constants",) and name not in entries:
        hint = suggest(name, entries) if entries else "give it a value under `constants` first"
        raise InputError(f"the problem has no such constant; {hint}", (*place, name))
    return entries | {name: _set(entries.get(name), rest, value, (*place, name))}


def _as_map(holder: Any, wanted: str, place: Key) -> dict[str, Any]:
    """An objective's name and a table's path are short for maps."""
    if holder is None or isinstance(holder, Mapping):
        return dict(holder or {})
    if isinstance(holder, BaseModel):
        return holder.model_dump(by_alias=True, exclude_unset=True)
    if is_frame(holder):
        return {"data": holder}
    if place[-1] == "objective":
        return {"type": holder}
    if isinstance(holder, str | os.PathLike):
        return {"file": holder}
    raise InputError(f"is {shorten(holder)}, which has no key {shorten(wanted)}", place)


def _entry(entries: Mapping[str, Any], parts: list[str]) -> tuple[str, list[str]]:
    """The key that ``parts`` begin with, which may hold dots as BRK.B does, and the other parts."""
    present = {_spelt(str(name)): name for name in entries} | {name: name for name in entries}
    for count in range(len(parts), 0, -1):
        name = ".".join(parts[:count])
        for spelling in (name, _spelt(name)):
            if spelling in present:
                return present[spelling], parts[count:]
    return parts[0], parts[1:]


def _spelt(key: str) -> str:
    """An option may be written like its flag."""
    return key.replace("-", "_")

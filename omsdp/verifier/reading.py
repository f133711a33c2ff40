"""Reads a certificate, which is untrusted: its size, its JSON, and the arguments of its steps."""

import json
import math
import re
import sys
from collections.abc import Callable, Mapping
from functools import cache
from inspect import signature
from pathlib import Path
from typing import Any

from flint import fmpq

from omsdp.core.errors import InputError, ProofError, shorten
from omsdp.verifier.exact import Exact, exact

Json = Any
FORMAT = 1
CLAIMS = ("bound", "infeasible", "unbounded")
KEYS: dict[str, Callable[[Json], bool]] = {
    "certificate": lambda value: value == FORMAT,
    "kind": lambda value: isinstance(value, str),
    "claim": lambda value: value in CLAIMS,
    "bound": lambda value: value is None or _is_double(value),
    "objective": lambda value: value is None or _is_double(value),
    "x": lambda value: isinstance(value, list | None),
    "proof": lambda value: isinstance(value, list),
}
MAX_BYTES = 64_000_000
MAX_PIECES = 8_000_000
"""Counted by `pieces`. Each takes up to about 50 bytes once it is parsed."""
MAX_DIGITS = 4000
FRACTION = re.compile(rf"(-?[0-9]{{1,{MAX_DIGITS}}})/([1-9][0-9]{{0,{MAX_DIGITS}}})")


def pieces(text: bytes) -> int:
    return sum(map(text.count, b',":')) + 3 * sum(map(text.count, b"[{"))


def read_certificate(path: Path) -> dict[str, Json]:
    """Raises InputError if the file is no certificate. Its steps are not looked at yet."""
    try:
        if not path.is_file():
            raise InputError("no such file" if not path.exists() else "is not a file")
        with path.open("rb") as stream:
            return parse_certificate(stream.read(MAX_BYTES + 1))
    except (OSError, MemoryError) as error:
        cause = getattr(error, "strerror", "it does not fit in the free memory")
        raise InputError(f"cannot be read: {cause}", file=str(path)) from None
    except InputError as error:
        raise InputError(error.cause, error.key, str(path), error.line) from None


def parse_certificate(text: bytes) -> dict[str, Json]:
    if len(text) > MAX_BYTES or pieces(text) > MAX_PIECES:
        raise InputError(f"is over the limit of {MAX_BYTES:,} bytes or {MAX_PIECES:,} pieces")
    reader = json.JSONDecoder(object_pairs_hook=_map, parse_float=_finite, parse_constant=_finite)
    try:
        document = reader.decode(text.removeprefix(b"\xef\xbb\xbf").decode("ascii"))
    except json.JSONDecodeError as error:
        raise InputError(f"is damaged: {error.msg}", line=error.lineno) from None
    except UnicodeDecodeError:
        raise InputError("is no certificate: it is not ASCII text") from None
    except (ValueError, RecursionError) as error:
        cause = error if isinstance(error, InputError) else "it is nested too deep, or too long"
        raise InputError(f"is damaged: {cause}") from None
    if not isinstance(document, dict) or type(document.get("certificate")) is not int:
        raise InputError('is no certificate: it has no whole number under the key "certificate"')
    if (version := document["certificate"]) != FORMAT:
        raise InputError(f"has format {shorten(version)}, and this omsdp reads format {FORMAT}")
    for key in sorted(document.keys() ^ KEYS.keys()):
        raise InputError(f"the key {shorten(key)} is {'missing' if key in KEYS else 'unknown'}")
    for key, value in document.items():
        if not KEYS[key](value):
            raise InputError(f"cannot be {shorten(value)}", (key,))
    return document


def _is_double(value: Json) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _map(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("a key is repeated")
    return found


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise InputError(f"{shorten(text)} is not a finite number")
    return value


def require(condition: object, cause: str) -> None:
    if not condition:
        raise ProofError(cause)


def number(value: Json) -> Exact:
    """An integer, a double, or a fraction such as "-1/3"."""
    if type(value) in (int, float):
        return exact(value)
    if match := isinstance(value, str) and FRACTION.fullmatch(value):
        return fmpq(int(match[1]), int(match[2]))
    raise ProofError(f"expected a number, got {shorten(value)}")


def numbers(value: Json, count: int | None = None) -> list[Exact]:
    return [number(item) for item in listed(value, count)]


def index(value: Json, size: int, first: int = 0) -> int:
    if type(value) is not int or not first <= value < size:
        raise ProofError(f"expected an integer from {first} to {size - 1}, got {shorten(value)}")
    return value


def listed(value: Json, count: int | None = None) -> list[Json]:
    if not isinstance(value, list) or count not in (None, len(value)):
        size = "" if count is None else f" of {count:,}"
        raise ProofError(f"expected a list{size}, got {shorten(value)}")
    return value


def apply(table: Mapping[str, Callable[..., Any]], written: Json, *context: Any) -> Any:
    """Follow ``[name, argument, …]`` by the table's function of the context and the arguments."""
    name, *arguments = listed(written) or [None]
    if not isinstance(name, str) or name not in table:
        raise ProofError(f"{shorten(name)} is no rule that applies here")
    if not _takes(table[name], len(context) + len(arguments)):
        raise ProofError(f"{name} does not take {len(arguments)} arguments")
    return table[name](*context, *arguments)


@cache
def _takes(rule: Callable[..., Any], count: int) -> bool:
    try:
        signature(rule).bind(*range(count))
    except TypeError:
        return False
    return True

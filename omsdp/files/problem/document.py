"""YAML 1.2 and JSON text as plain data, within limits, and the line on which a key stands.

The data is built from the parser's events without recursion, so a limit is met before any work
beyond it is done, and no tag ever constructs an object.
"""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from omsdp.core.errors import InputError, Key, shorten

MAX_NESTING = 40
MAX_VALUES = 4_000_000
"""Values in one document. An alias counts as all the values that it stands for."""

_CHARACTERS_A_VALUE = 32
"""Long text counts as several values, so that aliases cannot multiply it without limit."""
_WORDS = {
    **dict.fromkeys(["", "~", "null", "Null", "NULL"], None),
    **dict.fromkeys(["true", "True", "TRUE"], True),
    **dict.fromkeys(["false", "False", "FALSE"], False),
    **dict.fromkeys([".nan", ".NaN", ".NAN"], math.nan),
    **{
        sign + word: float(sign + "inf")
        for sign in ("", "+", "-")
        for word in (".inf", ".Inf", ".INF")
    },
}
_NUMBER = re.compile(
    r"(?P<whole>[-+]?[0-9]{1,300})|(?P<based>0x[0-9a-fA-F]{1,200}|0o[0-7]{1,200})"
    r"|[-+]?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?"
)
_CORE_TAG = "tag:yaml.org,2002:"
_TOO_MANY = f"holds more than the limit of {MAX_VALUES:,} values"
_TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"


def parse_document(text: str) -> Any:
    """The one document in ``text``. Keys are always text."""
    # Each value follows one of these marks, and counting them is far quicker than parsing.
    if sum(map(text.count, [",", "[", "{", ":", "- ", "-\n"])) > MAX_VALUES:
        raise InputError(f"{_TOO_MANY}; put long lists in table files")
    try:
        return _parse_json(text)
    except (ValueError, RecursionError):
        return _parse_yaml(text)  # which reads JSON too, and knows the line of a fault


def find_line(text: str, key: Key) -> int | None:
    """The line of ``key``, or of its nearest enclosing key."""
    wanted = [_plain(part) for part in key]
    place: list[str | int | None] = []  # in a map, None stands for "a key comes next"
    line, matched = None, 0
    try:
        for event in _events(text):
            if isinstance(event, yaml.CollectionEndEvent):
                place.pop()
            elif not isinstance(event, yaml.NodeEvent):
                continue
            elif place and not isinstance(place[-1], str):
                is_key = place[-1] is None
                if is_key:
                    place[-1] = _plain(getattr(event, "value", ""))
                if len(place) > matched and place == wanted[: len(place)]:
                    line, matched = _line(event), len(place)
                if matched == len(wanted):
                    break
                if is_key:
                    continue
            if isinstance(event, yaml.CollectionStartEvent):
                place.append(None if isinstance(event, yaml.MappingStartEvent) else 0)
            elif place:
                place[-1] = place[-1] + 1 if isinstance(place[-1], int) else None
    except InputError:
        pass  # JSON that the YAML parser cannot follow to the end
    return line


def _plain(part: str | int) -> str | int:
    return part.replace("-", "_") if isinstance(part, str) else part


def _parse_json(text: str) -> Any:
    """A short cut for JSON, whose own parser is many times faster."""
    data = json.loads(text, object_pairs_hook=_distinct_keys)
    if re.search(r"\\u[dD]", text):
        json.dumps(data, ensure_ascii=False).encode()  # fails on half a surrogate pair
    level = [data]
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            if isinstance(parent, list | dict)
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if type(child) is list or type(child) is dict
        ]
    if level:
        raise ValueError(_TOO_DEEP)
    return data


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        raise ValueError("a key is repeated")
    return entries


@dataclass(slots=True)
class _Open:
    """A list or a map whose end has not been reached."""

    items: Any
    anchor: str | None = None
    values_before: int = 0
    height: int = 0
    key: str | None = None
    key_lines: dict[str, int] = field(default_factory=dict)


def _parse_yaml(text: str) -> Any:
    stack = [_Open([])]
    anchors: dict[str | None, tuple[Any, int, int]] = {}  # the value, its size and its height
    values = 0
    for event in _events(text):
        top, height = stack[-1], 0
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
            size = 1 + len(event.value) // _CHARACTERS_A_VALUE
            values += size
            if event.anchor:
                anchors[event.anchor] = value, size, 0
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(stack) > MAX_NESTING:
                raise InputError(_TOO_DEEP, line=_line(event))
            _check_tag(event, ("seq", "map"))
            items: Any = {} if isinstance(event, yaml.MappingStartEvent) else []
            stack.append(_Open(items, event.anchor, values))
            values += 1
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            value, height = stack.pop().items, top.height + 1
            anchors[top.anchor] = value, values - top.values_before, height
            top = stack[-1]
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                cause = f"the alias *{event.anchor} has no finished anchor above it"
                raise InputError(cause, line=_line(event))
            value, size, height = anchors[event.anchor]
            values += size
            if len(stack) + height > MAX_NESTING + 1:
                raise InputError(_TOO_DEEP, line=_line(event))
        else:
            continue
        if values > MAX_VALUES:
            raise InputError(f"{_TOO_MANY}, with its aliases written out", line=_line(event))
        if height > top.height:
            top.height = height
        if type(top.items) is list:
            top.items.append(value)
        else:
            _add_to_map(stack, value, event)
    documents = [document for document in stack[0].items if document is not None]
    if len(documents) > 1:
        raise InputError("holds several documents, parted by '---'; give each its own file")
    return documents[0] if documents else None


def _add_to_map(stack: list[_Open], value: Any, event: yaml.Event) -> None:
    top = stack[-1]
    if top.key is not None:
        top.items[top.key], top.key = value, None
        return
    if not isinstance(event, yaml.ScalarEvent):
        raise InputError("a key must be plain text", line=_line(event))
    top.key = event.value
    if top.key in top.key_lines:
        key = tuple(len(outer.items) if outer.key is None else outer.key for outer in stack[1:])
        cause = f"the key is repeated; it is also on line {top.key_lines[top.key]}"
        raise InputError(cause, key, line=_line(event))
    top.key_lines[top.key] = _line(event)


def _scalar(event: yaml.ScalarEvent) -> Any:
    """A value by YAML 1.2's core schema, in which ``1e-6`` is a number and ``no`` is text."""
    text = event.value
    if event.tag:
        _check_tag(event, ("str", "int", "float", "bool", "null"))
        if event.tag in ("!", _CORE_TAG + "str"):
            return text
    elif event.style:
        return text
    number = _NUMBER.fullmatch(text)
    if not number:
        return _WORDS.get(text, text)
    if not number.lastgroup:
        return float(text)
    return int(text, 10 if number.lastgroup == "whole" else 0)


def _check_tag(event: Any, allowed: tuple[str, ...]) -> None:
    if event.tag and event.tag != "!" and event.tag.removeprefix(_CORE_TAG) not in allowed:
        raise InputError(f"the tag {shorten(event.tag)} is not supported", line=_line(event))


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _events(text: str) -> Iterator[yaml.Event]:
    try:
        parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text)
        yield from iter(parser.get_event, None)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise InputError(f"not valid YAML: {error.reason}", line=line) from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if "nesting depth" in str(error.problem):  # libyaml's look-ahead met its own limit first
        return InputError(_TOO_DEEP, line=line)
    cause = f"not valid YAML or JSON: {error.problem}"
    if error.context and error.context_mark:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    written = "".join(text.split("\n", line)[line - 1 : line])
    if re.match(r" *\t", written):
        cause += "; indent with spaces, not tabs"
    elif "escape" in cause or "hexdecimal" in cause:
        cause += "; write a path with '/', or in single quotes"
    return InputError(cause, line=line)

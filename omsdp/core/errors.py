"""Errors that are the user's to fix. Each names the file, the place and the cause."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

Key = tuple[str | int, ...]
"""A place in a problem: map keys and zero-based list positions, outermost first."""


class InputError(ValueError):
    """A problem, a data file or an option cannot be used as given (exit status 2)."""

    def __init__(
        self, cause: str, key: Key = (), file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        where = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else ""]))
        return ": ".join(filter(None, [where, format_key(self.key), self.cause]))


class TooLargeError(InputError):
    """The model that a method would build does not fit in the memory limit."""


class ProofError(ValueError):
    """A certificate does not prove what it says of the problem (exit status 1)."""


def format_key(key: Key) -> str:
    """Write a key as people count: ``("constraints", 0)`` is ``constraints, item 1``."""
    text = ""
    for part in key:
        text += f", item {part + 1}" if isinstance(part, int) else f".{part}"
    return text.lstrip("., ")


@contextmanager
def at_key(*key: str | int) -> Iterator[None]:
    """Put ``key`` in front of the place of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.key = (*key, *error.key)
        raise


def shorten(value: object, width: int = 60) -> str:
    """A user's value, quoted and cut to a length that suits a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest valid name, or else a list."""
    by_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower()[:100], by_case, n=1)
    if nearest:
        return f"did you mean '{by_case[nearest[0]]}'?"
    names = list(by_case.values())
    return "expected one of " + ", ".join(names[:20]) + (", …" if len(names) > 20 else "")


def choose(word: object, choices: Iterable[str], what: str) -> str:
    """The choice that ``word`` names, in any letter case."""
    choices = list(choices)
    for choice in choices:
        if isinstance(word, str) and word.strip().lower() == choice.lower():
            return choice
    raise InputError(f"unknown {what} {shorten(word)}; {suggest(word, choices)}")

"""Standard output and standard error, safe with closed pipes and in any encoding."""

import codecs
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from omsdp.cli import live
from omsdp.report.text import printable

if TYPE_CHECKING:
    from rich.console import RenderableType

_UNWRAPPED = 10_000
_ASCII_FORMS = {
    "…": "...", "·": "*", "×": "x", "≤": "<=", "≥": ">=", "−": "-", "–": "-", "→": "->",
    "λ": "lambda", "ε": "eps", "ℓ": "l", "∞": "inf", "°": " deg", "²": "^2", "√": "sqrt ",
}  # fmt: skip


def prepare() -> None:
    """Make both streams take any character, and exist even if the caller closed them."""
    codecs.register_error("omsdp", _spell_out)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        with suppress(AttributeError):
            getattr(sys, name).reconfigure(errors="omsdp")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    marks = error.object[error.start : error.end]
    return "".join(_ASCII_FORMS.get(mark) or ascii(mark)[1:-1] for mark in marks), error.end


def emit(text: str) -> bool:
    """Print a line on standard output. False if its reader has just gone, as ``head`` does."""
    try:
        with live.paused():
            print(text, flush=True)
    except BrokenPipeError:
        _discard(sys.stdout)
        return False
    except OSError as error:
        _discard(sys.stdout)
        raise OSError(error.errno, error.strerror, "standard output") from None
    return True


def show(renderable: "RenderableType") -> bool:
    """`emit` for rich's tables and text. Only a terminal gets colour and wrapped lines."""
    from rich.console import Console

    page, is_terminal = io.StringIO(), sys.stdout.isatty()
    console = Console(
        file=page,
        force_terminal=is_terminal or None,
        width=None if is_terminal else _UNWRAPPED,
        markup=False,
        emoji=False,
        highlight=False,
    )
    console.print(renderable, crop=False)
    return emit("\n".join(line.rstrip() for line in page.getvalue().splitlines()))


def tell(text: object) -> None:
    """Print a line on standard error, unwrapped, so that paths can be copied and searched for."""
    try:
        with live.paused():
            print(printable(text), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def warn(text: object) -> None:
    tell(f"warning: {text}")


def repeat_warnings(warnings: Iterable[str], shown: bool = True) -> None:
    """`warn` of each, unless it is ``shown`` on standard output and both go to the same place."""
    with suppress(OSError, ValueError):
        if shown and os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno()):
            return
    for warning in warnings:
        warn(warning)


def complain(text: object) -> None:
    tell(f"error: {text}")


def _discard(stream: TextIO) -> None:
    """Send all that follows nowhere, so that Python's last flush does not fail as well."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send whatever a solver library prints to standard error, to keep the results clean."""
    import ctypes

    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)  # what C's printf still holds
        os.dup2(saved, 1)
        os.close(saved)

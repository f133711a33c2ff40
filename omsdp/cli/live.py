"""One line of progress that rewrites itself on a terminal. A pipe or a file gets nothing."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from omsdp.report.text import printable

QUIET_SECONDS = 0.5
REFRESH_SECONDS = 0.2
# With wrapping off, the terminal itself cuts a long line, whatever the width of its characters.
_ERASE, _WRAP_OFF, _WRAP_ON = "\r\x1b[K", "\x1b[?7l", "\x1b[?7h"

_screen = threading.RLock()
_showing = threading.Event()


@contextmanager
def live_line(describe: Callable[[], str]) -> Iterator[None]:
    """While inside, keep ``describe()`` on standard error. Quick work shows nothing."""
    if not _has_screen():
        yield
        return
    finished = threading.Event()
    painter = threading.Thread(target=_repaint, args=(describe, finished), daemon=True)
    painter.start()
    try:
        yield
    finally:
        with paused():
            finished.set()


@contextmanager
def paused() -> Iterator[None]:
    """Take the line off the screen while something else is printed."""
    with _screen:
        if _showing.is_set():
            _write(_ERASE)
            _showing.clear()
        yield


def erase() -> None:
    """Take off the screen a line that another process has left there."""
    if _has_screen():
        _write(_ERASE)


def _has_screen() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _repaint(describe: Callable[[], str], finished: threading.Event) -> None:
    delay = QUIET_SECONDS
    while not finished.wait(delay):
        line = printable(describe())
        with _screen:
            if not finished.is_set():
                _write(_ERASE + _WRAP_OFF + line + _WRAP_ON)
                _showing.set()
        delay = REFRESH_SECONDS


def _write(text: str) -> None:
    """Past Python's buffer, whose lock a back end's forked process must not find taken."""
    with suppress(OSError):
        os.write(sys.stderr.fileno(), text.encode(sys.stderr.encoding, "replace"))

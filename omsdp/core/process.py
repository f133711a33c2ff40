"""What every child process of ours needs: to end with its parent, and to have its end told."""

import ctypes
import signal
import sys
from contextlib import suppress

_PR_SET_PDEATHSIG = 1


def die_with_parent() -> None:
    """On Linux, be killed when the thread that started this process ends.

    A closed pipe ends our children everywhere, but not while native code holds the interpreter.
    """
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def ending(code: int) -> str:
    """How a process ended, from its return code, which is negative for a signal."""
    names = {-known.value: known.name for known in signal.Signals}
    return f"was ended by {names[code]}" if code in names else f"exited with status {code}"

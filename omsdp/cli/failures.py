"""Turns any exception into one line for the user and an exit status."""

import os
import traceback
import warnings

from omsdp.cli import streams
from omsdp.core.errors import InputError
from omsdp.core.result import Result, Stop

DEBUG_VARIABLE = "OMSDP_DEBUG"


def hide_library_warnings() -> None:
    """They quote source lines that users cannot act on. Ours go through `streams.warn`."""
    if not os.environ.get(DEBUG_VARIABLE):
        warnings.simplefilter("ignore")


def report(error: Exception) -> int:
    """Print what went wrong on standard error. Returns the exit status."""
    trace(error)
    streams.complain(explain(error))
    return 2 if isinstance(error, InputError) else 1


def trace(error: Exception) -> None:
    """Show where an error came from, but only to someone who asked."""
    if os.environ.get(DEBUG_VARIABLE):
        traceback.print_exception(error)


def of_result(result: Result) -> str:
    """The message of an ``error`` result. That of bad input names its file already."""
    cause = result.error or result.stop
    return cause if result.stop == Stop.BAD_INPUT else f"{result.file}: {cause}"


def explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory"
    return (
        f"a fault in omsdp itself ({type(error).__name__}: {error}); "
        f"set {DEBUG_VARIABLE}=1 to see where"
    )

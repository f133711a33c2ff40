"""Turns any exception into one line for the user and an exit status."""

import os
import traceback

from omsdp.cli import streams
from omsdp.core.errors import InputError

DEBUG_VARIABLE = "OMSDP_DEBUG"


def report(error: Exception) -> int:
    """Print what went wrong on standard error. Returns the exit status."""
    if os.environ.get(DEBUG_VARIABLE):
        traceback.print_exception(error)
    streams.complain(explain(error))
    return 2 if isinstance(error, InputError) else 1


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

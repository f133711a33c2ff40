"""Compiles plain loops on first use, so that short solves never load numba."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from omsdp.core.clock import Clock, OutOfTime

Function = Callable[..., Any]


class StillCompiling(OutOfTime):
    """Its text is a note for the result."""


def compiled(
    function: Function, helpers: tuple[Function, ...], clock: Clock, reorder: bool = False
) -> Function:
    """The function as machine code. ``helpers`` are the functions that it calls.

    With ``reorder``, sums may be taken in any order, which lets them use vector instructions.

    Its first call after an installation compiles it, which takes seconds and is then kept on
    disk. If the clock stops meanwhile, that call raises StillCompiling.
    """
    dispatcher = _dispatcher(function, helpers, reorder)
    if dispatcher.overloads:
        return dispatcher
    from numba.core import event

    thread = threading.get_ident()

    class ClockWatcher(event.Listener):
        def on_start(self, _: object) -> None:
            if threading.get_ident() != thread:
                return
            clock.report("compiling, once after installation")
            if clock.stopped():
                raise StillCompiling(
                    "The solve ended while its inner loops were being compiled. That is done once "
                    "after installation, so allow one solve a minute and later ones start at once."
                )

        def on_end(self, _: object) -> None:
            pass

    def first_call(*arguments: Any) -> Any:
        with event.install_listener("numba:run_pass", ClockWatcher()):
            return dispatcher(*arguments)

    return first_call


@cache
def _dispatcher(function: Function, helpers: tuple[Function, ...], reorder: bool) -> Any:
    import numba

    for helper in helpers:
        _allow_in_compiled_code(helper)
    fastmath = {"reassoc", "contract"} if reorder else False
    try:
        return numba.njit(cache=True, nogil=True, fastmath=fastmath)(function)
    except RuntimeError:  # there is no folder that the cache may be written to
        return numba.njit(nogil=True, fastmath=fastmath)(function)


@cache
def _allow_in_compiled_code(helper: Function) -> None:
    from numba.extending import register_jitable

    register_jitable(no_cpython_wrapper=True)(helper)

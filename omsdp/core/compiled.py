"""Compiles plain loops on first use, so that short solves never load numba."""

from collections.abc import Callable
from functools import cache
from typing import Any

from omsdp.core.clock import Clock

Function = Callable[..., Any]


def compiled(
    function: Function,
    helpers: tuple[Function, ...],
    clock: Clock,
    reorder: bool = False,
    allocates: bool = True,
) -> Function:
    """The function as machine code. ``helpers`` are the functions that it calls.

    With ``reorder``, sums may be taken in any order, which lets them use vector instructions.
    Unless it ``allocates`` arrays, references are not counted, which makes calls to helpers cheap.

    Its first call after an installation compiles it, which takes seconds and is then kept on
    disk. The clock stands still meanwhile. After Ctrl-C, or with no time left, that call raises
    OutOfTime.
    """
    dispatcher = _dispatcher(function, helpers, reorder, allocates)
    if dispatcher.overloads:
        return dispatcher
    from numba.core import event
    from numba.core.compiler_lock import global_compiler_lock

    class Pause(event.Listener):
        def on_start(self, _: object) -> None:
            clock.add_compiler(1)

        def on_end(self, _: object) -> None:
            clock.add_compiler(-1)

    class GiveWay(event.Listener):
        def on_start(self, _: object) -> None:
            clock.check()

        def on_end(self, _: object) -> None:
            pass

    def first_call(*arguments: Any) -> Any:
        if dispatcher.overloads:
            return dispatcher(*arguments)
        # Numba's own lock lets one thread compile at a time. Taking it first means that the
        # listeners hear both ends of every compilation, and of no other thread's.
        with (
            global_compiler_lock,
            event.install_listener("numba:compile", Pause()),
            event.install_listener("numba:run_pass", GiveWay()),
        ):
            dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))
        return dispatcher(*arguments)

    return first_call


@cache
def _dispatcher(
    function: Function, helpers: tuple[Function, ...], reorder: bool, allocates: bool
) -> Any:
    import numba

    for helper in helpers:
        _allow_in_compiled_code(helper)
    fastmath = {"reassoc", "contract"} if reorder else False
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "_nrt": allocates}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder that the cache may be written to
        return numba.njit(**options)(function)


@cache
def _allow_in_compiled_code(helper: Function) -> None:
    from numba.extending import register_jitable

    register_jitable(no_cpython_wrapper=True)(helper)

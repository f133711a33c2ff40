"""Timing, peak memory and Markdown tables for the comparison scripts."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, TypeVar

Value = TypeVar("Value")


def timed(work: Callable[[], Value], repeats: int = 1) -> tuple[float, Value]:
    """The shortest wall time of some calls, and the last call's value."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return min(times), value


@dataclass(frozen=True)
class Isolated:
    value: Any
    """What the function returned; None if it crashed or was stopped."""
    peak_bytes: int


def isolated(function: Callable[..., Any], *arguments: Any, seconds: float = 3600) -> Isolated:
    """Call a module-level function in a new process, so that the peak memory is its own."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_call, args=(sender, function, arguments))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds) else Isolated(None, 0)
    except EOFError:
        return Isolated(None, 0)
    finally:
        process.kill()
        process.join()


def _call(sender: Connection, function: Callable[..., Any], arguments: Sequence[Any]) -> None:
    value = function(*arguments)
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    sender.send(Isolated(value, peak * (1 if sys.platform == "darwin" else 1024)))


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells: object) -> None:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)

"""Timing, peak memory and Markdown tables for the comparison scripts."""

import multiprocessing
import re
import resource
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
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
    sender.send(Isolated(value, max(own_peak_bytes(), _usage_bytes(resource.RUSAGE_CHILDREN))))


def own_peak_bytes() -> int:
    """On Linux, getrusage would also count the peak of the process that started this one."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return 1024 * int(found[1]) if found else _usage_bytes(resource.RUSAGE_SELF)


def _usage_bytes(who: int) -> int:
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells: object) -> None:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)

"""Lets several methods work on one problem in turn, where none is known to be the fastest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from omsdp.core.incumbent import Incumbent

MAX_STEPS = 10**9
REWARD = 0.25
"""The share of a timed step that is charged when it finds a better point."""

Steps = Iterator[float | None]
"""A method that can be paused. It yields what each step cost, or None to be charged its seconds.

Stated costs make the order of the steps the same on every machine.
"""


@dataclass
class Task:
    """A method, its share of the work, and how much it has had."""

    name: str
    """The activity on the live line, and the phase in the result; empty if it names its own."""
    steps: Steps
    share: float = 1.0
    spent: float = 0.0
    """Over its share. A task that begins with some has to wait."""
    decisive: bool = False
    """When it ends, the gap is as small as it can be made."""
    begun: bool = False


def take_turns(incumbent: Incumbent, tasks: Sequence[Task], seconds: float = math.inf) -> None:
    """Give each step to the task furthest behind its share, or to the first of those that tie."""
    clock, waiting = incumbent.clock, list(tasks)
    deadline = clock.elapsed + seconds
    for _ in range(MAX_STEPS):
        if not waiting or incumbent.done() or clock.elapsed >= deadline:
            return
        task = min(waiting, key=lambda task: task.spent)
        started, upper = clock.elapsed, incumbent.upper
        try:
            cost = _step(task, incumbent)
        except StopIteration:
            waiting = [] if task.decisive else [other for other in waiting if other is not task]
            continue
        if cost is None:  # a first step is free, since it may have gone on loading libraries
            weight = 0.0 if not task.begun else REWARD if incumbent.upper < upper else 1.0
            cost = weight * (clock.elapsed - started)
        task.spent += cost / task.share
        task.begun = True


def _step(task: Task, incumbent: Incumbent) -> float | None:
    if not task.name:
        return next(task.steps)
    incumbent.clock.report(task.name)
    with incumbent.clock.phase(task.name):
        return next(task.steps)

"""Jobs whose method follows a script, so that a worker can be made to misbehave."""

import ctypes
import os
import signal
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import psutil

from omsdp import driver
from omsdp.batch.job import Job
from omsdp.core.problem import Evaluation, Problem

_find_real_kind = driver.find_kind


class Scripted(Problem):
    """Minimise x. The method offers x = 2 with the bound 1, and then does as it is told."""

    kind = "scripted"
    names = ("x",)
    scale = 1.0

    def __init__(self, action, marker):
        super().__init__(action, "minimize")
        self.action, self.marker = action, marker
        driver.find_kind = _find_kind  # only ever run in a worker

    def __reduce__(self):
        return Scripted, (self.action, self.marker)

    def evaluate(self, point):
        return Evaluation(float(point[0]))


def _find_kind(name):
    return SimpleNamespace(methods={"auto": _act}) if name == "scripted" else _find_real_kind(name)


def _act(problem, run):
    run.offer([2.0])
    run.prove(1.0)
    run.details.update(
        pid=os.getpid(), threads=os.environ["OMP_NUM_THREADS"], memory=run.options.memory_limit
    )
    is_first_try = problem.marker and not problem.marker.exists()
    if is_first_try:
        draft = problem.marker.with_suffix(".draft")
        draft.write_text(str(os.getpid()))
        draft.rename(problem.marker)
    match problem.action:
        case "abort":
            os.write(2, b"the library gave up\n")
            os.abort()
        case "killed":
            os.kill(os.getpid(), signal.SIGKILL)
        case "raise":
            raise ZeroDivisionError("a slip")
        case "print":
            os.write(1, b"noise from a library\n")
        case "swell":
            ballast = b"x" * 350_000_000
            time.sleep(30)
            del ballast
        case "hang":
            time.sleep(60)
        case "compile":
            run.clock.add_compiler(1)
            time.sleep(5)
            run.clock.add_compiler(-1)
            run.clock.check()
        case "seize":  # native code that never lets another thread run
            ctypes.PyDLL(None).sleep(60)
        case "wait" if is_first_try:
            wait_until(run.done)
            return
    run.prove(2.0)


def scripted(action, name=None, marker=None, **flags):
    """``marker`` is a file that gets the worker's process id once the method has begun."""
    return Job(name or action, partial(Scripted, action, marker), flags)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def worker_of(marker: Path):
    wait_until(marker.exists)
    return psutil.Process(int(marker.read_text()))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def results_of(batch):
    return {job.name: finished.result for job, finished in batch.run()}

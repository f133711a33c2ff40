"""Back ends that crash, hang or dawdle, in a real child process."""

import os
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from omsdp.conic import child
from omsdp.conic.child import solve_in_child
from omsdp.conic.program import ConicSolution, Outcome
from omsdp.core.clock import Clock
from tests.conic import programs


def aborts(program, clock, tolerance):
    os.abort()


def hangs(program, clock, tolerance):
    clock.report("started")
    clock.stopped()
    time.sleep(600)


def iterates(program, clock, tolerance):
    os.write(1, b"a library's chatter")
    clock.report("started")
    while not clock.stopped():
        time.sleep(0.01)
    return ConicSolution(Outcome.STOPPED, "fake", None, np.ones(1))


class InterruptedOnceStarted(Clock):
    def report(self, activity):
        self.interrupt()


def run(solver):
    program = programs.infeasible()
    before = psutil.Process().children()
    clock = InterruptedOnceStarted(300)
    solution = solve_in_child("fake", solver, program, clock, 1e-9)
    assert psutil.Process().children() == before
    return solution


def test_a_crash_is_a_failure_with_a_note():
    solution = run(aborts)
    assert solution.outcome == Outcome.FAILED
    assert "fake crashed" in solution.notes[0]


def test_a_step_that_does_not_end_is_cut_short(monkeypatch):
    monkeypatch.setattr(child, "GRACE_SECONDS", 0.01)
    solution = run(hangs)
    assert (solution.outcome, solution.dual) == (Outcome.STOPPED, None)


def test_an_interrupt_brings_back_the_iterate(monkeypatch, capfd):
    monkeypatch.setattr(child, "GRACE_SECONDS", 60)
    assert run(iterates).dual == [1]
    assert capfd.readouterr() == ("", "")


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import omsdp, omsdp.conic.solve\n"
        "omsdp.conic.solve.LARGE = 0\n"
        "problem = omsdp.LocationProblem([[0, 0], [6, 8]], objective='center')\n"
        "print(omsdp.solve(problem, method='moment', backend='clarabel').bound)\n"
    )
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert float(printed.stdout) == pytest.approx(5, rel=1e-6)

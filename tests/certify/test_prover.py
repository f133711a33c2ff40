"""The time that proofs get after a solve has stopped, on a clock that the tests move."""

import pytest

from omsdp import InputError, RationalProblem
from omsdp.certify.prover import Prover
from omsdp.core import clock
from omsdp.core.run import Run
from omsdp.driver import resolve_options


@pytest.fixture
def now(monkeypatch):
    seconds = [1000.0]
    monkeypatch.setattr(clock.time, "perf_counter", lambda: seconds[0])
    return seconds


def prover():
    problem = RationalProblem({"x": (0, 1)}, "x")
    return Prover(Run(problem, resolve_options(problem, {"time_limit": 100})), None, None)


def test_the_grace_counts_from_the_limit_even_if_nobody_asked(now):
    proving = prover()
    now[0] += 120
    assert proving.seconds == 5
    proving.run.clock = proving.run.clock.within(0)
    assert proving.seconds == 5


def test_an_interrupt_shortens_a_check_that_has_begun(now):
    proving = prover()
    part = proving.part()
    proving.run.clock.interrupt()
    now[0] += 9
    proving.run.clock.interrupt()
    part.check_time()
    now[0] += 2
    with pytest.raises(InputError, match="time limit"):
        part.check_time()

import time

import pytest

from omsdp.core.clock import COMPILING, Clock, OutOfTime
from omsdp.core.compiled import compiled


def uncached():
    namespace = {}
    exec("def double(number): return 2 * number", namespace)  # no file, and so no cache
    return namespace["double"]


def test_compiling_gives_way_to_ctrl_c_and_can_be_taken_up_again():
    double, clock = uncached(), Clock()
    clock.interrupt()
    with pytest.raises(OutOfTime):
        compiled(double, (), clock)(4)
    assert clock.activity != COMPILING
    assert compiled(double, (), Clock())(4) == 8


def test_compiling_is_announced_and_not_counted(monkeypatch):
    now, said = [1.0], set()

    class Slow(Clock):
        def check(self):
            now[0] += 2
            said.add(self.activity)
            super().check()

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    clock = Slow(1)
    step = clock.within(0.5)
    clock.report("searching")
    assert compiled(uncached(), (), clock)(4) == 8
    assert (said, clock.activity) == ({COMPILING}, "searching")
    assert (clock.elapsed, clock.remaining, step.remaining) == (0, 1, 0.5)
    assert clock.times()["wall"] == clock.compile_seconds > 2
    now[0] += 1
    assert clock.stopped()

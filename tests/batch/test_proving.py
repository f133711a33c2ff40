"""A worker is given the time that its prover may take, and claims nothing without a proof."""

import time

from omsdp import Result
from omsdp.batch import protocol, supervisor, worker
from omsdp.batch.job import Job
from omsdp.certify.prover import LEAST_GRACE, grace


def test_the_watchdog_waits_for_the_proof(monkeypatch):
    watchdog, now = supervisor._Watchdog(Job("slow", object), 10**9), time.monotonic()
    watchdog.start(protocol.Started(100, 10**9, "", "", "", grace(100), LEAST_GRACE), 0)

    def is_killed(seconds):
        monkeypatch.setattr(supervisor.time, "monotonic", lambda: now + seconds)
        return watchdog.breach(0) is not None

    assert [is_killed(138), is_killed(200), is_killed(0)] == [False, True, False]
    watchdog.interrupt()
    assert [is_killed(12), is_killed(14)] == [False, True]


def test_a_killed_worker_keeps_its_point_and_loses_its_bound():
    claimed = {"x": [1.0], "objective": 1.0, "bound": 1.0, "gap": 0.0, "rests_on": "checked"}
    kept = worker._uncertified(Result(name="", status="optimal", stop="gap reached", **claimed))
    assert (kept.status, kept.x, kept.bound, kept.rests_on) == ("feasible", [1.0], None, None)

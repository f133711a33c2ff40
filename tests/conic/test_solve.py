"""Choosing a back end, and what happens when one misbehaves."""

import math

import pytest
from threadpoolctl import threadpool_limits

from omsdp.conic import backends, clarabel_backend, solve
from omsdp.conic.program import ConicSize, ConicSolution, Outcome
from omsdp.conic.solve import estimate_bytes, solve_conic
from omsdp.conic.threads import thread_count
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError
from tests.conic import programs


class Panic(BaseException):
    pass


def panics(*_):
    raise Panic("index out of bounds")


def test_a_panic_is_a_failure_with_a_note(monkeypatch):
    monkeypatch.setattr(clarabel_backend, "solve", panics)
    solution = solve_conic(programs.mixed()[0], Clock(), "clarabel")
    assert (solution.outcome, solution.bound) == (Outcome.FAILED, -math.inf)
    assert solution.notes == ("The back end clarabel failed: Panic 'index out of bounds'.",)


def test_a_false_claim_of_infeasibility_is_not_passed_on(monkeypatch):
    program, point, dual = programs.mixed()
    claim = ConicSolution(Outcome.INFEASIBLE, "clarabel", None, 1e9 * dual)
    monkeypatch.setattr(clarabel_backend, "solve", lambda *_: claim)
    solution = solve_conic(program, Clock(), "clarabel")
    assert solution.outcome == Outcome.STALLED
    assert solution.bound <= program.cost @ point


def test_without_a_licence_auto_goes_by_size(monkeypatch):
    monkeypatch.setattr(solve, "obstacle", {"mosek": "no licence"}.get)
    small, large = programs.mixed()[0], programs.tree(0, [0] * 4, side=32)[0]
    assert [solve_conic(each, Clock(0)).backend for each in (small, large)] == [
        "clarabel",
        "cliquetree",
    ]


@pytest.mark.skipif(not backends.obstacle("mosek"), reason="there is a MOSEK licence here")
def test_mosek_by_name_says_where_the_licence_goes():
    with pytest.raises(InputError, match=r"~/mosek/mosek\.lic"):
        solve_conic(programs.mixed()[0], Clock(), "mosek")
    works = {status.name: status.works for status in backends.statuses()}
    del works["sdpa-gmp"]  # an extra
    assert works == {"mosek": False, "clarabel": True, "cliquetree": True, "cvxopt": True}


def test_clarabels_estimate_covers_the_dense_matrix_of_a_block():
    size = ConicSize(1000, 5050, 5050, ((100, 1),), ((1000, 1),))
    assert estimate_bytes(size, "clarabel") > 8 * 5050**2
    assert estimate_bytes(size, "auto") == estimate_bytes(size, "cliquetree")


def test_thread_limits_are_kept(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpool_limits(1):
        assert thread_count() == 1
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    with threadpool_limits(2):
        assert thread_count() == 1

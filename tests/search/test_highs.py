import threading

import numpy as np
import pytest
from scipy import sparse

from omsdp.core.clock import Clock
from omsdp.search import highs
from omsdp.search.highs import Ending, LinearProgram, Solver, Watcher


def knapsack(integer=False, room=4.0, weight=3.0):
    """Maximise 5a + 4b with 3a + 2b ≤ 4 and both in [0, 1]."""
    return LinearProgram(
        cost=np.array([-5.0, -4.0]),
        matrix=sparse.csr_array([[weight, 2.0]]),
        row_lows=np.array([-np.inf]),
        row_highs=np.array([room]),
        lows=np.zeros(2),
        highs=np.ones(2),
        integer=np.full(2, integer),
    )


def market_split():
    """A small program that takes branch and bound a very long time."""
    rows = np.random.default_rng(0).integers(0, 100, (6, 50)).astype(float)
    halves = rows.sum(axis=1) // 2
    matrix = sparse.csr_array(rows)
    ones = np.ones(50)
    return LinearProgram(ones, matrix, halves, halves, 0 * ones, ones, ones > 0)


def test_an_lp_gives_values_and_signed_duals(capfd):
    solution = Solver(knapsack(), Clock()).run()
    assert solution.ending == Ending.OPTIMAL
    assert solution.values == pytest.approx([2 / 3, 1])
    assert solution.row_duals == pytest.approx([-5 / 3])
    assert solution.column_duals == pytest.approx([0, -2 / 3])
    assert solution.bound == pytest.approx(-22 / 3)
    assert capfd.readouterr() == ("", "")


def test_changes_reach_the_next_run():
    solver = Solver(knapsack(), Clock())
    solver.add_rows([[0, 1]], -np.inf, 0.5)
    assert solver.run().values == pytest.approx([1, 0.5])
    solver.delete_rows([1])
    solver.set_bounds([0], 0, 0.25)
    assert solver.run().values == pytest.approx([0.25, 1])
    solver.set_cost(np.array([1.0, 1.0]))
    solver.set_row_bounds([0], 2.5, np.inf)
    assert solver.run().values == pytest.approx([0.25, 0.875])


def test_a_watcher_sees_the_integer_optimum():
    seen = []
    solution = Solver(knapsack(integer=True), Clock(), presolve="off").run(Watcher(seen.append))
    assert seen[-1] == pytest.approx([1, 0])
    assert solution.bound == pytest.approx(-5)


def test_endings():
    assert Solver(knapsack(room=-1), Clock()).run().ending == Ending.INFEASIBLE
    assert Solver(knapsack(weight=1e30), Clock()).run().ending == Ending.FAILED
    assert Solver(knapsack(), Clock(0)).run().ending == Ending.STOPPED


def test_an_interrupt_stops_branching_with_a_bound():
    clock = Clock()
    solution = Solver(market_split(), clock).run(
        Watcher(on_bound=lambda b: b and clock.interrupt())
    )
    assert solution.ending == Ending.STOPPED
    assert 0 < solution.bound < 50


def test_the_thread_count_may_change_between_solves(monkeypatch):
    for count in ("1", "2", "many"):
        monkeypatch.setenv("OMP_NUM_THREADS", count)
        assert Solver(knapsack(), Clock()).run().ending == Ending.OPTIMAL


def test_a_solve_that_does_not_answer_an_interrupt_is_left_behind(monkeypatch):
    clock, release = Clock(), threading.Event()
    monkeypatch.setattr(highs, "GRACE_SECONDS", 0.0)
    monkeypatch.setattr(highs, "_solve", lambda _: (clock.interrupt(), release.wait(60)))
    assert Solver(knapsack(integer=True), clock).run().ending == Ending.STOPPED
    release.set()


def test_an_error_in_a_watcher_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Solver(market_split(), Clock(60)).run(Watcher(done=lambda: 1 / 0))

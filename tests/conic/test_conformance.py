"""What every back end must do."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from omsdp.conic.backends import BACKENDS, obstacle
from omsdp.conic.program import Cones, Outcome
from omsdp.conic.solve import solve_conic
from omsdp.core.clock import Clock
from tests.conic import fake_mosek, programs

FINISHED = (Outcome.SOLVED, Outcome.INACCURATE)


@pytest.fixture(params=list(BACKENDS))
def backend(request, monkeypatch):
    if request.param == "mosek" and obstacle("mosek"):
        fake_mosek.install(monkeypatch)
    elif obstacle(request.param):
        pytest.skip(f"{request.param}: {obstacle(request.param).partition(';')[0]}")
    return request.param


class StopsAtQuestion(Clock):
    def __init__(self, questions):
        super().__init__()
        self.questions = questions

    def stopped(self):
        self.questions -= 1
        return self.questions < 0


def assert_reaches(solution, backend, optimum, tolerance=1e-6):
    assert (solution.backend, solution.notes) == (backend, ())
    assert solution.outcome in FINISHED
    assert optimum - tolerance * max(1, abs(optimum)) <= solution.bound <= optimum + 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_unequal_blocks_give_the_planted_point_and_multipliers(backend, seed, capfd):
    program, point, dual = programs.mixed(seed)
    solution = solve_conic(program, Clock(), backend)
    assert_reaches(solution, backend, program.cost @ point)
    assert solution.primal == pytest.approx(point, abs=1e-3)
    assert solution.dual == pytest.approx(dual, abs=1e-2)
    assert solution.iterations > 0
    assert capfd.readouterr() == ("", "")


def test_dependent_equalities(backend):
    program, point, _ = programs.mixed(repeated_equality=True)
    assert_reaches(solve_conic(program, Clock(), backend), backend, program.cost @ point)


def test_a_variable_that_nothing_mentions(backend):
    program, point, _ = programs.mixed()
    matrix = sparse.hstack([np.zeros((program.cones.rows, 1)), program.matrix], format="csr")
    wider = replace(program, cost=np.r_[0, program.cost], matrix=matrix)
    solution = solve_conic(wider, Clock(), backend)
    assert_reaches(solution, backend, program.cost @ point)
    assert solution.primal[1:] == pytest.approx(point, abs=1e-3)


def test_equalities_across_cliques(backend):
    program, point, _ = programs.tree(0, [0, 0, 1, 1, 2, 0, 5, 6])
    assert_reaches(solve_conic(program, Clock(), backend), backend, program.cost @ point)


def test_no_interior_point(backend):
    assert_reaches(solve_conic(programs.without_interior(), Clock(), backend), backend, 0.5)


@pytest.mark.parametrize(
    ("program", "optimum"),
    [
        (programs.written([1, 1], [1, 0, 0, 1], [0.5, 0.25], Cones(0, 2)), -0.75),
        (programs.written([3, 4], [0, 0, 1, 0, 0, 1], [1, 0, 0], Cones(0, 0, (3,))), -5),
        (programs.written([1], [0, 2**0.5, 0], [1, 0, 0.25], Cones(0, 0, (), (2,))), -0.5),
        (programs.written([], [], [1, 0.5], Cones(0, 0, (2,))), 0),
    ],
    ids=["linear", "disc", "block", "no variables"],
)
def test_one_kind_of_cone(backend, program, optimum):
    assert_reaches(solve_conic(program, Clock(), backend), backend, optimum)


@pytest.mark.parametrize(
    "program",
    [
        programs.infeasible(),
        programs.written([1], [1, 1, 1], [-0.5, 0.25, 1], Cones(2, 1)),
        programs.written([], [], [0.5, 1], Cones(0, 0, (2,))),
    ],
    ids=["block", "equalities", "no variables"],
)
def test_infeasibility_is_proven(backend, program):
    solution = solve_conic(program, Clock(), backend)
    assert (solution.outcome, solution.bound) == (Outcome.INFEASIBLE, math.inf)


def test_a_stopped_solve_keeps_its_last_iterate(backend):
    if backend == "sdpa-gmp":
        pytest.skip("it hands over no iterate before its end; test_sdpa_gmp.py stops it")
    program, point, _ = programs.mixed()
    solutions = (solve_conic(program, StopsAtQuestion(n), backend) for n in range(100))
    stopped = []
    for solution in solutions:
        if solution.outcome != Outcome.STOPPED:
            break
        stopped.append(solution.bound)
    assert stopped[0] == -math.inf
    assert program.cost @ point - 0.01 < max(stopped) <= program.cost @ point


def test_a_tolerance_out_of_reach_still_gives_a_bound(backend):
    program, point, _ = programs.mixed()
    solution = solve_conic(program, Clock(), backend, tolerance=1e-30)
    assert program.cost @ point - 1e-4 <= solution.bound <= program.cost @ point + 1e-12

"""MOSEK's real task with a fake solve, and when auto takes it. See also the conformance suite."""

import math

import mosek
import numpy as np
import pytest

import omsdp
from omsdp.conic import mosek_backend, solve
from omsdp.conic.cliquetree import method as cliquetree
from omsdp.conic.picos_dual import PicosDual
from omsdp.conic.program import Cones, ConicSize, ConicSolution, Outcome
from omsdp.conic.solve import estimate_bytes, solve_conic
from omsdp.core.clock import Clock
from tests.conic import fake_mosek, programs

INTERIOR = mosek.soltype.itr


@pytest.fixture
def licence(monkeypatch):
    fake_mosek.install(monkeypatch)


@pytest.fixture
def heavy(monkeypatch):
    """A small program that counts as one with much work in its blocks."""
    monkeypatch.setattr(solve, "WORTH_CLIQUETREE", 0)
    monkeypatch.setattr(solve, "ENTRIES_PER_PICOS_CONE", 0)
    program, point, _ = programs.mixed()
    return program, program.cost @ point


def test_the_task_has_an_equation_for_each_moment_and_the_planted_optimum(licence):
    program, point, _ = programs.mixed()
    solver = mosek_backend.TaskSolver(PicosDual(program).problem, Clock())
    solver.execute()
    task, cones = solver.internal_problem(), program.cones
    assert task.getnumcon() == len(program.cost)
    assert task.getnumvar() == cones.zero + cones.non_negative + sum(cones.second_order)
    assert sorted(map(task.getdimbarvarj, range(task.getnumbarvar()))) == sorted(cones.semidefinite)
    assert task.getnumcone() == sum(length > 1 for length in cones.second_order)
    task.updatesolutioninfo(INTERIOR)  # MOSEK's own arithmetic, which needs no licence
    assert task.getprimalobj(INTERIOR) == pytest.approx(-program.cost @ point, rel=1e-6)
    assert max(task.getpviolcon(INTERIOR, range(task.getnumcon()))) < 1e-6
    task.putbarxj(INTERIOR, 0, 2 * np.array(task.getbarxj(INTERIOR, 0)))
    assert max(task.getpviolcon(INTERIOR, range(task.getnumcon()))) > 1e-3


def test_a_stop_before_any_solution_is_no_failure(licence, monkeypatch):
    clock = Clock()
    monkeypatch.setattr(mosek.Task, "optimize", lambda _: clock.interrupt())
    solution = solve_conic(programs.mixed()[0], clock, "mosek")
    assert (solution.outcome, solution.bound, solution.notes) == (Outcome.STOPPED, -math.inf, ())


@pytest.mark.parametrize(("steps", "outcome"), [(200, Outcome.INACCURATE), (2, Outcome.STALLED)])
def test_a_stall_at_the_optimum_is_an_answer(monkeypatch, steps, outcome):
    fake_mosek.install(monkeypatch, steps, mosek.solsta.unknown)
    assert solve_conic(programs.mixed()[0], Clock(), "mosek").outcome == outcome


def test_a_ray_of_moments_is_neither_a_point_nor_a_proof_of_infeasibility(licence):
    solution = solve_conic(programs.written([-1], [1], [0], Cones(0, 1)), Clock(), "mosek")
    assert (solution.outcome, solution.primal) == (Outcome.STALLED, None)
    assert solution.bound <= -1


def test_auto_takes_mosek_only_where_the_blocks_outweigh_building_them(licence, monkeypatch):
    def taken(program, **keys):
        return solve_conic(program, Clock(0), **keys).backend

    large = programs.tree(0, [0] * 4, side=32)[0]
    many_small = programs.written(
        [1], np.ones(25_000), np.ones(25_000), Cones(0, 0, (), (4,) * 2500)
    )
    assert taken(large) == "mosek"
    assert taken(large, memory=10_000_000) == "cliquetree"
    assert taken(many_small) == "cliquetree"
    monkeypatch.setattr(solve, "obstacle", pytest.fail)  # not even the licence is looked for
    first_order = omsdp.LocationProblem(np.random.default_rng(0).random((300, 3)))
    assert omsdp.solve(first_order, method="moment").backend == "clarabel"


def test_cliquetree_follows_mosek_and_clarabel_follows_both(monkeypatch, heavy):
    program, optimum = heavy
    fake_mosek.install(monkeypatch, iterations=2)
    solution = solve_conic(program, Clock())
    notes = ("The back end mosek stalled.", "The back end cliquetree took over.")
    assert (solution.backend, solution.notes) == ("cliquetree", notes)
    assert solution.bound == pytest.approx(optimum, rel=1e-6)

    stall = ConicSolution(Outcome.STALLED, "cliquetree", None, None)
    monkeypatch.setattr(cliquetree, "solve", lambda *_: stall)
    solution = solve_conic(program, Clock())
    assert solution.notes[2:] == ("The back end cliquetree stalled.", "Clarabel took over.")
    assert solution.bound == pytest.approx(optimum, rel=1e-6)


def test_a_licence_that_is_lost_leaves_a_note(licence, monkeypatch, heavy):
    def refuse(_):
        raise mosek.Error(mosek.rescode.err_license_expired, "The license has expired.")

    monkeypatch.setattr(mosek.Task, "optimize", refuse)
    solution = solve_conic(heavy[0], Clock())
    assert solution.backend == "cliquetree"
    assert solution.notes[0].startswith("The back end mosek failed")


def test_the_estimate_follows_the_moments_and_not_the_entries_of_the_blocks():
    few, many = (ConicSize(n, 5050, 5050, ((100, 1),), ((n, 1),)) for n in (200, 5000))
    assert estimate_bytes(few, "mosek") < 8 * 5050**2 < estimate_bytes(many, "mosek")

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, sparse

import omsdp
from omsdp.conic.cliquetree import method, structure
from omsdp.conic.cliquetree.layout import lay_out
from omsdp.conic.cliquetree.schur import SchurComplement
from omsdp.conic.cliquetree.team import team_of
from omsdp.conic.program import Cones, Outcome
from omsdp.conic.solve import solve_conic
from omsdp.core.clock import Clock
from tests.conic import programs

COUNT = 60
SHAPES = {
    "star": [0] * COUNT,
    "chain": [0, *range(COUNT - 1)],
    "general": [
        int(share * node) for node, share in enumerate(np.random.default_rng(0).random(60))
    ],
    "forest": [node - node % 15 for node in range(COUNT)],
}


def large_tree(shape, **changes):
    return programs.tree(0, SHAPES[shape], **{"side": 6, "own": 10, "shared": 4} | changes)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("threads", "border"), [(1, 2), (3, 2), (2, 1)])
def test_the_factor_solves_the_dense_schur_complement(monkeypatch, shape, threads, border):
    monkeypatch.setattr(structure, "LARGEST_BORDER", border)
    layout, random = lay_out(large_tree(shape)[0]), np.random.default_rng(1)
    roots = [random.normal(size=(side, side)) for side in layout.sides]
    metrics = [root @ root.T + np.eye(len(root)) for root in roots]
    weights = sparse.block_diag([np.kron(metric, metric) for metric in metrics])
    right_side = random.normal(size=len(layout.cost))
    expected = linalg.solve((layout.matrix.T @ weights @ layout.matrix).toarray(), right_side)

    analysed = structure.analyse(layout, Clock())
    # Once one of the two sums has been put inside a clique, that clique holds the other too.
    assert len(analysed.border) == (2 if border == 2 else 0)
    with team_of(threads, Clock()) as team:
        schur = SchurComplement(analysed, team)
        for _ in range(2):  # the second time shows that the workspace was left clean
            schur.factor(np.concatenate([metric.ravel() for metric in metrics]))
        assert schur.solve(right_side) == pytest.approx(expected, rel=1e-7, abs=1e-11)


@pytest.mark.parametrize("shape", SHAPES)
def test_fronts_stay_small_and_the_root_is_central(shape):
    analysed = structure.analyse(lay_out(large_tree(shape)[0]), Clock())
    assert np.diff(analysed.tree.front_starts).max() <= 50
    work = [analysed.tree.work[first:last].sum() for first, last in structure.branches(analysed, 2)]
    assert max(work) <= 0.7 * analysed.tree.work.sum()


@pytest.mark.parametrize("shape", SHAPES)
def test_planted_optima_on_two_threads(monkeypatch, shape):
    monkeypatch.setattr(method, "WORK_PER_THREAD", 1)
    monkeypatch.setattr(method, "thread_count", lambda: 2)
    program, point, _ = large_tree(shape)
    solution = solve_conic(program, Clock(), "cliquetree")
    assert (solution.backend, solution.notes) == ("cliquetree", ())
    assert 0 <= program.cost @ point - solution.bound <= 1e-7 * abs(solution.bound)


def test_blocks_wider_than_a_panel_and_inequalities_across_cliques():
    program, _, _ = programs.tree(0, [0, 0, 1] * 4, side=12, own=40, shared=20, spanning=3)
    cones = replace(program.cones, zero=0, non_negative=3)
    program, point, _ = programs.planted(0, cones, program.matrix)
    solution = solve_conic(program, Clock(), "cliquetree")
    assert solution.backend == "cliquetree"
    assert solution.bound == pytest.approx(program.cost @ point, rel=1e-7)


def test_a_stall_is_handed_to_clarabel(monkeypatch):
    monkeypatch.setattr(method, "MAX_ITERATIONS", 3)
    program, point, _ = programs.mixed()
    solution = solve_conic(program, Clock(), "cliquetree")
    assert solution.backend == "clarabel"
    assert solution.notes == ("The back end cliquetree stalled.", "Clarabel took over.")
    assert solution.bound == pytest.approx(program.cost @ point, rel=1e-6)

    cramped = solve_conic(program, Clock(), "cliquetree", memory=1000)
    assert (cramped.backend, cramped.outcome) == ("cliquetree", Outcome.STALLED)
    assert "too much memory" in cramped.notes[1]
    assert -np.inf < cramped.bound < solution.bound


def test_a_long_cone_is_handed_to_clarabel():
    cones = Cones(0, 0, (100,))
    program, _, _ = programs.planted(0, cones, np.random.default_rng(0).normal(size=(100, 3)))
    solution = solve_conic(program, Clock(), "cliquetree")
    assert solution.backend == "clarabel"
    assert "second-order cones of length up to" in solution.notes[0]


def test_a_relaxation_of_order_two_finds_the_smallest_enclosing_circle():
    problem = omsdp.LocationProblem([[0, 0], [6, 0], [0, 8], [2, 3], [3, 1]], objective="center")
    result = omsdp.solve(problem, method="moment", formulation="paper", backend="cliquetree")
    assert result.backend == "cliquetree"
    assert 5 - 1e-6 <= result.bound <= 5

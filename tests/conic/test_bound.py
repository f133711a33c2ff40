import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from omsdp.conic.bound import safe_bound
from omsdp.conic.cones import into_dual_cone
from omsdp.conic.program import Cones, ConicProgram
from tests.conic import programs


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-9, 1e-3, 1, 1e6])
def test_noisy_multipliers_never_pass_the_optimum(noise):
    for seed in range(20):
        program, point, dual = programs.mixed(seed)
        noisy = dual + noise * np.random.default_rng(seed).normal(size=len(dual))
        loss = program.cost @ point - safe_bound(program, noisy)
        assert 0 <= loss <= 1e-11 + 1000 * noise


@pytest.mark.parametrize("entry", [math.nan, math.inf, -1e200])
def test_unusable_multipliers_prove_nothing(entry):
    program, _, dual = programs.mixed()
    dual[-1] = entry
    assert safe_bound(program, dual) == -math.inf


def test_row_errors_count_by_their_multipliers():
    program = programs.written([2], [1], [0.25], Cones(0, 1))
    assert safe_bound(replace(program, row_error=0.125), np.array([2.0])) == pytest.approx(-0.75)


def test_a_ray_must_beat_the_row_errors():
    program = programs.written([1], [1, -1], [-0.5, 0.25], Cones(0, 2))
    assert safe_bound(program, np.ones(2)) == math.inf
    assert safe_bound(replace(program, row_error=0.125), np.ones(2)) <= 0.375


def test_a_single_feasible_point_is_not_called_infeasible():
    program = programs.written([0], [3, -1], [-3 * 0.375, 0.375], Cones(0, 2))
    for size in 0.1 * np.arange(1, 200):
        assert safe_bound(program, np.array([size / 3, size])) <= 0


def test_the_allowance_stays_small_with_many_rows():
    count = 100_000
    matrix = sparse.csr_array(np.ones((count, 1)))
    program = ConicProgram(np.ones(1), matrix, np.full(count, -0.5), Cones(0, count))
    assert 0.5 - 1e-10 <= safe_bound(program, np.full(count, 1 / count)) <= 0.5


@pytest.mark.parametrize("size", [1.0, 1e-320])
def test_projections_lie_in_their_cones_in_exact_arithmetic(size):
    cones = Cones(0, 0, (3,) * 200, (2,) * 200)
    point = into_dual_cone(cones, size * np.random.default_rng(0).normal(size=cones.rows))
    triples = [[Fraction(entry) for entry in triple] for triple in point.reshape(-1, 3)]
    assert all(t >= 0 and t * t >= u * u + v * v for t, u, v in triples[:200])
    assert all(a >= 0 and c >= 0 and 2 * a * c >= b * b for a, b, c in triples[200:])


@pytest.mark.parametrize("cancels", [False, True])
def test_the_bound_holds_in_exact_arithmetic(cancels):
    """The rows a·y + b ≥ 0 and −a·y + c ≥ 0, with huge multipliers if they are to cancel."""
    for a, b, cost, weight in np.random.default_rng(0).uniform(0.5, 2, (50, 4)):
        constants, dual = [b, -b + 1e-9], np.array([weight, weight * (1 - 1e-9)]) * 1e9**cancels
        program = programs.written([cost], [a, -a], constants, Cones(0, 2))
        (first, second), (b, c) = map(Fraction, dual), map(Fraction, constants)
        true = -first * b - second * c - abs(Fraction(cost) - Fraction(a) * (first - second))
        assert safe_bound(program, dual) <= true


def test_a_cone_whose_norm_underflows():
    top, *rest = map(Fraction, into_dual_cone(Cones(0, 0, (3,)), np.array([0, 1e-170, 1e-170])))
    assert top * top >= sum(entry * entry for entry in rest)


def test_dependent_equations_are_not_called_infeasible():
    """Multiples of y = 3/4 whose weighted sum is exactly 0 = 0."""
    random = np.random.default_rng(0)
    for a, b in random.integers(2**48, 2**49, (100, 2)) / 2**50:
        rows = np.array([a, b, a + b])
        program = programs.written([0], rows, -0.75 * rows, Cones(3, 0))
        assert safe_bound(program, random.normal() * np.array([1, 1, -1])) <= 0

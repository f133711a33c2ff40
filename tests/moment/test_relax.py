"""The engine on small programs whose relaxations are known."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from omsdp.algebra.polynomial import Polynomial
from omsdp.conic.program import ConicSolution, Outcome
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import InputError, TooLargeError
from omsdp.core.options import Options
from omsdp.moment.program import Box, PolynomialProgram, Relation
from omsdp.moment.relax import Hierarchy, relax
from omsdp.moment.solve import MomentSolution, solve_relaxation


def solved(program, order=None):
    options = Options(order=order, backend="clarabel")
    return solve_relaxation(relax(program, options), options)


def just_below(bound, value, by=1e-6):
    return value - by * max(1, abs(value)) <= bound <= value


def square(count=2, **settings):
    program = PolynomialProgram(**settings)
    return program, *(program.variable(f"x{i}", -1, 1) for i in range(count))


@pytest.mark.parametrize(("order", "value"), [(2, -5.6922), (3, -4.0684)])
def test_the_bounds_of_gloptipolys_manual(order, value):
    program = PolynomialProgram()
    a, c = program.variable("a", 0, 2, Box.LINEAR), program.variable("c", 0, 3, Box.LINEAR)
    b = program.variable("b", 0, 2, Box.IMPLIED)
    program.objective = -2 * a + b - c
    quadratic = 4 * a * a - 4 * a * b + 4 * a * c + 2 * b * b - 2 * b * c + 2 * c * c
    for slack in (24 - 20 * a + 9 * b - 13 * c + quadratic, 4 - a - b - c, 6 - 3 * b - c, b):
        program.require(slack)
    assert solved(program, order).bound == pytest.approx(value, abs=2e-4)


def test_sign_symmetry_splits_blocks_and_keeps_the_bound():
    sides = {}
    for symmetric in (False, True):
        program = PolynomialProgram(symmetric=symmetric)
        x, y = program.variable("x", -3, 3), program.variable("y", -3, 3)
        program.objective = 4 * x**2 + x * y - 4 * y**2 - 2.1 * x**4 + 4 * y**4 + x**6 / 3
        solution = solved(program)
        assert just_below(solution.bound, -1.031628453489877, 1e-5)
        assert solution.moment((1, 1)) == pytest.approx(0.7126564**2, abs=1e-3)
        sides[symmetric] = max(solution.relaxation.conic.cones.semidefinite)
    assert sides == {False: 10, True: 6}


@pytest.mark.parametrize("as_rule", [False, True])
def test_an_equality_and_its_substitution_agree(as_rule):
    program, x, y = square()
    program.objective = x * y**2 + y
    if as_rule:
        program.equate(y, 2, 1 - x * x)
    else:
        program.require(x * x + y * y - 1, Relation.ZERO)
    angle = np.linspace(0, 2 * np.pi, 200_001)
    solution = solved(program)
    assert just_below(solution.bound, np.min(np.cos(angle) * np.sin(angle) ** 2 + np.sin(angle)))
    assert max(solution.relaxation.conic.cones.semidefinite) == 5


def test_a_sum_across_cliques_is_multiplied_by_what_they_share():
    program, x = square(1)
    picks = [program.variable(f"u{i}", 0, 1, Box.IMPLIED) for i in range(6)]
    for pick in picks:
        program.equate(pick, 2, pick)
    program.require(Polynomial.sum(picks) - 2, Relation.ZERO, spanning=True)
    program.objective = Polynomial.sum(pick * x for pick in picks) - 2 * x
    solution = solved(program, 1)
    assert len(solution.relaxation.cliques) == 6
    assert just_below(solution.bound, 0.0)


@pytest.mark.parametrize("norm", ["1", "3/2", "2", "3", "7/3", "1001/1000", "inf"])
def test_norm_constraints_give_the_dual_norm(norm):
    program, *xs = square(3)
    exponent = math.inf if norm == "inf" else Fraction(norm)
    program.objective = xs[0] - 2 * xs[1] + 3 * xs[2]
    program.require_norm(Polynomial.constant(0.5), xs, exponent)
    dual = {"1": math.inf, "inf": 1}.get(norm) or float(exponent / (exponent - 1))
    assert just_below(solved(program).bound, -1.5 * np.linalg.norm(np.array([1, 2, 3]) / 3, dual))


def test_a_matrix_constraint():
    """The diagonal keeps x² + y² ≤ 4, and (0, ±2) is feasible."""
    program = PolynomialProgram()
    x, y = program.variable("x", -3, 3), program.variable("y", -3, 3)
    program.objective = -x * x - y * y
    program.require_matrix([[1 - 4 * x * y], [x, 4 - x * x - y * y]])
    assert just_below(solved(program, 2).bound, -4.0)


def test_a_ratio_is_minimised_over_measures_of_any_mass():
    program, x = square(1)
    program.objective, program.denominator, program.denominator_floor = x, 1 + 4 * x * x, 0.5
    solution = solved(program)
    assert just_below(solution.bound, -0.25)
    assert solution.mean == pytest.approx([-0.5], abs=1e-3)


@pytest.mark.parametrize(("centre", "width"), [(0, 1), (10**9, 1), (3, 2**-20), (0, 2**40)])
def test_the_box_may_be_anywhere(centre, width):
    program = PolynomialProgram()
    scaled = (program.variable("x", centre - width, centre + width) - centre) / Fraction(width)
    program.objective = 4 * scaled**4 - 4 * scaled**2 + 3
    assert just_below(solved(program).bound, 2.0)


def test_a_fixed_variable_is_a_constant():
    program, x = square(1)
    fixed = program.variable("y", 2, 2)
    program.objective = (x - fixed) ** 2
    assert just_below(solved(program).bound, 1.0)


def test_an_empty_region_is_proven():
    program, x, y = square()
    program.require(x * x + y * y - 3)
    assert solved(program).bound == math.inf


def test_a_failed_solve_still_gives_a_true_bound():
    program, x, y = square()
    program.objective = x - y * y + 5
    failed = ConicSolution(Outcome.FAILED, "none", None, None)
    solution = MomentSolution(relax(program, Options()), failed)
    assert just_below(solution.bound, 3.0)
    assert not solution.has_moments


def test_thin_variables_lose_their_top_degree():
    program = PolynomialProgram(thin=frozenset((0, 1)))
    x, y = (program.variable(name, 0, 1, Box.LINEAR) for name in "xy")
    program.objective = -x * y
    solution = solved(program, 2)
    assert set(solution.relaxation.conic.cones.semidefinite) == {3}
    assert just_below(solution.bound, -1.0)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_a_bound_never_passes_a_feasible_point(seed):
    rng = np.random.default_rng(seed)
    program = PolynomialProgram(symmetric=bool(seed % 2))
    lows = rng.normal(size=4)
    highs = lows + 10.0 ** rng.uniform(-3, 1, 4)
    for i in range(4):
        program.variable(f"x{i}", lows[i], highs[i])

    def polynomial():
        terms = (tuple(sorted(rng.integers(0, 4, rng.integers(1, 4)).tolist())) for _ in range(4))
        return Polynomial({term: rng.normal() for term in terms})

    samples = rng.uniform(lows, highs, (2000, 4)).T
    program.objective, slack = polynomial(), polynomial()
    slack -= np.median(slack(samples))
    program.require(slack)
    best = program.objective(samples)[slack(samples) >= 0].min()
    assert solved(program, 2).bound <= best


def test_the_estimate_counts_what_is_built():
    program, x, y = square()
    for i in range(5):
        z = program.variable(f"z{i}", 0, 3)
        program.equate(z, 2, (x - i / 5) ** 2 + y * y)
        program.objective += z
    hierarchy = Hierarchy(program)
    size, conic = hierarchy.size(3), hierarchy.build(3).conic
    assert (size.rows, size.variables) == conic.matrix.shape
    assert [side for side, n in size.blocks for _ in range(n)] == sorted(conic.cones.semidefinite)


def test_refusals_say_what_would_do():
    program, *xs = square(8)
    program.objective = Polynomial.sum(xs) ** 4
    with pytest.raises(InputError, match="needs order 2"):
        relax(program, Options(order=1))
    with pytest.raises(TooLargeError, match=r"limit of 500 MB: order 12.*order [23] would fit"):
        relax(program, Options(order=12, memory_limit="500MB"))
    with pytest.raises(OutOfTime):
        relax(program, Options(), Clock(0))

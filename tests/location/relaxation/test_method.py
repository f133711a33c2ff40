"""`--method moment` on location problems, against sampling and local search."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import omsdp
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.location.relaxation.method import bound_on_box

PROBLEMS = Path(__file__).parents[3] / "problems"
UNIT_SQUARE = [[0, 1], [0, 1]]
NORMS = {"1": 1, "3/2": 1.5, "2": 2, "3": 3, "4/3": 4 / 3, "inf": math.inf}


def points(count, seed=0, dimension=2):
    return np.random.default_rng(seed).random((count, dimension))


def by_moments(sites, options=None, **keys):
    return omsdp.solve(omsdp.LocationProblem(sites, **keys), method="moment", **(options or {}))


def ordered(weights):
    return lambda distances: -np.sort(-distances, axis=-1) @ np.asarray(weights, dtype=float)


def least(sites, combine, norm=2, allowed=lambda x: True):
    """A value that some point of the unit square reaches, and that is all but the least."""

    def value(x):
        inside = np.all((x >= 0) & (x <= 1), axis=-1) & allowed(x)
        return np.where(inside, combine(np.linalg.norm(x[..., None, :] - sites, norm, -1)), 1e9)

    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 201)] * 2), axis=-1).reshape(-1, 2)
    start = grid[value(grid).argmin()]
    return minimize(value, start, method="Nelder-Mead", options={"xatol": 1e-9}).fun


def assert_bounds(result, optimum, gap, sign=1):
    assert optimum - gap * abs(optimum) <= sign * result.bound <= optimum


def test_example_15():
    result = omsdp.solve(omsdp.load(PROBLEMS / "example-15.yaml"), method="moment")
    assert (result.status, result.order) == ("optimal", 1)
    assert result.objective == pytest.approx(8.729976, abs=5e-7)
    assert result.x == pytest.approx([0.426397, 0.438730, 0.455857], abs=1e-4)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("weights", [[1] * 7, [1, 0, 0, 0, 0, 0, 0], [5, 3, 3, 2, 0.5, 0, 0]])
def test_the_lowest_order_is_exact_for_convex_problems(norm, weights):
    sites = points(7)
    result = by_moments(sites, norm=norm, objective={"type": "owa", "lambda": weights})
    assert (result.status, result.order) == ("optimal", 1)
    assert_bounds(result, least(sites, ordered(weights), NORMS[norm]), 1e-4)


@pytest.mark.parametrize(
    "constraint",
    [
        "(x1 - 0.9)^2 + x2^2 <= 0.1",
        "x1 + x2 == 1.7",
        "x1 * x2 >= 0.6",
        "x1^2 >= 9 * x2^2",
        "x1^4 + x2^4 <= 0.01",
    ],
)
def test_the_lowest_order_is_exact_on_convex_regions(constraint):
    keys = {"constraints": [constraint], "bounds": UNIT_SQUARE}
    result = by_moments(points(9), **keys)
    assert result.status == "optimal"
    assert result.objective > 1.01 * least(points(9), ordered([1] * 9))


@pytest.mark.parametrize("norm", ["1", "2", "3", "3/2", "inf"])
def test_range_needs_exact_distances_and_gets_them(norm):
    """With distances bounded from below only, the bound would be 0."""
    sites = np.array([[0.5, 0.4], [3.0, 2.0]])
    result = by_moments(sites, {"order": 2}, norm=norm, objective="range", bounds=UNIT_SQUARE)
    assert_bounds(result, least(sites, ordered([1, -1]), NORMS[norm]), 0.1)


def test_range_adds_only_the_points_that_matter():
    sites = points(100)
    result = by_moments(sites, {"order": 2}, objective="range", bounds=UNIT_SQUARE)
    assert_bounds(result, least(sites, lambda d: np.ptp(d, axis=-1)), 0.3)
    assert result.details["relaxation"]["blocks"] < 150


def test_trimmed_mean():
    sites = points(6, 1)
    keys = {"objective": {"type": "trimmed", "k1": 1, "k2": 1}}
    optimum = least(sites, ordered([0, 1, 1, 1, 1, 0]))
    assert_bounds(by_moments(sites, {"order": 2}, **keys), optimum, 0.1)


@pytest.mark.parametrize(
    ("keys", "combine", "gap"),
    [
        ({"objective": "variance"}, lambda d: 5 * d.var(axis=-1), 0.5),
        ({"objective": "envy"}, ordered([4, 2, 0, -2, -4]), 0.9),
        ({"cost": "1 / d^2"}, lambda d: (d**-2.0).sum(axis=-1), 0.05),
        ({"cost": "d^(3/2)"}, lambda d: (d**1.5).sum(axis=-1), 1e-4),
        (
            {
                "cost": "b / (1 + 5 * d^2)",
                "parameters": {"b": [1, 2, 3, 4, 5]},
                "sense": "maximize",
            },
            lambda d: -(np.arange(1, 6) / (1 + 5 * d**2)).sum(axis=-1),
            0.05,
        ),
        (
            {"functions": ["d1 / (1 + d2)", "d3^2 + d4"], "objective": "worst"},
            lambda d: np.maximum(d[..., 0] / (1 + d[..., 1]), d[..., 2] ** 2 + d[..., 3]),
            0.05,
        ),
        ({"objective": "worst", "sense": "maximize"}, lambda d: -d.min(axis=-1), 0.2),
        (
            {"objective": {"type": "kcentrum", "k": 4}, "counts": [3, 0, 1, 2, 1]},
            lambda d: ordered([1] * 4 + [0] * 3)(np.repeat(d, [3, 0, 1, 2, 1], axis=-1)),
            1e-4,
        ),
    ],
    ids=["variance", "envy", "obnoxious", "power", "huff", "functions", "maximin", "counts"],
)
def test_the_other_objectives_of_section_4(keys, combine, gap):
    sites = points(5, 2)
    result = by_moments(sites, {"order": 2}, bounds=UNIT_SQUARE, **keys)
    assert_bounds(result, least(sites, combine), gap, -1 if "sense" in keys else 1)


def test_weights_that_are_polynomials():
    sites, grid = points(2), np.random.default_rng(0).random((200_000, 2))
    distances = np.sort(np.linalg.norm(grid[:, None] - sites, axis=2))
    optimum = (distances[:, 1] * (1 + grid[:, 0] ** 2) + distances[:, 0] * grid[:, 1]).min()
    objective = {"type": "owa", "lambda": ["1 + x1^2", "x2"]}
    assert_bounds(by_moments(sites, objective=objective, bounds=UNIT_SQUARE), optimum, 0.05)


@pytest.mark.parametrize(
    ("weights", "norm", "gap"),
    [
        ([1, 1, 1, 1], "2", 0.3),
        ([1, 0, 0, 0], "2", 1e-4),
        ([1, 1, 0, 0], "2", 0.1),
        ([0, 1, 1, 0], "2", 0.9),
        ([1, 0, 0, -1], "2", 0.5),
        ([1, 2], "2", 0.9),
        ([1, 1, 1], "3", 1.01),
        ([1, -1], "1", 1.01),
    ],
)
def test_the_published_formulations(weights, norm, gap):
    sites = points(len(weights), 4)
    keys = {"norm": norm, "objective": {"type": "owa", "lambda": weights}, "bounds": UNIT_SQUARE}
    result = by_moments(sites, {"formulation": "paper"}, **keys)
    optimum = least(sites, ordered(weights), NORMS[norm])
    assert result.order == 2
    assert optimum - gap * max(optimum, 0.1) <= result.bound <= optimum


def test_the_published_example_has_a_clique_of_seven_variables_a_point():
    problem = omsdp.load(PROBLEMS / "example-15.yaml")
    sides = [c.size[0] for c in omsdp.to_picos(problem, formulation="paper").constraints.values()]
    assert sides.count(36) == 20


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(list(NORMS)), st.sampled_from([1, 3, 6, 12]))
def test_no_sampled_point_beats_the_bound_even_if_the_solver_is_stopped(seed, norm, polls):
    class Impatient(Clock):
        """Stops the back end after it has asked so many times."""

        left = polls

        def check(self):
            """Building may finish."""

        def stopped(self):
            self.left -= 1
            return self.left < 0

    rng = np.random.default_rng(seed)
    sites, scales, weights = rng.random((3, 2)), rng.uniform(0.5, 2, 3), rng.integers(-1, 3, 3)
    centre, low = rng.random(2), rng.uniform(0, 0.5, 2)
    high = low + 10.0 ** rng.uniform(-3, -0.3, 2)
    problem = omsdp.LocationProblem(
        sites,
        weights=scales,
        norm=norm,
        objective={"type": "owa", "lambda": weights},
        constraints=[f"(x1 - {centre[0]})^2 + (x2 - {centre[1]})^2 >= 0.04"],
        bounds=UNIT_SQUARE,
    )
    samples = rng.uniform(low, high, (5000, 2))
    samples = samples[np.linalg.norm(samples - centre, axis=1) >= 0.2]
    values = ordered(weights)(scales * np.linalg.norm(samples[:, None] - sites, NORMS[norm], 2))
    bound = bound_on_box(problem, low, high, Options(backend="clarabel"), Impatient())
    assert -math.inf < bound <= values.min(initial=math.inf)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1.0, 1e9]), st.sampled_from([0.0, 1e6]))
def test_shifting_scaling_and_reordering_change_only_the_units(seed, scale, shift):
    sites = points(12, seed, 3)
    objective = {"type": "kcentrum", "k": 1 + seed % 12}
    plain = by_moments(sites, objective=objective)
    moved = by_moments((sites[::-1] + shift) * scale, objective=objective)
    assert plain.status == moved.status == "optimal"
    assert moved.objective / scale == pytest.approx(plain.objective, rel=1e-6)
    assert np.array(moved.x) / scale - shift == pytest.approx(plain.x, abs=1e-3)


def test_two_optima_are_both_found_although_their_mean_is_forbidden():
    keys = {"constraints": ["x2^2 >= 1"], "objective": "center"}
    result = by_moments([[-1, 0], [1, 0]], {"order": 2}, **keys)
    assert result.objective == pytest.approx(math.sqrt(2))
    assert np.array(sorted(result.minimizers, key=lambda x: x[1])) == pytest.approx(
        np.array([[0, -1], [0, 1]]), abs=1e-4
    )


@pytest.mark.parametrize("sites", [[[2, 3]], [[2, 3]] * 4])
def test_points_in_one_place(sites):
    result = by_moments(sites)
    assert (result.status, result.x, result.objective) == ("optimal", [2, 3], 0)


def test_too_many_points_are_refused_with_the_number_that_would_fit():
    with pytest.raises(omsdp.InputError, match=r"about [\d,]+ of the 200,000 points or the method"):
        by_moments(points(200_000), {"order": 2, "memory_limit": "200MB"}, objective="center")


def test_a_norm_of_high_degree_is_a_cone_or_is_refused():
    assert by_moments(points(4), norm=1.2345).status == "optimal"
    for options, objective in (({"formulation": "paper"}, "weber"), ({}, "range")):
        with pytest.raises(omsdp.InputError, match="norm 2469/2000 needs degree"):
            by_moments(points(4), options, norm=1.2345, objective=objective)


def test_the_picos_model_has_the_problems_own_value():
    sites = 50 + 100 * points(6)
    model = omsdp.to_picos(omsdp.LocationProblem(sites, objective="center"))
    model.solve(solver="cvxopt")
    assert model.value == pytest.approx(100 * least(points(6), ordered([1, 0, 0, 0, 0, 0])), 1e-5)

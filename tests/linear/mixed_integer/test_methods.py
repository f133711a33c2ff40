"""Weights that rise and whole numbers, against enumeration."""

import numpy as np
import pytest

import omsdp
from omsdp import LinearProblem
from omsdp.linear.mixed_integer import nonconvex
from tests.linear.instances import by_enumeration, check, in_other_units, random_data, to_problem

pytestmark = pytest.mark.usefixtures("floats_only")


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("seed", range(16))
def test_any_weights(seed, integer):
    data = random_data(seed, convex=False, integer=integer, bounded=integer)
    changed, factor = in_other_units(data, seed)
    check(omsdp.solve(to_problem(changed), method="milp"), by_enumeration(data), factor)


@pytest.mark.parametrize("seed", range(10))
def test_whole_numbers(seed):
    data = random_data(seed, convex=True, integer=True, bounded=True)
    least = by_enumeration(data)
    for method in ("deviational", "maxmin"):
        check(omsdp.solve(to_problem(data), method=method), least)


@pytest.mark.parametrize("seed", range(6))
def test_the_mixed_integer_model_needs_no_good_start(seed, monkeypatch):
    monkeypatch.setattr(nonconvex, "_search", lambda *_: None)
    data = random_data(seed, convex=False, bounded=True)
    random = np.random.default_rng(seed)
    data |= {
        "outcomes": random.normal(size=(4, data["integer"].size)),
        "offsets": random.normal(size=4),
        "weights": random.normal(size=4),
    }
    check(omsdp.solve(to_problem(data)), by_enumeration(data))


def test_outcomes_without_limits_and_weights_that_rise():
    """Least median of absolute residuals: the shortest interval that holds 3 of the 5 values."""
    values = np.array([0.0, 10.0, 11.0, 13.0, 50.0])
    problem = LinearProblem(
        np.repeat([[1.0], [-1.0]], 5, axis=0),
        offsets=np.concatenate([-values, values]),
        objective={"type": "owa", "lambda": np.eye(10)[2]},
        bounds=[None, None],
    )
    result = omsdp.solve(problem)
    check(result, 1.5)
    assert result.x == pytest.approx([11.5])

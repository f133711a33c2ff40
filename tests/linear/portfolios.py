"""Portfolio problems, and the check that methods agree on them."""

import numpy as np
import pytest

from omsdp import LinearProblem

CONVEX_METHODS = ("auto", "newton", "maxmin", "deviational", "deviational-dual", "milp")


def gini(m):
    return {"type": "owa", "lambda": np.arange(2 * m - 1, 0, -2) / m**2}


def returns(m, n):
    random = np.random.default_rng(m)
    return 1e-3 * (random.normal(size=(m, 1)) + 2 * random.normal(size=(m, n)) + random.random(n))


def portfolio(outcomes, objective, budget=1, **keywords):
    constraints = [f"sum(x) == {budget}"]
    return LinearProblem(
        outcomes, objective=objective, constraints=constraints, sense="maximize", **keywords
    )


def agree(results):
    assert {result.status for result in results} == {"optimal"}
    values = [result.objective for result in results]
    assert values == pytest.approx([values[0]] * len(values), rel=2e-6)
    # Every one is a maximum, so no bound may be below any value.
    assert min(result.bound for result in results) >= max(values) - 1e-12 * abs(values[0])

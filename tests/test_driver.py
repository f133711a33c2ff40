import pytest

import omsdp

SHIPPING = omsdp.TransportProblem([9], [4], {"sqrt": 1})
BOWL = omsdp.RationalProblem({"x": [-1, 1]}, ["x^2 + 1"])


@pytest.mark.parametrize(
    ("problem", "options", "is_noted"),
    [
        (SHIPPING, {"products": 2}, True),
        (SHIPPING, {"products": 0}, False),
        (BOWL, {"products": 2, "formulation": "paper"}, True),
        (BOWL, {"products": 2}, False),
    ],
)
def test_products_that_have_no_effect_are_noted(problem, options, is_noted):
    notes = omsdp.solve(problem, method="moment", **options).notes
    assert any("`products` has no effect" in note for note in notes) == is_noted


@pytest.mark.parametrize(("method", "is_noted"), [("moment", False), ("auto", True)])
def test_shrinking_that_has_no_effect_is_noted(method, is_noted):
    problem = omsdp.LocationProblem([[0, 0], [1, 0], [0, 1]])
    notes = omsdp.solve(problem, method=method, shrink=1).notes
    assert any("`shrink` has no effect" in note for note in notes) == is_noted

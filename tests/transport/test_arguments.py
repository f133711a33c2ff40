"""Names that are given beside labelled frames."""

import pandas as pd
import pytest

import omsdp
from omsdp import InputError, TransportProblem

RATES = pd.DataFrame([[1], [100]], index=["a", "b"], columns=["u"])


@pytest.mark.parametrize(
    ("supply", "first"),
    [([5, 1], 5), (pd.Series({"b": 1, "a": 5}), 0), (pd.Series([5, 1], [3, 7]), 5)],
)
def test_new_names_rename_in_order(supply, first):
    result = omsdp.solve(TransportProblem(supply, [5], {"linear": RATES}, suppliers=["P", "Q"]))
    assert (result.objective, result.x[0], result.names["suppliers"]) == (5, [first], ["P", "Q"])
    assert any("taken in order" in note for note in result.notes)


def test_what_filtering_leaves_in_an_index_is_no_label():
    problem = TransportProblem(pd.Series([5, 1], [3, 7]), [5], {"linear": RATES})
    assert (omsdp.solve(problem).objective, problem.names["suppliers"]) == (5, ["a", "b"])


def test_names_that_partly_match_are_an_error():
    with pytest.raises(InputError, match="'Q'"):
        TransportProblem([5, 1], [5], {"linear": RATES}, suppliers=["a", "Q"])

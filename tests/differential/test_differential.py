import math
from types import SimpleNamespace

import pytest

import omsdp
from tests.differential.harness import Case, families, fault


@pytest.mark.parametrize("name", families())
def test_no_claim_is_false_and_nearly_all_gaps_close(name):
    family = families()[name]
    outcomes = {seed: family.outcome(seed) for seed in range(family.quick)}
    assert not {seed: text for seed, text in outcomes.items() if text.startswith("wrong")}
    assert list(outcomes.values()).count("open") <= math.ceil(family.quick / 100)


@pytest.mark.parametrize(
    ("claim", "word"),
    [
        ({"status": "infeasible"}, "infeasible"),
        ({"status": "unbounded"}, "unbounded"),
        ({"status": "optimal", "objective": 2.0}, "without a bound"),
        ({"status": "feasible", "bound": 2.0000000001, "rests_on": "checked"}, "passes"),
        ({"status": "feasible", "bound": 2.001, "rests_on": "tolerances"}, "passes"),
        ({"status": "feasible", "objective": 1.999}, "beats"),
    ],
)
def test_each_sort_of_false_claim_is_seen(claim, word):
    case = Case(SimpleNamespace(sign=1, scale=1.0), reached=2, least=2)
    assert word in fault(case, omsdp.Result(name="", stop="", **claim))

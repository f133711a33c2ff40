import itertools

import numpy as np
import pytest

import omsdp
from omsdp import InputError, RationalProblem
from omsdp.core.options import merge_options
from omsdp.moment.relax import Hierarchy
from omsdp.rational.description import describe
from omsdp.rational.relaxation.formulation import Formulation
from tests.rational.instances import brute_force, instance

LINE = {"x": [-1, 1]}
RATIOS = ["(1 + x) / (2 + x)", "(x - 0.5) / (x - 3)", "x^2"]


def hierarchy(problem, formulation="tight"):
    return Hierarchy(Formulation(problem, formulation).program(*problem.box))


def owa(*weights):
    return {"type": "owa", "lambda": list(weights)}


@pytest.mark.parametrize("formulation", ["tight", "paper"])
@pytest.mark.parametrize(
    ("functions", "objective", "sense"),
    [
        (RATIOS, owa(1, 1, 1), "minimize"),
        (RATIOS, owa(1, 1, 0), "maximize"),
        (RATIOS, owa(3, 1, 0), "minimize"),
        (RATIOS, owa(0, 1, 0), "minimize"),
        (RATIOS[:2], owa("x", "1 + x^2"), "minimize"),
        (["1 / (1 + 1/(2 + x)) / (x + 3) + (x / (x - 2))^2"], owa(1), "minimize"),
        ([{"functions": RATIOS[:2], "objective": owa(1, -1)}, "x"], owa(1, 0), "minimize"),
    ],
    ids=["sum", "kC", "monotone", "kTr", "OMRP", "ratio of ratios", "nested"],
)
def test_every_formulation_reaches_the_optimum(functions, objective, sense, formulation):
    written = {"variables": LINE, "functions": functions, "objective": objective, "sense": sense}
    problem, best = RationalProblem(**written), brute_force(written, 2000, 1)
    order = max(2, hierarchy(problem, formulation).lowest)
    result = omsdp.solve(problem, method="moment", formulation=formulation, order=order)
    assert -1e-12 <= problem.sign * (best - result.details["orders"][0]["bound"]) <= 1e-4
    assert result.objective == pytest.approx(best, abs=1e-6)


def test_an_inner_objective_under_a_negative_weight_is_exact_and_converges():
    """The objective is 2x² − |x|."""
    inner = {"functions": ["x", "-x"], "objective": "worst"}
    problem = RationalProblem(LINE, [inner, "x^2"], objective=owa(-1, 2))
    assert -1 / 8 - 1e-4 <= omsdp.solve(problem, method="moment", order=3).bound <= -1 / 8


def test_only_the_published_degree_grows_with_the_functions():
    problems = [RationalProblem(**instance(0, "sum", 2, size)) for size in (2, 8)]
    assert [hierarchy(problem).lowest for problem in problems] == [2, 2]
    assert [hierarchy(problem, "paper").lowest for problem in problems] == [2, 8]


def test_a_variable_fixed_at_a_decimal_meets_that_decimal_in_a_constraint():
    problem = RationalProblem({"x": [0.1, 0.1], "y": [0, 1]}, "x + y", constraints="x == 0.1")
    assert omsdp.solve(problem, method="moment").bound == pytest.approx(0.1)


def test_sign_symmetry_splits_the_blocks():
    problem = RationalProblem(dict.fromkeys("xy", (-1, 1)), "x^4 + y^4 - x^2*y^2 - x^2")
    assert omsdp.solve(problem, method="moment").details["relaxation"]["largest_block"] == 3


def test_a_chain_is_solved_clique_by_clique_and_polished_sparsely():
    """On discs, each product is at least −½, which alternating signs reach."""
    names = [f"x{i}" for i in range(60)]
    pairs = list(itertools.pairwise(names))
    problem = RationalProblem(
        dict.fromkeys(names),
        [f"{a} * {b}" for a, b in pairs],
        constraints=[f"{a}^2 + {b}^2 <= 1" for a, b in pairs],
    )
    result = omsdp.solve(problem, method="moment", order=2)
    assert result.details["relaxation"]["largest_clique"] == 2
    assert result.status == "optimal" and result.objective == pytest.approx(-59 / 2)
    assert np.array(sorted(result.minimizers))[:, 0] == pytest.approx(
        [-(0.5**0.5), 0.5**0.5], rel=1e-3
    )


def test_an_order_that_is_too_low_is_refused():
    for method in ("auto", "moment"):
        with pytest.raises(InputError, match="needs order 2"):
            omsdp.solve(RationalProblem(LINE, "x^4"), method=method, order=1)


def test_the_exported_relaxation_is_in_the_users_sense_and_units():
    model = omsdp.to_picos(RationalProblem({"x": [2, 6]}, "7 - (x - 3)^2", sense="maximize"))
    model.solve(solver="cvxopt")
    assert model.value == pytest.approx(7, abs=1e-5)


def test_the_description_gives_the_derived_box_and_the_relaxation():
    problem = RationalProblem({"x": None}, RATIOS, constraints="x^2 <= 1")
    lines = dict(describe(problem, merge_options()))
    assert lines["variables"] == "x in [-1, 1]"
    assert lines["relaxation"].startswith("tight, order 1,")
    assert lines["relaxation"].endswith("2 cliques of up to 2 variables")

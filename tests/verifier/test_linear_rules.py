"""Each condition on a linear problem's certificate, with a false claim that only it refuses."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import omsdp
from omsdp import LinearProblem, ProofError
from omsdp.verifier.check import check_point, statement_of
from omsdp.verifier.tree import LOSS, Part
from tests.certificates import proven, verified

BOX = {"bounds": [0, 4]}
PAIR = np.eye(2)
"""Its outcomes are x1 and x2. Their ranks are the quantities 2 and 3, and their losses 4 and 5."""
FIRST = ["ordered", [1], [[0, [0], [1]]]]
"""The loss is at least the first outcome."""


def owa(*weights):
    return {"type": "owa", "lambda": list(weights)}


def combine(*terms):
    return ["combine", [list(term) for term in terms]]


def refused(cause, problem, *steps):
    with pytest.raises(ProofError, match=cause):
        proven(problem, *steps)


@pytest.mark.parametrize(("kind", "optimum"), [("linear", 3), ("transport", 6)])
def test_the_manuals_example_is_a_certificate(kind, optimum, tmp_path):
    page = Path(__file__).parents[2] / "docs" / "certificates" / f"{kind}.md"
    for language, block in re.findall(r"```(yaml|json)\n(.*?)```", page.read_text("utf-8"), re.S):
        (tmp_path / f"example.{language}").write_text(block)
    verdict = omsdp.verify(tmp_path / "example.yaml", tmp_path / "example.json")
    assert verdict.bound == verdict.objective == optimum


def test_a_row_has_only_the_ends_that_were_written():
    problem = LinearProblem([[1]], constraints=[{"matrix": [[2]], "sense": ">=", "rhs": 3}], **BOX)
    assert proven(problem, combine((1, FIRST), (0.5, ["row", 0, 1]))) == 1.5
    refused("no such end", problem, combine((1, ["row", 0, -1])))
    refused("negative multiplier", problem, combine((-1, ["row", 0, 1])))
    refused("from 0 to 0", problem, combine((1, ["row", -1, 1])))


def test_an_equation_takes_either_sign():
    problem = LinearProblem([[-1]], constraints=["2*x1 == 3"], **BOX)
    assert proven(problem, combine((1, FIRST), (-0.5, ["row", 0, 1]))) == -1.5


def test_an_absolute_value_is_at_least_either_sign_of_its_inside():
    problem = LinearProblem([[1]], constraints=["abs(x1 - 3) <= 1"], **BOX)
    start = (1, FIRST), (1, ["row", 0, 1])
    assert proven(problem, combine(*start, (1, ["abs", 3, -1]))) == 2
    for false in (["abs", 3, -2], ["abs", 0, -1]):
        refused("an absolute value and a sign", problem, combine(*start, (1, false)))


def test_a_count_limits_the_variables_by_their_bounds():
    """The signs p are the quantities 4 and 5, and n are 6 and 7."""
    keys = {"outcomes": [[-1, -1]], "constraints": ["count(x) <= 1"]}
    leaf = combine((1, FIRST), (4, ["row", 0, 1]), (1, ["used", 4]), (1, ["used", 5]))
    assert proven(LinearProblem(**keys, **BOX), leaf) == -4
    refused("no such bound", LinearProblem(**keys), leaf)
    refused("sign of a counted", LinearProblem(**keys, **BOX), combine((1, ["used", 0])))


def test_the_least_size_holds_about_0_alone():
    """The optimum 2.5 is within the least size of the centre 3, whose signs are 5 and 6."""
    keys = {"at_least_if_used": 2, "constants": {"held": [3]}, "bounds": [-4, 4]}
    problem = LinearProblem([[1]], constraints=["x1 >= 2.5", "count(x - held) <= 1"], **keys)
    used = statement_of(problem).rules["used"]
    part = Part(statement_of(problem))
    for x in (-4, -2, 0, 2, 2.5, 3, 3.5, 4):
        values = {0: x, 3: x > 0, 4: x < 0, 5: x > 3, 6: x < 3}
        for quantity, alone in itertools.product(range(3, 7), (False, True)):
            terms = used(part, quantity, alone).polynomial.items()
            assert sum(float(a) * (values[key[0]] if key else 1) for key, a in terms) >= 0


def test_a_variable_that_is_used_has_its_least_size():
    problem = LinearProblem([[1]], constraints=["x1 >= 0.5"], at_least_if_used=2, **BOX)
    unused = combine((1, ["row", 0, 1]), (1, ["used", 3]))
    assert proven(problem, ["split", 3, 0], unused, combine((1, FIRST), (1, ["used", 4]))) == 2


@pytest.mark.parametrize(
    ("weights", "arguments", "cause"),
    [
        ((1, 1), [[1], [[0, [0], [2]]]], "do not majorise"),
        ((1, 1), [[1], [[0, [0], [1]]]], "do not add up"),
        ((1, 1), [[1], [[0, [0, 0], [1, 1]]]], "too many outcomes"),
        ((0, 1), [[1], [[1, [0], [1]]]], "may rank earlier"),
        ((0, 1), [[1], [], [0, 1]], "a rank has no limit"),
        ((1, 1), [[-1], [[0, [0, 1], [-1, -1]]]], "a price is negative"),
        ((1, 1), [[1], [[0, [0, -1], [1, 1]]]], "from 0 to 1"),
        ((1, 1), [[1, 1], []], "a list of 1"),
    ],
)
def test_false_shares_are_refused(weights, arguments, cause):
    problem = LinearProblem(PAIR, objective=owa(*weights), **BOX)
    refused(cause, problem, combine((1, ["ordered", *arguments])))


def test_weights_that_rise_need_a_split_of_the_ranks():
    problem = LinearProblem(PAIR, objective=owa(0, 1), bounds=[[1, 4], [2, 4]])
    last = [combine((1, ["ordered", [1], [[1, [i], [1]]]])) for i in range(2)]
    assert proven(problem, ["split", 2, 0], ["ranks", 1], last[1], last[0]) == 1
    refused("may rank earlier", problem, ["split", 2, 0], last[1], last[0])
    refused("neither side is full", problem, ["ranks", 1], last[1])


def test_too_many_ranks_on_one_side_leave_no_point():
    """A leaf that is false anywhere else shows which of the four cases are empty."""
    problem, empty = LinearProblem(PAIR, **BOX), [["ranks", 1], ["interval"]]
    true = [combine((1, ["ordered", [1], [[0, [0, 1], [1, 1]]]]))]
    for early, late, bound in (
        ((empty, true), (true, empty), 0),
        ((true, empty),) * 2 + (-np.inf,),
    ):
        halves = [[["split", 3, 0], *first, *second] for first, second in (early, late)]
        assert proven(problem, ["split", 2, 0], *halves[0], *halves[1]) == bound


def test_a_rest_is_bounded_by_the_ranges_of_the_ranks():
    problem = LinearProblem(PAIR, objective=owa(-1, 3), bounds=[[1, 4], [2, 5]])
    ranges = [["narrow", [[side, ["outcome", i]]]] for i in range(2) for side in (1, -1)]
    assert proven(problem, *ranges, combine((1, ["ordered", [1], [], [-1, 3]]))) == -5 + 3 * 1


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_a_limit_holds_on_its_own_side(sense):
    """The worse of x1 and x2 is no worse than 3, and the objective wants x1 worse."""
    limit = {"objective": "worst", "at_most" if sense == "minimize" else "at_least": 3}
    problem = LinearProblem(PAIR, objective=owa(-1, -1), sense=sense, constraints=[limit], **BOX)
    leaf = combine((1, ["ordered", [1, 2], [[0, [0, 1], [0, 0]]]]))
    assert proven(problem, leaf) == -6 * problem.sign


def test_only_whole_terms_are_rounded():
    keys = {"outcomes": [[1, 1]], "constraints": ["2*x1 + 2*x2 >= 3"], **BOX}
    leaf = combine((1, FIRST), (0.5, ["round", ["row", 0, 1]]))
    assert proven(LinearProblem(**keys, integer=True), leaf) == 2
    refused("not whole", LinearProblem(**keys, integer=["x1"]), leaf)


@pytest.mark.parametrize("form", [np.array, sparse.csc_array, sparse.coo_array])
def test_a_table_is_read_by_rows_in_any_form(form):
    table = form([[0.0, 2.0], [3.0, 0.0]])
    rows = {"matrix": table, "rhs": [2, 9]}
    problem = LinearProblem(table, objective=owa(10, 1), offsets=[5, 0], constraints=[rows])
    assert check_point(statement_of(problem), 1, [2, 1]) == (10 * 7 + 6, {})
    with pytest.raises(ProofError, match="row 1"):
        check_point(statement_of(problem), 1, [1, 2])


@pytest.mark.parametrize(
    ("keys", "near", "far", "cause"),
    [
        (BOX, [4, 0], [4 + 1e-15, 0], "bounds of x1"),
        ({"integer": ["x2"]}, [0.5, 1], [0.5, 1 + 1e-15], "a whole x2"),
        ({"at_least_if_used": 2, **BOX}, [0, 2 - 1e-9], [0, 2 - 1e-7], "at_least_if_used of x2"),
        ({"constraints": ["x1 + x2 == 1"]}, [1 + 1e-10, 0], [1 - 1e-8, 0], r"x1 \+ x2"),
        ({"constraints": ["1e12*x1 + x2 <= 1e12"], "integer": True}, [1, 0], [1, 1], "x1"),
        ({"constraints": ["sum(abs(x - 1)) <= 1"]}, [0, 1 + 1e-10], [0, 1 + 1e-7], "abs"),
        ({"constraints": ["count(x) <= 1"], **BOX}, [1, 0], [1, 1e-300], "count"),
        ({"constraints": [{"objective": "worst", "at_most": 1}]}, [0, 1 + 1e-10], [0, 1.001], "at"),
    ],
)
def test_a_point_may_miss_a_constraint_only_by_rounding(keys, near, far, cause):
    statement = statement_of(LinearProblem(PAIR, **keys))
    assert check_point(statement, 1, near)[0] == pytest.approx(sum(near))
    with pytest.raises(ProofError, match=f"misses .*{cause}"):
        check_point(statement, 1, far)


def check_ray(keys, ray, x=(0, 0)):
    """Of a problem that minimises −x1 − x2, unless the keys say otherwise."""
    problem = LinearProblem(**{"outcomes": -PAIR} | keys)
    value = omsdp.evaluate(problem, list(x)).objective
    head = {"certificate": 1, "kind": "linear", "claim": "unbounded", "bound": None}
    return verified(problem, head | {"objective": value, "x": x} | ray)


CONVEX = {"objective": "worst", "at_most": 1}
RISING = {"objective": owa(0, 1), "at_most": 0}


@pytest.mark.parametrize(
    ("keys", "ray", "cause"),
    [
        (BOX, [1, 0], "leaves the region"),
        ({"outcomes": PAIR}, [-1, 0], "leaves the region"),
        ({"constraints": ["x1 + x2 <= 1"]}, [1, 0], "leaves the region"),
        ({"constraints": ["sum(abs(x - 1)) <= 9"]}, [1, 1], "leaves the region"),
        ({"constraints": ["count(x) <= 0"]}, [1, 0], "it is no ray"),
        ({"outcomes": [[-2, 0], [1, 0]], "constraints": [CONVEX]}, [1, 0], "breaks a limit"),
        ({"objective": "worst"}, [1, 0], "does not fall"),
        ({"objective": "leximin", "outcomes": [[-1, 0], [1, 0]]}, [1, 0], "does not fall"),
        ({"objective": "leximin"}, [0, 0], "does not fall"),
        (
            {
                "outcomes": [[0, 0], [1, 0]],
                "offsets": [1, 0],
                "objective": owa(-1, 0),
                "constraints": [RISING],
            },
            [1, 0],
            "breaks a limit",
        ),
    ],
)
def test_a_false_ray_is_refused(keys, ray, cause):
    with pytest.raises(ProofError, match=cause):
        check_ray(keys, {"proof": [["ray", ray]]})


def test_a_ray_starts_at_an_exactly_feasible_point():
    ray = {"proof": [["ray", [1, 1]]]}
    assert check_ray({"constraints": ["x1 == x2"]}, ray, (1, 1)).claim == "unbounded"
    with pytest.raises(ProofError, match="not feasible"):
        check_ray({"constraints": ["x1 == x2", "x1 >= x2 + 1e-12"]}, ray, (1, 1))


@pytest.mark.parametrize(
    ("keys", "is_whole"),
    [
        ({}, True),
        ({"integer": ["x1"]}, False),
        ({"offsets": [0, 0.5]}, False),
        ({"outcomes": [[1, 0], [0, 0.5]]}, False),
        ({"objective": "mean"}, False),
    ],
)
def test_the_loss_is_whole_only_if_all_its_terms_are(keys, is_whole):
    part = Part(statement_of(LinearProblem(**{"outcomes": PAIR, "integer": True} | keys)))
    below, above = part.statement.steps["split"](part, LOSS, 0.5).cases
    assert [float(below[LOSS].high), float(above[LOSS].low)] == ([0, 1] if is_whole else [0.5] * 2)

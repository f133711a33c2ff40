import numpy as np
import pytest

from omsdp import LocationProblem, RationalProblem, TransportProblem
from omsdp.core.errors import ProofError
from omsdp.verifier import definitions
from omsdp.verifier.check import precise, statement_of
from omsdp.verifier.exact import exact, just
from omsdp.verifier.polynomials import enclose
from omsdp.verifier.tree import LOSS, Part
from tests.certificates import proven

POINTS = [[0, 0], [1, 0.25], [0.5, 1], [3, 2]]
BOX = [[0, 1], [0, 1]]
PLANE = {"x": (-1, 2), "y": (1, 2)}
NESTED = {"functions": ["x * y", "1 / y", "x^2"], "objective": "range"}
X, ONE = [[1, 0]], [[1]]
LEAF = ["interval"]


def place(**keys):
    return LocationProblem(POINTS, bounds=BOX, **keys)


def defined_on(problem, style, box=None):
    """With every definition that the loss leads to."""
    part = Part(statement_of(problem))
    part.enter(dict(enumerate(box or ())))
    definitions.define(part, "loss")
    for q in range(part.known["quantities"]):
        if part.known.get(("sum", q)):
            definitions.define(part, style, q)
        if part.known.get(("norm", q)):
            definitions.define(part, "unfold", q)
    return part


@pytest.mark.parametrize(
    ("problem", "style"),
    [
        (place(norm="3/2", objective="range", counts=[2, 0, 1, 3]), "steps"),
        (place(norm="4/3", objective={"type": "trimmed", "k1": 1, "k2": 1}), "steps"),
        (place(objective="envy", weights=[1, -2, 3, 0.5], sense="maximize"), "steps"),
        (place(objective="gini", counts=[3, 1, 2, 1]), "steps"),
        (place(objective="variance", counts=[1, 2, 1, 3], sense="maximize"), "steps"),
        (place(cost="a / (1 + d)^2 + d^1.5", parameters={"a": [1, 2, 3, 4]}), "steps"),
        (place(functions=["d1 * d2", "d4 - d3"], objective="center"), "assignment"),
        (place(objective={"type": "owa", "lambda": ["x1", 2, "1 - x2", -1]}), "assignment"),
        (RationalProblem(PLANE, [NESTED, "x / (y - 3)"], objective="worst"), "steps"),
        (RationalProblem(PLANE, [NESTED, "x"], objective="range", sense="maximize"), "assignment"),
    ],
)
def test_each_fact_and_range_holds_at_a_point_with_the_problems_own_objective(problem, style):
    """On a box that is one point, the ranges are the values."""
    with precise():
        whole = defined_on(problem, style)
        facts = [v for key, v in whole.known.items() if type(key) is tuple and key[0] == "defined"]
        for shares in np.random.default_rng(0).random((3, 2)):
            x = problem.region.lows + shares * (problem.region.highs - problem.region.lows)
            at = defined_on(problem, style, [just(exact(value)) for value in x.tolist()])
            at.enter({LOSS: just(exact(problem.sign * problem.evaluate(x).objective))})
            for q in range(whole.known["quantities"]):
                if at.range(q) == definitions.SHARE:  # the one rank that a member can have
                    at.enter({q: just(exact(1))})
                assert at.range(q).high - at.range(q).low < exact(1e-20)
                assert whole.range(q).low <= at.range(q).high
                assert whole.range(q).high >= at.range(q).low
            for polynomial, is_equation in facts:
                value = float(enclose(polynomial, at.range).low)
                assert (abs(value) if is_equation else -value) < 1e-11


def test_a_share_marks_a_largest_coordinate():
    part = defined_on(place(norm="inf"), "steps", [just(exact(0.25)), just(exact(0.5))])
    shares = [part.known["share", 2, axis] for axis in range(2)]
    for chosen, holds in ((0, False), (1, True)):
        part.enter({q: just(exact(int(axis == chosen))) for axis, q in enumerate(shares)})
        labels = [("shares",), ("share", 0), ("share", 1)]
        values = [enclose(part.fact(["defined", 2, *label])[0], part.range) for label in labels]
        assert all(value == (0, 0) for value in values) == holds


@pytest.mark.parametrize(
    ("norm", "least"), [(1, 4), (2, 5), ("inf", 7), (3, (3**1.5 + 8) ** (2 / 3))]
)
def test_hoelder_needs_the_dual_norm(norm, least):
    def steps(top):
        terms = [
            [1, ["hoelder", 2, top, [-3, -4]]],
            [top, ["defined", LOSS]],
            [top, ["defined", 3]],
        ]
        return ["define", "loss"], ["define", "steps", 3], ["combine", terms]

    problem = LocationProblem([[0, 0]], norm=norm, bounds=[[1, 2], [1, 2]])
    assert proven(problem, *steps(least + 1e-12)) == pytest.approx(7 / least)
    with pytest.raises(ProofError, match="dual norm"):
        proven(problem, *steps(least - 1e-12))


def test_a_definition_that_is_made_again_is_the_same_quantity():
    problem = RationalProblem(PLANE, "x")
    again = [["define", "ratio", X, [[1, 1]]]] * 2
    proven(problem, *again, ["interval", 2])
    with pytest.raises(ProofError, match="from -1 to 2"):
        proven(problem, *again, ["interval", 3])


def test_refreshing_narrows_a_range_to_the_part():
    problem = RationalProblem({"x": (1, 4)}, "1 / x")
    start = [["define", "loss"], ["define", "steps", 2], ["split", 0, 2], ["refresh", [1]]]
    leaf = ["combine", [[1, ["defined", LOSS]], [1, ["defined", 2]]]]
    assert proven(problem, *start, leaf, ["refresh", [1]], leaf) == pytest.approx(0.25)
    empty = [["split", 1, 0.4], ["interval", 1], leaf]
    assert proven(problem, *start, *empty, leaf) == pytest.approx(0.25)
    with pytest.raises(ProofError, match="no enclosure"):
        proven(problem, ["refresh", [0]], LEAF)


def test_an_odd_root_keeps_the_sign_of_its_base():
    part = Part(statement_of(RationalProblem({"x": (-8, 27)}, "x")))
    with precise():
        low, high = part.range(definitions.root(part, definitions.of(0), 3))
    assert low <= -2 < low + exact(1e-20) and high - exact(1e-20) < 3 <= high


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([["define", "ratio", ONE, X]], "divisor may be 0"),
        ([["define", "root", X, 2]], "may be negative"),
        ([["define", "root", X, 1]], "from 2 to 100"),
        ([["define", "distance", 0]], "expected an integer"),
        ([["define", "unfold", 0]], "no norm"),
        ([["define", "steps", 0]], "no sum"),
        ([["define", "assignment", 0]], "no sum"),
        ([["define", "loss"], ["define", "steps", 2]], "not constants"),
        ([["combine", [[1, ["hoelder", 0, 1, [1]]]]]], "no norm"),
        ([["combine", [[1, ["defined", LOSS]]]]], "no such fact"),
        ([["combine", [[1, ["defined", [2]]]]]], "no such fact"),
        ([["define", "polynomial", X], ["combine", [[1, ["defined", 2.0]]]]], "no such fact"),
        (
            [
                ["define", "norm", [X]],
                ["define", "unfold", 2],
                ["combine", [[1, ["defined", 2, "sign"]]]],
            ],
            "no such fact",
        ),
        (
            [["split", 0, 0], ["define", "loss"], LEAF, ["combine", [[1, ["defined", LOSS]]]]],
            "no such fact",
        ),
    ],
)
def test_what_is_not_defined_is_refused(steps, cause):
    problem = RationalProblem(PLANE, ["x", "y"], objective={"type": "owa", "lambda": ["y", 1]})
    with pytest.raises(ProofError, match=cause):
        proven(problem, *steps, LEAF)


def test_a_slack_is_no_equation_while_its_member_may_lie_below_the_threshold():
    problem = RationalProblem(PLANE, ["x", "y", "x * y"], objective={"type": "kcentrum", "k": 2})
    start = ["define", "loss"], ["define", "steps", 2]
    with pytest.raises(ProofError, match="negative multiplier"):
        proven(problem, *start, ["combine", [[-1, ["defined", 2, "slack", 2, 0]]]])


def test_definitions_have_limits(monkeypatch):
    with pytest.raises(ProofError, match="from 0 to 1000"):
        proven(place(counts=[1000, 1, 1, 1]), ["define", "loss"], ["define", "assignment", 6], LEAF)
    with pytest.raises(ProofError, match="no ordered objective"):
        proven(TransportProblem([1], [1], cost={"linear": [[1]]}), ["define", "loss"], LEAF)
    monkeypatch.setattr(definitions, "MAX_SIZE", 50)
    with pytest.raises(ProofError, match="too large"):
        proven(place(), ["define", "loss"], LEAF)

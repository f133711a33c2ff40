"""Planes on boxes, against the judge's values. Any hint must give a true fact, or none."""

import math
from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from flint import arb

from omsdp import InputError, LocationProblem, RationalProblem
from omsdp.core.errors import ProofError
from omsdp.verifier.check import check_point, precise, statement_of
from omsdp.verifier.exact import Range, exact, exacts
from omsdp.verifier.forms import Cell, Form
from omsdp.verifier.tree import LOSS, Part
from tests.certificates import proven

POINTS = [[0, 0], [2, 0], [0, 1.5], [1, 1], [2, 0]]
TRIMMED = {"type": "trimmed", "k1": 1, "k2": 1}
SQUARE = {"x": [-3, 3], "y": [-3, 3]}
MANY = {f"x{k}": [0, 1] for k in range(800)}
CURVES = ["x^3 - y", "x * y^2", "(x - y)^2 / (1 + x^2)", "2 - x * y"]


def owa(*weights):
    return {"type": "owa", "lambda": list(weights)}


def located(points=POINTS, **keys):
    return LocationProblem(points, bounds=[[-3, 3]] * len(points[0]), **keys)


def fact_on(problem, lows, highs, *rules):
    """The last rule's, as a function of a point and without the term of the loss."""
    part = Part(statement_of(problem))
    part.enter(dict(enumerate(map(Range, exacts(np.array(lows)), exacts(np.array(highs))))))
    with precise():
        terms = [*map(part.fact, rules)][-1].polynomial
    assert terms.pop((LOSS,), 0) == (rules[-1][0] == "plane")
    return lambda x: float(sum(c * (exact(float(x[q[0]])) if q else 1) for q, c in terms.items()))


def losses(problem, places):
    with np.errstate(all="ignore"):
        return problem.sign * np.array([problem.evaluate(x).objective for x in places], dtype=float)


def count_true_planes(problem, size, draw, boxes):
    """Sides and tangents on a grid of halves fall on points, kinks, ties and poles."""
    found = 0
    for turn in range(boxes):
        grid = draw.integers(-2, 5, (3, size)) / 2
        lows, highs = np.sort(grid[:2], axis=0)
        touch = grid[2] if turn % 3 else draw.uniform(lows, highs)
        if turn % 2:
            lows, highs = touch + draw.uniform(0, 0.1, (2, size)) * [[-1], [1]]
        shares = np.vstack((draw.integers(0, 3, (8, size)) / 2, draw.random((4, size))))
        places = np.clip([*(lows + shares * (highs - lows)), touch], lows, highs)
        with suppress(ProofError):
            rule = ["plane", touch.tolist(), draw.uniform(-2, 2, size).tolist()]
            below = -np.array([*map(fact_on(problem, lows, highs, rule), places)])
            excess = below - losses(problem, places) - 1e-10 * (1 + abs(below))
            assert not (excess > 0).any(), (lows, highs, rule)
            found += 1
    return found


PROBLEMS = {
    **{
        f"{objective} in norm {norm}": located(norm=norm, objective=objective)
        for norm, objective in product((1, 1.5, 2, 3, "inf"), ("sum", "range"))
    },
    "signs": located(weights=[1, -2, 0, 3, -1], objective=owa(1, -2, 3, 0, -1), sense="maximize"),
    "counts": located(counts=[2, 0, 3, 1, 1], objective=owa(0, 2, -1, 1, 3, 0, -2)),
    "envy": located(objective="envy"),
    "gini of counts": located(counts=[2, 0, 30, 1, 1], objective="gini"),
    "variance": located(counts=[2, 0, 3, 1, 1], objective="variance"),
    "most variance": located(objective="variance", sense="maximize", norm=1),
    "root": located(cost="d^0.5 - b * d^1.5", parameters={"b": [1, 0, -1, 2, 0.1]}),
    "pole": located(cost="1 / d", objective=TRIMMED),
    "negative pole": located(cost="-1 / d^2", objective=TRIMMED),
    "pole under a rise": located(cost="1 / d", objective=owa(0, -1, 2, 0, 1)),
    "sign in doubt": located(cost="(0.1 * b - 0.1) * d^2 + d", parameters={"b": [1, 2, 0, 1, 3]}),
    "functions": located(
        functions=["d1 * d2", "(d3 - 1)^3", "2", "d4 / (1 + d5)"], objective=TRIMMED
    ),
    "moving weights": located(counts=[1, 0, 2, 0, 0], objective=owa("x1", "1 - x2^2", "x1 * x2")),
    "seven coordinates": located(np.eye(7)[:4].tolist(), objective=TRIMMED),
    "curves": RationalProblem(SQUARE, CURVES, objective=owa(1, -1, 2, 0.5)),
    **{
        f"nested {inner}": RationalProblem(
            SQUARE, ["x", {"functions": CURVES, "objective": inner}], objective=owa(-1, 0.5)
        )
        for inner in ("envy", "worst", "range")
    },
    "nested moving weights": RationalProblem(
        SQUARE, ["x", {"functions": CURVES[:2], "objective": owa("y", "x^2")}], objective=owa(-1, 2)
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_plane_is_below_the_loss_whatever_its_hints(name):
    size = 7 if name == "seven coordinates" else 2
    assert count_true_planes(PROBLEMS[name], size, np.random.default_rng(len(name)), 16) >= 4


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_plane_errs_by_the_square_of_the_width(name):
    problem = PROBLEMS[name]
    x = np.sin(1.0 + np.arange(7 if name == "seven coordinates" else 2) ** 2) - 0.3
    plane = fact_on(problem, x - 1e-5, x + 1e-5, ["plane", x.tolist(), [0] * len(x)])
    assert 0 <= losses(problem, [x])[0] + plane(x) + 1e-13 < 1e-7


@pytest.mark.parametrize("function", ["-x^3", "-1 / (1 + x^2)"])
def test_a_power_may_be_extreme_inside_its_range(function):
    problem, places = RationalProblem({"x": [-1.2, 1]}, function), np.linspace(-1.2, 1, 23)[:, None]
    plane = fact_on(problem, [-1.2], [1.0], ["plane", [1], [0]])
    assert np.add(losses(problem, places), [*map(plane, places)]).min() > -1e-12


def test_a_second_cut_of_a_nested_sum_is_not_mixed_with_the_first():
    inner = {"functions": ["x", "-x"], "objective": "worst"}
    problem = RationalProblem({"x": [-1, 1]}, [inner, "0.25 * x"], objective=owa(0, 1))
    plane = fact_on(problem, [-1.0], [1.0], ["plane", [0], [1]], ["plane", [0], [-1]])
    assert all(-plane([x]) <= min(abs(x), x / 4) for x in (-1, 0, 1))


def test_a_factor_whose_sign_is_in_doubt_may_have_either():
    """The function is between 0 and 3."""
    lows = Cell.number([[0, 0], [-3, -3]]).reshape(2, 2, 1, 1)
    form = Form(lows[0, 0], lows[0, :1], lows) * arb(0, 1)
    assert (Cell.lower(form.lows) <= -3).all()


@pytest.mark.parametrize("side", [1, -1])
def test_a_plane_is_above_a_slack(side):
    problem, draw = located(constraints=["x1^3 * x2 == x2^2 - 1"]), np.random.default_rng(0)
    for _ in range(20):
        lows, highs = np.sort(draw.uniform(-2, 2, (2, 2)), axis=0)
        above = fact_on(problem, lows, highs, ["slack", 0, side, draw.normal(size=2).tolist()])
        for x, y in [*product(*zip(lows, highs, strict=True)), *draw.uniform(lows, highs, (9, 2))]:
            assert above([x, y]) >= side * (x**3 * y - y**2 + 1) - 1e-12


def leaf(*rule):
    return ["combine", [[1, list(rule)]]]


def test_only_an_equation_has_a_second_side():
    keys = {"points": [[0]], "constraints": ["x1 >= -5"]}
    with pytest.raises(ProofError, match="from 1 to 1"):
        proven(located(**keys), leaf("slack", 0, -1, [0]))
    equation = located([[0]], constraints=["x1 == -5"])
    assert proven(equation, leaf("slack", 0, -1, [0])) == math.inf
    with pytest.raises(ProofError, match="a side is"):
        proven(equation, leaf("slack", 0, 0, [0]))


@pytest.mark.parametrize(
    ("problem", "rule", "cause"),
    [
        (LocationProblem([[0]]), ["plane", [1], [0]], "box is not finite"),
        (LocationProblem(POINTS, outside="hull"), ["border", 0, [1, 0]], "box is not finite"),
        (located(), ["plane", [1], [0]], "list of 2"),
        (located(), ["plane", [1, 2], [0]], "list of 2"),
        (located(), ["slack", 0, 1, [1, 2]], "an integer"),
        (located([[0]]), ["plane", [0], [0]], "plane is not finite"),
        (located([[0]], cost="1 / (d - 1)"), ["plane", [2], [0]], "plane is not finite"),
        (located([[0]], cost="-1 / d"), ["plane", [2], [0]], "plane is not finite"),
        (located([[0]], cost="-(d * 1e90 + 1)^4"), ["plane", [2], [0]], "plane is not finite"),
        (RationalProblem(MANY, [*MANY]), ["plane", [1] * 800, [0] * 800], "too large"),
    ],
)
def test_no_plane_is_given_where_none_is_known(problem, rule, cause):
    with pytest.raises(ProofError, match=cause):
        proven(problem, leaf(*rule))


def test_a_number_too_small_for_a_double_is_rounded_down():
    problem = located([[0]], cost="-(1e-90 * d + 1e-90)^4")
    assert -1e-300 < proven(problem, leaf("plane", [1], [0])) < 0


def test_a_point_at_which_a_root_has_no_value_is_refused():
    statement = statement_of(located([[0]], cost="(d - 1)^1.5"))
    assert check_point(statement, 1, [2])[0] == 1
    with pytest.raises(ProofError):
        check_point(statement, 1, [0.5])


@pytest.mark.parametrize(
    ("objective", "expected"),
    [("range", 0), ("envy", 0), (owa(1, -2, 1), -6), (owa(2, -1, 0), -3), (owa(-1, 0, 1), -3)],
)
def test_only_weights_that_measure_a_spread_have_the_floor_0(objective, expected):
    """Each outcome is between 0 and 3."""
    problem = located([[0]] * 3, objective=objective)
    assert proven(problem, ["enclose"], ["interval"]) == expected


def test_what_no_certificate_covers_is_refused_at_once():
    with pytest.raises(InputError, match=r"inside.*straight edges"):
        statement_of(LocationProblem(POINTS, geographic=True, distance="map", inside="hull"))
    with pytest.raises(InputError, match="83,333 points"):
        statement_of(LocationProblem(np.arange(170_000).reshape(-1, 2), cost="d^2"))

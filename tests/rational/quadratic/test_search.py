import math
from itertools import combinations

import numpy as np
import pytest

import omsdp
from omsdp import RationalProblem
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.rational.auto import suits_quadratic_search
from omsdp.rational.description import describe
from omsdp.rational.quadratic import search, starts
from omsdp.rational.quadratic.bound import Lagrangian
from omsdp.rational.quadratic.program import scaled
from omsdp.rational.quadratic.splitting import Splitting, Start
from tests.differential.harness import families, fault

NAMES = [f"x{i}" for i in range(9)]
BOX = dict.fromkeys(NAMES, (0, 1))
CYCLE = list(zip(NAMES, NAMES[1:] + NAMES[:1], strict=True))
TOTAL = " + ".join(NAMES)


def searched(problem, memory=1e9, seconds=5.0):
    run = Run(problem, Options())
    solver = search.QuadraticSearch(problem, scaled(problem, run.clock), run, memory)
    return run, solver, solver.search(seconds)


def leaves(quadratic, node, inherited=-math.inf):
    """Check the witness as a reader would, and give each leaf's bound."""
    bound = inherited
    if node.dual is not None:
        bound = Lagrangian(quadratic.program.on(node.lows, node.highs)).proven(node.dual)
    if not node.parts:
        return [bound]
    first, second = node.parts
    (axis,) = np.flatnonzero(first.highs != node.highs)
    assert np.array_equal(first.lows, node.lows) and np.array_equal(second.highs, node.highs)
    assert np.flatnonzero(second.lows != node.lows).tolist() == [axis]
    if first.highs[axis] != second.lows[axis]:
        assert quadratic.program.at_ends[axis]
    return leaves(quadratic, first, bound) + leaves(quadratic, second, bound)


@pytest.mark.parametrize("name", ["on a box", "on a polytope", "on faces"])
def test_branching_makes_up_for_rough_relaxations_and_leaves_a_witness(name, monkeypatch):
    monkeypatch.setattr(search, "MAX_ROUNDS", 4)
    counts = []
    for seed in range(3):
        case = families()[f"quadratic {name}"].case(seed)
        run, solver, _ = searched(case.problem)
        tree, lower = run.evidence.witness, run.lower
        assert run.closed and fault(case, run.result()) is None
        if lower > -math.inf and run.best is not None:
            assert lower == tree.quadratic.unit * min(leaves(tree.quadratic, tree.root))
        counts.append(solver.count)
    assert max(counts) > 1


def test_triangles_close_an_odd_cycle_and_both_sides_of_the_cut_are_listed():
    """The plain relaxation gives 8.73. The heavy edges leave one way to cut all but one."""
    cut = " + ".join(f"{1 + (a != 'x0') / 100}*(1 - {a}*{b})/2" for a, b in CYCLE)
    signs = [f"{name}^2 == 1" for name in NAMES]
    result = omsdp.solve(
        RationalProblem(dict.fromkeys(NAMES), cut, constraints=signs, sense="maximize")
    )
    assert (result.status, result.method, result.backend) == ("optimal", "moment", "admm")
    assert result.objective == pytest.approx(8.08) and result.rests_on == "checked"
    assert result.details["moment_boxes"] == 1 and result.details["cuts"]["triangles"] > 0
    assert len(result.minimizers) == 2


@pytest.mark.parametrize("relation", ["==", ">="])
def test_products_of_constraints_give_a_stability_number(relation):
    """Motzkin and Straus: one over the stability number, which is 4 for a cycle of 8."""
    names = NAMES[:8]
    edges = zip(names, names[1:] + names[:1], strict=True)
    terms = [f"{a}^2 + 2*{a}*{b}" for a, b in edges]
    simplex = f"{' + '.join(names)} {relation} 1"
    run, solver, _ = searched(
        RationalProblem(dict.fromkeys(names, (0, 1)), terms, constraints=simplex)
    )
    assert run.closed and solver.count == 1 and run.details["cuts"]["products"] > 0
    assert 0.25 - 1e-6 < run.lower <= 0.25


@pytest.mark.parametrize(
    "constraints",
    [
        [f"{TOTAL} == 4.5", *(f"{name}^2 == {name}" for name in NAMES[:3]), "x0 + x1 + x2 == 1.5"],
        [f"{TOTAL} == 4", f"2*({TOTAL}) == 9"],
        [f"{TOTAL} >= 4.5", *(f"{a}*{b} <= 0.1" for a, b in combinations(NAMES, 2))],
    ],
    ids=["parity", "equations", "products"],
)
def test_an_empty_region_is_proven_so(constraints):
    run, _, _ = searched(RationalProblem(BOX, "x0*x1 - x2*x3", constraints=constraints))
    assert (run.result().status, run.result().rests_on) == ("infeasible", "checked")


def test_a_concave_variable_in_a_constraint_is_not_taken_to_its_ends():
    problem = RationalProblem(
        {**BOX, "c": (0.1, 0.1)},
        "x0^2 - x1^2 - x2^2 + x3*x4 + c*x5^2 - c*x6*x6",
        constraints=["x1 + x7 <= 1.5", "2*x8^2 == 2*x8", "x5^2 >= 0.5*x5"],
    )
    at_ends = scaled(problem, Clock()).program.at_ends
    assert np.flatnonzero(at_ends).tolist() == [2, 3, 4, 6, 8]


@pytest.mark.parametrize(
    ("function", "constraint", "is_convex"),
    [
        ("(x0 - x1)^2 + x2", "(x1 + x2)^2 + x3^2 <= 1", True),
        ("x0^2 + x1^2 + 2.1*x0*x1", "x2 <= x3", False),
        ("x0^2", "x1^2 + x3^2 == 1", False),
    ],
)
def test_convex_problems_are_told_apart(function, constraint, is_convex):
    problem = RationalProblem(BOX, function, constraints=constraint)
    assert scaled(problem, Clock()).program.seems_convex == is_convex


def test_the_starts_alone_reach_the_optimum():
    for name in ("on a box", "on a polytope"):
        case = families()[f"quadratic {name}"].case(1)
        run = Run(case.problem, Options())
        starts.Starts(case.problem, scaled(case.problem, run.clock), run).at_random()
        assert run.upper == pytest.approx(float(case.least), rel=1e-8)


def test_the_moments_of_two_points_are_rounded_to_both():
    """Their mean is a saddle, from which no descent moves."""
    problem = RationalProblem(dict.fromkeys(NAMES, (-1, 1)), [f"-{a}*{b}" for a, b in CYCLE])
    run, moments = Run(problem, Options()), np.pad(np.ones((9, 9)), (1, 0))
    moments[0, 0] = 1.0
    starts.Starts(problem, scaled(problem, run.clock), run).from_moments(moments, np.eye(10))
    run.prove(-9.0)
    assert sorted(run.result().minimizers) == [[-1.0] * 9, [1.0] * 9]


def test_both_solvers_reach_the_least_eigenvalue_on_a_sphere_in_a_plane():
    """For a cycle of 9, the greatest eigenvalue but that of (1, …, 1) is 2 cos(2π/9)."""
    constraints = [f"{TOTAL} == 0", " + ".join(f"{name}^2" for name in NAMES) + " == 1"]
    terms = [f"-2*{a}*{b}" for a, b in CYCLE]
    quadratic = scaled(
        RationalProblem(dict.fromkeys(NAMES), terms, constraints=constraints), Clock()
    )
    lagrangian, least = Lagrangian(quadratic.program), -2 * math.cos(2 * math.pi / 9)
    for steps in ([Splitting.leap], [Splitting.advance] * 25, [Splitting.leap, Splitting.advance]):
        solver = Splitting(lagrangian, Start.cold(lagrangian), np.ones(9), Clock())
        for step in steps:
            step(solver)
        assert least - 1e-5 < quadratic.unit * lagrangian.proven(solver.dual) <= least
        assert quadratic.unit * solver.value == pytest.approx(least, rel=1e-4)


def test_the_search_keeps_to_its_memory():
    run, solver, ended = searched(RationalProblem(BOX, "x0*x1"), memory=1000)
    assert (ended, solver.count, run.lower) == (Stop.MEMORY_LIMIT, 0, -math.inf)


@pytest.mark.parametrize(
    ("variables", "functions", "more", "suits"),
    [
        (BOX, ["x0*x1", {"functions": ["(x2 - x3)^2/3"]}], {}, True),
        (BOX, TOTAL, {"constraints": "x0*x1 >= 0.1"}, True),
        (BOX, TOTAL, {}, False),
        (BOX, "x0*x1*x2", {}, False),
        (BOX, "x0*x1/(1 + x2)", {}, False),
        (BOX, "x0*x1", {"constraints": "x2^3 <= 0.5"}, False),
        (BOX, ["x0*x1", "x2"], {"objective": "worst"}, False),
        (dict.fromkeys(NAMES[:6], (0, 1)), "x0*x1", {}, False),
        (dict.fromkeys(NAMES, (0, 1e30)), "x0*x1", {}, False),
        ({f"x{i}": (0, 1) for i in range(301)}, "x0*x1", {}, False),
    ],
)
def test_which_problems_it_is_picked_for(variables, functions, more, suits):
    problem = RationalProblem(variables, functions, **more)
    assert suits_quadratic_search(problem) == suits
    if suits:
        assert "moment bounds" in dict(describe(problem, Options()))["method"]

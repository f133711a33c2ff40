"""The method `auto`, against brute force, known optima and the method `moment`."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import omsdp
from omsdp import InputError, LocationProblem
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.driver import execute
from omsdp.location.single import branch
from tests.location.instances import Instance, random_instance

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PROBLEMS = Path(__file__).parents[3] / "problems"
POINTS = np.random.default_rng(3).random((15, 2))
SQUARE = [[0, 0], [1, 0], [0, 1], [1, 1]]
TRIMMED = {"type": "trimmed", "k1": 3, "k2": 3}


def solve(points, options=None, **keys):
    return omsdp.solve(LocationProblem(points, **keys), **(options or {}))


def assert_optimal(result, value, **tolerance):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, **({"rel": 1e-8} | tolerance))
    assert (result.bound - value) * (1 if result.sense == "minimize" else -1) <= 1e-13 * abs(value)


@pytest.mark.parametrize("seed", range(45))
def test_brute_force_finds_nothing_below_the_bound(seed):
    instance = random_instance(seed, dimensions=(1, 2, 2))
    result = omsdp.solve(instance.problem())
    if result.status == "unbounded":
        assert instance.losses(instance.points).min() == -math.inf
        return
    least = instance.least_loss(*np.array(instance.keys["bounds"], dtype=float).T)
    assert result.status == "optimal"
    assert instance.sign * result.bound <= least + 1e-13 * max(1, abs(least))


@pytest.mark.parametrize("seed", range(12))
def test_auto_moment_and_brute_force_agree(seed):
    instance = random_instance(seed, plain=True, most=4, dimensions=(2,))
    results = [omsdp.solve(instance.problem(), method=method) for method in ("auto", "moment")]
    values = [instance.sign * item.objective for item in results if item.x is not None]
    least = min(*values, instance.least_loss(np.zeros(2), np.ones(2)))
    assert max(instance.sign * item.bound for item in results) <= least + 1e-9


@pytest.mark.parametrize(
    ("name", "published", "method"),
    [
        ("example-15", 8.729976, "cutting-planes"),
        ("example-15-cone", 10.109333, "branch-and-bound"),
    ],
)
def test_the_published_example(name, published, method):
    result = omsdp.solve(omsdp.load(PROBLEMS / f"{name}.yaml"))
    assert (result.status, result.method) == ("optimal", method)
    assert result.objective == pytest.approx(published, abs=5e-7)


@pytest.mark.parametrize("path", sorted(PROBLEMS.glob("location-*.yaml")), ids=lambda p: p.stem)
def test_each_example_is_solved(path):
    assert omsdp.solve(omsdp.load(path)).status == "optimal"


class TestConvex:
    @pytest.mark.parametrize(
        ("points", "keys", "value"),
        [
            ([[2, 3]], {}, 0),
            ([[2, 3]] * 4, {"objective": "center"}, 0),
            (np.outer([0, 1, 2, 7], [3, 4]), {}, 40),
            (SQUARE, {"norm": 1}, 4),
            (SQUARE, {"norm": "inf", "objective": "center"}, 0.5),
            (SQUARE, {"cost": "d^2"}, 2),
            (np.exp(1j * np.arange(50))[:, None].view(float), {"objective": "center"}, 1),
            (np.eye(50), {"objective": "center"}, math.sqrt(49 / 50)),
            (np.eye(50), {"constraints": ["x1 == 0"], "norm": 1}, 50),
            ([[0, 0]], {"constraints": ["x1 + x2 >= 1e6"]}, 1e6 / math.sqrt(2)),
            ([[0, 0]], {"constraints": ["(x1 - 3e6)^2 + (x2 + 4e6)^2 <= 1"]}, 5e6 - 1),
            ([[3, 3]], {"constraints": ["x1^4 + x2^4 <= 2"]}, math.sqrt(8)),
            (SQUARE, {"bounds": [[2, None], None], "objective": "center"}, math.hypot(2, 0.5)),
        ],
    )
    def test_known_optima(self, points, keys, value):
        result = solve(points, **keys)
        assert result.method == "cutting-planes"
        assert_optimal(result, value, rel=2e-8)

    @pytest.mark.parametrize("dimension", [2, 50])
    def test_a_point_with_half_of_the_weight_is_returned_exactly(self, dimension):
        points = np.random.default_rng(0).random((30, dimension))
        result = solve(points, weights=[29] + [1] * 29)
        assert (result.status, result.x) == ("optimal", points[0].tolist())

    def test_many_points_against_a_linear_program(self):
        points, k = np.random.default_rng(0).random((2500, 1)), 300
        sides = [
            [sparse.coo_array(np.tile([s, -1], (2500, 1))), -sparse.eye(2500)] for s in (1, -1)
        ]
        limits = np.concatenate((points[:, 0], -points[:, 0]))
        expected = linprog([0, k, *[1] * 2500], sparse.block_array(sides), limits).fun
        assert_optimal(solve(points, objective={"type": "kcentrum", "k": k}), expected)


class TestRegions:
    @pytest.mark.parametrize(
        ("constraints", "value"),
        [
            (["(x1 - 3)^2 + (x2 - 4)^2 == 4"], 3),
            (["(x1 - 2) * (x1 + 3) == 0", "x2^2 == 5"], 3),
            (["x1 * x2 >= 5000"], 100),
            (["((x1 - 9)^2 + x2^2 - 1) * (x1^2 + (x2 + 7)^2 - 4) <= 0"], 5),
            (["(x1 - 3)^2 + (x2 - 4)^2 <= 0"], 5),
        ],
    )
    def test_the_distance_to_a_region_away_from_the_point(self, constraints, value):
        result = solve([[0, 0]], constraints=constraints)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(value, rel=1e-8)

    @pytest.mark.parametrize(
        "constraints",
        [
            ["1 >= 2"],
            ["x1 + x2 >= 3", "x1 + x2 <= 1"],
            ["x2 >= x1^2", "x2 <= x1 - 1"],
            ["x1^2 + x2^2 <= 1", "(x1 - 1.42)^2 + (x2 - 1.42)^2 <= 1"],
            ["x1^2 + x2^2 <= 1", "x1 * x2 >= 0.501"],
        ],
    )
    def test_an_empty_region_is_proven(self, constraints):
        assert solve(POINTS, constraints=constraints).status == "infeasible"

    def test_a_region_too_far_to_be_found_is_not_called_empty(self, monkeypatch):
        monkeypatch.setattr("omsdp.location.region.box._find_point", lambda *_: False)
        result = solve(POINTS, constraints=["x1 * x2 >= 1e60"])
        assert (result.status, result.bound) == ("unknown", None)
        assert "Give bounds" in result.notes[-1]


@pytest.mark.parametrize(("scale", "shift"), [(1e-40, 0), (1e40, 0), (1, 1e6)])
def test_units_and_origin_change_nothing(scale, shift):
    # The circle is multiplied out, which far from the origin cancels twelve digits.
    def disc(middle, radius):
        return f"x1^2 + x2^2 - 2*{middle}*(x1 + x2) + 2*{middle}^2 >= {radius}^2"

    plain = solve(POINTS, objective=TRIMMED, constraints=[disc(0.5, 0.3)])
    moved = disc(0.5 * scale + shift, 0.3 * scale)
    result = solve(POINTS * scale + shift, objective=TRIMMED, constraints=[moved])
    assert result.status == "optimal"
    assert result.objective == pytest.approx(plain.objective * scale, rel=1e-8, abs=0)


def test_counts_are_repeated_rows():
    counts = np.arange(15) % 4
    objective = {"type": "trimmed", "k1": 10, "k2": 10}
    repeated = solve(np.repeat(POINTS, counts, axis=0), objective=objective)
    assert_optimal(solve(POINTS, counts=counts, objective=objective), repeated.objective)


@pytest.mark.parametrize("objective", ["range", "envy", "variance"])
@pytest.mark.parametrize("points", [SQUARE, POINTS[:2]])
def test_an_objective_of_zero_closes(points, objective):
    assert_optimal(solve(points, objective=objective), 0, abs=1e-10)


@pytest.mark.parametrize(
    ("points", "keys", "optima"),
    [
        ([[0.5, 0.5]], {"sense": "maximize", "bounds": [[0, 1], [0, 1]]}, SQUARE),
        (SQUARE, {"objective": {"type": "trimmed", "k1": 3}}, SQUARE),
        (
            SQUARE,
            {"constraints": ["(x1 - 0.5)^2 + (x2 - 0.5)^2 >= 0.08"]},
            0.3 + 0.4 * np.array(SQUARE),
        ),
    ],
)
def test_every_optimum_of_a_symmetric_problem_is_listed(points, keys, optima):
    found = np.round(solve(points, **keys).minimizers, 5).tolist()
    assert sorted(found) == sorted(np.round(optima, 5).tolist())


def test_a_moment_relaxation_closes_a_sphere_of_optima(monkeypatch):
    monkeypatch.setattr(branch, "MOMENTS_FROM", 0)
    monkeypatch.setattr(branch, "MOMENT_SECONDS", 60)
    result = solve([[0, 0, 0]], constraints=["x1^2 + x2^2 + x3^2 >= 1"])
    assert_optimal(result, 1)
    assert any("moment relaxation" in note for note in result.notes)


class TestPoles:
    def test_a_pole_that_helps_is_unbounded(self):
        assert solve(POINTS, cost="1 / d", sense="maximize").status == "unbounded"

    def test_a_pole_that_is_trimmed_away_is_not(self):
        keys = {"cost": "1 / d", "sense": "maximize", "objective": {"type": "trimmed", "k2": 1}}
        assert_optimal(solve([[0], [2]], **keys), 1)

    def test_a_cusp_is_found(self):
        expected = Instance(POINTS, {"cost": "d^0.1"}).losses(POINTS).min()
        assert_optimal(solve(POINTS, cost="d^0.1"), expected)

    @pytest.mark.parametrize(
        ("keys", "words"),
        [
            ({"cost": "1 / (d - 0.3)"}, "denominator"),
            ({"cost": "(d - 0.3)^0.5"}, "root"),
            ({"cost": "d / b", "parameters": {"b": np.arange(15)}}, "divides by 'b'"),
            ({"functions": ["d1", "1 / (d1 - d2)"]}, "item 2"),
        ],
    )
    def test_an_undefined_objective_is_refused(self, keys, words):
        with pytest.raises(InputError, match=words):
            solve(POINTS, **keys)


class Countdown(Clock):
    """Is interrupted at its n-th reading, so that a test does not depend on the machine's speed."""

    def __init__(self, readings):
        super().__init__()
        self.readings = readings

    def stopped(self):
        self.readings -= 1
        if self.readings < 0:
            self.interrupt()
        return super().stopped()


@pytest.mark.parametrize("objective", ["center", TRIMMED])
@pytest.mark.parametrize("readings", [0, 3])
def test_an_interrupted_solve_has_a_point_and_a_true_bound(objective, readings):
    problem = LocationProblem(POINTS, objective=objective)
    result = execute(Run(problem, Options(), Countdown(readings)))
    least = Instance(POINTS, {"objective": objective}).least_loss(np.zeros(2), np.ones(2))
    assert (result.status, result.stop) == ("feasible", "interrupted")
    assert result.bound < least


@pytest.mark.parametrize("objective", ["weber", TRIMMED])
def test_a_gap_below_rounding_ends_as_stalled(objective):
    result = solve(POINTS, {"gap": 0}, objective=objective)
    assert result.stop == "stalled"
    assert result.gap < 1e-11

import numpy as np
import pytest
from scipy import optimize

from omsdp.search.presolve.box import derive_ranges
from omsdp.search.presolve.propagation import EmptyRegion
from omsdp.search.region import Region, read_constraints

FREE, INF = (-np.inf, np.inf), np.inf
ROOT = 2 / np.sqrt(3)


def derive(constraints, *bounds):
    names = "xyz"[: len(bounds)] if len(bounds) <= 3 else [f"x{i}" for i in range(len(bounds))]
    lows, highs = np.array(bounds, dtype=float).T
    region = Region(tuple(names), lows, highs, read_constraints(constraints, names), highs)
    return np.column_stack(derive_ranges(lows, highs, region.inequalities))


@pytest.mark.parametrize(
    ("constraints", "bounds", "hull"),
    [
        (["x + 2*y <= 4"], [(0, INF), (0, INF)], [(0, 4), (0, 2)]),
        (["(x - 3)^2 + (y + 1)^2 <= 4"], [FREE, FREE], [(1, 5), (-3, 1)]),
        (["(x - 1e8)^2 + y^2 == 1"], [FREE, FREE], [(1e8 - 1, 1e8 + 1), (-1, 1)]),
        (["y == x^2 - 1"], [(-1, 2), FREE], [(-1, 2), (-1, 3)]),
        (["x*y <= 2"], [(0, INF), (1, 4)], [(0, 2), (1, 4)]),
        (["x^2 + x*y + y^2 <= 1"], [FREE, FREE], [(-ROOT, ROOT)] * 2),
        (["(x + 2*y - 7)^2 + (y - 1)^2 <= 1"], [FREE, FREE], [(5 - 5**0.5, 5 + 5**0.5), (0, 2)]),
        (["x+y <= 1", "x-y <= 1", "y-x <= 1", "x+y >= -1"], [FREE, FREE], [(-1, 1), (-1, 1)]),
        (["x^2 + y^2 <= 1"], [(-1e9, 1e9), (0.6, 7)], [(-0.8, 0.8), (0.6, 1)]),
        (["x == 0.1", "y == 3*x"], [(0.1, 0.1), FREE], [(0.1, 0.1), (0.3, 0.3)]),
        (["x^2 + y^2 <= 0"], [FREE, FREE], [(0, 0), (0, 0)]),
        (["x^2 >= 1", "y <= x"], [FREE, (0, 1)], [(0, INF), (0, 1)]),
        (["x*y <= 1"], [(0, INF), (0, 1)], [(0, INF), (0, 1)]),
    ],
)
def test_the_box_holds_the_region_and_little_more(constraints, bounds, hull):
    found, hull = derive(constraints, *bounds), np.array(hull, dtype=float)
    assert np.all(found[:, 0] <= hull[:, 0]) and np.all(found[:, 1] >= hull[:, 1])
    assert found == pytest.approx(hull, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("text", ["x^4 + y^4 - 3*x*y <= 1", "x^4 + y^4 + x^2*y^2 - x^2*y <= 2*y"])
def test_leading_powers_bound_their_products(text):
    found = derive([text], FREE, FREE)
    grid = np.stack(np.meshgrid(*[np.linspace(-5, 5, 201)] * 2), axis=-1).reshape(-1, 2)
    inside = grid[read_constraints([text], "xy")[0].polynomial(grid.T) >= 0]
    assert np.all(found[:, 0] <= inside.min(axis=0)) and np.all(found[:, 1] >= inside.max(axis=0))
    assert np.abs(found).max() < 10


def test_a_bound_travels_down_a_chain_whatever_the_order_of_the_constraints():
    chain = [f"x{i} <= x{i + 1}" for i in range(199)]
    found = derive(chain, (0, INF), *[FREE] * 198, (-INF, 1))
    assert found.tolist() == [[0, 1]] * 200


@pytest.mark.parametrize(
    "constraints",
    [["x^2 + y^2 <= -1"], ["x >= 2", "x^2 + y^2 <= 1"], ["x + y >= 1", "x + y <= 0"], ["1 <= 0"]],
)
def test_an_empty_region_is_found(constraints):
    with pytest.raises(EmptyRegion):
        derive(constraints, FREE, FREE)


@pytest.mark.parametrize("noise", [1e-12, 1e-3, 10])
def test_wrong_answers_from_highs_cut_no_point_off(monkeypatch, noise):
    solve, random = optimize.linprog, np.random.default_rng(0)

    def noisy(*arguments, **keys):
        found = solve(*arguments, **keys)
        found.ineqlin.marginals += noise * random.normal(size=len(found.ineqlin.marginals))
        return found

    monkeypatch.setattr(optimize, "linprog", noisy)
    for _ in range(5):
        found = derive(["x+y <= 1", "x-y <= 1", "y-x <= 1", "x+y >= -1"], FREE, FREE)
        assert np.all(found[:, 0] <= -1) and np.all(found[:, 1] >= 1)


def test_a_dense_polytope_is_bounded_without_exact_elimination():
    matrix = np.random.default_rng(0).integers(-9, 10, (16, 16))
    sums = [" + ".join(f"({value})*x{i}" for i, value in enumerate(row)) for row in matrix]
    found = derive([f"{text} {end}" for text in sums for end in ("<= 1", ">= -1")], *[FREE] * 16)
    reach = np.abs(np.linalg.inv(matrix)).sum(axis=1)
    assert found == pytest.approx(np.column_stack((-reach, reach)), rel=1e-9)


def test_no_limit_is_narrowed_as_a_missing_bound_is():
    found = derive(["x+y <= 1", "x-y <= 1", "y-x <= 1", "x+y >= -1"], *[(-1e30, 1e30)] * 2)
    assert found.tolist() == [[-1, 1]] * 2

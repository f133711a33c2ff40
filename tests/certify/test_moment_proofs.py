"""A relaxation's proof must give the bound that floating point finds for it, without a search."""

import pytest

import omsdp
from omsdp import LocationProblem, RationalProblem, TransportProblem
from omsdp.certify import transport
from omsdp.certify.location import one
from omsdp.certify.rational import claims
from omsdp.core.errors import ProofError
from omsdp.location.single import branch
from omsdp.verifier import definitions
from tests.certificates import certified, verified
from tests.differential.harness import families

POINTS = [[0.1, 0.2], [0.9, 0.3], [0.4, 0.8]]
SQUARE = {"x": (-2, 2), "y": (-2, 2)}
RATIOS = ["(1 + x^2) / (y + 3)", "(x - y) / (x + 4)"]
APART = ["x^2 + y^2 <= 1", "x * y >= 0.6"]
PAPER, SECOND = {"formulation": "paper"}, {"order": 2}
OWA = {"type": "owa", "lambda": ["x1", 1, 1]}


@pytest.fixture
def no_search(monkeypatch):
    for module, name in ((one, "prove_by_boxes"), (claims, "prove_by_boxes")):
        monkeypatch.setattr(module, name, lambda *given: None)
    monkeypatch.setattr(transport, "_offer_best", lambda *given: None)


def assert_own_bound(problem, options):
    plain = omsdp.solve(problem, method="moment", **options)
    result, certificate = certified(problem, method="moment", **options)
    assert result.notes == plain.notes
    assert problem.sign * (result.bound - plain.bound) > -1e-7 * max(abs(plain.bound), 1)
    assert problem.sign * (plain.objective - result.bound) > -1e-9
    return certificate


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({"norm": "3/2", "objective": {"type": "kcentrum", "k": 2}}, {}),
        ({"norm": 1, "weights": [1, -0.5, 2], "bounds": [[0.2, 1], [0, 1]]}, {}),
        ({"norm": "inf", "objective": "center", "sense": "maximize"}, {}),
        ({"norm": "3/2", "weights": [1, -1, 2]}, {}),
        ({"objective": {"type": "trimmed", "k1": 1, "k2": 1}}, SECOND),
        ({"objective": "range", "weights": [1, 4, 2]}, {"order": 2, "products": 1}),
        ({"objective": "variance", "weights": [1, 5, 2]}, {"shrink": 2}),
        ({"objective": OWA}, {}),
        ({"cost": "1 / (a * d)^2", "parameters": {"a": [1, 2, 3]}}, {}),
        ({"constraints": ["x1^2 >= 3 * x2^2"], "bounds": [[0, 1], [0, 1]]}, {}),
        ({"inside": [[0, 0], [0.5, 0], [0, 0.5]]}, {}),
    ],
)
def test_a_location_relaxation_proves_its_bound(no_search, keys, options):
    assert_own_bound(LocationProblem(POINTS, **keys), options)


def test_a_polygons_sides_follow_the_box_as_it_shrinks(no_search):
    points, corners = [[1, 0.1], [1.1, 6.6]], [[0.75, 3.35], [3, 3.35], [0.75, 5.5]]
    problem = LocationProblem(points, objective="center", inside=corners)
    assert_own_bound(problem, {"order": 2, "shrink": 1, "gap": 1e-9})


@pytest.mark.parametrize(("norm", "weights"), [(3, [1, 2]), (1, [2, -1]), ("inf", [1, 2])])
def test_the_published_distances_are_proven(no_search, norm, weights):
    assert_own_bound(LocationProblem(POINTS[:2], norm=norm, weights=weights), PAPER)


@pytest.mark.parametrize(
    ("functions", "keys", "options"),
    [
        ("x^2 * y^2 - x^2 - x * y", {"constraints": ["x^2 + y^2 >= 1"]}, {"products": 2}),
        ("x^3 - x * y", {"constraints": ["x^2 == y + 1"], "sense": "maximize"}, SECOND),
        (RATIOS, {"objective": "worst", "constraints": ["x + y <= -1"]}, {}),
        ([{"functions": ["x", "y^2"], "objective": "worst"}, "x * y"], {"objective": "range"}, {}),
        (RATIOS, {"objective": "sum"}, PAPER),
        (RATIOS, {"objective": {"type": "owa", "lambda": [1, 2]}}, PAPER),
    ],
)
def test_a_rational_relaxation_proves_its_bound(no_search, functions, keys, options):
    assert_own_bound(RationalProblem(SQUARE, functions, **keys), options)


@pytest.mark.parametrize(
    ("supply", "options"), [([3, 4.5], SECOND), ([4, 5], SECOND), ([4, 5], PAPER)]
)
def test_a_transport_relaxation_proves_its_bound(no_search, supply, options):
    cost = {"linear": [[9, 7.5, 8], [7, 9, 8.5]], "quadratic": [[-1, -0.5, 0], [0, -1, -0.7]]}
    cost["sqrt"] = [[0, 1, 2], [3, 0, 1]]
    assert_own_bound(TransportProblem(supply, [2, 2.5, 3], cost=cost), options)


@pytest.mark.parametrize("seed", [21, 54, 60])
def test_closed_lanes_and_forced_flows_keep_the_bound(no_search, seed):
    assert_own_bound(families()["transport network, moment"].case(seed).problem, {})


@pytest.mark.parametrize("options", [{}, PAPER])
def test_a_ray_proves_that_no_point_is_feasible(no_search, options):
    problem = RationalProblem(SQUARE, "1 / (x + y + 5) - x", constraints=APART)
    result, certificate = certified(problem, method="moment", **options)
    assert result.status == "infeasible"
    with pytest.raises(ProofError):
        verified(RationalProblem(SQUARE, "1 / (x + y + 5) - x", constraints=APART[:1]), certificate)


def test_a_sum_of_squares_proves_no_more_than_the_minimum(no_search):
    """(x² − 1)² + (x − y)² + 3, multiplied out."""
    problem = RationalProblem(SQUARE, "x^4 - x^2 - 2 * x * y + y^2 + 4")
    certificate = assert_own_bound(problem, {})
    assert 3 - 1e-6 < certificate["bound"] <= 3
    with pytest.raises(ProofError, match="is claimed"):
        verified(problem, certificate | {"bound": 3 + 1e-9})


def test_a_search_stands_in_for_a_proof_that_cannot_be_had(monkeypatch):
    monkeypatch.setattr(definitions, "MAX_SIZE", 50)
    problem = LocationProblem([[0, 0], [2, 0], [0, 2], [2, 2]])
    result = certified(problem, method="moment")[0]
    assert result.status == "optimal" and result.bound == pytest.approx(4 * 2**0.5)
    assert any("definitions are too large" in note for note in result.notes)


def test_a_relaxation_that_closed_a_search_is_proven(no_search, monkeypatch):
    monkeypatch.setattr(branch, "MOMENTS_FROM", 0)
    monkeypatch.setattr(branch, "MOMENT_SECONDS", 60)
    result = certified(LocationProblem([[0, 0, 0]], constraints=["x1^2 + x2^2 + x3^2 >= 1"]))[0]
    assert result.status == "optimal" and 1 - 1e-6 <= result.bound <= 1
    assert result.method != "moment" and "moment_order" not in result.details

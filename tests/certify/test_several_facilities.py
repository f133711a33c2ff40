"""Certificates for several facilities, against optima that are known by other means."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import omsdp
from omsdp import LocationProblem
from omsdp.certify.facilities import search
from omsdp.location.several import tree
from omsdp.verifier.kinds.site import Site
from tests.certificates import certified
from tests.differential.oracles import facilities as oracle

PAIRS = [[0, 0], [2, 0], [10, 0], [10, 4]]
"""Two facilities serve a pair each."""
ANGLES = 2 * np.pi * np.arange(5) / 5
PENTAGON = np.column_stack((np.cos(ANGLES), np.sin(ANGLES)))
SIDE = 2 * np.sin(np.pi / 5)
TWO_PENTAGONS = np.vstack((PENTAGON, PENTAGON + 10))
"""Fractions of sites at the middles of the sides cover each with 2.5 facilities."""


def closes(problem, optimum, **options):
    result, certificate = certified(problem, **options)
    assert result.status == "optimal", result.notes
    assert problem.sign * (result.bound - optimum) <= 1e-9
    assert result.bound == pytest.approx(optimum, rel=2e-6)
    return json.dumps(certificate["proof"])


@pytest.mark.parametrize(
    ("keys", "optimum"),
    [
        ({}, 6),
        ({"cost": "d^2"}, 2 + 8),
        ({"cost": "d^0.5"}, 2**0.5 + 2),
        ({"cost": "d / (1 + d)", "objective": "center"}, 2 / 3),
        ({"cost": "1 / (1 + d)", "sense": "maximize"}, 1 + 1 / 3 + 1 + 1 / 5),
        ({"norm": 1, "counts": [1, 0, 1, 3]}, 4),
        ({"norm": "inf", "objective": "center", "weights": [1, 1, 1, 3]}, 3),
        ({"objective": {"type": "kcentrum", "k": 2}}, 4),
        ({"objective": {"type": "trimmed", "k1": 1, "k2": 0}}, 2),
        ({"facilities": "auto", "facility_cost": 3}, 9 + 2),
        ({"facilities": "fewest", "max_distance": 1}, 3),
        ({"facilities": 1, "existing": [[0, 0]]}, 6),
        ({"weights": [1, 1, 1, 3], "max_distance": 3}, 2 + 3 + 3),
        ({"cost": "d^2", "constraints": ["x2 >= 3"]}, 20 + 10),
        ({"cost": "d^2", "constraints": ["x2 == 1"], "bounds": [[-1e9, 1e9]] * 2}, 4 + 10),
        ({"cost": "d^2", "inside": [[0, 3], [20, 3], [5, 9]]}, 20 + 10),
        ({"cost": "d^2", "outside": [[9, -5], [12, -5], [12, 9], [9, 9]]}, 2 + 10),
        ({"objective": "center", "facilities": 4, "cost": "d - 1"}, -1),
    ],
)
def test_objectives_norms_and_regions(keys, optimum):
    closes(LocationProblem(PAIRS, **{"facilities": 2, **keys}), optimum)


def test_branching_on_pairs():
    squares = oracle.squares(PENTAGON, np.ones(5))
    best = oracle.best_partitions(squares, np.where(np.arange(32), np.inf, 0), np.add)
    problem = LocationProblem(PENTAGON, facilities="auto", facility_cost=1, cost="d^2")
    assert '"branch"' in closes(problem, min(best + np.arange(6)))


def test_a_cover_that_needs_branching():
    problem = LocationProblem(TWO_PENTAGONS, facilities="fewest", max_distance=0.51 * SIDE)
    steps = [step[0] for step in json.loads(closes(problem, 6))]
    assert "split" in steps[steps.index("cover") :]


def test_a_gain_that_is_zero_on_the_boundary_takes_few_boxes():
    points = [[6.06, 7.1], [0.89, 6.31], [9.81, 4.23]]
    problem = LocationProblem(points, facilities=3, constraints=["5 * x1 + x2 <= 24"])
    optimum = sum(max(5 * x + y - 24, 0) for x, y in points) / 26**0.5
    assert len(closes(problem, optimum)) < 100_000


def test_a_polyhedral_ball_that_nearly_touches_the_boundary():
    keys = {"norm": "inf", "objective": "center", "constraints": ["x1 + x2 <= 6"]}
    assert len(closes(LocationProblem([[3.8, 9.5, 3.9]], facilities=1, **keys), 3.65)) < 100_000


@pytest.mark.parametrize(
    "keys",
    [
        {"max_distance": 1.9},
        {"facilities": "fewest", "max_distance": 1, "constraints": ["x1 <= 8"]},
        {"constraints": ["x1^2 + x2^2 <= 1", "x1 + x2 >= 1.5"]},
        {"constraints": ["x1^2 <= -1"], "existing": [[0, 0]]},
        {
            "constraints": ["x1^2 <= -1"],
            "existing": [[0, 0]],
            "max_distance": 5,
            "facilities": "fewest",
        },
        {"bounds": [[1, 2]] * 2, "outside": [[0, 0], [9, 0], [0, 9]]},
    ],
)
def test_infeasibility(keys):
    result, certificate = certified(LocationProblem(PAIRS, **{"facilities": 2, **keys}))
    assert result.status == certificate["claim"] == "infeasible"


@pytest.mark.parametrize(
    ("objective", "optimum"), [("weber", 4 + 1), ({"type": "kcentrum", "k": 1}, 4)]
)
def test_existing_sites_where_no_new_one_may_stand(objective, optimum):
    keys = {
        "existing": [[0, 0], [2, 1], [10, 0]],
        "constraints": ["x1^2 <= -1"],
        "facility_cost": 1,
    }
    closes(LocationProblem(PAIRS, facilities="auto", objective=objective, **keys), optimum)


def test_a_solve_that_stops_early_certifies_what_it_has(monkeypatch):
    monkeypatch.setattr(tree, "MAX_ROUNDS", 1)
    monkeypatch.setattr(tree, "MAX_NODES", 1)
    result = certified(LocationProblem(TWO_PENTAGONS, facilities=5, cost="d^2"))[0]
    assert result.status == "feasible"
    assert 0 < result.bound < result.objective


def test_a_search_that_is_cut_short_gives_a_weaker_bound(monkeypatch):
    monkeypatch.setattr(search, "MAX_PARTS", 1)
    result = certified(LocationProblem(PAIRS, facilities=2, cost="d^2"))[0]
    assert result.status == "feasible"
    assert result.bound < 10


def test_points_that_the_method_reorders(monkeypatch):
    monkeypatch.setattr("omsdp.location.several.demand.SORTED_FROM", 1)
    points = np.random.default_rng(1).permutation(24)[:, None]
    closes(LocationProblem(points, facilities=2), 2 * 36)
    closes(LocationProblem(points, facilities=2, objective="center"), 5.5)


def test_a_cost_that_is_not_known_to_grow_gets_a_note(monkeypatch):
    monkeypatch.setattr(Site, "grows_with_distance", lambda self: False)
    for objective in ("weber", "center"):
        problem = LocationProblem(PAIRS[:2], facilities=1, cost="d / (1 + d)", objective=objective)
        result = certified(problem)[0]
        assert result.status == "feasible"
        assert any("A proof was given up" in note for note in result.notes)


def test_the_pages_example_is_a_certificate(tmp_path):
    page = (Path(__file__).parents[2] / "docs/certificates/facilities.md").read_text("utf-8")
    for language, block in re.findall(r"```(yaml|json)\n(.*?)```", page, re.DOTALL):
        (tmp_path / f"example.{language}").write_text(block)
    assert omsdp.verify(tmp_path / "example.yaml", tmp_path / "example.json").bound == 2

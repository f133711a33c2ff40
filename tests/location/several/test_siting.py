"""The keys of several facilities, and the price of a user's own sites."""

import numpy as np
import pytest

import omsdp
from omsdp import InputError, LocationProblem

LINE = [[0, 0], [1, 0], [10, 0], [12, 0]]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"facilities": 2.5}, "facilities: expected a whole number"),
        ({"facilities": True}, "facilities: expected a whole number"),
        ({"facilities": 1001}, "limited to 1,000"),
        ({"facilities": "auto"}, "facility_cost: is needed"),
        ({"facility_cost": 3}, "facility_cost: is only for"),
        ({"facilities": "fewest"}, "needs a `max_distance`"),
        ({"max_distance": [1, 2, -3, 4]}, "max_distance, item 3: a distance cannot be negative"),
        ({"existing": [[1, 2, 3]]}, "existing: has 3 coordinates"),
        ({"facilities": 2, "objective": "range"}, "range has no method beside `facilities`"),
        ({"facilities": 2, "objective": "variance"}, "variance has no method"),
        ({"existing": [[0, 0]], "sense": "maximize"}, "sense: .* beside `existing`"),
        ({"facilities": 2, "cost": "1 / (1 + d)"}, "cost: an objective that may improve"),
        ({"facilities": 2, "cost": "-1 / d"}, "no finite value at d = 0"),
        ({"facilities": 2, "functions": ["d1 + d2"]}, "functions: has no method"),
    ],
)
def test_what_has_no_method_is_refused_by_name(keys, words):
    with pytest.raises(InputError, match=words):
        LocationProblem(LINE, **keys)


def test_a_far_existing_site_is_doubted():
    assert (
        "latitude" in LocationProblem.geographic([[8, 47], [9, 46]], existing=[47, 8]).warnings[0]
    )
    assert not LocationProblem(LINE, existing=[20, 3]).warnings


def test_there_is_no_relaxation():
    with pytest.raises(InputError, match="facilities: has no moment relaxation"):
        omsdp.solve(LocationProblem(LINE, facilities=2), method="moment")


def test_own_sites_are_priced():
    problem = LocationProblem(
        LINE, facilities=1, existing=[[0, 0]], max_distance=2, counts=[1, 3, 1, 1]
    )
    assert omsdp.evaluate(problem, [[11, 0]]).objective == 5
    assert omsdp.evaluate(problem, [11, 0]).feasible
    assert omsdp.evaluate(problem, [9, 0]).violations == (
        "point 4 is 3 from its facility, beyond max_distance 2",
    )
    assert "`facilities` is 1" in omsdp.evaluate(problem, [11, 0, 5, 5]).violations[0]
    with pytest.raises(InputError, match="2 coordinates for each facility"):
        omsdp.evaluate(problem, [1, 2, 3])


def test_max_distance_alone_keeps_one_place():
    result = omsdp.solve(LocationProblem(LINE, weights=[9, 1, 1, 1], max_distance=8))
    assert result.status == "optimal" and result.x == pytest.approx([4, 0], abs=1e-3)


def test_existing_sites_are_read_as_points_are(tmp_path):
    (tmp_path / "towns.csv").write_text("town,lon,lat,reach\nA,10,50,90\nB,11,50,90\nC,20,52,5\n")
    (tmp_path / "depots.csv").write_text("name,staff,latitude,longitude\nWest,40,50,10.5\n")
    text = "{kind: location, points: towns.csv, existing: depots.csv, max_distance: reach}"
    (tmp_path / "p.yaml").write_text(text)
    problem = omsdp.load(tmp_path / "p.yaml")
    assert problem.siting.existing_names == ("West",)
    assert np.allclose(problem.to_user(problem.siting.existing), [[10.5, 50]])
    result = omsdp.solve(problem)
    assert np.allclose(result.x, [[20, 52]]) and result.details["assignment"] == [1, 1, 0]
    with pytest.raises(InputError, match="existing: are places on the earth"):
        LocationProblem(LINE, existing=tmp_path / "depots.csv")

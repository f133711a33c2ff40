import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from omsdp import LinearProblem, LocationProblem, RationalProblem, TransportProblem, solve
from omsdp.report.kinds.location.tables import rank
from omsdp.report.result_files import onward_files
from tests.report.results import result_at

CORNERS = [[3, 4], [0, 1], [6, 8]]


def files_at(problem, *points):
    return onward_files(problem, result_at(problem, *points))


def test_distances_come_with_costs_ranks_and_lambda():
    problem = LocationProblem(
        CORNERS,
        weights=[4, 1, 1],
        objective={"type": "owa", "lambda": [3, 2, 0]},
        point_names=["=cmd()", 'a "b", c', "d"],
    )
    assert files_at(problem, [0, 0])[".distances.csv"].splitlines() == [
        "point,x1,x2,weight,distance,cost,rank,lambda",
        "'=cmd(),3.0,4.0,4.0,5.0,20.0,1,3.0",
        '"a ""b"", c",0.0,1.0,1.0,1.0,1.0,3,0.0',
        "d,6.0,8.0,1.0,10.0,10.0,2,2.0",
    ]


def test_a_point_with_several_clients_takes_their_ranks_and_weights():
    problem = LocationProblem(CORNERS, counts=[5, 1, 2], objective={"type": "kcentrum", "k": 3})
    rows = csv.DictReader(files_at(problem, [0, 0])[".distances.csv"].splitlines())
    assert [(row["rank"], row["lambda"]) for row in rows] == [
        ("3", "1.0"),
        ("8", "0.0"),
        ("1", "2.0"),
    ]


@given(
    st.integers(0, 1000),
    st.sampled_from(["envy", "range", {"type": "cvar", "alpha": 0.3}]),
    st.sampled_from(["minimize", "maximize"]),
)
def test_costs_times_lambda_add_up_to_the_objective(seed, objective, sense):
    random = np.random.default_rng(seed)
    points, counts = random.integers(0, 4, (6, 2)), random.integers(1, 4, 6)
    problem = LocationProblem(points, counts=counts, objective=objective, sense=sense)
    repeated = LocationProblem(points.repeat(counts, axis=0), objective=objective, sense=sense)
    ranking = rank(problem, np.ones(2))
    assert ranking.outcomes @ ranking.weights == pytest.approx(
        repeated.evaluate(np.ones(2)).objective
    )


def test_functions_of_distances_have_a_file_of_their_own():
    files = files_at(LocationProblem(CORNERS, functions=["d1 + d2", "d3"]), [3, 4])
    assert files[".distances.csv"].startswith("point,x1,x2,weight,distance\n")
    assert files[".outcomes.csv"].splitlines()[2] == "2,5.0,1,1.0"


def test_geojson_is_in_degrees_within_180():
    problem = LocationProblem.geographic([[179, 0], [181, 0]], point_names=["Tāwhiti", "=b"])
    files = files_at(problem, problem.from_user(np.array([179.5, 0])))
    facility, first, second = json.loads(files[".geojson"])["features"]
    assert facility["properties"]["role"] == "facility"
    assert facility["geometry"]["coordinates"] == pytest.approx([179.5, 0], abs=1e-9)
    assert (second["geometry"]["coordinates"], second["properties"]["point"]) == ([-179, 0], "=b")
    assert first["properties"]["distance_km"] == pytest.approx(40075.017 / 720)
    assert files[".distances.csv"].startswith("\ufeffpoint,longitude,latitude,weight,distance_km")


def test_a_linear_result_gives_the_allocation_and_the_outcomes():
    problem = LinearProblem(
        [[1, 0], [0, -1]], names=["@a", "b"], outcome_names=["up", "down"],
        objective="worst", sense="maximize",
    )  # fmt: skip
    assert files_at(problem, [1, 2]) == {
        ".allocation.csv": "variable,value\n'@a,1.0\nb,2.0\n",
        ".outcomes.csv": "outcome,value,rank,lambda\nup,1.0,2,0.0\ndown,-2.0,1,1.0\n",
    }


def test_a_transport_result_gives_the_routes():
    problem = TransportProblem([5, 7], [5, 7], {"linear": [[1, 9], [9, 2]]}, suppliers=["+N", "S"])
    assert onward_files(problem, solve(problem)) == {
        ".routes.csv": "from,to,amount,cost\n'+N,C1,5.0,5.0\nS,C2,7.0,14.0\n"
    }


def test_a_rational_result_gives_the_point_if_there_is_one():
    problem = RationalProblem({"x": [-1, 1]}, ["x"])
    assert files_at(problem, [-1]) == {".point.csv": "variable,value\nx,-1.0\n"}
    assert files_at(problem) == {}

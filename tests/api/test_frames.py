"""Frames and Series in the constructors. Expected values are worked out by hand."""

import inspect

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import omsdp
from omsdp import InputError, LinearProblem, LocationProblem, RationalProblem, TransportProblem
from omsdp.driver import find_kind

TOWNS = {"town": ["Ash", "Birch", "Cedar"], "x": [0, 4, 9], "y": [0, 3, 1], "tonnes": [1, 2, 7]}
RATES = pd.DataFrame([[11, 17, 6], [4, 9, 19]], index=["North", "South"], columns=[*"ABC"])
SUPPLY, DEMAND = pd.Series({"South": 40, "North": 10}), pd.Series({"C": 5, "A": 30, "B": 15})
GAINS = pd.DataFrame([[3, 1, 0], [4, 2, 1]], index=["wet", "dry"], columns=["a", "b", "c"])


@pytest.mark.parametrize(
    "constructor", [LocationProblem, RationalProblem, LinearProblem, TransportProblem]
)
def test_each_key_of_a_file_is_an_argument_of_the_constructor(constructor):
    keys = set(find_kind(constructor.kind).file_model.model_fields) - {"kind", "version"}
    assert keys <= set(inspect.signature(constructor).parameters)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_points_name_their_columns_and_rows(frame):
    for problem in (
        LocationProblem(frame(TOWNS), weights="tonnes"),
        LocationProblem({"data": frame(TOWNS), "weight": "tonnes"}),
        LocationProblem(frame(TOWNS), weights=frame(TOWNS)["tonnes"]),
        LocationProblem(frame(TOWNS), weights=frame(TOWNS)[["town", "tonnes"]][::-1]),
    ):
        assert problem.points.tolist() == [[0, 0], [4, 3], [9, 1]]
        assert (problem.weights.tolist(), problem.point_names[2]) == ([1, 2, 7], "Cedar")


@pytest.mark.parametrize("columns", [["x", "y"], ["town", "x", "y"]])
def test_a_series_follows_its_frame_through_sorting_and_filtering(columns):
    towns = pd.DataFrame(TOWNS)
    for points, values in [(towns, towns[::-1]), (towns[::-1], towns), (towns[1:], towns[:0:-1])]:
        problem = LocationProblem(
            points[columns], counts=values.tonnes, point_names=values.town,
            cost="b * d", parameters={"b": values.x},
        )  # fmt: skip
        assert problem.counts.tolist() == points.tonnes.tolist()
        assert problem.parameters["b"].tolist() == points.x.tolist()
        assert list(problem.point_names) == points.town.tolist()


def test_what_filtering_leaves_in_an_index_is_no_label():
    towns = pd.DataFrame(TOWNS)[1:]
    points = towns[["x", "y"]].to_numpy()
    problem = LocationProblem(points, weights=towns.tonnes, point_names=towns.town)
    assert problem.weights.tolist() == [2, 7]


def test_a_dropped_row_goes_from_its_weights_too():
    holed = pd.DataFrame(TOWNS | {"x": [0, None, 9]})
    problem = LocationProblem(
        {"data": holed, "missing": "drop"}, weights=[5, 6, 7], counts="tonnes"
    )
    assert (problem.weights.tolist(), problem.counts.tolist()) == ([5, 7], [1, 7])


def test_a_row_that_the_weights_drop_cannot_renumber_the_distances():
    weights = {"data": pd.Series([1, None, 1]), "missing": "drop"}
    with pytest.raises(InputError, match="renumber"):
        LocationProblem([[0], [1], [5]], weights=weights, functions=["d1 + d2"])


def test_columns_that_change_places_are_noted():
    problem = LocationProblem(pd.DataFrame(TOWNS)[["y", "x"]])
    assert problem.points[1].tolist() == [4, 3] and "are 'x', 'y'" in problem.notes[0]


def test_a_dropped_row_takes_its_sense_and_its_name_along():
    rules = {"data": pd.DataFrame({"a": [None, 1], "b": [1, 0]}), "missing": "drop"}
    block = {"matrix": rules, "sense": ["<=", ">="], "rhs": [7, 2]}
    assert omsdp.solve(LinearProblem(GAINS, constraints=block)).x == pytest.approx([2, 0, 0])
    supply = {"data": pd.Series([None, 5]), "missing": "drop"}
    problem = TransportProblem(supply, [5], {"linear": [[1], [3]]}, suppliers=["gone", "kept"])
    assert (problem.suppliers, omsdp.solve(problem).objective) == (("kept",), 15)
    points = {"data": pd.DataFrame({"x": [0, None, 9], "y": [0, 1, 2]}), "missing": "drop"}
    with pytest.raises(InputError, match="renumber"):
        LocationProblem(points, functions=["d1 + d2"])


def test_longitude_and_latitude_go_by_their_names():
    places = pd.DataFrame({"lat": [0.0], "lon": [10.0]})
    origin = pd.Series({"lat": 0, "lon": 10})
    for problem in (LocationProblem(places, origin=origin), LocationProblem.geographic(places)):
        found = omsdp.evaluate(problem, {"lon": 11, "lat": 0})
        assert found.objective == pytest.approx(40075.017 / 360)  # a degree of the equator
    assert LocationProblem(places, geographic=False).names == ["x1", "x2"]


def test_distance_limits_and_labelled_bounds():
    limits = [{"place": "Ash", "at_least": 2}]
    bounds = pd.DataFrame({"low": [-1, None], "high": [1, 8]}, index=["y", "x"])
    problem = LocationProblem(pd.DataFrame(TOWNS), distance_limits=limits, bounds=bounds)
    points = [(2.1, 0), (1.9, 0), (5, 2), (-50, 0), (9, 0)]
    assert [omsdp.evaluate(problem, x).feasible for x in points] == [1, 0, 0, 1, 0]


@pytest.mark.parametrize("rates", [RATES, RATES.T, pl.DataFrame(RATES.reset_index())])
def test_amounts_are_matched_with_the_costs(rates):
    result = omsdp.solve(TransportProblem(SUPPLY, DEMAND, {"linear": rates}))
    assert result.objective == 5 * 6 + 5 * 11 + 25 * 4 + 15 * 9


def test_sorted_amounts_are_matched_with_a_frames_default_labels():
    rates = pd.DataFrame([[1], [100]])
    problem = TransportProblem(pd.Series([5, 1]).sort_values(), [5], {"linear": rates})
    assert omsdp.solve(problem).objective == 5


def test_every_table_of_a_linear_problem_is_matched():
    rules = pd.DataFrame([[0, 1], [1, 0]], index=["cap", "floor"], columns=["c", "a"])
    sides = pd.Series({"floor": 0.5, "cap": 0.25})
    block = {"matrix": rules, "rhs": sides, "sense": pd.Series({"floor": ">=", "cap": "<="})}
    problem = LinearProblem(
        GAINS,
        offsets=pd.Series({"dry": -10, "wet": 0}),
        objective={"type": "owa", "lambda": pd.Series([1, 0])},
        constraints=["sum(x) == 1", block],
        bounds=pd.DataFrame([[0, None], [0, 0.125]], index=["c", "b"]),
        sense="maximize",
    )
    assert omsdp.solve(problem).x == pytest.approx([0.25, 0.125, 0.625])
    assert omsdp.evaluate(problem, {"c": 1}).outcomes.tolist() == [0, -9]
    whole = pd.Series({"c": True, "a": False, "b": False})
    assert LinearProblem(GAINS, integer=whole).region.integer.tolist() == [0, 0, 1]


def test_new_names_rename_a_frames_columns_but_cannot_shuffle_them():
    assert LinearProblem(GAINS, names=[*"pqr"]).names == [*"pqr"]
    with pytest.raises(InputError, match="other names"):
        LinearProblem(GAINS, names=[*"cba"])


def test_numbered_columns_are_matched_but_name_no_variable():
    gains = GAINS.set_axis([30, 10, 20], axis=1)
    block = {"matrix": pd.DataFrame([[1, 2]], columns=[20, 30]), "rhs": 1}
    problem = LinearProblem(
        gains,
        constraints=["x2 >= 5", block],
        bounds=pd.DataFrame([[0, 7]], index=[10]),
        integer=pd.Series({10: False, 20: True, 30: False}),
    )
    region = problem.region
    assert problem.names == ["x1", "x2", "x3"]
    assert region.matrix.toarray().tolist() == [[0, 1, 0], [2, 0, 1]]
    assert (region.highs[1], region.integer.tolist()) == (7, [0, 0, 1])


def test_labelled_columns_beside_unnamed_variables_are_taken_in_order():
    problem = LinearProblem(GAINS.to_numpy(), constraints={"matrix": GAINS, "rhs": 1})
    assert problem.region.matrix.toarray().tolist() == GAINS.to_numpy().tolist()
    assert "taken in order" in problem.notes[0]


def test_a_series_goes_with_a_sparse_matrix():
    offsets = pd.Series({"dry": 2, "wet": 1})
    problem = LinearProblem(sparse.eye(2), offsets=offsets, outcome_names=["wet", "dry"])
    assert problem.offsets.tolist() == [1, 2]


def test_a_rational_problem_takes_frames():
    box = pl.DataFrame({"name": ["u", "v"], "low": [1, 0], "high": [2, 3]})
    problem = RationalProblem(box, pd.Series(["u", "v"]), constraints=pl.Series(["v >= u"]))
    assert [omsdp.evaluate(problem, x).feasible for x in ([2, 3], [2, 1], [0, 1])] == [1, 0, 0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: TransportProblem(SUPPLY, DEMAND.rename({"B": "Z"}), {"linear": RATES}),
        lambda: LocationProblem(pd.DataFrame(TOWNS), weights=pd.Series(1, ["Ash", "Birch", "Z"])),
        lambda: LinearProblem(GAINS, offsets=pd.Series({"wet": 1, "Z": 2})),
        lambda: LinearProblem(GAINS, constraints={"matrix": pd.DataFrame({"Z": [1]}), "rhs": 1}),
        lambda: LinearProblem(GAINS, bounds=pd.DataFrame([[0, 1]], index=["Z"])),
        lambda: omsdp.evaluate(LinearProblem(GAINS), pd.Series({"a": 1, "b": 1, "Z": 1})),
    ],
)
def test_a_stray_label_is_an_error(make):
    with pytest.raises(InputError, match="'Z'"):
        make()


@pytest.mark.parametrize("frame", [np.array, pd.DataFrame, pl.DataFrame])
def test_default_labels_are_no_labels(frame):
    numbers = np.array([[1, 2, 3], [2, 4, 6], [3, 6, 9.5], [4, 0, 0], [5, 1, 1]])
    points = LocationProblem(frame(numbers), weights=pd.Series(range(5)))
    assert (points.points.tolist(), points.notes) == (numbers.tolist(), [])
    assert LinearProblem(frame(numbers)).names == ["x1", "x2", "x3"]

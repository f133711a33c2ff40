import io

import numpy as np
import pytest
from rich.console import Console

from omsdp import LinearProblem, LocationProblem, RationalProblem, TransportProblem, load
from omsdp.report.summary import summary
from tests.report.results import result_at


def rendered(problem, result, width=200):
    console = Console(file=io.StringIO(), width=width, color_system=None)
    console.print(summary(problem, result), crop=False)
    return console.file.getvalue()


def lines(problem, *points, **keys):
    text = rendered(problem, result_at(problem, *points, **keys))
    return [" ".join(line.split()) for line in text.splitlines()]


def test_a_location_far_from_the_origin_keeps_its_digits_and_names_the_nearest_point():
    problem = LocationProblem([[5e6, 0], [5e6 + 1, 0]], point_names=["Mill", "Quay"])
    assert lines(problem, [5e6 + 0.875, 0], slack=1 / 3)[:8] == [
        "location: feasible (stalled)",
        "place x1 = 5000000.875, x2 = 0",
        "nearest Quay, 0.125 away",
        "distance mean 0.5",
        "largest 0.875, to Mill",
        "objective 1 (distance: the sum over 2 points)",
        "bound 0.666666666 (no feasible point is lower)",
        "gap 34%",
    ]


@pytest.mark.parametrize(
    ("headings", "place", "unit"),
    [
        ("east_km,north_km", "east = 3 km, north = 0 km", " km"),
        ("X (m),Y (m)", "X = 3 m, Y = 0 m", " m"),
        ("east_km,north_m", "east_km = 3, north_m = 0", ""),
        ("farm,firm", "farm = 3, firm = 0", ""),
    ],
)
def test_a_place_has_its_headings_and_only_a_unit_that_they_state(tmp_path, headings, place, unit):
    (tmp_path / "t.csv").write_text(f"site,{headings},tonnes\nA,0,0,3\nB,3,4,1\nC,3,90,0\n")
    (tmp_path / "p.yaml").write_text("kind: location\npoints: {file: t.csv, weight: tonnes}")
    assert lines(load(tmp_path / "p.yaml"), [3, 0])[1:6] == [
        f"place {place}",
        f"nearest A, 3{unit} away",
        f"distance mean 3.25{unit}, weighted by tonnes",
        f"largest 4{unit}, to B",
        f"objective 13 (tonnes ×{unit or ' distance'}: the sum over 3 points)",
    ]


def test_counts_weigh_in_the_mean_distance_but_weights_of_mixed_sign_do_not():
    problem = LocationProblem([[0], [4]], weights=[1, -1], counts=[3, 1])
    assert lines(problem, [0])[2:4] == ["distance mean 1, weighted by the counts", "largest 4"]


def test_a_geographic_point_is_in_degrees():
    problem = LocationProblem.geographic([[8.5, 47.25]], point_names=["Mill"])
    assert lines(problem, problem.points[0])[1:3] == [
        "place longitude = 8.500000, latitude = 47.250000",
        "at Mill",
    ]


def test_each_of_several_optima_is_listed():
    problem = RationalProblem({"x": [-2, 2], "y": [0, 1]}, ["(x^2 - 1)^2 + y"])
    assert lines(problem, [-1, 0], [1, 0])[1:4] == ["2 optima x y", "-1 0", "1 0"]


def test_the_bound_of_each_order_and_the_rank_test_are_shown():
    problem = RationalProblem({"x": [0, 1]}, ["x"])
    orders = [{"order": 1, "bound": -1 / 3}, {"order": 2, "bound": 0.0}]
    shown = lines(problem, [0], orders=orders, rank_test={"held": True, "atoms": 1})
    assert shown[5:7] == ["by order 1: -0.333333334, 2: 0", "rank test held, with 1 atom"]
    assert "rank test did not hold" in lines(problem, [0], rank_test={"held": False, "atoms": 0})


def test_variables_of_very_different_sizes_all_show():
    problem = RationalProblem({"x": [-1e12, 1e12], "y": [-1e12, 1e12]}, ["x + y"])
    assert lines(problem, [2e9, 1.5e-4])[1] == "point x = 2000000000, y = 0.00015"


def test_only_the_non_zero_variables_are_listed_largest_first():
    problem = LinearProblem(np.eye(3), names=["gold", "cash", "oil"], sense="maximize")
    assert lines(problem, [0.25, 0, 0.75], slack=1 / 3)[1:7] == [
        "allocation oil 0.75",
        "gold 0.25",
        "(1 variable at 0)",
        "outcomes mean 0.3333, worst 0",
        "objective 1 (the sum over 3 outcomes)",
        "bound 1.33333334 (no feasible point is higher)",
    ]


def test_a_long_list_says_how_much_it_leaves_out():
    shown = lines(LinearProblem(np.ones((1, 50))), np.arange(1.0, 51))
    assert (shown[1], shown[20]) == ("allocation x50 50", "x31 31")
    assert shown[21].startswith("and 30 more")


def test_the_used_routes_are_listed_by_name():
    problem = TransportProblem(
        [5, 9], [5, 7], {"linear": 1}, suppliers=["North", "South"], customers=["Mill", "Quay"]
    )
    shown = lines(
        problem, [[0, 0, 5], [1, 1, 7]], unused_supply={"South": 2}, gap_without_constants=0.5
    )
    assert shown[1:3] == ["routes North → Mill 5", "South → Quay 7"]
    assert shown[3:5] == ["sent 12 in all, on 2 of 4 routes", "not sent South: 2"]
    assert shown[5] == "objective 12 (the total cost)"
    assert shown[7] == "gap 0 (50% without the constant costs)"


def test_names_are_never_markup_or_terminal_commands():
    problem = LinearProblem(np.eye(2), names=["[/b]:smile:", "\x1b[2J"], name="[red]a\nb")
    assert lines(problem, [2, 1])[:3] == [
        r"[red]a\nb: optimal",
        "allocation [/b]:smile: 2",
        r"\x1b[2J 1",
    ]


def test_a_narrow_terminal_breaks_no_word_or_path():
    problem = LocationProblem([[0.0]])
    path = "some-long/folder-name/" * 4 + "towns.csv"
    problem.notes.append(f"A row of {path} was well-nigh empty, and so it is left out.")
    text = rendered(problem, result_at(problem, [0]), width=45)
    assert problem.notes[0] in " ".join(text.split())
    assert all(len(line) <= 45 for line in text.splitlines() if path not in line)

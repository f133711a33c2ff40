import io

import numpy as np
from rich.console import Console

from omsdp import LinearProblem, LocationProblem, RationalProblem, TransportProblem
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
    assert lines(problem, [5e6 + 0.875, 0], slack=1 / 3)[:6] == [
        "location: feasible (stalled)",
        "point x1 = 5000000.875, x2 = 0",
        "nearest Quay, 0.125 away",
        "objective 1",
        "bound 0.666666666 (no feasible point is lower)",
        "gap 34%",
    ]


def test_a_geographic_point_is_in_degrees():
    problem = LocationProblem.geographic([[8.5, 47.25]], point_names=["Mill"])
    assert lines(problem, problem.points[0])[1:3] == [
        "point longitude = 8.500000, latitude = 47.250000",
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
    assert lines(problem, [0.25, 0, 0.75], slack=1 / 3)[1:6] == [
        "point oil 0.75",
        "gold 0.25",
        "(1 variable at 0)",
        "objective 1",
        "bound 1.33333334 (no feasible point is higher)",
    ]


def test_a_long_list_says_how_much_it_leaves_out():
    shown = lines(LinearProblem(np.ones((1, 50))), np.arange(1.0, 51))
    assert (shown[1], shown[20]) == ("point x50 50", "x31 31")
    assert shown[21].startswith("and 30 more")


def test_the_used_routes_are_listed_by_name():
    problem = TransportProblem(
        [5, 9], [5, 7], {"linear": 1}, suppliers=["North", "South"], customers=["Mill", "Quay"]
    )
    shown = lines(problem, [[5, 0], [0, 7]], unused_supply={"South": 2}, gap_without_constants=0.5)
    assert shown[1:4] == ["routes North → Mill 5", "South → Quay 7", "objective 12"]
    assert shown[5:7] == ["gap 0 (50% without the constant costs)", "not sent South: 2"]


def test_names_are_never_markup_or_terminal_commands():
    problem = LinearProblem(np.eye(2), names=["[/b]:smile:", "\x1b[2J"], name="[red]a\nb")
    assert lines(problem, [2, 1])[:3] == [
        r"[red]a\nb: optimal",
        "point [/b]:smile: 2",
        r"\x1b[2J 1",
    ]


def test_a_narrow_terminal_breaks_no_word_or_path():
    problem = LocationProblem([[0.0]])
    path = "some-long/folder-name/" * 4 + "towns.csv"
    problem.notes.append(f"A row of {path} was well-nigh empty, and so it is left out.")
    text = rendered(problem, result_at(problem, [0]), width=45)
    assert problem.notes[0] in " ".join(text.split())
    assert all(len(line) <= 45 for line in text.splitlines() if path not in line)

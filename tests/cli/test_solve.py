import errno
import json
import os
from pathlib import Path

import pytest

from omsdp import InputError
from omsdp.cli import solve_one
from tests.cli.samples import EMPTY_REGION, MISSPELT, TRIANGLE


@pytest.fixture
def triangle(write):
    return write("triangle.yaml", TRIANGLE)


def instead_of_solving(monkeypatch, action):
    """Runs ``action(run)`` where the method would run."""

    def execute(run):
        action(run)
        return run.result()

    monkeypatch.setattr(solve_one, "execute", execute)


@pytest.fixture
def no_solving(monkeypatch):
    instead_of_solving(monkeypatch, lambda run: pytest.fail("the problem was solved"))


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_json_is_one_object_and_nothing_else_is_printed(omsdp, triangle):
    ended = omsdp("solve", triangle, "--json")
    assert (ended.status, ended.err) == (0, "")
    assert ended.json["status"] == "optimal"
    assert ended.json["bound"] <= 5 == pytest.approx(ended.json["objective"])
    assert ended.json["x"] == pytest.approx([3, 4], abs=1e-2)


def test_the_summary_has_each_headline_figure_and_no_colour_in_a_pipe(omsdp, triangle):
    ended = omsdp("solve", triangle)
    assert ended.lines[0] == "triangle: optimal"
    labels = [line.split()[0] for line in ended.lines[1:]]
    answer, proof = ["place", "distance", "largest", "objective"], ["bound", "gap", "proof"]
    assert labels == [*answer, *proof, "method", "time"]
    assert "\x1b" not in ended.out


def test_a_flag_wins_over_the_file_which_wins_over_the_preset(omsdp, write, monkeypatch):
    seen = []
    instead_of_solving(monkeypatch, lambda run: seen.append(run.options))
    write("p.yaml", TRIANGLE + "solver: {gap: 0.02, time_limit: 20}")
    write("preset.yaml", "gap: 0.03\ntime_limit: 30\norder: 3")
    omsdp("solve", "p.yaml", "--config", "preset.yaml", "--gap", 0.01, "--memory-limit", "2GB")
    (options,) = seen
    assert (options.gap, options.time_limit, options.order) == (0.01, 20, 3)
    assert options.memory_limit == 2 * 10**9


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--time-limit", "-1"], "--time-limit"),
        (["--gap", "nan"], "--gap"),
        (["--order", "two"], "--order"),
        (["--memory-limit", "lots"], "--memory-limit"),
        (["--backend", "clarbel"], "did you mean 'clarabel'"),
        (["--method", "momnet"], "did you mean 'moment'"),
        (["--config", "absent"], "no such file or preset"),
        (["--jobs", "0"], "--jobs"),
        (["--jsno"], "--json"),
        (["--plot", "map.jpg"], ".png, .svg or .pdf"),
        (["--plot", "absent/map.png"], "no folder absent"),
        (["--plot", "m" * 300 + ".png"], "too long"),
        (["--plot", "map.png", "triangle.yaml"], "one problem"),
        (["--out", "triangle.yaml"], "not a folder"),
        (["--out", ""], "empty"),
        ([""], "empty"),
    ],
)
def test_a_bad_flag_is_refused_before_the_solve(omsdp, triangle, no_solving, flags, says):
    ended = omsdp("solve", triangle, *flags)
    assert (ended.status, ended.out) == (2, "")
    assert says in ended.err
    assert os.listdir() == [triangle]


def test_bad_input_is_one_unbroken_line_and_an_error_record(omsdp, write):
    name = write("a long name " * 12 + ".yaml", MISSPELT)
    ended = omsdp("solve", name, "--json")
    assert ended.status == 2
    assert ended.err == f"error: {name}, line 4: nrom: unknown key; did you mean 'norm'?\n"
    assert (ended.json["status"], ended.json["stop"]) == ("error", "bad input")


def test_an_infeasible_problem_exits_with_3(omsdp, write):
    ended = omsdp("solve", write("p.yaml", EMPTY_REGION))
    assert (ended.status, ended.lines[0]) == (3, "p: infeasible")


def test_no_point_and_no_proof_exits_with_1(omsdp, triangle, monkeypatch):
    instead_of_solving(monkeypatch, lambda run: run.prove(4.5))
    ended = omsdp("solve", triangle)
    assert (ended.status, ended.lines[0]) == (1, "triangle: unknown (stalled)")
    assert "bound 4.5 (no feasible point is lower)" in ended.lines


@pytest.mark.parametrize(
    ("error", "status", "says"),
    [
        (ZeroDivisionError("oops"), 1, "triangle.yaml: a fault in omsdp itself (ZeroDivisionError"),
        (MemoryError(), 1, "out of memory"),
        (InputError("too large"), 2, "too large"),
    ],
)
def test_a_failing_method_gives_a_line_and_a_record(
    omsdp, triangle, monkeypatch, error, status, says
):
    instead_of_solving(monkeypatch, raising(error))
    ended = omsdp("solve", triangle, "--json")
    assert (ended.status, ended.json["status"]) == (status, "error")
    assert says in ended.err
    assert len(ended.err.splitlines()) == 1


def test_the_traceback_is_there_for_those_who_ask(omsdp, triangle, monkeypatch):
    instead_of_solving(monkeypatch, raising(ZeroDivisionError()))
    monkeypatch.setenv("OMSDP_DEBUG", "1")
    assert "Traceback" in omsdp("solve", triangle).err


def test_what_a_solver_prints_stays_out_of_the_json(omsdp, triangle, monkeypatch):
    instead_of_solving(monkeypatch, lambda run: os.write(1, b"solver chatter\n"))
    ended = omsdp("solve", triangle, "--json")
    assert (ended.json["name"], ended.err) == ("triangle", "solver chatter\n")


def test_a_warning_goes_to_standard_error_and_into_the_notes(omsdp, write):
    points = "points: [[-70, 40], [10, 50], [30, -20]]"
    write("p.yaml", f"kind: location\ngeographic: true\ndistance: map\n{points}")
    ended = omsdp("solve", "p.yaml", "--json")
    assert ended.err.startswith("warning: The map's distortion")
    assert ended.err.removeprefix("warning: ").strip() in ended.json["notes"]


def test_a_saved_result_is_drawn_without_solving_again(omsdp, triangle, request):
    first = omsdp("solve", triangle, "--out", "results", "--json")
    assert sorted(os.listdir("results")) == ["triangle.distances.csv", "triangle.json"]
    request.getfixturevalue("no_solving")
    second = omsdp("solve", triangle, "--out", "results", "--json", "--plot", "results/map.PNG")
    assert (second.status, second.json) == (0, first.json)
    assert Path("results/map.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_picture_that_fails_loses_neither_the_result_nor_the_old_picture(
    omsdp, triangle, write, monkeypatch
):
    write("map.svg", "old")
    monkeypatch.setattr("omsdp.report.plots.picture", raising(ValueError("no ink")))
    ended = omsdp("solve", triangle, "--json", "--out", "results", "--plot", "map.svg")
    assert (ended.status, ended.json["status"]) == (1, "optimal")
    assert "no picture was drawn" in ended.err
    assert json.loads(Path("results/triangle.json").read_text())["x"] == ended.json["x"]
    assert Path("map.svg").read_text() == "old"


def test_a_full_disk_does_not_lose_the_result(omsdp, triangle, monkeypatch):
    monkeypatch.setattr(os, "fsync", raising(OSError(errno.ENOSPC, "No space left on device")))
    ended = omsdp("solve", triangle, "--json", "--out", "results")
    assert (ended.status, ended.json["status"]) == (1, "optimal")
    assert "triangle.json: cannot be written (No space left on device)" in ended.err


def test_a_batch_has_a_row_for_each_problem_and_a_bad_file_fails_alone(omsdp, write):
    write("one/p.yaml", TRIANGLE)
    write("two/p.yaml", EMPTY_REGION)
    write("two/[red]q.yaml", MISSPELT)
    ended = omsdp("solve", "one", "two", "--out", "results")
    assert ended.status == 2
    assert [line.split()[:2] for line in ended.lines[:4]] == [
        ["problem", "status"],
        ["one/p.yaml", "optimal"],
        ["[red]q", "error"],
        ["two/p.yaml", "infeasible"],
    ]
    assert ended.lines[4].endswith(": 1 optimal, 1 infeasible, 1 error")
    assert "error: two/[red]q.yaml, line 4" in ended.err
    assert Path("results/summary.csv").is_file()

    again = omsdp("solve", "one", "two/p.yaml", "--out", "results", "--json")
    assert again.status == 3
    assert [json.loads(line)["status"] for line in again.lines] == ["optimal", "infeasible"]

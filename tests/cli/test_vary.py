import csv
import json

import pytest

from tests.batch.test_vary import MIX


@pytest.fixture(autouse=True)
def mix(write):
    write("mix.csv", "a,b\n3,1\n1,3\n")
    write("mix.yaml", MIX)


def test_a_sweep_is_printed_saved_drawn_and_resumed(omsdp, write, tmp_path):
    command = ["solve", "mix.yaml", "--out", "out", "--vary"]
    ended = omsdp(*command, "constants.least=2,0.75", "--plot", "mix.svg")
    assert ended.status == 3
    assert ended.lines[:2] == ["constants.least status objective bound gap", "2 infeasible - - -"]
    assert ended.lines[2].startswith("0.75 optimal 2.5 ")
    assert "Allocation" in (tmp_path / "mix.svg").read_text()
    with (tmp_path / "out" / "summary.csv").open() as summary:
        rows = [(row["constants.least"], row["result_file"]) for row in csv.DictReader(summary)]
    assert rows == [(value, f"mix-constants.least={value}.json") for value in ("2", "0.75")]

    again = omsdp(*command, "constants.least=1,0.75")
    assert [line.endswith("saved") for line in again.lines[1:3]] == [False, True]
    assert again.status == 0

    write("mix.csv", "a,b\n7,1\n1,3\n")
    changed = omsdp(*command, "constants.least=1", "--json").json
    assert (changed["varied"], changed["objective"]) == ({"constants.least": 1}, pytest.approx(7))


def test_a_grid_with_a_solver_option(omsdp):
    grid = ["--vary", "constants.least=0,1", "--vary", "solver.method=maxmin,deviational"]
    ended = omsdp("solve", "mix.yaml", *grid, "--json", "--jobs", 2)
    results = list(map(json.loads, ended.out.splitlines()))
    assert [result["method"] for result in results] == ["maxmin", "deviational"] * 2
    assert [result["objective"] for result in results] == pytest.approx([2, 2, 3, 3])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--vary constants.lest=1", "line 4: constants.lest: the problem has no such constant"),
        ("--vary ofsets=1", "did you mean 'offsets'?"),
        ("--vary bounds.c=[0,1]", "'c'"),
        ("--vary solver.gap=0.1,2,0.2", "(with solver.gap=2)"),
        ("--vary solver.method=auto,mlp", "did you mean 'milp'?"),
        ("--vary solver.time-limit=1,2 --time-limit 5", "given too"),
        ("--vary offsets=1:2", "--vary offsets: '1:2' is no range"),
        ("--vary offsets=1, 2", "no spaces"),
        ("--vary offsets=1 --vary name=a --vary sense=minimize --plot a.png", "at most 2"),
    ],
)
def test_a_slip_is_refused_before_anything_runs(omsdp, tmp_path, arguments, cause):
    ended = omsdp("solve", "mix.yaml", "--out", "out", *arguments.split())
    assert (ended.status, ended.out) == (2, "")
    assert cause in ended.err
    assert not (tmp_path / "out").exists()

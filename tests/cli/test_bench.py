import csv
import json

import numpy as np
import pytest
from scipy.optimize import minimize

from omsdp.bench.family import all_families


def test_a_table_is_printed_written_and_resumed(omsdp, tmp_path):
    command = ["bench", "--family", "kcentrum", "--dim", 3, "--sizes", 10, "--runs", 1]
    command += ["--seed", 7, "--out", "tables"]
    first = omsdp(*command)
    assert first.status == 0
    assert first.lines[2].startswith(
        "n k CPU time ε_obj ε_mean #Cols #Rows %NonZero reference time"
    )
    files = {path.suffix: path for path in (tmp_path / "tables").glob("kcentrum-3d.*")}
    assert files.keys() == {".csv", ".md", ".tex", ".png", ".jsonl"}
    rows = list(csv.DictReader(files[".csv"].read_text().splitlines()))
    assert [(row["n"], row["k"]) for row in rows] == [("10", "1"), ("10", "5"), ("10", "9")]
    assert all(float(row["eps_obj"]) <= 1e-6 and float(row["cpu_time"]) > 0 for row in rows)

    record = json.loads(files[".jsonl"].read_text().splitlines()[-1])
    assert (record["seed"], record["versions"]["numpy"]) == (7, np.__version__)
    assert record["machine"]["cores"] >= 1
    assert record["result"]["method"] == "moment" != record["reference"]["method"]
    points = np.random.default_rng([7, 3, 10]).random((10, 3))
    searched = minimize(
        lambda x: np.sort(np.linalg.norm(points - x, axis=1))[1:].sum(),
        points.mean(axis=0),
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-12},
    )
    assert record["reference"]["objective"] == pytest.approx(searched.fun, rel=1e-6)

    again = omsdp(*command, "--json")
    assert "6 of 6 solves were saved" in again.err
    times = [json.loads(line)["cpu_time"] for line in again.lines]
    assert times == [float(row["cpu_time"]) for row in rows]


def test_a_run_that_times_out_is_shown_and_fails_the_command(omsdp):
    ended = omsdp("bench", "--family", "trimmed", "--sizes", 50, "--runs", 1, "--time-limit", 1e-6)
    assert ended.status == 1
    assert "1/1 time limit" in ended.out


def test_help_names_every_family(omsdp):
    text = "".join(omsdp("bench", "--help").out.split())
    assert [name for name in all_families() if name not in text] == []


def test_an_unusable_folder_is_refused_before_any_work(omsdp, write):
    ended = omsdp("bench", "--family", "weber", "--out", write("taken", ""))
    assert (ended.status, ended.out) == (2, "")
    assert "taken: is a file, not a folder" in ended.err

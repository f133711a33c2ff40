"""Measures quadratic problems beside SCIP: Burer's box QPs, and seeded ones with constraints.

The folder holds the files ``sparNNN-DDD-K.in`` of github.com/sburer/BoxQP_instances, each with n, c
and Q for the maximum of xᵀQx/2 + cᵀx on the unit cube, and ``optima.json``, a map from their names
to the published optima. Each result is appended to the log at once, and what is there is not run
again, so repeat the command until it prints the tables.
"""

import argparse
import json
import statistics
import time
from collections.abc import Callable
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from compare_rational import ScipModel
from measure import print_header, print_row, timed

import omsdp
from omsdp import RationalProblem

OUR_SECONDS = 60.0
SMALL = 60
"""SCIP gets the box QPs of up to this many variables."""
PRECISION = 1e-7
"""Of the published optima, relatively."""
SEEDED = {"inequalities": 40, "equations": 30, "quadratic": 20, "sphere": 30, "cardinality": 30}
"""The constraints of each seeded problem, and its number of variables."""

Record = dict[str, Any]


def written(linear: np.ndarray, square: np.ndarray | None = None) -> str:
    terms = [f"{value:+.17g}*x{i}" for i, value in enumerate(linear)]
    if square is not None:
        terms += [f"{square[i, j]:+.17g}*x{i}*x{j}" for i, j in np.argwhere(square)]
    return " ".join(terms)


def on_cube(size: int, function: str, constraints: list[str]) -> RationalProblem:
    variables = {f"x{i}": (0, 1) for i in range(size)}
    return RationalProblem(variables, function, constraints=constraints, sense="maximize")


def box_qp(path: Path) -> RationalProblem:
    size, *numbers = map(float, path.read_text().split())
    linear, *rows = np.reshape(numbers, (int(size) + 1, int(size)))
    square = np.triu(np.add(rows, np.transpose(rows))) / 2 - np.diag(np.diag(rows)) / 2
    return on_cube(int(size), written(linear, square), [])


def seeded(sort: str, size: int) -> RationalProblem:
    random, ones = np.random.default_rng(0), np.ones(size)

    def quadratic(density: float) -> str:
        square = random.integers(-20, 21, (size, size)) * (random.random((size, size)) < density)
        return written(random.integers(-20, 21, size), np.triu(square))

    def linear(low: int) -> str:
        return written(random.integers(low, 10, size))

    constraints = {
        "inequalities": [f"{linear(0)} <= {size}" for _ in range(size // 4)],
        "equations": [f"{linear(-9)} == 1" for _ in range(size // 5)],
        "quadratic": [f"{quadratic(0.3)} <= 0" for _ in range(5)],
        "sphere": [f"{written(0 * ones, np.eye(size))} == {size // 6}"],
        "cardinality": [
            f"{written(ones)} == {size // 3}",
            *(f"x{i}^2 == x{i}" for i in range(size)),
        ],
    }
    return on_cube(size, quadratic(1.0), constraints[sort])


def measure(make: Callable[[], RationalProblem], scip_seconds: float) -> Record:
    loading, problem = timed(make)
    seconds, result = timed(partial(omsdp.solve, problem, time_limit=OUR_SECONDS))
    record: Record = {"loading": loading, "seconds": seconds, "closed": result.status == "optimal"}
    record |= {"objective": result.objective, "bound": result.bound, "gap": result.gap}
    record["boxes"] = result.details.get("moment_boxes", 0)
    if scip_seconds:
        peer = ScipModel(problem).model
        peer.setParam("limits/time", scip_seconds)
        record["scip"] = timed(peer.optimize)[0]
        record["scip closed"] = peer.getStatus() in ("optimal", "gaplimit")
        record["scip gap"] = peer.getGap()
    return record


def size_of(name: str) -> int:
    return int(name[4:7])


def print_box_qps(records: dict[str, Record], optima: dict[str, float]) -> None:
    def row(label: object, names: list[str]) -> None:
        chosen = [records[name] for name in names]
        seconds, peers = [r["seconds"] for r in chosen], [r for r in chosen if "scip" in r]
        ours = sum(r["closed"] for r in chosen), sum(r["boxes"] == 1 for r in chosen)
        theirs = sum(r["scip closed"] for r in peers), sum(r["scip"] for r in peers)
        times = sum(seconds), statistics.median(seconds), max(seconds)
        print_row(label, len(names), *ours, *times, *(theirs if peers else ("", "")))

    ours = "proven", "with no split", "total, s", "median, s", "longest, s"
    print_header("variables", "instances", *ours, "SCIP proves", "SCIP's total, s")
    for size, names in groupby(sorted(records), size_of):
        row(size, list(names))
    row(f"up to {SMALL}", [name for name in records if size_of(name) <= SMALL])
    shares = {
        key: [records[name][key] / optima[name] - 1 for name in records]
        for key in ("objective", "bound")
    }
    print(f"\nOptima missed: {sum(abs(share) > PRECISION for share in shares['objective'])}.")
    print(f"Bounds below the optimum: {sum(share < -PRECISION for share in shares['bound'])}.")
    print(f"Largest gap: {max(record['gap'] for record in records.values()):.1e}.")
    print(f"Longest loading: {max(record['loading'] for record in records.values()):.2f} s.")


def print_seeded(records: dict[str, Record]) -> None:
    print_header("constraints", "variables", "ours, s", "gap", "boxes", "SCIP, s", "its gap")
    for sort, size in SEEDED.items():
        r = records[sort]
        gaps = f"{r['gap']:.0e}", f"{r['scip gap']:.2g}"
        print_row(sort, size, r["seconds"], gaps[0], r["boxes"], r["scip"], gaps[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("log", type=Path)
    parser.add_argument("--largest", type=int, default=100, help="variables in a box QP")
    parser.add_argument("--scip-seconds", type=float, default=3.0, help="its limit a problem")
    parser.add_argument("--piece", type=float, default=230.0, help="seconds for this call")
    options = parser.parse_args()
    last_start = time.monotonic() + options.piece - OUR_SECONDS - options.scip_seconds

    optima = json.loads((options.folder / "optima.json").read_text())
    names = sorted(name for name in optima if size_of(name) <= options.largest)
    jobs = {sort: (partial(seeded, sort, size), True) for sort, size in SEEDED.items()}
    for name in names:
        jobs[name] = partial(box_qp, options.folder / f"{name}.in"), size_of(name) <= SMALL
    options.log.touch()
    records = dict(map(json.loads, options.log.read_text().splitlines()))
    omsdp.solve(seeded("inequalities", 20))  # loads the libraries and the compiled loops
    for done, name in enumerate(name for name in jobs if name not in records):
        if done and time.monotonic() > last_start:
            print(f"{len(jobs.keys() - records.keys())} problems are left; run this again.")
            return
        make, with_scip = jobs[name]
        records[name] = measure(make, options.scip_seconds * with_scip)
        with options.log.open("a") as log:
            print(json.dumps([name, records[name]]), file=log)
    print_box_qps({name: records[name] for name in names}, optima)
    print_seeded(records)


if __name__ == "__main__":
    main()

"""Several facilities on TSPLIB's point sets, and beside SCIP on the big-M cone model.

    python scripts/compare_facilities.py FOLDER [--only TEXT ...]

The folder holds p654.tsp, u1060.tsp, pr439.tsp, rat575.tsp and usa13509.tsp, and the coordinates of
gr202 and gr666 as plane points in gr202_xy.csv and gr666_xy.csv. Run `make peers` first.
"""

import argparse
import sys
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from measure import isolated, print_header, print_row, timed

import omsdp

SECONDS = 60
SQUARES, CENTER = {"cost": "d^2"}, {"objective": "center"}
SETS: list[tuple[str, str, dict[str, Any], list[int]]] = [
    ("weber p654", "p654.tsp", {}, [*range(2, 11), 20, 50]),
    ("weber u1060", "u1060.tsp", {}, [*range(2, 11)]),
    ("k-means gr202", "gr202_xy.csv", SQUARES, [*range(2, 11)]),
    ("k-means gr666", "gr666_xy.csv", SQUARES, [*range(2, 11)]),
    ("center pr439", "pr439.tsp", CENTER, [10, 20, 30, 40]),
    ("center rat575", "rat575.tsp", CENTER, [10, 40]),
]


def solved(points: Any, count: int, keys: dict[str, Any], gap: float = 1e-6) -> list[Any]:
    """The objective, the gap, what the bound rests on, and the seconds."""
    problem = omsdp.LocationProblem(points, facilities=count, **keys)
    seconds, result = timed(partial(omsdp.solve, problem, time_limit=SECONDS, gap=gap))
    return [f"{result.objective:,.4f}", f"{result.gap:.1e}", result.rests_on, seconds]


def warm_up() -> None:
    points = np.random.default_rng(0).random((200, 2))
    solved(points, 3, {}, 0.01)


def large(points: Any) -> list[Any]:
    warm_up()
    return solved(points, 10, {}, 0.01)


def by_scip(points: Any, count: int) -> tuple[float, float, float]:
    """Its objective, bound and seconds. Facilities are ordered by x1, to break their symmetry."""
    from pyscipopt import Model, quicksum

    model, big = Model(), float(np.hypot(*np.ptp(points, axis=0)))
    model.hideOutput()
    model.setParams({"limits/time": SECONDS, "limits/gap": 1e-6})
    sides = list(zip(points.min(axis=0), points.max(axis=0), strict=True))
    sites = [[model.addVar(lb=low, ub=high) for low, high in sides] for _ in range(count)]
    for first, second in pairwise(sites):
        model.addCons(first[0] <= second[0])
    for east, north in points:
        cost, uses = model.addVar(obj=1), [model.addVar(vtype="B") for _ in sites]
        model.addCons(quicksum(uses) == 1)
        for (x, y), use in zip(sites, uses, strict=True):
            distance = model.addVar(ub=big)
            model.addCons((x - east) ** 2 + (y - north) ** 2 <= distance**2)
            model.addCons(cost >= distance - big * (1 - use))
    seconds, _ = timed(model.optimize)
    return model.getObjVal(), model.getDualbound(), seconds


def beside_scip() -> None:
    print_header("14 points, p = 3", "omsdp, s", "SCIP, s", "SCIP's gap", "ratio")
    points = np.random.default_rng(1).random((14, 2))
    seconds, result = timed(partial(omsdp.solve, omsdp.LocationProblem(points, facilities=3)), 3)
    value, bound, peer = by_scip(points, 3)
    if result.status != "optimal" or not bound - 1e-3 <= (result.objective or 0) <= value + 1e-3:
        sys.exit(f"omsdp found {result.objective}, and SCIP {bound} to {value}")
    print_row("uniform", seconds, peer, f"{1 - bound / value:.1e}", round(peer / seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the sets' names")
    options = parser.parse_args()

    def is_wanted(name: str) -> bool:
        return any(text in name for text in options.only)

    warm_up()
    print_header("set", "p", "objective", "gap", "rests on", "seconds", "peak MB")
    uniform = np.random.default_rng(1).random((100_000, 2))
    for name, points in [("usa13509", options.folder / "usa13509.tsp"), ("uniform", uniform)]:
        if is_wanted(name):
            found = isolated(large, points)
            print_row(name, 10, *found.value, found.peak_bytes // 10**6)
    for name, file, keys, counts in SETS:
        for count in counts * is_wanted(name):
            print_row(name, count, *solved(options.folder / file, count, keys), "")
    if is_wanted("SCIP"):
        beside_scip()


if __name__ == "__main__":
    main()

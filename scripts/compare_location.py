"""`--method auto` on location problems, beside CVXPY with Clarabel and beside SCIP.

Run `make peers` first. Times are of the solve alone: for SCIP without building its model, and for
CVXPY both with and without its own compilation.
"""

import argparse
import math
import sys
from functools import partial
from typing import Any

import numpy as np
from compare_moment import FAMILIES, instance
from measure import isolated, print_header, print_row, timed

import omsdp
from omsdp.core.arrays import Floats
from omsdp.location.bounding.compiled_sums import WORK

SCIP_SECONDS = 30


def by_omsdp(points: Floats, objective: Any) -> omsdp.Result:
    result = omsdp.solve(omsdp.LocationProblem(points, objective=objective))
    if result.status != "optimal":
        sys.exit(f"{objective}, {len(points)} points: {result.status}, {result.stop}")
    return result


def check_agreement(result: omsdp.Result, value: float, tolerance: float) -> None:
    if result.objective is None or abs(result.objective - value) > tolerance * value:
        sys.exit(f"omsdp found {result.objective}, and the peer {value}")


def by_cvxpy(points: Floats, k: int) -> tuple[float, float]:
    """The optimum, and the seconds that Clarabel itself took."""
    import cvxpy

    place = cvxpy.Variable((1, 3))
    distances = cvxpy.norm(np.ones((len(points), 1)) @ place - points, 2, axis=1)
    whole = {1: cvxpy.max(distances), len(points): cvxpy.sum(distances)}
    model = cvxpy.Problem(
        cvxpy.Minimize(whole[k] if k in whole else cvxpy.sum_largest(distances, k))
    )
    return float(model.solve(solver="CLARABEL")), model.solver_stats.solve_time


def time_convex(family: str, size: int) -> tuple[float, omsdp.Result]:
    points, k = instance(family, size)
    return timed(partial(by_omsdp, points, {"type": "kcentrum", "k": k}), 3)


def convex(size: int) -> None:
    print_header(
        "objective", f"omsdp, {size:,} (s)", "CVXPY (s)", "times faster", "than Clarabel alone",
        f"omsdp, {10 * size:,} (s)", "growth", "peak MB",
    )  # fmt: skip
    for family in FAMILIES:
        ours, result = time_convex(family, size)
        theirs, (value, inner) = timed(partial(by_cvxpy, *instance(family, size)))
        check_agreement(result, value, 1e-5)
        large = isolated(time_convex, family, 10 * size)
        seconds, megabytes = large.value[0], round(large.peak_bytes / 1e6)
        ratios = round(theirs / ours), round(inner / ours)
        print_row(family, ours, theirs, *ratios, seconds, seconds / ours, megabytes)


def scip_model(points: Floats, k: int, big_m: bool) -> Any:
    """The sum of all but the k smallest distances, less the k largest, which binaries choose.

    The paper multiplies binaries by distances. With ``big_m`` the relaxation is convex instead.
    """
    from pyscipopt import Model, quicksum

    model, size = Model(), len(points)
    model.hideOutput()
    model.setParams({"limits/time": SCIP_SECONDS, "limits/gap": 1e-6})
    place = [model.addVar(lb=0, ub=1) for _ in range(2)]
    threshold, total = model.addVar(lb=0, ub=1.5), model.addVar()
    excess, dropped, removed = [], [], []
    for point in points:
        reach = float(np.linalg.norm(np.maximum(point, 1 - point)))
        distance, drop, over = model.addVar(ub=reach), model.addVar(vtype="B"), model.addVar()
        square = quicksum((x - a) ** 2 for x, a in zip(place, point, strict=True))
        model.addCons(square <= distance**2 if big_m else square == distance**2)
        model.addCons(over >= distance - threshold - big_m * reach * drop)
        excess.append(over)
        dropped.append(drop)
        removed.append(drop * distance)
    model.addCons(quicksum(dropped) == k)
    kept = (size - 2 * k) * threshold if big_m else (size - k) * threshold - quicksum(removed)
    model.addCons(total >= kept + quicksum(excess))
    model.setObjective(total)
    return model


def against_scip(sizes: list[int]) -> None:
    print_header(
        "points", "omsdp, NumPy (s)", "omsdp, compiled (s)", "SCIP, paper's model (s)",
        "times faster", "SCIP, big-M (s)", "times faster",
    )  # fmt: skip
    for size in sizes:
        points, k = np.random.default_rng(size).random((size, 2)), -(-size // 5)
        cells: list[object] = []
        for WORK.entries in (0, math.inf):  # as in a new process, and as after many solves
            ours, result = timed(
                partial(by_omsdp, points, {"type": "trimmed", "k1": k, "k2": k}), 3
            )
            cells.append(ours)
        for big_m in (False, True):
            model = scip_model(points, k, big_m)
            theirs, _ = timed(model.optimize)
            unfinished = model.getStatus() == "timelimit"
            if not unfinished:
                check_agreement(result, model.getObjVal(), 1e-4)
            cells += [f"{'> ' * unfinished}{value:.3g}" for value in (theirs, theirs / ours)]
        print_row(size, *cells)


def search(size: int) -> None:
    print_header("objective", "points", "dimension", "seconds", "boxes", "gap")
    WORK.entries = math.inf
    by_omsdp(np.eye(3), {"type": "trimmed", "k1": 1, "k2": 1})  # loads the compiled loops
    for count, dimension in ((500, 3), (size, 2), (10 * size, 2)):
        points = np.random.default_rng(0).random((count, dimension))
        trimmed = {"type": "trimmed", "k1": count // 5, "k2": count // 5}
        objectives = [("trimmed mean", trimmed), ("range", "range")]
        for name, objective in objectives[: 1 if count > size else 2]:
            seconds, result = timed(partial(by_omsdp, points, objective))
            print_row(name, f"{count:,}", dimension, seconds, result.details["boxes"], result.gap)


def coast(vertices: int) -> Floats:
    """A ring about the unit circle, with bays and capes of every size."""
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    waves = np.unique(np.geomspace(2, vertices // 4, 40).astype(int))
    radii = 1 + sum(0.25 * np.sin(k * angles + rng.uniform(0, 7)) / k**1.1 for k in waves)
    return np.column_stack((radii * np.cos(angles), radii * np.sin(angles)))


def emptiest_place(points: Floats, ring: Floats, geographic: bool) -> omsdp.Result:
    keys = {"objective": "worst", "sense": "maximize", "geographic": geographic}
    return omsdp.solve(omsdp.LocationProblem(points, inside=ring, **keys))


def by_voronoi(points: Floats, ring: Floats) -> float:
    """The emptiest place is a corner of some point's Voronoi cell, cut to the polygon."""
    import shapely

    land = shapely.Polygon(ring)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=land, ordered=True)
    parts = shapely.intersection(shapely.get_parts(cells), land)
    corners, owners = shapely.get_coordinates(parts, return_index=True)
    return float(np.linalg.norm(corners - points[owners], axis=1).max())


def regions(vertices: int = 50_000) -> None:
    print_header("surface", "vertices", "omsdp (s)", "boxes", "gap", "Voronoi cells (s)")
    points = np.random.default_rng(1).uniform(-1, 1, (1000, 2))
    emptiest_place(points[:9], coast(20), True)  # loads the modules
    ring = coast(vertices)
    ours, result = timed(partial(emptiest_place, points, ring, False))
    theirs, value = timed(partial(by_voronoi, points, ring))
    check_agreement(result, value, 1e-6)
    print_row("plane", f"{vertices:,}", ours, result.details["boxes"], result.gap, theirs)
    degrees = (part * [20, 10] + [-98, 39] for part in (points, ring))
    ours, result = timed(partial(emptiest_place, *degrees, True))
    print_row("earth", f"{vertices:,}", ours, result.details["boxes"], result.gap, "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["convex", "scip", "search", "regions"])
    parser.add_argument("--size", type=int, default=100_000)
    parser.add_argument("--scip-sizes", type=int, nargs="+", default=[16, 17, 18, 19, 20])
    arguments = parser.parse_args()
    by_omsdp(np.eye(3), "center")  # loads the modules
    if arguments.only in (None, "convex"):
        convex(arguments.size)
    if arguments.only in (None, "scip"):
        against_scip(arguments.scip_sizes)
    if arguments.only in (None, "search"):
        search(arguments.size)
    if arguments.only in (None, "regions"):
        regions()


if __name__ == "__main__":
    main()

"""`--method moment` on convex location problems in 3-D, beside CVXPY's plain cone program.

Run `make peers` first. Times are of the solve alone; memory is what it adds to the process.
"""

import argparse
import sys
from functools import partial

import numpy as np
from measure import isolated, own_peak_bytes, print_header, print_row, timed

import omsdp
from omsdp.core.arrays import Floats

FAMILIES = ("weber", "center", "kcentrum")


def instance(family: str, size: int) -> tuple[Floats, int]:
    """Uniform points in the unit cube, and how many of the largest distances are summed."""
    k = {"weber": size, "center": 1, "kcentrum": size // 10}[family]
    return np.random.default_rng(0).random((size, 3)), k


def by_moments(points: Floats, k: int) -> omsdp.Result:
    problem = omsdp.LocationProblem(points, objective={"type": "kcentrum", "k": k})
    return omsdp.solve(problem, method="moment")


def by_cvxpy(points: Floats, k: int) -> float:
    import cvxpy

    place = cvxpy.Variable((1, 3))
    distances = cvxpy.norm(np.ones((len(points), 1)) @ place - points, 2, axis=1)
    whole = {1: cvxpy.max(distances), len(points): cvxpy.sum(distances)}
    objective = whole[k] if k in whole else cvxpy.sum_largest(distances, k)
    return float(cvxpy.Problem(cvxpy.Minimize(objective)).solve(solver="CLARABEL"))


def resting_bytes(family: str, size: int) -> int:
    """Solve one instance, and return the peak memory of a process that has solved a tiny one."""
    by_moments(*instance(family, 20))
    peak = own_peak_bytes()
    by_moments(*instance(family, size))
    return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[500, 5000])
    sizes = parser.parse_args().sizes
    print_header("objective", "points", "omsdp (s)", "gap", "added MB", "CVXPY (s)", "ratio")
    for family in FAMILIES:
        for size in sizes:
            points, k = instance(family, size)
            ours, result = timed(partial(by_moments, points, k), 3)
            theirs, value = timed(partial(by_cvxpy, points, k), 3)
            if result.objective is None or abs(result.objective - value) > 1e-5 * value:
                sys.exit(f"{family}, {size} points: {result.objective} against CVXPY's {value}")
            memory = isolated(resting_bytes, family, size)
            added = (memory.peak_bytes - memory.value) / 1e6
            print_row(family, size, ours, result.gap, added, theirs, ours / theirs)


if __name__ == "__main__":
    main()

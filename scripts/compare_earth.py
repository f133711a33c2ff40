"""Geodesic problems, beside the same points on their map as plane points.

The points are uniform in longitude and latitude over a region the size of the United States. Times
include building the problem.
"""

import argparse
import sys
from functools import partial
from typing import Any

import numpy as np
from measure import isolated, print_header, print_row, timed

import omsdp
from omsdp.core.arrays import Floats

CONTINENT = [-125, 25], [-67, 49]


def instance(name: str, size: int) -> tuple[Floats, Any]:
    degrees = np.random.default_rng(0).uniform(*CONTINENT, (size, 2))
    keys = {"kcentrum": {"k": size // 10}, "trimmed": {"k1": size // 5, "k2": size // 5}}
    return degrees, {"type": name, **keys.get(name, {})}


def solved(points: Floats, objective: Any, geographic: bool) -> omsdp.Result:
    result = omsdp.solve(omsdp.LocationProblem(points, objective=objective, geographic=geographic))
    if result.status != "optimal":
        sys.exit(f"{objective}, {len(points)} points: {result.status}, {result.stop}")
    return result


def time_geodesic(name: str, size: int) -> float:
    return timed(partial(solved, *instance(name, size), True))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=200_000)
    size = parser.parse_args().size
    print_header("objective", "points", "geodesic (s)", "plane (s)", "times as long")
    for name, count in [
        ("weber", size),
        ("center", size),
        ("kcentrum", size),
        ("trimmed", size // 20),
    ]:
        degrees, objective = instance(name, count)
        km = omsdp.LocationProblem.geographic(degrees).points
        plane = timed(partial(solved, km, objective, False), 3)[0]
        earth = timed(partial(solved, degrees, objective, True), 2)[0]
        print_row(name, f"{count:,}", earth, plane, earth / plane)
    large = isolated(time_geodesic, "kcentrum", 5 * size)
    print(f"\nkcentrum, {5 * size:,} points: {large.value:.3g} s, {large.peak_bytes / 1e6:.0f} MB")


if __name__ == "__main__":
    main()

"""Measures batches through the command line: two jobs beside one, and resuming after SIGKILL.

Usage: python scripts/compare_batch.py [jobs | resume]
"""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import print_header, print_row, timed

SOLVE = [sys.executable, "-m", "omsdp", "solve"]
MANY = 200


def write_problems(folder: Path, count: int, points: int, **keys: Any) -> Path:
    folder.mkdir()
    for seed in range(count):
        places = np.random.default_rng(seed).random((points, 2)).tolist()
        problem = {"kind": "location", "points": places, **keys}
        (folder / f"problem-{seed:03}.json").write_text(json.dumps(problem))
    return folder


def solve(*arguments: object) -> list[dict[str, Any]]:
    command = [*SOLVE, *map(str, arguments), "--json"]
    printed = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


def compare_jobs(scratch: Path, count: int = 8) -> None:
    """The whole command's wall time, start-up included."""
    objective, solver = {"type": "trimmed", "k1": 10, "k2": 10}, {"method": "moment", "order": 2}
    problems = write_problems(scratch / "slow", count, 50, objective=objective, solver=solver)
    one, results = timed(partial(solve, problems, "--jobs", 1))
    two, _ = timed(partial(solve, problems, "--jobs", 2))
    threaded, _ = timed(partial(solve, problems))
    shortest = min(result["time"]["wall"] for result in results)
    print_header(
        "problems", "shortest (s)", "--jobs 1 (s)", "--jobs 2 (s)", "ratio", "no --jobs (s)"
    )
    print_row(count, shortest, one, two, two / one, threaded)


def compare_resume(scratch: Path) -> None:
    objective = {"type": "kcentrum", "k": 5}
    problems = write_problems(scratch / "many", MANY, 30, objective=objective)
    whole, resumed = scratch / "whole", scratch / "resumed"
    solve(problems, "--jobs", 2, "--out", whole)
    kept = kill_halfway(problems, resumed)
    solve(problems, "--jobs", 2, "--out", resumed)
    untouched = sum(path.stat().st_mtime_ns == was for path, was in kept.items())
    same = sum(contents(path) == contents(resumed / path.name) for path in whole.glob("*.json"))
    print_header("problems", "saved at SIGKILL", "then skipped", "same as undisturbed")
    print_row(MANY, len(kept), untouched, same)


def kill_halfway(problems: Path, out: Path, seconds: float = 600) -> dict[Path, int]:
    """The results that a killed batch leaves, with the time at which each was written."""
    command = [*SOLVE, str(problems), "--jobs", "2", "--out", str(out)]
    deadline = time.monotonic() + seconds
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as batch:
        while len(list(out.glob("*.json"))) < MANY // 2:
            if batch.poll() is not None or time.monotonic() > deadline:
                break
            time.sleep(0.01)
        batch.kill()
    return {path: path.stat().st_mtime_ns for path in out.glob("*.json")}


def contents(path: Path) -> dict[str, Any]:
    """A saved result, but for its times."""
    return {**json.loads(path.read_text()), "time": None}


def main() -> None:
    comparisons = {"jobs": compare_jobs, "resume": compare_resume}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or comparisons:
            comparisons[name](Path(scratch))


if __name__ == "__main__":
    main()

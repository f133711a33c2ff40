"""The state of a solve in one line."""

from omsdp.core.run import Run
from omsdp.report import numbers


def progress(run: Run) -> str:
    """It only reads the run, so another thread may call it."""
    problem, clock = run.problem, run.clock
    parts = [
        f"{clock.elapsed:.0f} s",
        f"objective {numbers.number(problem.sign * run.upper)}",
        f"bound {numbers.bound(problem.sign * run.lower, problem.sense)}",
        f"gap {numbers.gap(run.gap)}",
        "stopping; Ctrl-C again to hurry" if clock.interrupted else clock.activity or run.method,
    ]
    return "  ".join(parts)

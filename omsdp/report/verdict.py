"""What ``omsdp verify`` says of a certificate that holds. Rounding only widens the interval."""

import dataclasses
import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from omsdp.core.problem import Problem
from omsdp.report import numbers
from omsdp.report.sheet import Row, Sheet, heading, listed, warning_rows
from omsdp.report.text import counted
from omsdp.verifier.check import Verdict

DIGITS = 12
_CLAIMS = {
    "infeasible": "the problem is infeasible: no point meets the constraints",
    "unbounded": "the problem is unbounded: there are ever better feasible points",
}


def verdict_record(problem: Problem, verdict: Verdict) -> dict[str, Any]:
    """The object that ``--json`` prints."""
    return {
        "name": problem.name,
        "kind": problem.kind,
        "sense": problem.sense,
        **dataclasses.asdict(verdict),
        "interval": _interval(problem, verdict),
        "gap": _gap(verdict),
        "notes": _notes(problem, verdict),
    }


def verdict_sheet(problem: Problem, verdict: Verdict) -> Sheet:
    is_claim = verdict.claim in _CLAIMS
    rows = [
        *warning_rows(problem.warnings),
        *([("proven", _CLAIMS[verdict.claim])] if is_claim else _figures(problem, verdict)),
        *_point(verdict),
        ("checked", f"{counted(verdict.steps, 'step')}, in exact arithmetic"),
        *(("note", note) for note in _notes(problem, verdict)),
    ]
    if is_claim or verdict.bound is not None:
        return Sheet(heading(problem.name, "verified", "green"), rows)
    return Sheet(heading(problem.name, "no bound is proven", "yellow", "only a point"), rows)


def _interval(problem: Problem, verdict: Verdict) -> list[float | None] | None:
    ends = [verdict.bound, verdict.objective]
    return ends[:: problem.sign] if verdict.claim == "bound" else None


def _gap(verdict: Verdict) -> float | None:
    """Relative to the objective. A solve's gap has a floor, which no certificate proves."""
    if verdict.bound is None or verdict.objective is None:
        return None
    width = abs(verdict.objective - verdict.bound)
    gap = width and (width / abs(verdict.objective) if verdict.objective else math.inf)
    return gap if math.isfinite(gap) else None


def _rounded(value: float, rounding: str, digits: int = DIGITS) -> str:
    """From the double itself, since its shortest decimal may lie on either side of it."""
    rounded = Context(digits, rounding).normalize(Decimal(value + 0))
    return format(rounded, "f" if -5 <= rounded.adjusted() < digits else "e")


def _figures(problem: Problem, verdict: Verdict) -> list[Row]:
    bound, objective = verdict.bound, verdict.objective
    better, worse = (ROUND_FLOOR, ROUND_CEILING)[:: problem.sign]
    reached = None if objective is None else _rounded(objective, worse)
    if bound is None:
        return [("bound", "none is proven"), ("objective", f"{reached}, at the point")]
    limit = _rounded(bound, better)
    rows = [
        ("bound", f"{limit} (no feasible point is {'lower' if problem.sign > 0 else 'higher'})")
    ]
    if objective is None or reached is None:
        return rows
    rows.append(("objective", f"{reached}, at the point"))
    if problem.sign * objective < problem.sign * bound:
        return [*rows, ("gap", "none: the point passes the bound, by missing a constraint")]
    interval = f"[{', '.join([limit, reached][:: problem.sign])}]"
    caveat = ", if the point counts as feasible" if verdict.misses else ""
    width = _rounded(abs(objective - bound), ROUND_CEILING, 2)
    share = f" ({numbers.gap(gap)} of the objective)" if (gap := _gap(verdict)) else ""
    return [("optimum", f"in {interval}{caveat}"), *rows, ("gap", width + share)]


def _point(verdict: Verdict) -> list[Row]:
    if verdict.objective is None:
        return [] if verdict.claim == "infeasible" else [("point", "none is given")]
    misses = [
        f"misses {label} by {_rounded(amount, ROUND_CEILING, 2)}"
        for label, amount in verdict.misses.items()
    ]
    return listed("point", misses or ["meets every constraint exactly"])


def _notes(problem: Problem, verdict: Verdict) -> list[str]:
    """What was assumed in reading the problem is part of what the claim is about."""
    return list(dict.fromkeys([*problem.notes, *verdict.notes]))

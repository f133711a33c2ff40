"""The short accounts of a result and of a user's own point."""

import math

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.evidence import RestsOn
from omsdp.core.problem import Evaluation, Problem
from omsdp.core.result import Result, Status, Stop
from omsdp.report import numbers
from omsdp.report.kinds import view_of
from omsdp.report.points import MAX_ITEMS, reported_points, some
from omsdp.report.sheet import COLOURS, Row, Sheet, heading, listed, warning_rows
from omsdp.report.text import counted

_ADVICE = {
    Stop.TIME_LIMIT: "A higher --time-limit may close the gap.",
    Stop.ORDER_DONE: "A higher --order, or --method auto, may close the gap.",
}
_PROOFS: dict[str | None, str] = {
    RestsOn.CHECKED: "checked by omsdp, allowing for rounding",
    RestsOn.TOLERANCES: "rests in part on a solver's tolerances",
}
_PAPER_ERRORS = {"eps_cost": "ε_cost", "eps_fea": "ε_fea", "eps_sdp": "ε_sdp"}


def summary(problem: Problem, result: Result) -> Sheet:
    """Any warnings, the answer in the user's terms, its proof, and then how it was found."""
    warnings = warnings_of(problem, result)
    rows = warning_rows(warnings)
    if result.x is not None:
        points = [problem.from_user(np.array(x)) for x in reported_points(result)]
        rows += view_of(problem).answer(problem, points, result.details)
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        rows += _figures(problem, result) + _relaxations(result)
    if result.certificate:
        rows.append(
            ("proof", f"checked in exact arithmetic; the certificate is {result.certificate}")
        )
    elif result.rests_on in _PROOFS:
        rows.append(("proof", _PROOFS[result.rests_on]))
    rows += [("method", _method(result)), ("time", numbers.seconds(result.time["wall"]))]
    rows += [("note", note) for note in result.notes if note not in warnings]
    if result.stop in _ADVICE:
        rows.append(("hint", _ADVICE[Stop(result.stop)]))
    aside = "" if result.stop in (Stop.GAP_REACHED, Stop.PROVEN) else result.stop
    return Sheet(heading(result.name, result.status, COLOURS[result.status], aside), rows)


def warnings_of(problem: Problem, result: Result) -> list[str]:
    """A result that was saved without ``warnings`` still gets its problem's."""
    return list(dict.fromkeys([*problem.warnings, *result.warnings]))


def _figures(problem: Problem, result: Result) -> list[Row]:
    objective, bound, gap = numbers.figures(result)
    if result.bound is not None:
        bound += f" (no feasible point is {'higher' if result.sense == 'maximize' else 'lower'})"
    if result.x is None:
        return [("point", "none was found"), ("bound", bound)]
    if (bare := result.details.get("gap_without_constants")) is not None:
        gap += f" ({numbers.gap(bare)} without the constant costs)"
    return [_objective(problem, objective), ("bound", bound), ("gap", gap)]


def _objective(problem: Problem, value: str) -> Row:
    return "objective", f"{value} ({view_of(problem).measure(problem)})"


def _relaxations(result: Result) -> list[Row]:
    details, rows = result.details, []
    if len(orders := details.get("orders", [])) > 1:
        bounds = [
            f"{step['order']}: {numbers.bound(step['bound'], result.sense)}" for step in orders
        ]
        rows.append(("by order", some(bounds)))
    if test := details.get("rank_test"):
        held = f"held, with {counted(test['atoms'], 'atom')}"
        rows.append(("rank test", held if test["held"] else "did not hold"))
    errors = {name: details.get(key) for key, name in _PAPER_ERRORS.items()}
    if known := [f"{name} = {error:.1e}" for name, error in errors.items() if error is not None]:
        rows.append(("errors", ", ".join(known)))
    return rows


def _method(result: Result) -> str:
    order = f"order {result.order}" if result.order else None
    return ", ".join(filter(None, [result.method, order, result.backend]))


def evaluation_summary(problem: Problem, point: Floats, evaluation: Evaluation) -> Sheet:
    """The objective at a point, and what the point breaks."""
    value, broken = evaluation.objective, list(evaluation.violations)
    if len(broken) > MAX_ITEMS:
        broken[MAX_ITEMS:] = ["and more"]
    rows = [
        *warning_rows(problem.warnings),
        *view_of(problem).answer(problem, [point], {}),
        _objective(problem, numbers.number(value) if math.isfinite(value) else "not finite here"),
        *listed("breaks", broken),
        *(("note", note) for note in problem.notes),
    ]
    verdict = ("feasible", "green") if evaluation.feasible else ("not feasible", "red")
    subject = "the sites are" if problem.is_several else "the point is"
    return Sheet(heading(problem.name, f"{subject} {verdict[0]}", verdict[1]), rows)

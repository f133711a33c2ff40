"""The linear kind's view: the non-zero variables, and the outcomes that they give."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.options import Options
from omsdp.core.result import Result
from omsdp.linear.problem import BINDING, LinearProblem
from omsdp.report import numbers
from omsdp.report.kinds import Columns, View
from omsdp.report.points import MAX_ITEMS, MAX_LINES, NAME_WIDTH, first_of, objective_in_words, some
from omsdp.report.ranking import Ranking, ranked
from omsdp.report.result_files import labels, ranked_columns
from omsdp.report.sheet import Row, listed
from omsdp.report.text import clipped, counted


def rank(problem: LinearProblem, point: Floats) -> Ranking:
    return ranked(problem, point, None if problem.is_lexicographic else problem.ordering)


def _answer(
    problem: LinearProblem, points: Sequence[Floats], details: Mapping[str, Any]
) -> list[Row]:
    ranking = rank(problem, points[0])
    outcomes, worst = ranking.outcomes, ranking.ranks.argmin()
    mean, least = (numbers.number(value, 4) for value in (outcomes.mean(), outcomes[worst]))
    which = f" ({problem.outcome_names[worst]})" if problem.outcome_names else ""
    rows = [
        *_non_zero(problem.names, points[0]),
        ("outcomes", f"mean {mean}, worst {least}{which}"),
        *_other_objectives(problem, outcomes),
        *listed("binding", _binding(problem, points[0])),
    ]
    if problem.is_lexicographic and "sorted_outcomes" in details:
        rows.append(("worst first", some(list(map(numbers.amount, details["sorted_outcomes"])))))
    return rows


def _other_objectives(problem: LinearProblem, outcomes: Floats) -> list[Row]:
    values = {
        str(limit.objective): float(limit.ordering.value(outcomes, problem.sign))
        for limit in problem.ordered_limits
    }
    return [("", f"{name} {numbers.number(value, 4)}") for name, value in values.items()]


def _binding(problem: LinearProblem, point: Floats) -> list[str]:
    """The inequalities with no room to spare, and the variables at an end other than 0."""
    labels, region = problem.binding(point), problem.region
    lines = [clipped(label, 2 * NAME_WIDTH) for label in labels[:MAX_ITEMS]]
    lines += [f"and {len(labels) - MAX_ITEMS:,} more"] * (len(labels) > MAX_ITEMS)
    may_move = (point != 0) & (region.lows < region.highs)
    ends = {
        "the upper bound": point == region.highs,
        "the lower bound": point == region.lows,
        "at_least_if_used": np.isclose(abs(point), problem.least_sizes, BINDING, 0.0),
    }
    names = problem.names
    for what, where in ends.items():
        if held := [clipped(names[j], NAME_WIDTH) for j in np.flatnonzero(where & may_move)]:
            lines.append(f"{what} of {some(held)}")
    return lines


def _non_zero(names: Sequence[str], point: Floats) -> list[Row]:
    """The largest first, so that a long list loses only what matters least."""
    used = int(np.count_nonzero(point))
    table = [
        (clipped(names[index], NAME_WIDTH), numbers.amount(point[index]))
        for index in np.argsort(-np.abs(point), kind="stable")[: min(used, MAX_LINES)]
    ]
    lines = first_of(table, used)
    if used < point.size:
        lines.append(f"({counted(point.size - used, 'variable')} at 0)")
    return listed("allocation", lines)


def _tables(problem: LinearProblem, _: Result, point: Floats) -> dict[str, Columns]:
    outcomes = {"outcome": labels(problem.outcome_names, problem.size)}
    return {
        "allocation": {"variable": problem.names, "value": point},
        "outcomes": outcomes | ranked_columns(rank(problem, point), "value"),
    }


def _mps(problem: LinearProblem, options: Options) -> Iterable[str]:
    from omsdp.linear.export.program import mps_text

    return mps_text(problem, options)


VIEW = View(
    _answer,
    lambda problem: objective_in_words(problem.objective, problem.size, "outcome"),
    _tables,
    omitted_are_zero=True,  # as in the summary, which lists only the others
    mps=_mps,
)

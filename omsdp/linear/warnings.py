"""Outcomes that are valid, but probably not the ones that were meant."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from omsdp.core.arrays import Floats

if TYPE_CHECKING:
    from omsdp.linear.problem import LinearProblem

FEWEST_ROWS = 10
ROWS, COLUMNS = 2000, 50
_TO_BE_LOW = re.compile("loss|cost|regret|error|residual|shortfall", re.IGNORECASE)


def outcome_warnings(problem: "LinearProblem", file: str, from_prices: bool) -> Iterator[str]:
    """``file`` is the name of the outcomes' table, if they have one."""
    if not isinstance(problem.outcomes, np.ndarray) or problem.offsets.any():
        return
    top = problem.outcomes[:ROWS, :COLUMNS]
    if not from_prices and _look_like_prices(top):
        yield (
            "The outcomes look like prices, not returns: each row is close to the one before. "
            "If they are, give their returns, or the table as `prices` in place of `outcomes`."
        )
    elif (
        problem.sense == "minimize"
        and problem.objective.type not in ("range", "envy", "gini")  # spreads, rightly minimised
        and not _TO_BE_LOW.search(" ".join([problem.name, file, *problem.names[:COLUMNS]]))
        and _look_like_returns(top, is_named=from_prices or "return" in file.lower())
    ):
        yield (
            "The outcomes look like returns, and `sense: minimize` seeks the lowest. Set `sense: "
            "maximize`, or if they are losses, put that word in the problem's `name`."
        )


def _look_like_prices(rows: Floats) -> bool:
    """Most columns are positive, and wander up and down in steps that are small for their range.

    Steps between independent rows have twice the variance of the rows; a random walk's, far less.
    """
    if len(rows) < FEWEST_ROWS or rows.min() <= 0:
        return False
    steps = np.diff(rows, axis=0)
    is_slow = steps.var(axis=0) < 0.8 * rows.var(axis=0)
    is_small = np.median(np.abs(steps) / rows[1:], axis=0) < 0.1
    wanders = np.minimum((steps > 0).mean(axis=0), (steps < 0).mean(axis=0)) > 0.15
    return bool(np.mean(is_slow & is_small & wanders) > 0.5)


def _look_like_returns(rows: Floats, is_named: bool) -> bool:
    """Small numbers of both signs, unless they lose clearly on average, as negated returns do."""
    if is_named:
        return True
    if len(rows) < FEWEST_ROWS or rows.shape[1] < 2 or not 0.2 < np.mean(rows < 0) < 0.6:
        return False
    means = rows.mean(axis=1)
    loses = means.mean() < -2 * means.std() / np.sqrt(len(means))
    return bool(rows.min() > -1 and 1e-4 < rows.std() < 0.2 and not loses)

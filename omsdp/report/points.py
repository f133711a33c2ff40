"""Points and objectives in words: the parts that the kinds' summaries share."""

from collections.abc import Callable, Sequence
from typing import Any

from omsdp.core.arrays import Floats
from omsdp.core.objective import Objective
from omsdp.core.result import Result
from omsdp.report.sheet import Row, aligned, listed
from omsdp.report.text import clipped, counted

MAX_LINES = 20
MAX_ITEMS = 12
MAX_INLINE = 4
MAX_OPTIMA = 8
NAME_WIDTH = 40


def reported_points(result: Result) -> list[list[Any]]:
    """Every optimum, or else the best point if there is one, in the user's coordinates."""
    return result.minimizers or ([] if result.x is None else [result.x])


def coordinate_rows(
    label: str, names: Sequence[str], points: Sequence[Floats], cells: Callable[[Floats], list[str]]
) -> list[Row]:
    """One point under ``label``, or a table of several equally good ones."""
    names = [clipped(name, NAME_WIDTH) for name in names]
    if len(points) == 1:
        pairs = list(zip(names, cells(points[0]), strict=True))
        if len(pairs) <= MAX_INLINE:
            return [(label, ", ".join(f"{name} = {value}" for name, value in pairs))]
        return listed(label, first_of(pairs[:MAX_LINES], len(pairs)))
    table = [names, *map(cells, sorted(points[:MAX_OPTIMA], key=tuple))]
    if len(names) > MAX_INLINE + 1:
        table = [[*row[:MAX_INLINE], "…"] for row in table]
    lines = aligned(table)
    if len(points) > MAX_OPTIMA:
        lines.append(f"and {len(points) - MAX_OPTIMA:,} more (--json gives all)")
    return listed(f"{len(points)} optima", lines)


def first_of(table: Sequence[Sequence[str]], total: int) -> list[str]:
    more = total - len(table)
    return aligned(table) + [f"and {more:,} more (--json or --out gives all)"] * (more > 0)


def some(items: list[str]) -> str:
    return ", ".join(items[:MAX_ITEMS] + ["…"] * (len(items) > MAX_ITEMS))


def objective_in_words(objective: Objective, count: int, noun: str) -> str:
    """How ``count`` outcomes are combined, as in ``the sum over the worst 3 of 16 points``."""
    share = f"{100 * (objective.fraction or objective.alpha or 0):g}%"
    worst, best = objective.k1 or 0, objective.k2 or 0
    words = {
        **dict.fromkeys(["sum", "weber"], "the sum over"),
        **dict.fromkeys(["worst", "center", "lexicographic", "leximin"], "the worst of"),
        "kcentrum": f"the sum over the worst {objective.k or share} of",
        "trimmed": f"the sum without the worst {worst} and the best {best} of",
        "centdian": f"the worst plus {share} of the rest of",
        "cvar": f"the mean over the worst {share} of",
        "mean": "the mean over",
        "var": f"the best among the worst {share} of",
        "gini": "the worse less the better, averaged over all pairs of",
        "range": "the worst less the best of",
        "envy": "the worse less the better, summed over all pairs of",
        "variance": "the squared deviations from the mean, summed over",
    }
    return f"{words.get(objective.type, 'the ordered weighted sum over')} {counted(count, noun)}"

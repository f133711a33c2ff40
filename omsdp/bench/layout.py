"""Lays a table out as a title, cells of text and footnotes, whatever it is then printed in."""

from dataclasses import dataclass

from omsdp.bench.columns import CPU_TIME
from omsdp.bench.family import Column
from omsdp.bench.published import cite
from omsdp.bench.table import Row, Table
from omsdp.report.text import counted

MISSING = "–"


@dataclass(frozen=True)
class Layout:
    title: str
    header: list[str]
    cells: list[list[str]]
    notes: list[str]


def lay_out(table: Table) -> Layout:
    cited = any(row.published for row in table.rows)
    published = table.published_columns if cited else ()
    header, *cells = (_grid if table.plan.family.grid else _list)(table, published)
    return Layout(title(table), header, cells, _notes(table, published))


def title(table: Table) -> str:
    """The family, and what solved it."""
    plan, results = table.plan, [solve.result for solve in table.solves()]
    parts = [plan.family.title + (f" in {plan.dim}-D" if plan.dim else "")]
    parts.append(f"method {plan.options['method']}")
    if orders := sorted({result.order for result in results if result.order}):
        parts.append(f"{plan.options.get('formulation', 'tight')} formulation")
        parts.append("order " + " or ".join(map(str, orders)))
        parts += [f"{key} {n}" for key in ("products", "shrink") if (n := plan.options.get(key))]
    parts += [" or ".join(sorted({result.backend for result in results if result.backend}))]
    return ", ".join(filter(None, parts))


def _list(table: Table, published: tuple[Column, ...]) -> list[list[str]]:
    """A line for each row. A column of ours that the method gives no figures for is left out."""
    rows = table.rows
    keys = [key for key in rows[0].case if key != "dim"]
    any_failed = any(row.failed for row in rows)
    ours = [
        column
        for column in table.plan.family.columns
        if any_failed or any(row.figure(column) is not None for row in rows)
    ]
    header = [*keys, *(c.title for c in ours), *(f"{c.title}*" for c in published), "failed"]
    lines = [
        [*(str(row.case[key]) for key in keys), *_figures(row, (*ours, *published)), row.failures]
        for row in rows
    ]
    return [line if any_failed else line[:-1] for line in (header, *lines)]


def _grid(table: Table, published: tuple[Column, ...]) -> list[list[str]]:
    """The first axis down and the second across."""
    down, across = table.plan.family.axes
    cells = {(row.case[down], row.case[across]): _cell(row, published) for row in table.rows}
    firsts, seconds = (sorted(set(numbers)) for numbers in zip(*cells, strict=True))
    header = [down, *(f"{across} = {second}" for second in seconds)]
    lines = [[str(one), *(cells.get((one, other), "") for other in seconds)] for one in firsts]
    return [header, *lines]


def _cell(row: Row, published: tuple[Column, ...]) -> str:
    ours = row.failures or _figures(row, (CPU_TIME,))[0]
    theirs = [figure for figure in _figures(row, published) if figure != MISSING] or [MISSING]
    return f"{ours} ({'; '.join(theirs)})" if row.published else ours


def _figures(row: Row, columns: tuple[Column, ...]) -> list[str]:
    return [_number(row.figure(column), column.style) for column in columns]


def _number(figure: float | None, style: str) -> str:
    """In the column's style, but 9152 seconds are not written as 9.15e+03."""
    if figure is None:
        return MISSING
    text = format(figure, style)
    return f"{figure:.0f}" if style.endswith("g") and "e+" in text else text


def _notes(table: Table, published: tuple[Column, ...]) -> list[str]:
    seeds, family = table.plan.seeds, table.plan.family
    which = f"seed {seeds[0]}" if len(seeds) == 1 else f"seeds {seeds[0]} to {seeds[-1]}"
    notes = [f"Means of {counted(len(seeds), 'run')} ({which}). Times are CPU seconds."]
    if family.reference:
        method = family.reference.get("method", "auto")
        notes.append(f"The reference is the optimum as proven by method {method}.")
    if published and family.published:
        places = ", ".join(sorted({cite(row.published) for row in table.rows if row.published}))
        mark = f"In brackets ({'; '.join(c.title for c in published)}):" if family.grid else "*"
        notes.append(f"{mark} {places} of {family.published.source}. Other hardware than ours.")
    if any(row.failed for row in table.rows):
        notes.append("A figure is left out unless every run of its row gave it.")
    return notes + [f"Error: {error}" for error in table.errors()]

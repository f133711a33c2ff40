"""The transport kind's view: the routes in use, the plants, and what the cost is made of."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.result import Result
from omsdp.files.problem.tables import Tables
from omsdp.report import numbers
from omsdp.report.kinds import Columns, View
from omsdp.report.points import MAX_ITEMS, MAX_LINES, NAME_WIDTH, first_of, some
from omsdp.report.sheet import Row, listed
from omsdp.report.text import clipped, counted
from omsdp.transport.lanes import Side, read_flows
from omsdp.transport.matching import default_names
from omsdp.transport.plan import Plan
from omsdp.transport.problem import TransportProblem, as_routes, split_routes


def _answer(
    problem: TransportProblem, points: Sequence[Floats], details: Mapping[str, Any]
) -> list[Row]:
    plan = Plan(problem, points[0])
    used = plan.amounts.size
    table = [
        (
            clipped(problem.suppliers[plan.rows[route]], NAME_WIDTH),
            "→ " + clipped(problem.customers[plan.columns[route]], NAME_WIDTH),
            numbers.amount(plan.amounts[route]),
            "at its limit" if plan.at_limit[route] else "",
        )
        for route in np.sort(np.argsort(-plan.amounts, kind="stable")[:MAX_LINES])
    ]
    rows = listed("routes", first_of(table, used) or [numbers.NONE])
    share = f"{used:,} of {counted(problem.rows.size, 'route')}"
    if problem.has_capacities:
        full = np.count_nonzero(plan.at_limit)
        share += f", {full:,} at their limit" if full > 1 else f", {full or 'none'} at its limit"
    rows.append(("sent", f"{numbers.amount(plan.amounts.sum())} in all, on {share}"))
    if problem.has_production:
        rows += _plant_rows(plan)
    elif unused := details.get("unused_supply"):
        kept = [f"{name}: {numbers.amount(amount)}" for name, amount in unused.items()]
        rows.append(("not sent", some(kept)))
    if len(terms := plan.cost_by_term()) > 1:
        parts = (
            f"{key.removeprefix('cost.')} {numbers.amount(value)}" for key, value in terms.items()
        )
        rows.append(("by term", ", ".join(parts)))
    return rows


def _plant_rows(plan: Plan) -> list[Row]:
    plants = plan.plants()
    opened = [plant for plant in plants if plant["open"]]
    table = [
        (
            clipped(plant["name"], NAME_WIDTH),
            f"{numbers.amount(plant['sent'])} of {numbers.amount(plant['supply'])}",
            f"{_percent(plant['full'])} full",
        )
        for plant in opened[:MAX_ITEMS]
    ]
    rows = listed("open", first_of(table, len(opened)) or [numbers.NONE])
    closed = [clipped(plant["name"], NAME_WIDTH) for plant in plants if not plant["open"]]
    count = f" ({len(closed):,} in all)" * (len(closed) > MAX_ITEMS)
    return [*rows, ("closed", some(closed) + count)] if closed else rows


def _percent(share: float) -> str:
    """Rounded down, so that only a full plant is at 100%."""
    return f"{np.floor(100 * share + 1e-7):.0f}%"


def _tables(problem: TransportProblem, _: Result, point: Floats) -> dict[str, Columns]:
    plan = Plan(problem, point)
    routes = plan.routes()
    columns = {key: [route[key] for route in routes] for key in ("from", "to", "amount", "cost")}
    tables: dict[str, Columns] = {"routes": columns}
    if problem.has_capacities:
        columns["at_limit"] = plan.at_limit.tolist()
    if problem.has_production:
        plants = plan.plants()
        tables["plants"] = {key: [plant[key] for plant in plants] for key in plants[0]}
    return tables


def _listed_flows(problem: TransportProblem, table: Any, tables: Tables) -> Floats | None:
    sides = [
        Side(side[:-1], names, names != default_names(side, len(names)))
        for side, names in problem.names.items()
    ]
    routes = read_flows(table, sides, problem.lane_headings, tables)
    return None if routes is None else as_routes(*split_routes(routes))


VIEW = View(
    _answer,
    lambda problem: "the total cost",
    _tables,
    axes=lambda problem: {"supplier": list(problem.suppliers), "customer": list(problem.customers)},
    entry="flow",
    from_listing=_listed_flows,
)

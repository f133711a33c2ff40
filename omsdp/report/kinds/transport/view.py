"""The transport kind's view: the routes in use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.result import Result
from omsdp.report import numbers
from omsdp.report.kinds import Columns, View
from omsdp.report.points import MAX_LINES, NAME_WIDTH, first_of, some
from omsdp.report.sheet import Row, listed
from omsdp.report.text import clipped, counted
from omsdp.transport.problem import TransportProblem


def _answer(
    problem: TransportProblem, points: Sequence[Floats], details: Mapping[str, Any]
) -> list[Row]:
    flow = points[0]
    used = np.flatnonzero(flow)
    largest = np.sort(used[np.argsort(-flow.ravel()[used], kind="stable")[:MAX_LINES]])
    table = [
        (
            clipped(problem.suppliers[supplier], NAME_WIDTH),
            "→ " + clipped(problem.customers[customer], NAME_WIDTH),
            numbers.amount(flow[supplier, customer]),
        )
        for supplier, customer in zip(*np.unravel_index(largest, flow.shape), strict=True)
    ]
    rows = listed("routes", first_of(table, used.size) or [numbers.NONE])
    share = f"{used.size:,} of {counted(flow.size, 'route')}"
    rows.append(("sent", f"{numbers.amount(flow.sum())} in all, on {share}"))
    if unused := details.get("unused_supply"):
        kept = [f"{name}: {numbers.amount(amount)}" for name, amount in unused.items()]
        rows.append(("not sent", some(kept)))
    return rows


def _tables(_: TransportProblem, result: Result, __: Floats) -> dict[str, Columns]:
    headings = ("from", "to", "amount", "cost")
    routes = {key: [route[key] for route in result.details["routes"]] for key in headings}
    return {"routes": routes}


VIEW = View(
    _answer,
    lambda problem: "the total cost",
    _tables,
    axes=lambda problem: {"supplier": list(problem.suppliers), "customer": list(problem.customers)},
    entry="flow",
)

"""What every method does with flows: hand them to the judge, and describe the best one."""

import math

import numpy as np

from omsdp.core.arrays import Bools, Floats
from omsdp.core.errors import shorten
from omsdp.core.evidence import checked
from omsdp.core.run import Run
from omsdp.transport.network import Network, balanced
from omsdp.transport.problem import TransportProblem
from omsdp.transport.rounding import with_constant

HUGE_COST = 99_999
BARRING_RATIO = 1_000
MAX_NAMED_LANES = 5


def shortage(problem: TransportProblem) -> str | None:
    """Why there is no flow at all, if there is none.

    Each total is correctly rounded, so errs by far less than the `ROUNDING` that a surplus exceeds.
    """
    if problem.surplus >= 0:
        return None
    return (
        f"Total supply is {problem.total_supply:.15g}, "
        f"which is less than the total demand of {problem.total_demand:.15g}."
    )


def only_flow(problem: TransportProblem) -> Floats | None:
    """The flow of a feasible problem that leaves no choice."""
    if np.count_nonzero(problem.supply) <= 1 or not problem.total_demand:
        return np.outer(problem.supply > 0, problem.demand)
    if np.count_nonzero(problem.demand) == 1 and not problem.surplus:
        return np.outer(problem.supply, problem.demand > 0)
    return None


def open_network(problem: TransportProblem, run: Run) -> Network | None:
    """The network to search; None if the amounts alone settle the problem, which is then done."""
    if reason := shortage(problem):
        run.prove_infeasible(reason, checked((problem.supply, problem.demand)))
    elif (flow := only_flow(problem)) is not None:
        run.offer(flow)
        run.prove(_only_flow_bound(problem, flow), checked(flow))
        run.note("The amounts allow only one flow, so there was nothing to search or to relax.")
    else:
        return balanced(problem)
    return None


def _only_flow_bound(problem: TransportProblem, flow: Floats) -> float:
    """A lone customer may leave a surplus too small to count, on any of its arcs.

    Each arc's cost is least at an end of that range. The lowered costs allow for the rounding of
    that end, of each cost and of their sum.
    """
    spare = 0.0
    if np.count_nonzero(problem.supply) > 1:
        spare = max(0.0, math.fsum(np.append(problem.supply, -problem.demand)))
    costs, least = problem.costs.lowered(), np.maximum(flow - 2 * spare, 0.0)
    return with_constant(problem, math.fsum(np.minimum(costs(least), costs(flow)).ravel()))


def barred_lanes(problem: TransportProblem) -> Bools:
    """The lanes with a huge rate or charge, which a wide gap in cost parts from the others."""
    costs = problem.costs
    huge = np.maximum(costs.linear, costs.fixed) >= HUGE_COST
    if not huge.any():
        return huge
    sizes = costs.magnitude(np.full(problem.shape, problem.demand.mean()))
    steps = np.unique(sizes)
    if steps.size > 2:  # free lanes say nothing about what is usual, unless there are no others
        steps = steps[steps > 0]
    jumps = steps[1:][steps[1:] >= BARRING_RATIO * steps[:-1]]
    return huge & (sizes >= jumps[jumps >= sizes[huge].min()].min(initial=np.inf))


def _note_barred_lanes(problem: TransportProblem, run: Run, flow: Floats) -> None:
    used = barred_lanes(problem) & (flow > 0)
    if not used.any():
        return
    lanes = [
        f"{flow[row, column]:.6g} from {shorten(problem.suppliers[row])} "
        f"to {shorten(problem.customers[column])}"
        for row, column in np.argwhere(used)[:MAX_NAMED_LANES]
    ]
    if more := int(used.sum()) - len(lanes):
        lanes.append(f"and {more:,} more")
    rest = float(problem.costs(flow)[~used].sum())
    run.note(
        f"The flow uses {'a lane that looks' if len(lanes) == 1 else 'lanes that look'} barred by "
        f"a huge cost: {', '.join(lanes)}. The gap is relative to a total that includes that cost, "
        f"so it may say little about the other lanes, which cost {rest:.6g}."
    )


def describe_flow(problem: TransportProblem, run: Run) -> None:
    """Put the routes of the best flow, by name, into the result's details."""
    flow = run.best
    if flow is None:
        return
    _note_barred_lanes(problem, run, flow)
    arcs = np.flatnonzero(flow)
    amounts = flow.ravel()[arcs]
    rows, columns = np.divmod(arcs, problem.shape[1])
    routes = zip(rows, columns, amounts, problem.costs.at(arcs)(amounts), strict=True)
    run.details["routes"] = [
        {"from": problem.suppliers[i], "to": problem.customers[j], "amount": amount, "cost": cost}
        for i, j, amount, cost in routes
    ]
    if problem.surplus:
        left = problem.supply - flow.sum(axis=1)
        kept = np.flatnonzero(left > 1e-12 * problem.supply)
        run.details["unused_supply"] = {problem.suppliers[row]: left[row] for row in kept}
    if problem.constant:
        run.details["constant"] = problem.constant
        size = max(abs(run.upper - problem.constant), run.floor)
        run.details["gap_without_constants"] = max(0.0, run.upper - run.lower) / size

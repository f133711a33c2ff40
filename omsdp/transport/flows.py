"""What every method does with flows: hand them to the judge, and describe the best one."""

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.run import Run
from omsdp.transport.network import Network, balanced
from omsdp.transport.problem import TransportProblem


def shortage(problem: TransportProblem) -> str | None:
    """Why there is no flow at all, if there is none."""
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
        run.prove_infeasible(reason)
    elif (flow := only_flow(problem)) is not None:
        run.prove(run.offer(flow))
        run.note("The amounts allow only one flow, so there was nothing to search or to relax.")
    else:
        return balanced(problem)
    return None


def describe_flow(problem: TransportProblem, run: Run) -> None:
    """Put the routes of the best flow, by name, into the result's details."""
    flow = run.best
    if flow is None:
        return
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

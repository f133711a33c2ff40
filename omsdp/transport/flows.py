"""What every method does with flows: hand them to the judge, and describe the best one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from omsdp.core.arrays import EPSILON, Bools
from omsdp.core.errors import shorten
from omsdp.core.evidence import checked
from omsdp.core.run import Run
from omsdp.transport.network import Network, network_of
from omsdp.transport.plan import Plan
from omsdp.transport.problem import TransportProblem
from omsdp.transport.rounding import Rounding, with_constant
from omsdp.transport.shortage import find_shortage, in_words
from omsdp.transport.trees import Tree

HUGE_COST = 99_999
BARRING_RATIO = 1_000
ONE_FLOW = "The amounts allow only one flow, so there was nothing to search or to relax."


class NetworkBound(NamedTuple):
    """The witness of a bound: what a method proved on the network, and from what."""

    rounding: Rounding
    lower: float
    witness: object
    source: str | None = None
    """The result's ``bound_from``."""
    trees: Sequence[Tree] = ()
    """For a certificate: those kept so far, each larger and with a higher bound than the last."""


def has_one_flow(network: Network) -> bool:
    """Whether a feasible network leaves no choice. Each lane then carries its most."""
    return network.shape[0] == 1 or (network.shape[1] == 1 and not network.has_surplus)


def open_network(problem: TransportProblem, run: Run) -> Network | None:
    """The network to search; None if the amounts alone settle the problem, which is then done."""
    if shortage := find_shortage(problem):
        run.prove_infeasible(shortage.reason(), checked(shortage))
        run.details["cut"] = shortage.details()
        return None
    if not problem.total_demand:
        run.offer(np.empty((0, 3)))
        run.prove(with_constant(problem, 0.0), checked())
    elif has_one_flow(network := network_of(problem)):
        run.offer(network.to_user(network.most, problem))
        # Each arc's cost is least at an end of its range, which is a point but for rounding.
        rounding, costs = Rounding(problem, network), network.low_costs
        lower = math.fsum(np.minimum(costs(network.least), costs(network.most)))
        lower -= EPSILON * abs(lower)
        run.prove(rounding.user_bound(lower), checked(NetworkBound(rounding, lower, None)))
    else:
        return network
    run.note(ONE_FLOW)
    return None


def barred_lanes(problem: TransportProblem) -> Bools:
    """The lanes with a huge rate or charge, which a wide gap in cost parts from the others."""
    huge = np.maximum(problem.cost.linear, problem.cost.fixed) >= HUGE_COST
    if not huge.any():
        return huge
    sizes = problem.cost.costs().magnitude(np.full(huge.size, problem.demand.mean()))
    steps = np.unique(sizes)
    if steps.size > 2:  # free lanes say nothing about what is usual, unless there are no others
        steps = steps[steps > 0]
    jumps = steps[1:][steps[1:] >= BARRING_RATIO * steps[:-1]]
    return huge & (sizes >= jumps[jumps >= sizes[huge].min()].min(initial=np.inf))


def _note_barred_lanes(plan: Plan, routes: list[dict[str, Any]], run: Run) -> None:
    used = barred_lanes(plan.problem)[plan.lanes]
    if not used.any():
        return
    lanes = [
        f"{route['amount']:.6g} from {shorten(route['from'])} to {shorten(route['to'])}"
        for route, is_barred in zip(routes, used, strict=True)
        if is_barred
    ]
    run.note(
        f"The flow uses {'a lane that looks' if len(lanes) == 1 else 'lanes that look'} barred by "
        f"a huge cost: {in_words(lanes)}. The gap is relative to a total that includes that cost, "
        f"so it may say little about the other lanes, which cost {plan.costs[~used].sum():.6g}."
    )


def describe_flow(problem: TransportProblem, run: Run) -> None:
    """Put the best flow, by name, into the result's details, with the bound that stands."""
    if run.best is None:
        return
    plan, details = Plan(problem, run.best), run.details
    routes = plan.routes()
    _note_barred_lanes(plan, routes, run)
    run.settle_claims()
    if isinstance(bound := run.evidence.witness, NetworkBound) and bound.source:
        details["bound_from"] = bound.source
    details["routes"] = routes
    if problem.surplus:
        details["unused_supply"] = plan.unused_supply()
    if problem.has_production:
        details["plants"] = plan.plants()
    if problem.has_capacities:
        details["lanes_at_limit"] = plan.routes(plan.at_limit)
    details["cost_by_term"] = plan.cost_by_term()
    if problem.constant:
        details["constant"] = problem.constant
        size = max(abs(run.upper - problem.constant), run.floor)
        details["gap_without_constants"] = (run.upper - run.lower) / size

"""``--method moment``: one relaxation, the flow from its linear part, and the paper's errors."""

import dataclasses
import math

import numpy as np

from omsdp.conic.program import ConicModel
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError, TooLargeError, shorten
from omsdp.core.evidence import checked
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.moment.relax import Hierarchy, relax
from omsdp.moment.solve import MomentSolution, solve_relaxation
from omsdp.transport.flows import NetworkBound, describe_flow, has_one_flow, open_network
from omsdp.transport.linearized.secants import solve_secants
from omsdp.transport.local_search.vertices import descend
from omsdp.transport.network import Network, network_of
from omsdp.transport.problem import TransportProblem
from omsdp.transport.relaxation.formulation import Formulation, formulate, has_extra_customer
from omsdp.transport.rounding import Rounding
from omsdp.transport.shortage import find_shortage

PAPER_LOWEST_ORDER = 2
MAX_ARCS = 50_000


def solve_by_moments(problem: TransportProblem, run: Run) -> None:
    network = open_network(problem, run)
    try:
        if network is not None:
            _solve(problem, network, run)
    finally:
        describe_flow(problem, run)


def to_conic(problem: TransportProblem, options: Options) -> ConicModel:
    """The relaxation, whose named variables are the paper's z in the user's units."""
    if shortage := find_shortage(problem):
        raise InputError(f"there is no relaxation to write. {shortage.reason()}")
    if not problem.total_demand or has_one_flow(network := network_of(problem)):
        raise InputError("there is no relaxation to write. Only one flow exists.")
    formulation, options = _formulated(problem, network, options)
    program = formulation.program
    tails = program.variables[: len(program.variables) - len(formulation.roots)]
    model = relax(program, options).model([variable.name for variable in tails])
    return dataclasses.replace(
        model, centres=model.centres * network.unit, half_widths=model.half_widths * network.unit
    )


def describe_relaxation(problem: TransportProblem, network: Network, options: Options) -> str:
    formulation, options = _formulated(problem, network, options)
    return Hierarchy(formulation.program).describe(options)


def _formulated(
    problem: TransportProblem, network: Network, options: Options, clock: Clock | None = None
) -> tuple[Formulation, Options]:
    """The polynomial program, and the options with their order settled."""
    _refuse_other_terms(problem, network)
    if (arcs := math.prod(network.shape)) > MAX_ARCS:
        raise TooLargeError(
            f"a relaxation takes at most {MAX_ARCS:,} arcs, open or closed, not {arcs:,}; "
            "use the method auto"
        )
    tight = options.formulation == "tight"
    lowest = 1 if tight else PAPER_LOWEST_ORDER
    order = options.order or lowest
    if order < lowest:
        raise InputError(f"order {order} is too low: the paper formulation starts at {lowest}")
    formulation = formulate(network, problem.constant, order, tight=tight, clock=clock or Clock())
    return formulation, options.model_copy(update={"order": order})


def _refuse_other_terms(problem: TransportProblem, network: Network) -> None:
    costs = network.costs
    others = {"fixed": costs.fixed, "power": costs.coefficient, "tariff": costs.drops.any(axis=0)}
    for key, values in others.items():
        for arc in np.flatnonzero(values)[:1].tolist():
            is_lane = arc < network.lanes.stop
            lane = network.origins[
                np.argmax(network.tails == network.heads[arc]) if not is_lane else arc
            ]
            who = shorten(problem.suppliers[problem.rows[lane]])
            if is_lane:
                who = f"the arc from {who} to {shorten(problem.customers[problem.columns[lane]])}"
            raise InputError(
                "the moment relaxation takes linear, quadratic, sqrt and constant terms only, but "
                f"{who} has this one; the method auto takes them all",
                ("cost" if is_lane else "production", key),
            )


def _solve(problem: TransportProblem, network: Network, run: Run) -> None:
    clock, rounding = run.clock, Rounding(problem, network)

    def prove(lower: float, witness: object) -> None:
        run.prove(rounding.user_bound(lower), checked(NetworkBound(rounding, lower, witness)))

    with clock.phase("build"):
        formulation, options = _formulated(problem, network, run.options, clock)
    relaxation = relax(formulation.program, options, clock)
    if options.formulation == "tight":
        # The relaxation implies this bound, which so stands even if its solver stops short.
        with clock.phase("secants"):
            prices = solve_secants(network, clock)
            prove(prices.bound, prices)
    solution = solve_relaxation(relaxation, options, clock)
    solution.record(run)
    lower = math.nextafter(solution.bound - problem.constant, -math.inf)
    prove(lower - _balancing_cost(network), solution)
    if solution.has_moments:
        start = formulation.flow_at(solution.mean)
    else:
        start = np.zeros(network.tails.size)
        run.note("The relaxation gave no moments, so the local search began without them.")
    with clock.phase("local search"):
        flow = descend(network, start, np.arange(start.size), clock)
        run.offer(network.to_user(flow, problem))
    if solution.has_moments:
        run.details |= _errors(problem, network, formulation, solution, flow)


def _balancing_cost(network: Network) -> float:
    """The most that it adds to the optimum to take a surplus σ too small to count off one supply.

    A flow is then moved from that supplier to those who kept σ, which changes fewer than n = twice
    the number of nodes arcs, by 4σ in all. Concave terms rise most if that is shared out evenly.
    """
    if has_extra_customer(network):
        return 0.0
    surplus = abs(math.fsum(np.append(network.supply, -network.demand)))
    costs, arcs = network.costs, 2 * network.amounts.size
    rate = float((abs(costs.linear) - 2 * costs.quadratic * network.most).max())
    return 4 * surplus * rate + float(costs.sqrt.max()) * math.sqrt(4 * surplus * arcs)


def _errors(
    problem: TransportProblem,
    network: Network,
    formulation: Formulation,
    solution: MomentSolution,
    searched: Floats,
) -> dict[str, float]:
    """The measures of the paper's Section 5.2, with the safe bound as the relaxation's value.

    The point before the search is its z_fea. The linear part z_lin differs from that only in the
    variables for square roots, which are there the first moments.
    """

    def cost_error(value: float, constant: float = 0.0) -> float:
        return abs(value - solution.bound) / max(1.0, abs(value - constant))

    mean, unit = solution.mean, network.unit
    start = formulation.flow_at(mean)
    shortfall = min(0.0, unit * float(np.minimum(start, network.capacity - start).min()))
    roots = [(mean[index], start[arc]) for arc, index in formulation.roots.items()]
    broken = (min(unit * (root**2 - flow), unit**0.5 * root) for root, flow in roots)
    before = network.cost(start.clip(0)) + problem.constant
    return {
        "relaxation_bound": solution.bound,
        "eps_cost": cost_error(network.cost(searched) + problem.constant),
        "eps_fea": min(0.0, unit * float(searched.min())),
        "eps_cost_before_search": cost_error(before),
        "eps_cost_without_constants": cost_error(before, problem.constant),
        "eps_fea_before_search": shortfall,
        "eps_cost_linear_part": cost_error(formulation.program.objective(mean)),
        "eps_fea_linear_part": min(shortfall, *broken, 0.0),
        "eps_sdp": _duality_error(solution),
    }


def _duality_error(solution: MomentSolution) -> float:
    """The fifth DIMACS error: the signed, relative difference of the solver's two objectives."""
    relaxation, dual = solution.relaxation, solution.conic.dual
    if dual is None:
        return np.nan
    squares = relaxation.offset - relaxation.scale * float(relaxation.conic.constant @ dual)
    own = solution.conic.duality_gap
    difference = solution.value - squares if own is None else relaxation.scale * own
    return difference / (1 + abs(solution.value) + abs(squares))

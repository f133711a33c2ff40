"""The transport kind: its file, its methods and its starter."""

import math

import numpy as np

from omsdp.conic.program import ConicModel
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.kind import Kind
from omsdp.transport.file import TransportFile
from omsdp.transport.flows import has_one_flow
from omsdp.transport.network import network_of
from omsdp.transport.problem import TransportProblem
from omsdp.transport.shortage import find_shortage

STARTER = """\
# Ship from suppliers to customers at the least cost, with economies of scale.
kind: transport
suppliers: [North, South]            # names are optional
customers: [Harbour, Market, Mill]
supply: [8, 24]                      # a surplus stays with the suppliers
demand: [12, 9, 11]

# An arc's cost is the sum of the terms given. Each is one number, or a matrix with a row a
# supplier and a column a customer. A list or a matrix may also be a table file: costs.csv.
cost:
  linear: [[3, 2, 4], [7, 6, 5]]     # times the flow
  sqrt: 4                            # times its square root
  # quadratic: -0.05                 # times its square; 0 or less
  # fixed: 10                        # paid if the arc is used
  # constant: 1                      # always paid
  # power: {coefficient: 2, exponent: 0.8}
  # tariff: {breaks: [5], rates: [3, 2]}   # the first 5 units cost 3 each, the rest 2

# null in a matrix closes that arc. Or list the open ones, and name their columns: linear: rate
# lanes: {file: lanes.csv, from: plant, to: customer}
# capacity: 12                       # the most on an arc
# production: {fixed: [40, 90]}      # the same terms on each supplier's total

# solver: {gap: 1e-6, time_limit: 60}
"""


def _auto(problem: TransportProblem, run: Run) -> None:
    from omsdp.transport.auto import solve_to_optimality

    solve_to_optimality(problem, run)


def _moment(problem: TransportProblem, run: Run) -> None:
    from omsdp.transport.relaxation.method import solve_by_moments

    solve_by_moments(problem, run)


def _to_conic(problem: TransportProblem, options: Options) -> ConicModel:
    from omsdp.transport.relaxation.method import to_conic

    return to_conic(problem, options)


def _describe(problem: TransportProblem, options: Options) -> list[tuple[str, str]]:
    rows = [
        ("suppliers", f"{problem.shape[0]:,}, with a total supply of {problem.total_supply:.15g}"),
        ("customers", f"{problem.shape[1]:,}, with a total demand of {problem.total_demand:.15g}"),
    ]
    if problem.has_closed_arcs or problem.has_capacities:
        lanes = f"{problem.rows.size:,} of {math.prod(problem.shape):,} are open"
        limited = np.count_nonzero(np.isfinite(problem.capacity))
        rows.append(("lanes", lanes + (f", {limited:,} with a capacity" if limited else "")))
    rows.append(("cost", " + ".join(problem.cost.used()) or "0"))
    if problem.has_production:
        rows.append(("production", " + ".join(problem.production.used()) or "0"))
    return [*rows, ("method", _describe_method(problem, options))]


def _describe_method(problem: TransportProblem, options: Options) -> str:
    if shortage := find_shortage(problem):
        return f"none, as the problem is infeasible. {shortage.reason()}"
    if not problem.total_demand or has_one_flow(network := network_of(problem)):
        return "none, as the amounts allow only one flow"
    if options.method == "moment":
        from omsdp.transport.relaxation.method import describe_relaxation

        return f"moment, {options.formulation}, {describe_relaxation(problem, network, options)}"
    from omsdp.transport.auto import describe_search

    return describe_search(problem, network)


KIND = Kind(TransportFile, {"auto": _auto, "moment": _moment}, _describe, _to_conic, STARTER)

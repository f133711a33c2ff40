"""What follows from the amounts alone: the ranges of the flows, or that there is no flow."""

import numpy as np

from omsdp.certify.writing import Step
from omsdp.core.arrays import Ints
from omsdp.transport.network import Network
from omsdp.transport.problem import TransportProblem
from omsdp.transport.shortage import Shortage


def refutation(shortage: Shortage) -> list[Step]:
    """The balances of the customers in want, and of the suppliers whom they exhaust."""
    nodes = np.append(shortage.suppliers, shortage.problem.shape[0] + shortage.customers)
    return [["combine", [[1, ["balance", node]] for node in nodes.tolist()]]]


def numbering(problem: TransportProblem, network: Network) -> tuple[Ints, Ints]:
    """The certificate's number for each of the network's nodes, and for each of its arcs."""
    lanes = network.origins
    nodes = np.full(network.amounts.size, sum(problem.shape))
    nodes[network.tails[network.lanes]] = problem.rows[lanes]
    nodes[network.heads[network.lanes]] = problem.shape[0] + problem.columns[lanes]
    return nodes, np.append(lanes, problem.rows.size + nodes[: network.shape[0]])


def implied_ranges(problem: TransportProblem, network: Network) -> list[Step]:
    """Steps after which each flow is within the network's least and most, but for rounding."""
    (nodes, arcs), lanes = numbering(problem, network), network.lanes
    totals = problem.rows.size + np.arange(problem.shape[0])
    from_source = ["propagate", nodes[-1], totals]
    reach = np.bincount(problem.rows, problem.demand[problem.columns].clip(0, problem.capacity))
    short = np.flatnonzero(np.pad(reach, (0, totals.size - reach.size)) < problem.supply)
    steps = [*(["propagate", row, [totals[row]]] for row in short), from_source]
    forced = np.flatnonzero(network.least[lanes])
    for ends in (network.tails[forced], network.heads[forced]):
        order = np.argsort(ends, kind="stable")
        at, starts = np.unique(ends[order], return_index=True)
        groups = np.split(arcs[forced[order]], starts[1:])
        steps += [
            ["propagate", nodes[node], group] for node, group in zip(at, groups, strict=False)
        ]
    return steps

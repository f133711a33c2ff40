"""Proofs for ``kind: transport``."""

import sys

from omsdp.certify.prover import Prover
from omsdp.certify.transport.flows import refutation
from omsdp.certify.transport.trees import Translation
from omsdp.core.clock import Clock
from omsdp.transport.flows import NetworkBound
from omsdp.transport.linearized.secants import solve_secants
from omsdp.transport.network import Network, network_of
from omsdp.transport.problem import TransportProblem
from omsdp.transport.shortage import Shortage
from omsdp.transport.trees import Tree

SECONDS_A_NUMBER, SECONDS_AN_ARC = 1e-5, 3e-5
"""Roughly, to write a proof and check it."""
SHORTENING, MOST_SHORTENING, LEAST_SHORTENING = 0.05, 5e-8, 1e-14
"""By how much shorter numbers may lower a bound: a share of the gap, within shares of the cost."""


def prove(problem: TransportProblem, prover: Prover) -> None:
    witness, options = prover.solve().evidence.witness, prover.run.options
    if isinstance(witness, Shortage):
        prover.offer(refutation(witness))
    elif not problem.total_demand:
        prover.offer([["grid", 1, 0], *_no_flow(problem)])
    elif isinstance(witness, NetworkBound) and witness.trees:
        _offer_best(problem, witness.rounding.network, list(witness.trees), prover)
    elif options.method != "moment" or options.formulation == "tight" or _is_settled(witness):
        network = network_of(problem)
        prices = solve_secants(network, Clock(prover.seconds / 2))
        _offer_best(problem, network, [Tree(prices.bound, prices, [])], prover)


def _is_settled(witness: object) -> bool:
    """Whether the amounts allow only one flow."""
    return isinstance(witness, NetworkBound) and witness.witness is None


def _no_flow(problem: TransportProblem) -> list[list[object]]:
    source, lanes = sum(problem.shape), problem.rows.size
    totals = list(range(lanes, lanes + problem.shape[0]))
    return [["propagate", source, totals], ["prices", [0] * (source + 1)]]


def _offer_best(
    problem: TransportProblem, network: Network, trees: list[Tree], prover: Prover
) -> None:
    """The best tree that there is time for. If time is short, the secants come first."""
    run = prover.run
    loss = min(SHORTENING * run.tolerance, MOST_SHORTENING * run.size)
    loss = max(loss, LEAST_SHORTENING * run.size, sys.float_info.min)

    def seconds(tree: Tree) -> float:
        return SECONDS_A_NUMBER * tree.numbers + SECONDS_AN_ARC * problem.rows.size

    def offer(tree: Tree) -> bool:
        before = prover.bound
        return prover.offer(Translation(problem, network, tree, loss).steps(prover.part)) > before

    if 10 * seconds(trees[-1]) > prover.seconds:
        offer(trees.pop(0))
    for tree in reversed(trees):
        if 2 * seconds(tree) < prover.seconds and offer(tree):
            return

"""Proofs for ``kind: transport``."""

import sys
from typing import Any

from omsdp.certify.prover import Prover
from omsdp.certify.transport.flows import refutation
from omsdp.certify.transport.trees import Translation
from omsdp.core.clock import Clock
from omsdp.core.run import Claims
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
    claims, options = prover.solve(), prover.run.options
    witness = claims.evidence.witness
    if isinstance(witness, Shortage):
        prover.offer(refutation(witness))
    elif not problem.total_demand:
        prover.offer([["grid", 1, 0], *_no_flow(problem)])
    elif isinstance(witness, NetworkBound) and witness.trees:
        _offer_best(problem, witness.rounding.network, list(witness.trees), prover)
    elif options.method == "moment" and not _is_settled(witness):
        _prove_relaxation(problem, prover, claims)
    else:
        _offer_secants(problem, prover)


def _offer_secants(problem: TransportProblem, prover: Prover) -> None:
    network = network_of(problem)
    prices = solve_secants(network, Clock(prover.seconds / 2))
    _offer_best(problem, network, [Tree(prices.bound, prices, [])], prover)


def _prove_relaxation(problem: TransportProblem, prover: Prover, claims: Claims) -> None:
    """Failing that, by the secants and then by the search of the method ``auto``."""
    from omsdp.certify.moment.proof import falls_short, note_shortfall
    from omsdp.certify.moment.transport import prove_by_moments
    from omsdp.moment.solve import MomentSolution
    from omsdp.transport.auto import solve_to_optimality

    found: Any = claims.evidence.witness
    run, cause = prover.run, ""
    is_relaxed = isinstance(found, NetworkBound) and isinstance(found.witness, MomentSolution)
    if is_relaxed:
        cause = prove_by_moments(prover, found.rounding.network, found.witness)
    if not is_relaxed or falls_short(prover, claims.lower):
        _offer_secants(problem, prover)
    if falls_short(prover, claims.lower) and not run.clock.stopped():
        note_shortfall(prover, claims.lower, cause)
        searched = prover.solve(method=solve_to_optimality).evidence.witness
        run.method = "moment"
        if isinstance(searched, NetworkBound) and searched.trees:
            _offer_best(problem, searched.rounding.network, list(searched.trees), prover)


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

"""Proofs for ``kind: transport``."""

from omsdp.certify.prover import Prover
from omsdp.certify.transport.flows import refutation
from omsdp.transport.problem import TransportProblem
from omsdp.transport.shortage import Shortage


def prove(problem: TransportProblem, prover: Prover) -> None:
    claims = prover.solve()
    if isinstance(shortage := claims.evidence.witness, Shortage):
        prover.offer(refutation(shortage))

"""Proofs for ``kind: linear``."""

from omsdp.certify.prover import Prover
from omsdp.linear.problem import LinearProblem


def prove(problem: LinearProblem, prover: Prover) -> None:
    prover.solve()

"""Proofs for ``kind: rational``."""

from omsdp.certify.prover import Prover
from omsdp.rational.problem import RationalProblem


def prove(problem: RationalProblem, prover: Prover) -> None:
    prover.solve()
    prover.offer([["enclose"], ["interval"]])

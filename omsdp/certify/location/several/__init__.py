"""Proofs for several facilities."""

from omsdp.certify.prover import Prover
from omsdp.location.problem import LocationProblem


def prove(problem: LocationProblem, prover: Prover) -> None:
    prover.solve()

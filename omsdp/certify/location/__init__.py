"""Proofs for ``kind: location``."""

from omsdp.certify.location import one
from omsdp.certify.prover import Prover
from omsdp.location.problem import LocationProblem


def prove(problem: LocationProblem, prover: Prover) -> None:
    if problem.siting is not None:
        from omsdp.certify import facilities

        facilities.prove(problem, prover)
        return
    one.prove(problem, prover)

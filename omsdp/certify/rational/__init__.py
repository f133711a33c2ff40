"""Proofs for ``kind: rational``: first of a finite box, and then of the method's bound on it."""

from omsdp.certify.boxes.rational import rational_setting
from omsdp.certify.boxes.search import prove_by_boxes
from omsdp.certify.moment.rational import prove_by_moments
from omsdp.certify.prover import Prover
from omsdp.certify.rational.domain import on_proven_box, prove_box
from omsdp.certify.rational.quadratic import quadratic_steps
from omsdp.moment.solve import MomentSolution
from omsdp.rational.problem import RationalProblem
from omsdp.rational.quadratic.search import Tree


def prove(problem: RationalProblem, prover: Prover) -> None:
    narrowing = prove_box(problem, prover)
    prover.offer(narrowing.around([["enclose"], ["interval"]]))
    model = on_proven_box(problem, narrowing)
    claims = prover.solve(problem=model)
    witness = claims.evidence.witness
    if isinstance(witness, Tree):
        steps = quadratic_steps(model, witness, narrowing.part, prover.seconds)
        prover.offer(narrowing.around(steps))
    elif isinstance(witness, MomentSolution):
        prove_by_moments(model, prover, narrowing, witness)
    if not prover.run.closed:
        prove_by_boxes(prover, narrowing, rational_setting(model, prover.run), claims)

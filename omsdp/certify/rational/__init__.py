"""Proofs for ``kind: rational``: first of a finite box, and then of the method's bound on it."""

from omsdp.certify.boxes.rule import BY_RANGES
from omsdp.certify.prover import Prover
from omsdp.certify.rational.auto import prove_in_turns
from omsdp.certify.rational.claims import ClaimProver
from omsdp.certify.rational.domain import is_finite, on_proven_box, prove_box
from omsdp.certify.rational.emptiness import prove_empty
from omsdp.rational.problem import RationalProblem


def prove(problem: RationalProblem, prover: Prover) -> None:
    _prove_bound(problem, prover)
    prover.keep_within(problem.written.lows, problem.written.highs)


def _prove_bound(problem: RationalProblem, prover: Prover) -> None:
    narrowing = prove_box(problem, prover)
    prover.offer(narrowing.around(BY_RANGES))
    if narrowing.is_empty or not is_finite(narrowing):
        prover.solve()  # for its points, and its reason why there is none
        if not prover.run.closed:
            prover.run.note("No finite box was proven to hold an optimum, as a certificate needs.")
        return
    model = on_proven_box(problem, narrowing)
    proofs = ClaimProver(model, prover, narrowing)
    if prover.run.options.method == "auto":
        prove_in_turns(proofs)
    else:
        claims = prover.solve(problem=model)
        proofs.from_witness(claims)
        proofs.by_boxes(claims)
    if model.is_empty and not prover.run.closed:
        prove_empty(problem, prover, narrowing)

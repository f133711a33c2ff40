"""Proofs from the relaxations of a location problem, on its box and on the shrunk ones."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from omsdp.certify.boxes.tangents import prove_by_tangents
from omsdp.certify.location.domain import confine
from omsdp.certify.moment.combination import Combination
from omsdp.certify.moment.lifting import because
from omsdp.certify.moment.places import PlaceLifting
from omsdp.certify.moment.proof import falls_short, leaf, note_shortfall, offer
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.writing import Step
from omsdp.core.errors import InputError
from omsdp.core.run import Claims
from omsdp.location.problem import LocationProblem
from omsdp.location.region.box import Box
from omsdp.location.relaxation.distances import Form
from omsdp.location.relaxation.formulation import Formulation
from omsdp.location.relaxation.method import solutions, solve_by_moments
from omsdp.location.relaxation.shrinking import ShrunkBox
from omsdp.moment.solve import MomentSolution
from omsdp.verifier.tree import LOSS

RAISED_SHRINKS, RAISED_SHARE = 4, 0.4
WIDER = 1e-9
"""A side of the proven box counts as wider than the relaxation's from this share on."""


def prove_by_moments(problem: LocationProblem, prover: Prover, claims: Claims) -> Narrowing:
    """After the method ``moment``. Returns the proof of the box, from which others can go on."""
    witness: Any = claims.evidence.witness
    if not (isinstance(witness, tuple) and isinstance(witness[0], Box)):
        return confine(problem, prover)
    box, found = witness
    if not isinstance(found, tuple | MomentSolution):
        return confine(problem, prover)
    shrunk, solution = found if isinstance(found, tuple) else ((), found)
    narrowing = confine(problem, prover, (box.lows, box.highs))
    lows, highs = narrowing.lows, narrowing.highs
    cause = "no box is proven to hold an optimum"
    if np.isfinite(highs - lows).all():
        cause = offer(prover, narrowing, partial(_steps, shrunk, solution))
        excess = np.maximum(box.lows - lows, highs - box.highs)
        if falls_short(prover, claims.lower) and np.any(excess > WIDER * (highs - lows)):
            upper = solution.relaxation.program.writer.upper
            cause = offer(prover, narrowing, partial(_on_proven_box, problem, prover, upper))
    note_shortfall(prover, claims.lower, cause)
    is_convex = solution.relaxation.program.writer.form == Form.CONE
    if is_convex and falls_short(prover, claims.lower):
        prove_by_tangents(prover, narrowing)
    return narrowing


def prove_as_raised(problem: LocationProblem, prover: Prover) -> None:
    """After a search whose last boxes a relaxation bounded. Here shrinking has to find those."""
    run = prover.run
    options, method = run.options, run.method
    settings = {"order": run.details.pop("moment_order"), "shrink": RAISED_SHRINKS}
    run.options = options.model_copy(update=settings)
    try:
        with suppress(InputError):  # it does not fit in memory on the larger box
            claims = prover.solve(RAISED_SHARE, method=solve_by_moments)
            prove_by_moments(problem, prover, claims)
    finally:
        run.options, run.method = options, method


def _steps(
    shrunk: Sequence[ShrunkBox], solution: MomentSolution, narrowing: Narrowing
) -> list[Step]:
    for box in shrunk:
        _shrink(narrowing, box)
    return leaf(PlaceLifting(narrowing, solution.relaxation.plan), solution)


def _shrink(narrowing: Narrowing, box: ShrunkBox) -> None:
    """Where the loss is at most the cutoff, each side's rows add up to a limit on a coordinate."""
    relaxation = box.relaxation
    lifting = PlaceLifting(narrowing, relaxation.plan)
    narrowing.cut_off(LOSS, box.cutoff, 1, [["interval"]])
    row = relaxation.conic.cones.zero + relaxation.conic.cones.non_negative
    for _, solved in box.sides:
        if solved.dual is not None and solved.bound > -1:
            combination = Combination(lifting)
            factor = max(float(solved.dual[row]), 0.0) / relaxation.scale
            combination.add(factor, because(["below", LOSS]) + because(lifting.loss))
            combination.add_rows(relaxation, np.delete(solved.dual, row))
            narrowing.take(["narrow", *combination.finish()[:2]])
            lifting.forget_facts()


def _on_proven_box(
    problem: LocationProblem, prover: Prover, upper: float, narrowing: Narrowing
) -> list[Step]:
    run = prover.run
    formulation = Formulation.choose(problem, narrowing.lows, narrowing.highs, run.options, upper)
    solved = solutions(formulation, run.options, run.clock)
    return _steps((), max(solved, key=lambda solution: solution.bound), narrowing)

"""From a solved relaxation to a proof that is offered."""

import math
from collections.abc import Callable

import numpy as np

from omsdp.certify.moment.combination import Combination
from omsdp.certify.moment.lifting import Lifting, because
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing, Refuted
from omsdp.certify.writing import Step
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import InputError, ProofError
from omsdp.moment.solve import MomentSolution

SHORTFALL = 0.1
"""A proof may leave this share more of a gap than its relaxation, and still count as its proof."""


def leaf(lifting: Lifting, solution: MomentSolution) -> list[Step]:
    """The relaxation's bound; or from a ray, that no point is feasible."""
    relaxation, dual = solution.relaxation, solution.conic.dual
    combination = Combination(lifting)
    if solution.bound == math.inf and dual is not None:
        dual = dual / (np.abs(dual).max() or 1.0)
    else:
        combination.add(1 / relaxation.scale, because(lifting.loss))
    if dual is not None and solution.conic.bound > -np.abs(relaxation.conic.cost).sum():
        combination.add_rows(relaxation, dual)
    return [["combine", *combination.finish()[:2]]]


def offer(prover: Prover, outer: Narrowing, write: Callable[[Narrowing], list[Step]]) -> str:
    """Offer the steps that ``write`` takes and gives, for the case that is left.

    Returns why there is no proof, or nothing.
    """
    if outer.is_empty:
        return ""
    inner = Narrowing(outer.part, Clock(prover.seconds))
    prover.run.clock.report("writing the certificate")
    try:
        with prover.run.clock.phase("certify"), outer.supposing({}):
            steps = write(inner)
    except Refuted:
        steps = []
    except OutOfTime:
        return "time ran out"
    except (ProofError, InputError, ArithmeticError) as error:
        return str(error)
    prover.offer(outer.around(inner.around(steps)))
    return ""


def falls_short(prover: Prover, bound: float) -> bool:
    """Whether what is proven is clearly less than a relaxation's bound."""
    run = prover.run
    if run.closed or prover.bound >= bound:
        return False
    gap = run.upper - bound if run.best is not None else abs(bound)
    return not (run.tolerance < gap < math.inf and prover.bound >= bound - SHORTFALL * gap)


def note_shortfall(prover: Prover, bound: float, cause: str) -> None:
    if prover.run.options.method == "moment" and falls_short(prover, bound):
        prover.run.note(
            f"The relaxation's bound has no proof{f' ({cause})' if cause else ''}, so branch and "
            "bound was tried for the certificate."
        )

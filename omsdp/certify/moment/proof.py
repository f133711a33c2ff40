"""From a solved relaxation to a proof that is offered."""

import math
from collections.abc import Callable

import numpy as np

from omsdp.certify.moment.combination import Combination
from omsdp.certify.moment.division import add_product
from omsdp.certify.moment.lifting import Lifting, because
from omsdp.certify.moment.ratios import below_level, cleared, positive_denominator
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing, Refuted
from omsdp.certify.writing import Step
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import InputError, ProofError
from omsdp.moment.solve import MomentSolution
from omsdp.verifier.exact import ONE, exact
from omsdp.verifier.tree import LOSS

WRITING_SHARE = 0.6
"""Of the time that is left. The check takes about half as long as the writing."""
ROUNDING = 1e-13
SHORTFALL = 0.1
"""A proof may leave this share more of a gap than its relaxation, and still count as its proof."""


def leaf(lifting: Lifting, solution: MomentSolution) -> list[Step]:
    """The relaxation's bound; or from a ray, that no point is feasible."""
    relaxation, dual = solution.relaxation, solution.conic.dual
    combination = Combination(lifting)
    if relaxation.plan.denominator is not None:
        return _ratio_leaf(combination, solution)
    if solution.bound == math.inf and dual is not None:
        dual = dual / (np.abs(dual).max() or 1.0)
    else:
        combination.add(1 / relaxation.scale, because(lifting.loss))
    if dual is not None and solution.conic.bound > -np.abs(relaxation.conic.cost).sum():
        combination.add_rows(relaxation, dual)
    return [["combine", *combination.finish()[:2]]]


def _ratio_leaf(combination: Combination, solution: MomentSolution) -> list[Step]:
    """For an objective p / q, the rows add up to p − γ q. So no loss is clearly below γ."""
    lifting, relaxation, dual = combination.lifting, solution.relaxation, solution.conic.dual
    plan = relaxation.plan
    if dual is None or plan.denominator is None:
        raise ProofError("the solver gave no multipliers")
    if solution.bound == math.inf:  # the rows add up to a negative multiple of q
        combination.add_rows(relaxation, dual := dual / (np.abs(dual).max() or 1.0))
        product, fact = positive_denominator(lifting)
        mass = -float(relaxation.conic.constant @ dual) / plan.program.denominator_floor
        factor = combination.reasons.scale_of(plan.denominator * mass, lifting.framed(product))
        combination.add(max(factor, 0.0), because(fact))
        return [["combine", *combination.finish()[:2]]]
    combination.add_rows(relaxation, dual)
    level = relaxation.offset - relaxation.scale * float(relaxation.conic.constant @ dual)
    scale = relaxation.scale * plan.program.denominator_floor
    row = (plan.denominator * level - plan.objective) * (1 / scale)
    found = cleared(lifting, {(): exact(level), (LOSS,): -ONE})
    gap = lifting.framed(found.polynomial)
    if not (factor := combination.reasons.scale_of(row, gap)) > 0 or not found.floor > 0:
        raise ProofError("the common denominator is not the definitions' own")
    residual = add_product(combination.finish()[2], gap, {(): factor})
    most = sum(map(abs, lifting.reduce(residual)[0].values()))
    rounding = ROUNDING * (row.size + float(np.abs(dual).sum()))
    margin = exact((1.001 * most + rounding) / (factor * float(found.floor)))
    combination.add(factor, because(below_level(lifting, exact(level), margin)))
    return [["combine", *combination.finish()[:2]]]


def offer(prover: Prover, outer: Narrowing, write: Callable[[Narrowing], list[Step]]) -> str:
    """Offer the steps that ``write`` takes and gives, for the case that is left.

    Returns why there is no proof, or nothing.
    """
    if outer.is_empty:
        return ""
    inner = Narrowing(outer.part, Clock(WRITING_SHARE * prover.seconds))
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
    bound = prover.offer(outer.around(inner.around(steps)), is_draft=True)
    return "" if bound > -math.inf else "its multipliers prove nothing on the proven ranges"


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

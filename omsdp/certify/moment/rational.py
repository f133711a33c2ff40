"""Proofs from the relaxations of a rational problem."""

from functools import partial
from typing import Any

from omsdp.certify.moment.division import scaled
from omsdp.certify.moment.lifting import Reason, because
from omsdp.certify.moment.ordered import OrderedLifting
from omsdp.certify.moment.proof import falls_short, leaf, note_shortfall, offer
from omsdp.certify.moment.ranges import lifted, narrow_ranges, range_of
from omsdp.certify.moment.ratios import cleared_fact
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.writing import Step
from omsdp.core.clock import Clock
from omsdp.core.ordering import Ordering
from omsdp.moment.plan import Plan
from omsdp.moment.program import Tag
from omsdp.moment.relax import Hierarchy
from omsdp.moment.solve import MomentSolution, solve_relaxation
from omsdp.rational.model import Model
from omsdp.rational.relaxation.formulation import Formulation
from omsdp.verifier.definitions import of
from omsdp.verifier.polynomials import Polynomial

FEW_VARIABLES = 4
"""Up to here, boxes give ``auto`` its proof sooner than narrower ranges would."""
RANGE_SHARE = 0.15
RETRIES = (False, True), (True, False), (True, True)
"""Whether to prove the formulation's ranges, and whether to solve again with the proven ones."""


def prove_by_moments(
    model: Model, prover: Prover, narrowing: Narrowing, solution: MomentSolution
) -> None:
    """For a narrowing that has left the model's box."""
    if prover.run.closed or prover.bound >= solution.bound:
        return
    cause = offer(prover, narrowing, partial(moment_steps, model, solution))
    for narrows, again in () if _is_plain(solution.relaxation.plan, model) else RETRIES:
        is_wanted = prover.run.options.method == "moment" or len(model.names) > FEW_VARIABLES
        if (is_wanted or not narrows) and falls_short(prover, solution.bound):
            write = partial(_on_proven_ranges, model, prover, solution, narrows, again)
            cause = offer(prover, narrowing, write)
    note_shortfall(prover, solution.bound, cause)


def moment_steps(model: Model, solution: MomentSolution, narrowing: Narrowing) -> list[Step]:
    _clear_poles(narrowing, model)
    return leaf(RationalLifting(narrowing, solution.relaxation.plan, model), solution)


def _on_proven_ranges(
    model: Model,
    prover: Prover,
    solution: MomentSolution,
    narrows: bool,
    again: bool,
    narrowing: Narrowing,
) -> list[Step]:
    """For where the formulation's ranges are narrower than those of interval arithmetic."""
    run, before = prover.run, solution.relaxation
    formulation = Formulation(model, run.options.formulation)
    _clear_poles(narrowing, model)
    if narrows:
        clock = Clock(RANGE_SHARE * prover.seconds)
        narrow_ranges(narrowing, formulation.ranges(*model.box), clock)
    if again:
        program = formulation.program(*model.box, partial(range_of, narrowing))
        hierarchy = Hierarchy(program, run.clock)
        order = max(before.order, hierarchy.lowest)
        hierarchy.check_memory(run.options.model_copy(update={"order": order}))
        solution = solve_relaxation(hierarchy.build(order, before.sparsity), run.options, run.clock)
    return leaf(RationalLifting(narrowing, solution.relaxation.plan, model), solution)


def _clear_poles(narrowing: Narrowing, model: Model) -> None:
    from omsdp.certify.rational import denominators  # whose package imports this

    denominators.narrow_denominators(narrowing, model)


def _is_plain(plan: Plan, model: Model) -> bool:
    """Whether the program minimises the model's own polynomial."""
    is_lifted = len(plan.program.variables) > len(model.names)
    weights = [group.weights for group in model.loss.groups]
    is_sum = all(isinstance(item, Ordering) and item.is_constant for item in weights)
    return is_sum and not is_lifted and not model.denominators


class RationalLifting(OrderedLifting):
    def __init__(self, narrowing: Narrowing, plan: Plan, model: Model) -> None:
        super().__init__(narrowing, plan)
        self.has_denominators = plan.program.writer.published and bool(model.denominators)
        if _is_plain(plan, model):
            self.loss, self.eliminations = ["objective"], {}
        else:
            self.define_loss()
            self.define_sums()
        self.tie()

    def meaning(self, index: int, tag: Tag) -> Polynomial:
        if not tag:
            return of(index)
        if tag[0] in ("expression", "function"):  # the loss has defined these
            sign = self.part.statement.sign if tag[0] == "function" else 1
            return scaled(lifted(self.narrowing, tag[1]), sign)
        return super().meaning(index, tag)

    def equation(self, index: int) -> Any:
        return self._cleared(super().equation(index))

    def reason(self, tag: Tag) -> Reason:
        ((_, (fact,)),) = super().reason(tag)
        return because(self._cleared(fact) if tag[0] == "fact" else fact)

    def _cleared(self, fact: Any) -> Any:
        return cleared_fact(self, fact) if self.has_denominators else fact

"""Proofs from the relaxations of a rational problem."""

from collections.abc import Callable
from functools import partial

from omsdp.algebra.expression import Expression
from omsdp.algebra.interval import Interval
from omsdp.certify.moment.division import scaled
from omsdp.certify.moment.ordered import OrderedLifting
from omsdp.certify.moment.proof import falls_short, leaf, note_shortfall, offer
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.rational.denominators import narrow_denominators
from omsdp.certify.writing import Step
from omsdp.core.ordering import Ordering
from omsdp.moment.plan import Plan
from omsdp.moment.program import Tag
from omsdp.moment.relax import Hierarchy
from omsdp.moment.solve import MomentSolution, solve_relaxation
from omsdp.rational.model import Model
from omsdp.rational.relaxation.formulation import Formulation
from omsdp.verifier.definitions import lift, of
from omsdp.verifier.exact import float_below
from omsdp.verifier.polynomials import Polynomial, enclose
from omsdp.verifier.tree import Part


def prove_by_moments(
    model: Model, prover: Prover, narrowing: Narrowing, solution: MomentSolution
) -> None:
    """For a narrowing that has left the model's box."""
    cause = offer(prover, narrowing, partial(moment_steps, model, solution))
    if falls_short(prover, solution.bound) and not _is_plain(solution.relaxation.plan, model):
        cause = offer(prover, narrowing, partial(_on_proven_ranges, model, prover, solution))
    note_shortfall(prover, solution.bound, cause)


def moment_steps(model: Model, solution: MomentSolution, narrowing: Narrowing) -> list[Step]:
    narrow_denominators(narrowing, model)
    return leaf(RationalLifting(narrowing, solution.relaxation.plan, model), solution)


def _on_proven_ranges(
    model: Model, prover: Prover, first: MomentSolution, narrowing: Narrowing
) -> list[Step]:
    """Solve again with the verifier's ranges, which subdivision has not narrowed."""
    run, part = prover.run, narrowing.part
    narrow_denominators(narrowing, model)

    def ranges(node: Expression) -> Interval:
        with narrowing.supposing({}):
            low, high = enclose(_lifted(part, node), part.range)
        return Interval(float_below(low), -float_below(-high))

    program = Formulation(model, run.options.formulation).program(*model.box, ranges)
    hierarchy, before = Hierarchy(program, run.clock), first.relaxation
    order = max(before.order, hierarchy.lowest)
    hierarchy.check_memory(run.options.model_copy(update={"order": order}))
    solution = solve_relaxation(hierarchy.build(order, before.sparsity), run.options, run.clock)
    return leaf(RationalLifting(narrowing, hierarchy.plan, model), solution)


def _is_plain(plan: Plan, model: Model) -> bool:
    """Whether the program minimises the model's own polynomial."""
    is_lifted = len(plan.program.variables) > len(model.names)
    weights = [group.weights for group in model.loss.groups]
    is_sum = all(isinstance(item, Ordering) and item.is_constant for item in weights)
    return is_sum and not is_lifted and not model.denominators


def _lifted(part: Part, node: Expression) -> Polynomial:
    def new(kind: Callable[..., int], *given: Polynomial) -> int:
        return kind(part, *given)

    found: Polynomial = lift(node, lambda name: of(part.statement.numbers[name]), new)
    return found


class RationalLifting(OrderedLifting):
    def __init__(self, narrowing: Narrowing, plan: Plan, model: Model) -> None:
        super().__init__(narrowing, plan)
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
            return scaled(_lifted(self.part, tag[1]), sign)
        return super().meaning(index, tag)

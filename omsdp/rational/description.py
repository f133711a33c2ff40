"""What ``omsdp check`` says about a rational problem."""

from omsdp.core.errors import TooLargeError
from omsdp.core.options import Options
from omsdp.moment.relax import Hierarchy
from omsdp.moment.size import describe_blocks
from omsdp.moment.terms import Sparsity
from omsdp.rational.auto import HIERARCHY_OPTIONS, suits_quadratic_search
from omsdp.rational.model import Model
from omsdp.rational.relaxation.formulation import Formulation
from omsdp.rational.relaxation.method import seconds_to_write

MAX_LISTED = 6
MAX_COUNTING_SECONDS = 20.0
"""For ``auto``, a relaxation's size is left out if counting it would take longer than this."""


def describe(model: Model, options: Options) -> list[tuple[str, str]]:
    inner = len(model.loss.groups) - 1
    functions = f"{len(list(model.top.functions())):,}"
    if inner:
        functions += f", with {inner:,} nested objective{'s' * (inner > 1)}"
    lines = [
        ("variables", _variables(model)),
        ("functions", functions),
        ("objective", str(model.top.objective)),
        ("constraints", f"{len(model.region.constraints):,}"),
    ]
    if model.is_empty:
        return [*lines, ("method", "none: no point meets the constraints")]
    if model.denominators:
        lines.append(("denominators", f"{len(model.denominators):,}, each proven to keep its sign"))
    if options.method == "auto" and suits_quadratic_search(model):
        side = int((model.box[1] > model.box[0]).sum()) + 1
        method = "auto: quadratic, so branch and bound on moment bounds"
        cuts = "products of constraints and triangle inequalities as they are violated"
        lines += [("method", method), ("on each box", f"order 1, one block of side {side}, {cuts}")]
        if HIERARCHY_OPTIONS.isdisjoint(options.given()):
            return lines
        return [*lines, *_relaxation(model, options)]
    method = {
        "auto": "auto: relaxations while they are cheap, then branch and bound",
        "moment": "moment: one relaxation",
    }[options.method]
    return [*lines, ("method", method), *_relaxation(model, options)]


def _variables(model: Model) -> str:
    if len(model.names) > MAX_LISTED or model.is_empty:
        return f"{len(model.names):,}"
    ranges = zip(model.names, *model.box, strict=True)
    return ", ".join(f"{name} in [{low + 0:.6g}, {high + 0:.6g}]" for name, low, high in ranges)


def _relaxation(model: Model, options: Options) -> list[tuple[str, str]]:
    optional = options.method == "auto"
    if optional and seconds_to_write(model) > MAX_COUNTING_SECONDS:
        return [("relaxation", "large; built only if branching does not close the gap")]
    try:
        hierarchy = Hierarchy(Formulation(model, options.formulation).program(*model.box))
        hierarchy.check_memory(options)
    except TooLargeError as error:
        if not optional:
            raise
        return [("relaxation", f"none: {error.cause.split(';')[0]}")]
    cliques = hierarchy.plan.cliques
    largest = max(map(len, cliques), default=0)
    sparsity = f"{len(cliques):,} clique{'s' * (len(cliques) != 1)} of up to {largest} variables"
    order = hierarchy.order(options)
    stages = hierarchy.stages(order, options) or [Sparsity.WHOLE]
    size = hierarchy.describe(options, stages[-1])
    lines = [("relaxation", f"{options.formulation}, {size}, {sparsity}")]
    for stage in stages:
        label = "blocks" if stage == Sparsity.WHOLE else str(stage)
        lines.append((label, describe_blocks(hierarchy.size(order, stage))))
    return lines

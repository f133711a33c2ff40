"""The linear kind: its file, its methods and its starter."""

import numpy as np

from omsdp.conic.program import ConicModel
from omsdp.core.clock import Clock
from omsdp.core.display import counted
from omsdp.core.options import Options, format_bytes
from omsdp.core.run import Run
from omsdp.kind import Kind
from omsdp.linear.file import LinearFile
from omsdp.linear.problem import LinearProblem

METHOD_NAMES = ("auto", "newton", "maxmin", "deviational", "deviational-dual", "milp")

STARTER = """\
# Choose a portfolio whose worst returns are as good as they can be.
kind: linear
sense: maximize

# A row a scenario, a column a variable. Or a table whose header has the names: returns.csv.
names: [bonds, shares, gold]
outcomes:
  - [0.02, 0.12, -0.04]
  - [0.03, -0.15, 0.11]
  - [-0.01, 0.09, 0.03]
  - [0.01, 0.05, -0.02]
  - [0.02, 0.18, -0.06]
# prices: prices.csv                 # in place of outcomes: their returns, in order of date
# offsets: [0, 0, 0, 0, 0]           # added to the outcomes

# Outcomes are sorted worst first. Others: worst, mean, gini, leximin, {type: var, alpha: 0.2},
# {type: kcentrum, k: 2}, {type: trimmed, k1: 1, k2: 1}, {type: owa, lambda: [5, 4, 3, 2, 1]}
objective: {type: cvar, alpha: 0.4}  # the mean of the worst 40%

constraints:
  - sum(x) == 1
  - shares + gold <= 0.8
# - mean(outcomes) >= 0.02
# - sum(abs(x - held)) <= 0.4        # turnover
# - count(x) <= 2                    # how many are not 0
# - {objective: worst, at_least: -0.05}
# constants: {held: {bonds: 0.7, gold: 0.3}}
# at_least_if_used: 0.05
bounds: [0, 0.6]                     # for all, or by name: {gold: [0, 0.2]}
# integer: [bonds]                   # or true for all

# solver: {gap: 1e-6, time_limit: 60}
"""


def _solve(problem: LinearProblem, run: Run) -> None:
    from omsdp.linear.solve import solve_linear

    solve_linear(problem, run)


def _to_conic(problem: LinearProblem, options: Options) -> ConicModel:
    from omsdp.linear.export.program import to_conic

    return to_conic(problem, options)


def _describe(problem: LinearProblem, options: Options) -> list[tuple[str, str]]:
    region, names = problem.region, problem.names
    listed = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
    whole = f"; {region.integer.sum():,} integer" if region.integer.any() else ""
    equalities = np.count_nonzero(region.row_lows == region.row_highs)
    others = [item.label for item in problem.nonlinear]
    if sized := int(np.count_nonzero(problem.least_sizes)):
        others.insert(0, f"at_least_if_used for {counted(sized, 'variable')}")
    return [
        ("outcomes", f"{problem.size:,}"),
        ("variables", f"{problem.dimension:,} ({listed}){whole}"),
        ("objective", f"{problem.sense} {problem.objective}"),
        ("constraints", f"{region.row_lows.size:,} ({equalities:,} with ==)"),
        *[("not linear", "; ".join(others[:6] + ["…"] * (len(others) > 6)))] * bool(others),
        ("method", _describe_method(problem, options)),
    ]


def _describe_method(problem: LinearProblem, options: Options) -> str:
    from omsdp.linear.model.layers import Layers
    from omsdp.linear.model.scaled import scale_problem
    from omsdp.linear.solve import lift_for, plan

    lifted, by_prices = lift_for(problem, options, Clock(options.time_limit))
    if by_prices:
        return "lagrangian, in memory that is linear in the outcomes"
    model, _ = scale_problem(lifted)
    method, layers = plan(model, options)[0], Layers.of(model.weights)
    later = ", then the later lexicographic stages" if problem.is_lexicographic else ""
    if method not in ("deviational", "deviational-dual", "milp"):
        return f"{method}, in memory that is linear in the outcomes{later}"
    count = model.size * layers.rises.size + lifted.region.integer[problem.dimension :].sum()
    binaries = f", {count:,} binaries" if count else ""
    size = f"{model.size * len(layers):,} deviations{binaries}"
    return f"{method}: {size}, about {format_bytes(layers.program_bytes(model))}{later}"


KIND = Kind(LinearFile, dict.fromkeys(METHOD_NAMES, _solve), _describe, _to_conic, STARTER)

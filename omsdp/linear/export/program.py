"""The problem as one linear or mixed-integer program, for other solvers."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from omsdp.conic.program import Cones, ConicModel, ConicProgram
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError
from omsdp.core.options import Options
from omsdp.linear.constraints.lifting import lift
from omsdp.linear.export.mps import KEYWORDS, mps_lines
from omsdp.linear.mixed_integer.big_m import find_ranges
from omsdp.linear.model.layers import LayeredProgram, Layers, layered_program
from omsdp.linear.model.scaled import Model, scale_problem
from omsdp.linear.problem import LinearProblem
from omsdp.linear.solve import plan


def mps_text(problem: LinearProblem, options: Options) -> Iterator[str]:
    """The deviational or mixed-integer model in the user's units. Refusals come before any text."""
    problem = _lifted(problem, options)
    scaled, scaling = scale_problem(problem)
    weights = scaled.weights * scaling.weight_unit
    losses, offsets = problem.sign * problem.outcomes, problem.sign * problem.offsets
    region = problem.region.rounded()
    built = _build(problem, Model(losses, offsets, weights, scaled.cost, region), options)
    program = replace(built.program, cost=problem.sign * built.program.cost)
    title = _plain(problem.name)
    return mps_lines(title, program, _column_names(problem, built), maximise=problem.sign < 0)


def to_conic(problem: LinearProblem, options: Options) -> ConicModel:
    """The deviational LP. It is only ever handed on, so its variables need not lie in [−1, 1]."""
    model, scaling = scale_problem(_lifted(problem, options))
    if model.region.integer.any() or not model.is_convex:
        whole = "integer" if problem.region.integer.any() else "constraints"
        key = whole if model.is_convex else "objective"
        raise InputError("this takes a mixed-integer model, which only format mps holds", (key,))
    program = _build(problem, model, options).program
    rows = sparse.vstack([program.matrix, sparse.eye_array(program.cost.size)], format="csr")
    lows = np.concatenate([program.row_lows, program.lows])
    highs = np.concatenate([program.row_highs, program.highs])
    equal = lows == highs
    above, below = np.isfinite(lows) & ~equal, np.isfinite(highs) & ~equal
    conic = ConicProgram(
        program.cost,
        sparse.vstack([rows[equal], rows[above], -rows[below]], format="csr"),
        np.concatenate([-lows[equal], -lows[above], highs[below]]),
        Cones(zero=int(equal.sum()), non_negative=int(above.sum() + below.sum())),
    )
    return ConicModel(
        conic,
        scale=problem.sign * scaling.factor,
        offset=problem.sign * scaling.constant,
        names=tuple(problem.names),
        columns=np.arange(problem.dimension),
        centres=np.zeros(problem.dimension),
        half_widths=scaling.units[: problem.dimension],
    )


def _lifted(problem: LinearProblem, options: Options) -> LinearProblem:
    return lift(problem, Clock(options.time_limit), options.memory_bytes())


def _build(problem: LinearProblem, model: Model, options: Options) -> LayeredProgram:
    if problem.is_lexicographic:
        cause = "lexicographic is a sequence of programs, not one; its first is objective: worst"
        raise InputError(cause, ("objective",))
    if options.method not in ("auto", "deviational", "milp"):
        raise InputError(f"method {options.method} has no export; use method deviational or milp")
    method = "deviational" if model.is_convex else "milp"
    plan(model, options.model_copy(update={"method": method}))
    ranges = None if model.is_convex else find_ranges(model, Clock(options.time_limit))
    built = layered_program(model, Layers.of(model.weights), ranges)
    if np.isinf(built.program.row_lows[built.deviation_rows]).any():
        raise InputError(
            "some outcomes have no limit, so there is no big M; add bounds", ("bounds",)
        )
    return built


def _plain(name: str) -> str:
    """A name that every reader takes as one word."""
    return re.sub(r"[^A-Za-z0-9_.]", "_", name)[:60] or "_"


def _column_names(problem: LinearProblem, built: LayeredProgram) -> list[str]:
    """The user's names first. ``#`` is in none of those, so nothing else can clash with them."""
    taken: dict[str, None] = {}
    for number, name in enumerate(map(_plain, problem.names), 1):
        taken[f"{name}#x{number}" if name in taken or name.upper() in KEYWORDS else name] = None
    groups = {"h": np.arange(len(taken), problem.dimension)}
    groups |= {"y": built.outcomes, "r": built.levels, "d": built.deviations, "z": built.drops}
    added = (
        letter + "".join(f"#{index + 1}" for index in place)
        for letter, columns in groups.items()
        for place in np.ndindex(columns.shape)
    )
    return [*taken, *added]

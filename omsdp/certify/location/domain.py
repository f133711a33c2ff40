"""The reasons that a finite box holds an optimum, for one facility."""

from contextlib import suppress

import numpy as np

from omsdp.certify.boxes.rule import BY_RANGES
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.derived import prove_ranges
from omsdp.certify.ranges.narrowing import Narrowing, Refuted
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import ProofError
from omsdp.location.problem import LocationProblem
from omsdp.verifier.exact import exact, float_below

TIME_SHARE = 0.3
WIDENINGS = (1, 3, 10, 1e2, 1e3, 1e4, 1e6, 1e9)
WORTH_CUTTING = 30.0
"""Splits narrow a side of so many times the wanted length at less cost than a leaf beyond it."""


def confine(
    problem: LocationProblem, prover: Prover, wanted: tuple[Floats, Floats] | None = None
) -> Narrowing:
    """The start of a proof. The box that it leaves is finite if that can be shown.

    Far places are cut off by the run's best point: at the ends of ``wanted``, if that will do.
    """
    narrowing = prove_ranges(prover.part(), Clock(TIME_SHARE * prover.seconds))
    with suppress(Refuted, OutOfTime):
        for step in () if narrowing.is_empty else (["inside"], ["clamp"]):
            with suppress(ProofError):  # it does not apply
                narrowing.take(step)
        if prover.run.best is not None and not narrowing.is_empty:
            _cut_far_places(problem, prover, narrowing, wanted)
    return narrowing


def _cut_far_places(
    problem: LocationProblem,
    prover: Prover,
    narrowing: Narrowing,
    wanted: tuple[Floats, Floats] | None,
) -> None:
    run, best = prover.run, np.asarray(prover.run.best)
    slack = WORTH_CUTTING if wanted is None else 1.001
    if wanted is None:  # beyond this, each point is further away than it is from the best place
        reach = problem.distances(best)[:, None] * (1 + 1e-6) + 1e-6 * (problem.extent or 1.0)
        wanted = (problem.points - reach).min(axis=0), (problem.points + reach).max(axis=0)
    for (end, axis), first in np.ndenumerate(np.array(wanted)):
        side, known = 2 * end - 1, (narrowing.lows, narrowing.highs)[end][axis]
        step = max(side * (first - best[axis]), 0.0) or wanted[1][axis] - wanted[0][axis]
        for widening in WIDENINGS:
            at = first + side * (widening - 1) * step
            if not side * (known - at) > (slack - 1) * widening * step:
                break
            box = narrowing.part.box
            box[axis] = box[axis]._replace(**{("high", "low")[end]: exact(at)})
            narrowing.clock.check()
            if float_below(prover.statement.loss_range(box).low) >= run.upper - 0.5 * run.tolerance:
                narrowing.cut_off(axis, at, end, BY_RANGES)
                break

"""Shrinks the facility's box to the places that a relaxation cannot tell from the best one.

A place with a loss of at most the cutoff has moments that are feasible in the relaxation, and that
cost no more. So with a row for that, the safe bounds on ± each first moment confine the place.
On the smaller box the distances have narrower ranges, and more ranks are decided.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from omsdp.conic.program import ConicProgram, ConicSolution
from omsdp.conic.solve import solve_conic
from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.location.relaxation.frame import Frame
from omsdp.moment.relax import Relaxation

TOLERANCE = 1e-5
"""A side of the box needs few digits."""
LEAST_GAIN = 0.02
"""The share of its length that some side must lose, for another relaxation to be worth solving."""


@dataclass(frozen=True, eq=False)
class ShrunkBox:
    """It holds each feasible place of the box before it that has a loss of at most ``cutoff``."""

    lows: Floats
    highs: Floats
    cutoff: float
    sides: tuple[tuple[ConicProgram, ConicSolution], ...]
    """The solves that prove it. Their last scalar inequality is the cutoff's."""
    relaxation: Relaxation
    """On the box before it."""


def shrink_box(
    relaxation: Relaxation,
    frame: Frame,
    box: tuple[Floats, Floats],
    cutoff: float,
    options: Options,
    clock: Clock,
) -> ShrunkBox | None:
    """From a relaxation on ``box``. None if that gains too little."""
    program = _at_most(relaxation, cutoff)
    ends, sides = np.array(box), []
    for axis in np.flatnonzero(box[0] < box[1]).tolist():
        if (column := relaxation.columns.get((axis,))) is None:
            continue
        origin, unit = frame.origin[axis], frame.unit
        centre, half_width = relaxation.centres[axis], relaxation.half_widths[axis]
        rounding = 4 * EPSILON * (abs(origin) + unit * (abs(centre) + half_width))
        for end, sign in enumerate((1.0, -1.0)):
            cost = np.zeros(len(program.cost))
            cost[column] = sign
            side = replace(program, cost=cost)
            solved = solve_conic(side, clock, options.backend, TOLERANCE, options.memory_limit)
            clock.check()
            sides.append((side, solved))
            if solved.bound > -1:  # sign · y ≥ bound
                place = origin + unit * (centre + half_width * sign * solved.bound)
                ends[end, axis] = sign * max(sign * place - rounding, sign * ends[end, axis])
    lows, highs = ends
    gains = highs - lows < (1 - LEAST_GAIN) * (box[1] - box[0])
    # The box can come out empty only if the best point is feasible to a tolerance alone.
    usable = gains.any() and np.all(lows <= highs)
    return ShrunkBox(lows, highs, cutoff, tuple(sides), relaxation) if usable else None


def _at_most(relaxation: Relaxation, cutoff: float) -> ConicProgram:
    """With the row offset + scale · (cost · y) − error ≤ cutoff."""
    conic, offset, error = relaxation.conic, relaxation.offset, relaxation.error
    room = (cutoff - offset + error) / relaxation.scale
    rounding = 4 * EPSILON * (abs(cutoff) + abs(offset) + error) / relaxation.scale
    return conic.with_inequalities(sparse.csr_array(-conic.cost[None]), room, rounding)

"""Ranges of expressions on a box, narrowed by cutting it into a grid of subboxes."""

import numpy as np

from omsdp.algebra.interval import Interval
from omsdp.core.arrays import Floats
from omsdp.search.arithmetic.tape import Tape
from omsdp.search.region import Region

WORK = 500_000
"""The grid has as many subboxes as this many table entries allow."""
MAX_SUBBOXES = 512


def ranges_by_subdivision(
    tape: Tape, lows: Floats, highs: Floats, region: Region | None
) -> Interval:
    """One range an expression, for the region's points: the hull over subboxes not proven empty."""
    size, constrained = len(lows), region is not None and bool(region.constraints)
    nodes = tape.size + (region.tape.size if region is not None and constrained else 0)
    across = int(min(MAX_SUBBOXES, WORK / (nodes * size)) ** (1 / size) + 1e-9)
    if across < 2:
        found = tape.ranges(lows[None], highs[None])
        return Interval(found.low[:, 0], found.high[:, 0])
    edges = np.linspace(lows, highs, across + 1)
    steps = np.indices((across,) * size).reshape(size, -1).T
    lows, highs = (np.take_along_axis(edges, steps + end, axis=0) for end in (0, 1))
    if region is not None and constrained:
        _, empty = region.rows(lows, highs)
        # With no feasible point any range holds, so one subbox is kept.
        empty[0] &= not empty.all()
        lows, highs = lows[~empty], highs[~empty]
    parts = tape.enclose(lows, highs)
    return Interval(parts.low.min(axis=1), parts.high.max(axis=1))

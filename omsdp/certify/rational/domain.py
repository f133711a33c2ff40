"""The finite box of a rational problem, proven from its bounds as they are written."""

import copy
from contextlib import suppress
from dataclasses import replace

import numpy as np

from omsdp.certify.prover import Prover
from omsdp.certify.ranges.derived import prove_ranges
from omsdp.certify.ranges.narrowing import Narrowing, Refuted
from omsdp.certify.rational.growth import narrow_by_growth
from omsdp.core.arrays import EPSILON
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import ProofError
from omsdp.rational.problem import RationalProblem

SHARE, LEAST_SECONDS = 0.5, 2.0
"""The box may take this share of the time left. Without it there may be no bound at all."""
SAME = 1e-13
"""Ends that differ by this share of the side, or by rounding, count as the same."""


def prove_box(problem: RationalProblem, prover: Prover) -> Narrowing:
    outer, written = prover.run.clock, (problem.written.lows, problem.written.highs)
    seconds = SHARE * outer.remaining
    clock = outer.within(seconds) if seconds > LEAST_SECONDS else Clock(LEAST_SECONDS)
    if not problem.is_empty and np.array_equal(problem.box, written):
        return Narrowing(prover.part(), clock)
    with outer.phase("certify"):
        narrowing = prove_ranges(prover.part(), clock)
        if problem.growth and not narrowing.is_empty:
            with suppress(Refuted, OutOfTime, ProofError):
                narrow_by_growth(narrowing, problem)
    return narrowing


def is_finite(narrowing: Narrowing) -> bool:
    return bool(np.isfinite([narrowing.lows, narrowing.highs]).all())


def on_proven_box(problem: RationalProblem, narrowing: Narrowing) -> RationalProblem:
    """The problem with the finite box that is proven, if that is not its own."""
    own, proven = np.array(problem.box), np.array([narrowing.lows, narrowing.highs])
    if problem.is_empty:
        return problem
    same = np.abs(own - proven) <= SAME * (own[1] - own[0]) + 4 * EPSILON * np.abs(own)
    if same.all():
        return problem
    lows, highs = np.where(same, own, proven)
    moved = copy.copy(problem)
    moved.region = replace(problem.region, lows=lows, highs=highs)
    return moved

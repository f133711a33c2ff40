"""Proofs for one facility, after the method ``auto``."""

import math

import numpy as np

from omsdp.certify.boxes.rule import BY_RANGES
from omsdp.certify.boxes.search import Setting, prove_by_boxes
from omsdp.certify.boxes.tangents import prove_by_tangents
from omsdp.certify.location.domain import confine
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.core.arrays import Floats
from omsdp.core.result import Status
from omsdp.core.run import Claims
from omsdp.location.bounding.rule import GeometricRule
from omsdp.location.objective.loss import Loss
from omsdp.location.problem import LocationProblem
from omsdp.location.single import convex
from omsdp.search.bounding.branching import BoxBounds

SOLVING_SHARE = 0.5


def prove(problem: LocationProblem, prover: Prover) -> None:
    claims, run = prover.solve(SOLVING_SHARE), prover.run
    narrowing = confine(problem, prover)
    if run.method == convex.METHOD:
        prove_by_tangents(prover, narrowing)
    if not run.closed:
        search_boxes(problem, prover, narrowing, claims)
    if not run.closed:
        prover.offer(narrowing.around(BY_RANGES))


def search_boxes(
    problem: LocationProblem, prover: Prover, narrowing: Narrowing, claims: Claims
) -> None:
    """Prove what a method has claimed, or nearly that if it left a gap."""
    run, level = prover.run, claims.lower
    if claims.status == Status.INFEASIBLE:
        level = math.inf
    elif level < run.upper - run.tolerance:
        level -= 0.1 * (run.upper - level if run.best is not None else abs(level))
    else:
        level = run.cutoff
    if level == -math.inf:
        return

    def on_kinks(lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        return BoxBounds(lows[:, 0], lows, places=places(lows, highs))

    places = GeometricRule(Loss(problem), run.clock).places
    finest = 1e-13 * np.minimum(problem.region.lengths, narrowing.highs - narrowing.lows)
    prove_by_boxes(prover, narrowing, Setting(on_kinks, problem.borders, finest), level)

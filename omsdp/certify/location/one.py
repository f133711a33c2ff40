"""Proofs for one facility."""

import numpy as np

from omsdp.certify.boxes.rule import BY_RANGES
from omsdp.certify.boxes.search import Setting, prove_by_boxes
from omsdp.certify.boxes.tangents import prove_by_tangents
from omsdp.certify.location.domain import confine
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.core.arrays import Floats
from omsdp.core.run import Run
from omsdp.location.bounding.rule import GeometricRule
from omsdp.location.objective.loss import Loss
from omsdp.location.problem import LocationProblem
from omsdp.location.single import convex
from omsdp.search.bounding.branching import BoxBounds

SOLVING_SHARE = 0.5


def prove(problem: LocationProblem, prover: Prover) -> None:
    run = prover.run
    if run.options.method == "moment":
        from omsdp.certify.moment.location import prove_by_moments

        claims = prover.solve()
        narrowing = prove_by_moments(problem, prover, claims)
    else:
        claims, narrowing = prover.solve(SOLVING_SHARE), confine(problem, prover)
    prover.keep_within(problem.region.lows, problem.region.highs)
    if is_floor := narrowing.is_empty or claims.lower == 0:
        prover.offer(narrowing.around(BY_RANGES))
    if run.method == convex.METHOD and not run.closed:
        prove_by_tangents(prover, narrowing)
    if "moment_order" in run.details:
        from omsdp.certify.moment.location import prove_as_raised

        prove_as_raised(problem, prover)
    if not run.closed:
        prove_by_boxes(prover, narrowing, location_setting(problem, run, narrowing), claims)
    if not (run.closed or is_floor):
        prover.offer(narrowing.around(BY_RANGES))
    if (
        not run.closed
        and claims.lower > prover.bound
        and np.isinf(narrowing.highs - narrowing.lows).any()
    ):
        run.note("No certificate shows that a finite box holds an optimum. Give bounds.")


def location_setting(problem: LocationProblem, run: Run, narrowing: Narrowing) -> Setting:
    """Boxes are split at the kinks of the distances."""

    def on_kinks(lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        return BoxBounds(lows[:, 0], lows, places=places(lows, highs))

    places = GeometricRule(Loss(problem), run.clock).places
    finest = 1e-13 * np.minimum(problem.region.lengths, narrowing.highs - narrowing.lows)
    return Setting(on_kinks, problem.borders, finest)

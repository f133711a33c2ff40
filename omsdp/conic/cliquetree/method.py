"""Mehrotra's predictor-corrector method, with Nesterov–Todd steps."""

import math
from contextlib import suppress

import numpy as np

from omsdp.conic.cliquetree.best import Best
from omsdp.conic.cliquetree.layout import Layout, lay_out
from omsdp.conic.cliquetree.newton import Direction, Iterate, NewtonSystem
from omsdp.conic.cliquetree.scaling import Scaling
from omsdp.conic.cliquetree.schur import SchurComplement
from omsdp.conic.cliquetree.structure import analyse
from omsdp.conic.cliquetree.team import team_of
from omsdp.conic.program import ConicProgram, ConicSolution, Outcome
from omsdp.conic.threads import thread_count
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock, OutOfTime

MAX_ITERATIONS = 150
EQUALITY_WEIGHT = 0.1
"""ρ times the mean gap. An active inequality has about 1; more would cost the factor digits."""
WORK_PER_THREAD = 1e6
"""Estimated nanoseconds of factoring that make a thread worth its hand-overs."""
LONGEST_CONE = 64
"""A longer second-order cone would make too large an arrow matrix."""


def solve(program: ConicProgram, clock: Clock, tolerance: float) -> ConicSolution:
    if max(program.cones.second_order, default=0) > LONGEST_CONE:
        return _declined(f"it takes second-order cones of length up to {LONGEST_CONE}")
    layout = lay_out(program)
    structure = analyse(layout, clock)
    threads = min(thread_count(), math.ceil(structure.tree.work.sum() / WORK_PER_THREAD))
    best = Best(layout, tolerance)
    with team_of(threads, clock) as team, suppress(OutOfTime, np.linalg.LinAlgError):
        _follow_path(layout, Scaling(layout, team), SchurComplement(structure, team), best, clock)
    dual = None if best.z is None else layout.lift.T @ best.z
    return ConicSolution(best.outcome(clock), "cliquetree", best.y, dual, best.iterations)


def _declined(reason: str) -> ConicSolution:
    note = f"The back end cliquetree was passed over: {reason}."
    return ConicSolution(Outcome.FAILED, "cliquetree", None, None, notes=(note,))


def _follow_path(
    layout: Layout, scaling: Scaling, schur: SchurComplement, best: Best, clock: Clock
) -> None:
    identity, y = scaling.centre(), np.zeros(len(layout.cost))
    point = _iterate(layout, scaling, y, identity, 1.0, layout.constant - identity)
    for iteration in range(MAX_ITERATIONS):
        best.consider(point, iteration)
        clock.report(f"cliquetree: iteration {iteration}, gap {best.error:.0e}")
        if best.is_final or clock.stopped():
            return
        point = _step(layout, scaling, schur, point)


def _step(layout: Layout, scaling: Scaling, schur: SchurComplement, point: Iterate) -> Iterate:
    mean_gap = point.gap / (layout.sides[layout.equalities :].sum() + 1)
    scaling.equality_weight = math.sqrt(EQUALITY_WEIGHT / mean_gap)
    schur.factor(scaling.metrics())
    newton = NewtonSystem(layout, scaling, schur, point)

    predictor = newton.direction(-point.centre, -point.kappa, 1.0)
    centring = (1 - _longest_step(scaling, point, predictor, 1.0)) ** 3
    target = centring * mean_gap
    change = scaling.corrector(target, predictor.slack, predictor.multiplier) - point.centre
    kappa_change = target - predictor.tau * predictor.kappa - point.kappa
    corrector, w = newton.refined(newton.direction(change, kappa_change, 1 - centring))

    # The shorter the step, the further it stays from the boundary.
    longest = _longest_step(scaling, point, corrector, 1 / 0.99)
    step = longest * (0.9 + 0.09 * min(longest, 1.0))
    tau = 1 + step * corrector.tau
    scaling.move_to(
        (point.centre + step * corrector.slack) / tau,
        (point.centre + step * corrector.multiplier) / tau,
    )
    return _iterate(
        layout,
        scaling,
        y=point.y + step / tau * corrector.u,
        z=point.z + step / tau * w,
        kappa=(point.kappa + step * corrector.kappa) / tau,
        residual=(1 - step / tau * corrector.removed) * point.primal_residual,
    )


def _longest_step(scaling: Scaling, point: Iterate, direction: Direction, limit: float) -> float:
    limit = 1 / max(1 / limit, -direction.tau, -direction.kappa / point.kappa)
    return scaling.longest_step(direction.slack, direction.multiplier, limit)


def _iterate(
    layout: Layout, scaling: Scaling, y: Floats, z: Floats, kappa: float, residual: Floats
) -> Iterate:
    """The slack is what ``residual`` leaves of A y + b; for an equality it is zero."""
    equalities = slice(layout.equalities)
    residual[equalities] = layout.matrix[equalities] @ y + layout.constant[equalities]
    return Iterate(y, z, kappa, scaling.centre(), residual, layout.matrix.T @ z - layout.cost)

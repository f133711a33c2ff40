"""Smoothing with second-order steps: the proximal method of multipliers, for a convex model.

The ordered sum is the largest ``v · y`` over the dual weights v in the permutahedron. Charging v
for its distance from the last ones makes that a smooth, piecewise quadratic function of y, whose
gradient is a projection and costs one sort. With constraints and bounds lagrangian in the same way,
this is the augmented Lagrangian. Each round minimises it by Newton's method and updates the
multipliers, which prove a bound by `proofs.duality`. Nothing grows faster than m log m.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats
from omsdp.linear.convex.newton_system import newton_direction
from omsdp.linear.convex.permutahedron import Projection, project
from omsdp.linear.incumbent import RESCALING_RATIO, ModelIncumbent, size_of

MAX_ROUNDS = 80
MAX_STEPS = 60
MAX_TRIALS = 20
MAX_PENALTY_GROWTH = 1e7
PATIENCE = 12
"""Rounds after which a gap that has not fallen by a tenth counts as stuck."""
ROW_PENALTY = 50.0
"""The curvature of an active constraint, as a multiple of that of the tied outcomes."""
PROXIMAL_WEIGHT = 1e-3
"""The curvature that holds the point near its start in the first round; it then fades."""
LEAST_DAMPING = 1e-11


@dataclass(frozen=True, eq=False)
class Trial:
    """A point, with the multipliers that the augmented Lagrangian gives it."""

    point: Floats
    outcomes: Floats
    rows: Floats
    projection: Projection
    multipliers: Floats
    """For each constraint and then each bound: positive above its range, negative below."""


def solve_by_newton(incumbent: ModelIncumbent) -> None:
    """Work until the gap closes, stops falling, or the point runs away."""
    model, region = incumbent.model, incumbent.model.region
    lagrangian = AugmentedLagrangian(incumbent)
    gaps, divergence = [], 10 * RESCALING_RATIO * size_of(incumbent.point)
    for _ in range(MAX_ROUNDS):
        trial, steps = lagrangian.minimise()
        incumbent.iterations += steps
        on_rows, on_bounds = np.split(trial.multipliers, [region.row_lows.size])
        ends = np.where(on_bounds > 0, region.highs, region.lows)
        incumbent.offer(np.where(on_bounds == 0, trial.point, ends))
        incumbent.certify(trial.projection.dual_weights, -on_rows)
        gaps.append(incumbent.upper - incumbent.lower)
        if incumbent.done() or _is_stuck(gaps) or size_of(trial.point) > divergence:
            return
        tied = model.size - trial.projection.sizes.size
        # Few steps mean that the function could be less smooth, which speeds up the rounds.
        lagrangian.advance(trial, tied, growth=4 if steps < 10 else 2 if steps < 25 else 1)


def _is_stuck(gaps: list[float]) -> bool:
    """Free variables give no bound until the end, so an infinite gap gets twice the patience."""
    patience = PATIENCE * (2 if math.isinf(gaps[-1]) else 1)
    return len(gaps) > patience and gaps[-1] >= 0.9 * gaps[-patience]


class AugmentedLagrangian:
    """The augmented Lagrangian of the current round."""

    def __init__(self, incumbent: ModelIncumbent) -> None:
        model, region = incumbent.model, incumbent.model.region
        self.model, self.clock = model, incumbent.clock
        identity = sparse.eye_array(model.dimension)
        self.matrix = sparse.vstack([region.matrix, identity], format="csr")
        self.transposed = self.matrix.T.tocsr()
        self.lows = np.concatenate([region.row_lows, region.lows])
        self.highs = np.concatenate([region.row_highs, region.highs])

        # A move is measured by what it does to the outcomes, and a miss by the move that ends it.
        squares = (model.losses * model.losses).sum(axis=0)
        typical = np.median(squares[squares > 0]) if squares.any() else 1.0
        self.metric = np.maximum(squares, typical / 10)
        lengths = self.matrix.power(2) @ (1 / self.metric)
        self.full_row_scales = ROW_PENALTY / np.where(lengths > 0, lengths, 1.0)
        self.row_scales = self.full_row_scales

        self.start = incumbent.point
        self.dual_weights = np.full(model.size, model.weights.mean())
        self.multipliers = np.zeros(self.lows.size)
        self.first_penalty = self.penalty = float(np.ptp(model.weights)) or 1.0
        self.proximal = PROXIMAL_WEIGHT * self.penalty * self.metric
        self.damping = LEAST_DAMPING
        self.last_gain = 0.0

    def minimise(self) -> tuple[Trial, int]:
        """Take Newton steps until little is left to gain, beside how far the round has moved."""
        trial = self._at(self.start, self.model.outcomes(self.start), self.matrix @ self.start)
        for steps in range(MAX_STEPS):
            gradient = self._gradient(trial)
            direction = self._direction(trial, gradient)
            slope = float(gradient @ direction)
            if not slope < 0 or self.clock.stopped():
                return trial, steps
            trial, length = self._line_search(trial, direction, slope)
            self._update_damping(direction, slope, length)
            if length == 1 and -slope <= self._movement(trial) / 10:
                return trial, steps + 1
        return trial, MAX_STEPS

    def advance(self, trial: Trial, tied: int, growth: float) -> None:
        """Centre the next round on this point and its multipliers."""
        self.start, self.multipliers = trial.point, trial.multipliers
        self.dual_weights = trial.projection.dual_weights
        self.row_scales = self.full_row_scales * (tied + 1) / self.model.size
        if self.penalty < MAX_PENALTY_GROWTH * self.first_penalty:
            self.penalty *= growth
        self.proximal = np.maximum(self.proximal / 10, LEAST_DAMPING**2 * self.metric)

    def _at(self, point: Floats, outcomes: Floats, rows: Floats) -> Trial:
        projection = project(self.dual_weights + self.penalty * outcomes, self.model.weights)
        above = self.multipliers + self.penalty * self.row_scales * (rows - self.highs)
        below = self.multipliers + self.penalty * self.row_scales * (rows - self.lows)
        return Trial(point, outcomes, rows, projection, np.maximum(above, 0) + np.minimum(below, 0))

    def _gradient(self, trial: Trial) -> Floats:
        limits = self.transposed @ trial.multipliers + self.proximal * (trial.point - self.start)
        return self.model.cost + trial.projection.dual_weights @ self.model.losses + limits

    def _direction(self, trial: Trial, gradient: Floats) -> Floats:
        on_rows, on_bounds = np.split(self.row_scales * self._activity(trial), [-gradient.size])
        diagonal = on_bounds + self.proximal / self.penalty + self.damping * self.metric
        target = -gradient / self.penalty
        return newton_direction(self.model, trial.projection, on_rows, diagonal, target, self.clock)

    def _activity(self, trial: Trial) -> Floats:
        """1 for an active limit, and a part for one that a step like the last would reach."""
        room = np.clip(np.minimum(self.highs - trial.rows, trial.rows - self.lows), 0.0, 1e50)
        reach = 3 * self.last_gain / (self.model.dimension * self.penalty * self.row_scales)
        near = np.divide(reach, reach + room**2, out=np.ones(room.size), where=room > 0)
        return np.where(trial.multipliers != 0, 1.0, np.where(near > 1e-4, near, 0.0))

    def _update_damping(self, direction: Floats, slope: float, length: float) -> None:
        """A step that was cut short met curvature that the Hessian lacks, which damping adds."""
        self.last_gain = -slope * length
        if length == 1:
            self.damping = max(LEAST_DAMPING, self.damping / 4)
        else:
            curvature = -slope / (self.penalty * (direction @ (self.metric * direction)))
            self.damping += curvature * (max(length, 1e-12) ** -0.5 - 1)

    def _line_search(self, trial: Trial, direction: Floats, slope: float) -> tuple[Trial, float]:
        """Go to where the slope along the direction, which only rises, has nearly vanished."""
        outcomes, rows = self.model.losses @ direction, self.matrix @ direction
        curvature = direction @ (self.proximal * direction)
        short, long = (0.0, slope), (1.0, math.inf)
        for attempt in range(MAX_TRIALS):
            length = _between(short, long) if attempt else 1.0
            moved = self._at(
                trial.point + length * direction,
                trial.outcomes + length * outcomes,
                trial.rows + length * rows,
            )
            now = slope + length * curvature + (moved.multipliers - trial.multipliers) @ rows
            now += (moved.projection.dual_weights - trial.projection.dual_weights) @ outcomes
            if abs(now) <= -0.3 * slope or (now < 0 and length == 1):
                break
            short, long = (short, (length, now)) if now > 0 else ((length, now), long)
        return moved, length

    def _movement(self, trial: Trial) -> float:
        """The squared distance from the round's centre, in the units of the objective."""
        weights = trial.projection.dual_weights - self.dual_weights
        limits = trial.multipliers - self.multipliers
        moved = trial.point - self.start
        dual = weights @ weights + limits @ (limits / self.row_scales)
        return float(dual / self.penalty + moved @ (self.proximal * moved))


def _between(short: tuple[float, float], long: tuple[float, float]) -> float:
    """The next length, between two whose slopes differ in sign; by ratio if they are far apart."""
    (low, falling), (high, rising) = short, long
    if 0 < 4 * low < high:
        return math.sqrt(low * high)
    share = falling / (falling - rising)
    return low + (high - low) * min(max(share, 0.25 if low else 0.0), 0.75)

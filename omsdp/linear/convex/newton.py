"""Smoothing with second-order steps: the proximal method of multipliers, for a convex model.

The ordered sum is the largest ``v · y`` over the mixtures v of the weights. Charging v for its
distance from the last shares makes that a smooth, piecewise quadratic function of y, whose
gradient is a projection and costs one sort. Constraints and bounds are smoothed in the same way.
Each round minimises the smooth function by Newton's method and takes its gradient as the next
multipliers, which prove a bound. Nothing grows faster than m log m.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats
from omsdp.linear.convex.newton_system import newton_direction
from omsdp.linear.convex.permutahedron import Projection, project
from omsdp.linear.progress import MISFIT, Progress, size_of

MAX_ROUNDS = 80
MAX_STEPS = 60
MAX_TRIALS = 20
SHARPEST = 1e7
PATIENCE = 12
"""Rounds after which a gap that has not fallen by a tenth counts as stuck."""
STIFFNESS = 50.0
"""The curvature of a pulling constraint, as a multiple of that of the tied outcomes."""
ANCHOR = 1e-3
"""The curvature that holds the point near its start in the first round; it then fades."""
LEAST_DAMPING = 1e-11


@dataclass(frozen=True, eq=False)
class Trial:
    """A point, with the multipliers that the smooth function gives it."""

    point: Floats
    outcomes: Floats
    rows: Floats
    mixture: Projection
    pulls: Floats
    """For each constraint and then each bound: positive above its range, negative below."""


def solve_by_newton(progress: Progress) -> None:
    """Work until the gap closes, stops falling, or the point runs away."""
    model, region = progress.model, progress.model.region
    smoothed = Smoothed(progress)
    gaps, runaway = [], 10 * MISFIT * size_of(progress.point)
    for _ in range(MAX_ROUNDS):
        trial, steps = smoothed.minimise()
        progress.iterations += steps
        on_rows, on_bounds = np.split(trial.pulls, [region.row_lows.size])
        ends = np.where(on_bounds > 0, region.highs, region.lows)
        progress.offer(np.where(on_bounds == 0, trial.point, ends))
        progress.certify(trial.mixture.shares, -on_rows)
        gaps.append(progress.upper - progress.lower)
        if progress.done() or _is_stuck(gaps) or size_of(trial.point) > runaway:
            return
        tied = model.size - trial.mixture.sizes.size
        # Few steps mean that the function could be less smooth, which speeds up the rounds.
        smoothed.advance(trial, tied, growth=4 if steps < 10 else 2 if steps < 25 else 1)


def _is_stuck(gaps: list[float]) -> bool:
    """Free variables give no bound until the end, so an infinite gap gets twice the patience."""
    patience = PATIENCE * (2 if math.isinf(gaps[-1]) else 1)
    return len(gaps) > patience and gaps[-1] >= 0.9 * gaps[-patience]


class Smoothed:
    """The smooth function of the current round."""

    def __init__(self, progress: Progress) -> None:
        model, region = progress.model, progress.model.region
        self.model, self.clock = model, progress.clock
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
        self.full_stiffness = STIFFNESS / np.where(lengths > 0, lengths, 1.0)
        self.stiffness = self.full_stiffness

        self.start = progress.point
        self.shares = np.full(model.size, model.weights.mean())
        self.pulls = np.zeros(self.lows.size)
        self.first_sharpness = self.sharpness = float(np.ptp(model.weights)) or 1.0
        self.anchor = ANCHOR * self.sharpness * self.metric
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
            trial, length = self._search(trial, direction, slope)
            self._learn(direction, slope, length)
            if length == 1 and -slope <= self._movement(trial) / 10:
                return trial, steps + 1
        return trial, MAX_STEPS

    def advance(self, trial: Trial, tied: int, growth: float) -> None:
        """Centre the next round on this point and its multipliers."""
        self.start, self.shares, self.pulls = trial.point, trial.mixture.shares, trial.pulls
        self.stiffness = self.full_stiffness * (tied + 1) / self.model.size
        if self.sharpness < SHARPEST * self.first_sharpness:
            self.sharpness *= growth
        self.anchor = np.maximum(self.anchor / 10, LEAST_DAMPING**2 * self.metric)

    def _at(self, point: Floats, outcomes: Floats, rows: Floats) -> Trial:
        mixture = project(self.shares + self.sharpness * outcomes, self.model.weights)
        above = self.pulls + self.sharpness * self.stiffness * (rows - self.highs)
        below = self.pulls + self.sharpness * self.stiffness * (rows - self.lows)
        return Trial(point, outcomes, rows, mixture, np.maximum(above, 0) + np.minimum(below, 0))

    def _gradient(self, trial: Trial) -> Floats:
        pull = self.transposed @ trial.pulls + self.anchor * (trial.point - self.start)
        return self.model.cost + trial.mixture.shares @ self.model.losses + pull

    def _direction(self, trial: Trial, gradient: Floats) -> Floats:
        on_rows, on_bounds = np.split(self.stiffness * self._nearness(trial), [-gradient.size])
        diagonal = on_bounds + self.anchor / self.sharpness + self.damping * self.metric
        target = -gradient / self.sharpness
        return newton_direction(self.model, trial.mixture, on_rows, diagonal, target, self.clock)

    def _nearness(self, trial: Trial) -> Floats:
        """1 for a limit that pulls, and a part for one that a step like the last would reach."""
        room = np.clip(np.minimum(self.highs - trial.rows, trial.rows - self.lows), 0.0, 1e50)
        reach = 3 * self.last_gain / (self.model.dimension * self.sharpness * self.stiffness)
        near = np.divide(reach, reach + room**2, out=np.ones(room.size), where=room > 0)
        return np.where(trial.pulls != 0, 1.0, np.where(near > 1e-4, near, 0.0))

    def _learn(self, direction: Floats, slope: float, length: float) -> None:
        """A step that was cut short met curvature that the Hessian lacks, which damping adds."""
        self.last_gain = -slope * length
        if length == 1:
            self.damping = max(LEAST_DAMPING, self.damping / 4)
        else:
            curvature = -slope / (self.sharpness * (direction @ (self.metric * direction)))
            self.damping += curvature * (max(length, 1e-12) ** -0.5 - 1)

    def _search(self, trial: Trial, direction: Floats, slope: float) -> tuple[Trial, float]:
        """Go to where the slope along the direction, which only rises, has nearly vanished."""
        outcomes, rows = self.model.losses @ direction, self.matrix @ direction
        bend = direction @ (self.anchor * direction)
        short, long = (0.0, slope), (1.0, math.inf)
        for attempt in range(MAX_TRIALS):
            length = _between(short, long) if attempt else 1.0
            moved = self._at(
                trial.point + length * direction,
                trial.outcomes + length * outcomes,
                trial.rows + length * rows,
            )
            now = slope + length * bend + (moved.pulls - trial.pulls) @ rows
            now += (moved.mixture.shares - trial.mixture.shares) @ outcomes
            if abs(now) <= -0.3 * slope or (now < 0 and length == 1):
                break
            short, long = (short, (length, now)) if now > 0 else ((length, now), long)
        return moved, length

    def _movement(self, trial: Trial) -> float:
        """The squared distance from the round's centre, in the units of the objective."""
        shares, pulls = trial.mixture.shares - self.shares, trial.pulls - self.pulls
        moved = trial.point - self.start
        multipliers = shares @ shares + pulls @ (pulls / self.stiffness)
        return float(multipliers / self.sharpness + moved @ (self.anchor * moved))


def _between(short: tuple[float, float], long: tuple[float, float]) -> float:
    """The next length, between two whose slopes differ in sign; by ratio if they are far apart."""
    (low, falling), (high, rising) = short, long
    if 0 < 4 * low < high:
        return math.sqrt(low * high)
    share = falling / (falling - rising)
    return low + (high - low) * min(max(share, 0.25 if low else 0.0), 0.75)

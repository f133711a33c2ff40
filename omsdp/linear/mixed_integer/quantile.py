"""A bound on a single rank, such as a value at risk, by tightening each outcome's big M.

Suppose that at most a losses y are above a level τ, and let e = y − τ. If each eᵢ ≤ Mᵢ, then

    Σ eᵢ / Mᵢ ≤ a    over any set of outcomes,

and of any a + 1 outcomes j, one has eⱼ ≤ 0. The two limit each eᵢ anew, and smaller Ms give
stronger cuts. If in the end the cuts leave no point, the loss of rank a + 1 is always above τ.
"""

import math

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.linear.incumbent import ModelIncumbent
from omsdp.linear.mixed_integer.big_m import highest
from omsdp.linear.model.scaled import Model
from omsdp.linear.model.units import as_dense
from omsdp.linear.proofs.duality import Bound
from omsdp.search.highs import Ending, Solver

FEWEST_OUTCOMES, MOST_OUTCOMES = 400, 5000
"""With fewer, the mixed-integer model does better."""
MAX_LEVELS = 12
MAX_ROUNDS = 40
MAX_CUTS = 300
LEAST_GAIN = 0.01
"""A round that shrinks the Ms by less than this share ends the work on a level."""
LEAST_M = 1e-3
MULTIPLIERS = np.array([(0, 0.4), (0, 1), (1, 0), (0.9, 0.1), (0.7, 0.25), (0.4, 0.5)]).T
"""Those that are tried, on an LP's mixture of cuts and on eⱼ ≤ 0."""


def applies(model: Model) -> bool:
    is_one_rank = np.count_nonzero(model.weights) == 1 and model.weights.max() == 1
    is_plain = not model.cost.any() and np.isfinite(model.region.box).all() and model.is_well_scaled
    return bool(is_one_rank and is_plain and FEWEST_OUTCOMES <= model.size <= MOST_OUTCOMES)


def raise_level(incumbent: ModelIncumbent, clock: Clock) -> None:
    """Raise τ from below. The Ms of a level that is not refuted hold for every lower one."""
    model, low, high = incumbent.model, incumbent.lower, incumbent.upper
    caps = np.full(model.size, np.inf)
    clock.report("tightening the big Ms")
    for _ in range(MAX_LEVELS):
        if clock.stopped() or incumbent.done() or not 0.02 * incumbent.size < high - low < math.inf:
            return
        level = _Level(
            incumbent, low + (high - low) * (0.25 if high == incumbent.upper else 0.5), caps, clock
        )
        if level.is_refuted():
            incumbent.prove_bound(Bound(level.level, level.level))
            low = level.level
        else:
            high, caps = level.level, level.caps()


class _Level:
    def __init__(self, incumbent: ModelIncumbent, level: float, caps: Floats, clock: Clock) -> None:
        model = incumbent.model
        self.region, self.level, self.clock = model.region.relaxed(), level, clock
        self.drops = int(model.weights.argmax())
        self.slopes, self.constants = as_dense(model.losses), model.offsets - level
        reach = np.abs(self.region.box).max(axis=0)
        largest = np.max(model.absolute @ reach + abs(model.offsets)) + abs(level)
        self.rounding = EPSILON * (model.size + MAX_CUTS + 8) * largest
        """The most that rounding does to a sum of the e, for each unit of their weights."""
        alone = highest(self.slopes, self.region) + self.constants
        self.big = np.maximum(np.minimum(alone, caps - level) + self.rounding, LEAST_M)
        self.worst = np.argsort(-model.outcomes(incumbent.point))
        self.sets = [self._excesses(incumbent.point) > 0]

    def caps(self) -> Floats:
        return self.big + self.level + self.rounding

    def _excesses(self, point: Floats) -> Floats:
        return self.slopes @ point + self.constants

    def is_refuted(self) -> bool:
        """Only the outcomes that are worst at the best point are tightened."""
        chosen = self.worst[: 8 * (self.drops + 1)]
        for _ in range(MAX_ROUNDS):
            before, refuted = self.big[chosen].sum(), self._round(chosen)
            if refuted is not None:
                return refuted
            if self.big[chosen].sum() > (1 - LEAST_GAIN) * before:
                break
        return False

    def _round(self, chosen: Ints) -> bool | None:
        """Maximise each of these eᵢ under the cuts, and add the cut that its maximiser breaks."""
        first = self.region.row_lows.size
        solver = Solver(
            self.region.program(0 * self.slopes[0]), self.clock, presolve="off", simplex_strategy=4
        )
        cuts = np.zeros((0, self.big.size))
        ages = np.zeros(0)

        def add(sets: Bools) -> None:
            nonlocal cuts, ages
            new = sets * ((1 - 2 * EPSILON) / self.big)
            solver.add_rows(new @ self.slopes, -np.inf, self.drops - new @ self.constants)
            cuts, ages = np.vstack([cuts, new]), np.append(ages, np.zeros(len(new)))

        add(np.array(self.sets))
        for outcome in chosen:
            solver.set_cost(-self.slopes[outcome])
            for _ in range(3):
                found = solver.run()
                if (
                    found.ending != Ending.OPTIMAL
                    or found.values is None
                    or found.row_duals is None
                ):
                    solver.set_options(simplex_strategy=1)
                    solver.run()
                    ray = solver.dual_ray() if found.ending == Ending.INFEASIBLE else None
                    return ray is not None and self._is_empty(np.maximum(-ray[first:], 0.0), cuts)
                duals, held = np.maximum(-found.row_duals[first:], 0.0), cuts
                ages = np.where(duals > 0, 0, ages + 1)
                excesses = self._excesses(found.values)
                if np.maximum(excesses, 0.0) @ (1 / self.big) <= 1.02 * self.drops:
                    break
                add(excesses[None] > 0)
            self._tighten(outcome, duals, held)
            if len(cuts) > MAX_CUTS - 4:
                stale = np.sort(np.argsort(-ages)[: MAX_CUTS // 3])
                solver.delete_rows(first + stale)
                cuts, ages = np.delete(cuts, stale, axis=0), np.delete(ages, stale)
        self.sets = list(cuts > 0)
        return None

    def _is_empty(self, duals: Floats, cuts: Floats) -> bool:
        weights, room = duals @ cuts, self.drops * duals.sum()
        least = weights @ self.constants - highest(-(weights @ self.slopes)[None], self.region)[0]
        return bool(least - self.rounding * weights.sum() > room * (1 + MAX_CUTS * EPSILON))

    def _tighten(self, outcome: int, duals: Floats, cuts: Floats) -> None:
        weights, room = duals @ cuts, self.drops * duals.sum() * (1 + MAX_CUTS * EPSILON)
        others = self.worst[: 3 * (self.drops + 1)]
        on_cuts, on_other = MULTIPLIERS[:, :, None]
        slopes = self.slopes[outcome] - on_cuts[..., None] * (weights @ self.slopes)
        slopes = slopes - on_other[..., None] * self.slopes[others]
        limits = highest(slopes.reshape(-1, slopes.shape[-1]), self.region).reshape(
            slopes.shape[:2]
        )
        limits += self.constants[outcome] + on_cuts * (room - weights @ self.constants)
        limits -= on_other * self.constants[others]
        limit = np.sort(limits.min(axis=0))[self.drops] + self.rounding * (2 + weights.sum())
        if limit < self.big[outcome]:
            self.big[outcome] = max(limit, LEAST_M)

"""Limits on other ordered objectives, without helper variables: Dantzig–Wolfe decomposition.

All the ordered sums are of the same losses. So for prices μ ≥ 0, f + Σ μₖ gₖ is itself an ordered
sum, with the weights λ + Σ μₖ wₖ, which never rise. A point with every gₖ ≤ bₖ has

    f ≥ min (f + Σ μₖ gₖ) − μ · b,

and the usual methods bound that minimum. Without f, a positive right side proves that there is no
such point. A small LP mixes the minimisers so far, and its multipliers are the next prices. By
convexity, the mixture is as feasible and as good as the LP says.
"""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy import sparse

from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.evidence import checked
from omsdp.core.options import Options
from omsdp.linear.constraints.written import OrderedLimit
from omsdp.linear.convex.auto import solve_subproblem
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.mixed_integer.big_m import sum_above
from omsdp.linear.model.layers import Layers
from omsdp.linear.model.scaled import without_noise
from omsdp.linear.model.units import NO_LIMIT
from omsdp.linear.problem import LinearProblem
from omsdp.linear.proofs.duality import Bound
from omsdp.search.highs import Ending, LinearProgram, Solver

LAGRANGIAN = "lagrangian"
FEW_DEVIATIONS = 1000
"""Up to this many helper variables, one LP is as fast."""
MAX_ROUNDS = 300
PATIENCE = 3
"""Rounds in a row that may leave the prices as they were."""


def is_worthwhile(problem: LinearProblem, options: Options) -> bool:
    """Whether there are limits, all weights never rise, and helper variables would be many."""
    weights = [without_noise(limit.loss_weights) for limit in problem.ordered_limits]
    if not weights or options.method != "auto" or problem.is_lexicographic:
        return False
    every = [without_noise(problem.ordering.dense()), *weights]
    deviations = problem.size * sum(len(Layers.of(row)) for row in weights)
    return deviations > FEW_DEVIATIONS and bool(np.all(np.diff(every) <= 0))


def applies(lifted: LinearProblem) -> bool:
    """Mixtures need a convex region, and every price a minimum."""
    return not lifted.region.integer.any() and bool(np.all(np.abs(lifted.region.box) < NO_LIMIT))


def solve_with_limits(incumbent: JudgedIncumbent, limits: list[OrderedLimit]) -> None:
    """``incumbent`` has the problem without the limits, which only the judge applies."""
    prices = _Prices(incumbent, limits)
    shares, stuck = np.eye(len(limits) + 1)[0], 0
    for _ in range(MAX_ROUNDS):
        if not prices.minimise(shares) or (following := prices.mix()) is None or incumbent.done():
            return
        stuck = stuck + 1 if np.allclose(following, shares, rtol=1e-12, atol=0) else 0
        if stuck >= PATIENCE:
            return
        shares = following


class _Prices:
    """Row 0 of `weights` is the objective's, and each other row a limit's, in the model's units."""

    def __init__(self, incumbent: JudgedIncumbent, limits: list[OrderedLimit]) -> None:
        self.incumbent, self.limits = incumbent, limits
        model, scaling = incumbent.model, incumbent.scaling
        written = np.array([limit.loss_weights for limit in limits])
        units = np.exp2(np.round(np.log2(abs(written).max(axis=1))))
        written /= units[:, None]
        self.units = np.append(1.0, units)
        falling = np.array([without_noise(row) for row in written])
        self.weights = np.vstack([model.weights, falling])
        self.errors = np.append(model.weight_error, abs(written - falling).max(axis=1))
        # The model's losses are the user's less a centre, and the ends move with them.
        ends = np.array([limit.side * limit.limit for limit in limits]) / units
        shifts = scaling.centre * np.array([math.fsum(row) for row in written])
        self.ends = np.append(0.0, ends - shifts) / scaling.loss_unit
        self.end_sizes = np.append(0.0, abs(ends) + abs(shifts)) / scaling.loss_unit
        self.points: list[Floats] = []
        self.values: list[Floats] = []
        """At each point, the objective and by how much each limit is missed."""

    def minimise(self, shares: Floats) -> bool:
        """Bound the sum with these shares, the first of which is 1 or 0. Whether to go on."""
        incumbent, rounding = self.incumbent, (shares.size + 4) * EPSILON
        # Summed in one order for all ranks, the weights never rise as floats either.
        weights = reduce(np.add, shares[:, None] * self.weights)
        unit = float(np.exp2(np.round(np.log2(np.abs(weights).max() or 1.0))))
        error = shares @ (self.errors + rounding * abs(self.weights).max(axis=1))
        model = replace(incumbent.model, weights=weights / unit, weight_error=error / unit)
        gap = incumbent.target_gap / 4
        if incumbent.best is not None:
            # The sum can be far larger than the objective, and early prices need little accuracy.
            wanted = max(incumbent.tolerance / 4, (incumbent.upper - incumbent.lower) / 100)
            size = max(abs(model.value(incumbent.best)), incumbent.floor)
            gap = min(wanted / unit / size, 1e-3)
        inner = solve_subproblem(incumbent, model, gap=gap)
        incumbent.iterations += inner.iterations or 1
        paid = sum_above(shares @ self.ends, rounding * (shares @ self.end_sizes))
        strict, tolerant = (
            -sum_above([-unit * inner.strict_lower, -unit * inner.lower], paid)
        ).tolist()
        witness = inner.witness and replace(inner.witness, prices=(*shares / self.units / unit,))
        if shares[0]:
            incumbent.prove_bound(Bound(strict, tolerant, witness))
        elif strict > 0:
            labels = [limit.label for limit, u in zip(self.limits, shares[1:], strict=True) if u]
            reason = f"No point that meets the other constraints has {' and '.join(labels)}."
            incumbent.run.prove_infeasible(reason, checked(incumbent.unscaled(witness)))
            return False
        if inner.best is not None:
            self.points.append(inner.best)
            self.values.append(self.weights @ -np.sort(-model.outcomes(inner.best)) - self.ends)
        return inner.best is not None

    def mix(self) -> Floats | None:
        """Offer the best mixture. The next shares lack the objective if none is feasible."""
        objectives, *rest = np.transpose(self.values)
        count, misses = objectives.size, np.array(rest)
        # The last column is the most by which a limit is missed. Near the optimum the points
        # differ by little, so the rows are scaled to the last of them.
        scale = 1 / np.clip(abs(misses[:, -1]).max(), 1e-4 * abs(misses).max() or 1.0, None)
        rows = np.block([[scale * misses, -np.ones((len(misses), 1))], [np.ones(count), 0.0]])
        ends = np.append(np.full(len(misses), -np.inf), 1.0), np.append(np.zeros(len(misses)), 1.0)
        first = np.append(scale * (objectives - objectives[-1]), 0.0), 0.0
        for share, (cost, most) in ((1.0, first), (0.0, (np.eye(count + 1)[-1], np.inf))):
            bounds = np.zeros(count + 1), np.append(np.full(count, np.inf), most)
            program = LinearProgram(cost, sparse.csr_array(rows), *ends, *bounds)
            found = Solver(program, self.incumbent.clock).run()
            if found.ending == Ending.OPTIMAL and found.values is not None:
                assert found.row_duals is not None
                self.incumbent.offer(np.maximum(found.values[:-1], 0.0) @ self.points)
                return np.append(share, np.maximum(-found.row_duals[:-1], 0.0))
        return None

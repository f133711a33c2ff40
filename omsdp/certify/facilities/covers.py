"""The covering method's refutations as the steps of a proof."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from omsdp.certify.facilities.prices import BY_FLOORS, NO_LOSSES, cases_of, largest_loss
from omsdp.certify.facilities.search import NoProof
from omsdp.certify.facilities.sites import Sites
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import as_read
from omsdp.certify.writing import Step
from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.clock import Clock, OutOfTime
from omsdp.location.several.covering import Refutation
from omsdp.location.several.demand import Demand
from omsdp.search.highs import LinearProgram, Solver
from omsdp.verifier.exact import INFINITY, Range, exact, float_below
from omsdp.verifier.kinds.facilities import COUNT, THRESHOLD, offer_within

MARGIN = 1e-9
MAX_LEAVES = 20_000
TERM_SECONDS = 5e-6
"""About what the verifier takes for a set in a point's fact."""
TRIED = 8


class KnownSets:
    """Rows over all points, of which only ``points`` are on offer."""

    def __init__(self, sets: Bools, points: Ints) -> None:
        self.sets, self.points = sets, points

    def hold(self, left: Bools) -> Bools:
        return np.asarray(self._containers(left[:, self.points]).any(axis=1))

    def position(self, left: Bools) -> int:
        return int(self._containers(left[self.points]).argmax())

    def _containers(self, rows: Bools) -> Bools:
        return np.asarray(rows.astype(np.float32) @ (~self.sets).T.astype(np.float32) == 0)


class LightSets(KnownSets):
    """Any set whose weight is at most ``most``. Those that are used are added."""

    def __init__(self, weights: Floats, points: Ints, most: float) -> None:
        super().__init__(np.zeros((0, len(points)), dtype=bool), points)
        self.weights, self.most = weights, most

    def hold(self, left: Bools) -> Bools:
        return np.asarray(left[:, self.points] @ self.weights <= self.most)

    def position(self, left: Bools) -> int:
        if not self._containers(left[self.points]).any():
            self.sets = np.vstack((self.sets, left[self.points]))
        return super().position(left)


def refuted(
    demand: Demand, found: Refutation, level: float, prover: Prover, sites: Sites, clock: Clock
) -> Iterator[Step]:
    """That so few facilities leave some point beyond its limit, or with a loss above ``level``."""
    part, most = prover.part(), demand.siting.count or min(found.reason.needed - 1, len(demand))
    first: list[Step] = [NO_LOSSES]
    if level < np.inf:
        first = [largest_loss(prover), ["split", THRESHOLD, level]]
    elif not demand.siting.count and most < len(demand):
        first.append(["split", COUNT, int(most)])
    for step in first:
        part.enter(cases_of(part, step)[0])
        yield step
    numbers = np.argsort(np.argsort(demand.rows))[found.points]
    radii = [_radius(prover, i, r, level) for i, r in zip(numbers, found.radii, strict=True)]
    is_binding = demand.least_losses(found.radii, found.points) > level
    if any(is_binding[k] for k, radius in enumerate(radii) if radius is None):
        raise NoProof("interval arithmetic does not show that the cost stays high far away")
    kept, weights = np.array([radius is not None for radius in radii]), found.reason.multipliers
    if weights is None:
        sets = KnownSets(found.reach.sets[:, kept], numbers[kept])
    else:
        kept &= weights > MARGIN * weights.max() / len(weights)
        weights, share = weights[kept], (1 - MARGIN) / most if most else 1
        sets = LightSets(weights, numbers[kept], share * weights.sum())
    listed = [[numbers[k], radii[k]] for k in np.flatnonzero(kept)]
    proof = sites.proof(offer_within(part, as_read(listed)), 0.0, clock, sets)
    yield ["cover", listed, [sets.points[row] for row in sets.sets], proof]
    if weights is None:
        yield from _branched(sets.sets, int(most), clock)
    else:
        yield _too_few(weights, (sets.sets @ weights).max(initial=0.0))
    yield from [BY_FLOORS] * (len(first) - 1)


def _radius(prover: Prover, point: int, radius: float, level: float) -> float | None:
    """One that the verifier accepts, or None if the point may be served from anywhere."""
    whole = prover.statement
    limit = float_below(whole.limits[point])
    if level < np.inf and radius < limit:
        beyond = Range(exact(float(radius)), INFINITY)
        if whole.site.least(point, beyond) > exact(level):
            return radius
    return None if limit == np.inf else 2 * limit + 1


def _too_few(weights: Floats, most: float) -> Step:
    """The facts are the minorant's, that of the number of sets, and one for each point."""
    terms = [[weight, 2 + k] for k, weight in enumerate(weights.tolist()) if weight > 0]
    return ["combine", [[most, 1], *terms]]


def _branched(sets: Bools, most: int, clock: Clock) -> Iterator[Step]:
    """Branch and bound, which shows that no ``most`` of the sets cover all points."""
    count, size = sets.shape
    matrix = sparse.csr_array(np.hstack((sets.T, np.eye(size))))
    cost = np.append(np.ones(count), np.full(size, most + 2.0))  # a point may be left out, dearly
    rows, columns = (np.ones(size), np.full(size, np.inf)), np.arange(count)
    solver = Solver(LinearProgram(cost, matrix, *rows, 0 * cost, cost + np.inf), clock)

    def solved(lows: Floats, highs: Floats) -> tuple[float, Floats, Floats]:
        solver.set_bounds(columns, lows, np.where(highs, np.inf, 0))
        found = solver.run()
        if found.values is None or found.row_duals is None:
            raise OutOfTime
        weights = np.where(found.row_duals > MARGIN, found.row_duals, 0)
        reduced = 1 - sets @ weights
        bound = weights.sum() + np.minimum(reduced * lows, reduced * highs).sum()
        return bound - most - 1e-7, weights, found.values[:count]

    waiting, seconds = [(np.zeros(count), np.ones(count))], 0.0
    for _ in range(2 * MAX_LEAVES):
        if not waiting:
            return
        lows, highs = waiting.pop()
        excess, weights, values = solved(lows, highs)
        if excess > 0:
            seconds += TERM_SECONDS * (count + sets[:, weights > 0].sum())
            if seconds > clock.remaining:
                break
            yield _too_few(weights, 1)
            continue
        doubts = np.where(lows < highs, np.minimum(values, 1 - values), 0)
        if doubts.max(initial=0) < MARGIN:
            raise NoProof("the sets that cover its points are not too many")
        tried = np.argsort(-doubts * values)[: min(TRIED, np.count_nonzero(doubts >= MARGIN))]
        cases = [
            [(lows, highs * (columns != k)), (np.maximum(lows, columns == k), highs)] for k in tried
        ]
        gains = [[min(solved(*case)[0], 0) - excess + 1e-3 for case in pair] for pair in cases]
        best = int(np.prod(gains, axis=1).argmax())
        yield ["split", 2 + int(tried[best]), 0]
        waiting += cases[best][::-1]
    raise OutOfTime

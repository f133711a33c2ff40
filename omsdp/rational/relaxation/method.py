"""The moment hierarchy on a rational problem: one order, rising orders, and bounds on boxes."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from omsdp.conic.program import ConicModel, ConicSize
from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError
from omsdp.core.evidence import checked
from omsdp.core.options import MAX_ORDER, Options
from omsdp.core.ordering import Ordering
from omsdp.core.run import Run
from omsdp.moment.extraction import extract
from omsdp.moment.relax import Hierarchy, Relaxation, relax
from omsdp.moment.solve import MomentSolution, solve_relaxation
from omsdp.rational.bounding.rule import AffineRule
from omsdp.rational.model import Model
from omsdp.rational.points import Points
from omsdp.rational.relaxation.formulation import Formulation
from omsdp.search.bounding.branching import BoxBounds

CONFIRMED = 1e-3
"""The rank test is said to hold only if its atoms come this close to the bound, relatively."""
LOWEST_ORDER_FACTOR = 5.0
"""The lowest order may take this many times as long as a higher one and still count as cheap."""


def solve_by_moments(model: Model, run: Run) -> None:
    """The method ``moment``: one relaxation, and the points that come out of it."""
    points = Points(model, run)
    with run.clock.phase("build"):
        program = Formulation(model, run.options.formulation).program(*model.box)
    _solve_on_whole_box(relax(program, run.options, run.clock), points)
    if not run.closed or run.best is None:  # a point would refute a claim that there is none
        points.sample()


def to_conic(model: Model, options: Options) -> ConicModel:
    program = Formulation(model, options.formulation).program(*model.box)
    return relax(program, options).model(model.names, model.sign)


def _solve_on_whole_box(relaxation: Relaxation, points: Points) -> None:
    model, run = points.model, points.run
    solution = solve_relaxation(relaxation, run.options, run.clock)
    solution.record(run)
    run.prove(solution.bound, checked(solution))
    with run.clock.phase("extract"):
        found = extract(solution, len(model.names))
    if solution.bound < math.inf:
        points.polish_all(found.atoms)
        if not run.closed:
            points.improve(found.guesses)
    # On a box far wider than the optima are apart, any measure looks like one atom.
    if run.upper > solution.bound + CONFIRMED * max(abs(solution.bound), model.scale):
        found = replace(found, held=False)
    run.details["rank_test"] = found.summary()
    run.details.setdefault("orders", []).append(
        {"order": relaxation.order, "bound": model.sign * solution.bound, "rank_test": found.held}
    )


def seconds_to_solve(size: ConicSize) -> float:
    """A rough time to build and solve, from the size alone, so that runs are repeatable."""
    dense = [*size.groups, *((side * (side + 1) // 2, count) for side, count in size.blocks)]
    factorising = sum(count * min(entries, 10**9) ** 3 for entries, count in dense)
    return 0.02 + 1e-5 * min(size.nonzeros, 10**30) + 2e-9 * factorising


def seconds_to_write(model: Model) -> float:
    """A rough time to write the program, before which not even its size is known."""
    lifted = 0
    for group in model.loss.groups:
        steps = group.weights.steps()[0] if isinstance(group.weights, Ordering) else group.weights
        lifted += len(group.members) * len(steps)
    return 1e-3 * lifted + 2e-5 * model.loss.tape.size


class HierarchySolver:
    """Solves the relaxations on the whole box, by rising order."""

    def __init__(self, points: Points) -> None:
        self.points, self.model, self.run = points, points.model, points.run
        self.solved: list[int] = []
        self.next_cost = seconds_to_write(self.model)
        """Estimated seconds for the next order; inf if there is none."""

    @cached_property
    def formulation(self) -> Formulation:
        return Formulation(self.model, self.run.options.formulation)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        with self.run.clock.phase("build"):
            return Hierarchy(self.formulation.program(*self.model.box), self.run.clock)

    def start(self, seconds: float) -> None:
        """Solve the order that the options give, whatever it takes, or else `raise_order`."""
        if self.run.options.order is not None:
            self._solve(self.hierarchy.order(self.run.options))
            return
        self.raise_order(seconds)
        if not self.solved:
            self.raise_order(LOWEST_ORDER_FACTOR * seconds)

    def raise_order(self, seconds: float) -> None:
        """Solve each next order that should take no longer than this, until the run is done."""
        try:
            while self.next_cost <= min(seconds, self.run.clock.remaining):
                order = self.solved[-1] + 1 if self.solved else self.hierarchy.lowest
                self.next_cost = self.cost(order)
                if self.next_cost <= min(seconds, self.run.clock.remaining):
                    self._solve(order)
                if self.run.done():
                    break
        except InputError as error:
            self.next_cost = math.inf
            self.run.note(f"No further relaxation was tried: {error.cause.split(';')[0]}.")

    def _solve(self, order: int) -> None:
        with self.run.clock.phase("build"):
            self.hierarchy.check_memory(self.run.options.model_copy(update={"order": order}))
            relaxation = self.hierarchy.build(order)
        _solve_on_whole_box(relaxation, self.points)
        self.solved.append(order)

    def cost(self, order: int) -> float:
        return seconds_to_solve(self.hierarchy.size(order)) if order <= MAX_ORDER else math.inf


class MomentRule:
    """A bounding rule for `Search`: a relaxation of each box that `AffineRule` does not prune."""

    def __init__(self, relaxations: HierarchySolver, affine: AffineRule) -> None:
        self.relaxations, self.affine = relaxations, affine
        self.order = max(relaxations.solved[0], min(2, relaxations.solved[-1]))
        self.seconds = relaxations.cost(self.order)
        """About what one box takes."""

    def __call__(self, lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        found, model = self.affine(lows, highs, cutoff), self.relaxations.model
        scores = self.affine.relative_widths(lows, highs)
        for box in np.flatnonzero(found.bounds < cutoff):
            solution = self._solve(lows[box], highs[box])
            found.bounds[box] = max(found.bounds[box], solution.bound)
            candidates = extract(solution, lows.shape[1]).points
            found.points[box] = candidates[model.loss.values(candidates).argmin()]
            # A relaxation is exact once its measure is one point, so split where it spreads.
            moment = solution.scaled_moment
            variances = [moment((v, v)) - moment((v,)) ** 2 for v in range(lows.shape[1])]
            scores[box] *= 0.05 + np.sqrt(np.fmax(variances, 0.0))
        return BoxBounds(found.bounds, found.points, scores)

    def _solve(self, lows: Floats, highs: Floats) -> MomentSolution:
        run = self.relaxations.run
        hierarchy = Hierarchy(self.relaxations.formulation.program(lows, highs), run.clock)
        relaxation = hierarchy.build(max(self.order, hierarchy.lowest))
        return solve_relaxation(relaxation, run.options, run.clock)

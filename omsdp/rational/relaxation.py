"""The moment hierarchy on a rational problem: one order, rising orders, and bounds on boxes."""

import math
from functools import cached_property

import numpy as np

from omsdp.conic.program import ConicModel, ConicSize
from omsdp.core.arrays import Floats
from omsdp.core.errors import TooLargeError
from omsdp.core.options import MAX_ORDER, Options
from omsdp.core.ordering import Ordering
from omsdp.core.run import Run
from omsdp.moment.extraction import extract
from omsdp.moment.relax import Hierarchy, Relaxation, relax
from omsdp.moment.solve import solve_relaxation
from omsdp.rational.cheap import CheapRule
from omsdp.rational.formulation import Formulation
from omsdp.rational.model import Model
from omsdp.rational.points import Points
from omsdp.search.branching import Verdict


def solve_by_moments(model: Model, run: Run) -> None:
    """The method ``moment``: one relaxation, and the points that come out of it."""
    points = Points(model, run)
    with run.clock.phase("build"):
        program = Formulation(model, run.options.formulation).program(*model.box)
    _solve_on_whole_box(relax(program, run.options, run.clock), points)
    if not run.closed:
        points.sample()


def to_conic(model: Model, options: Options) -> ConicModel:
    program = Formulation(model, options.formulation).program(*model.box)
    return relax(program, options).model(model.names, model.sign)


def _solve_on_whole_box(relaxation: Relaxation, points: Points) -> None:
    model, run = points.model, points.run
    solution = solve_relaxation(relaxation, run.options, run.clock)
    solution.record(run)
    run.prove(solution.bound)
    with run.clock.phase("extract"):
        found = extract(solution, len(model.names))
    run.details["rank_test"] = found.summary()
    run.details.setdefault("orders", []).append(
        {"order": relaxation.order, "bound": model.sign * solution.bound, "rank_test": found.held}
    )
    if solution.bound < math.inf:
        if len(found.atoms):
            points.polish_all(found.atoms)
        if not found.held or not run.closed:
            points.improve(found.guesses)


def estimated_seconds(size: ConicSize) -> float:
    """A rough time to build and solve, from the size alone, so that runs are repeatable."""
    dense = [*size.groups, *((side * (side + 1) / 2, count) for side, count in size.blocks)]
    factorising = sum(count * float(min(entries, 1e9)) ** 3 for entries, count in dense)
    return 0.02 + 1e-5 * min(size.nonzeros, 1e30) + 2e-9 * factorising


class Ladder:
    """The relaxations on the whole box, by rising order."""

    def __init__(self, points: Points) -> None:
        self.points, self.model, self.run = points, points.model, points.run
        self.order: int | None = None
        """The highest order solved so far."""
        self._ended = False

    @cached_property
    def formulation(self) -> Formulation:
        return Formulation(self.model, self.run.options.formulation)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(self.formulation.program(*self.model.box), self.run.clock)

    def climb(self, seconds: float) -> None:
        """Solve each next order that should take no longer than this. A given order is solved."""
        options, clock = self.run.options, self.run.clock
        if self.order is None and options.order is not None:
            seconds, given = 0.0, True
        elif self._ended or seconds < seconds_to_write(self.model):
            return
        else:
            given = False
        try:
            with clock.phase("build"):
                order = self.hierarchy.order(options) if self.order is None else self.order + 1
            while order <= MAX_ORDER and (
                given or self.cost(order) <= min(seconds, clock.remaining)
            ):
                with clock.phase("build"):
                    self.hierarchy.check_memory(options.model_copy(update={"order": order}))
                    relaxation = self.hierarchy.build(order)
                _solve_on_whole_box(relaxation, self.points)
                self.order, order, given = order, order + 1, False
                if self.run.done():
                    break
        except TooLargeError as error:
            self._ended = True
            self.run.note(f"No further order was tried: {error.cause.split(';')[0]}.")

    def cost(self, order: int) -> float:
        return estimated_seconds(self.hierarchy.size(order))

    @property
    def ended(self) -> bool:
        """Whether no further order can be solved in the time and memory that are left."""
        if self._ended or seconds_to_write(self.model) > self.run.clock.remaining:
            return True
        if "hierarchy" not in vars(self):
            return False
        order = self.hierarchy.lowest if self.order is None else self.order + 1
        return order > MAX_ORDER or self.cost(order) > self.run.clock.remaining


def seconds_to_write(model: Model) -> float:
    """Even the program's size is known only once it is written, with a variable a step and member."""
    lifted = sum(
        len(group.members)
        * len(group.weights.steps()[0] if isinstance(group.weights, Ordering) else group.weights)
        for group in model.loss.groups
    )
    return 2e-3 * lifted + 2e-5 * model.loss.tape.size


class MomentRule:
    """A bounding rule for `Search`: a relaxation of each box that the cheap rule does not prune."""

    def __init__(self, ladder: Ladder, cheap: CheapRule, order: int) -> None:
        self.ladder, self.cheap, self.order = ladder, cheap, order
        self.seconds = ladder.cost(order)

    def __call__(self, lows: Floats, highs: Floats, cutoff: float) -> Verdict:
        verdict, run = self.cheap(lows, highs, cutoff), self.ladder.run
        whole_lows, whole_highs = self.ladder.model.box
        scores = (highs - lows) / np.where(
            whole_highs > whole_lows, whole_highs - whole_lows, np.inf
        )
        for box in np.flatnonzero(verdict.bounds < cutoff):
            hierarchy = Hierarchy(self.ladder.formulation.program(lows[box], highs[box]), run.clock)
            relaxation = hierarchy.build(max(self.order, hierarchy.lowest))
            solution = solve_relaxation(relaxation, run.options, run.clock)
            verdict.bounds[box] = max(verdict.bounds[box], solution.bound)
            if solution.has_moments:
                atoms = extract(solution, lows.shape[1]).points
                verdict.points[box] = atoms[self.ladder.model.loss.values(atoms).argmin()]
                # A relaxation is exact once its measure is one point, so split where it spreads.
                spreads = [
                    solution.scaled_moment((v, v)) - solution.scaled_moment((v,)) ** 2
                    for v in range(lows.shape[1])
                ]
                scores[box] *= 0.05 + np.sqrt(np.fmax(spreads, 0.0))
        return Verdict(verdict.bounds, verdict.points, scores)

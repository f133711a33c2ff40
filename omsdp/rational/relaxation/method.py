"""The moment hierarchy on a rational problem: one order, rising orders, and bounds on boxes."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from omsdp.algebra.expression import Expression
from omsdp.algebra.interval import Interval
from omsdp.conic.program import ConicModel
from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError
from omsdp.core.evidence import checked
from omsdp.core.options import MAX_ORDER, Options
from omsdp.core.ordering import Ordering
from omsdp.core.run import Run
from omsdp.moment.extraction import extract
from omsdp.moment.products import product_rounds
from omsdp.moment.relax import Hierarchy, relax
from omsdp.moment.solve import MomentSolution, solve_relaxation
from omsdp.moment.terms import Sparsity
from omsdp.rational.bounding.rule import AffineRule
from omsdp.rational.model import Model
from omsdp.rational.points import Points
from omsdp.rational.relaxation.formulation import Formulation
from omsdp.search.bounding.branching import BoxBounds

CONFIRMED = 1e-3
"""The rank test is said to hold only if its atoms come this close to the bound, relatively."""
LOWEST_ORDER_FACTOR = 5.0
"""The lowest order may take this many times as long as a higher one and still count as cheap."""
FAR = 10.0
"""A relaxation that should take this many times the time at hand is out of reach."""
ROUND_COST, LEAST_GAIN = 3.0, 0.05
"""A round of products takes this many times its relaxation, and must close so much of the gap."""
EXPLORING = 0.5
"""The time for a search from many starts, as a share of that for relaxations."""


def solve_by_moments(model: Model, run: Run) -> None:
    """The method ``moment``: the relaxation of one order, and the points that come out of it."""
    points = Points(model, run)
    relaxations = HierarchySolver(points)
    relaxations.solve_order(relaxations.hierarchy.order(run.options))
    if not run.closed or run.best is None:  # a point would refute a claim that there is none
        points.sample()
    points.explore(EXPLORING * relaxations.last_cost)


def to_conic(model: Model, options: Options) -> ConicModel:
    program = Formulation(model, options.formulation).program(*model.box)
    return relax(program, options).model(model.names, model.sign)


def _take(solution: MomentSolution, points: Points) -> None:
    """Hand the bound and the points of a relaxation of the whole box to the run."""
    model, run, order = points.model, points.run, solution.relaxation.order
    solution.record(run)
    run.prove(solution.bound, checked(solution))
    with run.clock.phase("extract"):
        found = extract(solution, len(model.names))
    if solution.bound < math.inf:
        points.polish_all(found.atoms)
        if not run.closed:
            points.improve(found.guesses)
        if solution.relaxation.sparsity != Sparsity.WHOLE:  # it shows several atoms only so
            points.polish_all(found.roundings)
        elif not run.closed:
            points.improve(found.roundings)
    # On a box far wider than the optima are apart, any measure looks like one atom.
    if run.upper > solution.bound + CONFIRMED * max(abs(solution.bound), model.scale):
        found = replace(found, held=False)
    run.details["rank_test"] = found.summary()
    run.descend = None if found.held else points.descend  # no curve joins finitely many optima
    list_order(run, order, solution.bound, found.held)


def list_order(run: Run, order: int, bound: float, held: bool) -> None:
    """Enter a bound of the whole box in the details, which keep the best of each order."""
    orders, sign = run.details.setdefault("orders", []), run.problem.sign
    for earlier in [item for item in orders if item["order"] == order]:
        bound = max(bound, sign * earlier["bound"])
        orders.remove(earlier)
    orders.append({"order": order, "bound": sign * bound, "rank_test": held})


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
        self._writing = self.next_cost = seconds_to_write(self.model)
        """Estimated seconds for the whole of the next order; inf if there is none."""
        self.last_cost = math.inf
        self._stages: list[tuple[int, Sparsity]] = []
        """What has been solved, or is weaker than that."""
        self._bound = -math.inf
        self.latest: MomentSolution | None = None
        self._rounds: Iterator[MomentSolution] = iter(())

    @property
    def solved(self) -> list[int]:
        """The orders solved so far, in any stage."""
        return sorted({order for order, _ in self._stages})

    @property
    def whole(self) -> list[int]:
        return [order for order, sparsity in self._stages if sparsity == Sparsity.WHOLE]

    @property
    def box_order(self) -> int:
        """For parts of the box, once an order has been solved."""
        orders = self.whole or self.solved
        return max(orders[0], min(2, orders[-1]))

    @property
    def box_cost(self) -> float:
        return self.cost(self.box_order)

    @cached_property
    def formulation(self) -> Formulation:
        return Formulation(self.model, self.run.options.formulation)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        with self.run.clock.phase("build"):
            return Hierarchy(self.formulation.program(*self.model.box), self.run.clock)

    def start(self, seconds: float) -> None:
        """Solve the order that the options give, whatever it takes, or else the cheap ones."""
        if self.run.options.order is not None:
            self.solve_order(self.hierarchy.order(self.run.options))
            return
        self._solve_cheap_orders(seconds)
        if not self.solved:
            self._solve_cheap_orders(LOWEST_ORDER_FACTOR * seconds)

    def raise_order(self, seconds: float) -> None:
        """One turn: look for better points, and take each next step that is no longer than this."""
        self.points.explore(EXPLORING * seconds)
        if not self.run.done():
            self._solve_cheap_orders(seconds)
        # Products are for where the next order is out of reach.
        if self.next_cost > FAR * seconds and self.run.options.products is None:
            self._add_products(int(seconds / (ROUND_COST * self.last_cost)), LEAST_GAIN)

    def solve_order(self, order: int) -> None:
        """Its stages in turn, until the run is done or the next one has no hope of ending."""
        run, options = self.run, self.run.options.model_copy(update={"order": order})
        with run.clock.phase("build"):
            self.hierarchy.check_memory(options)
            stages = self.hierarchy.stages(order, options) or [Sparsity.WHOLE]
        for sparsity in stages:
            self._solve(order, sparsity)
            later = stages[stages.index(sparsity) + 1 :]
            cost = self.hierarchy.seconds(order, later[0]) if later else math.inf
            if run.done() or cost > FAR * run.clock.remaining:
                break
        if sparsity != Sparsity.WHOLE and not run.done() and options.method == "moment":
            run.note(
                f"The relaxation was split by term sparsity. The whole one of order {order} may "
                "prove more, but would take too much memory or time."
            )
        self._add_products(options.products or 0, 0.0)

    def _solve_cheap_orders(self, seconds: float) -> None:
        """Each next order that is cheap; or, while none is, the lowest with term sparsity."""
        try:
            while self._writing <= min(seconds, self.run.clock.remaining):
                order = self.whole[-1] + 1 if self.whole else max(self.solved, default=0)
                order = max(order, self.hierarchy.lowest)
                self.next_cost = self.cost(order)
                sparsity = self._next_stage(order, min(seconds, self.run.clock.remaining))
                if sparsity is None:
                    break
                self._solve(order, sparsity)
                self._add_products(self.run.options.products or 0, 0.0)
                if self.run.done():
                    break
        except InputError as error:
            self._writing = self.next_cost = math.inf
            self.run.note(f"No further relaxation was tried: {error.cause.split(';')[0]}.")

    def _next_stage(self, order: int, seconds: float) -> Sparsity | None:
        """The strongest that takes no longer than this, unless it has been solved."""
        hierarchy, options = self.hierarchy, self.run.options.model_copy(update={"order": order})
        if order > MAX_ORDER:
            return None
        with self.run.clock.phase("build"):
            if self.next_cost <= seconds:
                hierarchy.check_memory(options)
            elif order == 1 or self.whole or self.run.closed:  # term sparsity would add nothing
                return None
            stages = hierarchy.stages(order, options)
        cheap = [stage for stage in stages if hierarchy.seconds(order, stage) <= seconds]
        return cheap[-1] if cheap and (order, cheap[-1]) not in self._stages else None

    def _solve(self, order: int, sparsity: Sparsity) -> None:
        run = self.run
        with run.clock.phase("build"):
            run.clock.report("building the relaxation")
            relaxation = self.hierarchy.build(order, sparsity)
        solution = solve_relaxation(relaxation, run.options, run.clock)
        _take(solution, self.points)
        self._stages += [(order, stage) for stage in Sparsity][: list(Sparsity).index(sparsity) + 1]
        self._bound, self.last_cost = solution.bound, self.hierarchy.seconds(order, sparsity)
        self.latest, self._rounds = solution, product_rounds(solution, run.options, run.clock)

    def _add_products(self, rounds: int, least_gain: float) -> None:
        """Go on with the rounds, until one closes less than that share of the gap."""
        run = self.run
        if run.done() or run.options.formulation == "paper":
            return
        for solution in itertools.islice(self._rounds, rounds):
            before, self._bound = self._bound, solution.bound
            _take(solution, self.points)
            if run.done() or (
                least_gain and self._bound - before < least_gain * (run.upper - before)
            ):
                self._rounds = iter(())
                return

    def cost(self, order: int) -> float:
        return self.hierarchy.seconds(order) if order <= MAX_ORDER else math.inf


class MomentRule:
    """A bounding rule for `Search`: a relaxation of each box that `AffineRule` does not prune."""

    def __init__(self, relaxations: HierarchySolver, affine: AffineRule) -> None:
        self.relaxations, self.affine = relaxations, affine
        self.order, self.seconds = relaxations.box_order, relaxations.box_cost

    def __call__(self, lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        found = self.affine(lows, highs, cutoff)
        found = BoxBounds(found.bounds, found.points, self.affine.relative_widths(lows, highs))
        for box in np.flatnonzero(found.bounds < cutoff).tolist():
            solution = self.solve(lows[box], highs[box])
            found.bounds[box] = max(found.bounds[box], solution.bound)
            self.advise(found, box, solution)
        return found

    def advise(self, found: BoxBounds, box: int, solution: MomentSolution) -> None:
        """Set a box's point, and weigh its scores."""
        assert found.scores is not None
        model, moment = self.relaxations.model, solution.scaled_moment
        candidates = extract(solution, len(model.names)).points
        found.points[box] = candidates[model.loss.values(candidates).argmin()]
        # A relaxation is exact once its measure is one point, so split where it spreads.
        variances = [moment((v, v)) - moment((v,)) ** 2 for v in range(len(model.names))]
        found.scores[box] *= 0.05 + np.sqrt(np.fmax(variances, 0.0))

    def solve(
        self, lows: Floats, highs: Floats, ranges: Callable[[Expression], Interval] | None = None
    ) -> MomentSolution:
        run = self.relaxations.run
        hierarchy = Hierarchy(self.relaxations.formulation.program(lows, highs, ranges), run.clock)
        relaxation = hierarchy.build(max(self.order, hierarchy.lowest))
        return solve_relaxation(relaxation, run.options, run.clock)

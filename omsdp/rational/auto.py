"""The method ``auto``: higher orders while they are cheap, then branch and bound.

No one method suits all problems, so they take turns with a growing time budget. Each proves its
own bound, and the run keeps the best.
"""

from functools import cached_property

import numpy as np

from omsdp.conic.backends import require
from omsdp.core.evidence import checked
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.rational.bounding.rule import AffineRule
from omsdp.rational.model import Model
from omsdp.rational.points import Points
from omsdp.rational.quadratic.program import Quadratic, has_two_valued, is_quadratic, scaled
from omsdp.rational.quadratic.search import QuadraticSearch, seconds_per_round
from omsdp.rational.relaxation.method import HierarchySolver, MomentRule
from omsdp.search.bounding.branching import Search
from omsdp.search.schedule import Steps, Task, take_turns

GROWTH = 3.0
BUDGETS = tuple(0.25 * GROWTH**turn for turn in range(40))
"""Estimated seconds for each turn. Every method states them as its cost, so they alternate."""
FEW_VARIABLES = 6
"""Up to here the affine bounds usually win, and get the larger share of a turn."""
LARGER_SHARE, SMALLER_SHARE = 16.0, 0.25
QUADRATIC_SHARE = 8.0
FEWEST_BOXES = 8
FIRST_ROUNDS = 12
"""Before the quadratic search come the orders that take less time than this many of its rounds."""
SMALL_TAPE, SPARSE_TAPE = 100, 5
"""With more terms than the first, plus the second for each variable, no order is that cheap."""
HIERARCHY_OPTIONS = frozenset({"order", "backend", "formulation", "products"})
"""With any of these, the hierarchy starts as on any other problem."""
VAST = 1e15
SEARCH_BYTES = 2e9
TIE_BOXES, TIE_SECONDS, TIE_WIDTH = 3000, 1.0, 2e-3
"""The effort spent on alternative optima, and the share of the box that tells two apart."""


def solve_automatically(model: Model, run: Run) -> None:
    require(run.options.backend)
    run.details["orders"] = []
    solver = AutoSolver(model, run)
    solver.start()
    solver.solve()
    if run.closed:
        solver.find_alternative_optima()
    solver.note_unused_options()


def suits_quadratic_search(model: Model) -> bool:
    """Whether it is quadratic, in too many variables for affine bounds to close the gap."""
    return _free(model) > FEW_VARIABLES and not _is_vast(model) and is_quadratic(model)


def _free(model: Model) -> int:
    return int(np.count_nonzero(model.box[1] > model.box[0]))


def _is_vast(model: Model) -> bool:
    """A relaxation is solved to a share of the objective's range, which is then of no use."""
    return bool(np.max(model.box[1] - model.box[0]) >= VAST)


class AutoSolver:
    """One run's moment hierarchy and its searches. It starts with a bound."""

    def __init__(self, model: Model, run: Run, box_seconds: float = 0.0) -> None:
        """A box with affine bounds is charged its own time, or ``box_seconds`` if that is more."""
        self.model, self.run = model, run
        self.points, self._rule = Points(model, run), AffineRule(model)
        self._slowdown = max(1.0, box_seconds / self._rule.seconds)
        self.relaxations = HierarchySolver(self.points)
        self._searches: dict[str, Search] = {}
        self._counts: dict[str, int] = {}
        lows, highs = model.box
        self._few = _free(model) <= FEW_VARIABLES
        run.method = "branch-and-bound"
        run.prove(self._rule.by_intervals(lows[None], highs[None]).bounds[0], checked(model.box))
        # General descents are slow among binary variables, which the quadratic search rounds.
        if not (has_two_valued(model) and suits_quadratic_search(model)):
            self.points.sample()

    @property
    def affine_seconds(self) -> float:
        """What the boxes with affine bounds have been charged so far."""
        return self._counts.get("boxes", 0) * self._rule.seconds * self._slowdown

    @cached_property
    def _quadratic(self) -> Quadratic | None:
        with self.run.clock.phase("build"):
            return (
                scaled(self.model, self.run.clock) if suits_quadratic_search(self.model) else None
            )

    def start(self) -> None:
        """Solve the first relaxations; only the cheapest, if products are likely to be needed."""
        model, options = self.model, self.run.options
        quadratic = self._quadratic if HIERARCHY_OPTIONS.isdisjoint(options.given()) else None
        if quadratic is None or (quadratic.program.seems_convex and not quadratic.two_valued.any()):
            if options.order is not None or not _is_vast(model):
                self.relaxations.start(BUDGETS[0])
        elif model.loss.tape.size <= SMALL_TAPE + SPARSE_TAPE * _free(model):
            self.relaxations.raise_order(FIRST_ROUNDS * seconds_per_round(quadratic.program.side))

    def solve(self) -> None:
        """Take turns until the run is done, or no method can gain anything."""
        take_turns(self.run, list(self.tasks().values()))
        self.run.stop = Stop.STALLED

    def tasks(self) -> dict[str, Task]:
        """The methods, in the order of their first turns."""
        if self.run.closed and self.relaxations.solved:
            self.run.method = "moment"
        methods = {
            "quadratic": self._quadratic_branching(),
            "boxes": self._affine_branching(),
            "orders": self._higher_orders(),
            "moment_boxes": self._moment_branching(),
        }
        return {name: Task("", steps) for name, steps in methods.items()}

    def _quadratic_branching(self) -> Steps:
        if self._quadratic is None:
            return
        run = self.run
        search = QuadraticSearch(self.model, self._quadratic, run, self._memory)
        for seconds in BUDGETS:
            run.clock.report("branching on moment bounds")
            with run.clock.phase("branch"):
                ended = search.search(QUADRATIC_SHARE * seconds)
            self._count("moment_boxes", "quadratic", search.count)
            if run.closed and search.count == 1 and not self._searches:
                run.method = "moment"
            if ended == Stop.MEMORY_LIMIT:
                run.note("Branching with products of constraints ended at the memory limit.")
            if ended != Stop.ITERATION_LIMIT:
                return
            yield seconds

    def _affine_branching(self) -> Steps:
        share = LARGER_SHARE if self._few else SMALLER_SHARE
        for seconds in BUDGETS:
            if not self._branch("boxes", self._rule, share * seconds / self._slowdown):
                return
            yield seconds

    def _higher_orders(self) -> Steps:
        for seconds in BUDGETS:
            self.relaxations.raise_order(GROWTH * seconds)
            yield seconds

    def _moment_branching(self) -> Steps:
        """It waits for a first relaxation, and for a budget that pays for several boxes."""
        for seconds in BUDGETS:
            if self.relaxations.solved:
                rule = MomentRule(self.relaxations, self._rule)
                if seconds >= FEWEST_BOXES * rule.seconds and not self._branch(
                    "moment_boxes", rule, seconds
                ):
                    return
            yield seconds

    def _branch(self, name: str, rule: AffineRule | MomentRule, seconds: float) -> bool:
        """Go on with a search for about this long. Returns whether more of it could help."""
        self.run.clock.report("branching")
        with self.run.clock.phase("branch"):
            search = self._search(name, rule)
            ended = search.run(search.count + seconds / rule.seconds)
        self._count(name, name, search.count)
        return ended == Stop.ITERATION_LIMIT

    def _count(self, key: str, search: str, count: int) -> None:
        """Add a search's new boxes to an entry of the details, which two searches may share."""
        added = count - self._counts.get(search, 0)
        self.run.details[key], self._counts[search] = self.run.details.get(key, 0) + added, count

    @property
    def _memory(self) -> float:
        return min(SEARCH_BYTES, self.run.options.memory_bytes() / 2)

    def _search(self, name: str, rule: AffineRule | MomentRule) -> Search:
        if name not in self._searches:
            batch = rule.batch if isinstance(rule, AffineRule) else 2
            self._searches[name] = Search(
                rule,
                self.points.improve,
                self.run,
                self.model.box,
                batch=batch,
                least=batch // 32,
                memory=self._memory,
                unit=self.model.search_unit,
            )
        return self._searches[name]

    def note_unused_options(self) -> None:
        unused = sorted(self.run.options.given().keys() & {"backend", "formulation"})
        if unused and not self.relaxations.solved:
            names = " and the ".join(unused)
            self.run.note(f"No relaxation was solved, so the {names} played no part.")

    def find_alternative_optima(self) -> None:
        """Other optima lie in boxes whose bounds come close, unless the atoms were all of them."""
        run = self.run
        if run.best is None:
            return
        self.points.polish(run.best)
        if not self._few or (not self._searches and run.details.get("rank_test", {}).get("held")):
            return
        limit = min(TIE_BOXES, int(TIE_SECONDS / self._rule.seconds))
        with run.clock.phase("branch"):
            search = self._search("boxes", self._rule)
            starts = search.alternative_optima(
                run.best,
                TIE_WIDTH * self.model.spans(np.abs(run.best).max()),
                limit,
                run.clock.stopped,
            )
        self.points.polish_all(starts)

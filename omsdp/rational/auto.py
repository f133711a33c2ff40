"""The method ``auto``: higher orders while they are cheap, then branch and bound.

No one method suits all problems, so they take turns with a growing time budget. Each proves its
own bound, and the run keeps the best.
"""

import math

import numpy as np

from omsdp.conic.backends import require
from omsdp.core.evidence import checked
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.rational.bounding.rule import AffineRule
from omsdp.rational.model import Model
from omsdp.rational.points import Points
from omsdp.rational.relaxation.method import HierarchySolver, MomentRule
from omsdp.search.bounding.branching import Search
from omsdp.search.schedule import Steps, Task, take_turns

GROWTH = 3.0
BUDGETS = tuple(0.25 * GROWTH**turn for turn in range(40))
"""Estimated seconds for each turn. Every method states them as its cost, so the three alternate."""
FEW_VARIABLES = 6
"""Up to here the affine bounds usually win, and get the larger share of a turn."""
LARGER_SHARE, SMALLER_SHARE = 16.0, 0.25
VAST = 1e15
SEARCH_BYTES = 2e9
TIE_BOXES, TIE_SECONDS, TIE_WIDTH = 3000, 1.0, 2e-3
"""The effort spent on alternative optima, and the share of the box that tells two apart."""


def solve_automatically(model: Model, run: Run) -> None:
    require(run.options.backend)
    run.details["orders"] = []
    solver = AutoSolver(model, run)
    # A relaxation is solved to a share of the objective's range, which a vast box makes useless.
    if run.options.order is not None or np.max(model.box[1] - model.box[0]) < VAST:
        solver.relaxations.start(BUDGETS[0])
    solver.solve()
    if run.closed:
        solver.find_alternative_optima()
    unused = sorted(run.options.given().keys() & {"backend", "formulation"})
    if unused and not solver.relaxations.solved:
        run.note(f"No relaxation was solved, so the {' and the '.join(unused)} played no part.")


class AutoSolver:
    """One run's moment hierarchy and its two searches. It starts with a bound and a point."""

    def __init__(self, model: Model, run: Run) -> None:
        self.model, self.run = model, run
        self.points, self._rule = Points(model, run), AffineRule(model)
        self.relaxations = HierarchySolver(self.points)
        self._searches: dict[str, Search] = {}
        lows, highs = model.box
        self._few = np.count_nonzero(highs > lows) <= FEW_VARIABLES
        run.method = "branch-and-bound"
        run.prove(self._rule.by_intervals(lows[None], highs[None]).bounds[0], checked(model.box))
        self.points.sample()

    def solve(self) -> None:
        """Take turns until the run is done, or no method can gain anything."""
        if self.run.closed and self.relaxations.solved:
            self.run.method = "moment"
        methods = self._affine_branching(), self._higher_orders(), self._moment_branching()
        take_turns(self.run, [Task("", steps) for steps in methods])
        self.run.stop = Stop.STALLED

    def _affine_branching(self) -> Steps:
        share = LARGER_SHARE if self._few else SMALLER_SHARE
        for seconds in BUDGETS:
            if not self._branch("boxes", self._rule, share * seconds):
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
                if seconds >= 8 * rule.seconds and not self._branch("moment_boxes", rule, seconds):
                    return
            yield seconds

    def _branch(self, name: str, rule: AffineRule | MomentRule, seconds: float) -> bool:
        """Go on with a search for about this long. Returns whether more of it could help."""
        self.run.clock.report("branching")
        with self.run.clock.phase("branch"):
            search = self._search(name, rule)
            ended = search.run(search.count + seconds / rule.seconds)
        self.run.details[name] = search.count
        return ended == Stop.ITERATION_LIMIT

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
                memory=min(SEARCH_BYTES, self.run.options.memory_bytes() / 2),
                unit=self.model.radius if self.model.is_generous else math.inf,
            )
        return self._searches[name]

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

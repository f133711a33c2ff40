"""The method ``auto``: higher orders while they are cheap, then branch and bound.

No one way suits all problems, so they take turns with a growing allowance. Each proves its own
bound, and the run keeps the best.
"""

import numpy as np

from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.rational.cheap import CheapRule
from omsdp.rational.model import Model
from omsdp.rational.points import Points
from omsdp.rational.relaxation import Ladder, MomentRule
from omsdp.search.branching import Search

FIRST_ALLOWANCE, GROWTH, MAX_TURNS = 0.25, 3.0, 40
"""Estimated seconds for the first turn, and their factor from each turn to the next."""
FEW_VARIABLES = 6
"""Up to here the cheap bounds usually win, and get the larger share of a turn."""
RIVAL_BOXES, RIVAL_WIDTH = 3000, 2e-3


def solve_automatically(model: Model, run: Run) -> None:
    turns = _Turns(model, run)
    turns.take(relax_first=True)
    if run.closed and run.best is not None:
        turns.find_rivals()
    turns.record()


def close_gap(model: Model, run: Run, *, relax_first: bool) -> None:
    """As `solve_automatically`, for a caller who needs one point and the bound only."""
    _Turns(model, run).take(relax_first)


class _Turns:
    def __init__(self, model: Model, run: Run) -> None:
        self.model, self.run = model, run
        self.points, self.rule = Points(model, run), CheapRule(model)
        self.ladder = Ladder(self.points)
        self.cheap: Search | None = None
        self.moments: Search | None = None
        self.few = np.count_nonzero(model.region.highs > model.region.lows) <= FEW_VARIABLES

    def take(self, relax_first: bool) -> None:
        run, (lows, highs) = self.run, self.model.box
        run.prove(self.rule.by_intervals(lows[None], highs[None]).bounds[0])
        self.points.sample()
        if relax_first:
            self.ladder.climb(FIRST_ALLOWANCE)
        for turn in range(MAX_TURNS):
            seconds = FIRST_ALLOWANCE * GROWTH**turn
            going = not run.done() and self._branch_cheaply(seconds * (8 if self.few else 0.25))
            if not run.done():
                self.ladder.climb(GROWTH * seconds)
            going |= not run.done() and self._branch_with_moments(seconds)
            if run.done() or (not going and self.ladder.ended):
                break
        run.stop = Stop.STALLED

    def _search(self, rule: CheapRule | MomentRule, batch: int) -> Search:
        memory = self.run.options.memory_bytes()
        return Search(
            rule,
            self.points.improve,
            self.run,
            self.model.box,
            batch=batch,
            least=batch // 32,
            memory=memory,
        )

    def _branch_cheaply(self, seconds: float) -> bool:
        """Returns whether more of it could help, as does the next."""
        self.run.clock.report("branching")
        with self.run.clock.phase("branch"):
            self.cheap = self.cheap or self._search(self.rule, self.rule.batch)
            return (
                self.cheap.run(self.cheap.count + seconds / self.rule.seconds)
                == Stop.ITERATION_LIMIT
            )

    def _branch_with_moments(self, seconds: float) -> bool:
        if self.ladder.order is None:
            return False
        order = self.run.details["orders"][0]["order"]
        rule = MomentRule(self.ladder, self.rule, max(order, min(2, self.ladder.order)))
        if seconds < 8 * rule.seconds:
            return True
        with self.run.clock.phase("branch with moments"):
            self.moments = self.moments or self._search(rule, 2)
            return (
                self.moments.run(self.moments.count + seconds / rule.seconds)
                == Stop.ITERATION_LIMIT
            )

    def find_rivals(self) -> None:
        """Other optima lie in the boxes whose bounds come close, unless the atoms were all of them."""
        run, (lows, highs) = self.run, self.model.box
        assert run.best is not None
        self.points.polish(run.best)
        if not self.few or run.details.get("rank_test", {}).get("held"):
            return
        with run.clock.phase("branch"):
            self.cheap = self.cheap or self._search(self.rule, self.rule.batch)
            limit = min(RIVAL_BOXES, int(1 / self.rule.seconds))
            rivals = self.cheap.rival_points(
                run.best, RIVAL_WIDTH * (highs - lows), limit, run.clock.stopped
            )
        if len(rivals):
            self.points.polish_all(rivals)

    def record(self) -> None:
        run = self.run
        counts = {"boxes": self.cheap, "moment_boxes": self.moments}
        run.details |= {name: search.count for name, search in counts.items() if search}
        run.details.setdefault("orders", [])

"""The method ``auto``: higher orders while they are cheap, then branch and bound.

No one way suits all problems, so they take turns with a growing allowance. Each proves its own
bound, and the run keeps the best.
"""

import numpy as np

from omsdp.conic.backends import require
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.rational.bounding.rule import CheapRule
from omsdp.rational.model import Model
from omsdp.rational.points import Points
from omsdp.rational.relaxation.method import Ladder, MomentRule
from omsdp.search.bounding.branching import Search

FIRST_ALLOWANCE, GROWTH, MAX_TURNS = 0.25, 3.0, 40
"""Estimated seconds for the first turn, and their factor from each turn to the next."""
FEW_VARIABLES = 6
"""Up to here the cheap bounds usually win, and get the larger share of a turn."""
LARGER_SHARE, SMALLER_SHARE = 16.0, 0.25
SEARCH_BYTES = 2e9
RIVAL_BOXES, RIVAL_SECONDS, RIVAL_WIDTH = 3000, 1.0, 2e-3
"""The effort spent on finding further optima, and the share of the box that tells two apart."""


def solve_automatically(model: Model, run: Run) -> None:
    require(run.options.backend)
    run.details["orders"] = []
    turns = Turns(model, run)
    turns.ladder.start(FIRST_ALLOWANCE)
    turns.take()
    if run.closed:
        turns.find_rivals()
    unused = sorted(run.options.given().keys() & {"backend", "formulation"})
    if unused and not turns.ladder.solved:
        run.note(f"No relaxation was solved, so the {' and the '.join(unused)} played no part.")


class Turns:
    """One run's ladder of orders and its two searches. It starts with a bound and a point."""

    def __init__(self, model: Model, run: Run) -> None:
        self.model, self.run = model, run
        self.points, self._rule = Points(model, run), CheapRule(model)
        self.ladder = Ladder(self.points)
        self._searches: dict[str, Search] = {}
        lows, highs = model.box
        self._few = np.count_nonzero(highs > lows) <= FEW_VARIABLES
        run.method = "branch-and-bound"
        run.prove(self._rule.by_intervals(lows[None], highs[None]).bounds[0])
        self.points.sample()

    def take(self) -> None:
        """Take turns until the run is done, or no way can gain anything."""
        run, share = self.run, LARGER_SHARE if self._few else SMALLER_SHARE
        if run.closed and self.ladder.solved:
            run.method = "moment"
        for turn in range(MAX_TURNS):
            seconds = FIRST_ALLOWANCE * GROWTH**turn
            going = not run.done() and self._branch("boxes", self._rule, share * seconds)
            if not run.done():
                self.ladder.climb(GROWTH * seconds)
            if not run.done() and self.ladder.solved:
                rule = MomentRule(self.ladder, self._rule)
                going |= seconds < 8 * rule.seconds or self._branch("moment_boxes", rule, seconds)
            if run.done() or not (going or self.ladder.next_cost <= run.clock.remaining):
                break
        run.stop = Stop.STALLED

    def _branch(self, name: str, rule: CheapRule | MomentRule, seconds: float) -> bool:
        """Go on with a search for about this long. Returns whether more of it could help."""
        self.run.clock.report("branching")
        with self.run.clock.phase("branch"):
            search = self._search(name, rule)
            ended = search.run(search.count + seconds / rule.seconds)
        self.run.details[name] = search.count
        return ended == Stop.ITERATION_LIMIT

    def _search(self, name: str, rule: CheapRule | MomentRule) -> Search:
        if name not in self._searches:
            batch = rule.batch if isinstance(rule, CheapRule) else 2
            self._searches[name] = Search(
                rule,
                self.points.improve,
                self.run,
                self.model.box,
                batch=batch,
                least=batch // 32,
                memory=min(SEARCH_BYTES, self.run.options.memory_bytes() / 2),
            )
        return self._searches[name]

    def find_rivals(self) -> None:
        """Other optima lie in boxes whose bounds come close, unless the atoms were all of them."""
        run, (lows, highs) = self.run, self.model.box
        if run.best is None:
            return
        self.points.polish(run.best)
        if not self._few or (not self._searches and run.details.get("rank_test", {}).get("held")):
            return
        limit = min(RIVAL_BOXES, int(RIVAL_SECONDS / self._rule.seconds))
        with run.clock.phase("branch"):
            search = self._search("boxes", self._rule)
            rivals = search.alternative_optima(
                run.best, RIVAL_WIDTH * (highs - lows), limit, run.clock.stopped
            )
        self.points.polish_all(rivals)

"""Branch and bound with the verifier's planes, up to a bound that a method has claimed."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.certify.boxes.rule import Guide, Leaf, PlaneRule, exact_bound, key_of
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.writing import Step
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.incumbent import Incumbent
from omsdp.core.result import Status
from omsdp.core.run import Claims, Run
from omsdp.search.bounding.branching import BoxBounds, Boxes, Search
from omsdp.verifier.forms import MAX_ENTRIES
from omsdp.verifier.reading import MAX_PIECES

MAX_VARIABLES = 30
BATCH_ENTRIES, MAX_BATCH = 1_000_000, 1024
TIME_SHARE = 0.6
"""Of the time that is left, for the search and the check of its proof together."""
TIMED_EVERY = 500
"""After so many boxes, and then at each doubling, the check of a few leaves is timed."""
TIMED_LEAVES = 3
FIRST_BOXES = 16


def longest_side(lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
    return BoxBounds(lows[:, 0], lows)


@dataclass(frozen=True)
class Setting:
    """What a kind knows about searching its boxes. The fields are `PlaneRule`'s and `Search`'s."""

    guide: Guide = longest_side
    fences: tuple[Any, ...] = ()
    finest: Floats | None = None
    unit: float = math.inf
    improve: Callable[[Floats], None] = lambda points: None


class _Goal(Incumbent):
    """The run's cutoff, or a lower one. The search's bounds stay here until they are checked."""

    def __init__(self, run: Run, level: float, clock: Clock) -> None:
        super().__init__(clock, 0.0)
        self.run, self.level = run, level

    @property
    def cutoff(self) -> float:
        return min(self.level, self.run.cutoff)

    @property
    def tolerance(self) -> float:
        return self.run.tolerance

    def done(self) -> bool:
        return self.lower >= self.cutoff or self.clock.stopped()


def prove_by_boxes(
    prover: Prover,
    narrowing: Narrowing,
    setting: Setting,
    claims: Claims | None = None,
    seconds: float = math.inf,
) -> None:
    """Offer a proof that goes on from the narrowing, for any `Algebraic` statement.

    It ends at the run's cutoff, or near a lower bound that a method ``claims``, if time and the
    size of a file allow that.
    """
    lows, highs, run = narrowing.lows, narrowing.highs, prover.run
    level = math.inf if claims is None else _level(run, claims)
    if narrowing.is_empty or not np.isfinite(highs - lows).all():
        return
    if len(lows) > MAX_VARIABLES or prover.statement.entries > MAX_ENTRIES:
        return
    for is_careful in (False, True):
        goal = _Goal(run, level, Clock(min(seconds, TIME_SHARE * prover.seconds)))
        if prover.bound >= goal.cutoff or goal.clock.stopped():
            return
        rule = PlaneRule(narrowing.part, setting.fences, setting.guide, is_careful)
        tree = _search(prover, rule, setting, goal, (lows, highs))
        if tree.bound <= prover.bound:
            return
        proven = prover.offer(narrowing.around(tree.steps()), is_draft=not is_careful)
        # Rounding may have made the floats' bound on some box higher than the verifier's.
        expected = min(tree.bound, goal.cutoff)
        shortfall = 0.1 * max(run.tolerance, run.upper - expected if run.best is not None else 0.0)
        if proven >= expected - shortfall:
            return


def _level(run: Run, claims: Claims) -> float:
    """What a method has claimed, or nearly that if it left a gap."""
    if claims.status == Status.INFEASIBLE or claims.lower >= run.upper - run.tolerance:
        return math.inf
    gap = run.upper - claims.lower if run.best is not None else abs(claims.lower)
    return claims.lower - 0.1 * gap


def _search(
    prover: Prover, rule: PlaneRule, setting: Setting, goal: _Goal, box: tuple[Floats, Floats]
) -> "SplitTree":
    size, run = len(box[0]), prover.run
    batch = int(np.clip(BATCH_ENTRIES // prover.statement.entries, 2, MAX_BATCH))
    most = 2 * MAX_PIECES // ((size + 2) * (2 * size + 16))
    splits: list[Boxes] = []
    was_interrupted, leaf_seconds, timed_at = run.clock.interrupted, 0.0, FIRST_BOXES
    began = time.monotonic(), time.process_time()
    run.clock.report("branching for the certificate")
    with run.clock.phase("prove"):
        keys = {"batch": batch, "finest": setting.finest, "unit": setting.unit, "splits": splits}
        search = Search(rule, setting.improve, goal, box, **keys)  # type: ignore[arg-type]
        while (count := search.count) < most and run.clock.interrupted == was_interrupted:
            if count >= timed_at and (goal.clock.remaining < 60 or count >= TIMED_EVERY):
                leaf_seconds, timed_at = _seconds_per_leaf(rule), 2 * count
            leaves = count / 2 + min(batch / 2, len(search.open))
            if leaves * leaf_seconds * _slowness(*began) > goal.clock.remaining:
                break
            search.run(count + 1)
            if search.count == count:
                break
    return SplitTree(rule.leaves, splits, box)


def _slowness(wall: float, processor: float) -> float:
    """Seconds that have passed for each of the processor's. A short pause counts for little."""
    return max(1.0, (time.monotonic() - wall + 1) / (time.process_time() - processor + 1))


def _seconds_per_leaf(rule: PlaneRule) -> float:
    start = time.process_time()
    for _, (key, leaf) in zip(range(TIMED_LEAVES), reversed(rule.leaves.items()), strict=False):
        lows, highs = np.frombuffer(key).reshape(2, -1)
        exact_bound(rule.part, lows, highs, leaf.steps())
    return (time.process_time() - start) / TIMED_LEAVES


class SplitTree:
    """The best bound that the leaves give, and the fewest of them that give it."""

    def __init__(
        self,
        leaves: dict[bytes, Leaf],
        splits: list[Boxes],
        box: tuple[Floats, Floats],
    ) -> None:
        self._leaves, self._root = leaves, key_of(*box)
        self._splits: dict[bytes, tuple[Step, bytes, bytes]] = {}
        best = {key: leaf.bound for key, leaf in leaves.items()}
        for boxes in reversed(splits):
            halves = [*map(key_of, *boxes.halves()[:2])]
            for k, key in enumerate(map(key_of, boxes.lows, boxes.highs)):
                first, second = halves[2 * k : 2 * k + 2]
                self._splits[key] = ["split", boxes.axes[k], boxes.places[k]], first, second
                best[key] = max(best[key], min(best[first], best[second]))
        self.bound = float(best[self._root])

    def steps(self) -> Iterator[Step]:
        waiting = [self._root]
        while waiting:
            if (leaf := self._leaves[key := waiting.pop()]).bound >= self.bound:
                yield from leaf.steps()
            else:
                step, first, second = self._splits[key]
                waiting += [second, first]
                yield step

"""Good feasible points: samples, and local descent from whatever a bounding method suggests."""

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.run import Run
from omsdp.rational.model import Model
from omsdp.search.descent import descend
from omsdp.search.projection import restore
from omsdp.search.sparse_descent import descend_sparsely, restore_sparsely

DENSE = 40
"""Up to this many variables, the descent keeps a dense Hessian and converges at kinks."""
SAMPLE_WORK, MAX_SAMPLES = 500_000, 2000
DESCENT_WORK = 4000
"""Of many starts, about this many over the tape's size get a descent."""


class Points:
    """Offers points to a run."""

    def __init__(self, model: Model, run: Run) -> None:
        self.model, self.run = model, run
        self._dense = len(model.region.lows) <= DENSE
        self._size = model.loss.tape.size + model.region.tape.size

    def polish(self, start: Floats) -> None:
        model, stopped = self.model, self.run.clock.stopped
        with self.run.clock.phase("polish"):
            method = descend if self._dense else descend_sparsely
            found = method(model.loss.with_gradient, model.region, start, stopped)
            if found is not None:
                self.run.offer(found, local_optimum=True, prefer=True)

    def _restored(self, start: Floats) -> Floats | None:
        return (restore if self._dense else restore_sparsely)(self.model.region, start)

    def polish_all(self, starts: Floats) -> None:
        """Each start may be near an optimum of its own. The best go first, and get a descent."""
        order = np.argsort(self.model.loss.values(starts), kind="stable")
        for place, start in enumerate(starts[order]):
            if place < max(2, DESCENT_WORK // self._size):
                self.polish(start)
            elif (point := self._restored(start)) is not None and self._loss(
                point
            ) <= self.run.upper + self.run.tolerance:
                self.run.offer(point, local_optimum=True)
            if self.run.clock.stopped():
                break

    def sample(self) -> None:
        """Descend from the middle of the box, and from the best of some random points."""
        lows, highs = self.model.box
        count = int(np.clip(SAMPLE_WORK // self._size, 8, MAX_SAMPLES))
        points = lows + (highs - lows) * np.random.default_rng(0).random((count, len(lows)))
        points[:2] = (lows + highs) / 2, np.clip(0.0, lows, highs)
        self.improve(points)

    def improve(self, points: Floats) -> None:
        """Follow up the best feasible one of the points, and the first that would be better still."""
        values, inside = self.model.loss.values(points), self.model.region.contains(points)
        if inside.any():
            self._follow(points[np.where(inside, values, np.inf).argmin()])
        for index in np.flatnonzero(~inside & (values < self.run.cutoff))[:1]:
            self._follow(self._restored(points[index]))

    def _follow(self, point: Floats | None) -> None:
        if point is None:
            return
        gain = self.run.upper - self._loss(point)
        if gain > 0.05 * self.run.tolerance:
            worth_descent = gain > self.run.tolerance
            self.run.offer(point)
            if worth_descent:
                self.polish(point)

    def _loss(self, point: Floats) -> float:
        return float(self.model.loss.values(point[None])[0])

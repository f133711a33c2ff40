"""Good feasible points: samples, and local descent from whatever a bounding method suggests."""

from collections.abc import Callable

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.run import MAX_MINIMIZERS, Run
from omsdp.rational.model import Model
from omsdp.rational.starts import Starts
from omsdp.search.local.descent import descend
from omsdp.search.local.projection import restore
from omsdp.search.local.smooth_descent import descend_smoothly
from omsdp.search.local.sparse_descent import descend_sparsely, restore_sparsely
from omsdp.search.region import Region

DENSE = 40
"""Up to this many variables, the descent keeps a dense Hessian and converges at kinks."""
SAMPLE_WORK, MAX_SAMPLES = 500_000, 2000
VISITED = 1e-4
DESCENT_WORK = 1000
"""Of many starts, about this many over the tape's size get a descent."""
FITS = 4.5
FEW, PATIENCE, MAX_STARTS = 3, 150, 1000
"""`Points.explore` needs more variables than few, and ends after so many starts without a gain."""


class Points:
    """Offers points to a run."""

    def __init__(self, model: Model, run: Run) -> None:
        self.model, self.run = model, run
        self._descend: Callable[..., Floats | None] = descend_sparsely
        self._restore = restore_sparsely
        if len(model.region.lows) <= DENSE:
            self._descend = descend_smoothly if model.loss.is_smooth else descend
            self._restore = restore
        self._size = model.loss.tape.size + model.region.tape.size
        self._ends: list[Floats] = []
        self._starts = Starts(model, self._size, run.clock)
        self._fruitless = 0
        run.descend = self.descend

    def _region_near(self, point: Floats) -> Region:
        """A local method's steps follow the size of the point, where the box is generous."""
        if not self.model.is_generous:
            return self.model.region
        return self.model.region.with_units(self.model.spans(np.abs(point).max()))

    def descend(self, start: Floats) -> Floats | None:
        """The local optimum near ``start``; None if no feasible point was reached."""
        function, region = self.model.loss.with_gradient, self._region_near(start)
        return self._descend(function, region, start, self.run.clock.stopped)

    def polish(self, start: Floats) -> None:
        """Offer the local optimum near ``start``, unless an earlier descent ended there."""
        region = self._region_near(start)
        reach = VISITED * np.minimum(region.lengths, region.units)
        visited = [
            end for end in self._ends[-MAX_MINIMIZERS:] if np.all(np.abs(start - end) <= reach)
        ]
        if visited and self.run.closed:
            return
        with self.run.clock.phase("polish"):
            found = self.descend(start)
            if found is not None:
                self._ends.append(found)
                self.run.offer(found, local_optimum=True)

    def polish_all(self, starts: Floats) -> None:
        """Each start may be near an optimum of its own. The best go first, and get a descent."""
        run, order = self.run, np.argsort(self.model.loss.values(starts), kind="stable")
        for place, start in enumerate(starts[order]):
            if place < max(2, DESCENT_WORK // self._size):
                self.polish(start)
            elif run.clock.stopped():
                break
            elif (point := self._restore(self._region_near(start), start)) is not None:
                run.offer(point, local_optimum=True)

    def sample(self) -> None:
        """Descend from the best of the middle of the box, the origin and some random points."""
        lows, highs = self.model.box
        count = int(np.clip(SAMPLE_WORK // self._size, 8, MAX_SAMPLES))
        points = self.model.samples(np.inf, count)
        points[:2] = (lows + highs) / 2, np.clip(0.0, lows, highs)
        if self.model.is_generous:
            self.improve(np.vstack((points[1], self.model.samples(self.model.radius, count))))
        self.improve(points)
        if self._starts.is_sum_of_squares:  # a common zero closes the gap with no relaxation
            self.explore(FITS * self._starts.seconds)

    def explore(self, seconds: float) -> None:
        """Descend from many starts for about this long, until they stop paying.

        Few variables are left to branching, and so are kinks, where a descent is slow.
        """
        run, starts = self.run, self._starts
        if len(self.model.names) <= FEW or not self.model.loss.is_smooth:
            return
        for _ in range(int(min(seconds / starts.seconds, MAX_STARTS))):
            if run.done() or self._fruitless >= PATIENCE:
                return
            with run.clock.phase("polish"):
                found = self.descend(starts.next(run.best))
                if found is not None and (moved := starts.moved_to_bounds(found)) is not found:
                    found = self.descend(moved)
            self._fruitless += 1
            if found is not None and self._loss(found) <= run.upper + run.tolerance:
                self._fruitless *= self._loss(found) > run.cutoff
                run.offer(found, local_optimum=True)

    def improve(self, points: Floats) -> None:
        """Follow up the best feasible point, and the first of the others that looks better."""
        if not len(points):
            return
        values, inside = self.model.loss.values(points), self.model.region.contains(points)
        if inside.any():
            self._follow(points[np.where(inside, values, np.inf).argmin()])
        for index in np.flatnonzero(~inside & (values < self.run.cutoff))[:1]:
            self._follow(self._restore(self._region_near(points[index]), points[index]))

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

"""Starts for local descents, each already improved by steps that a descent would not take."""

from functools import cached_property

import numpy as np

from omsdp.algebra.expression import Number
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.rational.model import Model
from omsdp.rational.squares import as_square, summands
from omsdp.search.arithmetic.tape import Tape

MOVE_WORK = 5_000_000
"""One round of moves evaluates about this many nodes of the tape at most."""
MAX_MOVES, MAX_FITTING_STEPS = 30, 40
DENSE = 100
"""Up to this many variables, least squares uses a dense Jacobian."""


class Starts:
    """A seeded sequence. ``size`` is that of the model's tapes."""

    def __init__(self, model: Model, size: int, clock: Clock) -> None:
        self.model, self._size, self._clock = model, size, clock
        self._random, self._count = np.random.default_rng(0), 0
        self.seconds = 0.02 + 2e-5 * size
        """About what one start and its descent take."""

    def next(self, best: Floats | None) -> Floats:
        """By turns a random point, one on the box's diagonal, and ``best`` with some redrawn."""
        model, random = self.model, self._random
        centre = np.clip(0.0, *model.box) if best is None else best
        spans = model.spans(np.abs(centre).max())
        lows = np.maximum(model.box[0], centre - spans)
        highs = np.minimum(model.box[1], centre + spans)
        turn, self._count = self._count % 4, self._count + 1
        start = lows + (highs - lows) * random.random(1 if turn == 0 else len(lows))
        if turn >= 2 and best is not None:
            start = np.where(random.permutation(len(lows)) < 1 + len(lows) // 5, start, best)
        elif turn == 1:
            start = self.moved_to_bounds(start)
        return self._fitted(start)

    def moved_to_bounds(self, point: Floats) -> Floats:
        """Move one coordinate at a time to a bound or to its mirror image, while that gains."""
        model, (lows, highs) = self.model, self.model.box
        value = model.loss.values(point[None])[0]
        count = int(np.clip(MOVE_WORK // (3 * (self._size + len(point))), 1, len(point)))
        for _ in range(MAX_MOVES):
            chosen = self._random.permutation(len(point))[:count]
            targets = np.concatenate([end[chosen] for end in (lows, highs, lows + highs - point)])
            moves = np.tile(point, (len(targets), 1))
            moves[np.arange(len(targets)), np.tile(chosen, 3)] = targets
            values = np.where(model.region.contains(moves), model.loss.values(moves), np.inf)
            if not values.min() < value - 1e-9 * abs(value) or self._clock.stopped():
                break
            point, value = moves[values.argmin()], values.min()
        return point

    @property
    def is_sum_of_squares(self) -> bool:
        return self._residuals is not None

    @cached_property
    def _residuals(self) -> tuple[Tape, Floats] | None:
        """The bases and their weights, if the loss is written as a constant plus even powers."""
        terms = [term for leaf in self.model.loss.leaves for term in summands(leaf)]
        varying = [term for term in terms if not isinstance(term, Number)]
        squares = list(filter(None, map(as_square, varying)))
        if not squares or len(squares) < len(varying):
            return None
        weights = np.array([float(square.weight) ** (1 / square.exponent) for square in squares])
        return Tape([square.base for square in squares], self.model.names), weights

    @np.errstate(all="ignore")
    def _fitted(self, start: Floats) -> Floats:
        """Gauss–Newton steps toward a common zero of the squares, where the loss is their sum."""
        from scipy.optimize import least_squares

        lows, highs = self.model.box
        free, point = highs - lows > 1e-12 * np.abs(lows), np.clip(start, lows, highs)
        if self._residuals is None or not free.any():
            return start
        tape, weights = self._residuals

        def residuals(values: Floats) -> Floats:
            self._clock.check()
            point[free] = values
            return weights * tape.values(point[None])[:, 0]

        def slopes(values: Floats) -> object:
            point[free] = values
            jacobian = (tape.sparse_jacobian(point) * weights[:, None]).tocsr()[:, free]
            return jacobian.toarray() if len(values) <= DENSE else jacobian

        if not np.abs(residuals(point[free])).max() < 1e50:
            return start
        bounds = lows[free], highs[free]
        point[free] = least_squares(
            residuals, point[free], slopes, bounds, max_nfev=MAX_FITTING_STEPS
        ).x
        return point

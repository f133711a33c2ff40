"""The weights λ of an ordered objective, stored by runs so that many clients cost nothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from omsdp.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Ordering:
    """λ₁ … λₘ for outcomes sorted worst first.

    Run j holds the ranks after ``ends[j - 1]`` up to ``ends[j]``, and rank k in it has the weight
    ``levels[j] + slope · (k - 1)``. Only `of_pairs` gives a slope.
    """

    ends: Ints
    levels: Floats
    slope: float = 0.0

    @classmethod
    def from_runs(cls, lengths: ArrayLike, levels: ArrayLike) -> "Ordering":
        """Each level repeated by its length. Empty runs go, and equal neighbours merge."""
        sizes = np.asarray(lengths, dtype=np.int64)
        values = np.asarray(levels, dtype=np.float64)[sizes > 0]
        last = np.append(values[1:] != values[:-1], True)
        return cls(np.cumsum(sizes[sizes > 0])[last], values[last])

    @classmethod
    def from_weights(cls, weights: ArrayLike) -> "Ordering":
        return cls.from_runs(np.ones(np.size(weights), dtype=np.int64), weights)

    @classmethod
    def of_pairs(cls, size: int, weight: float) -> "Ordering":
        """``weight`` times the worse less the better, summed over all pairs of outcomes."""
        return cls(np.array([size]), np.array([weight * (size - 1)]), slope=-2 * weight)

    @property
    def size(self) -> int:
        return int(self.ends[-1])

    @property
    def is_non_increasing(self) -> bool:
        """Then the objective is convex in the outcomes when minimising, concave when maximising."""
        return self.slope <= 0 and bool(np.all(np.diff(self.levels) <= 0))

    @property
    def is_non_negative(self) -> bool:
        """Then the objective never falls as an outcome grows."""
        return self.slope <= 0 and bool(np.all(self.levels + self.slope * (self.ends - 1) >= 0))

    @property
    def is_constant(self) -> bool:
        return self.slope == 0 and len(self.levels) == 1

    @cached_property
    def absolute_sum(self) -> float:
        """Σ|λₖ|."""
        if self.slope:
            turn = np.clip(np.floor(1 - self.levels[0] / self.slope), 0, self.size)
            head, whole = self.cumulative([turn, self.size])
            return float(abs(head) + abs(whole - head))
        return float(np.abs(self.levels) @ np.diff(self.ends, prepend=0))

    def dense(self) -> Floats:
        """All m weights."""
        if self.slope:
            return self.at(np.arange(1, self.size + 1))
        return np.repeat(self.levels, np.diff(self.ends, prepend=0))

    def at(self, ranks: Ints) -> Floats:
        """λₖ for each k in ``ranks``, counted from 1; 0 past the last."""
        if self.slope:  # from the middle rank, so that the two halves cancel exactly
            return np.where(ranks > self.size, 0.0, -self.slope * ((self.size + 1) / 2 - ranks))
        return np.append(self.levels, 0.0)[np.searchsorted(self.ends, ranks)]

    def cumulative(self, ranks: ArrayLike) -> Floats:
        """λ₁ + … + λₖ for each whole k from 0 to m in ``ranks``, of any shape."""
        k = np.asarray(ranks, dtype=np.float64)
        if self.slope:
            return -self.slope * k * (self.size - k) / 2
        return np.asarray(np.interp(k, *self._knots))

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        knots = np.append(0.0, self.ends)
        return knots, np.append(0.0, np.cumsum(self.levels * np.diff(knots)))

    def steps(self) -> tuple[Ints, Floats]:
        """The k and the δₖ = λₖ − λₖ₊₁ ≠ 0 with objective = Σ δₖ · (sum of the k worst)."""
        plain = Ordering.from_weights(self.dense()) if self.slope else self
        drops = plain.levels - np.append(plain.levels[1:], 0.0)
        return plain.ends[drops != 0], drops[drops != 0]

    def shares(self, losses: Floats, counts: ArrayLike | None = None) -> Floats:
        """The total λ that each outcome receives along the last axis; a larger loss is worse."""
        order = np.argsort(-losses, axis=-1)
        if counts is None:
            by_rank = np.broadcast_to(self.dense(), losses.shape)
        else:
            reached = self.cumulative(np.cumsum(np.asarray(counts)[order], axis=-1))
            by_rank = np.diff(reached, axis=-1, prepend=0.0)
        shares = np.empty(losses.shape)
        np.put_along_axis(shares, order, by_rank, axis=-1)
        return shares

    def value(self, outcomes: Floats, sign: int = 1, counts: ArrayLike | None = None) -> Floats:
        """Σ λₖ · (k-th worst outcome) along the last axis. ``sign`` is −1 when maximising.

        An infinite outcome (a pole) with no weight on it counts for nothing.
        """
        if counts is None:
            values, weights = sign * np.sort(sign * outcomes, axis=-1)[..., ::-1], self.dense()
        else:
            values, weights = outcomes, self.shares(sign * outcomes, counts)
        with np.errstate(invalid="ignore"):
            total = np.where(weights != 0, weights * values, 0.0).sum(axis=-1)
            if self.slope:  # equal outcomes have no differences, whatever the terms round to
                total = np.where(np.ptp(outcomes, axis=-1) == 0, 0.0, total)
        return np.asarray(total)

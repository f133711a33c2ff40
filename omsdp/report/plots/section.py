"""The objective and the feasible region along a line or on a plane."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.search.region import Region

WORK = 4e7
"""How many numbers may be computed for one picture: about a second's worth."""
FEWEST_STEPS, SMOOTH_STEPS, MOST_PLACES = 11, 81, 241**2
MOST_LINE_STEPS = 2001


@dataclass(frozen=True)
class Section:
    """The places that differ from ``through`` only in one or two coordinates, within a window."""

    through: Floats
    free: tuple[int, ...]
    lows: Floats
    highs: Floats
    """The window's ends, for every coordinate."""

    def ticks(self, steps: int) -> list[Floats]:
        return [np.linspace(self.lows[axis], self.highs[axis], steps) for axis in self.free]

    def places(self, steps: int) -> Floats:
        """The grid's places, with the first free coordinate running fastest."""
        places = np.tile(self.through, (steps ** len(self.free), 1))
        for axis, values in zip(self.free, np.meshgrid(*self.ticks(steps)), strict=True):
            places[:, axis] = values.ravel()
        return places

    def steps(self, cost: float) -> int:
        """The finest grid that is affordable, at ``cost`` numbers a place."""
        places = min(WORK / max(cost, 10 * self.through.size), MOST_PLACES)
        return int(np.clip(places ** (1 / len(self.free)), FEWEST_STEPS, MOST_LINE_STEPS))

    def on_grid(self, values: Floats, steps: int) -> Floats:
        """Values at the `places` (along the last axis), in the shape that contours take."""
        return values.reshape(*values.shape[:-1], *[steps] * len(self.free))

    def objective(self, objective_at: Callable[[Floats], Floats], cost: float) -> Floats:
        """The objective on a grid; NaN where it is not finite. A coarse plane is interpolated."""
        steps = self.steps(cost)
        values = self.on_grid(objective_at(self.places(steps)), steps)
        if values.ndim == 2 and steps < SMOOTH_STEPS and np.isfinite(values).all():
            from scipy.interpolate import RectBivariateSpline

            coarse, fine = np.linspace(0, 1, steps), np.linspace(0, 1, 2 * SMOOTH_STEPS)
            return RectBivariateSpline(coarse, coarse, values)(fine, fine)
        return np.where(np.isfinite(values), values, np.nan)

    def slacks(self, region: Region, steps: int | None = None) -> tuple[Floats, Floats]:
        """On a grid: a number that is negative just where a bound or an inequality is broken,
        and each equality's residual."""
        steps = steps or self.steps(10 * region.tape.size if region.constraints else 1)
        places = self.places(steps)
        margins = np.minimum(places - region.lows, region.highs - places) / (self.highs - self.lows)
        least = np.minimum(margins[:, self.free].min(axis=1), 1.0)
        if not region.constraints:
            return self.on_grid(least, steps), self.on_grid(np.empty((0, len(places))), steps)
        slacks = region.tape.values(places)
        is_equality = region.is_equality[: len(slacks)]
        # A constraint that the free coordinates do not move is met by `through`, to rounding.
        moves = np.ptp(slacks, axis=1) > 0
        for slack in slacks[moves & ~is_equality]:
            least = np.minimum(least, slack / np.abs(slack).max())
        return self.on_grid(least, steps), self.on_grid(slacks[moves & is_equality], steps)


def window(lows: Floats, highs: Floats, margin: float) -> tuple[Floats, Floats]:
    """A box widened by a share of its sides, and given a width where it has none."""
    widths = highs - lows
    fallback = np.maximum(1.0, 1e-6 * np.abs(lows))
    padding = np.where(widths > 1e-12 * np.abs(lows), margin * widths, fallback)
    return lows - padding, highs + padding

"""Ranges for the prices, about the best ones so far: the box step of column generation."""

from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Bools, Floats
from omsdp.location.several.lagrangian import Lagrangian

WIDEST, NARROWEST = 0.2, 0.02


@dataclass(eq=False)
class Trust:
    """They keep prices from swinging, and the master small. No bound rests on them."""

    centre: Floats
    margins: Floats
    floors: Floats
    typical: float

    @classmethod
    def first(cls, lagrangian: Lagrangian, sites: Floats) -> "Trust":
        """Prices that prove the sites optimal lie between each point's two lowest costs."""
        demand = lagrangian.demand
        ones = np.ones(len(demand))
        distances = np.vstack((demand.space.estimates(sites), demand.to_existing, ones * np.inf))
        first, second = np.partition(distances, 1, axis=0)[:2]
        second = np.minimum(second, first + 3 * first.mean())
        near, far = (lagrangian.costs(demand.losses(d), ones) for d in (first, second))
        floors = lagrangian.costs(demand.floors, 0 * ones)
        typical = float(np.mean(near - floors)) + lagrangian.opening / len(demand)
        typical = typical or float(np.mean(np.abs(floors))) or 1.0
        return cls(
            (near + far) / 2, (far - near) / 2 + 0.1 * (far - floors + typical), floors, typical
        )

    def widen(self, is_short: Bools) -> None:
        self.margins = np.where(is_short, 2.5 * self.margins, self.margins)

    def move(self, prices: Floats, gap: float, is_short: Bools) -> None:
        """Near its maximum the bound is about quadratic in the prices, hence the root."""
        share = np.clip(2 * np.sqrt(max(gap, 0.0)), NARROWEST, WIDEST)
        margins = share * (np.abs(prices - self.floors) + self.typical) / 2
        kept = np.where(is_short, self.margins, np.minimum(self.margins / 2, 4 * margins))
        self.centre, self.margins = prices, np.maximum(margins, kept)

"""Turns any start into a feasible, locally optimal point."""

import dataclasses
import math
from functools import partial

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.run import Run
from omsdp.location.objective.loss import Loss
from omsdp.location.problem import LocationProblem
from omsdp.search.local.descent import descend

SNAP = 1e-6
"""A coordinate within this share of the extent from a demand point's is tried there."""


def polish(problem: LocationProblem, run: Run, start: Floats) -> float:
    """Offer the local optimum near ``start``. Returns its value; inf if none is feasible."""
    return Polisher(Loss(problem), run, start).polish(start)


class Polisher:
    """Local descents for one run, on the scale of the points and of a ``typical`` place."""

    def __init__(self, loss: Loss, run: Run, typical: Floats) -> None:
        self.loss, self.run = loss, run
        region, (low, high) = loss.problem.region, loss.problem.bounding_box
        away = float(np.max(np.abs(typical - np.clip(typical, low, high))))
        if away > 10 * region.lengths[0]:
            region = dataclasses.replace(region, lengths=np.full(len(typical), away))
        self.region = region
        run.descend = partial(descend, loss.linearise, region, stopped=run.clock.stopped)

    def polish(self, start: Floats, first_step: float = 1e-2) -> float:
        found = descend(self.loss.linearise, self.region, start, self.run.clock.stopped, first_step)
        return math.inf if found is None else self.snap_and_offer(found)

    def snap_and_offer(self, point: Floats) -> float:
        """Offer a local optimum: exactly on the kink, if it is next to a demand point's.

        Likewise on a polygon's corner.
        """
        problem, site = self.loss.problem, self.nearest_site(point)
        close = np.abs(site - point) <= SNAP * self.region.lengths
        kinks = [np.where(close, site, point)] if close.any() else []
        for corner in (border.nearest_corner(point) for border in problem.borders):
            kinks += [corner] if np.all(np.abs(corner - point) <= SNAP * self.region.units) else []
        for snapped in (kink for kink in kinks if not problem.region.violations(kink)):
            before, after = self.loss.linearise(point)[0], self.loss.linearise(snapped)[0]
            if after <= before + 1e-14 * abs(before):
                return self.run.offer(snapped, local_optimum=True, prefer=after <= self.run.upper)
        return self.run.offer(point, local_optimum=True)

    def nearest_site(self, point: Floats) -> Floats:
        sites = self.loss.sites.reshape(len(point), -1)
        return sites[:, np.abs(sites - point[:, None]).max(axis=0).argmin()]

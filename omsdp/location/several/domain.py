"""Where each new facility may stand: the region, within a box that holds an optimum."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats
from omsdp.core.evidence import Evidence, checked
from omsdp.core.run import Run
from omsdp.location.problem import LocationProblem
from omsdp.location.region.box import Box, find_box
from omsdp.location.several.boxes import corners_of
from omsdp.search.local.projection import restore
from omsdp.search.region import Region


@dataclass(frozen=True, eq=False)
class Domain:
    region: Region
    box: Box
    anchor: Floats
    """A feasible place."""

    @property
    def length(self) -> float:
        return float((self.box.highs - self.box.lows).max())

    def contains(self, sites: Floats) -> Bools:
        """For sites in the box."""
        if self.region.is_constrained:
            return self.region.contains(sites)
        return np.ones(len(sites), dtype=bool)

    def restored(self, sites: Floats, fallback: Floats | None = None) -> Floats:
        """A feasible place near each site; failing that its ``fallback``, or the anchor."""
        sites = np.clip(sites, self.box.lows, self.box.highs)
        for row in np.flatnonzero(~self.contains(sites)):
            found = restore(self.region, sites[row])
            spare = self.anchor if fallback is None else fallback[row]
            sites[row] = spare if found is None else found
        return sites

    def rows(self, lows: Floats, highs: Floats) -> tuple[Floats, Bools]:
        """`Region.rows` at the corners, of size 1 and rounded up; and the empty boxes."""
        signs = corners_of(lows.shape[1])
        if not self.region.is_constrained:
            return np.zeros((len(lows), 0, len(signs))), np.zeros(len(lows), dtype=bool)
        planes, empty = self.region.rows(lows, highs)
        planes = np.where(np.isfinite(planes).all(axis=2, keepdims=True), planes, 0.0)
        sizes = np.maximum(np.abs(planes).sum(axis=2, keepdims=True), 1e-300)
        return (planes[:, :, :1] + planes[:, :, 1:] @ signs.T) / sizes + 16 * EPSILON, empty

    def evidence(self, witness: object) -> Evidence:
        return self.box.extend(checked(witness))


def find_domain(problem: LocationProblem, run: Run) -> tuple[Domain | None, Run]:
    """The domain if a feasible place is known, and the run of one facility that looked for it.

    That facility's box serves each of several: a place outside it can be exchanged for one inside
    that is no farther from any point.
    """
    alone = copy(problem)
    alone.siting, alone.is_several, alone.notes, alone.warnings = None, False, [], []
    side = Run(alone, run.options, run.clock)
    box = find_box(alone, side)
    if box is None or not box.holds_optimum:
        return None, side
    middle = box.lows / 2 + box.highs / 2
    if side.best is None and (found := restore(problem.region, middle)) is not None:
        side.offer(found)
    if side.best is None:
        from omsdp.location.single.auto import solve_automatically

        side.target_gap = 0.5
        solve_automatically(alone, side)
    return (None if side.best is None else Domain(problem.region, box, side.best)), side

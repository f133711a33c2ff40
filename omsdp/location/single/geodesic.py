"""Geodesic problems that are provably convex: cutting planes in the plane seen from the answer.

Seen from a place near the optimum, the problem is a plane one up to second order. So a few passes
of the geodesic routine do, and every other step costs what it does for plane points.
docs/methods/earth.md derives the bound under “Convex problems”.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.evidence import checked
from omsdp.core.incumbent import Incumbent
from omsdp.core.run import Run
from omsdp.location.metric import geodesic
from omsdp.location.metric.geodesic import POLAR_KM
from omsdp.location.metric.globe import CHART_ERROR_KM, shortfall
from omsdp.location.metric.projection import Projection
from omsdp.location.objective.loss import Loss
from omsdp.location.region.box import Box
from omsdp.location.single.polish import Polisher
from omsdp.search.bounding.level import LevelMethod
from omsdp.search.region import Region

CONVEX_KM = 4950
"""The points must lie in a disc of this radius, which is under π b / 4."""
POLISHED_ENTRIES = 5000
MAX_VIEWS = 12
MAX_CUTS = 400
MAX_HALVINGS = 40
SLACK_SHARE = 0.2
"""The share of the gap that the earth's curvature may take up."""
GAP_SHARE = 1e-2
SETTLED = 0.1
"""A view is kept if its optimum lies within this share of the square about its middle."""


def convex_disc(loss: Loss) -> tuple[Projection, Floats] | None:
    """The map about the points' centre and the sites on it, if the loss is convex among them."""
    if not loss.is_convex_in_distances:
        return None
    centre, sites = Projection.about(loss.problem.degrees), loss.sites
    if centre != loss.problem.projection:
        sites = geodesic.offsets(centre.origin, loss.degrees)
    return (centre, sites) if np.hypot(*sites).max() <= CONVEX_KM else None


def solve_convex(polisher: Polisher, box: Box) -> None:
    """Minimise the loss over the whole earth, which bounds it in any region."""
    loss, run = polisher.loss, polisher.run
    run.details["cuts"] = 0
    if loss.problem.is_plain:
        run.prove(0.0, checked())  # λ, the weights and the distances are all ≥ 0
    with run.clock.phase("search"):
        best = _minimise_on_the_earth(loss, run)
    if best is None:
        return
    with run.clock.phase("polish"):
        best = np.clip(best, box.lows, box.highs)
        if run.clock.stopped() or loss.sites.size > POLISHED_ENTRIES:
            polisher.snap_and_offer(best)
        elif not loss.problem.region.violations(best):
            polisher.polish(best, first_step=1e-5)


def _minimise_on_the_earth(loss: Loss, run: Run) -> Floats | None:
    """Bound the least loss on the whole earth, if it is convex. Returns the best place found."""
    if (disc := convex_disc(loss)) is None:
        return None
    centre, place = disc[0].origin, disc[0].origin
    view = _View(loss.in_the_plane(disc[1]), run)
    for _ in range(MAX_VIEWS):
        run.clock.report(f"{run.details['cuts']:,} cuts")
        step = view.optimum()
        if step is None:
            return None
        half = view.half_side(step)
        place = geodesic.moved(place, step)
        if np.abs(step).max() <= SETTLED * half:
            if geodesic.distances(centre, place) <= CONVEX_KM:
                view.prove(step, half)
            break
        if run.clock.stopped():
            break
        view = _View(loss.in_the_plane(geodesic.offsets(place, loss.degrees)), run)
    return loss.problem.projection.to_km(place)


@dataclass(frozen=True, eq=False)
class _View:
    """The ``plane`` loss of the points as they are seen from one place, which is at (0, 0)."""

    plane: Loss
    run: Run

    def _minimise(
        self,
        box: Floats,
        start: Floats,
        short: Floats | None = None,
        enough: Callable[[Incumbent], bool] = lambda found: False,
    ) -> Incumbent:
        run, (lows, highs) = self.run, box
        found = Incumbent(run.clock, max(GAP_SHARE * run.options.gap, 1e-13))
        found.floor = run.floor
        oracle = partial(self.plane.cut, widths=highs - lows, shortfall=short)
        region = Region(("east", "north"), lows, highs, (), highs - lows)
        method = LevelMethod(oracle, region, start, found)
        for _ in range(MAX_CUTS):
            if found.done() or enough(found) or not method.step():
                break
        run.details["cuts"] += method.evaluations
        return found

    def optimum(self) -> Floats | None:
        sites = self.plane.sites[:, 0]
        return self._minimise(np.array([sites.min(axis=1), sites.max(axis=1)]), np.zeros(2)).best

    def _shortfall(self, half: float) -> Floats:
        distances = self.plane.norm.lengths(self.plane.sites[:, 0])
        return shortfall(distances, 1.5 * half) + CHART_ERROR_KM

    def half_side(self, step: Floats) -> float:
        """Of a square about (0, 0) in which the plane's error is a small part of the gap."""
        gap = self.run.options.gap
        half = min(POLAR_KM * math.sqrt(gap) / 2, self.plane.problem.extent, CONVEX_KM / 10)
        for _ in range(MAX_HALVINGS):
            value, _, slack = self.plane.cut(step, np.full(2, 2 * half), self._shortfall(half))
            if slack <= SLACK_SHARE * gap * max(abs(value), self.run.floor):
                break
            half /= 2
        return half

    def prove(self, inner: Floats, half: float) -> None:
        """A convex loss that is higher all round the square than at ``inner`` is least inside it.

        No distance on the earth is longer than in the plane, so `ceiling` is at least the loss at
        ``inner``. With the `shortfall`, each cut lies below the loss on the earth.
        """
        square, short = np.array([[-half, -half], [half, half]]), self._shortfall(half)
        ceiling = self.plane.ceiling(inner, CHART_ERROR_KM)

        def is_decided(found: Incumbent) -> bool:
            return found.lower >= ceiling or found.upper < ceiling

        proofs = []
        for axis, end in np.ndindex(2, 2):
            edge = square.copy()
            edge[:, axis] = square[end, axis]
            proofs.append(self._minimise(edge, inner, short, is_decided))
            if not proofs[-1].lower >= ceiling:
                return
        share = 2 * SLACK_SHARE * self.run.options.gap
        inside = self._minimise(square, inner, short, lambda found: found.gap <= share)
        witness = self.plane, [found.evidence for found in (*proofs, inside)]
        self.run.prove(inside.lower, checked(witness))

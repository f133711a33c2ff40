"""Convex problems: the level method, whose step is one pass and one selection over the points."""

import dataclasses
from functools import partial

import numpy as np

from omsdp.core.evidence import checked
from omsdp.core.incumbent import Incumbent
from omsdp.core.result import Stop
from omsdp.core.run import Run
from omsdp.location.region.box import Box
from omsdp.location.single.polish import Polisher
from omsdp.search.bounding.level import LevelMethod
from omsdp.search.presolve.convexity import is_convex

METHOD = "cutting-planes"
GAP_SHARE = 1e-2
"""The method goes on to this share of the gap asked for: the point errs by the gap's root."""
POLISHED_ENTRIES = 50_000
OFFER_EVERY = 12


def solve_convex(polisher: Polisher, box: Box) -> None:
    """Minimise a convex loss under those constraints that are convex, which bounds the problem."""
    loss, run = polisher.loss, polisher.run
    convex = tuple(filter(is_convex, polisher.region.constraints))
    region = dataclasses.replace(
        polisher.region, lows=box.lows, highs=box.highs, constraints=convex, fences=()
    )
    is_fenced = bool(polisher.region.fences)  # a point on a fence tells nothing once that is gone
    start = loss.sites[:, 0].mean(axis=1) if run.best is None or is_fenced else run.best
    relaxed = Incumbent(run.clock, max(GAP_SHARE * run.options.gap, 1e-13))
    if loss.problem.is_plain:
        relaxed.prove(0.0, checked())  # λ, the weights and the distances are all ≥ 0
    with run.clock.phase("search"):
        method = LevelMethod(partial(loss.cut, widths=box.highs - box.lows), region, start, relaxed)
        run.stop = _iterate(method, relaxed, run, box)
    run.details["cuts"] = method.evaluations
    if relaxed.best is None:
        return
    with run.clock.phase("polish"):
        if run.clock.stopped() or loss.sites.size > POLISHED_ENTRIES:
            polisher.snap_and_offer(relaxed.best)
        elif not loss.problem.region.violations(relaxed.best):
            polisher.polish(relaxed.best, first_step=1e-5)


def _iterate(method: LevelMethod, relaxed: Incumbent, run: Run, box: Box) -> Stop:
    for step in range(2000 + 400 * len(box.lows)):
        run.clock.report(f"{method.evaluations:,} cuts")
        # The judge sorts all points, so it is asked only now and then.
        if relaxed.best is not None and step % OFFER_EVERY == 0:
            run.offer(relaxed.best)
        run.prove(relaxed.lower, box.extend(relaxed.evidence))
        wanted = relaxed.target_gap * max(abs(relaxed.upper), run.floor)
        if relaxed.lower == np.inf or relaxed.upper - relaxed.lower <= wanted < np.inf:
            return Stop.STALLED
        if run.clock.stopped() or not method.step():
            return Stop.STALLED
    return Stop.ITERATION_LIMIT

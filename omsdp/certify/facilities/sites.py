"""Whole proofs for one site: the reasons for a finite box, and the search in it."""

from contextlib import suppress

import numpy as np

from omsdp.certify.facilities.search import NoProof, Sets, SiteSearch
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.derived import prove_ranges
from omsdp.certify.ranges.narrowing import Refuted
from omsdp.certify.writing import Step
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import ProofError
from omsdp.location.problem import LocationProblem
from omsdp.verifier.exact import Range, exact, float_below
from omsdp.verifier.kinds.site import Offer, ranges
from omsdp.verifier.tree import Part

NARROWING_SHARE = 0.2
WIDENINGS = 4.0 ** np.array([-1, 0, 1, 2, 3, 5, 8, 12, 18, 26])
"""Far places are cut off at so many times the points' extent from them."""
WORTH_CUTTING = 30.0


class Sites:
    def __init__(self, problem: LocationProblem, prover: Prover) -> None:
        self.problem, self.site = problem, prover.statement.site
        self.narrowing = prove_ranges(Part(self.site), Clock(NARROWING_SHARE * prover.seconds))
        with suppress(Refuted, OutOfTime):
            for step in () if self.narrowing.is_empty else (["inside"], ["clamp"]):
                with suppress(ProofError):  # it does not apply
                    self.narrowing.take(step)
        self.check_seconds = 0.0
        """About what the proofs so far take to check."""

    def proof(
        self, offer: Offer, target: float, clock: Clock, sets: Sets | None = None
    ) -> list[Step]:
        """That no site gains more than ``target``, or as nearly as the clock allows."""
        if self.narrowing.is_empty:
            return self.narrowing.around([])
        part, ends = offer.part(self.site), [self.narrowing.lows, self.narrowing.highs]
        before, after = list[Step](), list[Step]()
        for end, axis in np.ndindex(2, self.problem.dimension):
            if (at := self._far(part, ends, end, axis, target)) is not None:
                ends[end][axis] = at
                before.append(["split", axis, at])
                (after if end else before).append(["ranges"])
        if not np.isfinite(ends).all():
            raise NoProof("no step shows that far places are worse. Give bounds")
        search = SiteSearch(part, self.problem.borders, target, sets, clock)
        steps = search.steps(*ends)
        self.check_seconds += search.check_seconds
        return self.narrowing.around([*before, *steps, *after])

    def _far(
        self, part: Part, ends: list[Floats], end: int, axis: int, target: float
    ) -> float | None:
        """Where to cut off an end that is far or missing."""
        side, box = 2 * end - 1, [*map(Range, *(map(exact, row.tolist()) for row in ends))]
        edge = self.problem.bounding_box[end][axis]
        start = float(np.clip(edge, ends[0][axis], ends[1][axis]))
        length = max(self.problem.extent, abs(start - edge)) or max(abs(start), 1.0)
        for step in (WIDENINGS * length).tolist():
            if not side * (ends[end][axis] - start) > WORTH_CUTTING * step:
                break
            box[axis] = box[axis]._replace(**{("high", "low")[end]: exact(start + side * step)})
            part.enter(dict(enumerate(box)))
            if float_below(ranges(part).bound) >= -target:
                return start + side * step
        return None

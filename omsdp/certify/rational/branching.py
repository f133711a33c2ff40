"""Branch and bound on moment relaxations, in which each box's bound is the one that is proven."""

import time
from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from omsdp.certify.boxes.rule import BY_RANGES, Leaf, exact_bound, key_of
from omsdp.certify.boxes.search import SplitTree
from omsdp.certify.moment.proof import leaf
from omsdp.certify.moment.ranges import range_of
from omsdp.certify.moment.rational import RationalLifting
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing, Refuted
from omsdp.certify.rational.denominators import narrow_denominators
from omsdp.certify.writing import Step, proof_text
from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, ProofError
from omsdp.core.result import Stop
from omsdp.moment.solve import MomentSolution
from omsdp.rational.bounding.rule import AffineRule
from omsdp.rational.relaxation.method import HierarchySolver, MomentRule
from omsdp.search.bounding.branching import BoxBounds, Search
from omsdp.verifier.exact import Range, exacts
from omsdp.verifier.reading import MAX_BYTES, MAX_PIECES, pieces

ROOM = 1.6
"""Times what a file may hold. Only half of the boxes are leaves."""


class ProvenMomentRule(MomentRule):
    """It keeps a leaf for each box. The relaxations take the ranges that the verifier has."""

    def __init__(self, relaxations: HierarchySolver, prover: Prover, outer: Narrowing) -> None:
        super().__init__(relaxations, AffineRule(relaxations.model))
        self.prover, self.part = prover, outer.part
        self.leaves: dict[bytes, Leaf] = {}
        self._filled = self._checking = 0.0
        self.root = Narrowing(self.part, prover.run.clock)
        """What all boxes share: the signs of the denominators."""
        with outer.supposing({}):
            start = len(self.part.trail)
            with suppress(Refuted, ProofError):
                narrow_denominators(self.root, relaxations.model)
            self._shared: dict[Hashable, Any] = {
                key: self.part.known[key] for key, _ in self.part.trail[start:]
            }

    @property
    def is_full(self) -> bool:
        """Whether a proof with more leaves would be too large, or too slow to check."""
        return self._filled > ROOM or self._checking > self.prover.seconds

    def __call__(self, lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        scores, bounds = self.affine.relative_widths(lows, highs), np.full(len(lows), -np.inf)
        found = BoxBounds(bounds, (lows + highs) / 2, scores)
        with self.root.supposing(self._shared):
            for box, (low, high) in enumerate(zip(lows, highs, strict=True)):
                best = self._checked(low, high, BY_RANGES)
                if best.bound < cutoff:
                    steps, solution = self._written(low, high)
                    best = max(best, self._checked(low, high, steps), key=lambda item: item.bound)
                    if solution:
                        self.advise(found, box, solution)
                self.leaves[key_of(low, high)], bounds[box] = best, best.bound
        return found

    def _checked(self, lows: Floats, highs: Floats, steps: list[Step]) -> Leaf:
        start, text = time.monotonic(), proof_text(steps).encode()
        bound = exact_bound(self.part, lows, highs, steps)
        self._checking += time.monotonic() - start
        self._filled += max(len(text) / MAX_BYTES, pieces(text) / MAX_PIECES)
        return Leaf(bound, steps.copy)

    def _written(self, lows: Floats, highs: Floats) -> tuple[list[Step], MomentSolution | None]:
        part, model = self.part, self.relaxations.model
        sides = enumerate(map(Range, exacts(lows), exacts(highs)))
        with self.root.supposing({axis: part.range(axis) & side for axis, side in sides}):
            inner, solution = Narrowing(part, self.prover.run.clock), None
            try:
                _refresh(inner)
                solution = self.solve(lows, highs, partial(range_of, inner))
                steps = leaf(RationalLifting(inner, solution.relaxation.plan, model), solution)
            except Refuted:
                steps = []
            except (ProofError, InputError, ArithmeticError):
                return BY_RANGES, solution
            return inner.around(steps), solution


def _refresh(narrowing: Narrowing) -> None:
    """Narrow the defined quantities to the box. One with no value left refutes it."""
    part = narrowing.part
    if defined := list(range(len(narrowing.ranges), part.known["quantities"])):
        narrowing.take(["refresh", defined])
    for quantity in (q for q in defined if part.range(q).low > part.range(q).high):
        narrowing.close([["interval", quantity]])


class MomentSearch(Search):
    """It is the witness of its bound."""

    rule: ProvenMomentRule

    def __init__(self, relaxations: HierarchySolver, prover: Prover, outer: Narrowing) -> None:
        rule = ProvenMomentRule(relaxations, prover, outer)
        model, points = relaxations.model, relaxations.points
        super().__init__(
            rule, points.improve, points.run, model.box, batch=2, unit=model.search_unit, splits=[]
        )

    def go_on(self, seconds: float) -> bool:
        """For about this long. Returns whether more of it could help."""
        end = self.count + seconds / self.rule.seconds
        while not self.rule.is_full and self.run(self.count + 1) == Stop.ITERATION_LIMIT:
            if self.count >= end:
                return True
        return False

    def steps(self) -> list[Step]:
        """For the part with which the rule began."""
        tree = SplitTree(self.rule.leaves, self.splits or [], self.rule.relaxations.model.box)
        return self.rule.root.around(tree.steps())

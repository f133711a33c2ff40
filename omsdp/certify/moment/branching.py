"""A search with a relaxation on each box, as a proof."""

import time
from functools import partial

import numpy as np

from omsdp.certify.boxes.rule import Leaf, key_of
from omsdp.certify.boxes.search import SplitTree
from omsdp.certify.moment.proof import offer
from omsdp.certify.moment.rational import moment_steps
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing, Refuted
from omsdp.certify.rational.denominators import narrow_denominators
from omsdp.certify.writing import Step, proof_text
from omsdp.conic.program import ConicSolution
from omsdp.core.arrays import Floats
from omsdp.moment.solve import MomentSolution
from omsdp.rational.relaxation.method import MomentRule
from omsdp.search.bounding.branching import Boxes
from omsdp.verifier.exact import Range, exacts
from omsdp.verifier.reading import MAX_BYTES, MAX_PIECES, pieces

ROOM, TIME_SHARE = 0.7, 0.3
"""Of a file's limits, and of the time that is left. A larger tree is cut short."""


def prove_by_branching(
    prover: Prover, narrowing: Narrowing, rule: MomentRule, splits: list[Boxes]
) -> None:
    """For a narrowing that has left the box of the rule's model."""
    offer(prover, narrowing, partial(_steps, prover, rule, splits))


def _steps(
    prover: Prover, rule: MomentRule, splits: list[Boxes], narrowing: Narrowing
) -> list[Step]:
    model, solved = rule.relaxations.model, rule.solved or {}
    narrow_denominators(narrowing, model)
    leaves = {
        key: Leaf(bound, partial(_leaf, narrowing, rule, np.frombuffer(key).reshape(2, -1), conic))
        for key, (bound, conic) in solved.items()
    }
    start, text = time.monotonic(), proof_text(leaves[key_of(*model.box)].steps()).encode()
    seconds = max(time.monotonic() - start, 1e-6)
    most = min(ROOM * MAX_BYTES / len(text), ROOM * MAX_PIECES / pieces(text))
    most = min(most, TIME_SHARE * prover.seconds / seconds)
    kept, count = [], 1
    for boxes in splits:  # the search took the lowest boxes first
        is_solved = all(key in leaves for key in map(key_of, *boxes.halves()[:2]))
        if not is_solved or (count := count + len(boxes)) > most:
            break
        kept.append(boxes)
    return [*SplitTree(leaves, kept, model.box).steps()]


def _leaf(outer: Narrowing, rule: MomentRule, box: Floats, conic: ConicSolution) -> list[Step]:
    """The relaxation is built again, since only its multipliers were kept."""
    part, model = outer.part, rule.relaxations.model
    sides = map(Range, exacts(box[0]), exacts(box[1]))
    with outer.supposing({axis: part.range(axis) & side for axis, side in enumerate(sides)}):
        inner = Narrowing(part, outer.clock)
        solution = MomentSolution(rule.relaxation(box[0], box[1], outer.clock), conic)
        try:
            if defined := [*range(len(box[0]), part.known["quantities"])]:
                inner.take(["refresh", defined])
            return inner.around(moment_steps(model, solution, inner))
        except Refuted:
            return inner.around([])

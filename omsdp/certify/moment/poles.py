"""Defines a location problem's loss, without the discs around poles that its program leaves out."""

import math

from omsdp.certify.boxes.rule import BY_RANGES
from omsdp.certify.moment.distances import Distances
from omsdp.certify.moment.ordered import OrderedLifting
from omsdp.certify.writing import Step
from omsdp.location.relaxation.formulation import Formulation
from omsdp.location.relaxation.outcomes import clear_of_poles
from omsdp.verifier.exact import exact
from omsdp.verifier.tree import LOSS, Part


def clear_poles(lifting: OrderedLifting, distances: Distances, formulation: Formulation) -> None:
    """A cube within each disc goes first, by the cost as written: a ratio needs a finite range."""
    narrowing, part, frame = lifting.narrowing, lifting.part, formulation.frame
    size, radii = frame.dimension, {}
    if part.known["quantities"] > size:  # they were defined on a larger box
        narrowing.take(_refresh(part))
    if formulation.upper < math.inf and not formulation.problem.is_plain:
        near, far = (ends * frame.unit for ends in frame.distance_ranges())
        cleared = clear_of_poles(formulation.problem, near, far, formulation.upper).tolist()
        radii = {row: at for row, at in enumerate(cleared) if at > near[row]}
    for row, radius in radii.items():
        z, inner = distances.of(row), radius / size ** (1 / float(frame.norm))
        if part.range(z).low < exact(inner):
            faces = [
                [side * (i == axis) for i in range(size)]
                for axis in range(size)
                for side in (1, -1)
            ]
            steps = [["narrow", [[1, ["hoelder", z, 1, face]]]] for face in faces]
            narrowing.cut_off(z, inner, 0, [*steps, *BY_RANGES])
    lifting.define_loss()
    refresh = _refresh(part)
    for row, radius in radii.items():
        leaf = [refresh, ["combine", [[1, ["defined", LOSS]]]]]
        narrowing.cut_off(distances.of(row), radius, 0, leaf)
    if radii:
        narrowing.take(refresh)


def _refresh(part: Part) -> Step:
    """Of the distances, the parts of the outcomes and the ordered sums."""
    defined = range(len(part.box), part.known["quantities"])
    kinds = "norm", "defined", "sum"
    return ["refresh", [q for q in defined if any(part.known.get((kind, q)) for kind in kinds)]]

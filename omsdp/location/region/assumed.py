"""The box that stands in for missing bounds where the objective may improve with distance."""

from dataclasses import dataclass, replace

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.location.region.derived import derived_box
from omsdp.search.region import Region

ON_THE_EDGE = 1e-6
"""A coordinate within this share of the points' extent from an assumed end is on it."""
KEPT_IN_BOX = (
    "The objective may improve as a distance grows, so where no bounds are given the "
    "facility is kept in the points' bounding box. Give bounds to search elsewhere."
)
INSIDE = "The objective may improve as a distance grows, so all of `inside` is searched."
BEYOND_THE_BOX = (
    "The constraints leave no place in the points' bounding box, so all that they allow is "
    "searched."
)


@dataclass(frozen=True, eq=False)
class Assumption:
    """The region as the user gave it, and with the points' bounding box for its open ends."""

    given: Region
    assumed: Region

    def edge_warning(self, point: Floats) -> str | None:
        """For an answer that an assumed end may have held back."""
        ends = np.array([self.assumed.lows, self.assumed.highs])
        near = ON_THE_EDGE * self.given.lengths + 8 * EPSILON * np.abs(point)
        touched = np.abs(ends - point) <= near
        if touched.any():  # an end that the constraints imply holds nothing back
            lows, highs = derived_box(self.given) or ends
            touched &= np.array([lows < ends[0] - near, highs > ends[1] + near])
        for side, axis in np.argwhere(touched)[:1]:
            return (
                "The answer lies on the edge of the points' bounding box "
                f"({self.given.names[axis]} = {ends[side, axis]:.10g}), which stands in for "
                "missing bounds. A better place may lie beyond it; give bounds."
            )
        return None


def assume_box(given: Region, box: tuple[Floats, Floats]) -> tuple[Region, Assumption | None]:
    """A finite region. Nothing is assumed if the constraints miss ``box`` but give one instead."""
    first, last = (np.clip(end, given.lows, given.highs) for end in box)
    assumed = replace(
        given,
        lows=np.where(np.isfinite(given.lows), given.lows, first),
        highs=np.where(np.isfinite(given.highs), given.highs, last),
    )
    if derived_box(assumed) is None and (own := derived_box(given)) and np.isfinite(own).all():
        return replace(given, lows=own[0], highs=own[1]), None
    return assumed, Assumption(given, assumed)

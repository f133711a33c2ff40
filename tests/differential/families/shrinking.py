"""Location by moments on a shrinking box. One that loses the optimum gives a bound above it."""

from dataclasses import replace

from tests.differential.families.location import pick, polyhedral, ring, variance
from tests.differential.harness import Family


def shrunk(rng):
    options = {"method": "moment", "shrink": 3, "time_limit": 2}
    return replace(pick(rng, [ring, polyhedral, variance])(rng), options=options, stops_early=True)


FAMILIES = [Family("location-shrunk", shrunk, quick=3, soak=0.2)]

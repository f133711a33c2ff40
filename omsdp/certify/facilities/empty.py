"""Proofs for a region in which no new facility may stand."""

from collections.abc import Iterator

import numpy as np

from omsdp.certify.facilities.prices import BY_FLOORS, NO_LOSSES, minorant_step
from omsdp.certify.facilities.sites import Sites
from omsdp.certify.writing import Step
from omsdp.core.clock import Clock
from omsdp.location.several.demand import Demand
from omsdp.location.several.minorant import best_minorant
from omsdp.verifier.exact import ONE, ZERO
from omsdp.verifier.kinds.facilities import THRESHOLD
from omsdp.verifier.kinds.site import Offer

BEYOND_ALL = 1e200


def without_a_place(
    demand: Demand, is_feasible: bool, sites: Sites, clock: Clock
) -> Iterator[Step]:
    """That the existing sites alone are best, or that they do not suffice."""
    size, order = len(demand), np.argsort(demand.rows)
    no_place = sites.proof(Offer([[(ONE, ZERO)]] * size, [ZERO] * size), -np.inf, clock)
    if is_feasible:
        losses = demand.losses(demand.to_existing)
        minorant, ranks = best_minorant(demand, losses), np.argsort(-losses)
        counts, shares = demand.counts[ranks], np.zeros(size)
        shares[ranks] = np.clip((minorant.worst - np.cumsum(counts)) / counts + 1, 0, 1)
        yield minorant_step(demand, minorant)
        leaf = ["prices", [BEYOND_ALL] * size, (1 - 1e-12) * shares[order], 1, no_place]
        yield from [["split", THRESHOLD, BEYOND_ALL], leaf, BY_FLOORS] if minorant.extra else [leaf]
    elif demand.siting.count or not len(demand.siting.existing):
        yield from [NO_LOSSES, ["prices", [0] * size, [0] * size, 1, no_place]]
    else:
        missed = (demand.least_to_existing - demand.limits)[order].argmax()
        yield from [["cover", [[missed, BEYOND_ALL]], [], no_place], ["combine", [[1, 1]]]]

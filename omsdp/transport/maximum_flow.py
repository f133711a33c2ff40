"""The most that lanes can deliver, and the minimum cut that keeps them from delivering more."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.transport.problem import ROUNDING

STEPS = 2**29
"""SciPy's maximum flow takes 32-bit whole numbers, and adds two of them."""
MAX_ROUNDS = 150
"""Enough to get from the largest number that is accepted to the smallest that matters."""


@dataclass(frozen=True, eq=False)
class Delivery:
    """Amounts and lanes without costs. Nodes are the suppliers, the customers, a source and a sink.

    Unless the amounts are ``whole``, each limit is stretched by a little more than rounding, so
    that a demand which is left unmet is short by more than rounding.
    """

    supply: Floats
    demand: Floats
    rows: Ints
    columns: Ints
    capacity: Floats
    whole: bool = False

    def completed(self, flow: Floats) -> Floats:
        """Scale down what a rough flow sends or delivers in excess, and then add all that fits.

        Each round finds a maximum flow in the residual network, rounded down to a step. A cut then
        has less than a step left on each edge, which limits what the next round can find.
        """
        flow, left = self._trimmed(flow), math.inf
        tails, heads, lanes = *self._edges, self.rows.size
        for _ in range(MAX_ROUNDS):
            unmet = self.unmet(flow)
            left = min(left, float(unmet.sum()))
            if left <= self._tolerance[unmet > 0].min(initial=math.inf):
                break
            step = 2.0 ** math.ceil(math.log2(left)) / STEPS
            room = np.minimum(self._residuals(flow, unmet), STEPS * step) / step
            steps = room.astype(np.int32)
            some = steps > 0
            residual = graph(steps[some], tails[some], heads[some], self._source + 2)
            found = csgraph.maximum_flow(residual, self._source, self._source + 1).flow
            added = np.asarray(found[tails[:lanes], heads[:lanes]]).ravel() if lanes else 0
            flow = np.maximum(flow + step * added, 0.0)
            left = step * float((room - steps).sum())
        return flow

    def unmet(self, flow: Floats) -> Floats:
        """What each customer lacks; 0 if that is only rounding."""
        lacking = self.demand - np.bincount(self.columns, flow, self.demand.size)
        return np.where(lacking > self._tolerance, lacking, 0.0)

    def cut_off(self, flow: Floats) -> Bools:
        """After a maximum flow: the customers from whom something could go to one who lacks it.

        They are the customers on the sink's side of the minimum cut that is nearest to it.
        """
        (tails, heads), unmet = self._edges, self.unmet(flow)
        some = self._residuals(flow, unmet) > np.concatenate(
            [ROUNDING * flow, self._tolerance[self.columns], ROUNDING * self.supply, 0 * unmet]
        )
        backwards = graph(np.ones(some.sum()), heads[some], tails[some], self._source + 2)
        reached = csgraph.breadth_first_order(backwards, self._source + 1, True, False)
        return np.isin(self.supply.size + np.arange(self.demand.size), reached)

    @property
    def _source(self) -> int:
        return self.supply.size + self.demand.size

    @cached_property
    def _tolerance(self) -> Floats:
        return self.demand * (0.0 if self.whole else ROUNDING)

    @cached_property
    def _edges(self) -> tuple[Ints, Ints]:
        """The lanes, the lanes backwards, source to suppliers, and customers to sink."""
        suppliers, heads = self.supply.size, self.supply.size + self.columns
        sources, sinks = (
            np.full(suppliers, self._source),
            np.full(self.demand.size, self._source + 1),
        )
        return (
            np.concatenate([self.rows, heads, sources, np.arange(suppliers, self._source)]),
            np.concatenate([heads, self.rows, np.arange(suppliers), sinks]),
        )

    def _residuals(self, flow: Floats, unmet: Floats) -> Floats:
        stretch = 1.0 if self.whole else 1 + 3 * ROUNDING
        spare = stretch * self.supply - np.bincount(self.rows, flow, self.supply.size)
        return np.concatenate([stretch * self.capacity - flow, flow, spare, unmet]).clip(0)

    def _trimmed(self, flow: Floats) -> Floats:
        flow = np.nan_to_num(flow).clip(0.0, self.capacity)
        for ends, amounts in ((self.rows, self.supply), (self.columns, self.demand)):
            totals = np.bincount(ends, flow, amounts.size)
            flow *= np.divide(amounts, totals, out=np.ones(amounts.size), where=totals > amounts)[
                ends
            ]
        # In these fractions, one round is exact.
        return np.floor(flow * 1024 + 1e-4) / 1024 if self.whole else flow


def graph(weights: np.ndarray, tails: Ints, heads: Ints, nodes: int) -> sparse.csr_array:
    """With 32-bit indices, the only ones that `csgraph` takes up to SciPy 1.17.0."""
    return sparse.csr_array(
        (weights, (tails.astype(np.int32), heads.astype(np.int32))), (nodes,) * 2
    )

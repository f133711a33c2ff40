"""From the tree of a search to the steps of a proof."""

import json
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from omsdp.certify.transport.flows import implied_ranges, numbering
from omsdp.certify.writing import Step, proof_text
from omsdp.core.arrays import Floats
from omsdp.transport.network import Network
from omsdp.transport.problem import TransportProblem
from omsdp.transport.rounding import has_exact_units
from omsdp.transport.trees import Fork, Round, Tree
from omsdp.verifier.reading import apply
from omsdp.verifier.tree import Part

SNAP = 2.0**-42
"""Of the total: more than a proof's amounts can be from the whole units that they stand for."""
FINE_BITS, MAX_FINE_BITS = 50, 200
"""Where flows need not be whole, the grid is so much finer than the least range, or the total."""
BEYOND = 1e99
PAYMENT_BITS = 38
"""No multiplier has more, so that the sums over the most arcs that there can be stay in range."""


class Translation:
    """Writes a tree in the certificate's numbering, with numbers just long enough."""

    def __init__(
        self, problem: TransportProblem, network: Network, tree: Tree, loss: float
    ) -> None:
        """Shortening the numbers may lower the bound by ``loss``."""
        self.problem, self.network, self.tree, self.loss = problem, network, tree, loss
        self.nodes, self.arcs = numbering(problem, network)
        self.has_levels = bool(tree.events) and isinstance(tree.events[0], Round)
        self.bits = 0
        if not self.has_levels and not has_exact_units(problem, network):
            fine = FINE_BITS - math.frexp(network.most.min())[1]
            self.bits = min(fine, MAX_FINE_BITS - math.frexp(network.total)[1])
        self.decimals = math.ceil(math.log10(4 * problem.total_demand) - math.log10(loss))

    def steps(self, root: Callable[[], Part]) -> Iterator[Step]:
        unit = Fraction(self.network.unit) / Fraction(2) ** self.bits
        opening = [["grid", unit, SNAP * self.network.total if self.has_levels else 0]]
        opening += implied_ranges(self.problem, self.network)
        yield from opening
        events, prices = self.tree.events, self._prices(self.tree.prices.values)
        if self.has_levels:
            self._follow(opening, root())
            yield ["prices", prices, self._cuts_around(events[0])]
        elif not events:
            yield ["prices", prices]
            return
        waiting = [iter(events[1:] if self.has_levels else self._read_log(np.concatenate(events)))]
        while waiting:
            for event in waiting.pop():
                if isinstance(event, Fork):
                    yield ["split", self.arcs[event.arc], self._below(event.at)]
                    waiting += [iter(event.upper), iter(event.lower)]
                else:
                    yield self._patterns(event) if isinstance(event, Round) else event

    def _follow(self, opening: list[Step], part: Part) -> None:
        """Learn the ranges that these steps leave, which may lack some of the search's levels."""
        for step in json.loads(proof_text(opening)):
            part.enter(apply(part.statement.steps, step, part).cases[0])
        ranges = [[*map(int, part.range(arc))] for arc in self.arcs.tolist()]
        self.least, self.most = np.array(ranges).T

    def _below(self, flow: float) -> float:
        return math.floor(math.ldexp(flow, self.bits)) if flow > -math.inf else -1

    def _above(self, flow: float) -> float:
        return math.ceil(math.ldexp(flow, self.bits)) if flow < math.inf else BEYOND

    def _prices(self, values: Floats) -> list[float]:
        """For a unit as the user counts it."""
        prices = np.zeros(sum(self.problem.shape) + 1)
        prices[self.nodes] = (values - values[-1]) / self.network.unit
        return [round(price, self.decimals) or 0 for price in prices.tolist()]

    def _cuts_around(self, root: Round) -> list[list[int]]:
        """What leaves just the root's levels. An arc without any stays empty."""
        every = np.arange(self.arcs.size)
        empty = np.setdiff1d(every, root.arcs)
        arcs = np.concatenate([root.arcs, empty, every, every])
        flows = np.concatenate([root.flows, 0 * empty, self.least - 1, self.most + 1])
        order = np.lexsort((flows, arcs))
        arcs, flows = arcs[order], flows[order]
        gaps = np.flatnonzero((np.diff(arcs) == 0) & (np.diff(flows) > 1))
        return np.column_stack([self.arcs[arcs[gaps]], flows[gaps], flows[gaps + 1]]).tolist()

    def _patterns(self, event: Round) -> Step:
        """A tail pays its share of the reduced cost, less its price for the flow."""
        network, prices = self.network, self.tree.prices.values
        inside = (self.least[event.arcs] <= event.flows) & (event.flows <= self.most[event.arcs])
        counts = np.bincount(event.arcs[inside], minlength=self.arcs.size)
        listed = inside & (counts[event.arcs] > 1)
        arcs, flows, costs, multipliers = (values[listed] for values in event[:4])
        tails, heads = prices[network.tails[arcs]], prices[network.heads[arcs]]
        shifts = np.where(arcs < network.lanes.stop, multipliers, -multipliers)
        paid = np.array([costs / 2 + shifts - tails * flows, costs / 2 - shifts + heads * flows])
        paid -= paid[:, arcs.searchsorted(arcs)]
        finest = math.ldexp(-paid.min(initial=0.0), -PAYMENT_BITS)
        wanted = self.loss / (1 + 2 * np.count_nonzero(counts > 1))
        scale = 2.0 ** math.floor(math.log2(max(wanted, finest)))
        step = [
            "patterns",
            scale,
            np.rint(paid[0] / scale).clip(None, 2**PAYMENT_BITS).astype(np.int64),
        ]
        return step if event.kept is None else [*step, np.flatnonzero(~event.kept[listed])]

    def _read_log(self, log: Floats) -> list[Any]:
        """The spatial search's events as steps, nested by their forks."""
        from omsdp.transport.spatial.boxes import BALANCE, CUT, LEAF, PRICE, REACHED

        root: list[Any] = []
        waiting, pending, nodes, arcs = [root], [], self.nodes.tolist(), self.arcs.tolist()
        starts = np.flatnonzero(
            (np.diff(log[:, 0], prepend=-1) != 0) | (log[:, 0] == PRICE) & (log[:, 1] == 0)
        )
        for start, stop in pairwise([*starts.tolist(), len(log)]):
            event, steps = log[start, 0], waiting[-1]
            if event == PRICE:
                pending = ["prices", self._prices(log[start:stop, 2])]
                continue
            rows = [(int(subject), *rest) for subject, *rest in log[start:stop, 1:].tolist()]
            if event == REACHED:
                pending = ["combine", [[-1, ["balance", nodes[node]]] for node, _, _ in rows]]
            elif event == LEAF:
                waiting.pop().append(pending)
            elif event == CUT:
                cuts = [[arcs[arc], self._below(low), self._above(high)] for arc, low, high in rows]
                steps.append([*pending, cuts])
            elif event == BALANCE:
                for node, own in groupby(rows, lambda row: row[0]):
                    steps.append(["propagate", nodes[node], [arcs[int(row[1])] for row in own]])
            else:
                ((arc, at, lower_first),) = rows
                waiting.pop().append(fork := Fork(arc, at, [], []))
                waiting += [fork.upper, fork.lower] if lower_first else [fork.lower, fork.upper]
        return root

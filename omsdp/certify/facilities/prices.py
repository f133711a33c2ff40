"""The tree of branch and price as the steps of a proof."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from omsdp.certify.facilities.sites import Sites
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import as_read
from omsdp.certify.writing import Step
from omsdp.core.clock import Clock, OutOfTime
from omsdp.location.several.demand import Demand
from omsdp.location.several.lagrangian import STEEP, Lagrangian
from omsdp.location.several.minorant import Minorant
from omsdp.location.several.tree import Node, Proof
from omsdp.verifier.kinds.facilities import COUNT, THRESHOLD, offer_at
from omsdp.verifier.reading import apply
from omsdp.verifier.tree import Part

BY_FLOORS = ["combine", [[1, 0]]]
"""The leaf that uses only the minorant's fact."""
NO_LOSSES = ["minorant", 0, 0, 1]
"""The minorant that counts only the facilities."""


def largest_loss(prover: Prover) -> Step:
    """The minorant that is exact for ``center``."""
    return ["minorant", 0, prover.statement.weights.total(1), 1]


def minorant_step(demand: Demand, minorant: Minorant) -> Step:
    a = minorant.uniform
    if minorant.ceiling < np.inf:
        return ["minorant", a, -a, int(demand.ordering.ends[0]), minorant.ceiling]
    return ["minorant", a, minorant.extra, minorant.worst or 1]


def cases_of(part: Part, step: Step) -> Any:
    return apply(part.statement.steps, *as_read([step]), part).cases


def split_bounds(root: Node) -> list[float]:
    """Of the nodes that have children, in rising order."""
    bounds, waiting = [], [root]
    while waiting:
        waiting += (node := waiting.pop()).children
        bounds += [node.bound] if node.children else []
    return sorted(bounds)


class PriceTree:
    def __init__(self, demand: Demand, proof: Proof, prover: Prover, sites: Sites) -> None:
        self.demand, self.proof, self.prover, self.sites = demand, proof, prover, sites
        self.order = np.argsort(demand.rows)
        self.numbers = np.argsort(self.order)
        """What the verifier calls each point of `Demand`."""

    def steps(self, level: float, clock: Clock) -> Iterator[Step]:
        """Down to the nodes whose bounds reach ``level``. Each of those proves it."""
        proof, part = self.proof, self.prover.part()
        first = [minorant_step(self.demand, proof.minorant)]
        if not self.demand.siting.count and proof.most < len(self.demand):
            first.append(["split", COUNT, proof.most])
        if proof.minorant.extra:
            first.append(["split", THRESHOLD, proof.root.part.high])
        for step in first:
            part.enter(cases_of(part, step)[0])
            yield step
        waiting: list[tuple[Node, int, Any]] = [(proof.root, len(part.trail), {})]
        spent = self.sites.check_seconds
        while waiting:
            node, length, case = waiting.pop()
            part.undo(length)
            part.enter(case)
            part.check_time()
            if node.bound >= level or not node.children:
                left = clock.remaining - (self.sites.check_seconds - spent)
                if left < 0 and node is not proof.root:
                    raise OutOfTime
                yield self._leaf(part, node, level, clock.within(left))
                continue
            step, children = self._branching(node)
            yield step
            cases = zip(children, cases_of(part, step), strict=True)
            waiting += [(child, len(part.trail), case) for child, case in cases][::-1]
        yield from [BY_FLOORS] * (len(first) - 1)

    def _branching(self, node: Node) -> tuple[Step, list[Node]]:
        """With the children in the order of its cases."""
        own, first = node.part, node.children[0].part
        if first.together != own.together:
            return ["branch", *self.numbers[[*first.together[-1]]]], node.children
        if first.capped != own.capped:
            return ["branch", *self.numbers[[first.capped[-1]] * 2]], node.children[::-1]
        return ["split", THRESHOLD, first.high], node.children

    def _leaf(self, part: Part, node: Node, level: float, clock: Clock) -> Step:
        if (found := node.multipliers) is None:
            return BY_FLOORS
        minorant, most = self.proof.minorant, self.proof.most
        lagrangian = Lagrangian(self.demand, minorant, node.part, most)
        shares = found.shares if minorant.extra else np.zeros(len(self.demand), dtype=int)
        # The method measures each point's cost from its value at the threshold's low end.
        shift = self.demand.counts * minorant.extra * shares * node.part.low
        prices = lagrangian.gains(found, clock).prices + shift
        steep = STEEP if minorant.extra and minorant.worst <= 1 else 1
        arguments = [prices[self.order], shares[self.order], steep]
        offer = offer_at(part, *as_read(arguments))[0]
        target = max(found.gain, lagrangian.opening) + max(node.bound - level, 0.0) / most
        return ["prices", *arguments, self.sites.proof(offer, target, clock)]

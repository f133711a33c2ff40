"""The proof for one site: its box is divided until each part is known to gain little enough."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from omsdp.certify.facilities.bounds import Batch, FloatOffer
from omsdp.certify.writing import Step
from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.clock import Clock, OutOfTime
from omsdp.location.several.boxes import are_divisible
from omsdp.verifier.exact import exact
from omsdp.verifier.tree import Part

MAX_PARTS = 100_000
BATCH_PAIRS, BATCH_BOXES = 200_000, 1000
STEP_SECONDS, PAIR_SECONDS, GENERAL_PAIR_SECONDS = 5e-4, 2e-5, 1.5e-4
"""About what the verifier takes for a step, and for each point in it."""
MAX_CUTS = 4
FEW_POINTS = 40
PROGRESS = 0.7
"""More tangents are tried while each brings the excess over the target down to this share."""
NARROW, NARROWER = 0.1, 2e-3
"""Of a point's limit. In such boxes it is asked whether the point is served, if that ends one case
at once; and in any case."""
MAX_CROSSINGS = 8


class NoProof(Exception):
    """This line of proof has failed, for a reason that is worth a note."""


class Sets(Protocol):
    """Those within which a facility may serve what it likes."""

    def hold(self, left: Bools) -> Bools:
        """Whether each row lies within one."""

    def position(self, left: Bools) -> int: ...


@dataclass(eq=False, slots=True)
class _Node:
    lows: Floats
    highs: Floats
    left: Bools
    served: tuple[int, ...] = ()
    steps: list[Step] = field(default_factory=list)
    children: Sequence["_Node"] = ()


class SiteSearch:
    """It aims at a gain of at most ``target``. With ``sets``, a box may also end within one."""

    def __init__(
        self, part: Part, borders: Sequence[Any], target: float, sets: Sets | None, clock: Clock
    ) -> None:
        self.exact, site = part.known["offer"], part.statement
        self.offer, self.left = FloatOffer(site, self.exact), part.known["left"]
        self.borders, self.target, self.sets, self.clock = borders, target, sets, clock
        self.has_kinks = len(self.offer.rates) > 1 or not exact(1.2) < site.norm < 6
        self.is_all_or_nothing = sets is not None or target == -np.inf
        self.check_seconds = 0.0
        self._pair_seconds = PAIR_SECONDS if site.power else GENERAL_PAIR_SECONDS

    @np.errstate(all="ignore")
    def steps(self, lows: Floats, highs: Floats) -> list[Step]:
        """Breadth first, so that a search that runs out of time leaves even boxes."""
        root = _Node(lows, highs, self.left)
        waiting, count, pairs = deque([root]), 0, int(self.left.sum())
        while waiting:
            ahead = len(waiting) * STEP_SECONDS + pairs * self._pair_seconds
            is_last = count > MAX_PARTS or self.check_seconds + 2 * ahead > self.clock.remaining
            if is_last and self.is_all_or_nothing:
                raise OutOfTime
            nodes, size = [], 0
            while waiting and size < BATCH_PAIRS and len(nodes) < BATCH_BOXES:
                nodes.append(waiting.popleft())
                size += np.count_nonzero(nodes[-1].left) + len(self.left) // 50
            self._settle(nodes, is_last)
            children = [child for node in nodes for child in node.children]
            pairs += sum(np.count_nonzero(child.left) for child in children)
            pairs -= sum(np.count_nonzero(node.left) for node in nodes)
            for node in nodes:
                node.left = self.left
            waiting += children
            count += len(nodes)
        return [*_depth_first(root)]

    def _settle(self, nodes: list[_Node], is_last: bool) -> None:
        """Give each node its steps and its children."""
        lows, highs = np.array([n.lows for n in nodes]), np.array([n.highs for n in nodes])
        batch = Batch(self.offer, lows, highs, np.array([node.left for node in nodes]))
        is_held = np.zeros(len(nodes), dtype=bool)
        if self.sets:
            is_held = self.sets.hold(batch.left) & batch.left.any(axis=1)
        at_once = batch.bounds <= self.target
        self._tighten(batch, np.flatnonzero(~at_once & ~is_held), [n.served for n in nodes])
        is_open = (batch.bounds > self.target) & ~is_held & (not is_last)
        asked, is_divisible = self._to_ask(batch, is_open, nodes), are_divisible(lows, highs, 0.0)
        for box, node in enumerate(nodes):
            if not at_once[box] and len(dropped := np.flatnonzero(batch.dropped[box])):
                node.steps.append(["drop", dropped, batch.centres[box]])
                self.check_seconds += STEP_SECONDS + len(dropped) * self._pair_seconds
            if self.sets and is_held[box]:
                node.steps.append(["among", self.sets.position(batch.left[box])])
            elif box in asked:
                self._ask(node, batch.left[box], asked[box])
            elif is_open[box] and is_divisible[box]:
                _halve(node, batch.left[box])
            elif is_open[box] and self.is_all_or_nothing:
                raise NoProof("a box cannot be divided any further")
            else:
                node.steps.append(batch.leaf(box))
                self.check_seconds += STEP_SECONDS + node.left.sum() * self._pair_seconds

    def _tighten(self, batch: Batch, boxes: Ints, served: list[Any]) -> None:
        if not len(boxes):
            return
        cut = batch.find_rows(boxes, self.borders, served)
        if self.is_all_or_nothing:
            if len(cut):
                batch.mix(cut, self.clock)
            return
        self._try_tangents(batch, boxes)
        is_mixed = (
            np.isin(boxes, cut) | self.has_kinks | (batch.left[boxes].sum(axis=1) < FEW_POINTS)
        )
        boxes = boxes[is_mixed & (batch.bounds[boxes] > self.target)]
        for turn in range(MAX_CUTS):  # Kelley's method
            before = batch.bounds[boxes] - self.target
            if not len(boxes) or (y := batch.mix(boxes, self.clock)) is None:
                return
            after = batch.bounds[boxes] - self.target
            goes_on = (after > 0) & ((after < PROGRESS * before) | (turn == 0))
            if len(boxes := boxes[goes_on]) and turn < MAX_CUTS - 1:
                batch.touch_at(boxes, y[goes_on])

    def _try_tangents(self, batch: Batch, boxes: Ints) -> None:
        """A tangent where a concave gain is greatest is exact. The secant method looks for that."""
        first = batch.functions[boxes, 0]
        y, slopes = batch.signs[first.argmax(axis=1)], first @ batch.signs
        changes = slopes - batch.touch_at(boxes, y) @ batch.signs
        y = np.where(changes * y > slopes * y, slopes / changes * y, y)
        if (goes_on := (batch.bounds[boxes] > self.target) & (np.abs(y) < 1).any(axis=1)).any():
            batch.touch_at(boxes[goes_on], y[goes_on])
        if not self.offer.site.power and len(boxes := boxes[batch.bounds[boxes] > self.target]):
            # Under a concave cost, the gain has a cusp at each point.
            away = np.abs(batch.centres[boxes, None] - self.offer.places).sum(axis=2)
            batch.touch(boxes, self.offer.places[away.argmin(axis=1)])

    def _to_ask(self, batch: Batch, is_open: Bools, nodes: list[_Node]) -> dict[int, int]:
        """For some boxes, a point of which to ask whether it is served."""
        owner, points, gains = batch.pairs
        asked, limits = dict[int, int](), self.offer.limits
        widths = (batch.highs - batch.lows).max(axis=1)
        near = np.flatnonzero(is_open[owner] & (widths[owner] < NARROW * limits[points]))
        if len(near := near[limits[points[near]] < np.inf]):
            planes = batch.distances(owner[near], points[near])
            near = near[planes[:, 0] + np.abs(planes[:, 1:]).sum(axis=1) > limits[points[near]]]
            near = near[[points[k] not in nodes[owner[k]].served for k in near]]
            boxes, lost = owner[near], gains[:, near].max(axis=0)
            if self.sets:
                rest = batch.left[boxes] & (np.arange(len(limits)) != points[near, None])
                ends = self.sets.hold(rest)
            else:
                ends = batch.bounds[boxes] - lost <= self.target
            helps = batch.bounds[boxes] - np.bincount(boxes, lost)[boxes] <= self.target
            is_due = (widths[boxes] < NARROWER * limits[points[near]]) & (helps | bool(self.sets))
            is_due &= np.bincount(boxes)[boxes] <= MAX_CROSSINGS
            order = np.lexsort((lost, ends))
            order = order[(ends | is_due)[order]]
            asked = dict(zip(boxes[order].tolist(), points[near[order]].tolist(), strict=True))
        if self.exact.apart:
            sure = np.zeros(batch.left.shape)
            sure[owner, points] = gains.mean(axis=0)
            pairs = np.array(self.exact.apart)
            stakes = sure[:, pairs].min(axis=2)
            excess = batch.bounds - self.target
            for box in np.flatnonzero(is_open & (stakes.max(axis=1) > 0)):
                sizes = np.bincount(self.offer.groups)[self.offer.groups[pairs]].max(axis=1)
                if stakes[box] @ sizes > 0.3 * excess[box]:
                    asked[int(box)] = int(pairs[stakes[box].argmax(), 0])
        return asked

    def _ask(self, node: _Node, left: Bools, point: int) -> None:
        group = self.exact.members([point])
        others = [j for pair in self.exact.apart for i, j in (pair, pair[::-1]) if group[i]]
        served = (*node.served, *np.flatnonzero(group).tolist())
        node.steps.append(["serves", point])
        node.children = [
            _Node(node.lows, node.highs, left & ~group, node.served),
            _Node(node.lows, node.highs, left & ~self.exact.members(others), served),
        ]


def _halve(node: _Node, left: Bools) -> None:
    axis, lows, highs = (node.highs - node.lows).argmax(), node.lows.copy(), node.highs.copy()
    lows[axis] = highs[axis] = node.lows[axis] / 2 + node.highs[axis] / 2
    node.steps.append(["split", axis, lows[axis]])
    node.children = [
        _Node(node.lows, highs, left, node.served),
        _Node(lows, node.highs, left, node.served),
    ]


def _depth_first(root: _Node) -> Iterator[Step]:
    waiting = [root]
    while waiting:
        yield from (node := waiting.pop()).steps
        waiting += reversed(node.children)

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
from omsdp.verifier.tree import Part

MAX_PARTS, MAX_DROPPED = 100_000, 4_000_000
"""Within these, a proof fits in a file."""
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
SMALL = 0.01
"""Of the first box."""
STAKE = 0.3
"""Pairs that must be apart are looked at once they make up this share of a bound's excess."""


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
    served: Bools
    steps: list[Step] = field(default_factory=list)
    children: Sequence["_Node"] = ()

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.left))


class SiteSearch:
    """It aims at a gain of at most ``target``. With ``sets``, a box may also end within one."""

    def __init__(
        self, part: Part, borders: Sequence[Any], target: float, sets: Sets | None, clock: Clock
    ) -> None:
        self.exact, site = part.known["offer"], part.statement
        self.offer, self.left = FloatOffer(site, self.exact), part.known["left"]
        self.borders, self.target, self.sets, self.clock = borders, target, sets, clock
        self.has_kinks = len(self.offer.rates) > 1 or self.offer.has_edges
        self.is_all_or_nothing = sets is not None or target == -np.inf
        self.check_seconds, self._length, self._dropped = 0.0, 0.0, 0
        self._pair_seconds = PAIR_SECONDS if site.power else GENERAL_PAIR_SECONDS

    @np.errstate(all="ignore")
    def steps(self, lows: Floats, highs: Floats) -> list[Step]:
        """Breadth first, so that a search that runs out of time leaves even boxes."""
        root = _Node(lows, highs, self.left, self.exact.members([]))
        self._length = (highs - lows).max()
        waiting, count, pairs = deque([root]), 0, root.size
        while waiting:
            ahead = len(waiting) * STEP_SECONDS + pairs * self._pair_seconds
            is_last = count > MAX_PARTS or self._dropped > MAX_DROPPED
            is_last |= self.check_seconds + 2 * ahead > self.clock.remaining
            if is_last and self.is_all_or_nothing:
                raise OutOfTime
            nodes, size = list[_Node](), 0
            while waiting and size < BATCH_PAIRS and len(nodes) < BATCH_BOXES:
                nodes.append(waiting.popleft())
                size += nodes[-1].size + len(self.left) // 50
            self._settle(nodes, is_last)
            children = [child for node in nodes for child in node.children]
            pairs += sum(child.size for child in children)
            pairs -= sum(node.size for node in nodes)
            for node in nodes:
                node.left = self.left  # frees the batch's array
            waiting += children
            count += len(nodes)
        return [*_depth_first(root)]

    def _settle(self, nodes: list[_Node], is_last: bool) -> None:
        """Give each node its steps and its children."""
        lows, highs = np.array([n.lows for n in nodes]), np.array([n.highs for n in nodes])
        batch = Batch(
            self.offer,
            lows,
            highs,
            np.array([n.left for n in nodes]),
            np.array([n.served for n in nodes]),
        )
        is_held = np.zeros(len(nodes), dtype=bool)
        if self.sets:
            is_held = self.sets.hold(batch.left) & batch.left.any(axis=1)
        at_once = batch.bounds <= self.target
        cut = self._tighten(batch, np.flatnonzero((batch.bounds > self.target) & ~is_held))
        is_open = (batch.bounds > self.target) & ~is_held & (not is_last)
        is_divisible = are_divisible(lows, highs, 0.0)
        asked = self._at_zero(batch, is_open, cut) | self._at_limits(batch, is_open)
        asked |= self._apart(batch, is_open)
        for box, node in enumerate(nodes):
            if not at_once[box] and len(dropped := np.flatnonzero(batch.dropped[box])):
                node.steps.append(["drop", dropped, batch.centres[box]])
                self._dropped += len(dropped)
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
                self.check_seconds += STEP_SECONDS + node.size * self._pair_seconds

    def _tighten(self, batch: Batch, boxes: Ints) -> Ints:
        """Lower the bounds of these boxes. Returns those that some row cuts."""
        cut = batch.find_rows(boxes, self.borders) if len(boxes) else boxes
        if self.is_all_or_nothing and len(cut):
            batch.mix(cut, self.clock)
        elif not self.is_all_or_nothing and len(boxes):
            self._try_tangents(batch, boxes)
            is_small = batch.left[boxes].sum(axis=1) < FEW_POINTS
            boxes = boxes[np.isin(boxes, cut) | self.has_kinks | is_small]
            self._try_mixtures(batch, boxes[batch.bounds[boxes] > self.target])
        return cut

    def _try_mixtures(self, batch: Batch, boxes: Ints) -> None:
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

    def _at_zero(self, batch: Batch, is_open: Bools, cut: Ints) -> dict[int, int]:
        """For some boxes, the one point whose gain passes 0 there. No row cancels that kink."""
        owner, points, gains = batch.pairs
        is_due = is_open & ((batch.highs - batch.lows).max(axis=1) < SMALL * self._length)
        is_due &= np.isin(np.arange(len(is_open)), cut) | self.has_kinks
        passing = is_due[owner] & (gains.min(axis=0) == 0) & ~batch.served[owner, points]
        owner, points = owner[passing], points[passing]
        is_alone = (
            np.bincount(owner)[owner] == np.bincount(self.offer.groups)[self.offer.groups[points]]
        )
        return dict(zip(owner[is_alone].tolist(), points[is_alone].tolist(), strict=True))

    def _at_limits(self, batch: Batch, is_open: Bools) -> dict[int, int]:
        """For some boxes, a point whose limit crosses them."""
        owner, points, gains = batch.pairs
        widths, limits = (batch.highs - batch.lows).max(axis=1)[owner], self.offer.limits[points]
        is_near = is_open[owner] & (widths < NARROW * limits) & (limits < np.inf)
        if not len(near := np.flatnonzero(is_near & ~batch.served[owner, points])):
            return {}
        planes = batch.distances(owner[near], points[near], batch.centres[owner[near]])
        # At an edge of a ball, the limit may cross a box that its tangent misses.
        rises = (
            widths[near] * batch.lows.shape[1]
            if self.offer.has_edges
            else np.abs(planes[:, 1:]).sum(axis=1)
        )
        near = near[planes[:, 0] + rises > limits[near]]
        boxes, points, lost = owner[near], points[near], gains[:, near].max(axis=0)
        is_due = (widths[near] < NARROWER * limits[near]) & (
            np.bincount(boxes)[boxes] <= MAX_CROSSINGS
        )
        if self.sets:
            ends = self.sets.hold(
                batch.left[boxes] & (np.arange(len(self.left)) != points[:, None])
            )
        else:
            ends = batch.bounds[boxes] - lost <= self.target
            is_due &= batch.bounds[boxes] - np.bincount(boxes, lost)[boxes] <= self.target
        order = np.lexsort((lost, ends))  # the last for each box is taken
        order = order[(ends | is_due)[order]]
        return dict(zip(boxes[order].tolist(), points[order].tolist(), strict=True))

    def _apart(self, batch: Batch, is_open: Bools) -> dict[int, int]:
        """For some boxes, one of two points that gain there and must be apart."""
        if not self.exact.apart:
            return {}
        (owner, points, gains), groups = batch.pairs, self.offer.groups
        pairs, means = np.array(self.exact.apart), np.zeros(batch.left.shape)
        means[owner, points] = (
            np.maximum(gains, 0).mean(axis=0) * np.bincount(groups)[groups[points]]
        )
        stakes = means[:, pairs].min(axis=2)
        boxes = np.flatnonzero(
            is_open & (stakes.sum(axis=1) > STAKE * (batch.bounds - self.target))
        )
        return dict(
            zip(boxes.tolist(), pairs[stakes[boxes].argmax(axis=1), 0].tolist(), strict=True)
        )

    def _ask(self, node: _Node, left: Bools, point: int) -> None:
        group = self.exact.members([point])
        others = self.exact.members(self.exact.apart_from(group))
        node.steps.append(["serves", point])
        node.children = [
            _Node(node.lows, node.highs, left & ~group, node.served),
            _Node(node.lows, node.highs, left & ~others, node.served | group),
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

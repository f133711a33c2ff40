"""The linear flow problem of a box, solved from its parent's prices by shortest augmenting paths.

A box gives each arc a range, on which its concave cost is above the secant. For any prices p, with
π = p_head − p_tail on each arc, every flow in the box therefore has

    cost ≥ p · amounts + Σ [cost(low) − π low + min(slope − π, 0) (high − low)].

`dual_bound` recomputes this from the prices alone, so it holds whether or not they are optimal.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from omsdp.core.arrays import EPSILON, Floats, Ints

LOW, HIGH, BASE, SLOPE, FLOW = range(5)
"""What a box holds for each arc. ``BASE`` is the cost at ``LOW``."""
DUAL_TOLERANCE = 1e-11
"""A reduced cost under this share of its prices counts as 0."""

Places = NDArray[np.uint32]
"""Unsigned, which spares compiled loops the check for negative ones."""


class Stack(NamedTuple):
    """The network, and the open boxes of a depth-first search."""

    table: Floats
    tails: Places
    heads: Places
    amounts: Floats
    starts: Places
    incident: Places
    """The arcs of a node are those from its start up to the next node's."""
    hubs: Places
    """The suppliers, or else the other nodes if they are fewer. Every arc has one at an end."""
    leaves: Places
    """The other nodes."""
    noise: float
    """A flow that counts as none."""
    boxes: Floats
    prices: Floats
    excess: Floats
    """Work space: what each node has yet to pass on."""
    distance: Floats
    previous: Ints
    """The arc by which each node was reached."""
    scanned: Ints
    work: Floats
    log: Floats
    """For a certificate, a row for each event; otherwise it has none."""
    logged: Ints
    """Its one entry counts the rows in use."""


def dual_bound(stack: Stack, box: Floats, prices: Floats) -> float:
    """Move each flow to the end that its reduced cost favours. Returns the prices' bound.

    The lowered costs allow for the rounding of the secants. Each addition that is not of 0 errs by
    at most ε times the sum of the terms' sizes. The 16 is for the products, and for the rounding
    of the source's amount. Rounding π changes a flow's cost by at most ε |π| for each unit on each
    of its two arcs, and |π| is at most twice the largest price.
    """
    excess, bound, size, additions, dearest = stack.excess, 0.0, 0.0, prices.size + 16, 0.0
    for node in range(prices.size):
        bound += prices[node] * stack.amounts[node]
        size += abs(prices[node] * stack.amounts[node])
        dearest = max(dearest, abs(prices[node]))
        excess[node] = -stack.amounts[node]
    for arc in range(box.shape[0]):
        low, high, tail, head = box[arc, LOW], box[arc, HIGH], stack.tails[arc], stack.heads[arc]
        price = prices[head] - prices[tail]
        reduced = box[arc, SLOPE] - price
        if low > 0 or reduced < 0:
            base, fall = box[arc, BASE], min(reduced, 0.0) * (high - low)
            bound += base - price * low + fall
            size, additions = size + (abs(base) + abs(price) * low - fall), additions + 1
        flow = min(max(box[arc, FLOW], low), high)
        if abs(reduced) > DUAL_TOLERANCE * (abs(prices[tail]) + abs(prices[head])):
            flow = low if reduced > 0 else high
        box[arc, FLOW] = flow
        if flow:
            excess[tail] -= flow
            excess[head] += flow
    return bound - EPSILON * (additions * size + 8 * dearest * abs(stack.amounts[-1]))


def is_cut_off(stack: Stack, box: Floats) -> bool:
    """Whether the nodes that the last search reached hold more than their arcs can take away.

    No flow then fits the box. The sum is taken afresh, and allows for each of its additions.
    """
    held, size, additions = 0.0, 0.0, stack.amounts.size
    for node in range(stack.amounts.size):
        if stack.distance[node] < np.inf:
            held, size = held - stack.amounts[node], size + abs(stack.amounts[node])
    for arc in range(box.shape[0]):
        leaves = stack.distance[stack.tails[arc]] < np.inf
        if leaves != (stack.distance[stack.heads[arc]] < np.inf):
            taken = box[arc, HIGH] if leaves else -box[arc, LOW]
            held, size, additions = held - taken, size + abs(taken), additions + 1
    return held > additions * EPSILON * size


def crossing(stack: Stack, box: Floats, prices: Floats, node: int, arc: int) -> tuple[int, float]:
    """The arc's other end, and its distance this way; infinite if there is no room for more."""
    tail, head = stack.tails[arc], stack.heads[arc]
    forward = tail == node
    room = box[arc, HIGH] - box[arc, FLOW] if forward else box[arc, FLOW] - box[arc, LOW]
    if room <= stack.noise:
        return tail, np.inf
    reduced = box[arc, SLOPE] - (prices[head] - prices[tail])
    length = max(0.0, reduced if forward else -reduced)
    return head if forward else tail, stack.distance[node] + length


def pass_on(stack: Stack, box: Floats, prices: Floats, leaf: int) -> None:
    for place in range(stack.starts[leaf], stack.starts[leaf + 1]):
        hub, reach = crossing(stack, box, prices, leaf, stack.incident[place])
        if reach < stack.distance[hub]:
            stack.distance[hub], stack.previous[hub] = reach, stack.incident[place]


def nearest_deficit(stack: Stack, box: Floats, prices: Floats) -> int:
    """Dijkstra's search from the nodes with an excess. Returns the nearest that is short, or −1.

    Only hubs wait their turn; any other node passes each better distance on at once.
    """
    distance, sink, nearest_sink = stack.distance, -1, np.inf
    for node in range(prices.size):
        distance[node] = 0.0 if stack.excess[node] > stack.noise else np.inf
        stack.previous[node], stack.scanned[node] = -1, 0
    for leaf in stack.leaves:
        if stack.excess[leaf] > stack.noise:
            pass_on(stack, box, prices, leaf)
    for _ in range(stack.hubs.size):
        hub, nearest = stack.hubs[0], nearest_sink
        for other in stack.hubs:
            if distance[other] < nearest and not stack.scanned[other]:
                hub, nearest = other, distance[other]
        if nearest == nearest_sink:
            break
        if stack.excess[hub] < -stack.noise:
            return int(hub)
        stack.scanned[hub] = 1
        for place in range(stack.starts[hub], stack.starts[hub + 1]):
            leaf, reach = crossing(stack, box, prices, hub, stack.incident[place])
            if reach < distance[leaf] and reach < nearest_sink:
                distance[leaf], stack.previous[leaf] = reach, stack.incident[place]
                if stack.excess[leaf] < -stack.noise:
                    sink, nearest_sink = int(leaf), reach
                else:
                    pass_on(stack, box, prices, leaf)
    return sink


def augment(stack: Stack, box: Floats, sink: int) -> None:
    """Send as much as fits along the shortest path to ``sink``."""
    node, step = sink, -stack.excess[sink]
    while stack.previous[node] >= 0:
        arc = stack.previous[node]
        forward = stack.heads[arc] == node
        step = min(step, abs(box[arc, HIGH if forward else LOW] - box[arc, FLOW]))
        node = int(stack.tails[arc] if forward else stack.heads[arc])
    step = min(step, stack.excess[node])
    stack.excess[node] -= step
    stack.excess[sink] += step
    node = sink
    while stack.previous[node] >= 0:
        arc = stack.previous[node]
        forward = stack.heads[arc] == node
        end, flow = box[arc, HIGH if forward else LOW], box[arc, FLOW]
        box[arc, FLOW] = end if abs(end - flow) <= step else flow + (step if forward else -step)
        node = int(stack.tails[arc] if forward else stack.heads[arc])


def solve_box(stack: Stack, box: Floats, prices: Floats, limit: float) -> float:
    """Solve a box's linear problem, or stop once its bound is past ``limit``. Returns the bound."""
    bound = dual_bound(stack, box, prices)
    for _ in range(20 * prices.size):
        surplus = 0.0
        for node in range(prices.size):
            surplus += stack.excess[node] if stack.excess[node] > stack.noise else 0.0
        if bound >= limit or surplus == 0:
            break
        sink = nearest_deficit(stack, box, prices)
        if sink < 0:
            if surplus > 2 * prices.size * stack.noise and is_cut_off(stack, box):
                return np.inf
            break
        length = stack.distance[sink]
        for node in range(prices.size):
            prices[node] -= max(0.0, length - stack.distance[node])
        bound += length * surplus
        augment(stack, box, sink)
    return dual_bound(stack, box, prices)


HELPERS = (dual_bound, is_cut_off, crossing, pass_on, nearest_deficit, augment, solve_box)

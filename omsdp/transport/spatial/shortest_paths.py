"""The linear flow problem of a box, solved from its parent's prices by shortest augmenting paths.

A box gives each arc a range, on which its concave cost is above the secant. For any prices p, with
πᵢⱼ = pᵢ + pⱼ, every flow in the box therefore has

    cost ≥ p · amounts + Σ [cost(low) − π low + min(slope − π, 0) (high − low)].

`dual_bound` recomputes this from the prices alone, so it holds whether or not they are optimal.
"""

from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints

LOW, HIGH, BASE, SLOPE, FLOW = range(5)
"""What a box holds for each arc. ``BASE`` is the cost at ``LOW``."""
DUAL_TOLERANCE = 1e-11
"""A reduced cost under this share of its prices counts as 0."""


class Stack(NamedTuple):
    """The open boxes of a depth-first search. Nodes are the suppliers and then the customers."""

    terms: Floats
    amounts: Floats
    imbalance: float
    noise: float
    """A flow that counts as none. It is more than the imbalance."""
    boxes: Floats
    prices: Floats
    excess: Floats
    """Work space: what each node has yet to pass on."""
    distance: Floats
    previous: Ints
    scanned: Ints


def dual_bound(stack: Stack, box: Floats, prices: Floats) -> float:
    """Move each flow to the end that its reduced cost favours. Returns the prices' bound.

    The lowered costs allow for the rounding of the secants. Each addition that is not of 0 errs by
    at most ε times the sum of the terms' sizes. Rounding pᵢ + pⱼ changes a flow's cost by a few ε
    times |p| · amounts, which is part of that sum; the 16 is for that and for the products.
    """
    suppliers, excess, bound = box.shape[0], stack.excess, 0.0
    size, additions, dearest = 0.0, prices.size + 16, 0.0
    for node in range(prices.size):
        bound += prices[node] * stack.amounts[node]
        size += abs(prices[node]) * stack.amounts[node]
        dearest = max(dearest, abs(prices[node]))
        excess[node] = stack.amounts[node] if node < suppliers else -stack.amounts[node]
    for row in range(suppliers):
        for column in range(box.shape[1]):
            low, high = box[row, column, LOW], box[row, column, HIGH]
            price = prices[row] + prices[suppliers + column]
            reduced = box[row, column, SLOPE] - price
            if low > 0 or reduced < 0:
                base, fall = box[row, column, BASE], min(reduced, 0.0) * (high - low)
                bound += base - price * low + fall
                size, additions = size + (abs(base) + abs(price) * low - fall), additions + 1
            flow = min(max(box[row, column, FLOW], low), high)
            if abs(reduced) > DUAL_TOLERANCE * (abs(prices[row]) + abs(prices[suppliers + column])):
                flow = low if reduced > 0 else high
            box[row, column, FLOW] = flow
            excess[row] -= flow
            excess[suppliers + column] += flow
    return bound - (additions * EPSILON * size + stack.imbalance * dearest)


def is_cut_off(stack: Stack, box: Floats) -> bool:
    """Whether the nodes that the last search reached hold more than their arcs can take away.

    No flow then fits the box. The sum is taken afresh, and allows for each of its additions.
    """
    suppliers, held, size, additions = box.shape[0], 0.0, 0.0, stack.amounts.size
    for node in range(stack.amounts.size):
        if stack.distance[node] < np.inf:
            held += stack.amounts[node] if node < suppliers else -stack.amounts[node]
            size += stack.amounts[node]
    for row in range(suppliers):
        for column in range(box.shape[1]):
            leaves = stack.distance[row] < np.inf
            if leaves != (stack.distance[suppliers + column] < np.inf):
                taken = box[row, column, HIGH] if leaves else -box[row, column, LOW]
                held, size, additions = held - taken, size + abs(taken), additions + 1
    return held > additions * EPSILON * size + stack.imbalance


def nearest_deficit(stack: Stack, box: Floats, prices: Floats) -> int:
    """Dijkstra's search from the nodes with an excess. Returns the nearest that is short, or −1.

    Only suppliers wait their turn; a customer passes each better distance on at once.
    """
    suppliers, distance, previous = box.shape[0], stack.distance, stack.previous
    for node in range(prices.size):
        distance[node] = 0.0 if node < suppliers and stack.excess[node] > stack.noise else np.inf
        previous[node], stack.scanned[node] = -1, 0
    row, sink = -1, -1
    for _ in range(suppliers + 1):
        for column in range(box.shape[1]):
            node = suppliers + column
            if row < 0:
                reach = 0.0 if stack.excess[node] > stack.noise else np.inf
            elif box[row, column, FLOW] < box[row, column, HIGH]:
                reach = distance[row] + max(
                    0.0, box[row, column, SLOPE] - prices[row] - prices[node]
                )
            else:
                continue
            if reach >= distance[node]:
                continue
            distance[node], previous[node] = reach, row
            if stack.excess[node] < -stack.noise and (sink < 0 or reach < distance[sink]):
                sink = node
            for other in range(suppliers):
                if box[other, column, FLOW] > box[other, column, LOW]:
                    back = reach + max(
                        0.0, prices[other] + prices[node] - box[other, column, SLOPE]
                    )
                    if back < distance[other]:
                        distance[other], previous[other] = back, node
        row, nearest = -1, distance[sink] if sink >= 0 else np.inf
        for other in range(suppliers):
            if distance[other] < nearest and not stack.scanned[other]:
                row, nearest = other, distance[other]
        if row < 0:
            break
        if stack.excess[row] < -stack.noise:
            return row
        stack.scanned[row] = 1
    return sink


def augment(stack: Stack, box: Floats, sink: int) -> None:
    """Send as much as fits along the shortest path to ``sink``."""
    suppliers, previous = box.shape[0], stack.previous
    node, step = sink, -stack.excess[sink]
    while previous[node] >= 0:
        row, column = min(node, previous[node]), max(node, previous[node]) - suppliers
        end = box[row, column, LOW if node < suppliers else HIGH]
        node, step = previous[node], min(step, abs(end - box[row, column, FLOW]))
    step = min(step, stack.excess[node])
    stack.excess[node] -= step
    stack.excess[sink] += step
    node = sink
    while previous[node] >= 0:
        row, column = min(node, previous[node]), max(node, previous[node]) - suppliers
        end, flow = box[row, column, LOW if node < suppliers else HIGH], box[row, column, FLOW]
        moved = flow - step if node < suppliers else flow + step
        node, box[row, column, FLOW] = previous[node], end if abs(end - flow) <= step else moved


def solve_box(stack: Stack, box: Floats, prices: Floats, limit: float) -> float:
    """Solve a box's linear problem, or stop once its bound is past ``limit``. Returns the bound."""
    suppliers, bound = box.shape[0], dual_bound(stack, box, prices)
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
            rise = max(0.0, length - stack.distance[node])
            prices[node] += rise if node < suppliers else -rise
        bound += length * surplus
        augment(stack, box, sink)
    return dual_bound(stack, box, prices)


HELPERS = (dual_bound, is_cut_off, nearest_deficit, augment, solve_box)

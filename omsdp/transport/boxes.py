"""The loops of a branch and bound on ranges of flow, for amounts of any kind.

A box gives each arc a range, on which its cost is replaced by the secant. That is a linear flow
problem, which is solved again from the parent's prices by shortest augmenting paths. The bound is
always recomputed from the prices alone, so it holds whether or not they are optimal.
"""

from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.transport.pivots import arc_cost

LOW, HIGH, BASE, SLOPE, FLOW = range(5)
"""What a box holds for each arc. ``BASE`` is the cost at ``LOW``."""
POSITIVE = 1e-300
"""The low end of a range that holds every flow but 0, and so always pays the fixed charge."""
NARROWINGS = 3
SHRINK = 0.9
"""A range is narrowed only to less than this share of its width."""


class Stack(NamedTuple):
    """The open boxes of a depth-first search. Nodes are the suppliers and then the customers."""

    terms: Floats
    amounts: Floats
    noise: float
    boxes: Floats
    prices: Floats
    excess: Floats
    """Work space: what each node has yet to pass on."""
    distance: Floats
    previous: Ints
    scanned: Ints


def set_range(terms: Floats, box: Floats, row: int, column: int, low: float, high: float) -> None:
    base = arc_cost(terms, row, column, low, 0.0)
    box[row, column, LOW], box[row, column, HIGH], box[row, column, BASE] = low, high, base
    if high > low:
        box[row, column, SLOPE] = (arc_cost(terms, row, column, high, 0.0) - base) / (high - low)


def align(stack: Stack, box: Floats, prices: Floats) -> float:
    """Move each flow to the end that its reduced cost favours. Returns the prices' bound."""
    suppliers, excess, bound = box.shape[0], stack.excess, 0.0
    for node in range(prices.size):
        bound += prices[node] * stack.amounts[node]
        excess[node] = stack.amounts[node] if node < suppliers else -stack.amounts[node]
    for row in range(suppliers):
        for column in range(box.shape[1]):
            low, high = box[row, column, LOW], box[row, column, HIGH]
            price = prices[row] + prices[suppliers + column]
            reduced = box[row, column, SLOPE] - price
            bound += box[row, column, BASE] - price * low + min(reduced, 0.0) * (high - low)
            flow = min(max(box[row, column, FLOW], low), high)
            if abs(reduced) > 1e-11 * (abs(prices[row]) + abs(prices[suppliers + column])):
                flow = low if reduced > 0 else high
            box[row, column, FLOW] = flow
            excess[row] -= flow
            excess[suppliers + column] += flow
    return bound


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


def settle(stack: Stack, box: Floats, prices: Floats, limit: float) -> float:
    """Solve a box's linear problem, or stop once its bound is past ``limit``. Returns the bound."""
    suppliers, bound = box.shape[0], align(stack, box, prices)
    for _ in range(20 * prices.size):
        surplus = 0.0
        for node in range(prices.size):
            surplus += stack.excess[node] if stack.excess[node] > stack.noise else 0.0
        if bound >= limit or surplus == 0:
            break
        sink = nearest_deficit(stack, box, prices)
        if sink < 0:
            if surplus > 2 * prices.size * stack.noise:
                return np.inf
            break
        length = stack.distance[sink]
        for node in range(prices.size):
            rise = max(0.0, length - stack.distance[node])
            prices[node] += rise if node < suppliers else -rise
        bound += length * surplus
        augment(stack, box, sink)
    return align(stack, box, prices)


def narrow(stack: Stack, box: Floats, prices: Floats, budget: float) -> bool:
    """Cut off the flows whose reduced cost is over budget, and those that a demand rules out.

    Returns whether the secant of an arc with its flow inside its range has risen.
    """
    suppliers, terms, raised = box.shape[0], stack.terms, False
    for column in range(box.shape[1]):
        spare = missing = stack.amounts[suppliers + column]
        for row in range(suppliers):
            for _ in range(NARROWINGS):
                low, high = box[row, column, LOW], box[row, column, HIGH]
                reduced = box[row, column, SLOPE] - prices[row] - prices[suppliers + column]
                if abs(reduced) * (high - low) * SHRINK <= budget or high - low < stack.noise:
                    break
                if reduced < 0:
                    low = high + budget / reduced
                else:
                    barred = low == 0 and terms[row, column, 3] > budget
                    high = 0.0 if barred else low + budget / reduced
                set_range(terms, box, row, column, low, high)
            spare, missing = spare - box[row, column, LOW], missing - box[row, column, HIGH]
        for row in range(suppliers):
            low, high = box[row, column, LOW], box[row, column, HIGH]
            least = min(max(low, high + missing - stack.noise), high)
            most = max(min(high, low + spare + stack.noise), least)
            if most - least < SHRINK * (high - low):
                set_range(terms, box, row, column, least, most)
                raised = raised or low < box[row, column, FLOW] < high
    return raised


def worst_arc(stack: Stack, box: Floats) -> tuple[int, int, float]:
    """The arc whose cost is furthest above its secant, and the sum of all such errors."""
    worst_row, worst_column, largest, total = -1, -1, 0.0, 0.0
    for row in range(box.shape[0]):
        for column in range(box.shape[1]):
            low, flow = box[row, column, LOW], box[row, column, FLOW]
            if low + stack.noise < flow < box[row, column, HIGH] - stack.noise:
                secant = box[row, column, BASE] + box[row, column, SLOPE] * (flow - low)
                error = arc_cost(stack.terms, row, column, flow, 0.0) - secant
                total += error
                if error > largest:
                    worst_row, worst_column, largest = row, column, error
    return worst_row, worst_column, total


def split(stack: Stack, top: int, row: int, column: int) -> None:
    """Cut the top box in two at an arc's flow, or at 0 for a fixed charge."""
    box, twin = stack.boxes[top], stack.boxes[top + 1]
    source, target = box.reshape(-1), twin.reshape(-1)
    for place in range(source.size):
        target[place] = source[place]
    for node in range(stack.amounts.size):
        stack.prices[top + 1, node] = stack.prices[top, node]
    low, high, flow = box[row, column, LOW], box[row, column, HIGH], box[row, column, FLOW]
    lower, upper = (twin, box) if flow - low < high - flow else (box, twin)
    charged = low == 0 and stack.terms[row, column, 3] > 0
    set_range(stack.terms, lower, row, column, low, 0.0 if charged else flow)
    set_range(stack.terms, upper, row, column, POSITIVE if charged else flow, high)


def explore(
    stack: Stack, top: int, limit: float, wanted: float, count: int
) -> tuple[int, int, float, float]:
    """Work on up to ``count`` boxes, dropping those whose bound reaches ``limit``.

    It returns early when the top box's flow costs less than ``wanted``. The results are the new
    top, the boxes seen, that cost or inf, and the least bound of a box that could not be split.
    """
    unsplit = np.inf
    for seen in range(count):
        if top < 0:
            return top, seen, np.inf, unsplit
        box, prices = stack.boxes[top], stack.prices[top]
        bound = settle(stack, box, prices, limit)
        for _ in range(NARROWINGS):
            if bound >= limit or not narrow(stack, box, prices, limit - bound):
                break
            bound = settle(stack, box, prices, limit)
        if bound >= limit:
            top -= 1
            continue
        row, column, error = worst_arc(stack, box)
        if bound + error < wanted:
            return top, seen + 1, bound + error, unsplit
        if row < 0 or top + 1 == stack.boxes.shape[0]:
            top, unsplit = top - 1, min(unsplit, bound)
        else:
            split(stack, top, row, column)
            top += 1
    return top, count, np.inf, unsplit


HELPERS = (arc_cost, set_range, align, nearest_deficit, augment, settle, narrow, worst_arc, split)

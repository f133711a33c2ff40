"""The loops of a branch and bound on ranges of flow: narrow a box, split it, take the next.

They run as plain Python for short searches, and compiled for long ones.
"""

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.transport.costs import FIXED, arc_cost, concave_cost
from omsdp.transport.spatial import shortest_paths as paths
from omsdp.transport.spatial.shortest_paths import BASE, FLOW, HIGH, LOW, SLOPE, Stack, solve_box

POSITIVE = 1e-300
"""The low end of a range that holds every flow but 0, and so always pays the fixed charge."""
NARROWINGS = 3
MAX_SOLVES = 6
"""Of one box, between narrowings."""
SHRINK = 0.9
"""A range is narrowed only to less than this share of its width."""
RATE_THRESHOLD = 0.8
"""An arc that can use up this share of the budget on its own sets the rate in `narrow_node`."""
PRICE, REACHED, LEAF, CUT, BALANCE, SPLIT = range(6)
"""The events of the log. A row holds one, its node or arc, and two numbers."""


def record(stack: Stack, event: int, subject: int, first: float, second: float) -> None:
    row, log = stack.logged[0], stack.log
    if row < log.shape[0]:
        log[row, 0], log[row, 1], log[row, 2], log[row, 3] = event, subject, first, second
        stack.logged[0] = row + 1


def record_prices(stack: Stack, prices: Floats, bound: float) -> None:
    """A box's prices, or the nodes that are cut off if it is empty."""
    for node in range(prices.size if stack.log.size else 0):
        if bound < np.inf:
            record(stack, PRICE, node, prices[node], 0.0)
        elif stack.distance[node] < np.inf:
            record(stack, REACHED, node, 0.0, 0.0)


def set_range(table: Floats, box: Floats, arc: int, low: float, high: float) -> None:
    base = arc_cost(table, arc, low, 0.0)
    box[arc, LOW], box[arc, HIGH], box[arc, BASE] = low, high, base
    if high > low:
        box[arc, SLOPE] = (arc_cost(table, arc, high, 0.0) - base) / (high - low)


def narrow_arcs(stack: Stack, box: Floats, prices: Floats, budget: float) -> None:
    """Reduced-cost tightening. The secant then steepens, so it is repeated.

    A flow at distance t from its arc's cheaper end costs at least the bound + |reduced| · t, so
    t ≤ budget / |reduced|. If the fixed charge is over budget too, concavity bars all flows but 0.
    Each new end is three roundings from exact, and is moved outwards by more than that.
    """
    for arc in range(box.shape[0]):
        price = prices[stack.heads[arc]] - prices[stack.tails[arc]]
        least, most = box[arc, LOW], box[arc, HIGH]
        for _ in range(NARROWINGS):
            low, high, reduced = box[arc, LOW], box[arc, HIGH], box[arc, SLOPE] - price
            if abs(reduced) * (high - low) * SHRINK <= budget or high - low < stack.noise:
                break
            if reduced < 0:
                low = max(low, high + budget / reduced - 4 * EPSILON * high)
            else:
                barred = low == 0 and stack.table[arc, FIXED] > budget
                high = 0.0 if barred else min(high, (low + budget / reduced) * (1 + 4 * EPSILON))
            set_range(stack.table, box, arc, low, high)
        if box[arc, LOW] > least:
            record(stack, CUT, arc, -np.inf, box[arc, LOW])
        if box[arc, HIGH] < most:
            record(stack, CUT, arc, box[arc, HIGH], np.inf)


def narrow_node(stack: Stack, box: Floats, prices: Floats, budget: float, node: int) -> bool:
    """Each of a node's arcs must carry what the others cannot, and no more than they leave.

    The flows of its arcs add up to its amount, if a supplier counts the one from the source as
    negative. With tⱼ = flowⱼ − lowⱼ, the budget gives Σ max(reducedⱼ, 0) tⱼ ≤ budget. So for any
    rate > 0 and sⱼ = reducedⱼ / rate clipped to [0, 1], Σ tⱼ ≤ Σ (1 − sⱼ)(highⱼ − lowⱼ) + budget /
    rate over the other arcs. Each sum here errs by at most ε times the sizes of its terms for each
    addition. Returns whether the box needs solving again.
    """
    first, last, work, raised = stack.starts[node], stack.starts[node + 1], stack.work, False
    negated = stack.incident[last - 1] if stack.amounts[node] == 0 else -1
    size = abs(stack.amounts[node])
    spare, missing, rate = size, size, np.inf
    for place in range(first, last):
        arc = stack.incident[place]
        low, high = box[arc, LOW], box[arc, HIGH]
        reduced = box[arc, SLOPE] - (prices[stack.heads[arc]] - prices[stack.tails[arc]])
        size += high
        if arc == negated:
            low, high, reduced = -high, -low, -reduced
        spare, missing, work[place] = spare - low, missing - high, reduced
        if reduced * (high - low) > RATE_THRESHOLD * budget and reduced < rate:
            rate = reduced
    if stack.log.size:  # a certificate narrows by the balance alone
        rate = np.inf
    shortfall = missing - budget / rate
    margin = stack.noise + 2 * (last - first + 4) * EPSILON * (size + budget / rate)
    for place in range(first, last):
        arc = stack.incident[place]
        work[place] = min(max(work[place] / rate, 0.0), 1.0) * (box[arc, HIGH] - box[arc, LOW])
        shortfall += work[place]
    for place in range(first, last):
        arc = stack.incident[place]
        low, high = box[arc, LOW], box[arc, HIGH]
        needed = max(missing, shortfall - work[place]) - margin
        if arc == negated:
            least, most = high - (spare + margin), low - needed
        else:
            least, most = high + needed, low + (spare + margin)
        least = min(max(low, least), high)
        most = max(min(high, most), least)
        if most - least < SHRINK * (high - low) or (low == 0 and least > 0):
            set_range(stack.table, box, arc, least, most)
            record(stack, BALANCE, node, arc, 0.0)
            raised = raised or low < box[arc, FLOW] < high
    return raised


def narrow(stack: Stack, box: Floats, prices: Floats, budget: float) -> bool:
    """Shrink a box to the flows within ``budget`` of its bound; whether to solve it again."""
    record_prices(stack, prices, 0.0)
    narrow_arcs(stack, box, prices, budget)
    raised = False
    for node in range(prices.size):
        raised |= narrow_node(stack, box, prices, budget, node)
    return raised


def worst_arc(stack: Stack, box: Floats) -> tuple[int, float]:
    """The arc to split, and by how much the flow's cost is above the secants in all.

    Of two arcs with the same error, splitting the one with more flow moves the bound further.
    """
    worst, largest, total = -1, 0.0, 0.0
    for arc in range(box.shape[0]):
        low, flow = box[arc, LOW], box[arc, FLOW]
        if low + stack.noise < flow < box[arc, HIGH] - stack.noise:
            secant = box[arc, BASE] + box[arc, SLOPE] * (flow - low)
            error = arc_cost(stack.table, arc, flow, 0.0) - secant
            total += error
            score = error * np.sqrt(flow - low)
            if score > largest:
                worst, largest = arc, score
    return worst, total


def split(stack: Stack, top: int, arc: int) -> None:
    """Cut the top box in two at an arc's flow, or at 0 for a fixed charge."""
    box, twin = stack.boxes[top], stack.boxes[top + 1]
    source, target = box.reshape(-1), twin.reshape(-1)
    for place in range(source.size):
        target[place] = source[place]
    for node in range(stack.amounts.size):
        stack.prices[top + 1, node] = stack.prices[top, node]
    low, high, flow = box[arc, LOW], box[arc, HIGH], box[arc, FLOW]
    lower, upper = (twin, box) if flow - low < high - flow else (box, twin)
    charged = low == 0 and stack.table[arc, FIXED] > 0
    set_range(stack.table, lower, arc, low, 0.0 if charged else flow)
    set_range(stack.table, upper, arc, POSITIVE if charged else flow, high)
    record(stack, SPLIT, arc, 0.0 if charged else flow, 1.0 if flow - low < high - flow else 0.0)


def explore(
    stack: Stack, top: int, limit: float, wanted: float, count: int
) -> tuple[int, int, float, float]:
    """Work on up to ``count`` boxes, dropping those whose bound reaches ``limit``.

    It returns early when the top box's flow costs less than ``wanted``. The results are the new
    top, the boxes seen, that cost or inf, and the least bound of what was left: a dropped box,
    one that could not be split, or the flows that narrowing cut off, whose bound is ``limit``.
    """
    least = np.inf
    for seen in range(count):
        if top < 0:
            return top, seen, np.inf, least
        box, prices = stack.boxes[top], stack.prices[top]
        bound = solve_box(stack, box, prices, limit)
        if bound < limit:
            least = min(least, limit)
        for _ in range(MAX_SOLVES):
            if bound >= limit or not narrow(stack, box, prices, limit - bound):
                break
            bound = solve_box(stack, box, prices, limit)
        arc = -1
        if bound < limit:
            arc, error = worst_arc(stack, box)
            if bound + error < wanted:
                return top, seen + 1, bound + error, least
        if arc < 0 or top + 1 == stack.boxes.shape[0]:
            record_prices(stack, prices, bound)
            record(stack, LEAF, 0, 0.0, 0.0)
            top, least = top - 1, min(least, bound)
        else:
            split(stack, top, arc)
            top += 1
    return top, count, np.inf, least


HELPERS = (
    *paths.HELPERS,
    concave_cost,
    arc_cost,
    record,
    record_prices,
    set_range,
    narrow_arcs,
    narrow_node,
    narrow,
    worst_arc,
    split,
)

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


def set_range(terms: Floats, box: Floats, row: int, column: int, low: float, high: float) -> None:
    base = arc_cost(terms, row, column, low, 0.0)
    box[row, column, LOW], box[row, column, HIGH], box[row, column, BASE] = low, high, base
    if high > low:
        box[row, column, SLOPE] = (arc_cost(terms, row, column, high, 0.0) - base) / (high - low)


def narrow_arcs(stack: Stack, box: Floats, prices: Floats, budget: float) -> None:
    """Reduced-cost tightening. The secant then steepens, so it is repeated.

    A flow at distance t from its arc's cheaper end costs at least the bound + |reduced| · t, so
    t ≤ budget / |reduced|. If the fixed charge is over budget too, concavity bars all flows but 0.
    Each new end is three roundings from exact, and is moved outwards by more than that.
    """
    suppliers, terms = box.shape[0], stack.terms
    for row in range(suppliers):
        for column in range(box.shape[1]):
            for _ in range(NARROWINGS):
                low, high = box[row, column, LOW], box[row, column, HIGH]
                reduced = box[row, column, SLOPE] - prices[row] - prices[suppliers + column]
                if abs(reduced) * (high - low) * SHRINK <= budget or high - low < stack.noise:
                    break
                if reduced < 0:
                    low = max(low, high + budget / reduced - 4 * EPSILON * high)
                else:
                    barred = low == 0 and terms[row, column, FIXED] > budget
                    high = (
                        0.0 if barred else min(high, (low + budget / reduced) * (1 + 4 * EPSILON))
                    )
                set_range(terms, box, row, column, low, high)


def arc_of(node: int, other: int, suppliers: int) -> tuple[int, int]:
    return (node, other) if node < suppliers else (other, node - suppliers)


def narrow_node(stack: Stack, box: Floats, prices: Floats, budget: float, node: int) -> bool:
    """Each of a node's arcs must carry what the others cannot, and no more than they leave.

    With tⱼ = flowⱼ − lowⱼ, the budget gives Σ max(reducedⱼ, 0) tⱼ ≤ budget. So for any rate > 0
    and sⱼ = reducedⱼ / rate clipped to [0, 1], Σ tⱼ ≤ Σ (1 − sⱼ)(highⱼ − lowⱼ) + budget / rate
    over the other arcs. Each sum here errs by at most ε times the sizes of its terms for each
    addition. Returns whether the box needs solving again.
    """
    suppliers, work, raised = box.shape[0], stack.distance, False
    count = box.shape[1] if node < suppliers else suppliers
    spare, missing, rate = stack.amounts[node], stack.amounts[node], np.inf
    for other in range(count):
        row, column = arc_of(node, other, suppliers)
        low, high = box[row, column, LOW], box[row, column, HIGH]
        reduced = box[row, column, SLOPE] - prices[row] - prices[suppliers + column]
        spare, missing = spare - low, missing - high
        work[other] = reduced
        if reduced * (high - low) > RATE_THRESHOLD * budget and reduced < rate:
            rate = reduced
    shortfall = missing - budget / rate
    margin = stack.noise + 2 * (count + 4) * EPSILON * (2 * stack.amounts[node] - shortfall)
    for other in range(count):
        row, column = arc_of(node, other, suppliers)
        share = min(max(work[other] / rate, 0.0), 1.0)
        work[other] = share * (box[row, column, HIGH] - box[row, column, LOW])
        shortfall += work[other]
    for other in range(count):
        row, column = arc_of(node, other, suppliers)
        low, high = box[row, column, LOW], box[row, column, HIGH]
        least = high + max(missing, shortfall - work[other]) - margin
        least = min(max(low, least), high)
        most = max(min(high, low + spare + margin), least)
        if most - least < SHRINK * (high - low) or (low == 0 and least > 0):
            set_range(stack.terms, box, row, column, least, most)
            raised = raised or low < box[row, column, FLOW] < high
    return raised


def narrow(stack: Stack, box: Floats, prices: Floats, budget: float) -> bool:
    """Shrink a box to the flows within ``budget`` of its bound; whether to solve it again."""
    narrow_arcs(stack, box, prices, budget)
    raised = False
    for node in range(prices.size):
        raised |= narrow_node(stack, box, prices, budget, node)
    return raised


def worst_arc(stack: Stack, box: Floats) -> tuple[int, int, float]:
    """The arc to split, and by how much the flow's cost is above the secants in all.

    Of two arcs with the same error, splitting the one with more flow moves the bound further.
    """
    worst_row, worst_column, largest, total = -1, -1, 0.0, 0.0
    for row in range(box.shape[0]):
        for column in range(box.shape[1]):
            low, flow = box[row, column, LOW], box[row, column, FLOW]
            if low + stack.noise < flow < box[row, column, HIGH] - stack.noise:
                secant = box[row, column, BASE] + box[row, column, SLOPE] * (flow - low)
                error = arc_cost(stack.terms, row, column, flow, 0.0) - secant
                total += error
                score = error * np.sqrt(flow - low)
                if score > largest:
                    worst_row, worst_column, largest = row, column, score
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
    charged = low == 0 and stack.terms[row, column, FIXED] > 0
    set_range(stack.terms, lower, row, column, low, 0.0 if charged else flow)
    set_range(stack.terms, upper, row, column, POSITIVE if charged else flow, high)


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
        if bound >= limit:
            top, least = top - 1, min(least, bound)
            continue
        row, column, error = worst_arc(stack, box)
        if bound + error < wanted:
            return top, seen + 1, bound + error, least
        if row < 0 or top + 1 == stack.boxes.shape[0]:
            top, least = top - 1, min(least, bound)
        else:
            split(stack, top, row, column)
            top += 1
    return top, count, np.inf, least


HELPERS = (
    *paths.HELPERS,
    concave_cost,
    arc_cost,
    set_range,
    narrow_arcs,
    arc_of,
    narrow_node,
    narrow,
    worst_arc,
    split,
)

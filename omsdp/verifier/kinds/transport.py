"""``kind: transport``: flows on the lanes, from a source to the suppliers, and back to it."""

import math
from collections import Counter
from functools import cache, lru_cache
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import arb

from omsdp.core.errors import InputError
from omsdp.verifier.definitions import DEFINED_RULES, DEFINING_STEPS, of, root
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact, just, total
from omsdp.verifier.polynomials import add, affine
from omsdp.verifier.reading import Json, index, listed, number, numbers, require
from omsdp.verifier.steps import RULES, STEPS
from omsdp.verifier.tree import LOSS, Fact, Miss, Outcome, Part, Statement

if TYPE_CHECKING:
    from omsdp.transport.problem import TransportProblem

MAX_LANES, MAX_LEVELS, MAX_STATES, NEVER = 500_000, 1_000_000, 10_000_000, 2**60
ROUNDING, FEASIBILITY = ONE / 2**44, ONE / 10**9
"""The shares by which the flows that a bound covers, and the point, may miss each amount."""


def _power(flow: Exact, exponent: float, cap: float) -> Range:
    if not flow or exponent % 1 == 0:
        return just(min(flow, exact(cap)) ** int(exponent) if flow else ZERO)
    ball = arb(flow) ** arb(exponent)
    return Range(ball.lower().fmpq(), ball.upper().fmpq())


def balance(part: Part, node: Json) -> Fact:
    """What comes into a node, less what goes out, is 0."""
    return Fact(affine(ZERO, part.statement.signs[index(node, part.statement.nodes)].items()), True)


def propagate(part: Part, node: Json, arcs: Json) -> Outcome:
    """One case: each of these arcs carries what the node's other arcs leave to it."""
    signs, case = part.statement.signs[index(node, part.statement.nodes)], {}
    low, high = total(part.range(arc).times(sign) for arc, sign in part.timed(signs.items()))
    for arc in part.timed(map(part.quantity, listed(arcs))):
        require(arc in signs, f"arc {arc} is not at the node")
        own = part.range(arc).times(signs[arc])
        case[arc] = (own & Range(own.high - high, own.low - low)).times(signs[arc])
    return Outcome(cases=[case])


def costs(part: Part) -> Fact:
    """loss ≥ constants + Σ (linear x + quadratic x² + sqrt √x): the rest is never negative."""
    require(not part.known.get("grid"), "the flows are counted on a grid")
    excess = affine(-part.statement.constant, [(LOSS, ONE)])
    for arc in range(len(part.statement.ranges)):
        for c, e, cap in part.statement.terms(arc):
            if e in (0.5, 1, 2) and cap == math.inf:
                add(excess, of(root(part, of(arc), 2)) if e < 1 else {(arc,) * int(e): ONE}, -c)
    return Fact(excess)


def grid(part: Part, unit: Json, snap: Json) -> Outcome:
    """One case: flows are whole, and counted in units. An end within ``snap`` is rounded inwards.

    The balances are totally unimodular, so a flow is an average of flows in which each arc is
    rounded up or down; being concave, its cost is at least their average. Those that pass an end
    have a share of at most the drift Δ, the sum of the distances by which ends moved inwards.
    So if B bounds the cost of the others, and L that of all, cost ≥ (1 − Δ) B + Δ L.
    """
    network, (unit, snap) = part.statement, numbers([unit, snap])
    require(not part.trail and unit > 0 and 0 <= snap < 1, "it comes late, or is out of range")
    power = lru_cache(10**5)(lambda flow, *term: _power(flow * unit, *term).low)
    terms = chain.from_iterable(map(network.terms, part.timed(range(len(network.ranges)))))
    data = chain.from_iterable((c, e, min(cap, 2**53)) for c, e, cap in terms)
    has_whole_costs = unit.q == 1 and all(value == math.floor(value) for value in data)

    @lru_cache(10**5)
    def cost(arc: int, flow: int) -> Exact:
        part.check_time()
        return sum((c * power(flow, e, cap) for c, e, cap in network.terms(arc)), ZERO)

    def loss(bound: Exact) -> Exact:
        bound = bound.ceil() if has_whole_costs and bound is not INFINITY else bound
        return (1 - drift) * bound + drift * least + network.constant

    scaled = [(low / unit, high / unit) for low, high in network.ranges]
    whole = [Range(int((low + snap).floor()), int((high - snap).ceil())) for low, high in scaled]
    ends = [(*scaled[arc], *whole[arc]) for arc in network.amounts]
    drift = sum(max(first - low, ZERO) + max(high - last, ZERO) for low, high, first, last in ends)
    require(drift < 1, "the amounts are too far from the grid")
    least = drift and sum(min(cost(arc, high + 1), 0) for arc, (_, high) in enumerate(whole))
    flags: dict[Any, Any] = {("integer", arc): True for arc in range(len(whole))}
    return Outcome(cases=[{**dict(enumerate(whole)), **flags, "grid": (unit, cost, loss)}])


def prices(part: Part, written: Json, cuts: Json = None) -> Outcome:
    """A leaf: for prices p, cost = Σ r(x) ≥ Σ min r, where r(x) = cost(x) − (p_head − p_tail) x.

    r is concave, and so least at an end of any range. With cuts ``[arc, a, b]``, the bound is on
    the flows that have some arc strictly between its a and b, and the others are one case.
    """
    require(part.known.get("grid"), "it needs a grid")
    network, box, (unit, cost, loss) = part.statement, part.box, part.known["grid"]
    p = [unit * price for price in numbers(written, network.nodes)]

    def least(arc: int, low: Exact, high: Exact) -> Exact:
        price = p[network.heads[arc]] - p[network.tails[arc]]
        return min(cost(arc, int(low)) - price * low, cost(arc, int(high)) - price * high)

    if any(low > high for low, high in box):
        return Outcome(cases=[] if cuts is None else [{}])
    minima = [least(arc, low, high) if high else ZERO for arc, (low, high) in enumerate(box)]
    case, rise, bound = dict[Any, Any](), INFINITY, sum(part.timed(minima))
    for cut in [] if cuts is None else part.timed(listed(cuts)):
        arc, (below, above) = index(listed(cut, 3)[0], len(box)), numbers(cut[1:])
        low, high = case.get(arc, box[arc])
        a, b = max(low, int(below.floor()) + 1), min(high, int(above.ceil()) - 1)
        if a <= b:
            rise = min(rise, least(arc, a, b) - minima[arc])
            case[arc] = Range(b + 1 if a == low else low, a - 1 if b == high else high)
        if low < a <= b < high:
            case["levels", arc] = (low, b + 1), (a - 1, high)  # where runs begin, and end
    return Outcome(loss(bound)) if cuts is None else Outcome(loss(bound + rise), [case])


def patterns(part: Part, scale: Json, multipliers: Json, dropped: Json = None) -> Outcome:
    """A leaf: cost ≥ the sum over the nodes of the cheapest choice of levels that balances each.

    A level is a whole flow that an arc may have. If an arc has several, then for each its tail
    pays a multiplier and its head the rest of the cost, in whole multiples of the scale. With
    ``dropped``, the bound is on the flows that use one of those levels, and the others are a case.
    """
    require(part.known.get("grid") and (scale := number(scale)) > 0, "no grid, or scale")
    network, (_, cost, loss), limit = part.statement, part.known["grid"], 2**59 // len(part.box)
    paid = np.array([index(item, limit, -limit) for item in listed(multipliers)], np.int64)
    stages: list[list[Any]] = [[] for _ in range(network.nodes)]
    goal, fixed, count, choices = [0] * network.nodes, ZERO, 0, {}
    for arc, (low, high) in enumerate(part.box):
        runs = zip(*part.known.get(("levels", arc)) or ([low], [high]), strict=True)
        inside = (range(int(max(a, low)), int(min(b, high)) + 1) for a, b in runs)
        if not (flows := [*islice(chain.from_iterable(inside), MAX_LEVELS + 1)]):
            return Outcome(cases=[] if dropped is None else [{}])
        tail, head, base = network.tails[arc], network.heads[arc], cost(arc, flows[0])
        goal[tail], goal[head], fixed = goal[tail] + flows[-1], goal[head] - flows[0], fixed + base
        if len(flows) > 1:
            own = slice(count, count := count + len(flows))
            require(count <= min(paid.size, MAX_LEVELS), "a level has no multiplier")
            extra = [min(int(((cost(arc, x) - base) / scale).floor()), limit) for x in flows]
            require(min(extra) >= -limit and flows[-1] - flows[0] < 2**30, "a level is too far")
            steps, choices[arc] = np.array([x - flows[0] for x in flows]), (flows, own.start)
            stages[tail].append((steps[-1] - steps, paid[own], own))
            stages[head].append((steps, np.array(extra) - paid[own], own))
    require(count == paid.size, "a multiplier has no level")
    rises = None if dropped is None else np.zeros(count, np.int64)
    least = sum(_cheapest(part, *node, rises) for node in zip(stages, goal, strict=True))
    if rises is None:
        return Outcome(loss(fixed + scale * least))
    gone, case = {index(level, count) for level in listed(dropped)}, dict[Any, Any]()
    for arc, (flows, first) in choices.items():
        case["levels", arc] = 2 * [[x for at, x in enumerate(flows, first) if at not in gone]]
    rise = min((int(rises[level]) for level in gone), default=INFINITY)
    return Outcome(loss(fixed + scale * (least + rise)), [case])


def _cheapest(part: Part, stages: list[Any], goal: int, rises: Any) -> int:
    """By dynamic programming, the least payment for a step from each stage that adds up to goal.

    Each level's rise gains the least payment with that level, less that. The payments on a path
    add up to at most 2⁶⁰ in size, and NEVER stands in for ∞, so no sum here reaches 2⁶³.
    """
    if (mirrored := sum(int(steps.max()) for steps, _, _ in stages) - goal) < 0 or goal < 0:
        return NEVER
    if mirrored < goal:  # counted from the other end, there are fewer totals
        stages, goal = [(steps.max() - steps, *rest) for steps, *rest in stages], mirrored
    most = max([len(stages), *(len(steps) for steps, _, _ in stages)])
    require(most * (goal + 1) <= MAX_STATES, "a node has too many states")
    totals = np.arange(1, goal + 2)

    def reach(table: Any, steps: Any, pay: Any) -> Any:  # a row a level, a column a total
        part.check_time()
        return np.append(NEVER, table).take(totals - steps[:, None], mode="clip") + pay[:, None]

    before = [after := np.where(totals == 1, 0, NEVER)]
    for steps, payments, _ in stages:
        before.append(reach(before[-1], steps, payments).min(axis=0))
    least = int(before.pop()[goal])
    for steps, payments, own in [] if rises is None else stages[::-1]:
        onward = reach(after, steps, payments)
        rises[own] += np.minimum((onward + before.pop()[::-1]).min(axis=1), NEVER) - least
        after = onward.min(axis=0)
    return least


class Transport(Statement):
    steps = STEPS | DEFINING_STEPS | {f.__name__: f for f in (propagate, grid, prices, patterns)}
    rules = RULES | DEFINED_RULES | {"balance": balance, "costs": costs}

    def __init__(self, problem: "TransportProblem") -> None:
        self.lanes, (m, n), self.nodes = problem.rows.size, problem.shape, sum(problem.shape) + 1
        if self.lanes > MAX_LANES:
            raise InputError(f"certificates cover up to {MAX_LANES:,} lanes, not {self.lanes:,}")
        self.places, self.suppliers = [*problem.suppliers, *problem.customers], m
        self.tails = [*problem.rows.tolist(), *[m + n] * m, *range(m, m + n)]
        self.heads = [*(m + problem.columns).tolist(), *range(m), *[m + n] * n]
        self.signs: list[dict[int, int]] = [{} for _ in range(self.nodes)]
        for arc, (tail, head) in enumerate(zip(self.tails, self.heads, strict=True)):
            self.signs[tail][arc], self.signs[head][arc] = -1, 1
        supply, demand = problem.supply.clip(0, 2 * problem.demand.sum()), problem.demand
        implied = np.minimum(supply[problem.rows], demand[problem.columns])
        most = np.r_[np.minimum(implied, problem.capacity), supply, demand]
        binding = np.flatnonzero(np.r_[problem.capacity < implied, np.ones(m + n)]).tolist()
        self.amounts = {arc: exact(most[arc]) for arc in binding}  # these imply the other ranges
        slack = ROUNDING if (most % 1).any() or demand.sum() >= 2**40 else ZERO
        self.ranges = [*map(cache(lambda x: Range(ZERO, exact(x) * (1 + slack))), most[:-n])]
        self.ranges += [Range(1 - slack, 1 + slack).times(exact(amount)) for amount in demand]
        self.notes = ["The claim covers flows that miss amounts by 2^-44 of them."] if slack else []
        self.cost, self.production = problem.cost, problem.production
        constants = np.append(self.cost.constant, self.production.constant)
        self.constant = sum(map(exact, constants[constants != 0]), ZERO)
        self.terms = lru_cache(10**4)(self._terms)

    def _terms(self, arc: int) -> list[tuple[Exact, float, float]]:
        """A flow x > 0 costs the sum of coefficient · min(x, cap)^exponent, which is concave."""
        if self.heads[arc] == self.nodes - 1:
            return []
        t, k = (self.cost, arc) if arc < self.lanes else (self.production, self.heads[arc])
        plain = t.fixed, t.sqrt, t.linear, t.rates[-1], t.quadratic, t.coefficient
        exponents = 0, 0.5, 1, 1, 2, t.exponent.item(k)
        found = [(c.item(k), e, math.inf) for c, e in zip(plain, exponents, strict=True)]
        for band, cap in enumerate(t.breaks.tolist()):
            found += [(t.rates.item(band, k), 1, cap), (-t.rates.item(band + 1, k), 1, cap)]
        return [(exact(c), e, cap) for c, e, cap in found if c]

    def judge(self, point: Json) -> tuple[Range, list[Miss]]:
        """A point lists its routes: ``[supplier, customer, amount]``, with positions from 0."""
        flows, misses, source = Counter[int](), [], self.nodes - 1
        lanes = {(self.tails[k], self.heads[k] - self.suppliers): k for k in range(self.lanes)}
        for row, column, amount in (numbers(route, 3) for route in listed(point)):
            lane = lanes.pop((row, column), -1)
            require(lane >= 0 and amount >= 0, "a route is closed, repeated or negative")
            for arc in (lane, self.lanes + self.tails[lane], self.lanes + self.heads[lane]):
                flows[arc] += amount
        for arc, amount in self.amounts.items():
            ends = [self.places[k] for k in (self.tails[arc], self.heads[arc]) if k != source]
            over, is_demand = flows[arc] - amount, self.heads[arc] == source
            label = f"the {'demand' if is_demand else 'limit'} of {' to '.join(ends)}"
            misses.append(Miss(label, abs(over) if is_demand else over, FEASIBILITY * amount))
        terms = (_power(flows[k], e, cap).times(c) for k in flows for c, e, cap in self.terms(k))
        return total(terms) + just(self.constant), misses

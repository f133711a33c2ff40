"""``kind: transport``, as a circulation through the suppliers, the customers and a source.

The variables are the flows on the open lanes, then from the source, then back to it.
"""

import math
from collections import Counter
from functools import cache, lru_cache
from itertools import accumulate, islice
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import arb

from omsdp.core.errors import InputError
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact, just, total
from omsdp.verifier.polynomials import add, affine
from omsdp.verifier.reading import Json, index, listed, numbers, require
from omsdp.verifier.steps import RULES, STEPS
from omsdp.verifier.tree import LOSS, Fact, Miss, Outcome, Part, Statement

if TYPE_CHECKING:
    from omsdp.transport.problem import TransportProblem

MAX_LANES, MAX_LEVELS, MAX_STATES, NEVER = 500_000, 1_000_000, 10_000_000, 2**60
ROUNDING, FEASIBILITY = ONE / 2**44, ONE / 10**9
"""The shares by which the flows that a bound covers, and the point, may miss each amount."""


def _doubles(written: Json, count: int) -> list[Exact]:
    found = numbers(written, count)
    require(all(value.height_bits() < 2000 for value in found), "a number has too many digits")
    return found


def _columns(terms: Any) -> list[tuple[Any, ...]]:
    """A positive flow x costs the sum of coefficient · min(x, cap)^exponent, which is concave."""
    plain = [terms.fixed, terms.sqrt, terms.linear, terms.rates[-1], terms.quadratic]
    found = [(c, e, math.inf) for c, e in zip(plain, [0, 0.5, 1, 1, 2], strict=True)]
    for band, cap in enumerate(terms.breaks.tolist()):
        found += [(terms.rates[band], 1, cap), (-terms.rates[band + 1], 1, cap)]
    found.append((terms.coefficient, terms.exponent, math.inf))
    return [(c, np.broadcast_to(e, c.shape), cap) for c, e, cap in found if c.any()]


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
    low, high = total(part.range(arc).times(sign) for arc, sign in signs.items()).shortened()
    for arc in map(part.quantity, listed(arcs)):
        require(arc in signs, f"arc {arc} is not at the node")
        own = part.range(arc).times(signs[arc])
        case[arc] = (own & Range(own.high - high, own.low - low)).times(signs[arc]).shortened()
    return Outcome(cases=[case])


def lift(part: Part) -> Outcome:
    """One case, with the fact loss ≥ constants + Σ (linear x + quadratic x² + sqrt w).

    Each w is a new quantity, with the fact w² − x = 0. The terms left out are never negative.
    """
    require(not part.known.get("lifted") and not part.known.get("grid"), "it comes too late")
    excess, roots = affine(-part.statement.constant, [(LOSS, ONE)]), []
    case: dict[Any, Any] = {"lifted": True, "quantities": part.known["quantities"]}
    for arc, flows in enumerate(part.box):
        for coefficient, exponent, cap in part.statement.terms(arc):
            if exponent in (1, 2) and cap == math.inf:
                add(excess, {(arc,) * int(exponent): -coefficient})
            elif exponent == 0.5:
                root, case["quantities"] = case["quantities"], case["quantities"] + 1
                case[root], excess[root,] = flows.power(ONE / 2), -coefficient
                roots.append(Fact({(root, root): ONE, (arc,): -ONE}, True))
    return Outcome(cases=[case | part.adding(Fact(excess), *roots)])


def grid(part: Part, unit: Json, snap: Json) -> Outcome:
    """One case: flows are whole, and counted in units. An end within ``snap`` is rounded inwards.

    The balances are totally unimodular, so a flow is an average of flows in which each arc is
    rounded up or down; being concave, its cost is at least their average. Those that pass an end
    have a share of at most the drift Δ, the sum of the distances by which ends moved inwards.
    So if B bounds the cost of the others, and L that of all, cost ≥ (1 − Δ) B + Δ L.
    """
    network, (unit, snap) = part.statement, _doubles([unit, snap], 2)
    require(
        not part.trail and unit > 0 and 0 <= snap < 1, "it is not the first step, or out of range"
    )
    power = lru_cache(10**5)(lambda flow, *term: _power(flow * unit, *term).low)

    @lru_cache(10**5)
    def cost(arc: int, flow: int) -> Exact:
        part.check_time()
        terms = network.terms(arc) if flow else []
        return sum((c * power(flow, e, cap) for c, e, cap in terms), ZERO)

    scaled = [(low / unit, high / unit) for low, high in network.ranges]
    whole = [Range(int((low + snap).floor()), int((high - snap).ceil())) for low, high in scaled]
    ends = [(*scaled[arc], *whole[arc]) for arc in network.limited]
    drift = sum(max(first - low, 0) + max(high - last, 0) for low, high, first, last in ends)
    require(drift < 1, "the amounts are too far from the grid")
    rebates = drift and sum(min(cost(arc, high + 1), 0) for arc, (_, high) in enumerate(whole))
    is_whole = unit.q == 1 and network.has_whole_terms  # and so is the cost of a whole flow

    def loss(bound: Exact) -> Exact:
        bound = bound.ceil() if is_whole and bound is not INFINITY else bound
        return (1 - drift) * bound + drift * rebates + network.constant

    flags = {("integer", arc): True for arc in range(len(whole))}
    return Outcome(cases=[{**dict(enumerate(whole)), **flags, "grid": (unit, cost, loss)}])


def prices(part: Part, written: Json, cuts: Json = None) -> Outcome:
    """A leaf: for prices p, cost = Σ r(x) ≥ Σ min r, where r(x) = cost(x) − (p_head − p_tail) x.

    r is concave, and so least at an end of any range. With cuts ``[arc, a, b]``, the bound is on
    the flows that have some arc strictly between its a and b, and the others are one case.
    """
    require(part.known.get("grid"), "it needs a grid")
    network, box, (unit, cost, loss) = part.statement, part.box, part.known["grid"]
    p, case, rise = (
        [unit * price for price in _doubles(written, network.nodes)],
        dict[Any, Any](),
        INFINITY,
    )

    def least(arc: int, low: Exact, high: Exact) -> Exact:
        price = p[network.heads[arc]] - p[network.tails[arc]]
        return min(cost(arc, int(low)) - price * low, cost(arc, int(high)) - price * high)

    if any(low > high for low, high in box):
        return Outcome(cases=[] if cuts is None else [{}])
    minima = [least(arc, low, high) if high else ZERO for arc, (low, high) in enumerate(box)]
    for cut in listed([] if cuts is None else cuts):
        arc, (below, above) = index(listed(cut, 3)[0], len(box)), _doubles(cut[1:], 2)
        low, high = case.get(arc, box[arc])
        first, last = max(low, int(below.floor()) + 1), min(high, int(above.ceil()) - 1)
        if first <= last:
            rise = min(rise, least(arc, first, last) - minima[arc])
            case[arc] = Range(
                last + 1 if first == low else low, first - 1 if last == high else high
            )
        if low < first <= last < high:
            case["levels", arc] = (low, last + 1), (first - 1, high)
    if cuts is None:
        return Outcome(loss(sum(minima)))
    return Outcome(loss(sum(minima) + rise), [case])


def patterns(part: Part, scale: Json, multipliers: Json, dropped: Json = None) -> Outcome:
    """A leaf: cost ≥ the sum over the nodes of the cheapest choice of levels that balances each.

    A level is a whole flow that an arc may have. If an arc has several, then for each its tail
    pays a multiplier and its head the rest of the cost, in whole multiples of the scale. With
    ``dropped``, the bound is on the flows that use one of those levels, and the others are a case.
    """
    require(part.known.get("grid") and (scale := _doubles([scale], 1)[0]) > 0, "no grid, or scale")
    network, (_, cost, loss), limit = part.statement, part.known["grid"], 2**59 // len(part.box)
    paid = [index(item, limit, -limit) for item in listed(multipliers)]
    stages: list[list[Any]] = [[] for _ in range(network.nodes)]
    starts, fixed, count, choices = [0] * network.nodes, ZERO, 0, []
    for arc, (low, high) in enumerate(part.box):
        runs = part.known.get(("levels", arc)) or ([low], [high])
        each = (
            x
            for a, b in zip(*runs, strict=True)
            for x in range(int(max(a, low)), int(min(b, high)) + 1)
        )
        flows, tail, head = [*islice(each, MAX_LEVELS + 1)], network.tails[arc], network.heads[arc]
        if not flows:
            return Outcome(cases=[] if dropped is None else [{}])
        starts[tail], starts[head] = starts[tail] - flows[0], starts[head] + flows[0]
        fixed += cost(arc, flows[0])
        if len(flows) > 1:
            own = slice(count, count := count + len(flows))
            extra = [
                min(int(((cost(arc, x) - cost(arc, flows[0])) / scale).floor()), limit)
                for x in flows
            ]
            require(count <= min(len(paid), MAX_LEVELS), "a level has no multiplier")
            require(
                min(extra) >= -limit and flows[-1] - flows[0] < 2**30, "a level is out of range"
            )
            steps, share = np.array([x - flows[0] for x in flows]), np.array(paid[own])
            stages[tail].append((-steps, share, own))
            stages[head].append((steps, np.array(extra) - share, own))
            choices.append((arc, flows, own))
    require(count == len(paid), "a multiplier has no level")
    rises = None if dropped is None else np.zeros(count, np.int64)
    least = sum(_cheapest(part, *node, rises) for node in zip(stages, starts, strict=True))
    if rises is None:
        return Outcome(loss(fixed + scale * least))
    gone = {index(level, count) for level in listed(dropped)}
    rise = min((int(rises[level]) for level in gone), default=INFINITY)
    case = {
        ("levels", arc): 2 * [[x for at, x in enumerate(flows, own.start) if at not in gone]]
        for arc, flows, own in choices
    }
    return Outcome(loss(fixed + scale * (least + rise)), [case])


def _cheapest(part: Part, stages: list[Any], start: int, rises: Any) -> int:
    """By dynamic programming, the least payment that takes a node's total from ``start`` to 0.

    Each level's rise gains the least payment with that level, less that. The payments on a path
    add up to at most 2⁶⁰ in size, and NEVER stands in for ∞, so no sum here reaches 2⁶³.
    """
    lows = [*accumulate((int(steps.min()) for steps, _, _ in stages), initial=start)]
    highs = [*accumulate((int(steps.max()) for steps, _, _ in stages), initial=start)]
    if not lows[-1] <= 0 <= highs[-1]:
        return 4 * NEVER
    totals = [
        range(max(a, b - highs[-1]), min(b, a - lows[-1]) + 1)
        for a, b in zip(lows, highs, strict=True)
    ]
    sizes = [
        len(stage[0]) * len(totals[k + side]) for k, stage in enumerate(stages) for side in (0, 1)
    ]
    require(max(sizes, default=0) <= MAX_STATES >= sum(map(len, totals)), "it has too many states")

    def reach(table: Any, old: int, new: int, steps: Any, payments: Any) -> Any:
        part.check_time()
        places = (
            np.arange(len(totals[new])) + (totals[new][0] - totals[old][0] + 1 - steps)[:, None]
        )
        return (
            np.concatenate([[NEVER], table, [NEVER]]).take(places, mode="clip") + payments[:, None]
        )

    forward = [backward := np.zeros(1, np.int64)]
    for k, (steps, payments, _) in enumerate(stages):
        forward.append(reach(forward[k], k, k + 1, steps, payments).min(axis=0))
    for k, (steps, payments, own) in [] if rises is None else [*enumerate(stages)][::-1]:
        onward = reach(backward, k + 1, k, -steps, payments)
        rises[own] += np.minimum((onward + forward[k]).min(axis=1), NEVER) - forward[-1][0]
        backward = onward.min(axis=0)
    return int(forward[-1][0])


class Transport(Statement):
    steps = STEPS | {step.__name__: step for step in (propagate, lift, grid, prices, patterns)}
    rules = RULES | {"balance": balance}

    def __init__(self, problem: "TransportProblem") -> None:
        self.lanes, (m, n), self.nodes = problem.rows.size, problem.shape, sum(problem.shape) + 1
        if self.lanes > MAX_LANES:
            raise InputError(f"certificates cover up to {MAX_LANES:,} lanes, not {self.lanes:,}")
        self.names, self.suppliers = [*problem.suppliers, *problem.customers], m
        self.tails = [*problem.rows.tolist(), *[m + n] * m, *range(m, m + n)]
        self.heads = [*(m + problem.columns).tolist(), *range(m), *[m + n] * n]
        self.signs: list[dict[int, int]] = [{} for _ in range(self.nodes)]
        for arc, (tail, head) in enumerate(zip(self.tails, self.heads, strict=True)):
            self.signs[tail][arc], self.signs[head][arc] = -1, 1
        implied = np.minimum(problem.supply[problem.rows], problem.demand[problem.columns])
        most = np.r_[np.minimum(implied, problem.capacity), problem.supply, problem.demand]
        limited = np.flatnonzero(np.r_[problem.capacity < implied, np.ones(m + n)]).tolist()
        self.limited = {arc: exact(most[arc]) for arc in limited}
        """The amounts as written, which imply the ranges of the other arcs."""
        slack = ROUNDING if (most % 1).any() or problem.total_demand >= 2**40 else ZERO
        self.ranges = [*map(cache(lambda x: Range(ZERO, exact(x) * (1 + slack))), most[:-n])]
        self.ranges += [Range(1 - slack, 1 + slack).times(exact(d)) for d in problem.demand]
        if slack:
            self.notes = ["The claim covers all flows that meet each amount to 2^-44 of itself."]
        constants = np.append(problem.cost.constant, problem.production.constant)
        self.constant = sum(map(exact, constants[constants != 0]), ZERO)
        self._columns = _columns(problem.cost), _columns(problem.production), []
        self.has_whole_terms = not any(
            (np.r_[c, e, cap % 1 if cap < math.inf else 0] % 1).any()
            for group in self._columns
            for c, e, cap in group
        )
        self.terms = lru_cache(10**5)(self._terms)

    def _terms(self, arc: int) -> list[tuple[Exact, float, float]]:
        group = (arc >= self.lanes) + (arc >= self.lanes + self.suppliers)
        row, columns = self.heads[arc] if group else arc, self._columns[group]
        return [(exact(c.item(row)), e.item(row), cap) for c, e, cap in columns if c.item(row)]

    def judge(self, point: Json) -> tuple[Range, list[Miss]]:
        """A point lists its routes: ``[supplier, customer, amount]``, with positions from 0."""
        flows, misses = Counter[int](), []
        lanes = {(self.tails[k], self.heads[k] - self.suppliers): k for k in range(self.lanes)}
        for row, column, amount in (_doubles(route, 3) for route in listed(point)):
            lane = lanes.pop((row, column), None)
            require(lane is not None and amount >= 0, "a route is closed, repeated or negative")
            for arc in (lane, self.lanes + self.tails[lane], self.lanes + self.heads[lane]):
                flows[arc] += amount
        for arc, amount in self.limited.items():
            over, node = flows[arc] - amount, arc - self.lanes
            ends = [self.tails[arc], self.heads[arc]] if node < 0 else [node]
            what = "capacity" if node < 0 else "supply" if node < self.suppliers else "demand"
            label = f"the {what} of {' to '.join(self.names[end] for end in ends)}"
            misses.append(
                Miss(label, abs(over) if what == "demand" else over, FEASIBILITY * amount)
            )
        costs = (_power(flows[k], e, cap).times(c) for k in flows for c, e, cap in self.terms(k))
        return total(costs) + just(self.constant), misses

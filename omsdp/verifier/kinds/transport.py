"""``kind: transport``, as a circulation: each node passes on all that it gets.

The nodes are the suppliers, the customers and a source. The variables are the flows on the arcs:
the open lanes, one from the source to each supplier, and one from each customer to the source.
"""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import arb

from omsdp.core.errors import InputError
from omsdp.verifier.exact import ONE, ZERO, Exact, Range, exact, just, total
from omsdp.verifier.polynomials import add, affine
from omsdp.verifier.reading import Json, index, listed, numbers, require
from omsdp.verifier.steps import RULES, STEPS
from omsdp.verifier.tree import LOSS, Fact, Miss, Outcome, Part, Statement

if TYPE_CHECKING:
    from omsdp.transport.problem import TransportProblem

MAX_LANES, MAX_STATES, MAX_GRID_BITS, CACHED = 500_000, 10_000_000, 1100, 200_000
ROUNDING, FEASIBILITY = ONE / 2**44, ONE / 10**9
"""The shares by which the flows that a bound covers, and the point, may miss each amount."""
NEVER = 2**60


def _columns(terms: Any) -> list[tuple[Any, ...]]:
    """A positive flow x costs the sum of coefficient · min(x, cap)^exponent, which is concave."""
    plain = [terms.fixed, terms.sqrt, terms.linear, terms.rates[-1], terms.quadratic]
    found = [(c, e, math.inf) for c, e in zip(plain, [0.0, 0.5, 1.0, 1.0, 2.0], strict=True)]
    for band, cap in enumerate(terms.breaks.tolist()):
        found += [(terms.rates[band], 1.0, cap), (-terms.rates[band + 1], 1.0, cap)]
    found.append((terms.coefficient, terms.exponent, math.inf))
    return [(c, np.broadcast_to(e, c.shape), cap) for c, e, cap in found if c.any()]


def _power(flow: Exact, exponent: float, cap: float) -> Range:
    if not flow or exponent % 1 == 0:
        return just(min(flow, exact(cap)) ** int(exponent) if flow else ZERO)
    ball = arb(flow) ** arb(exponent)
    return Range(ball.lower().fmpq(), ball.upper().fmpq())


def _sums(flows: list[Range]) -> Range:
    return Range(sum(low for low, _ in flows), sum(high for _, high in flows))


def balance(part: Part, node: Json) -> Fact:
    """What comes into a node, less what goes out, is 0."""
    into, out = part.statement.arcs_at[index(node, len(part.statement.arcs_at))]
    return Fact(affine(ZERO, [(arc, ONE) for arc in into] + [(arc, -ONE) for arc in out]), True)


def propagate(part: Part, node: Json, arcs: Json) -> Outcome:
    """One case: each of these arcs carries what the node's other arcs leave to it."""
    network, case = part.statement, {}
    sides = network.arcs_at[index(node, len(network.arcs_at))]
    into, out = (_sums([*map(part.range, side)]) for side in sides)
    for arc in [index(item, len(network.ranges)) for item in listed(arcs)]:
        require(node in (network.tails[arc], network.heads[arc]), f"arc {arc} is not at the node")
        own, (same, other) = (
            part.range(arc),
            (into, out) if network.heads[arc] == node else (out, into),
        )
        left = Range(other.low - same.high + own.high, other.high - same.low + own.low)
        case[arc] = (own & left).shortened()
        part.check_time()
    return Outcome(cases=[case])


def lift(part: Part) -> Outcome:
    """One case, with the fact loss ≥ constants + Σ (linear x + quadratic x² + sqrt w).

    Each w is a new quantity, with the fact w² − x = 0. The terms left out are never negative.
    """
    require(not part.known.get("lifted") and not part.known.get("grid"), "it comes too late")
    network, roots, case = part.statement, [], dict[Any, Any](lifted=True)
    excess, first = affine(-network.constant, [(LOSS, ONE)]), part.known["quantities"]
    for arc in range(len(network.ranges)):
        terms = [(c, e) for c, e, cap in network.terms(arc) if cap == math.inf]
        for coefficient, exponent in terms:
            if exponent in (1, 2):
                add(excess, {(arc,) * int(exponent): -coefficient})
        if factor := sum(coefficient for coefficient, exponent in terms if exponent == 0.5):
            root = first + len(roots)
            case[root], excess[root,] = part.range(arc).power(ONE / 2), -factor
            roots.append(Fact({(root, root): ONE, (arc,): -ONE}, True))
    case["quantities"] = first + len(roots)
    return Outcome(cases=[case | part.adding(Fact(excess), *roots)])


class Transport(Statement):
    steps = STEPS | {"propagate": propagate, "lift": lift}
    rules = RULES | {"balance": balance}

    def __init__(self, problem: "TransportProblem") -> None:
        self.problem, self.lanes, (m, n) = problem, problem.rows.size, problem.shape
        if self.lanes > MAX_LANES:
            raise InputError(f"certificates cover up to {MAX_LANES:,} lanes, not {self.lanes:,}")
        self.tails = [*problem.rows.tolist(), *[m + n] * m, *range(m, m + n)]
        self.heads = [*(m + problem.columns).tolist(), *range(m), *[m + n] * n]
        self.arcs_at: list[tuple[list[int], list[int]]] = [([], []) for _ in range(m + n + 1)]
        for arc, (tail, head) in enumerate(zip(self.tails, self.heads, strict=True)):
            self.arcs_at[head][0].append(arc)
            self.arcs_at[tail][1].append(arc)
        implied = np.minimum(problem.supply[problem.rows], problem.demand[problem.columns])
        most = np.concatenate(
            [np.minimum(implied, problem.capacity), problem.supply, problem.demand]
        )
        self.limited = [*np.flatnonzero(problem.capacity < implied), *range(self.lanes, most.size)]
        """The arcs whose ranges imply those of the others."""
        slack = ROUNDING if (most % 1).any() or problem.demand.max() * n >= 2**40 else ZERO
        up_to = cache(lambda limit: Range(ZERO, exact(limit) * (1 + slack)))
        self.ranges = [*map(up_to, most[:-n].tolist())]
        self.ranges += [Range(1 - slack, 1 + slack).times(exact(d)) for d in problem.demand]
        if slack:
            self.notes = ["The claim covers all flows that meet each amount to 2^-44 of itself."]
        constants = Counter(np.append(problem.cost.constant, problem.production.constant).tolist())
        self.constant = sum((exact(value) * count for value, count in constants.items()), ZERO)
        self._columns = _columns(problem.cost), _columns(problem.production), []

    def terms(self, arc: int) -> list[tuple[Exact, float, float]]:
        """The coefficient, exponent and cap of each term of an arc's cost."""
        group = (arc >= self.lanes) + (self.heads[arc] == len(self.arcs_at) - 1)
        row = self.heads[arc] if group else arc
        found = [(c.item(row), e.item(row), cap) for c, e, cap in self._columns[group]]
        return [(exact(c), e, cap) for c, e, cap in found if c]

    def judge(self, point: Json) -> tuple[Range, Iterator[Miss]]:
        """A point lists its routes: ``[supplier, customer, amount]``, with positions from 0."""
        problem, flows = self.problem, Counter[int]()
        lanes = {ends: arc for arc, ends in enumerate(zip(self.tails, self.heads, strict=True))}
        require(len(listed(point)) <= self.lanes, "it has more routes than there are lanes")
        for row, column, amount in (numbers(route, 3) for route in point):
            tail, head = int(row), int(column) + problem.shape[0]
            lane = lanes.get((tail, head), self.lanes) if row.q == column.q == 1 else self.lanes
            require(lane < self.lanes, "a route is no open lane")
            require(amount >= 0 and amount.height_bits() <= MAX_GRID_BITS, "a flow is out of range")
            for arc in (lane, self.lanes + tail, self.lanes + head):
                flows[arc] += amount
        costs = [
            _power(x, e, cap).times(c) for arc, x in flows.items() for c, e, cap in self.terms(arc)
        ]
        return total([just(self.constant), *costs]), self._misses(flows)

    def _misses(self, flows: Counter[int]) -> Iterator[Miss]:
        problem, names = self.problem, [*self.problem.suppliers, *self.problem.customers]
        for node, amount in enumerate(map(exact, [*problem.supply, *problem.demand])):
            over, is_supplier = flows[self.lanes + node] - amount, node < problem.shape[0]
            label = f"the {'supply' if is_supplier else 'demand'} of {names[node]}"
            yield Miss(label, over if is_supplier else abs(over), FEASIBILITY * amount)
        for lane in (arc for arc in flows if arc < self.lanes and problem.capacity[arc] < math.inf):
            label = f"the capacity from {names[self.tails[lane]]} to {names[self.heads[lane]]}"
            limit = exact(problem.capacity[lane])
            yield Miss(label, flows[lane] - limit, FEASIBILITY * limit)

"""Transportation problems as planners write them, against an enumeration of the vertices.

Those with lanes, capacities, tariffs and production are judged by a MILP on flow levels.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from unittest import mock

import numpy as np

from omsdp import TransportProblem
from omsdp.transport.linearized.levels import MAX_FLOW, search_levels
from omsdp.transport.spatial.search import search_spatial
from tests.differential.harness import Case, Family
from tests.transport.levels_oracle import best_by_levels
from tests.transport.searches import coarse_grids, lagrangian, only
from tests.transport.vertices_oracle import TERM_RANGES, exact_optimum

SHAPES = [(2, 2), (2, 3), (3, 2), (3, 3), (3, 3), (2, 4), (4, 2), (3, 4), (1, 3), (3, 1)]
TERMS = (*TERM_RANGES, "power")
DEGREES = {"linear": 1, "quadratic": 2, "sqrt": 0.5, "fixed": 0, "constant": 0}
UNITS = ["1", "1", "1", "0.1", "0.37", "1/3", "1e-9", "1e-4", "2500", "1e9"]
CURRENCIES = [1, 1, 1, 0.01, 1e-9, 1e-3, 1e4, 1e9]
MANY_DIGITS = 10**12


def pick(random, choices):
    return choices[random.integers(len(choices))]


def draw_amounts(random, shape, size):
    """Whole numbers with zeros: balanced, with a surplus, without a limit, or short."""
    demand = random.integers(1, size, shape[1], endpoint=True) * (random.random(shape[1]) > 0.08)
    total = max(0, demand.sum() + pick(random, [0] * 12 + [1, size // 2, size] * 2 + [-1]))
    supply = np.diff([0, *np.sort(random.integers(0, total + 1, shape[0] - 1)), total]).tolist()
    if random.random() < 0.15:
        supply[random.integers(shape[0])] = 10**30
    return supply, demand.tolist()


def draw_cost(random, shape, terms, typical, barring, currencies=CURRENCIES):
    """Terms of like size at a typical flow, in any currency; some lanes free, and some barred."""
    money = pick(random, currencies)
    draw = pick(random, [random.integers, random.uniform])
    paid = random.random(shape) > pick(random, [0, 0, 0, 0.2, 0.7])
    cost = {}
    for term in random.choice(terms, random.integers(1, 4), replace=False).tolist():
        if term == "power":
            exponent = random.uniform(0.1, 0.9, shape)
            coefficient = draw(0, 8, shape) * paid * money / typical**exponent
            cost[term] = {"coefficient": coefficient, "exponent": exponent}
        else:
            cost[term] = draw(*TERM_RANGES[term], shape) * paid * money / typical ** DEGREES[term]
    if random.random() < barring:
        term = pick(random, [term for term in ("linear", "linear", "fixed") if term in terms])
        huge = pick(random, [1e6, 1e9, 1e9, 1e15, 1e30]) * money / typical ** DEGREES[term]
        cost[term] = np.where(random.random(shape) < 0.25, huge, cost.get(term, 0.0))
    return cost


def draw(random, sizes=(6, 12, 40, 1000, 10**7, MANY_DIGITS), terms=TERMS, barring=0.3):
    shape, size = pick(random, SHAPES), pick(random, sizes)
    unit = Fraction(pick(random, UNITS))
    typical = float(unit) * (1 if size <= 40 else size / 10)
    written = [[amount * unit for amount in side] for side in draw_amounts(random, shape, size)]
    if size == MANY_DIGITS and sum(written[0]) != sum(written[1]):
        written[0][0] += unit * size // 10**6 + unit * 10**6  # clear of what counts as equal
    stored = [list(map(float, side)) for side in written]
    cost = draw_cost(random, shape, terms, typical, barring)
    # A bound must hold both for the amounts as written and for the floats that stand for them.
    best = exact_optimum(*written, cost)
    if stored != written:
        best = min(best, exact_optimum(*stored, cost))
    problem = TransportProblem(*stored, cost)
    return Case(problem, best, best, check=partial(missed_amount, *stored))


def missed_amount(supply, demand, result):
    if result.x is None:
        return None
    flow = np.array(result.x)
    sent, received = (list(map(math.fsum, lines)) for lines in (flow, flow.T))
    if flow.min() < 0 or np.any(sent > np.multiply(supply, 1 + 1e-9)):
        return "a supply is exceeded"
    return None if np.allclose(received, demand, rtol=1e-9, atol=0) else "a demand is missed"


def draw_mixed_sizes(random):
    """Amounts from 1e-9 to 1e9 in one problem. The smallest may be below what a search sees."""
    shape = pick(random, SHAPES[:7])
    supply, demand = (10.0 ** random.uniform(-9, 9, count) for count in shape)
    supply[0] = pick(random, [1e30, 1.5 * demand.sum()])
    cost = draw_cost(random, shape, TERMS, demand.max() / 10, 0.2)
    best, problem = exact_optimum(supply, demand, cost), TransportProblem(supply, demand, cost)
    return Case(problem, best, best, {}, True, partial(missed_amount, supply, demand))


def draw_stopped(random):
    options = pick(random, [{"time_limit": 1e-6}, {"time_limit": 0.003}, {"gap": 0.2}, {"gap": 0}])
    return replace(draw(random), options=options, stops_early=True)


def draw_moment(random):
    """A relaxation need not be tight, so only its claims are judged."""
    case = draw(random, terms=("linear", "quadratic", "sqrt", "constant"), barring=0.1)
    options = pick(random, [{}, {}, {}, {"formulation": "paper"}])
    return replace(case, options={"method": "moment", **options}, stops_early=True)


def draw_bounded(random, **choices):
    return replace(draw(random, **choices), stops_early=True)


def draw_terms(random, shape, terms, unit):
    """`draw_cost`, and often a tariff, whose breaks need not be whole."""
    cost = draw_cost(random, shape, [term for term in terms if term != "tariff"], unit, 0.0, [1])
    if "tariff" in terms and random.random() < 0.5:
        marks = np.unique(random.integers(1, 16, random.integers(1, 4))) / pick(random, [1, 2])
        rates = pick(random, [random.integers, random.uniform])(-1, 12, (marks.size + 1, *shape))
        cost["tariff"] = {"breaks": marks * unit, "rates": list(-np.sort(-rates / unit, axis=0))}
    return cost


def mapped(terms, change):
    """Every number of an arc or of a supplier, changed."""
    if isinstance(terms, dict):
        return {key: v if key == "breaks" else mapped(v, change) for key, v in terms.items()}
    return [change(rate) for rate in terms] if isinstance(terms, list) else change(terms)


def draw_network(random, terms=(*TERMS, "tariff")):
    """Each key of a network is there or not, and the lanes are a list or gaps in a matrix."""
    shape = pick(random, [*SHAPES, (3, 5), (4, 5), (4, 4)])
    unit = Fraction(pick(random, UNITS))
    supply, demand = draw_amounts(random, shape, pick(random, [5, 9]))
    supply = [amount + pick(random, [0, 0, 0, 4]) for amount in supply]
    is_open = random.random(shape) >= pick(random, [0, 0.1, 0.25])
    is_open[0, 0] = True
    capacity = np.where(
        random.random(shape) < pick(random, [0, 0.3, 1]), random.integers(0, 10, shape), 99
    )
    cost = draw_terms(random, shape, terms, float(unit))
    production = (
        draw_terms(random, (shape[0], 1), terms, float(unit)) if random.random() < 0.6 else {}
    )
    best = best_by_levels(supply, demand, capacity * is_open, is_open, cost, production, unit)
    stored = [[float(amount * unit) for amount in side] for side in (supply, demand)]
    limits = np.array([[float(int(most) * unit) for most in row] for row in capacity])
    keys = {"capacity": limits, "production": mapped(production, np.ravel) or None}
    if random.random() < 0.5:
        ends = random.permutation(np.argwhere(is_open))
        keys["lanes"] = [{"from": f"S{row + 1}", "to": f"C{column + 1}"} for row, column in ends]
        keys["capacity"] = limits[tuple(ends.T)]
    else:
        cost = mapped(cost, lambda matrix: np.where(is_open, matrix, None))
    problem = TransportProblem(*stored, cost, **keys)
    return Case(problem, best, best, check=partial(broken_limit, *stored, limits * is_open))


def broken_limit(supply, demand, limits, result):
    if result.status == "infeasible":
        cut = result.details["cut"]
        served = [int(name[1:]) - 1 for name in cut["customers"]]
        most = np.minimum(supply, limits[:, served].sum(axis=1)).sum()
        shortfall = np.take(demand, served).sum() - most
        return None if np.isclose(cut["shortfall"], shortfall, atol=0) else "the cut is wrong"
    if result.x is not None and np.any(np.array(result.x) > limits * (1 + 1e-9)):
        return "a lane is closed, or over its capacity"
    return missed_amount(supply, demand, result)


def draw_open_network(random):
    return replace(draw_network(random), stops_early=True)


def draw_relaxed_network(random):
    case = draw_network(random, terms=("linear", "quadratic", "sqrt", "constant"))
    return replace(case, options={"method": "moment"}, stops_early=True)


class WithoutUnit(Family):
    """As if the amounts had no common unit. Their many ties try every allowance for rounding."""

    def outcome(self, seed, certify=False):
        with mock.patch("omsdp.transport.network.MAX_DRIFT", -1):
            return super().outcome(seed, certify)


@dataclass(frozen=True)
class OneSearch(Family):
    """One search on its own, from a poor flow, so that no other hides its faults."""

    search: Callable

    def outcome(self, seed, certify=False):
        with only(self.search):
            return super().outcome(seed, certify)


FAMILIES = [
    Family("transport", draw, 60, 9),
    Family("transport, mixed sizes", draw_mixed_sizes, 15, 2),
    Family("transport, stopped", draw_stopped, 15, 2),
    Family("transport, moment", draw_moment, 8, 1),
    OneSearch("transport, ranges", draw, 30, 4, search_spatial),
    OneSearch("transport, patterns", partial(draw, sizes=(6, 12, 40)), 30, 3, lagrangian),
    # These two may end with a gap, which they leave to the others.
    OneSearch("transport, grids", draw_bounded, 20, 2, coarse_grids),
    OneSearch(
        "transport, levels", partial(draw_bounded, sizes=(6, 40, MAX_FLOW)), 20, 2, search_levels
    ),
    Family("transport network", draw_network, 40, 6),
    WithoutUnit("transport network, no unit", draw_network, 20, 3),
    Family("transport network, moment", draw_relaxed_network, 6, 1),
    OneSearch("transport network, ranges", draw_network, 20, 3, search_spatial),
    OneSearch("transport network, patterns", draw_network, 20, 3, lagrangian),
    OneSearch("transport network, grids", draw_open_network, 15, 2, coarse_grids),
    OneSearch("transport network, levels", draw_open_network, 15, 2, search_levels),
]

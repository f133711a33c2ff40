"""The optimum of a small problem by enumerating its vertices, in exact amounts."""

import math
from decimal import Context
from fractions import Fraction
from functools import cache

import numpy as np
from hypothesis import strategies

from omsdp import TransportProblem

DIGITS = Context(prec=40)
TERM_RANGES = {
    "linear": (-3, 9),
    "quadratic": (-2, 0),
    "sqrt": (0, 8),
    "fixed": (0, 30),
    "constant": (0, 50),
}


def arc_cost(cost, row, column, flow):
    def entry(value):
        return value if np.isscalar(value) else value[row][column]

    shapes = {"linear": flow, "quadratic": flow**2, "sqrt": flow**0.5, "fixed": flow > 0}
    total = sum(entry(cost.get(term, 0)) * shape for term, shape in shapes.items())
    if "power" in cost:
        total += entry(cost["power"]["coefficient"]) * flow ** entry(cost["power"]["exponent"])
    return total


def exact_arc_cost(cost, row, column, flow):
    """Of a positive flow. It is exact, but for roots and powers, which have 40 digits."""

    def entry(value):
        return Fraction(float(value if np.isscalar(value) else value[row][column]))

    def power(exponent):
        base = DIGITS.divide(flow.numerator, flow.denominator)
        if exponent == 0.5:
            return Fraction(DIGITS.sqrt(base))
        return Fraction(DIGITS.power(base, DIGITS.divide(*exponent.as_integer_ratio())))

    exponents = {"linear": 1, "quadratic": 2, "fixed": 0}
    total = sum(entry(cost[term]) * flow**k for term, k in exponents.items() if term in cost)
    if "sqrt" in cost:
        total += entry(cost["sqrt"]) * power(0.5)
    if "power" in cost:
        total += entry(cost["power"]["coefficient"]) * power(entry(cost["power"]["exponent"]))
    if "tariff" in cost:
        marks = [0, *(min(flow, Fraction(mark)) for mark in cost["tariff"]["breaks"]), flow]
        bands = zip(cost["tariff"]["rates"], marks, marks[1:], strict=False)
        total += sum(entry(rate) * (end - start) for rate, start, end in bands)
    return total


def optimum(supply, demand, cost):
    return float(exact_optimum(supply, demand, cost))


def exact_optimum(supply, demand, cost):
    """Every vertex has an arc that exhausts one of its ends; take each in turn, and go on."""
    real = len(demand)
    scale = math.lcm(*(Fraction(amount).denominator for amount in (*supply, *demand)))
    supply, demand = ([int(Fraction(a) * scale) for a in side] for side in (supply, demand))
    if sum(supply) < sum(demand):
        return math.inf
    supply = [min(amount, sum(demand)) for amount in supply]
    parts = scale**2 * 2**400  # costs are added as whole numbers of these, for speed

    @cache
    def priced(row, column, flow):
        if column == real:
            return 0
        return math.ceil(parts * exact_arc_cost(cost, row, column, Fraction(flow, scale)))

    @cache
    def cheapest(left, wanted):
        options = [
            priced(row, column, flow) + cheapest(less(left, row, flow), less(wanted, column, flow))
            for row in range(len(left))
            for column in range(len(wanted))
            if (flow := min(left[row], wanted[column]))
        ]
        return min(options, default=0)

    def less(amounts, place, flow):
        return (*amounts[:place], amounts[place] - flow, *amounts[place + 1 :])

    constants = np.broadcast_to(cost.get("constant", 0), (len(supply), real))
    least = cheapest(tuple(supply), (*demand, sum(supply) - sum(demand)))
    return Fraction(least, parts) + sum(map(Fraction, constants.ravel().tolist()))


def random_case(seed, shape, terms, *, size=12, unit=1, surplus=False):
    """A problem with amounts from 0 to ``size`` times ``unit``, and its optimum."""
    random = np.random.default_rng(seed)
    demand = random.integers(0, size, shape[1], endpoint=True)
    total = demand.sum() + (random.integers(1, size) if surplus else 0)
    supply = np.diff([0, *np.sort(random.integers(0, total + 1, shape[0] - 1)), total])
    draw = random.integers if seed % 2 else random.uniform  # whole costs give many ties
    cost = {term: draw(*TERM_RANGES[term], shape) for term in terms if term != "power"}
    if "power" in terms:
        cost["power"] = {
            "coefficient": draw(0, 8, shape),
            "exponent": random.uniform(0.1, 0.9, shape),
        }
    supply, demand = (
        [int(amount) * Fraction(unit) for amount in side] for side in (supply, demand)
    )
    problem = TransportProblem(list(map(float, supply)), list(map(float, demand)), cost)
    return problem, optimum(supply, demand, cost)


def cases(terms=(*TERM_RANGES, "power"), amounts=((12, 1), (12, "0.37"), (10**11, "1e-10"))):
    """Small whole amounts, multiples of a fraction, and amounts without any useful unit."""
    return strategies.builds(
        lambda seed, shape, chosen, amount, surplus: random_case(
            seed, shape, sorted(chosen), size=amount[0], unit=amount[1], surplus=surplus
        ),
        strategies.integers(0, 10**6),
        strategies.sampled_from([(3, 3), (3, 4), (4, 3), (2, 2), (2, 5), (4, 2), (1, 3), (3, 1)]),
        strategies.sets(strategies.sampled_from(terms), min_size=1),
        strategies.sampled_from(amounts),
        strategies.booleans(),
    )

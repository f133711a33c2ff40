"""The polynomial programs (R_q) and (R_s) of Mizutani and Yamashita, and tighter ones.

Their two changes of variables give z[i, j], the flow from the suppliers i, i + 1, … to the
customers j, j + 1, …. The amounts fix the first row and column of z, which takes the place of every
equality, and each flow is a difference of four neighbours in z.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, combinations

import numpy as np

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.moment.program import Box, PolynomialProgram, Relation, Tag
from omsdp.transport.network import Network
from omsdp.transport.problem import ROUNDING

Cell = tuple[int, int]
Factor = tuple[Polynomial, Tag]
"""A polynomial that is not negative, and why."""

PAPER_MARGIN = 1.01
"""The paper asks for upper limits δ and γ above the true ones, and does not say by how much."""


@dataclass(frozen=True, eq=False)
class Formulation:
    """A program in the network's units, and how to read flows from its variables."""

    program: PolynomialProgram
    flows: dict[int, Polynomial]
    """The paper's v: the flow of each of the network's arcs, linear in z."""
    roots: dict[int, int]
    """The paper's w: the variable that stands for the root of an arc's flow."""

    def flow_at(self, values: Floats) -> Floats:
        """The network's flow where the program's variables take these values."""
        return np.array([self.flows[arc](values) for arc in range(len(self.flows))], np.float64)


def formulate(
    network: Network, constant: float, order: int, *, tight: bool, clock: Clock
) -> Formulation:
    """The program for linear, quadratic and square-root costs on at least 2 × 2 arcs.

    A surplus goes to one more customer. A supplier's total is its supply less its flow to that one.
    """
    program, costs = PolynomialProgram(), network.costs
    supply, demand = _exact_amounts(network)
    shape, lanes = (len(supply), len(demand)), network.lanes
    tails = _tail_sums(program, supply, demand, tight)
    cliques = program.cliques = tail_cliques(*shape)
    # Propositions 3 and 4: no square needs the monomials of top degree in z alone.
    program.thin = frozenset(range(len(program.variables)) if order > 1 else ())
    flows, roots, terms = {}, {}, [Polynomial.constant(Fraction(constant))]
    products: dict[Polynomial, Tag] = {}
    cells = np.full(shape, -1)
    cells[network.tails[lanes], network.heads[lanes] - shape[0]] = np.arange(lanes.stop)

    def add_arc(arc: int, name: str, flow: Polynomial, low: Fraction, high: Fraction) -> None:
        flows[arc] = flow
        terms.append(flow * (Fraction(costs.linear[arc]) + flow * Fraction(costs.quadratic[arc])))
        if costs.sqrt[arc] and not flow.degree:
            terms.append(
                Polynomial.constant(Fraction(_outward(costs.sqrt[arc] * math.sqrt(low), 0)[0]))
            )
        elif costs.sqrt[arc]:
            if tight:
                root = _tight_root(program, name, arc, flow, low, high)
            else:
                root = _paper_root(program, name, arc, flow, supply[network.suppliers[arc]])
            roots[arc] = root.index
            cliques.append((*sorted(flow.variables), root.index))
            terms.append(root * Fraction(costs.sqrt[arc]))

    for (row, column), arc in np.ndenumerate(cells):
        clock.check()
        flow, others = _parts(tails, (row, column), supply[row], demand[column])
        low, high = _shared_range(supply[row], demand[column], tails[0][0].constant_term)
        near, name = _clique_of(flow, shape), f"w_{column + 1}_{row + 1}"
        if arc < 0 and column < network.shape[1]:  # closed
            program.require(flow, Relation.ZERO, near=near, reason=("closed", row, column))
            continue
        above, below = (
            ("flow", range(row, row + 1), range(column, column + 1), s) for s in (1, -1)
        )
        program.require(flow - low if tight else flow, near=near, reason=above)
        if is_limited := arc >= 0 and network.capacity[arc] < high:
            high = max(low, Fraction(network.capacity[arc]))
            program.require(high - flow, near=near, reason=below)
        if tight:
            ends = ((flow - low, above), (high - flow, below)) if low or is_limited else None
            products |= _products([(flow, above), *others], ends)
        if arc >= 0:
            add_arc(int(arc), name, flow, low, high)
        else:
            add_arc(
                lanes.stop + row, name, supply[row] - flow, supply[row] - high, supply[row] - low
            )
    for row, amount in enumerate(supply if shape == network.shape else ()):
        add_arc(lanes.stop + row, "", Polynomial.constant(amount), amount, amount)
    for cut, reason in products.items():
        program.require(cut, depth=0, reason=reason)
    program.objective = Polynomial.sum(terms)
    return Formulation(program, flows, roots)


def has_extra_customer(network: Network) -> bool:
    """A surplus too small to count is taken off a supply, if every lane can make up for that."""
    surplus = math.fsum(np.append(network.supply, -network.demand))
    is_plain = np.isinf(network.capacity).sum() == math.prod(network.shape)
    return surplus > (ROUNDING * network.total if is_plain else 0.0)


def tail_numbers(suppliers: int, customers: int) -> Ints:
    """The index of each free z[i + 1, j + 1]. They are counted along the short side first."""
    numbers = np.arange((suppliers - 1) * (customers - 1))
    if suppliers <= customers:
        return numbers.reshape(customers - 1, suppliers - 1).T
    return numbers.reshape(suppliers - 1, customers - 1)


def tail_cliques(suppliers: int, customers: int) -> list[tuple[int, ...]]:
    """The cliques (17) or (19), whichever are smaller: runs of min(p, q) + 1 variables.

    Each run reaches from a variable to its diagonal neighbour. With two suppliers or customers,
    where the paper lists no clique, the variables form a chain and the cliques are its links.
    """
    width, count = min(suppliers, customers) - 1, (suppliers - 1) * (customers - 1)
    if width == 1:
        return [(first, first + 1) for first in range(count - 1)] or [(0,)]
    starts = (first for first in range(count - width) if first % width < width - 1)
    return [tuple(range(first, first + width + 2)) for first in starts]


def _clique_of(flow: Polynomial, shape: tuple[int, int]) -> range:
    """A clique of `tail_cliques` that holds the variables of a flow."""
    width, count = min(shape) - 1, (shape[0] - 1) * (shape[1] - 1)
    line, place = divmod(min(flow.variables), width)
    first = max(0, min(line, count // width - 2)) * width + max(0, min(place, width - 2))
    return range(first, min(count, first + (width + 2 if width > 1 else 2)))


def _exact_amounts(network: Network) -> tuple[list[Fraction], list[Fraction]]:
    """The amounts as fractions: the exact surplus, or else the largest supply, balances them."""
    supply, demand = list(map(Fraction, network.supply)), list(map(Fraction, network.demand))
    if has_extra_customer(network):
        demand.append(Fraction(sum(supply) - sum(demand)))
    else:
        supply[int(np.argmax(network.supply))] += sum(demand) - sum(supply)
    return supply, demand


def _shared_range(sent: Fraction, received: Fraction, total: Fraction) -> tuple[Fraction, Fraction]:
    """The range of the flow from some suppliers to some customers, given their totals."""
    return max(Fraction(0), sent + received - total), min(sent, received)


def _tail_sums(
    program: PolynomialProgram, supply: list[Fraction], demand: list[Fraction], tight: bool
) -> list[list[Polynomial]]:
    """The matrix z, with a last row and column of zeros."""
    sent, received = (list(accumulate(amounts[::-1]))[::-1] for amounts in (supply, demand))
    tails = [[Polynomial() for _ in range(len(demand) + 1)] for _ in range(len(supply) + 1)]
    tails[0][:-1] = map(Polynomial.constant, received)
    for row, amount in enumerate(sent):
        tails[row][0] = Polynomial.constant(amount)
    numbers = tail_numbers(len(supply), len(demand))
    for place in np.argsort(numbers, axis=None).tolist():
        row, column = (index + 1 for index in divmod(place, numbers.shape[1]))
        true_range = _outward(*_shared_range(sent[row], received[column], sent[0]))
        box = Box.LINEAR if tight else Box.IMPLIED
        tail = program.variable(
            f"z_{column}_{row}", *true_range, box, meaning=("tail", row, column)
        )
        tails[row][column] = tail
        if not tight:  # scaling by the paper's much wider range would only cost digits
            program.require(tail)
            program.require(Fraction(PAPER_MARGIN) * sent[row] - tail)
    return tails


def _outward(low: float | Fraction, high: float | Fraction) -> tuple[float, float]:
    return float(low) * (1 - 2 * EPSILON), float(high) * (1 + 2 * EPSILON)


def _tight_root(
    program: PolynomialProgram, name: str, arc: int, flow: Polynomial, low: Fraction, high: Fraction
) -> Polynomial:
    """w with w² = v, between the secant of the root and its largest value."""
    least, most = map(Fraction, _outward(math.sqrt(low), math.sqrt(high)))
    root = program.variable(name, float(least), float(most), Box.LINEAR, meaning=("root", arc))
    program.equate(root, 2, flow)
    # (w − least)(most − w) ≥ 0, which is linear once w² is v.
    program.require((least + most) * root - flow - least * most, reason=("secant", arc))
    return root


def _paper_root(
    program: PolynomialProgram, name: str, arc: int, flow: Polynomial, supply: Fraction
) -> Polynomial:
    """w with w² ≥ v, as in (23)."""
    most = PAPER_MARGIN * math.sqrt(supply)
    root = program.variable(name, 0, most, Box.LINEAR, meaning=("root", arc))
    program.require(root * root - flow, reason=("square", arc))
    return root


def _parts(
    tails: list[list[Polynomial]], cell: Cell, supply: Fraction, demand: Fraction
) -> tuple[Polynomial, list[Factor]]:
    """An arc's flow, and the totals on the arcs before and after it in its row and its column."""
    row, column = cell
    corner = tails[row + 1][column + 1]
    below, right = tails[row + 1][column] - corner, tails[row][column + 1] - corner
    flow = tails[row][column] - below - right - corner
    own_row, own_column = range(row, row + 1), range(column, column + 1)
    others = (
        (below, range(row + 1, len(tails) - 1), own_column),
        (demand - flow - below, range(row), own_column),
        (right, own_row, range(column + 1, len(tails[0]) - 1)),
        (supply - flow - right, own_row, range(column)),
    )
    return flow, [(part, ("flow", *cells, 1)) for part, *cells in others if part.degree]


def _products(factors: list[Factor], ends: tuple[Factor, Factor] | None) -> dict[Polynomial, Tag]:
    """Products that cannot be negative, in the four variables of one flow.

    Each factor is a sum of flows. The products of v with the rest of its row add up to
    v (supply − v) ≥ 0, and likewise in its column. So they imply (v − low)(high − v) ≥ 0 where low
    is 0 and high is no capacity, and it is added elsewhere.
    It puts a concave quadratic cost above its secant.
    """
    pairs = [*combinations(factors, 2), *filter(None, [ends])]
    return {first[0] * second[0]: ("product", first, second) for first, second in pairs}

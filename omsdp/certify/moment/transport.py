"""Proofs from the relaxations of a transport problem, whose variables are sums of flows."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from omsdp.certify.moment.lifting import Lifting, Reason, because, times
from omsdp.certify.moment.proof import leaf, offer
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.writing import Step, written
from omsdp.core.clock import Clock
from omsdp.moment.plan import Plan
from omsdp.moment.program import Tag
from omsdp.moment.solve import MomentSolution
from omsdp.transport.network import Network
from omsdp.transport.relaxation.formulation import has_extra_customer
from omsdp.verifier.definitions import of, root
from omsdp.verifier.exact import ONE, ZERO, exact
from omsdp.verifier.polynomials import Polynomial, add, enclose

MARGIN = ONE / 2**70
"""Makes a contradiction strict, as a share of the total flow."""


def prove_by_moments(prover: Prover, network: Network, solution: MomentSolution) -> str:
    """Returns why there is no proof, or nothing."""
    root_case = Narrowing(prover.part(), Clock(prover.seconds))
    return offer(prover, root_case, partial(_steps, network, solution))


def _steps(network: Network, solution: MomentSolution, narrowing: Narrowing) -> list[Step]:
    return leaf(FlowLifting(narrowing, solution.relaxation.plan, network), solution)


class FlowLifting(Lifting):
    """The program's table has a row a supplier, and a column a customer or for the surplus."""

    def __init__(self, narrowing: Narrowing, plan: Plan, network: Network) -> None:
        super().__init__(narrowing, plan)
        self.loss, self.unit = ["costs"], exact(network.unit)
        statement, lanes = self.part.statement, network.origins.tolist()
        rows = network.tails[network.lanes].tolist()
        columns = (network.heads[network.lanes] - network.shape[0]).tolist()
        suppliers = dict(zip(rows, (statement.tails[lane] for lane in lanes), strict=True))
        customers = dict(zip(columns, (statement.heads[lane] for lane in lanes), strict=True))
        self.suppliers = [suppliers[row] for row in sorted(suppliers)]
        self.customers = [customers[column] for column in sorted(customers)]
        self.arcs = lanes + [statement.lanes + node for node in self.suppliers]
        self.cells = dict(zip(zip(rows, columns, strict=True), map(of, lanes), strict=True))
        if has_extra_customer(network):  # the source's balance is that of the surplus
            for row, (arc, supply) in enumerate(
                zip(self.arcs[len(lanes) :], network.supply, strict=True)
            ):
                self.cells[row, len(self.customers)] = {(): exact(supply) * self.unit, (arc,): -ONE}
            self.customers.append(statement.nodes - 1)
        self._margin = MARGIN * exact(network.total) * self.unit
        self._eliminations: dict[int, Any] = {}
        self._closed: dict[tuple[int, int], Any] = {}
        self._reasons: dict[Tag, Reason] = {}
        self._define_tails()
        for arc in range(len(statement.ranges)):  # or the rule of the costs would, out of turn
            if any(exponent == 0.5 for _, exponent, _ in statement.terms(arc)):
                narrowing.take(["define", "root", written(of(arc)), 2])
        self.tie()

    def _define_tails(self) -> None:
        """Each flow is a difference of four tails. Those of the first row and column barely vary.

        A constant tells tails apart that have the same lanes.
        """
        statement, m, n = self.part.statement, len(self.suppliers), len(self.customers)
        for node in range(statement.suppliers):
            self.narrowing.take(["propagate", node, [statement.lanes + node]])
        totals = [statement.lanes + node for node in self.suppliers]
        self.narrowing.take(["propagate", statement.nodes - 1, totals])
        self.tails: dict[tuple[int, int], Polynomial] = {}
        equations = {}
        for place, (i, j) in enumerate(product(range(m), range(n)), 1):
            if own := [q for (q, *_) in filter(None, self.cells.get((i, j), ()))]:
                self._confine(own[0], self.cells[i, j], range(i, i + 1), range(j, j + 1), [])
            total = self._total(range(i, m), range(j, n))
            q = self.define(add({(): place * self.unit}, total))
            self.tails[i, j] = {(): -place * self.unit, (q,): ONE}
            equations[i, j], self._eliminations[q] = ["defined", q], None
            self._confine(q, self.tails[i, j], range(i, m), range(j, n), [equations[i, j]])
        for i, j in product(range(m), range(n)):
            found, terms = dict(self.cells.get((i, j), {})), []
            for down, right in product((0, 1), repeat=2):
                if (corner := (i + down, j + right)) in self.tails:
                    add(found, self.tails[corner], sign := -ONE if down == right else ONE)
                    terms.append([sign, equations[corner]])
            self._closed[i, j] = self.derive(found, terms)
            for (arc,) in filter(None, self.cells.get((i, j), ())):
                self._eliminations[arc] = self._closed[i, j]

    def _total(self, rows: range, columns: range) -> Polynomial:
        found: Polynomial = {}
        for cell in product(rows, columns):
            add(found, self.cells.get(cell, {}))
        return found

    def _confine(
        self, quantity: int, flow: Polynomial, rows: range, columns: range, equations: list[Any]
    ) -> None:
        """The flow from some rows to some columns is at most what either has, and at least what
        the other columns cannot take. Each is a sum of balances, and of flows of one sign."""
        sent, part = [self.suppliers[i] for i in rows], self.part
        received = [self.customers[j] for j in columns]
        others = [node for node in self.customers if node not in received]
        for side, signs in (
            (1, dict.fromkeys(sent, 1)),
            (1, dict.fromkeys(received, -1)),
            (-1, dict.fromkeys(sent + others, -1)),
        ):
            terms = [[sign, ["balance", node]] for node, sign in signs.items()]
            terms += [[-side, equation] for equation in equations]
            found = add(self.narrowing.sum_of(terms), flow, side * ONE)
            most = enclose(found, part.range).high + self._margin
            at = (side * most - flow.get((), ZERO)) / flow[quantity,]
            end = int(side * flow[quantity,] > 0)
            if (at < part.range(quantity).high) if end else (at > part.range(quantity).low):
                limit = [1, ["above" if end else "below", quantity]]
                self.narrowing.cut_off(quantity, at, end, [["combine", [limit, *terms]]])

    def meaning(self, index: int, tag: Tag) -> Polynomial:
        if tag[0] == "tail":
            return add({}, self.tails[tag[1:]], 1 / self.unit)
        return {(self._root(tag[1]),): 1 / exact(float(np.sqrt(float(self.unit))))}

    def _root(self, arc: int) -> int:
        return root(self.part, of(self.arcs[arc]), 2)

    def elimination(self, quantity: int) -> Any:
        return self._eliminations.get(quantity)

    def reason(self, tag: Tag) -> Reason:
        if tag not in self._reasons:
            self._reasons[tag] = self._find_reason(*tag)
        return self._reasons[tag]

    def _find_reason(self, word: str, *given: Any) -> Reason:
        if word == "closed":
            return because(self._closed[given])
        if word == "flow":
            rows, columns, side = given
            found = because(self.at_least(add({}, self._total(rows, columns), side * ONE)))
            closed = (cell for cell in product(rows, columns) if cell not in self.cells)
            return found + [(-side, (self._closed[cell],)) for cell in closed]
        w = self._root(*given)
        if word == "square":
            return because(["defined", w])
        index = self.variables.get(w)
        return [] if index is None else times(self.limit(index, 1), self.limit(index, -1))

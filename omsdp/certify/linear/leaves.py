"""Sums of facts, with slopes that cancel wherever a variable has no bound to pay for them."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from omsdp.certify.linear import equations
from omsdp.certify.linear.shares import Permutahedron, Shares
from omsdp.certify.linear.system import FAR, System
from omsdp.certify.writing import Step
from omsdp.core.arrays import Bools, Floats
from omsdp.linear.model.repair import least_norm_solution
from omsdp.verifier.exact import ONE, ZERO, Exact, exact
from omsdp.verifier.polynomials import Polynomial, add
from omsdp.verifier.tree import LOSS

FLAT = 1e-7
"""A slope below this share of its terms is meant to be 0."""
MARGIN = 1e-12
FEW_EQUATIONS = 20
ROUNDS = 3


@dataclass(eq=False)
class Cut:
    """The fact ``ordered``: a priced sum of the objective and the limits is at least v · y."""

    prices: list[Exact]
    groups: list[tuple[Permutahedron, Shares]]
    rest: list[Exact] | None = None

    def written(self) -> Step:
        groups = [shares.written() for _, shares in self.groups if any(shares.values.values())]
        return ["ordered", self.prices, groups, *([self.rest] if self.rest else [])]

    def polynomial(self, system: System) -> Polynomial:
        """Without the constant that a rest adds."""
        statement, found = system.statement, Polynomial()
        for price, (_, end) in zip(self.prices, statement.sums, strict=True):
            add(found, end, price)
        for _, shares in self.groups:
            for member, share in system.part.timed(shares.values.items()):
                add(found, statement.outcome(member) if share else {}, -statement.sign * share)
        return found


@dataclass(eq=False)
class Combination:
    """Multiples of a system's rows and of cuts, and perhaps a fixed polynomial beside them."""

    system: System
    rows: dict[int, Exact]
    cuts: dict[Cut, Exact] = field(default_factory=dict)
    beside: Polynomial = field(default_factory=dict)

    def terms(self) -> list[Step]:
        rows = [[u, self.system.written[row]] for row, u in self.rows.items() if u]
        return rows + [[u, cut.written()] for cut, u in self.cuts.items() if u]

    def total(self) -> Polynomial:
        found = dict(self.beside)
        for row, multiplier in self.rows.items():
            add(found, self.system.facts[row].polynomial, multiplier)
        for cut, multiplier in self.cuts.items():
            add(found, cut.polynomial(self.system), multiplier)
        found.pop((LOSS,), None)
        return found

    def is_contradiction(self, lows: Floats, highs: Floats) -> bool:
        """Whether the total is negative throughout these ranges."""
        most, columns = ZERO, self.system.columns
        for key, slope in self.total().items():
            if key and slope:
                slope *= exact(float((highs if slope > 0 else lows)[columns[key[0]]]))
            most += slope
        return bool(most < 0)

    def cancelled(self, lows: Floats, highs: Floats) -> "Combination":
        """Nearly the same, with no slope that rises towards a far end, if that can be found.

        A slope that has one such end only needs the right sign, so many get a margin in floats.
        The others are made exactly 0.
        """
        reach = FAR * self.system.sizes
        is_low, is_high = lows < -reach, highs > reach
        found, held = self, np.zeros(reach.size, np.bool_)
        for attempt in range(ROUNDS if (is_low | is_high).any() else 0):
            moves = _Moves(found)
            slopes, sizes = moves.slopes, moves.sizes
            is_flat = abs(slopes) <= (MARGIN / 100 if attempt else FLAT) * sizes
            wrong = np.where(slopes > 0, is_high, is_low & (slopes < 0))
            wrong &= (abs(slopes) <= FLAT * sizes) | np.isinf(np.where(slopes > 0, highs, lows))
            if not wrong.any():
                break
            chosen = wrong | (is_flat & (is_low | is_high) & (sizes > 0))
            sides = (1 * is_low - is_high) * chosen
            if not attempt and np.count_nonzero(sides) > FEW_EQUATIONS:
                found = moves.towards(chosen, MARGIN * sizes * sides)
            else:
                held |= chosen
                found = moves.cancelling(held)
        return found


class _Moves:
    """The ways to change a combination a little: each multiplier, and each pair of dual weights."""

    def __init__(self, of: Combination) -> None:
        self.of, system = of, of.system
        self.total = of.total()
        self.slopes = system.slopes([self.total]).toarray()[0]
        self.rows = [k for k, fact in enumerate(system.facts) if fact.is_equation or of.rows.get(k)]
        self.cuts = [cut for cut in of.cuts if not cut.prices[0]]
        self.lines = [system.facts[row].polynomial for row in self.rows]
        self.lines += [cut.polynomial(system) for cut in self.cuts]
        multipliers = [of.rows.get(row, ZERO) for row in self.rows]
        multipliers += [of.cuts[cut] for cut in self.cuts]
        rooms = abs(np.array(multipliers, np.float64))
        tables = [system.matrix[self.rows], system.slopes(self.lines[len(self.rows) :])]
        self.sizes = rooms[: len(self.rows)] @ abs(tables[0])
        self.sizes += abs(system.slopes([of.beside]).toarray()[0])
        self.pairs: list[tuple[Cut, Shares, int, int]] = []
        for cut, multiplier in of.cuts.items():
            for _, shares in cut.groups:
                values = [abs(float(multiplier * value)) for value in shares.values.values()]
                self.sizes += np.array(values) @ abs(system.losses[[*shares.values]])
                if shares.moves:
                    ups, downs, room = map(np.array, zip(*shares.moves, strict=True))
                    tables.append(float(multiplier) * (system.losses[downs] - system.losses[ups]))
                    rooms = np.append(rooms, room)
                    self.pairs += [(cut, shares, up, down) for up, down, _ in shares.moves]
        self.matrix = sparse.vstack(tables, format="csr")
        # An equation's multiplier may move as far as it takes to change a slope by its terms.
        shares_ = abs(tables[0]) @ np.divide(
            1, self.sizes, where=self.sizes > 0, out=0 * self.sizes
        )
        for k, row in enumerate(self.rows):
            if system.facts[row].is_equation and shares_[k]:
                rooms[k] = max(rooms[k], 1 / shares_[k])
        self.rooms = rooms

    def _scaled(self, chosen: Bools) -> sparse.csr_array:
        """The change of each chosen slope, as a share of its terms, for each move's room."""
        table = self.matrix[:, np.flatnonzero(chosen)] * self.rooms[:, None]
        return sparse.csr_array(table.T / self.sizes[chosen][:, None])

    def towards(self, chosen: Bools, targets: Floats) -> Combination:
        changes = (targets - self.slopes)[chosen] / self.sizes[chosen]
        lengths = self.rooms * least_norm_solution(self._scaled(chosen), changes)
        return self._moved(dict(enumerate(map(exact, lengths.tolist()))))

    def cancelling(self, chosen: Bools) -> Combination:
        chosen = chosen & (self.sizes > 0)
        if not equations.is_small(int(chosen.sum()), self.rooms.size):
            return self.of
        rows, moves = equations.independent(self._scaled(chosen).toarray())
        keys = [(self.of.system.quantities[column],) for column in np.flatnonzero(chosen)[rows]]
        lines = [self._line(move) for move in moves]
        matrix = [[line.get(key, ZERO) for line in lines] for key in keys]
        lengths = equations.solve(matrix, [ZERO - self.total.get(key, ZERO) for key in keys])
        return self._moved(dict(zip(moves.tolist(), lengths, strict=True)))

    def _line(self, move: int) -> Polynomial:
        if move < len(self.lines):
            return self.lines[move]
        statement, (cut, _, up, down) = self.of.system.statement, self.pairs[move - len(self.lines)]
        change = add(dict(statement.outcome(down)), statement.outcome(up), -ONE)
        return add({}, change, statement.sign * self.of.cuts[cut])

    def _moved(self, lengths: dict[int, Exact]) -> Combination:
        """The combination as it was, if these moves are too long for it to stay valid."""
        of, system = self.of, self.of.system
        rows, prices = dict(of.rows), dict(of.cuts)
        copies = {s: replace(s, values=dict(s.values)) for cut in prices for _, s in cut.groups}
        for move, length in lengths.items():
            if move < len(self.rows):
                rows[self.rows[move]] = rows.get(self.rows[move], ZERO) + length
            elif move < len(self.lines):
                prices[self.cuts[move - len(self.rows)]] += length
            else:
                _, shares, up, down = self.pairs[move - len(self.lines)]
                values = copies[shares].values
                values[up] = values.get(up, ZERO) + length
                values[down] = values.get(down, ZERO) - length
        cuts = {
            replace(cut, groups=[(within, copies[s]) for within, s in cut.groups]): price
            for cut, price in prices.items()
        }
        is_valid = (
            all(u >= 0 or system.facts[row].is_equation for row, u in rows.items())
            and all(price >= 0 for price in cuts.values())
            and all(within.holds(s) for cut in cuts for within, s in cut.groups if s.moves)
        )
        return replace(of, rows=rows, cuts=cuts) if is_valid else of


def row_multipliers(system: System, estimates: Floats) -> dict[int, Exact]:
    """Those that have the sign that their row allows."""
    rows = np.flatnonzero(np.isfinite(estimates) & (estimates != 0)).tolist()
    return {
        row: exact(float(estimates[row]))
        for row in rows
        if estimates[row] > 0 or system.facts[row].is_equation
    }

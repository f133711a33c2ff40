"""``kind: linear``. The quantities: variables, ranks, losses, and the elements of abs and count."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from itertools import accumulate
from typing import TYPE_CHECKING, Any, ClassVar

from omsdp.verifier.algebraic import narrow
from omsdp.verifier.exact import EVERYTHING, INFINITY, ONE, ZERO, Exact, Range, exact, exacts, just
from omsdp.verifier.ordered import ranked, weights_of
from omsdp.verifier.polynomials import Polynomial, add, affine
from omsdp.verifier.reading import Json, index, listed, number, numbers, require
from omsdp.verifier.steps import RULES, STEPS
from omsdp.verifier.tree import LOSS, Fact, Miss, Outcome, Part, Statement

if TYPE_CHECKING:
    from omsdp.linear.problem import LinearProblem

NEARNESS, ROUNDING = ONE / 10**9, ONE / 10**13
"""The shares by which a point's continuous variables, and the constants beside them, may be off."""


def _line(table: Any, row: int, names: Sequence[int], constant: float = 0.0) -> Polynomial:
    """A row of a dense or a CSR matrix, whose columns stand for these quantities."""
    if not hasattr(table, "indptr"):
        return affine(exact(constant), zip(names, exacts(table[row]), strict=True))
    span = slice(*table.indptr[row : row + 2])
    pairs = zip(table.indices[span].tolist(), exacts(table.data[span]), strict=True)
    terms: Iterator[Polynomial] = ({(names[j],): value} for j, value in pairs)
    return reduce(add, terms, affine(exact(constant)))


def _at(line: Polynomial, values: Any, unit: Exact = ONE, of: Any = lambda a: a) -> Exact:
    return sum((of(a) * v for k, a in line.items() if (v := values[k[0]] if k else unit)), ZERO)


def row(part: Part, position: Json, side: Json) -> Fact:
    """A constraint's row less its low end, or with the side −1 its high end less the row."""
    which, sign = index(position, len(part.statement.rows)), number(side)
    low, high = part.statement.rows[which][1].times(sign)
    require(low > -INFINITY, "the row has no such end")
    return Fact(add({(): -low}, part.statement.row(which), sign), low == high)


def magnitude(part: Part, quantity: Json, side: Json) -> Fact:
    """|a · x + b| ≥ ±(a · x + b)."""
    key = part.statement.magnitudes.get(part.quantity(quantity))
    require(key and abs(number(side)) == 1, "expected an absolute value and a sign")
    return Fact(add({(quantity,): ONE}, part.statement.inside(*key), -number(side)))


def used(part: Part, quantity: Json, alone: Json = False) -> Fact:
    """For d = ±(x − c), let p be 1 if d > 0, n be 1 if d < 0, and else 0. ``alone``: p + n ≤ 1.

    If d ≤ h, and d is 0 or at least s in size, then d ≤ h p − s n: try each of the three cases.
    """
    linear = part.statement
    require(part.quantity(quantity) in linear.signs, "expected the sign of a counted variable")
    column, centre, side = linear.signs[quantity]
    other, least = linear.helpers[column, centre, -side], 0 if centre else linear.least[column]
    if alone is True:
        return Fact(affine(ONE, [(quantity, -ONE), (other, -ONE)]))
    most = (part.range(column) + just(-centre)).times(side).high
    require(most < INFINITY, f"variable {column} has no such bound")
    return Fact(affine(side * centre, [(column, -side * ONE), (quantity, most), (other, -least)]))


def outcome(part: Part, position: Json) -> Fact:
    """An outcome's loss, as a quantity, is its row of the outcomes times the sign."""
    linear, which = part.statement, index(position, part.statement.size)
    return Fact(add({(linear.losses[which],): ONE}, linear.outcome(which), -linear.sign), True)


def ordered(part: Part, prices: Json, groups: Json, rest: Json = None) -> Fact:
    """The objective and the limits, times prices, say that Σ λₖ y₍ₖ₎ ≤ b for the losses y.

    A group has shares v of outcomes that are not among the a worst. By the rearrangement
    inequality v · y ≤ Σ wₖ y₍ₖ₎, where w is v sorted onto the ranks after a. A ``rest`` of weights
    is bounded by the ranges of the y₍ₖ₎. What is left of λ has partial sums Sₖ ≥ 0 and Sₘ = 0, so
    it adds Σ Sₖ (y₍ₖ₎ − y₍ₖ₊₁₎) ≥ 0.
    """
    linear, size = part.statement, part.statement.size
    fact, left = affine(ZERO), [ZERO] * size
    for price, (weights, end) in zip(numbers(prices, len(linear.sums)), linear.sums, strict=True):
        require(price >= 0, "a price is negative")
        left = [a + price * b for a, b in zip(left, weights, strict=True)] if price else left
        add(fact, end, price)
    for first, members, shares in (listed(group, 3) for group in part.timed(listed(groups))):
        members, shares = [index(i, size) for i in listed(members)], numbers(shares, len(members))
        spare = size - index(first, size) - len(members)
        require(len(set(members)) == len(members) and spare >= 0, "a group has too many outcomes")
        for member, share in part.timed(zip(members, shares, strict=True)):
            require(part.range(linear.ranks[member]).low >= first, "an outcome may rank earlier")
            add(fact, linear.outcome(member), -linear.sign * share)
        placed = sorted(shares + [ZERO] * spare, reverse=True)
        left[first:] = [a - b if b else a for a, b in zip(left[first:], placed, strict=True)]
    ranges = [] if rest is None else ranked([*map(part.range, linear.losses)])
    for rank, weight in part.timed(enumerate(numbers(rest or [], len(ranges)))):
        require((least := ranges[rank].times(weight).low) > -INFINITY, "a rank has no limit")
        fact[()], left[rank] = fact[()] - least, left[rank] - weight
    for total in part.timed(accumulate(filter(None, left))):
        require(total >= 0, "the weights do not majorise the shares")
    require(sum(filter(None, left)) == 0, "the shares do not add up to the weights")
    return Fact(fact)


def rounded(part: Part, fact: Json) -> Fact:
    """For whole q, a · q is a multiple of g = gcd(a). So a · q + c ≥ 0 holds with g ⌊c / g⌋ too."""
    found = add(affine(ZERO), part.fact(fact).polynomial)
    terms = {key: value for key, value in found.items() if key and value}
    require(terms and all(map(part.statement.integers.issuperset, terms)), "a term is not whole")
    unit = reduce(lambda a, b: a.gcd(b), part.timed(terms.values()), ZERO)
    return Fact(terms | {(): unit * (found[()] / unit).floor()})


def count_ranks(part: Part, worst: Json) -> Outcome:
    """One case. Just a outcomes rank below a, so if one side is full, the rest are on the other."""
    ranks, size = {rank: part.range(rank) for rank in part.statement.ranks}, part.statement.size
    first = ONE * index(worst, size)
    early = {rank for rank, (_, high) in ranks.items() if high < first}
    late = {rank for rank, (low, _) in ranks.items() if low >= first}
    if len(early) > worst or len(late) > size - worst:
        return Outcome(cases=[{LOSS: Range(ONE, ZERO)}])
    require(len(early) == worst or len(late) == size - worst, "neither side is full")
    side = Range(first, INFINITY) if len(early) == worst else Range(ZERO, first - 1)
    return Outcome(cases=[{rank: ranks[rank] & side for rank in ranks.keys() - early - late}])


class Linear(Statement):
    steps: ClassVar[Any] = STEPS | {"narrow": narrow, "ranks": count_ranks}
    rules = RULES | {"row": row, "abs": magnitude, "used": used, "outcome": outcome}
    rules |= {"ordered": ordered, "round": rounded}

    def __init__(self, problem: "LinearProblem") -> None:
        self.problem, self.sign, region = problem, problem.sign, problem.region
        self.size, count = size, _ = problem.outcomes.shape
        self.variables, self.ranks = range(count), range(count, count + size)
        self.losses, self.least = range(count + size, count + 2 * size), exacts(problem.least_sizes)
        self.helpers: dict[Any, int] = defaultdict(lambda: self.losses.stop + len(self.helpers))
        self._signs([(j, ZERO) for j in self.variables if self.least[j]])
        ends = enumerate(map(Range, exacts(region.row_lows), exacts(region.row_highs)))
        self.rows = [("", end, k, [(region.matrix, self.variables)]) for k, end in ends]
        """Each has a label, its ends, and its place in some tables, whose rows add up to it."""
        for item in (item for item in problem.nonlinear if hasattr(item, "form")):
            tables: list[Any] = [(item.form.matrix, self.variables)]
            tables += [(w, names) for p, w in item.form.parts.items() for names in self._names(p)]
            for k, low in enumerate(exacts(-item.form.constants)):
                end = Range(low, low if item.is_equality else INFINITY)
                self.rows.append((item.label, end, k, tables))
        self.magnitudes = {q: key for key, q in self.helpers.items() if len(key) == 2}
        self.signs = {q: key for key, q in self.helpers.items() if len(key) == 3}
        self.ranges = [*map(Range, exacts(region.lows), exacts(region.highs))]
        self.ranges += [Range(ZERO, ONE * size - 1)] * size + [EVERYTHING] * size
        self.ranges += [Range(ZERO, ONE if len(key) == 3 else INFINITY) for key in self.helpers]
        self.weights = weights_of(problem.objective, problem.ordering)
        self.limits = {c: weights_of(c.objective, c.ordering) for c in problem.ordered_limits}
        self.sums = [(self.weights.dense(), affine(ZERO, [(LOSS, ONE)]))]
        """Weights of the losses from the largest, and what that ordered sum is at most."""
        for c, weights in self.limits.items():
            signed = [c.side * self.sign * weight for weight in weights.dense()]
            self.sums.append((signed, affine(c.side * exact(c.limit))))
        self.row, self.outcome = map(lru_cache(1_000_000 // count), (self._row, self._outcome))
        self.integers = frozenset([*region.integer.nonzero()[0].tolist(), *self.signs, *self.ranks])
        terms = (term for i in range(size) for term in self.outcome(i).items())
        if all(a.q == 1 and self.integers.issuperset(key) for key, a in terms):
            self.integers |= {LOSS} if all(w.q == 1 for w in self.sums[0][0]) else set()
        if problem.is_lexicographic:
            self.notes = ["Only the first lexicographic stage, the worst outcome, has a bound."]

    def _signs(self, pairs: list[tuple[int, Exact]]) -> list[list[int]]:
        return [[self.helpers[j, centre, side] for j, centre in pairs] for side in (1, -1)]

    def _names(self, part: Any) -> list[list[int]]:
        """An element of abs is one quantity. One of count is the sum of two signs."""
        if hasattr(part, "matrix"):
            return [[self.helpers[part, k] for k in range(len(part.constants))]]
        return self._signs([*zip(part.columns.tolist(), exacts(part.centres), strict=True)])

    def _row(self, position: int) -> Polynomial:
        *_, place, tables = self.rows[position]
        return reduce(add, (_line(table, place, names) for table, names in tables))

    def _outcome(self, i: int) -> Polynomial:
        return _line(self.problem.outcomes, i, self.variables, self.problem.offsets[i])

    def inside(self, part: Any, place: int) -> Polynomial:
        return _line(part.matrix, place, self.variables, part.constants[place])

    def _lifted(self, x: list[Exact], unit: Exact) -> tuple[dict[int, Exact], list[Exact]]:
        """The variables with their helpers, and the losses. Constants count ``unit`` times."""
        values = {q: abs(_at(self.inside(*key), x, unit)) for q, key in self.magnitudes.items()}
        values |= {q: ONE * int(s * (x[j] - c) > 0) for q, (j, c, s) in self.signs.items()}
        losses = [self.sign * _at(self.outcome(i), x, unit) for i in range(self.size)]
        return values | dict(enumerate(x)), losses

    def judge(self, point: Json) -> tuple[Range, Iterator[Miss]]:
        values, losses = self._lifted(numbers(point, len(self.variables)), ONE)
        return just(self.weights.value(losses)), self._misses(values, losses)

    def _misses(self, values: dict[int, Exact], losses: list[Exact]) -> Iterator[Miss]:
        """A constraint may be missed by what rounding, and small moves of x, could make up."""
        moves = {q: ROUNDING * values[q] for q in self.signs}
        noise = ONE * (len(values) + 8) / 2**52
        for j, name in enumerate(self.problem.names):
            (low, high), x, least = self.ranges[j], values[j], self.least[j]
            moves[j] = abs(x) * (noise if j in self.integers else noise + NEARNESS)
            yield Miss(f"the bounds of {name}", max(low - x, x - high), ZERO)
            yield Miss(f"a whole {name}", x - x.floor() if j in self.integers else ZERO, ZERO)
            yield Miss(f"at_least_if_used of {name}", x and least - abs(x), 2 * NEARNESS * least)
        moves |= {q: _at(self.inside(*k), moves, ROUNDING, abs) for q, k in self.magnitudes.items()}
        for k, (label, (low, high), *_) in enumerate(self.rows):
            if (miss := max(low - (at := _at(self.row(k), values)), at - high)) > 0:
                allowed = _at(self.row(k), moves, 0, abs)
                yield Miss(label or self.problem.row_label(k), miss, allowed)
        for c, weights in self.limits.items():
            if (miss := c.side * (self.sign * weights.value(losses) - exact(c.limit))) > 0:
                changes = (_at(self.outcome(i), moves, ROUNDING, abs) for i in range(self.size))
                near = weights.enclose([*map(lambda y, e: Range(y - e, y + e), losses, changes)])
                yield Miss(c.label, miss, near.high - near.low)

    def check_unbounded(self, point: Json, proof: list[Json]) -> None:
        """The proof is ``[["ray", d]]``, and the point x is exactly feasible.

        Each constraint is a convex g ≤ 0, or counts variables that d leaves alone. So g(x + td) ≤
        g(x) + t g∞(d), where g∞ lacks g's constants, and x + td is feasible whenever td is whole.
        The loss differs from t times its own f∞(d) by at most a constant, for any weights.
        """
        require(point and all(m.amount <= 0 for m in self.judge(point)[1]), "x is not feasible")
        name, written = listed(listed(proof, 1)[0], 2)
        values, losses = self._lifted(ray := numbers(written, len(self.variables)), ZERO)
        require(name == "ray" and not any(ray[j] for j, *_ in self.signs.values()), "it is no ray")
        values |= dict.fromkeys(self.signs, ZERO)
        rows = [(_at(self.row(k), values), ends) for k, (_, ends, *_) in enumerate(self.rows)]
        for change, ends in [*rows, *zip(ray, self.ranges, strict=False)]:
            require(not change or ends.times(change).high is INFINITY, "the ray leaves the region")
        for weights, _ in self.sums[1:]:
            change = sum(map(lambda w, y: w * y, weights, sorted(losses, reverse=True)))
            require(weights == sorted(weights)[::-1] and change <= 0, "the ray breaks a limit")
        # With lexicographic it is enough that an outcome improves, and that none gets worse.
        dominates = self.problem.is_lexicographic and min(losses) < 0 >= max(losses)
        require(dominates or self.weights.value(losses) < 0, "the loss does not fall on the ray")

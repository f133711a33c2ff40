"""New quantities, each a function of the point, and the facts that hold of them by definition.

A definition that is made again gives the same quantity. A fact is known by its label: the
quantity alone for its defining equation, or with a word and positions.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import repeat
from typing import Any

from omsdp.algebra.expression import Expression, Name, Number, Power, Sum
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact, just, norm
from omsdp.verifier.ordered import Weights, varying_sum
from omsdp.verifier.polynomials import MAX_DEGREE, Polynomial, add, degree, enclose, product
from omsdp.verifier.reading import Json, apply, index, listed, number, numbers, require
from omsdp.verifier.tree import LOSS, Fact, Outcome, Part

MAX_SIZE, MAX_RANKS = 3_000_000, 1000
"""The size counts each quantity in each fact, and 10 for each fact and each new quantity."""
UNIT: Polynomial = {(): ONE}
SHARE, ONES, LESS = Range(ZERO, ONE), repeat(1), (1, -1)
Key = tuple[Any, ...]


def of(quantity: int) -> Polynomial:
    return {(quantity,): ONE}


def linear(polynomials: Iterable[Polynomial], factors: Iterable[Exact] = ONES) -> Polynomial:
    found: Polynomial = {}
    for polynomial, factor in zip(polynomials, factors, strict=False):
        add(found, polynomial, factor)
    return {monomial: value for monomial, value in found.items() if value}


def _keep(part: Part, case: dict[Any, Any], *held: Polynomial) -> None:
    size = (part.known.get("size") or 0) + 10 + sum(sum(map(len, item)) for item in held)
    require(size <= MAX_SIZE, "the definitions are too large")
    part.check_time()
    part.enter(case | {"size": size})


def _state(part: Part, label: Key, left: Polynomial, sign: str, right: Polynomial) -> None:
    found = linear((left, right), LESS)
    _keep(part, {("defined", *label): Fact(found, sign == "=")}, found)


def _new(part: Part, key: Key, enclosure: Callable[[], Range]) -> int:
    if (new := part.known.get(key)) is None:
        new, found = part.known["quantities"], enclosure().shortened()
        _keep(part, {key: new, "quantities": new + 1, new: found, ("enclosure", new): enclosure})
    return new


def _key(polynomial: Polynomial) -> frozenset[Any]:
    return frozenset((monomial, c.p, c.q) for monomial, c in polynomial.items() if c)


def ratio(part: Part, above: Polynomial, below: Polynomial = UNIT) -> int:
    def enclosure() -> Range:
        divisor = enclose(below, part.range)
        require(divisor.low > 0 or divisor.high < 0, "a divisor may be 0")
        return enclose(above, part.range) * (divisor if below == UNIT else divisor.power(-ONE))

    new = _new(part, ("ratio", _key(above), _key(below)), enclosure)
    _state(part, (new,), product([below, of(new)]), "=", above)
    return new


def root(part: Part, base: Polynomial, power: int) -> int:
    """An odd root has the sign of its base. An even one is not negative."""

    def enclosure() -> Range:
        found = enclose(base, part.range)
        require(power % 2 or found.low >= 0, "the base of an even root may be negative")
        return found.power(ONE / power) + found.times(-ONE).power(ONE / power).times(-ONE)

    new = _new(part, ("root", _key(base), index(power, MAX_DEGREE + 1, 2)), enclosure)
    _state(part, (new,), {(new,) * power: ONE}, "=", base)
    return new


def length(part: Part, entries: Sequence[Polynomial], order: Exact) -> int:
    key = ("norm", *map(_key, entries), str(order))
    new = _new(part, key, lambda: norm([enclose(entry, part.range) for entry in entries], order))
    _keep(part, {("norm", new): (entries, order)}, *entries)
    return new


def distance(part: Part, row: Json) -> int:
    points = getattr(part.statement, "points", ())
    offsets = [{(i,): ONE, (): -a} for i, a in enumerate(points[index(row, len(points))])]
    return length(part, offsets, part.statement.norm)


def _defined_as(part: Part, kind: str, quantity: Json) -> Any:
    require(found := part.known.get((kind, part.quantity(quantity))), f"{quantity} is no {kind}")
    return found


def hoelder(part: Part, quantity: Json, slope: Json, slopes: Json) -> Fact:
    """α ‖e‖ₚ + β · e ≥ 0 if α is at least the dual norm of β, by Hölder's inequality."""
    entries, order = _defined_as(part, "norm", quantity)
    top, others = number(slope), numbers(slopes, len(entries))
    dual = ONE if order is INFINITY else INFINITY if order == 1 else order / (order - 1)
    require(norm(map(just, others), dual).high <= top, "the slopes' dual norm is too large")
    return Fact(linear([of(quantity), *entries], [top, *others]))


def unfold(part: Part, z: Json) -> None:
    """z = ‖e‖ₚ in equations. For p = r/s: ζʳ = Σ ηᵢʳ, with ζˢ = z and ηᵢˢ = |eᵢ|, or eᵢ for even r.

    For p = ∞: bᵢ (z² − eᵢ²) = 0, where bᵢ is 1 at the first largest |eᵢ| and otherwise 0.
    """
    entries, order = _defined_as(part, "norm", z)
    if order is INFINITY:
        shares = [_new(part, ("share", z, i), lambda: SHARE) for i in range(len(entries))]
        _state(part, (z, "shares"), {(b,): ONE for b in shares}, "=", UNIT)
        for i, (b, entry) in enumerate(zip(shares, entries, strict=True)):
            _state(part, (z, "share", i), {(z, z, b): ONE}, "=", product([entry, entry, of(b)]))
        return
    r, s = index(int(order.p), MAX_DEGREE + 1), int(order.q)
    bases = [of(z), *(of(length(part, [e], 2 * ONE)) if r % 2 else e for e in entries)]
    first, *rest = (product([of(root(part, base, s)) if s > 1 else base] * r) for base in bases)
    _state(part, (z,), first, "=", linear(rest))
    for sign in (1, -1):
        if len(entries) == 1 and enclose(entries[0], part.range).times(sign).low >= 0:
            _state(part, (z, "sign"), of(z), "=", linear(entries, [sign]))


def _ordered_range(part: Part, members: list[Polynomial], weights: Any, counts: list[int]) -> Range:
    ranges = [enclose(member, part.range) for member in members]
    if isinstance(weights, Weights):
        return weights.enclose(ranges, counts)
    ranges = [item for item, count in zip(ranges, counts, strict=True) for _ in range(count)]
    return varying_sum([enclose(weight, part.range) for weight in weights], ranges)


def _rank(part: Part, v: int, k: int) -> Polynomial:
    """The k-th largest member of the ordered sum v. Of equal members the earlier ranks first."""
    members, _, counts = part.known["sum", v]
    only = Weights([(k - 1, ZERO), (1, ONE), (sum(counts) - k, ZERO)])
    return of(_new(part, ("rank", v, k), partial(_ordered_range, part, members, only, counts)))


def _by_threshold(part: Part, v: int, k: int, rank: int) -> Polynomial:
    """Sₖ = k t + Σ nⱼ max(fⱼ − t, 0), where t has rank k or k + 1 and nⱼ is the count of fⱼ."""
    members, _, counts = part.known["sum", v]
    t, excesses = _rank(part, v, rank), []
    for j, member in enumerate(members):
        gap = linear((member, t), LESS)
        if rank in (1, sum(counts)):  # no member is above the first, or below the last
            excesses.append({} if rank == 1 else gap)
            _state(part, (v, "slack", k, j), *((t, ">", member) if rank == 1 else (member, ">", t)))
        else:
            span = Range(*(max(end, ZERO) for end in enclose(gap, part.range)))
            excesses.append(of(_new(part, ("excess", v, k, j), partial(Range, *span))))
            sign = "=" if enclose(gap, part.range).low >= 0 else ">"
            _state(part, (v, "slack", k, j), excesses[j], sign, gap)
    return linear([t, *excesses], [k, *counts])


def _by_selectors(part: Part, v: int, k: int) -> Polynomial:
    """Sₖ = Σ nⱼ uⱼ fⱼ, where uⱼ is the share of the ranks of fⱼ that are among the first k."""
    members, _, counts = part.known["sum", v]
    last_in, first_out = (enclose(_rank(part, v, rank), part.range) for rank in (k, k + 1))
    taken: list[Polynomial] = []
    for j, (low, high) in enumerate(enclose(member, part.range) for member in members):
        span = just(ZERO) if high < last_in.low else just(ONE) if low > first_out.high else SHARE
        u = _new(part, ("selector", v, k, j), partial(Range, *span))
        taken.append({(u,): ONE * counts[j]})
        if counts[j] == 1:
            _state(part, (u,), {(u, u): ONE}, "=", of(u))
    _state(part, (v, "selected", k), linear(taken), "=", {(): ONE * k})
    return linear(map(product, zip(taken, members, strict=True)))


def steps(part: Part, v: Json) -> None:
    """v = Σ (λₖ − λₖ₊₁) Sₖ, where Sₖ is the sum of the k largest members."""
    members, weights, counts = _defined_as(part, "sum", v)
    require(isinstance(weights, Weights), "its weights are not constants")
    found, last = linear([]), weights.size
    for (length, level, slope), end in zip(weights.stretches, weights.starts[1:], strict=True):
        for k in range(end - length + 1 if slope else end, end + 1):
            after = weights.total(min(k + 1, last)) - weights.total(k)
            drop = level + slope * (k - 1 - end + length) - after
            if k == last:
                add(found, linear(members, counts), drop)
            elif drop < 0:
                add(found, _by_selectors(part, v, k), drop)
            elif drop:
                rank = last if k == last - 1 > 1 and after < 0 else k
                add(found, _by_threshold(part, v, k, rank), drop)
    _state(part, (v,), of(v), "=", found)


def assignment(part: Part, v: Json) -> None:
    """v = Σ λₖ sₖ, where sₖ has rank k, and wᵢₖ is 1 if that is member i and otherwise 0."""
    members, weights, counts = _defined_as(part, "sum", v)
    ranks = range(1, index(sum(counts), MAX_RANKS + 1) + 1)
    values, places = [_rank(part, v, k) for k in ranks], {}
    for i, f in enumerate(f for f, n in zip(members, counts, strict=True) for _ in range(n)):
        for k, s in zip(ranks, values, strict=True):
            low, high = enclose(gap := linear((f, s), LESS), part.range)
            span = SHARE if low <= 0 <= high else just(ZERO)
            w = places[i, k] = _new(part, ("place", v, i, k), partial(Range, *span))
            _state(part, (w,), {(w, w): ONE}, "=", of(w))
            _state(part, (v, "place", i, k), product([of(w), gap]), "=", {})
        _state(part, (v, "first", i), values[0], ">", f)
        _state(part, (v, "last", i), f, ">", values[-1])
    for k in ranks:
        _state(part, (v, "row", k - 1), {(places[k - 1, j],): ONE for j in ranks}, "=", UNIT)
        _state(part, (v, "column", k), {(places[i - 1, k],): ONE for i in ranks}, "=", UNIT)
        _state(part, (v, "order", k), values[k - 1], ">", values[min(k, len(ranks) - 1)])
    factors: Any = [{(): w} for w in weights.dense()] if isinstance(weights, Weights) else weights
    _state(part, (v,), of(v), "=", linear(map(product, zip(factors, values, strict=True))))


def lift(node: Expression, named: Callable[[str], Polynomial], new: Callable[..., int]) -> Any:
    """An expression as one term, with a ``new`` quantity for each sum, ratio and root in it."""
    if isinstance(node, Number | Name):
        return named(node.text) if isinstance(node, Name) else {(): exact(node.value)}
    if isinstance(node, Sum):
        found = linear(lift(term, named, new) for term in node.terms)
        return of(new(ratio, found)) if degree(found) else found
    sides: tuple[list[Polynomial], ...] = [], []
    for item in [node] if isinstance(node, Power) else node.factors:
        base, exponent = (item.base, item.exponent) if isinstance(item, Power) else (item, 1)
        found = lift(base, named, new)
        found = of(new(root, found, exponent.denominator)) if exponent % 1 else found
        sides[exponent < 0].extend([found] * index(abs(exponent.numerator), MAX_DEGREE + 1))
    return of(new(ratio, *map(product, sides))) if sides[1] else product(sides[0])


def loss(part: Part) -> None:
    """The loss, as an ordered sum of lifted outcomes or as their variance."""
    require(hasattr(statement := part.statement, "names"), "the problem has no ordered objective")

    def lifted(node: Expression, row: int | None = None) -> Polynomial:
        return lift(node, partial(named, part, row), lambda kind, *given: kind(part, *given))

    def ordered(members: list[Polynomial], weights: Any, counts: list[int]) -> Polynomial:
        weights = weights if isinstance(weights, Weights) else [*map(lifted, weights)]
        enclosure = partial(_ordered_range, part, members, weights, counts)
        v = _new(part, ("sum at", part.known["quantities"]), enclosure)
        _keep(part, {("sum", v): (members, weights, counts)}, *members)
        return of(v)

    def outcome(member: Any, factor: Exact = statement.sign, row: int | None = None) -> Polynomial:
        if isinstance(member, Expression):
            return linear([lifted(member, row)], [factor]) if factor else {}
        return ordered([*map(outcome, member.members)], member.weights, [1] * len(member.members))

    if hasattr(statement, "top"):
        return _state(part, (LOSS,), of(LOSS), "=", outcome(statement.top))
    counts = statement.counts or [1] * len(statement.functions or statement.points)
    rows, counts = [row for row, n in enumerate(counts) if n], [n for n in counts if n]
    if statement.functions:
        members = [outcome(statement.functions[row], row=0) for row in rows]
    else:
        members = [outcome(statement.cost, statement.factors[row], row) for row in rows]
    if statement.is_variance:
        mean = of(ratio(part, linear([linear(members, counts)], [ONE / sum(counts)])))
        squares = [product([linear((member, mean), LESS)] * 2) for member in members]
        found = linear(squares, [statement.sign * n for n in counts])
    else:
        found = ordered(members, statement.weights, counts)
    return _state(part, (LOSS,), of(LOSS), "=", found)


def named(part: Part, row: int | None, name: str) -> Polynomial:
    """A variable; or in the outcome of a location problem's row, a parameter or a distance."""
    if row is None:
        return of(part.statement.numbers[name])
    if name != "d" and name in part.statement.parameters:
        return {(): part.statement.parameters[name][row]}
    return of(distance(part, int(name[1:]) - 1 if name[1:] else row))


DEFINITIONS: dict[str, Any] = {
    "polynomial": lambda part, value: ratio(part, part.polynomial(value)),
    "ratio": lambda part, above, below: ratio(part, *map(part.polynomial, (above, below))),
    "root": lambda part, base, power: root(part, part.polynomial(base), power),
    "norm": lambda part, entries: length(part, [*map(part.polynomial, listed(entries))], 2 * ONE),
} | {kind.__name__: kind for kind in (distance, unfold, loss, steps, assignment)}


def define(part: Part, *written: Json) -> Outcome:
    """One case, with the quantities and facts of ``[definition, argument, …]``."""
    apply(DEFINITIONS, [*written], part)
    return Outcome(cases=[{}])


def refresh(part: Part, quantities: Json) -> Outcome:
    """One case: each quantity in turn is also within what its definition now gives."""
    for q in listed(quantities):
        _keep(part, {q: (_defined_as(part, "enclosure", q)() & part.range(q)).shortened()})
    return Outcome(cases=[{}])


def defined(part: Part, *label: Json) -> Fact:
    is_plain = all(type(item) in (int, str) for item in label)
    require(is_plain and part.known.get(("defined", *label)), "no such fact is defined")
    return part.known["defined", *label]


DEFINING_STEPS = {"define": define, "refresh": refresh}
DEFINED_RULES = {"defined": defined, "hoelder": hoelder}

"""Polynomials in numbered quantities, with exact coefficients."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, reduce
from itertools import groupby

from omsdp.algebra.expression import Expression, Name, Number, Power, Sum
from omsdp.verifier.exact import EVERYTHING, ONE, ZERO, Exact, Range, exact, just, total
from omsdp.verifier.reading import require

Monomial = tuple[int, ...]
"""Quantities in rising order, each repeated by its exponent."""
Polynomial = dict[Monomial, Exact]
MAX_DEGREE = 100
MAX_TERMS = 500_000
MAX_PRODUCTS = 20_000_000
TOO_MANY, TOO_HIGH = f"a polynomial has over {MAX_TERMS:,} terms", f"a degree is over {MAX_DEGREE}"


def affine(constant: Exact, slopes: Iterable[tuple[int, Exact]] = ()) -> Polynomial:
    """From the constant, and each quantity with its coefficient. No quantity may come twice."""
    return {(): constant} | {(quantity,): slope for quantity, slope in slopes if slope}


def add(target: Polynomial, other: Polynomial, factor: Exact = ONE) -> Polynomial:
    """Add ``factor · other`` to ``target``, which is changed and returned."""
    for monomial, value in other.items():
        term = factor * value
        target[monomial] = target[monomial] + term if monomial in target else term
    require(len(target) <= MAX_TERMS, TOO_MANY)
    return target


def degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


def multiply(first: Polynomial, second: Polynomial) -> Polynomial:
    require(len(first) * len(second) <= MAX_PRODUCTS, "a product has too many terms")
    require(degree(first) + degree(second) <= MAX_DEGREE, TOO_HIGH)
    product: Polynomial = {}
    for left, factor in first.items():
        for right, value in second.items():
            term = tuple(sorted(left + right)) if left and right else left or right
            product[term] = product[term] + factor * value if term in product else factor * value
        require(len(product) <= MAX_TERMS, TOO_MANY)
    return product


def product(factors: Iterable[Polynomial]) -> Polynomial:
    return reduce(multiply, factors, {(): ONE})


def substitute(polynomial: Polynomial, replacements: Mapping[int, Polynomial]) -> Polynomial:
    result: Polynomial = {}
    for monomial, value in polynomial.items():
        add(result, product(replacements.get(q) or {(q,): ONE} for q in monomial), value)
    return result


def enclose(polynomial: Polynomial, range_of: Callable[[int], Range]) -> Range:
    """Interval arithmetic, a term at a time."""

    @cache
    def power(quantity: int, exponent: int) -> Range:
        return range_of(quantity) if exponent == 1 else range_of(quantity).power(exponent)

    def term(monomial: Monomial) -> Range:
        powers = [power(quantity, len(list(run))) for quantity, run in groupby(monomial)]
        return reduce(Range.__mul__, powers) if powers else just(ONE)

    return total(term(monomial).times(value) for monomial, value in polynomial.items() if value)


def expand(node: Expression, leaf: Callable[[Name | Power], Polynomial]) -> Polynomial:
    """Multiply out an expression. ``leaf`` gives its names, roots and inverses."""
    if isinstance(node, Number):
        return {(): exact(node.value)}
    if isinstance(node, Name):
        return leaf(node)
    if isinstance(node, Sum):
        return reduce(add, (expand(term, leaf) for term in node.terms), {})
    if not isinstance(node, Power):
        return product(expand(factor, leaf) for factor in node.factors)
    if node.exponent.denominator > 1 or node.exponent < 0:
        return leaf(node)
    require(node.exponent <= MAX_DEGREE, TOO_HIGH)
    return product([expand(node.base, leaf)] * int(node.exponent))


def expression_range(node: Expression, ranges: Mapping[str, Range]) -> Range:
    """Interval arithmetic on an expression as it is written, wherever it is defined."""
    if isinstance(node, Number):
        return just(exact(node.value))
    if isinstance(node, Name):
        return ranges[node.text]
    if isinstance(node, Sum):
        return total(expression_range(term, ranges) for term in node.terms)
    if isinstance(node, Power):  # a point at which a root has no value must not pass as finite
        base, p = expression_range(node.base, ranges), node.exponent
        return EVERYTHING if base.high < 0 and p.denominator > 1 else base.power(p)
    return reduce(Range.__mul__, (expression_range(item, ranges) for item in node.factors))


def rates(node: Expression, ranges: Mapping[str, Range], moves: Mapping[str, Range]) -> list[Range]:
    """The ranges of f′ and of f′ / f, as some names q change with q′ / q in ``moves``."""
    if isinstance(node, Number | Name):
        share = moves.get(getattr(node, "text", ""), just(ZERO))
        return [share * expression_range(node, ranges), share]
    if isinstance(node, Power):
        base, p = expression_range(node.base, ranges), exact(node.exponent)
        has_break = (p < 0 and abs(base).low == 0) or (p.denominator > 1 and base.low < 0)
        require(not has_break, "an outcome may have a pole or no value")
        rate, share = rates(node.base, ranges, moves)
        return [rate * base.power(p - 1).times(p), share.times(p)]
    parts = node.terms if isinstance(node, Sum) else node.factors
    values = [expression_range(part, ranges) for part in parts]
    each, shares = zip(*(rates(part, ranges, moves) for part in parts), strict=True)
    if isinstance(node, Sum):  # f′ / f is a mean of the terms' own, if none is negative
        mean = Range(min(shares).low, max(high for _, high in shares))
        return [total(each), mean if min(values).low >= 0 else EVERYTHING]
    value, rate = just(ONE), just(ZERO)
    for own, own_rate in zip(values, each, strict=True):
        value, rate = value * own, rate * own + value * own_rate
    return [rate & value * total(shares), total(shares)]

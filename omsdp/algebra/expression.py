"""Expression trees: their construction, value and derivative."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

from omsdp.core.errors import InputError

MAX_CONSTANT_BITS = 8192
"""The size of a constant's numerator and denominator, which are held exactly."""


@dataclass(frozen=True)
class Number:
    value: Fraction


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class Sum:
    terms: "tuple[Expression, ...]"


@dataclass(frozen=True)
class Product:
    """Negation is a factor −1, and division a factor with the exponent −1."""

    factors: "tuple[Expression, ...]"


@dataclass(frozen=True)
class Power:
    base: "Expression"
    exponent: Fraction


Expression = Number | Name | Sum | Product | Power

ZERO, ONE, MINUS_ONE = (Number(Fraction(value)) for value in (0, 1, -1))


def number(value: Fraction) -> Number:
    bits = max(value.numerator.bit_length(), value.denominator.bit_length())
    if bits > MAX_CONSTANT_BITS:
        raise InputError("a constant has too many digits")
    # Up to 300 bits it is within 2^±300, which spares most constants the slow exact comparison.
    if bits > 300 and not 1e-100 <= abs(value) <= 1e100:
        raise InputError("a constant's size must be between 1e-100 and 1e100")
    return Number(value)


def add(parts: Iterable[Expression]) -> Expression:
    """The sum, flattened and with its constants joined."""
    terms: list[Expression] = []
    constant = ZERO
    for part in parts:
        for term in part.terms if isinstance(part, Sum) else (part,):
            if isinstance(term, Number):
                constant = number(constant.value + term.value)
            else:
                terms.append(term)
    if constant.value or not terms:
        terms.append(constant)
    return terms[0] if len(terms) == 1 else Sum(tuple(terms))


def multiply(parts: Iterable[Expression]) -> Expression:
    """The product, flattened and with its constants joined in front."""
    factors: list[Expression] = []
    constant = ONE
    for part in parts:
        for factor in part.factors if isinstance(part, Product) else (part,):
            if isinstance(factor, Number):
                constant = number(
                    factor.value if constant is ONE else constant.value * factor.value
                )
            else:
                factors.append(factor)
    if not constant.value or not factors:
        return constant
    if constant != ONE:
        factors.insert(0, constant)
    return factors[0] if len(factors) == 1 else Product(tuple(factors))


def power(base: Expression, exponent: Fraction) -> Expression:
    if exponent in (0, 1):
        return base if exponent else ONE
    if isinstance(base, Number):
        return _constant_power(base.value, exponent)
    # (bᵖ)ᵠ = bᵖᵠ for whole q, unless that would lose a pole or the need for b ≥ 0.
    if isinstance(base, Power) and exponent.denominator == 1 and base.exponent > 0:
        joined = base.exponent * exponent
        if base.exponent.denominator == 1 or joined.denominator > 1:
            return power(base.base, joined)
    return Power(base, exponent)


def _constant_power(base: Fraction, exponent: Fraction) -> Number:
    if not base and exponent < 0:
        raise InputError("division by zero")
    if base < 0 and exponent.denominator > 1:
        raise InputError("a fractional power of a negative number")
    if abs(exponent) * max(abs(base.numerator), base.denominator).bit_length() > MAX_CONSTANT_BITS:
        raise InputError("a constant has too many digits")
    try:
        return number(Fraction(base**exponent))
    except OverflowError:
        raise InputError("a constant's size must be between 1e-100 and 1e100") from None


def children(node: Expression) -> tuple[Expression, ...]:
    match node:
        case Sum(parts) | Product(parts):
            return parts
        case Power(base, _):
            return (base,)
    return ()


def walk(node: Expression) -> Iterator[Expression]:
    """Every node of the tree, parents first."""
    pending = [node]
    while pending:
        current = pending.pop()
        yield current
        pending.extend(reversed(children(current)))


def names_in(node: Expression) -> set[str]:
    return {part.text for part in walk(node) if isinstance(part, Name)}


def evaluate(
    node: Expression, values: Mapping[str, Any], constant: Callable[[Fraction], Any] = float
) -> Any:
    """The value in the arithmetic of ``values``: NumPy numbers, arrays or intervals.

    ``constant`` turns a number into that arithmetic. Plain floats raise at a pole, so pass NumPy's.
    """
    match node:
        case Number(value):
            return constant(value)
        case Name(text):
            return values[text]
        case Sum(terms):
            return reduce(operator.add, (evaluate(term, values, constant) for term in terms))
        case Product(factors):
            return reduce(operator.mul, (evaluate(part, values, constant) for part in factors))
        case Power(base, exponent):
            plain = int(exponent) if exponent.denominator == 1 else float(exponent)
            return evaluate(base, values, constant) ** plain


def derivative(node: Expression, name: str) -> Expression:
    match node:
        case Number():
            return ZERO
        case Name(text):
            return ONE if text == name else ZERO
        case Sum(terms):
            return add(derivative(term, name) for term in terms)
        case Product(factors):
            slopes = ((i, derivative(factor, name)) for i, factor in enumerate(factors))
            return add(
                multiply((*factors[:i], slope, *factors[i + 1 :]))
                for i, slope in slopes
                if slope != ZERO
            )
        case Power(base, exponent):
            return multiply((Number(exponent), power(base, exponent - 1), derivative(base, name)))


def to_text(node: Expression) -> str:
    """The expression as it could be typed, for messages."""
    match node:
        case Number(value):
            return f"{float(value):.12g}"
        case Name(text):
            return text
        case Sum(terms):
            return " + ".join(map(to_text, terms)).replace("+ -", "- ")
        case Product((first, *rest)) if first == MINUS_ONE:
            return "-" + "*".join(_bracketed(part, Sum) for part in rest)
        case Product(factors):
            return "*".join(_bracketed(part, Sum) for part in factors).replace("*1/", "/")
        case Power(base, exponent):
            inner = _bracketed(base, Sum | Product | Power)
            size = abs(exponent)
            raised = "" if size == 1 else f"^{size}" if size.denominator == 1 else f"^({size})"
            return f"{'1/' if exponent < 0 else ''}{inner}{raised}"


def _bracketed(node: Expression, kinds: Any) -> str:
    return f"({to_text(node)})" if isinstance(node, kinds) else to_text(node)

"""The parser of expressions and constraints. Nothing is ever evaluated as code."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NoReturn

from omsdp.algebra import expression as tree
from omsdp.algebra.constants import Constants
from omsdp.algebra.expression import Expression
from omsdp.core.errors import InputError, shorten, suggest

MAX_LENGTH = 200_000
MAX_DEPTH = 50
MAX_DEGREE = 40

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d]\w*(?:\.\w+)*) | `(?P<quoted>[^`]+)`
    | (?P<symbol>\*\*|<=|>=|==|[-+*/^()<>=≤≥−×·]) | (?P<other>\S))""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "−": "-", "×": "*", "·": "*"}
_RELATIONS = ("<=", ">=", "==")

Functions = Mapping[str, Callable[[Expression], Expression]]
"""By name, what a call with this argument stands for."""


@dataclass(frozen=True)
class Comparison:
    """A constraint, as ``slack >= 0`` or ``slack == 0``."""

    text: str
    slack: Expression
    is_equality: bool


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    column: int


def parse_expression(
    text: str | float, names: Collection[str], constants: Constants | None = None
) -> Expression:
    """An expression in ``names`` (a set or map, if many). Backticks quote any other name."""
    parser = _Parser(text, names, constants or {}, {})
    result = parser.sum()
    parser.finish()
    return result


def parse_constraint(
    text: str,
    names: Collection[str],
    constants: Constants | None = None,
    functions: Functions | None = None,
) -> Comparison:
    """Two expressions with one of ``<=``, ``>=`` and ``==`` between them."""
    parser = _Parser(text, names, constants or {}, functions or {})
    left = parser.sum()
    relation = parser.take(*_RELATIONS)
    if relation is None:
        parser.fail_here("<=, >= or ==")
    right = parser.sum()
    if parser.next.text in _RELATIONS:
        parser.fail("a constraint holds one comparison; write two constraints")
    parser.finish()
    larger, smaller = (right, left) if relation == "<=" else (left, right)
    slack = tree.add((larger, tree.multiply((tree.MINUS_ONE, smaller))))
    return Comparison(parser.text, slack, relation == "==")


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text.rstrip()):
        kind = match.lastgroup or "other"
        word = _SPELLINGS.get(match[kind], match[kind]) if kind == "symbol" else match[kind]
        yield _Token(kind, word, match.start(kind) + 1)
    yield _Token("end", "", len(text) + 1)


class _Parser:
    """Recursive descent, with a method for each level of precedence."""

    def __init__(
        self, text: str | float, names: Collection[str], constants: Constants, functions: Functions
    ) -> None:
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise InputError(f"expected an expression, got {shorten(text)}")
        self.text = str(text)
        if len(self.text) > MAX_LENGTH:
            raise InputError(f"an expression's length is limited to {MAX_LENGTH:,} characters")
        self.names, self.constants, self.functions = names, constants, functions
        self.tokens = list(_tokens(self.text))
        self.place = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.place]

    def take(self, *symbols: str) -> str | None:
        token = self.next
        if token.kind != "symbol" or token.text not in symbols:
            return None
        self.place += 1
        return token.text

    def fail(self, cause: str, token: _Token | None = None) -> NoReturn:
        column = (token or self.next).column
        raise InputError(f"in {shorten(self.text)}, character {column}: {cause}")

    def fail_here(self, expected: str) -> NoReturn:
        token = self.next
        if token.kind == "symbol" and token.text in "<>=":
            self.fail(f"write {token.text}= in place of {token.text}")
        found = "the end" if token.kind == "end" else shorten(token.text, 20)
        starts_factor = token.kind in ("name", "quoted", "number") or token.text == "("
        self.fail(f"expected {expected}, found {found}" + "; is a * missing?" * starts_factor)

    def finish(self) -> None:
        if self.next.kind != "end":
            self.fail_here("an operator or the end")

    def sum(self) -> Expression:
        terms = [self.product()]
        while self.next.kind == "symbol" and self.next.text in ("+", "-"):
            terms.append(self.product())
        return tree.add(terms)

    def product(self) -> Expression:
        factors = [self.signed()]
        while symbol := self.take("*", "/"):
            factor = self.signed()
            factors.append(factor if symbol == "*" else tree.power(factor, Fraction(-1)))
        return tree.multiply(factors)

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"the nesting depth is limited to {MAX_DEPTH}")
        sign = self.take("+", "-")
        result = self.signed() if sign else self.power()
        self.depth -= 1
        return tree.multiply((tree.MINUS_ONE, result)) if sign == "-" else result

    def power(self) -> Expression:
        base = self.atom()
        if not self.take("^"):
            return base
        start = self.next
        exponent = self.signed()
        if not isinstance(exponent, tree.Number):
            self.fail("an exponent must be a number", start)
        result = tree.power(base, exponent.value)
        if isinstance(result, tree.Power) and abs(result.exponent) > MAX_DEGREE:
            self.fail(f"the degree is limited to {MAX_DEGREE}", start)
        return result

    def atom(self) -> Expression:
        token = self.next
        if self.take("("):
            inner = self.sum()
            if not self.take(")"):
                self.fail_here("')'")
            return inner
        if token.kind not in ("number", "name", "quoted"):
            self.fail_here("a number, a name or '('")
        self.place += 1
        if token.kind == "number":
            digits, _, exponent = token.text.lower().partition("e")
            if len(digits) > 200 or len(exponent) > 4:
                self.fail("the number has too many digits", token)
            return tree.number(Fraction(token.text))
        if token.kind == "name" and token.text in self.functions and self.next.text == "(":
            return self.functions[token.text](self.atom())
        if token.text in self.constants:
            return self.constants[token.text]
        if token.text not in self.names:
            self.fail_unknown(token)
        return tree.Name(token.text)

    def fail_unknown(self, token: _Token) -> NoReturn:
        if self.next.text == "(":
            known = f"only {', '.join(self.functions)}" if self.functions else "no functions"
            self.fail(f"unknown function {shorten(token.text)}; expressions have {known}", token)
        hint = suggest(token.text, [*self.names, *self.constants])
        self.fail(f"unknown name {shorten(token.text)}; {hint}", token)

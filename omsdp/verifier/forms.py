"""Functions enclosed between parallel planes on a box, which is scaled to y in [−1, 1]ⁿ.

Arrays hold balls, and end in the axes (boxes, functions). NaN says nothing, and no slope is
infinite. What is ordered has been made a number by `lower`, so that no comparison is in doubt.
The prover runs this code on floats.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from omsdp.algebra.expression import Expression, Name, Number, Power, Sum
from omsdp.verifier.exact import INFINITY, ONE, Exact, exact

Array = Any
MAX_ENTRIES = 2_000_000
SIGNS = np.array([1, -1]).reshape(2, 1, 1, 1)


def weighted(weights: Array, values: Array) -> Array:
    """A weight of exactly 0 leaves out a value, even at its pole."""
    return np.where(weights == 0, weights, weights * values)


class Form(NamedTuple):
    """For f and then −f: ``lows`` has a bound below ±(f − slopes · y), and one below ±f."""

    value: Array  # near f at the point of tangency; it only steers
    slopes: Array
    lows: Array

    def plus(self, other: "Form | Array") -> "Form":
        if isinstance(other, Form):
            return Form(*map(add, self, other))
        return Form(self.value + other, self.slopes, self.lows + SIGNS * other)

    def times(self, factor: Array) -> "Form":
        """By a constant. If its sign is in doubt, a bound below both f and −f is taken."""
        either = -abs(self.lows).sum(axis=0)
        lows = np.where(factor > 0, self.lows, np.where(factor < 0, self.lows[::-1], either))
        return Form(self.value * factor, weighted(factor, self.slopes), weighted(abs(factor), lows))

    __add__, __radd__, __mul__, __rmul__, __array_ufunc__ = plus, plus, times, times, None  # type: ignore[misc]


class Cell:
    """A box and a point of tangency, each of shape (variables, boxes, 1)."""

    number: Any = np.frompyfunc(arb, 1, 1)
    lower: Any = np.frompyfunc(lambda x: arb("-inf") if (y := arb(x).lower()).is_nan() else y, 1, 1)

    def __init__(self, lows: Array, highs: Array, touch: Array, check: Callable[[], None]) -> None:
        self.centre, self.half = (lows + highs) / 2, (highs - lows) / 2
        self.sides, self.touch, self.check = np.stack((lows, highs)), touch, check
        self.zero = Form(0 * touch[0], 0 * touch, np.stack([0 * self.sides[:, 0]] * 2))

    @cached_property
    def variables(self) -> list[Form]:
        slopes = np.eye(len(self.half), dtype=int)[..., None, None] * self.half
        lows = SIGNS[:, None] * np.stack(([self.centre] * 2, self.sides), axis=1)
        return [*map(Form, self.touch, slopes, np.moveaxis(lows, 2, 0))]

    def tightened(self, form: Form) -> Form:
        """Each of its ``lows`` is improved by the other, since |slopes · y| ≤ ‖slopes‖₁."""
        others = form.lows[:, ::-1] - abs(form.slopes).sum(axis=0)
        return form._replace(lows=np.maximum(self.lower(form.lows), self.lower(others)))

    def form(self, node: Expression, named: Mapping[str, Any]) -> Any:
        """Wherever the expression is defined. A constant is left as it is."""
        self.check()
        if isinstance(node, Number | Name):
            return named[node.text] if isinstance(node, Name) else self.number(exact(node.value))
        if isinstance(node, Power):
            return self.power(self.form(node.base, named), exact(node.exponent))
        join, parts = (add, node.terms) if isinstance(node, Sum) else (self.product, node.factors)
        return reduce(join, (self.form(part, named) for part in parts))

    def whole(self, node: Expression, named: Mapping[str, Any]) -> Form:
        """A form for a constant too."""
        return found if isinstance(found := self.form(node, named), Form) else self.zero + found

    def _argument(self, form: Form, least: float = -np.inf) -> tuple[Form, Array]:
        """The form with a finite number in its range, or NaN, as its value; and that range."""
        form = self.tightened(form)
        ends = np.maximum(SIGNS[:, 0] * form.lows[:, 1], self.number(least))
        value = np.clip(self.lower(form.value), *ends)
        return form._replace(value=value + 0 * value), ends

    def _joined(self, linear: Form, value: Array, remainders: Array, values: Array) -> Form:
        """A linear part plus a remainder, given all candidates for the extremes of that and all."""
        lows = self.lower(SIGNS * np.stack((remainders, values), axis=1)[:, None]).min(axis=0)
        lows[:, 0] += linear.lows[:, 0]
        return Form(value, linear.slopes, lows)

    def product(self, first: Any, second: Any) -> Any:
        """f g = b f + a g + (f − a)(g − b) − a b, and products are extreme at ends of ranges."""
        if not (isinstance(first, Form) and isinstance(second, Form)):
            return first * second
        (first, f), (second, g) = self._argument(first), self._argument(second)
        a, b, f, g = first.value, second.value, f[[0, 0, 1, 1]], g[[0, 1, 0, 1]]
        return self._joined(first * b + second * a, a * b, (f - a) * (g - b) - a * b, f * g)

    def power(self, base: Form | Array, p: Exact) -> Any:
        """tᵖ, and tᵖ less its tangent at a, are extreme at an end of t's range, at 0 or at ±a."""
        if not isinstance(base, Form):
            return base ** self.number(p)
        base, (low, high) = self._argument(base, -np.inf if p.denominator == 1 else 0)
        a, exponent = base.value, self.number(p)
        t = np.stack((a, low, high, np.clip(-a, low, high), np.clip(self.number(0), low, high)))
        powers = (t + 0 * t) ** exponent  # NaN at an infinite end
        if p < 0:  # a pole is followed only from above
            powers = np.where((low < 0) & (high >= 0), np.nan, np.where(t == 0, np.inf, powers))
        slope = exponent * a ** self.number(p - 1)
        return self._joined(base * slope, powers[0], powers - slope * t, powers)

    def norm(self, sizes: Array, p: Exact) -> Array:
        """Of numbers that are not negative."""
        if p is INFINITY:
            return sizes.max(axis=0)
        return (sizes ** self.number(p)).sum(axis=0) ** self.number(ONE / p)

    def distances(self, points: Array, p: Exact, only_below: bool = False) -> Form:
        """‖v‖ for v = x − point. A subgradient g at any v⁰ has g · v ≤ ‖v‖, by Hölder."""
        v = self.lower(self.touch - points)
        r, g = self.norm(sizes := abs(v), p), np.where(v < 0, -1, 1)
        if p is INFINITY:
            g = g * (np.indices(v.shape)[0] == sizes.argmax(axis=0))
        else:
            g = v / r if p == 2 else g * (sizes / r) ** self.number(p - 1)
        level, slopes = (g * (self.centre - points)).sum(axis=0), g * self.half
        lows = np.full((2, 2, *r.shape), self.number(-np.inf))
        lows[0, 0], lows[0, 1] = level, self.number(0)
        if only_below:
            return Form(r, slopes, lows)
        ends = self.sides - points
        near = np.maximum(self.lower(SIGNS * ends).max(axis=0), self.number(0))
        far = -self.lower(-abs(ends)).min(axis=0)
        if p is INFINITY:  # g · v is ±vⱼ, so ‖v‖ is at most g · v, −g · v or another coordinate
            own = level - abs(slopes).sum(axis=0)
            excess = -self.lower(np.array([0 * own, 2 * own, *(own - far * (g == 0))])).min(axis=0)
        else:  # by Young, ‖v‖ ≤ r (1 − 1/p) + Σ r |vⱼ / r|ᵖ / p, which is convex in each vⱼ
            share = r * self.number(ONE / p)
            short = self.lower(g * ends - share * (abs(ends) / r) ** self.number(p)).min(axis=0)
            excess = r - share - short.sum(axis=0)
        lows[0, 1], lows[1, 0], lows[1, 1] = self.norm(near, p), -level - excess, -self.norm(far, p)
        return self.tightened(Form(r, slopes, lows))

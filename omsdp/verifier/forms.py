"""Functions enclosed between parallel planes on a box, which is scaled to y in [−1, 1]ⁿ.

Arrays hold balls, and end in the axes (boxes, functions). NaN says nothing. No branch depends on a
ball whose sign is in doubt: `lower` first makes it a number. The prover runs this code on floats.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from omsdp.algebra.expression import Expression, Name, Number, Power, Sum
from omsdp.verifier.exact import INFINITY, ONE, Exact, exact

Array = Any
SIGNS = np.array([1, -1]).reshape(2, 1, 1, 1)


def weighted(weights: Array, values: Array) -> Array:
    """A weight of 0 leaves out a value, even at its pole."""
    return np.where(weights == 0, weights, weights * values)


class Form(NamedTuple):
    """For f and then −f: ``lows`` has a bound below ±(f − slopes · y), and one below ±f."""

    value: Array
    """Near f at the point of tangency. It only steers."""
    slopes: Array
    lows: Array

    def plus(self, other: "Form | Array") -> "Form":
        if isinstance(other, Form):
            return Form(*map(np.add, self, other))
        return Form(self.value + other, self.slopes, self.lows + SIGNS * other)

    def times(self, factor: Array) -> "Form":
        lows = np.where(factor > 0, self.lows, np.where(factor < 0, self.lows[::-1], np.nan))
        return Form(self.value * factor, weighted(factor, self.slopes), weighted(abs(factor), lows))


def _lower(ball: arb | float) -> arb:
    return arb("-inf") if (end := arb(ball).lower()).is_nan() else end


class Cell:
    """A box and a point of tangency, each of shape (variables, boxes, 1)."""

    number: Any = np.frompyfunc(arb, 1, 1)
    lower: Any = np.frompyfunc(_lower, 1, 1)

    def __init__(self, lows: Array, highs: Array, touch: Array, check: Callable[[], None]) -> None:
        self.centre, self.half = (lows + highs) / 2, (highs - lows) / 2
        self.sides, self.touch, self.check = np.stack((lows, highs)), touch, check
        self.zero = Form(0 * touch[0], 0 * touch, np.stack([0 * self.sides[:, 0]] * 2))

    @cached_property
    def variables(self) -> list[Form]:
        slopes = np.eye(len(self.half), dtype=int)[..., None, None] * self.half
        lows = SIGNS[:, None] * np.stack(([self.centre] * 2, self.sides), axis=1)
        return [*map(Form, self.touch, slopes, np.moveaxis(lows, 2, 0))]

    def tightened(self, form: Form) -> Array:
        """Its ``lows``, each improved by the other: |slopes · y| ≤ ‖slopes‖₁."""
        rise = abs(form.slopes).sum(axis=0)
        return np.maximum(self.lower(form.lows), self.lower(form.lows[:, ::-1] - rise))

    def form(self, node: Expression, named: Mapping[str, Any]) -> Any:
        """Wherever the expression is defined. A constant is left as it is."""
        if isinstance(node, Number | Name):
            return named[node.text] if isinstance(node, Name) else self.number(exact(node.value))
        self.check()
        if isinstance(node, Power):
            return self.power(self.form(node.base, named), exact(node.exponent))
        parts = [
            self.form(n, named) for n in (node.terms if isinstance(node, Sum) else node.factors)
        ]
        parts.sort(key=lambda part: not isinstance(part, Form))
        if not isinstance(parts[0], Form):
            return reduce(np.add if isinstance(node, Sum) else np.multiply, parts)
        return reduce(Form.plus if isinstance(node, Sum) else self.product, parts)

    def whole(self, node: Expression, named: Mapping[str, Any]) -> Form:
        """A form for a constant too."""
        return found if isinstance(found := self.form(node, named), Form) else self.zero.plus(found)

    def _argument(self, form: Form, least: float = -np.inf) -> tuple[Form, Array]:
        """The form with a number in its range as its value, and the ends of that range."""
        lows = self.tightened(form)
        ends = np.maximum(SIGNS[:, 0] * lows[:, 1], self.number(least))
        return Form(np.clip(self.lower(form.value), *ends), form.slopes, lows), ends

    def _joined(self, linear: Form, value: Array, remainders: Array, values: Array) -> Form:
        """A linear part plus a remainder, given all candidates for the extremes of that and all."""
        lows = self.lower(SIGNS * np.stack((remainders, values), axis=1)[:, None]).min(axis=0)
        lows[:, 0] += linear.lows[:, 0]
        return Form(value, linear.slopes, lows)

    def product(self, first: Form, second: Form | Array) -> Form:
        """f g and f g − b f − a g are bilinear, so they are extreme at ends of the two ranges."""
        if not isinstance(second, Form):
            return first.times(second)
        (first, f), (second, g) = self._argument(first), self._argument(second)
        a, b, f, g = first.value, second.value, f[[0, 0, 1, 1]], g[[0, 1, 0, 1]]
        return self._joined(first.times(b).plus(second.times(a)), a * b, f * (g - b) - a * g, f * g)

    def power(self, base: Form | Array, p: Exact) -> Any:
        """tᵖ, and tᵖ less its tangent at a, are extreme at an end of t's range, at 0 or at ±a."""
        if not isinstance(base, Form):
            return base ** self.number(p)
        base, (low, high) = self._argument(base, -np.inf if p.denominator == 1 else 0)
        a, exponent = base.value, self.number(p)
        t = np.stack((a, low, high, np.clip(-a, low, high), np.clip(0 * a, low, high)))
        powers = (t + 0 * t) ** exponent  # NaN at an infinite end
        if p < 0:  # a pole is followed only from above
            powers = np.where((low < 0) & (high >= 0), np.nan, np.where(t == 0, np.inf, powers))
        slope = exponent * a ** self.number(p - 1)
        return self._joined(base.times(slope), powers[0], powers - slope * t, powers)

    def norm(self, sizes: Array, p: Exact) -> Array:
        return (sizes ** self.number(p)).sum(axis=0) ** self.number(ONE / p)

    def distances(self, points: Array, p: Exact, only_below: bool = False) -> Form:
        """‖v‖ for v = x − point. A subgradient g at any v⁰ has g · v ≤ ‖v‖, by Hölder."""
        v = self.lower(self.touch - points)
        sizes, g = abs(v), np.where(v < 0, -1, 1)
        if p is INFINITY:
            r, g = sizes.max(axis=0), g * (np.indices(v.shape)[0] == sizes.argmax(axis=0))
        else:
            r = self.norm(sizes, p)
            g = v / r if p == 2 else g * (sizes / r) ** self.number(p - 1)
        level, slopes = (g * (self.centre - points)).sum(axis=0), g * self.half
        lows = np.full((2, 2, *r.shape), self.number(-np.inf))
        lows[0, 0], lows[0, 1] = level, self.number(0)
        if only_below:
            return Form(r, slopes, lows)
        ends = self.sides - points
        near = np.maximum(self.lower(SIGNS * ends).max(axis=0), self.number(0))
        far = -self.lower(-abs(ends)).min(axis=0)
        if p is INFINITY:  # g · v is ±vⱼ, which ‖v‖ exceeds by way of −g · v or another coordinate
            own, near, others = level - abs(slopes).sum(axis=0), near.max(axis=0), far * (g == 0)
            short = np.minimum(self.lower(own - others).min(axis=0), self.lower(2 * own))
            excess, far = -np.minimum(short, self.number(0)), far.max(axis=0)
        else:  # by Young, ‖v‖ ≤ r (1 − 1/p) + Σ r |vⱼ / r|ᵖ / p, which is convex in each vⱼ
            share = r * self.number(ONE / p)
            short = self.lower(g * ends - share * (abs(ends) / r) ** self.number(p)).min(axis=0)
            excess, near, far = r - share - short.sum(axis=0), self.norm(near, p), self.norm(far, p)
        lows[0, 1], lows[1, 0], lows[1, 1] = near, -level - excess, -far
        return Form(r, slopes, self.tightened(Form(r, slopes, lows)))

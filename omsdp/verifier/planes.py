"""Planes below the loss and above the constraints on a box. They err by its width squared.

A plane is an array (1 + variables, boxes, functions) of a constant and the slopes in y.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact
from omsdp.verifier.forms import MAX_ENTRIES, Array, Cell, Form, weighted
from omsdp.verifier.ordered import Weights
from omsdp.verifier.polynomials import Polynomial, affine
from omsdp.verifier.reading import Json, index, numbers, require
from omsdp.verifier.tree import LOSS, Fact, Part

MAX_CORNERS, HUGE = 64, 2.0**1020
Cuts = Callable[[Array], Array]
"""From a place y to a plane that holds on the whole box, and is at its best there."""


class Ranked(NamedTuple):
    """An ordered sum. Its λ are constants, or a form with a function for each rank."""

    members: "Sequence[Form | Ranked]"
    weights: Weights | Form
    counts: Array = None


def side_by_side(forms: Sequence[Form]) -> Form:
    return Form(*(np.concatenate(arrays, axis=-1) for arrays in zip(*forms, strict=True)))


def summed(form: Form) -> Form:
    return Form(*(array.sum(axis=-1, keepdims=True) for array in form))


def lambda_form(cell: Cell, weights: Any, names: Sequence[str]) -> Weights | Form:
    if isinstance(weights, Weights):
        return weights
    named = dict(zip(names, cell.variables, strict=True))
    return side_by_side([cell.whole(weight, named) for weight in weights])


class Difference:
    """Weights as α − β, where β at a rank is the sum of their later rises. Neither ever rises.

    S(α, u) is then the greatest of Σ αₖ u_π(k) over all orders π, and so convex, as is S(β, u).
    """

    def __init__(self, number: Any, lengths: Array, levels: Array, slopes: Array) -> None:
        """From `Stretch`'s fields, which are exact. No slope is positive."""
        rises = np.maximum(levels[..., 1:] - (levels + slopes * (lengths - 1))[..., :-1], 0)
        beta = np.cumsum(np.append(rises, 0 * levels[..., :1], -1)[..., ::-1], -1)[..., ::-1]
        self.lengths, self.has_rises = lengths.astype(int), (rises > 0).any()
        self.alpha, self.beta = number([levels + beta, slopes]), number([beta, 0 * slopes])

    def weigh(self, weights: Array, order: Array, counts: Array, values: Array) -> Array:
        """The sum in which the values take their ranks in this order, ``counts`` of them each."""
        (levels, slopes), ends = weights, np.cumsum(self.lengths)
        ranks = np.arange(ends[-1]) + 1 if counts is None else np.cumsum(counts[order], axis=-1)
        run = np.searchsorted(ends, ranks)
        shares, k = levels[..., run], ranks - (ends - self.lengths)[run]
        if counts is not None or (slopes != 0).any():  # the differences of λ₁ + … + λ_rank
            sums = self.lengths * (levels + slopes * (self.lengths - 1) / 2)
            before = (np.cumsum(sums) - sums)[run]
            shares = np.diff(before + k * (shares + slopes[run] * (k - 1) / 2), prepend=0)
        return weighted(shares, np.take_along_axis(values, order[None], -1)).sum(-1, keepdims=True)

    def convex(self, cell: Cell, planes: Array, counts: Array, y: Array) -> Array:
        """Below S(α, planes): the sum in their order at y."""
        heights = cell.lower(planes[0] + (planes[1:] * y).sum(axis=0))
        return self.weigh(self.alpha, np.argsort(heights)[..., ::-1], counts, planes)

    def concave(self, cell: Cell, planes: Array, counts: Array) -> Array:
        """Below −S(β, planes). Less any q · y it is concave, so least at a polytope's vertex."""
        n, found = len(planes) - 1, []
        tips = np.kron([[n], [-n]], np.eye(n, dtype=int))  # the hull of ±n eⱼ holds the box too
        vertices = np.array([*product((-1, 1), repeat=n)] if 2**n <= MAX_CORNERS else tips)
        for y in (vertices := vertices[..., None, None]):
            cell.check()
            lows = cell.lower(-planes[0] - (planes[1:] * y).sum(axis=0))
            found.append(self.weigh(self.beta, np.argsort(lows), counts, lows[None]))
        q = (vertices * np.array(found)).sum(axis=0) / (vertices**2).sum(axis=0)
        level = cell.lower(np.array(found) - (vertices * q).sum(axis=1, keepdims=True)).min(axis=0)
        return np.concatenate((level, q))


@lru_cache(maxsize=64)
def _differences(number: Any, weights: Weights, side: int) -> dict[int, Difference]:
    """For the positive and for the negative weights of side · λ, unless there are none."""
    if side < 0:  # a rank at a time, since falling stretches now rise
        weights = Weights((1, -weight) for weight in weights.dense())
    parts = {s: np.array(weights.of_sign(s).stretches, dtype=object).T for s in (1, -1)}
    return {sign: Difference(number, *part) for sign, part in parts.items() if part[1].any()}


def minorant(cell: Cell, node: Form | Ranked, side: int = 1) -> Cuts:
    """Below side · node.

    No u₍ₖ₎ falls as an outcome rises. So the positive λ take planes below the members, and the
    negative λ take planes above them.
    """
    cell.check()
    if isinstance(node, Form):
        plane = np.concatenate((node.lows[(1 - side) // 2, :1], side * node.slopes))
        return lambda y: plane
    members, weights, counts = node

    @cache
    def below(sign: int) -> Cuts:
        each = [minorant(cell, member, sign) for member in members]
        return lambda y: np.concatenate([cut(y) for cut in each], axis=-1)

    def part(sign: int, difference: Difference) -> Cuts:
        kept, is_nested = list[Array](), any(isinstance(member, Ranked) for member in members)

        def cut(y: Array) -> Array:
            planes = below(1)(y) if sign > 0 else -below(-1)(y)
            if difference.has_rises and (is_nested or not kept):
                kept[:] = [difference.concave(cell, planes, counts)]
            return sum(kept, difference.convex(cell, planes, counts, y))

        return cut

    if isinstance(weights, Weights):
        parts, rest = _differences(cell.number, weights, side), cell.zero
    else:  # λₖ u₍ₖ₎ = cₖ u₍ₖ₎ + (λₖ − cₖ) u₍ₖ₎, where u₍ₖ₎ is between the k-th ends of the ranges
        c, ones = cell.lower(weights.value), np.ones(weights.value.shape[-1], dtype=int)
        levels = {sign: np.where(side * sign * c > 0, side * c, 0 * c) for sign in (1, -1)}
        parts = {s: Difference(cell.number, ones, level, 0 * level) for s, level in levels.items()}
        planes = (below(sign)(0 * cell.zero.slopes) for sign in (1, -1))
        low, high = (np.sort(cell.lower(p[0] - abs(p[1:]).sum(axis=0))) for p in planes)
        lows = np.array([[low[..., ::-1]] * 2, [high] * 2])
        ranks = Form((lows[0, 0] - high) / 2, 0 * weights.slopes, lows)
        rest = summed(cell.product(weights + -c, ranks))
    cuts = [minorant(cell, rest, side), *map(part, parts, parts.values())]
    return lambda y: sum(cut(y) for cut in cuts)


def _column(values: Sequence[Exact]) -> Array:
    return Cell.number(np.array(values, dtype=object)).reshape(-1, 1, 1)


@lru_cache(maxsize=1)
def _cell(part: Part, box: tuple[Range, ...], *touch: Exact) -> tuple[Cell, Callable[[], Cuts]]:
    """The cuts of a leaf share the work that their places do not change."""
    require(all(abs(side).high < INFINITY for side in box), "the box is not finite")
    require(max(part.statement.entries, len(box) ** 2) <= MAX_ENTRIES, "the problem is too large")
    cell = Cell(*map(_column, (*zip(*box, strict=True), touch)), part.check_time)  # type: ignore[call-arg]
    return cell, cache(lambda: minorant(cell, part.statement.loss_form(cell)))


def cell_at(part: Part, touch: Json) -> tuple[Cell, Callable[[], Cuts]]:
    return _cell(part, tuple(part.box), *numbers(touch, len(part.box)))


def _rational(ball: Array) -> Exact:
    """A number that is not above the ball, and has a limited number of digits."""
    require(abs(low := Cell.lower(ball)) < HUGE, "the plane is not finite on the box")
    return low.fmpq() if low == 0 or abs(low) > 1 / HUGE else -exact(1 / HUGE)


def negated(cell: Cell, plane: Array) -> Polynomial:
    """In the variables, a polynomial that is at least −plane on the box."""
    (level, *slopes), rates = Cell.number(plane).ravel(), []
    for slope, centre, half in zip(slopes, cell.centre.flat, cell.half.flat, strict=True):
        rates.append(rate := _rational(slope / half) if half > 0 else ZERO)
        level -= abs(slope - rate * half) + rate * centre  # as x = centre + half · y, with |y| ≤ 1
    return affine(-_rational(level), enumerate(-rate for rate in rates))


@np.errstate(all="ignore")
def plane(part: Part, touch: Json, place: Json) -> Fact:
    """loss − plane ≥ 0, with tangents at ``touch`` and ranks as at y = ``place``."""
    cell, cuts = cell_at(part, touch)
    return Fact(negated(cell, cuts()(_column(numbers(place, len(touch))))) | {(LOSS,): ONE})


def slack_plane(cell: Cell, statement: Any, position: int, side: int) -> Array:
    """Below −side · slack."""
    named = dict(zip(statement.names, cell.variables, strict=True))
    form = cell.tightened(cell.whole(statement.constraints[position].slack, named))
    return minorant(cell, form, -side)(None)


@np.errstate(all="ignore")
def slack(part: Part, position: Json, side: Json, touch: Json) -> Fact:
    """A plane above a constraint's slack is at least 0; for an equation, above −slack too."""
    cell, constraints = cell_at(part, touch)[0], part.statement.constraints
    is_equality = constraints[index(position, len(constraints))].is_equality
    require(index(side, 2, -1 if is_equality else 1), "a side is 1 or −1")
    return Fact(negated(cell, slack_plane(cell, part.statement, position, side)))


PLANE_RULES = {"plane": plane, "slack": slack}

"""Planes below the loss and above the constraints on a box. They err by its width squared.

A plane is an array (1 + variables, boxes, functions) of a constant and the slopes in y.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact
from omsdp.verifier.forms import Array, Cell, Form, weighted
from omsdp.verifier.ordered import Weights
from omsdp.verifier.polynomials import affine
from omsdp.verifier.reading import Json, index, numbers, require
from omsdp.verifier.tree import LOSS, Fact, Part

MAX_VARIABLES, MAX_CORNERS, MAX_ENTRIES = 1000, 64, 2_000_000
Cuts = Callable[[Array], Array]
"""From a place (1, y) to a plane that holds on the whole box, and is at its best there."""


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

    By the rearrangement inequality, S(α, u) is the greatest of Σ αₖ u_π(k) over all orders π. So it
    is convex in u, as is S(β, u).
    """

    def __init__(self, number: Any, lengths: Array, levels: Array, slopes: Array) -> None:
        """From `Stretch`'s fields, which must be exact."""
        rises = np.maximum(levels[..., 1:] - (levels + slopes * (lengths - 1))[..., :-1], 0)
        beta = np.cumsum(np.append(rises, 0 * levels[..., :1], -1)[..., ::-1], -1)[..., ::-1]
        self.lengths, self.has_rises = lengths, (rises > 0).any()
        self.alpha, self.beta = number([levels + beta, slopes]), number([beta, 0 * slopes])

    def weigh(self, weights: Array, order: Array, counts: Array, values: Array) -> Array:
        """The sum in which the values take their ranks in this order, ``counts`` of them each."""
        levels, slopes = weights
        ends = np.cumsum(self.lengths)
        ranks = np.arange(ends[-1]) + 1 if counts is None else np.cumsum(counts[order], axis=-1)
        run = np.searchsorted(ends, ranks)
        shares, k = levels[..., run], ranks - (ends - self.lengths)[run]
        if counts is not None:  # the differences of λ₁ + … + λ_rank
            sums = self.lengths * (levels + slopes * (self.lengths - 1) / 2)
            before = (np.cumsum(sums) - sums)[run]
            shares = np.diff(before + k * (shares + slopes[run] * (k - 1) / 2), prepend=0)
        elif (slopes != 0).any():
            shares = shares + slopes[run] * (k - 1)
        ordered = np.take_along_axis(values, order[None], axis=-1)
        return weighted(shares, ordered).sum(axis=-1, keepdims=True)

    def convex(self, cell: Cell, planes: Array, counts: Array, y: Array) -> Array:
        """Below S(α, planes): the sum in their order at y."""
        heights = cell.lower(planes[0] + (planes[1:] * y[: len(planes) - 1]).sum(axis=0))
        return self.weigh(self.alpha, np.argsort(heights)[..., ::-1], counts, planes)

    def concave(self, cell: Cell, planes: Array, counts: Array) -> Array:
        """Below −S(β, planes). Less any q · y it is concave, so least at a polytope's vertex."""
        n, found = len(planes) - 1, []
        vertices = np.array([*product((-1, 1), repeat=n)] if 2**n <= MAX_CORNERS else _tips(n))
        vertices = vertices.reshape(len(vertices), n, 1, 1)
        for y in vertices:
            cell.check()
            lows = cell.lower(-planes[0] - (planes[1:] * y).sum(axis=0))
            found.append(self.weigh(self.beta, np.argsort(lows), counts, lows[None]))
        q = (vertices * np.array(found)).sum(axis=0) / (vertices**2).sum(axis=0)
        level = cell.lower(np.array(found) - (vertices * q).sum(axis=1, keepdims=True)).min(axis=0)
        return np.concatenate((level, q))


def _tips(n: int) -> Array:
    """The points ±n eⱼ, whose hull holds the box."""
    return np.kron([[n], [-n]], np.eye(n, dtype=int))


@lru_cache(maxsize=64)
def _differences(number: Any, weights: Weights, side: int) -> dict[int, Difference]:
    """For the positive and for the negative weights of side · λ, unless there are none."""
    parts = {s: np.array(weights.of_sign(side * s).stretches, dtype=object).T for s in (1, -1)}
    return {
        sign: Difference(number, lengths.astype(int), side * levels, side * slopes)
        for sign, (lengths, levels, slopes) in parts.items()
        if levels.any()
    }


def minorant(cell: Cell, node: Form | Ranked, side: int = 1, is_flat: bool = False) -> Cuts:
    """Below side · node. Flat planes have only a constant, which comes from the ranges.

    No u₍ₖ₎ falls as an outcome rises. So the positive λ take planes below the members, and the
    negative λ take planes above them.
    """
    if isinstance(node, Form):
        lows = (cell.tightened(node)[:, 1:] if is_flat else node.lows[:, :1])[(1 - side) // 2]
        plane = lows if is_flat else np.concatenate((lows, side * node.slopes))
        return lambda y: plane
    members, weights, counts = node
    cuts = [minorant(cell, cell.zero, side, is_flat)]
    if isinstance(weights, Weights):
        parts = _differences(cell.number, weights, side)
    else:  # λₖ u₍ₖ₎ = cₖ u₍ₖ₎ + (λₖ − cₖ) u₍ₖ₎, where u₍ₖ₎ is between the k-th ends of the ranges
        c, ones = cell.lower(weights.value), np.ones(weights.value.shape[-1], dtype=int)
        levels = {sign: np.where(side * sign * c > 0, side * c, 0 * c) for sign in (1, -1)}
        parts = {s: Difference(cell.number, ones, level, 0 * level) for s, level in levels.items()}
        low, high = (_stacked(cell, members, s, True)(cell.half)[0] for s in (1, -1))
        low, high = np.sort(cell.lower(low))[..., ::-1], -np.sort(cell.lower(high))
        ranks = Form((low + high) / 2, 0 * weights.slopes, np.array([[low] * 2, [-high] * 2]))
        cuts = [minorant(cell, summed(cell.product(weights.plus(-c), ranks)), side, is_flat)]
    is_nested = any(isinstance(member, Ranked) for member in members)

    def part(sign: int, difference: Difference) -> Cuts:
        below, kept = _stacked(cell, members, sign, is_flat), list[Array]()

        def cut(y: Array) -> Array:
            planes = below(y) if sign > 0 else -below(y)
            if difference.has_rises and (is_nested or not kept):
                kept[:] = [difference.concave(cell, planes, counts)]
            return sum(kept, difference.convex(cell, planes, counts, y))

        return cut

    cuts += map(part, parts, parts.values())
    return lambda y: sum(cut(y) for cut in cuts)


def _stacked(cell: Cell, members: Sequence[Form | Ranked], side: int, is_flat: bool) -> Cuts:
    cell.check()
    each = [minorant(cell, member, side, is_flat) for member in members]
    return lambda y: np.concatenate([cut(y) for cut in each], axis=-1)


def _column(values: Sequence[Exact]) -> Array:
    return Cell.number(np.array(values, dtype=object)).reshape(-1, 1, 1)


@lru_cache(maxsize=1)
def _cell(part: Part, box: tuple[Range, ...], touch: tuple[Exact, ...]) -> tuple[Cell, Any]:
    """The cuts of a leaf share the work that their places do not change."""
    require(all(abs(side).high < INFINITY for side in box), "the box is not finite")
    require(len(box) <= MAX_VARIABLES, f"planes are limited to {MAX_VARIABLES:,} variables")
    cell = Cell(*map(_column, (*zip(*box, strict=True), touch)), part.check_time)  # type: ignore[call-arg]
    return cell, lru_cache(lambda flat: minorant(cell, part.statement.loss_form(cell), 1, flat))


def _above(box: Sequence[Range], plane: Array) -> dict[Any, Exact]:
    """In the variables and with doubles, a polynomial that is at least −plane on the box."""
    level, constant, slopes = plane[0, 0, 0], ZERO, {}
    for axis, ((low, high), slope) in enumerate(zip(box, plane[1:, 0, 0], strict=False)):
        rounded = float(slope / ((high - low) / 2)) if low < high else 0.0
        require(math.isfinite(rounded), "the plane is not finite on the box")
        slopes[axis] = -exact(rounded)
        level -= abs(slope + slopes[axis] * (high - low) / 2)
        constant -= slopes[axis] * (low + high) / 2
    rounded = (
        math.nextafter(float(Cell.lower(level)), -math.inf) if level != 0 or level.rad() else 0
    )
    require(abs(rounded) < 1e300 and rounded <= level, "the plane is not finite on the box")
    return affine(constant - exact(rounded), slopes.items())


@np.errstate(all="ignore")
def plane(part: Part, touch: Json, place: Json = None) -> Fact:
    """loss − plane ≥ 0, with tangents at ``touch`` and ranks as at y = ``place``; or a flat one."""
    box = tuple(part.box)
    require(part.statement.entries <= MAX_ENTRIES, "the problem is too large for planes")
    cuts = _cell(part, box, tuple(numbers(touch, len(box))))[1](place is None)
    y = _column(numbers(touch if place is None else place, len(box)))
    return Fact(_above(box, cuts(y)) | {(LOSS,): ONE})


def slack_plane(cell: Cell, statement: Any, position: int, side: int) -> Array:
    """Below −side · slack."""
    named = dict(zip(statement.names, cell.variables, strict=True))
    form = cell.whole(statement.constraints[position].slack, named)
    return minorant(cell, form._replace(lows=cell.tightened(form)), -side)(None)


@np.errstate(all="ignore")
def slack(part: Part, position: Json, side: Json, touch: Json) -> Fact:
    """A plane above a constraint's slack is at least 0; for an equation, above −slack too."""
    box, constraints = tuple(part.box), part.statement.constraints
    is_equality = constraints[index(position, len(constraints))].is_equality
    require(index(side, 2, -1 if is_equality else 1), "a side is 1 or −1")
    cell = _cell(part, box, tuple(numbers(touch, len(box))))[0]
    return Fact(_above(box, slack_plane(cell, part.statement, position, side)))


PLANE_RULES = {"plane": plane, "slack": slack}

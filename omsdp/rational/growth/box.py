"""A box that holds every minimiser: all points outside it are worse than a known one."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from omsdp.algebra.expand import is_polynomial, to_polynomial
from omsdp.algebra.expression import Expression
from omsdp.algebra.interval import Interval
from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import InputError
from omsdp.core.options import merge_options
from omsdp.core.run import Run
from omsdp.rational.growth.level import by_squares, minorants, multiplied_out
from omsdp.rational.growth.powers import bound_by_powers
from omsdp.rational.model import Model
from omsdp.rational.points import Points
from omsdp.rational.squares import summands
from omsdp.search.presolve.box import derive_ranges
from omsdp.search.presolve.propagation import EmptyRegion, Range, narrow, solve_for
from omsdp.search.region import Region

RADII = (2.0, 1e3, 1e7)
"""How far from the origin a first feasible point is sought."""
HEADROOM, NEARBY, ORIGIN = 1e-2, 3e-2, 1e-14
"""Shares of the loss and of the point's size, for the level; and a size that counts as none."""
MARGIN = 0.1
FEW = 20
"""Up to this many variables, a box that is finite already is still narrowed by propagation."""
MAX_SECONDS, MAX_ROUNDS, MAX_SWEEPS = 30.0, 3, 12


@dataclass(frozen=True, eq=False)
class Growth:
    """If any feasible point has a loss of at most ``level``, all minimisers are in the box.

    So min(a bound on the box, level) is a bound. A run that has been offered ``point``, whose loss
    is below the level, reports none higher.
    """

    point: Floats
    level: float
    inequalities: tuple[Polynomial, ...]
    """At least 0 at every minimiser. The box follows from them and the constraints."""
    lows: Floats
    highs: Floats


def prove_box(model: Model, written: Region) -> Growth | None:
    """``model`` has the bounds that the constraints give, some of them infinite."""
    clock = Clock(MAX_SECONDS)
    # An empty level set means that the point was feasible only to rounding.
    with suppress(EmptyRegion, InputError, OutOfTime):
        return _prove(model, written, clock)
    return None


def _prove(model: Model, written: Region, clock: Clock) -> Growth | None:
    below = list(minorants(model.top, model.sign))
    if not below or (first := _first_point(model, clock.within(MAX_SECONDS / 2))) is None:
        return None
    (point, level), (lows, highs) = first, model.box
    found: list[Polynomial] = []
    for argument in (by_squares, multiplied_out) * MAX_ROUNDS:
        box = dict(zip(model.names, map(_around, lows, highs), strict=True))
        new = [g for item in below for g in argument(item, Fraction(level), box)]
        found = list(dict.fromkeys([*found, *new]))
        ranges = _exact(lows, highs)
        for inequality in new if argument is multiplied_out else ():
            clock.check()
            if inequality.degree > 2:
                bound_by_powers(inequality, ranges, clock)
        lows, highs = _narrowed(lows, highs, ranges)
        if new and (len(lows) <= FEW or np.isinf(highs - lows).any()):
            clock.check()
            lows, highs = derive_ranges(lows, highs, [*written.inequalities, *found])
        if np.isfinite(highs - lows).all():
            break
    else:
        return None
    stationary, ranges = _stationary(model, below[0], written), _exact(lows, highs)
    for _ in range(MAX_SWEEPS):
        narrowed = [
            narrow(ranges, variable, solve_for(variable, inequality.terms, ranges))
            for variable, inequality in stationary.items()
            if not clock.stopped()
        ]
        if not any(narrowed):
            break
    low, high = _narrowed(lows, highs, ranges)
    # A box of no width would hide the objective's scale, and a centred one keeps terms sparse.
    low, high = low - MARGIN * (highs - lows), high + MARGIN * (highs - lows)
    low, high = np.maximum(low, lows), np.minimum(high, highs)
    reach = np.maximum(-low, high)
    centred = 4 * np.minimum(-low, high) > reach
    lows = np.maximum(np.where(centred, -reach, low), model.box[0])
    highs = np.minimum(np.where(centred, reach, high), model.box[1])
    return Growth(point, level, (*found, *stationary.values()), lows, highs)


def _first_point(model: Model, clock: Clock) -> tuple[Floats, float] | None:
    """A local optimum, and a level above its loss."""
    lows, highs = model.box
    anchor = np.clip(0.0, lows, highs)
    for radius in RADII:
        reach = radius + 1e-6 * np.abs(anchor)
        low = np.where(np.isinf(lows), anchor - reach, lows)
        high = np.where(np.isinf(highs), anchor + reach, highs)
        widths = high - low
        region = replace(model.region, lows=low, highs=high, lengths=np.fmin(widths, widths**0.5))
        trial = Model(model.top, region, {}, model.sense)
        run = Run(trial, merge_options(), clock)
        Points(trial, run).sample()
        if run.best is None:
            continue
        held_back = ((run.best <= low) & (low > lows)) | ((run.best >= high) & (high < highs))
        level = run.upper + _headroom(trial, run.best, run.upper)
        if level < 1e100 and (not held_back.any() or radius == RADII[-1]):
            return run.best, level
    return None


def _headroom(model: Model, point: Floats, loss: float) -> float:
    """What the loss changes by nearby, so that the box keeps a width in the problem's own units."""
    size = np.abs(point).max()
    steps = np.random.default_rng(0).uniform(-1, 1, (8, len(point))) * NEARBY * size
    change = float(np.median(np.abs(model.loss.values(point + steps) - loss)))
    if not (size > ORIGIN and 0 < change < math.inf):
        change = HEADROOM * model.scale
    return max(HEADROOM * abs(loss), change)


def _around(low: float, high: float) -> Interval:
    """A bound stands for its decimal, which may lie just outside the float. 0 is exact."""
    return Interval(low and math.nextafter(low, -math.inf), high and math.nextafter(high, math.inf))


def _exact(lows: Floats, highs: Floats) -> list[Range]:
    ends = ((float(item.low), float(item.high)) for item in map(_around, lows, highs))
    return [
        (Fraction(low) if low > -math.inf else low, Fraction(high) if high < math.inf else high)
        for low, high in ends
    ]


def _narrowed(lows: Floats, highs: Floats, ranges: list[Range]) -> tuple[Floats, Floats]:
    """The ends of ``ranges`` are floats. One more step outward covers their decimals too."""
    low, high = np.array(ranges, dtype=np.float64).T
    return np.fmax(lows, np.nextafter(low, -np.inf)), np.fmin(highs, np.nextafter(high, np.inf))


def _stationary(model: Model, loss: Expression, written: Region) -> dict[int, Polynomial]:
    """−xᵢ · ∂loss/∂xᵢ, which is 0 at a minimiser, for each variable that nothing restricts.

    The first minorant of a smooth model is its loss.
    """
    if not (model.loss.is_smooth and is_polynomial(loss)):
        return {}
    free = set(np.flatnonzero(np.isinf(written.lows) & np.isinf(written.highs)).tolist())
    free -= set[int]().union(*(item.polynomial.variables for item in written.constraints))
    indices = {name: index for index, name in enumerate(model.names)}
    whole = Polynomial.sum(to_polynomial(term, indices) for term in summands(loss))
    parts: dict[int, dict[Monomial, Fraction]] = defaultdict(dict)
    for term, value in whole.terms.items():
        for variable in free.intersection(term):
            parts[variable][term] = -Fraction(value) * term.count(variable)
    return {variable: Polynomial(terms) for variable, terms in parts.items()}

"""The ranges that a rational problem's formulation finds by subdivision, proven again."""

from collections.abc import Callable
from contextlib import suppress

from omsdp.algebra.expression import Expression, walk
from omsdp.algebra.interval import Interval
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.writing import written
from omsdp.core.clock import Clock, OutOfTime
from omsdp.verifier.definitions import UNIT, lift, of, ratio
from omsdp.verifier.exact import float_below
from omsdp.verifier.polynomials import Polynomial, enclose

MARGINS = 1e-10, 1e-3
"""Of a range's length. An end that is attained on a curve may be proven only with the second."""


def lifted(narrowing: Narrowing, node: Expression) -> Polynomial:
    """An expression as the one term that ``define loss`` makes of it."""
    part = narrowing.part

    def new(_: Callable[..., int], above: Polynomial, below: Polynomial = UNIT) -> int:
        count = part.known["quantities"]
        if (quantity := ratio(part, above, below)) >= count:
            narrowing.take(["define", "ratio", written(above), written(below)])
        return quantity

    found: Polynomial = lift(node, lambda name: of(part.statement.numbers[name]), new)
    return found


def range_of(narrowing: Narrowing, node: Expression) -> Interval:
    low, high = enclose(lifted(narrowing, node), narrowing.part.range)
    return Interval(float_below(low), -float_below(-high))


def narrow_ranges(narrowing: Narrowing, wanted: dict[Expression, Interval], clock: Clock) -> None:
    """Of those expressions that are a multiple of one quantity, inner ones first."""
    from omsdp.certify.rational.denominators import beyond  # whose package imports this

    trial = Narrowing(narrowing.part, clock)
    with suppress(OutOfTime):
        for node in sorted(wanted, key=lambda item: sum(1 for _ in walk(item))):
            terms = [*lifted(narrowing, node).items()]
            if len(terms) != 1 or len(terms[0][0]) != 1:
                continue
            ((quantity,), factor), (low, high) = terms[0], (wanted[node].low, wanted[node].high)
            ends = sorted((float(low) / float(factor), float(high) / float(factor)))
            for end, side in enumerate((-1, 1)):
                for margin in MARGINS:
                    at = ends[end] + side * margin * (ends[1] - ends[0])
                    if not side * (float_below(narrowing.part.range(quantity)[end]) - at) > 0:
                        break
                    if steps := beyond(trial, quantity, at, end):
                        narrowing.cut_off(quantity, at, end, steps)
                        break

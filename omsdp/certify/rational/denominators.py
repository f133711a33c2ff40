"""The signs of the denominators, where interval arithmetic on the box does not give them."""

from collections.abc import Callable

from omsdp.certify.ranges.derived import constraints_of
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.ranges.refutation import MAX_BOXES, refutation
from omsdp.certify.rational.elimination import written_out
from omsdp.certify.writing import Step, written
from omsdp.rational.model import Model
from omsdp.verifier.definitions import UNIT, lift, of, ratio
from omsdp.verifier.polynomials import Polynomial

TRIES = (1 - 1e-9, 0), (0.99, MAX_BOXES), (0.1, MAX_BOXES)
"""A share of a denominator's known distance from 0, and the most steps for a proof of it."""


def narrow_denominators(narrowing: Narrowing, model: Model) -> None:
    """Define a quantity for each, as ``define loss`` will, and keep its range away from 0."""
    part = narrowing.part

    def new(_: Callable[..., int], above: Polynomial, below: Polynomial = UNIT) -> int:
        narrowing.take(["define", "ratio", written(above), written(below)])
        return ratio(part, above, below)

    for node, (low, high) in model.denominators.items():  # the inner ones come first
        lifted = lift(node, lambda name: of(part.statement.numbers[name]), new)
        (term, factor), *_ = lifted.items()
        if len(term) == 1 and part.range(term[0]).low <= 0 <= part.range(term[0]).high:
            nearest = (low if low > 0 else high) / float(factor)
            for at, most in ((share * nearest, most) for share, most in TRIES):
                if steps := beyond(narrowing, term[0], at, int(at < 0), most):
                    narrowing.cut_off(term[0], at, int(at < 0), steps)
                    break


def beyond(
    narrowing: Narrowing, quantity: int, at: float, end: int, most: int = MAX_BOXES
) -> list[Step]:
    """Refute that the quantity lies below (0) or above (1) ``at``."""
    with narrowing.supposing(narrowing.outcome(["split", quantity, at]).cases[end]):
        side = Narrowing(narrowing.part, narrowing.clock)
        constraints = constraints_of(side)
        for near in written_out(side, side.inequality(["above" if end else "below", quantity])):
            own = near.polynomial.variables
            touching = [item for item in constraints if item.polynomial.variables & own]
            for kept in [touching] + [constraints] * (len(touching) < len(constraints)):
                if steps := refutation(side, [near, *kept], most):
                    return side.around(steps)
    return []

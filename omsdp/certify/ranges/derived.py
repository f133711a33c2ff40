"""The ranges that constraints imply, by the arguments of `omsdp.search.presolve`."""

from collections.abc import Sequence
from contextlib import suppress

from omsdp.certify.ranges.ellipsoid import bound_by_ellipsoid
from omsdp.certify.ranges.narrowing import Inequality, Narrowing, Refuted
from omsdp.certify.ranges.polyhedron import bound_by_linear_programs
from omsdp.certify.ranges.powers import bound_by_powers
from omsdp.certify.ranges.propagation import is_gain, is_near_gain, propagate
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import ProofError
from omsdp.search.presolve.box import MAX_ROUNDS, opened
from omsdp.search.presolve.propagation import open_ends
from omsdp.verifier.tree import Part


def prove_ranges(part: Part, clock: Clock) -> Narrowing:
    """Narrow the box of an `Algebraic` statement, as far as the clock allows."""
    narrowing = Narrowing(part, clock)
    with suppress(Refuted, OutOfTime, ProofError):
        narrow_ranges(narrowing, constraints_of(narrowing))
    return narrowing


def constraints_of(narrowing: Narrowing) -> list[Inequality]:
    """An equation gives two."""
    return [
        narrowing.inequality(["constraint", position], side)
        for position, constraint in enumerate(narrowing.part.statement.constraints)
        for side in ((1, -1) if constraint.is_equality else (1,))
    ]


def far_variables(narrowing: Narrowing) -> set[int]:
    """Those with no bound, or with one that may stand for none."""
    return {variable for variable, _ in open_ends(opened(narrowing.ranges))}


def narrow_ranges(narrowing: Narrowing, inequalities: Sequence[Inequality]) -> None:
    """Raises Refuted if they have no common point."""
    propagate(narrowing, inequalities, is_near_gain)
    for _ in range(MAX_ROUNDS):
        before, far = open_ends(opened(narrowing.ranges)), far_variables(narrowing)
        useful = [item for item in inequalities if not far.isdisjoint(item.polynomial.variables)]
        for argument in (bound_by_ellipsoid, bound_by_powers):
            for inequality in (item for item in useful if item.polynomial.degree > 1):
                if free := far_variables(narrowing) & inequality.polynomial.variables:
                    with narrowing.if_useful():
                        argument(narrowing, inequality, set(free))
        propagate(narrowing, useful, is_near_gain)
        if useful and open_ends(opened(narrowing.ranges)) == before:
            bound_by_linear_programs(narrowing, useful)
        if open_ends(opened(narrowing.ranges)) == before:
            break
    if far_variables(narrowing):
        propagate(narrowing, inequalities, is_gain)

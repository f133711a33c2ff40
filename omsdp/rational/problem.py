"""The problem ``kind: rational``, checked."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from omsdp.algebra.constants import read_constants
from omsdp.core.arrays import Floats
from omsdp.core.clock import CHECKS_POSTPONED, Clock
from omsdp.core.display import counted
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.evidence import checked
from omsdp.core.objective import ObjectiveLike
from omsdp.files.problem.arguments import reads_tables
from omsdp.rational.arguments import read_tables
from omsdp.rational.model import Model
from omsdp.rational.ordered import read_ordered
from omsdp.rational.signs import denominator_ranges
from omsdp.search.presolve.box import derive_ranges
from omsdp.search.presolve.propagation import EmptyRegion
from omsdp.search.region import Region, read_constraints, read_range

if TYPE_CHECKING:
    from omsdp.rational.growth.box import Growth

MAX_VARIABLES = 100_000
MAX_LISTED = 5


class RationalProblem(Model):
    """Minimise or maximise an ordered weighted average of rational functions.

    ``variables`` maps each name to ``[low, high]``, or lists the names. A missing bound is derived
    from the ``constraints``, or from the objective's growth. A function is an expression, or a map
    with ``functions`` and an ``objective`` of its own. Raises InputError unless every denominator
    provably keeps its sign.
    """

    @reads_tables(read_tables)
    def __init__(
        self,
        variables: Mapping[str, Any] | Sequence[str],
        functions: Sequence[str | float | Mapping[str, Any]] | str,
        *,
        objective: ObjectiveLike = "sum",
        constraints: Sequence[str] | str = (),
        constants: Mapping[str, float] | None = None,
        name: str | None = None,
        sense: str = "minimize",
        solver: Mapping[str, Any] | None = None,
    ) -> None:
        with at_key("variables"):
            names, lows, highs = _read_variables(variables)
        known = frozenset(names)
        numbers = read_constants(constants, known.__contains__)
        top = read_ordered(functions, objective, known, numbers)
        with at_key("constraints"):
            parsed = read_constraints(constraints, names, numbers)
            written = Region(names, lows, highs, parsed, highs - lows)
        anywhere = np.clip(0.0, lows, highs)
        super().__init__(top, _within(written, anywhere, anywhere), {}, sense, name, solver)
        self.growth: Growth | None = None
        """Why the box holds every minimiser, where it does not hold every feasible point."""
        try:
            self.region = _within(written, *self._finite_box(written))
        except EmptyRegion as proof:
            self.emptiness = checked(proof.args)
        self._signs_proven = self.is_empty
        if not CHECKS_POSTPONED.get():
            self.prove_signs(Clock())
        if not self.is_empty:
            self.notes += _derived_note(written, self.region, self.growth)
        self.written = replace(written, lengths=self.region.lengths)
        """The region with the bounds as given, by which points are judged."""

    def _finite_box(self, written: Region) -> tuple[Floats, Floats]:
        lows, highs = derive_ranges(written.lows, written.highs, written.inequalities)
        if np.isfinite(highs - lows).all():
            return lows, highs
        from omsdp.rational.growth.box import prove_box

        unbounded = Model(self.top, replace(written, lows=lows, highs=highs), {}, self.sense)
        if growth := prove_box(unbounded, written):
            lengths = _within(written, growth.lows, growth.highs).lengths
            if not replace(written, lengths=lengths).violations(growth.point):
                self.growth = growth
                return growth.lows, growth.highs
        variable, end = np.argwhere(np.isinf(np.column_stack((lows, highs))))[0]
        raise InputError(
            f"no {('lower', 'upper')[end]} bound is given, and none could be derived from the "
            "constraints or from the objective's growth; give one that no solution of interest "
            "passes",
            ("variables", written.names[variable]),
        )

    def prove_signs(self, clock: Clock) -> None:
        """Find the denominators' ranges, unless that is done. Raises InputError at a pole."""
        if self._signs_proven:
            return
        try:
            with clock.phase("denominators"):
                self.denominators = denominator_ranges(self.top, self.region, clock)
        except EmptyRegion as proof:
            self.emptiness = checked(proof.args)
        self._signs_proven = True
        vars(self).pop("loss", None)  # if it was compiled meanwhile, then without the ranges

    def outline(self) -> str:
        functions = counted(len(self.top.members), "function")
        size = f"{functions} of {counted(len(self.names), 'variable')}"
        return f"{size}, {self.sense} {self.top.objective}"

    def violations(self, point: Floats) -> tuple[str, ...]:
        return self.written.violations(point)


def _read_variables(variables: Any) -> tuple[tuple[str, ...], Floats, Floats]:
    if isinstance(variables, list | tuple) and all(isinstance(name, str) for name in variables):
        for name in (name for name, count in Counter(variables).items() if count > 1):
            raise InputError(f"the name {shorten(name)} is used twice")
        variables = dict.fromkeys(variables)
    if not isinstance(variables, Mapping) or not variables:
        raise InputError(
            f"expected a map such as {{x: [-1, 1]}} or a list of names, got {shorten(variables)}"
        )
    if len(variables) > MAX_VARIABLES:
        raise InputError(f"the number of variables is limited to {MAX_VARIABLES:,}")
    pairs = []
    for name, pair in variables.items():
        if not isinstance(name, str) or not name.strip() or "`" in name:
            raise InputError(f"{shorten(name)} cannot be a variable's name")
        with at_key(name):
            pairs.append(read_range((None, None) if pair is None else pair))
    lows, highs = np.array(pairs).T
    return tuple(variables), lows, highs


def _within(region: Region, lows: Floats, highs: Floats) -> Region:
    """Lengths grow more slowly than a wide box, which is likely to be generous."""
    widths = highs - lows
    return replace(region, lows=lows, highs=highs, lengths=np.minimum(widths, np.sqrt(widths)))


def _derived_note(written: Region, derived: Region, growth: "Growth | None") -> list[str]:
    missing = np.flatnonzero(np.isinf(written.highs - written.lows))
    listed = [
        f"{derived.lows[i] + 0:.6g} ≤ {written.names[i]} ≤ {derived.highs[i] + 0:.6g}"
        for i in missing[:MAX_LISTED]
    ]
    if len(missing) > MAX_LISTED:
        listed.append(f"and {len(missing) - MAX_LISTED:,} more")
    if growth:
        return [f"The objective's growth proves that every optimum has {', '.join(listed)}."]
    return [f"Bounds were derived from the constraints: {', '.join(listed)}."] if listed else []

"""The proof that each denominator keeps its sign on the feasible set.

Intervals settle most. For the others, the least value is bounded by the same search that solves
the problem, to within a factor only. It may leave constraints out, since a range on a larger set
holds on the smaller. Inner denominators go first, and their ranges serve the outer ones.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.expression import Expression, Power, children, names_in, to_text
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import InputError, Key, shorten
from omsdp.core.objective import Objective
from omsdp.core.options import merge_options
from omsdp.core.result import Status
from omsdp.core.run import FLOOR_SHARE, Run
from omsdp.rational.bounding.subdivision import ranges_by_subdivision
from omsdp.rational.loss import Ranges
from omsdp.rational.model import Model
from omsdp.rational.ordered import Ordered
from omsdp.search.arithmetic.tape import Tape
from omsdp.search.presolve.propagation import EmptyRegion
from omsdp.search.region import Region

SECONDS_EACH, SECONDS_IN_ALL = 15.0, 120.0
GAP = 0.75
"""The proven distance from 0 is at least a quarter of the true one."""
ZERO = 1e-12
"""A denominator counts as 0 where it is under this share of its typical size."""
MAX_SHOWN = 8
ADVICE = "; add a bound or a constraint that keeps it away from 0"


def denominator_ranges(top: Ordered, region: Region, clock: Clock) -> Ranges:
    """Each denominator's range on the region, away from 0.

    Raises InputError with a point where one fails, EmptyRegion if no point is feasible, and
    OutOfTime if the clock stops first.
    """
    places: dict[Expression, tuple[int, Key]] = {}
    for key, function in top.functions():
        _collect(function, key, places)
    prover = _Prover(region, clock)
    for depth in sorted({depth for depth, _ in places.values()}):
        batch = [node for node, place in places.items() if place[0] == depth]
        found = Tape(batch, region.names, prover.known).ranges(
            region.lows[None], region.highs[None]
        )
        for node, low, high in zip(batch, found.low[:, 0], found.high[:, 0], strict=True):
            ends = (low, high) if low > 0 or high < 0 else prover.prove(node, places[node][1])
            prover.known[node] = (float(ends[0]), float(ends[1]))
    return prover.known


def _collect(node: Expression, key: Key, places: dict[Expression, tuple[int, Key]]) -> int:
    """Note the denominators in ``node``. Returns how deep they are nested in each other."""
    depth = max((_collect(child, key, places) for child in children(node)), default=0)
    if isinstance(node, Power) and node.exponent < 0:
        places.setdefault(node.base, (depth, key))
        return depth + 1
    return depth


class _Denominator(Model):
    """One denominator as an objective, with a gap whose floor is at rounding level."""

    def __init__(self, node: Expression, region: Region, known: Ranges, sense: str) -> None:
        plain = Objective.of("sum", "rational")
        super().__init__(Ordered((node,), plain, plain.ordering(1)), region, known, sense)
        self.zero = ZERO * self.scale
        self.scale = self.zero / FLOOR_SHARE

    def resolution(self, point: Floats) -> float:
        return math.inf


class _Prover:
    def __init__(self, region: Region, clock: Clock) -> None:
        self.region, self.outer, self.clock = region, clock, clock.within(SECONDS_IN_ALL)
        self.known: dict[Expression, tuple[float, float]] = {}
        self._indices = {name: index for index, name in enumerate(region.names)}
        self._holding: dict[str, list[tuple[int, set[str]]]] = defaultdict(list)
        for place, constraint in enumerate(region.constraints):
            names = names_in(constraint.slack)
            for name in names:
                self._holding[name].append((place, names))

    def prove(self, node: Expression, key: Key) -> tuple[float, float]:
        inner: dict[Expression, tuple[int, Key]] = {}
        _collect(node, key, inner)
        known = {other: self.known[other] for other in inner}
        for region in self._relaxed_regions(node):
            self._check_time(node)
            tape = Tape([node], region.names, known)
            found = ranges_by_subdivision(tape, region.lows, region.highs, region)
            low, high = found.low[0], found.high[0]
            if low > 0 or high < 0:
                return low, high
            runs = []
            for sense in ("minimize", "maximize"):
                runs.append(self._solve(_Denominator(node, region, known, sense)))
                if (away := runs[-1].lower) > 0:
                    return (away, high) if sense == "minimize" else (low, -away)
        if (cause := _pole(node, runs)) is None:
            self._check_time(node)
            cause = f"could not be proven to keep its sign{_seen(node, runs)}"
        raise InputError(f"the denominator {shorten(to_text(node))} {cause}{ADVICE}", key)

    def _check_time(self, node: Expression) -> None:
        if self.outer.stopped():
            raise OutOfTime(
                f"The solve ended before the denominator {shorten(to_text(node))} was proven to "
                "keep its sign."
            )

    def _relaxed_regions(self, node: Expression) -> Iterator[Region]:
        """Ever more of the constraints. The nearest usually do, which keeps large problems fast."""
        own, whole = names_in(node), self.region
        near = dict(item for name in sorted(own) for item in self._holding[name])
        inside = [place for place, names in near.items() if names <= own]
        for kept in [inside] if len(inside) == len(near) else [inside, list(near)]:
            part = sorted(self._indices[name] for name in own.union(*map(near.__getitem__, kept)))
            if len(part) < len(whole.names):
                names = tuple(whole.names[index] for index in part)
                indices = {name: index for index, name in enumerate(names)}
                constraints = tuple(
                    replace(item, polynomial=to_polynomial(item.slack, indices))
                    for item in map(whole.constraints.__getitem__, kept)
                )
                yield Region(
                    names, whole.lows[part], whole.highs[part], constraints, whole.lengths[part]
                )
        yield whole

    def _solve(self, model: _Denominator) -> Run:
        from omsdp.rational.auto import AutoSolver

        run = Run(model, merge_options({"gap": GAP}), self.clock.within(SECONDS_EACH))
        with suppress(OutOfTime):
            AutoSolver(model, run).solve()
        if run.result().status == Status.INFEASIBLE:
            raise EmptyRegion(model.region.lows, model.region.highs)
        return run


def _pole(node: Expression, runs: Sequence[Run]) -> str | None:
    """``runs`` sought the least and the greatest value, and neither was proven away from 0."""
    model = runs[0].problem
    assert isinstance(model, _Denominator)
    ends = [run.best for run in runs if run.best is not None]
    values = [model.evaluate(point).objective for point in ends]
    crosses = len(ends) == 2 and values[0] < 0 < values[1]
    for point in (*ends, *([_bisect(model, *ends)] if crosses else [])):
        evaluation = model.evaluate(point)
        if evaluation.feasible and abs(evaluation.objective) <= model.zero:
            return f"is 0 at the feasible point {_shown(model, node, point)}"
    return f"changes sign on the feasible set{_seen(node, runs)}" if crosses else None


def _seen(node: Expression, runs: Sequence[Run]) -> str:
    model = runs[0].problem
    assert isinstance(model, Model)
    seen = [
        f"{model.evaluate(run.best).objective:.6g} at ({_shown(model, node, run.best)})"
        for run in runs
        if run.best is not None
    ]
    return f": it is {' and '.join(seen)}" if seen else ""


def _bisect(model: Model, negative: Floats, positive: Floats) -> Floats:
    for _ in range(100):
        middle = (negative + positive) / 2
        value = model.objective_at(middle[None])[0]
        if not value:
            break
        negative, positive = (middle, positive) if value < 0 else (negative, middle)
    return middle


def _shown(model: Model, node: Expression, point: Floats) -> str:
    """All coordinates if they are few, else those in the denominator."""
    wanted = model.names if len(point) <= MAX_SHOWN else names_in(node)
    # Digits at rounding level would only hide a round number.
    widths = model.region.highs - model.region.lows
    point = np.where(np.abs(point) < 1e-7 * np.minimum(widths, 1), 0.0, point)
    listed = [
        f"{n} = {value:.6g}" for n, value in zip(model.names, point, strict=True) if n in wanted
    ]
    return ", ".join(listed[:MAX_SHOWN]) + ", …" * (len(point) > MAX_SHOWN)

"""Measures ``kind: rational``: against brute force, SCIP and ncpol2sdpa, and as problems grow.

Usage: python scripts/compare_rational.py seeded | growth | build | scip FILE...
"""

import itertools
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import isolated, print_header, print_row, timed

import omsdp
from omsdp.algebra.expression import Expression, add, evaluate
from omsdp.bench.families.rational import k_centrum
from omsdp.core.options import merge_options
from omsdp.core.ordering import Ordering
from omsdp.rational.bounding.intervals import loss_range
from omsdp.rational.loss import Loss
from omsdp.rational.ordered import Ordered
from omsdp.rational.problem import RationalProblem
from omsdp.rational.relaxation.method import to_conic

SCIP_SECONDS = 10


def warm_up() -> None:
    """So that loading libraries and compiled code is not timed."""
    omsdp.solve(k_centrum(0, 3, 2), backend="cliquetree")
    omsdp.solve(chain(3))


def seeded() -> None:
    """Twenty problems, two for each type of λ, against the brute force that the tests use."""
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.rational.instances import OBJECTIVES, brute_force, instance

    warm_up()
    print_header("λ", "variables", "functions", "status", "seconds", "brute force − bound")
    for seed, objective in enumerate(2 * OBJECTIVES):
        dimension, size = 2 + seed % 3, 3 + 3 * seed % 8
        written = instance(seed, objective, dimension, size)
        seconds, result = timed(partial(omsdp.solve, RationalProblem(**written), time_limit=60))
        slack = f"{brute_force(written) - np.float64(result.bound):.1e}"
        print_row(objective, dimension, size, result.status, seconds, slack)


def chain(size: int) -> RationalProblem:
    """Double wells, each coupled to the next: a quartic with exponentially many local minima."""
    names, random = [f"x{index}" for index in range(size)], np.random.default_rng(0)
    draw = partial(random.uniform, -1, 1)
    functions = [
        f"({a}^2 - 1)^2 {draw():+.3f}*{a}*{b} {draw() / 2:+.3f}*{a} + 2"
        for a, b in itertools.pairwise(names)
    ]
    return RationalProblem(dict.fromkeys(names, (-2, 2)), functions)


def check_and_solve(family: str, size: int, method: str) -> tuple[float, str, float | None]:
    make = chain if family == "chain" else partial(k_centrum, 0, dim=2)
    warm_up()
    seconds, result = timed(lambda: omsdp.solve(make(size), method=method))
    return seconds, str(result.status), result.gap


def growth() -> None:
    print_header("problem", "method", "size", "status", "gap", "seconds", "peak MB")
    for family, method, sizes in (
        ("k-centrum", "auto", (50, 200, 800)),
        ("k-centrum", "moment", (50, 100, 200)),
        ("chain", "auto", (250, 500, 1000)),
    ):
        for size in sizes:
            run = isolated(check_and_solve, family, size, method)
            seconds, status, gap = run.value
            print_row(family, method, size, status, f"{gap:.0e}", seconds, run.peak_bytes // 10**6)


def build() -> None:
    """The sparse relaxation of order 2, from expressions in memory to the solver's input."""
    import ncpol2sdpa

    print_header("variables", "ours, s", "ncpol2sdpa, s", "ratio", "our moments", "its moments")
    for size in (20, 60):
        problem, options = chain(size), merge_options({"order": 2})
        ours, model = timed(partial(to_conic, problem, options), repeats=3)
        symbols = ncpol2sdpa.generate_variables("x", size, commutative=True)
        values = dict(zip(problem.names, symbols, strict=True))
        objective = evaluate(add(problem.top.expressions()), values).expand()
        peer = ncpol2sdpa.SdpRelaxation(symbols)
        limits = [4 - symbol**2 for symbol in symbols]
        theirs, _ = timed(
            partial(peer.get_relaxation, 2, objective, limits, chordal_extension=True)
        )
        print_row(size, ours, theirs, theirs / ours, len(model.program.cost), peer.n_vars)


class ScipModel:
    """Thresholds where λ never rises and a smaller value always helps, else binaries that sort."""

    def __init__(self, problem: RationalProblem) -> None:
        import pyscipopt

        self.problem, self.model = problem, pyscipopt.Model()
        self.model.hideOutput()
        self.model.setParams({"limits/gap": 1e-6, "limits/time": SCIP_SECONDS})
        self.values = {
            name: self.model.addVar(lb=low, ub=high)
            for name, low, high in zip(problem.names, *problem.box, strict=True)
        }
        for constraint in problem.region.constraints:
            slack = evaluate(constraint.slack, self.values)
            self.model.addCons(slack == 0 if constraint.is_equality else slack >= 0)
        self.model.setObjective(self.loss(problem.top, exact=False))

    def range_of(self, part: Expression | Ordered) -> tuple[float, float]:
        problem = self.problem
        alone = Ordered((part,), problem.top.objective, Ordering.from_weights([1]))
        loss = Loss(alone, problem.sign, problem.names, problem.denominators)
        found = loss_range(loss, *(end[None] for end in problem.box))
        return float(found.low[0]), float(found.high[0])

    def loss(self, part: Expression | Ordered, exact: bool) -> Any:
        """A variable that is the part's loss, or unless ``exact`` is at least that."""
        low, high = self.range_of(part)
        variable = self.model.addVar(lb=low, ub=high)
        if isinstance(part, Ordered):
            value = self.ordered(part, exact)
        else:
            value = self.problem.sign * evaluate(part, self.values)
        self.model.addCons(variable == value if exact else variable >= value)
        return variable

    def ordered(self, part: Ordered, exact: bool) -> Any:
        weights = part.weights
        rising = isinstance(weights, Ordering) and weights.is_non_negative
        members = [self.loss(member, exact or not rising) for member in part.members]
        if isinstance(weights, Ordering) and weights.is_non_increasing and not exact:
            steps = zip(*weights.steps(), strict=True)
            return sum(float(drop) * self.largest(members, int(count)) for count, drop in steps)
        if isinstance(weights, Ordering):
            factors = weights.dense().tolist()
        else:
            factors = [evaluate(weight, self.values) for weight in weights]
        return sum(a * b for a, b in zip(factors, self.in_order(members), strict=True))

    def largest(self, members: list[Any], count: int) -> Any:
        if count == len(members):
            return sum(members)
        threshold, excesses = self.model.addVar(lb=None), [self.model.addVar() for _ in members]
        for member, excess in zip(members, excesses, strict=True):
            self.model.addCons(threshold + excess >= member)
        return count * threshold + sum(excesses)

    def in_order(self, members: list[Any]) -> list[Any]:
        low = min(member.getLbOriginal() for member in members)
        high = max(member.getUbOriginal() for member in members)
        ranked = [self.model.addVar(lb=low, ub=high) for _ in members]
        cells = [[self.model.addVar(vtype="B") for _ in members] for _ in members]
        for line in [*cells, *zip(*cells, strict=True)]:
            self.model.addCons(sum(line) == 1)
        for member, row in zip(members, cells, strict=True):
            for value, cell in zip(ranked, row, strict=True):
                self.model.addCons(member - value <= (high - low) * (1 - cell))
                self.model.addCons(value - member <= (high - low) * (1 - cell))
        for larger, smaller in itertools.pairwise(ranked):
            self.model.addCons(larger >= smaller)
        self.model.addCons(sum(ranked) == sum(members))
        return ranked


def scip(*files: str) -> None:
    warm_up()
    print_header("problem", "ours, s", "status", "SCIP, s", "its status", "its objective − ours")
    for file in files:
        problem = omsdp.load(file)
        assert isinstance(problem, RationalProblem)
        ours, result = timed(partial(omsdp.solve, problem, time_limit=60))
        peer = ScipModel(problem).model
        theirs, _ = timed(peer.optimize)
        apart = problem.sign * peer.getPrimalbound() - (result.objective or 0.0)
        print_row(problem.name, ours, result.status, theirs, peer.getStatus(), f"{apart:.0e}")


if __name__ == "__main__":
    parts: dict[str, Any] = {"seeded": seeded, "growth": growth, "build": build, "scip": scip}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])

"""Seeded problems with independently known optima, and the judgement of a result against them.

Each module in ``families/`` has ``FAMILIES``, a list of `Family`. The tests draw a few problems of
each, and ``make soak`` draws many.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np

import omsdp
from omsdp.location.bounding.compiled_sums import WORK
from tests.certificates import certified


@dataclass(frozen=True)
class Case:
    """A problem, and what an oracle that shares no code with omsdp knows about it.

    Values are of ``sign · objective``, which is minimised: +inf if the problem is infeasible, and
    −inf if it is unbounded. An exact oracle gives ``reached == least``, as Fractions.
    """

    problem: object
    reached: Fraction | float
    """An exactly feasible point has this value, so no bound may pass it."""
    least: Fraction | float
    """No exactly feasible point has a lower value."""
    options: dict = field(default_factory=dict)
    stops_early: bool = False
    """The options end the solve before it can close, so an open gap is expected."""
    check: Callable[[omsdp.Result], str | None] = lambda result: None
    """Any further fault of the result, such as a point that misses a constraint."""


@dataclass(frozen=True)
class Family:
    name: str
    draw: Callable[[np.random.Generator], Case]
    quick: int
    """How many problems the tests draw."""
    soak: float
    """Its share of a soak."""

    def case(self, seed):
        return self.draw(np.random.default_rng([zlib.crc32(self.name.encode()), seed]))

    def outcome(self, seed, certify=False):
        """``closed``, ``open``, ``stopped``, or what is wrong."""
        case = self.case(seed)
        WORK.entries = math.inf if seed % 2 else 0  # odd seeds take the compiled location search
        options = {"time_limit": 10, **case.options}
        if certify and getattr(case.problem, "is_geodesic", False):
            return "stopped"
        solve = (lambda *a, **k: certified(*a, **k)[0]) if certify else omsdp.solve
        result = solve(case.problem, **options)
        if wrong := fault(case, result):
            return f"wrong: {wrong}"
        if result.status in ("optimal", "infeasible", "unbounded"):
            return "closed"
        return "stopped" if case.stops_early else "open"


@cache
def families():
    paths = sorted(Path(__file__).with_name("families").glob("*.py"))
    modules = [import_module(f"tests.differential.families.{path.stem}") for path in paths]
    return {family.name: family for module in modules for family in module.FAMILIES}


def fault(case, result):
    """The false claim in a result, if there is one."""
    sign = case.problem.sign
    if result.status == "infeasible" and case.reached < math.inf:
        return f"infeasible, but {sign * float(case.reached)!r} is reached"
    if result.status == "unbounded" and case.least > -math.inf:
        return f"unbounded, but nothing beats {sign * float(case.least)!r}"
    if result.status == "optimal" and (result.bound is None or result.rests_on is None):
        return "optimal without a bound"
    if result.bound is not None:
        # A checked bound holds exactly; HiGHS's own may pass the optimum by its tolerance.
        size = max(abs(result.bound), 1e-4 * case.problem.scale)
        slack = 0.0 if result.rests_on == "checked" else 1e-7 * size
        if sign * result.bound - slack > case.reached:
            return f"the bound {result.bound!r} passes {sign * float(case.reached)!r}"
    if result.objective is not None:
        # A point meets its constraints only to rounding, and may gain a little by that.
        slack = 1e-6 * max(abs(result.objective), 1e-4 * case.problem.scale)
        if sign * result.objective + slack < case.least:
            return f"the objective {result.objective!r} beats {sign * float(case.least)!r}"
    return case.check(result)

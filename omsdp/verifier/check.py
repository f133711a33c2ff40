"""Checks a whole certificate: its point, and the proof of its claim."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from flint import ctx

from omsdp.core.errors import InputError, ProofError, shorten
from omsdp.verifier.exact import INFINITY, ONE, PRECISION, float_below
from omsdp.verifier.kinds.facilities import Facilities
from omsdp.verifier.kinds.linear import Linear
from omsdp.verifier.kinds.location import Location
from omsdp.verifier.kinds.rational import Rational
from omsdp.verifier.kinds.transport import Transport
from omsdp.verifier.reading import Json, number, require
from omsdp.verifier.tree import Part, Statement, follow

AGREEMENT = ONE / 10**15
"""The share by which the stated objective may differ from the exact one."""
MAX_MISSES = 20


@dataclass(frozen=True)
class Verdict:
    """What a certificate has been checked to prove."""

    claim: str
    """``bound``, ``infeasible`` or ``unbounded``."""
    bound: float | None
    """No feasible point is better."""
    objective: float | None
    """At the certificate's point, rounded to the worse side."""
    misses: dict[str, float]
    """The constraints that the point misses most, by rounding, and by how much."""
    steps: int
    notes: list[str]


def statement_of(problem: Any) -> Statement:
    """Raises InputError for a problem that no certificate can be about."""
    if problem.kind == "rational":
        return Rational(problem)
    if problem.kind == "linear":
        return Linear(problem)
    if problem.kind == "transport":
        return Transport(problem)
    if problem.is_geodesic:
        raise InputError(
            "certificates do not cover geodesic distances; `distance: map` measures on a map, "
            "and has them"
        )
    return Location(problem) if problem.siting is None else Facilities(problem)


@contextmanager
def precise() -> Iterator[None]:
    before, ctx.prec = ctx.prec, PRECISION
    try:
        yield
    finally:
        ctx.prec = before


def check(problem: Any, certificate: dict[str, Json], seconds: float) -> Verdict:
    """Raises ProofError unless all that the certificate says is proven of this problem."""
    kind, claim, bound, point, proof = map(
        certificate.get, ("kind", "claim", "bound", "x", "proof")
    )
    require(kind == problem.kind, f"it is about a problem of kind {shorten(kind)}")
    require(claim == "bound" or bound is None, f"a problem that is {claim} has no bound")
    require(claim != "infeasible" or point is None, "a problem that is infeasible has no point")
    deadline = time.monotonic() + seconds
    part = Part(statement := statement_of(problem), lambda: time.monotonic() > deadline)
    with precise():
        stated = certificate["objective"]
        require((point is None) == (stated is None), "a point and its objective go together")
        objective, misses = (
            (None, {}) if point is None else check_point(statement, problem.sign, point, stated)
        )
        if claim == "unbounded":
            statement.check_unbounded(point, certificate["proof"])
        elif claim == "infeasible":
            follow(part, proof, INFINITY)
        elif bound is not None:
            follow(part, proof, problem.sign * number(bound))
        else:
            require(point is not None and not proof, "it claims nothing, or has steps but no bound")
    steps = len(certificate["proof"])
    return Verdict(str(claim), bound, objective, misses, steps, list(statement.notes))


def check_point(
    statement: Statement, sign: int, point: Json, stated: float | None = None
) -> tuple[float, dict[str, float]]:
    """The objective at the point, which must agree with one that is stated, and what it misses."""
    try:
        loss, found = statement.judge(point)
        misses = sorted((m for m in found if m.amount > 0), key=lambda m: m.amount, reverse=True)
        for label, amount, allowed in misses:
            require(amount <= allowed, f"it misses {shorten(label)} by {float_below(amount):.3g}")
        require(float_below(abs(loss).high) < sys.float_info.max, "the objective has a pole there")
        objective = -sign * float_below(-loss.high) + 0.0
        if stated is not None:
            slack = AGREEMENT * abs(loss).high + number(sys.float_info.min)
            agrees = loss.low - slack <= sign * number(stated) <= loss.high + slack
            require(agrees, f"its objective is {objective!r}, and not {shorten(stated)}")
    except (ProofError, ArithmeticError) as error:
        raise ProofError(f"the point: {error}") from None
    return objective, {label: -float_below(-amount) for label, amount, _ in misses[:MAX_MISSES]}

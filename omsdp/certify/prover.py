"""A solve with a certificate. The judge is left with no claim but what the verifier accepts."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

from omsdp.certify.writing import Step, certificate_text, proof_text
from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, ProofError
from omsdp.core.evidence import checked
from omsdp.core.result import Result, Status
from omsdp.core.run import Claims, Run
from omsdp.verifier.check import check_point, precise, statement_of
from omsdp.verifier.exact import float_below
from omsdp.verifier.reading import Json, parse_certificate
from omsdp.verifier.tree import Part, follow

LEAST_GRACE, GRACE_SHARE = 10.0, 0.25
"""Proofs are written and checked for so many seconds past the time limit, or this share of it."""
NO_PROOF = proof_text([])
FAULT = "A proof was set aside, because it fails its check"
Method = Callable[[Any, Run], None]


def grace(time_limit: float) -> float:
    return max(LEAST_GRACE, GRACE_SHARE * time_limit)


def strength(claims: Claims) -> float:
    return math.inf if claims.status else claims.lower


class Prover:
    """Each kind has a package here, whose ``prove(problem, prover)`` solves and offers proofs."""

    def __init__(self, run: Run, method: Method, finish: Callable[..., None]) -> None:
        """``finish(work, run)`` ends a piece of work where time or memory runs out."""
        self.run, self._method, self._finish = run, method, finish
        self.statement: Any = statement_of(run.problem)
        self.bound = -math.inf
        """What the best proof shows of the loss; +inf if it shows that no point is feasible."""
        self._proof = NO_PROOF
        self._ray: tuple[Any, float] | None = None
        """The point of a proof that the problem is unbounded, and its objective."""
        self._claims = Claims()

    def prove(self) -> None:
        problem = self.run.problem
        with precise():
            import_module(f"omsdp.certify.{problem.kind}").prove(problem, self)

    def solve(
        self, share: float = 1.0, problem: Any = None, method: Method | None = None
    ) -> Claims:
        """Run the method for a share of the time left. Its claims are taken from the judge.

        It may be given another form of the ``problem``, such as one with another box, and a
        ``method`` in place of the one that the options name.
        """
        run, clock = self.run, self.run.clock
        run.clock = clock.within(share * clock.remaining)
        try:
            self._finish(partial(method or self._method, problem or run.problem, run), run)
        finally:
            run.clock = clock
            run.settle_claims()
            claims = run.withdraw_claims()
            self._claims = max(claims, self._claims, key=strength)
            run.prove(self.bound, checked())
        return claims

    @property
    def seconds(self) -> float:
        """How long proofs may still take to write and to check. Searches obey the run's clock."""
        clock = self.run.clock
        left = clock.remaining + grace(self.run.options.time_limit) - clock.overtime
        return min(left, LEAST_GRACE - clock.since_interrupt) if clock.interrupted else left

    def part(self) -> Part:
        """The root, for trying steps out."""
        return Part(self.statement, lambda: self.seconds < 0)

    def keep_within(self, lows: Floats, highs: Floats) -> None:
        """The judge lets the best point pass a bound by rounding. The verifier does not."""
        if self.run.best is not None:
            self.run.offer(self.run.best.clip(lows, highs), prefer=True)

    def offer(self, steps: Iterable[Step], is_draft: bool = False) -> float:
        """Check a whole proof, and keep it if it is the best. Returns its bound on the loss.

        A draft may fail its check without a note, because the caller then mends it.
        """
        with self._checking(), suppress(*[ProofError] * is_draft):
            text, proof = self._read(steps)
            bound = float_below(follow(self.part(), proof))
            if bound > self.bound:
                self.bound, self._proof = bound, text
                self.run.prove(bound, checked())
            return bound
        return -math.inf

    def offer_unbounded(self, point: list[Any], proof: Iterable[Step]) -> bool:
        """Check and keep a proof that the loss has no bound, which starts at a feasible point."""
        with self._checking():
            text, (start, *read) = proof_text(steps := list(proof)), self._read([point, *steps])[1]
            objective = check_point(self.statement, self.run.problem.sign, start)[0]
            self.statement.check_unbounded(start, read)
            self._ray, self._proof = (start, objective), text
        return self._ray is not None

    def _read(self, steps: Iterable[Step]) -> tuple[str, Json]:
        """Through the very text, with room for a point, so that the file's limits apply."""
        text = proof_text(steps)
        whole = certificate_text(self.run.problem.kind, "bound", 0.0, 0.0, self.run.best, text)
        return text, parse_certificate(whole.encode() + b" " * 100)["proof"]

    @contextmanager
    def _checking(self) -> Iterator[None]:
        self.run.clock.report("checking the certificate")
        try:
            with self.run.clock.phase("verify"):
                yield
        except ProofError as error:
            self.run.note(f"{FAULT}: {error}.")
        except InputError as error:
            self.run.note(f"A proof was set aside: it {error}.")

    def result(self) -> tuple[Result, str | None]:
        """What is proven, and the certificate of it. There is none without a point or a claim."""
        run, claims, problem = self.run, self._claims, self.run.problem
        run.withdraw_claims()
        if self._ray:
            run.prove_unbounded(claims.reason, checked())
        elif self.bound == math.inf and claims.status == Status.INFEASIBLE:
            run.prove_infeasible(claims.reason, checked())
        else:
            run.prove(self.bound, checked())
        if claims.status and not run.closed:
            run.note(f"The method finds the problem {claims.status}, but no certificate shows it.")
        elif claims.lower > self.bound + run.tolerance and not run.closed:
            run.note(
                f"Without a certificate the bound would be {problem.sign * claims.lower:.10g}."
            )
        result = run.result()
        if self._ray:
            parts = "unbounded", None, self._ray[1], self._ray[0], self._proof
            return result, certificate_text(problem.kind, *parts)
        if result.status == Status.INFEASIBLE:
            return result, certificate_text(
                problem.kind, "infeasible", None, None, None, self._proof
            )
        proof = NO_PROOF if result.bound is None else self._proof
        objective = None if run.best is None else self._objective(result)
        point = None if objective is None else run.best
        if point is None and result.bound is None:
            result.notes.append("There is no certificate, since it would have no point or bound.")
            return result, None
        return result, certificate_text(
            problem.kind, "bound", result.bound, objective, point, proof
        )

    def _objective(self, result: Result) -> float | None:
        """The exact value at the best point, from which the result's differs by its rounding."""
        assert self.run.best is not None
        sign, point = self.run.problem.sign, self.run.best.tolist()
        try:
            with precise():
                return check_point(self.statement, sign, point)[0]
        except ProofError as error:
            result.notes.append(f"The certificate has no point, because of {error}.")
            return None

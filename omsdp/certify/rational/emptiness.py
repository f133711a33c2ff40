"""A region that the checks on loading have found empty, where narrowing does not refute it."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from omsdp.algebra.expression import Name, add, power
from omsdp.certify.prover import Prover
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.rational.claims import ClaimProver
from omsdp.core.clock import OutOfTime
from omsdp.core.objective import Objective
from omsdp.core.options import merge_options
from omsdp.core.run import Run
from omsdp.rational.auto import AutoSolver
from omsdp.rational.model import Model
from omsdp.rational.ordered import Ordered
from omsdp.rational.problem import RationalProblem

SHARE = 0.5


def prove_empty(problem: RationalProblem, prover: Prover, narrowing: Narrowing) -> None:
    """Solve for another objective, which has no pole. A refutation does not depend on it."""
    lows, highs = narrowing.lows, narrowing.highs
    region = replace(problem.written, lows=lows, highs=highs, lengths=highs - lows)
    squares = add(power(Name(name), Fraction(2)) for name in problem.names)
    plain = Objective.of("sum", "rational")
    model = Model(Ordered((squares,), plain, plain.ordering(1)), region, {})
    clock = prover.run.clock
    side = Run(model, merge_options(), clock.within(SHARE * clock.remaining))
    with suppress(OutOfTime):
        solver = AutoSolver(model, side)
        solver.start()
        solver.solve()
    if (claims := side.withdraw_claims()).status:
        proofs = ClaimProver(model, prover, narrowing)
        proofs.from_witness(claims)
        proofs.by_boxes(claims)

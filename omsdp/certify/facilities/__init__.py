"""Proofs for several facilities. They follow the witness of the method's bound."""

import time
from collections.abc import Iterable

import numpy as np

from omsdp.certify.facilities.covers import refuted
from omsdp.certify.facilities.empty import without_a_place
from omsdp.certify.facilities.prices import (
    BY_FLOORS,
    PriceTree,
    largest_loss,
    minorant_step,
    split_bounds,
)
from omsdp.certify.facilities.search import NoProof
from omsdp.certify.facilities.sites import Sites
from omsdp.certify.prover import Prover
from omsdp.certify.writing import Step
from omsdp.core.clock import Clock, OutOfTime
from omsdp.core.errors import InputError, ProofError
from omsdp.location.problem import LocationProblem
from omsdp.location.several.covering import METHOD, Refutation
from omsdp.location.several.demand import Demand
from omsdp.location.several.minorant import best_minorant
from omsdp.location.several.siting import AUTO
from omsdp.location.several.tree import Proof
from omsdp.search.bounding.branching import Search
from omsdp.search.region import Region

SOLVE_SHARE, PROOF_SHARE = 0.9, 0.7
FEW_LEAVES = 4
LEAF_SHARES, SAFE_SHARE = (0.1, 0.55, 0.7), 0.3
"""Of the time left: for each further part of a tree, and for the whole of it at once."""
GIVEN_UP = 0.01
"""Of an open gap. A proof of the method's very bound would have to be as fine as its search."""


def prove(problem: LocationProblem, prover: Prover) -> None:
    claims, demand = prover.solve(SOLVE_SHARE), Demand.of(problem)
    witness, siting = claims.evidence.witness, demand.siting
    witness = witness[1] if isinstance(witness, tuple) else witness
    prover.run.clock.report("writing the certificate")
    with prover.run.clock.phase("certify"):
        sites = Sites(problem, prover)
        if isinstance(witness, Proof):
            _by_prices(PriceTree(demand, witness, prover, sites), claims.lower)
        elif isinstance(witness, Refutation):
            _by_covers(demand, witness, prover, sites)
        elif claims.status or (isinstance(witness, Region | Search) and siting.facilities == AUTO):
            _attempt(prover, without_a_place(demand, not claims.status, sites, _clock(prover)))
        if prover.bound == -np.inf:
            _attempt(prover, [_any_minorant(demand, prover), BY_FLOORS])


def _clock(prover: Prover) -> Clock:
    return Clock(PROOF_SHARE * prover.seconds)


def _attempt(prover: Prover, steps: Iterable[Step]) -> None:
    try:
        steps = list(steps)
    except (OutOfTime, InputError):
        prover.run.note("A proof was given up for lack of time.")
    except (NoProof, ProofError) as error:
        prover.run.note(f"A proof was given up: {error}.")
    else:
        prover.offer(steps)


def _any_minorant(demand: Demand, prover: Prover) -> Step:
    if prover.run.method == METHOD:
        return largest_loss(prover)
    return minorant_step(demand, best_minorant(demand, demand.floors))


def _by_prices(tree: PriceTree, lower: float) -> None:
    """A large tree is proven in growing parts. Each tells how many leaves there is time for."""
    prover, run = tree.prover, tree.prover.run
    # The k-th of these takes at most k leaves.
    levels = [*(bound for bound in split_bounds(tree.proof.root) if bound < lower), lower]

    def attempt(leaves: int) -> float:
        """Returns the seconds for each leaf."""
        start, gap = time.monotonic(), run.upper - levels[leaves - 1]
        spare = GIVEN_UP * gap if gap > run.tolerance else 0.9 * (run.tolerance - gap)
        _attempt(prover, tree.steps(levels[leaves - 1] - spare, _clock(prover)))
        return (time.monotonic() - start) / leaves

    each = attempt(done := len(levels) if len(levels) <= FEW_LEAVES else 1)
    for share in LEAF_SHARES:
        possible = prover.seconds / each
        leaves = len(levels) if len(levels) < SAFE_SHARE * possible else int(share * possible)
        if (leaves := min(leaves, len(levels))) > done:
            each, done = attempt(leaves), leaves


def _by_covers(demand: Demand, last: Refutation, prover: Prover, sites: Sites) -> None:
    """One that needs branching comes after the best that does not."""
    for found in [last.earlier, last] if last.reason.multipliers is None else [last]:
        if found is not None:
            _attempt(prover, refuted(demand, found, found.level, prover, sites, _clock(prover)))

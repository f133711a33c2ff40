"""From what a method claims on the proven box to a proof of it."""

import math
from dataclasses import dataclass, field

from omsdp.certify.boxes.rational import rational_setting
from omsdp.certify.boxes.search import prove_by_boxes
from omsdp.certify.moment.rational import prove_by_moments
from omsdp.certify.prover import Prover, strength
from omsdp.certify.ranges.narrowing import Narrowing
from omsdp.certify.rational.branching import MomentSearch
from omsdp.certify.rational.quadratic import quadratic_steps
from omsdp.core.run import Claims
from omsdp.moment.solve import MomentSolution
from omsdp.rational.model import Model
from omsdp.rational.quadratic.search import Tree


@dataclass(frozen=True)
class ClaimProver:
    """The narrowing has left the model's box."""

    model: Model
    prover: Prover
    narrowing: Narrowing
    _tried: list[object] = field(default_factory=list)

    def is_wanted(self, claims: Claims) -> bool:
        """Whether a proof of them would add anything."""
        prover = self.prover
        return strength(claims) > prover.bound and not prover.run.closed and not self.model.is_empty

    def from_witness(self, claims: Claims) -> bool:
        """Write out the method's own reasons. Returns whether it has kept any."""
        model, prover, narrowing = self.model, self.prover, self.narrowing
        witness = claims.evidence.witness
        if not self.is_wanted(claims):
            return False
        if isinstance(witness, Tree):
            steps = quadratic_steps(model, witness, narrowing.part, prover.seconds)
            # Below a definition no variable may be moved to its ends, as the tree may do.
            prover.offer(narrowing.around(steps), is_draft=not narrowing.part.is_box)
        elif isinstance(witness, MomentSearch):
            prover.offer(narrowing.around(witness.steps()))
        elif isinstance(witness, MomentSolution):
            if not any(witness is earlier for earlier in self._tried):
                self._tried.append(witness)
                prove_by_moments(model, prover, narrowing, witness)
        else:
            return False
        return True

    def by_boxes(self, claims: Claims, seconds: float = math.inf) -> None:
        """Reach the same bound by a search with the verifier's planes."""
        prover, run, before = self.prover, self.prover.run, self.prover.bound
        if self.is_wanted(claims):
            setting = rational_setting(self.model, run)
            prove_by_boxes(prover, self.narrowing, setting, claims, seconds)
        if prover.bound > before and run.options.method == "auto":
            run.method = "branch-and-bound"

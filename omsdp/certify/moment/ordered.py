"""The tags of `omsdp.moment.ordered`, which location and rational problems share."""

from typing import Any

from omsdp.certify.moment.division import scaled
from omsdp.certify.moment.lifting import Lifting, Reason, because
from omsdp.certify.writing import written
from omsdp.moment.program import Tag
from omsdp.verifier.definitions import of
from omsdp.verifier.exact import ONE, exact
from omsdp.verifier.polynomials import Polynomial, add, multiply
from omsdp.verifier.tree import LOSS


class OrderedLifting(Lifting):
    def define_loss(self) -> None:
        first = self.part.known["quantities"]
        self.narrowing.take(["define", "loss"])
        self.loss_quantities: int = self.part.known["quantities"]
        new = range(first, self.loss_quantities)
        self.sums = [quantity for quantity in new if self.part.known.get(("sum", quantity))]
        self.loss = ["defined", LOSS]
        self.eliminations: dict[int, Any] = {}

    def define_sums(self) -> None:
        """Write each ordered sum as the program does."""
        known = self.part.known
        for v, style in zip(self.sums, self.program.sums, strict=True):
            self.narrowing.take(["define", "steps" if style == "steps" else "assignment", v])
            if style == "published":
                self._define_ranks(v)
        excesses = [key for key in known if isinstance(key, tuple) and key[0] == "excess"]
        for _, v, k, j in excesses:  # one that is no variable has a decided sign
            if v in self.sums and (slack := known["defined", v, "slack", k, j]) and slack[1]:
                self.eliminations[known["excess", v, k, j]] = ["defined", v, "slack", k, j]

    def _define_ranks(self, v: int) -> None:
        """sₖ = Σᵢ wᵢₖ fᵢ, from wᵢₖ (fᵢ − sₖ) = 0 and Σᵢ wᵢₖ = 1."""
        members, _, counts = self.known("sum", v)
        repeated = [f for f, count in zip(members, counts, strict=True) for _ in range(count)]
        for k in range(1, len(repeated) + 1):
            rank = self.known("rank", v, k)
            found, terms = of(rank), [[written({(rank,): -1}), ["defined", v, "column", k]]]
            for i, member in enumerate(repeated):
                add(found, multiply(of(self.known("place", v, i, k)), member), -ONE)
                terms.append([-1, ["defined", v, "place", i, k]])
            self.eliminations[rank] = self.derive(found, terms)

    def meaning(self, index: int, tag: Tag) -> Polynomial:
        word, place, *label = tag
        if word == "sum":
            return of(self.sums[place])
        found = of(self.known(word, self.sums[place], *label))
        return scaled(found, 1 / exact(self.program.unit)) if word in ("rank", "excess") else found

    def reason(self, tag: Tag) -> Reason:
        word, place, *label = tag
        if word == "constraint":
            return because(["constraint", place])
        if word == "member":
            j, side = label
            return because(self.at_least(scaled(self.known("sum", self.sums[place])[0][j], side)))
        return because(["defined", self.sums[place], *label])

    def elimination(self, quantity: int) -> Any:
        return self.eliminations.get(quantity, super().elimination(quantity))

"""What a bound, or a proof that there is no optimum, rests on."""

from dataclasses import dataclass, field
from enum import StrEnum


class RestsOn(StrEnum):
    """The result's ``rests_on``."""

    CHECKED = "checked"
    """Recomputed here, allowing for rounding."""
    TOLERANCES = "tolerances"
    """Some part is a solver's word, or holds only to a tolerance."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """A claim's reason. It goes to the judge with the claim, and is kept as long as that is."""

    rests_on: RestsOn
    witness: object = field(default=None, repr=False)
    """The numbers from which the claim follows, such as multipliers: held, not copied."""

    @property
    def checked(self) -> bool:
        return self.rests_on == RestsOn.CHECKED


def checked(witness: object = None) -> Evidence:
    return Evidence(RestsOn.CHECKED, witness)


UNCHECKED = Evidence(RestsOn.TOLERANCES)
"""Also what a claim counts as if it comes without evidence."""

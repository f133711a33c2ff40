"""The tags of `omsdp.location.relaxation.distances`: a distance, and the roots that make it up."""

from fractions import Fraction
from typing import Any

import numpy as np

from omsdp.certify.moment.division import scaled
from omsdp.certify.moment.lifting import Lifting, Reason, because
from omsdp.core.arrays import EPSILON, Floats
from omsdp.location.relaxation.formulation import Formulation
from omsdp.moment.program import Tag
from omsdp.verifier.definitions import distance, length, of, root
from omsdp.verifier.exact import ONE, exact
from omsdp.verifier.polynomials import Polynomial, add, product

MEANINGS = {"distance", "distance_root", "offset_root", "offset_size", "offset_power", "share"}
REASONS = {"offset", "face", "last_share", "shared", "square"}


def hoelder(z: int, top: float, slopes: Floats, norm: Fraction | float) -> list[Any]:
    """top · z + slopes · e ≥ 0, with the top raised past the slopes' dual norm if need be."""
    dual = 1.0 if norm == np.inf else np.inf if norm == 1 else float(norm / (norm - 1))
    size = float(np.abs(slopes).max())
    least = size and size * float(np.linalg.norm(slopes / size, dual))
    return [
        "hoelder",
        z,
        max(float(top), least * (1 + (len(slopes) + 8) * EPSILON)),
        slopes.tolist(),
    ]


class Distances:
    """For the norm r/s: z = ζˢ and ζʳ = Σ ηʳ. ηˢ is the offset e, or for odd r its size m."""

    def __init__(self, lifting: Lifting, formulation: Formulation) -> None:
        self.lifting, self.part = lifting, lifting.part
        self.frame, self.published = formulation.frame, formulation.published
        norm = self.frame.norm
        self.r, self.s = norm.as_integer_ratio() if isinstance(norm, Fraction) else (0, 1)
        self.eliminations: dict[int, Any] = {}
        self._quantities: dict[int, int] = {}
        self._unfolded: set[int] = set()
        self._powers: dict[tuple[int, int], tuple[int, list[Any]]] = {}

    def of(self, row: int) -> int:
        if row not in self._quantities:
            count = self.part.known["quantities"]
            self._quantities[row] = distance(self.part, row)
            if self.part.known["quantities"] > count:
                self.lifting.narrowing.take(["define", "distance", row])
        return self._quantities[row]

    def unfolded(self, row: int) -> int:
        """The distance, once its equations are defined."""
        z, take = self.of(row), self.lifting.narrowing.take
        if row in self._unfolded:
            return z
        self._unfolded.add(row)
        take(["define", "unfold", z])
        if not self.r:
            self.eliminations[self._share(row, -1)] = ["defined", z, "shares"]
        elif self.s > 1:
            self.eliminations[z] = ["defined", root(self.part, of(z), self.s)]
        for axis in range(self.frame.dimension if self.r % 2 else 0):
            take(["define", "unfold", m := self._size(row, axis)])
            if self._is_decided(row, axis) and self.part.known.get(("defined", m, "sign")):
                self.eliminations[m] = ["defined", m, "sign"]
            elif self.s > 1:
                self.eliminations[m] = ["defined", root(self.part, of(m), self.s)]
        return z

    def _is_decided(self, row: int, axis: int) -> bool:
        """Whether the program takes the offset's sign from the box."""
        is_inside = self.frame.low[axis] < self.frame.points[row, axis] < self.frame.high[axis]
        return not (is_inside or self.published)

    def _offset(self, row: int, axis: int) -> Polynomial:
        offset: Polynomial = self.lifting.known("norm", self.unfolded(row))[0][axis]
        return offset

    def _size(self, row: int, axis: int) -> int:
        return length(self.part, [self._offset(row, axis)], 2 * ONE)

    def _base(self, row: int, axis: int) -> Polynomial:
        return of(self._size(row, axis)) if self.r % 2 else self._offset(row, axis)

    def _share(self, row: int, axis: int) -> int:
        return int(self.lifting.known("share", self.unfolded(row), axis % self.frame.dimension))

    def _power(self, row: int, axis: int) -> tuple[int, list[Any]]:
        """The paper's v = ηʳ, and the rules that rewrite it in e and m."""
        if (row, axis) not in self._powers:
            base, define = self._base(row, axis), self.lifting.define
            eta = root(self.part, base, self.s) if self.s > 1 else define(base)
            v = define({(eta,) * self.r: ONE})
            rules = [(["defined", v], (v,)), (["defined", eta], (eta,) * self.s)]
            self._powers[row, axis] = v, rules
        return self._powers[row, axis]

    def meaning(self, word: str, row: int, axis: int = 0) -> Polynomial:
        power = 1.0
        if word == "share":
            return of(self._share(row, axis))
        if word == "distance":
            found = self.of(row)
        elif word == "offset_power":
            found, power = self._power(row, axis)[0], self.r / self.s
        elif word == "offset_size":
            found = self._size(row, axis)
        elif word == "distance_root" and self.s == 1:
            found = self.unfolded(row)
        else:
            base = of(self.unfolded(row)) if word == "distance_root" else self._base(row, axis)
            found, power = root(self.part, base, self.s), 1 / self.s
        return {(found,): 1 / exact(self.frame.unit**power)}

    def equation(self, word: str, row: int, axis: int = 0) -> Any:
        z, r, s = self.unfolded(row), self.r, self.s
        if word == "distance_root":
            return ["defined", z]
        if word == "distance":  # zʳ = (Σ v)ˢ
            powers = [self._power(row, axis) for axis in range(self.frame.dimension)]
            zeta = root(self.part, of(z), s) if s > 1 else z
            rules = [rule for _, own in powers for rule in own] + [(["defined", z], (zeta,) * r)]
            rules += [(["defined", zeta], (z,))] * (s > 1)
            total = product([{(v,): ONE for v, _ in powers}] * s)
            return self.lifting.derive(add({(z,) * r: ONE}, total, -ONE), [], rules)
        if word == "offset_power":
            v, rules = self._power(row, axis)
            power = product([self._base(row, axis)] * r)
            return self.lifting.derive(add({(v,) * s: ONE}, power, -ONE), [], rules)
        if r % 2 and not self._is_decided(row, axis):
            return ["defined", self._size(row, axis)]
        return ["defined", root(self.part, self._base(row, axis), s)]

    def reason(self, tag: Tag) -> Reason:
        word, row, *rest = tag
        z = self.unfolded(row)
        if word == "square":  # (z − low)(z + low)
            low = self.part.range(z).low
            return because(["above", z], ["above", z, f"{-low.p}/{low.q}"])
        if word == "last_share":
            return because(["above", self._share(row, -1)])
        if word == "shared":
            return because(["defined", z, "share", *rest])
        axis, side, *power = rest
        if word == "face":
            slopes = [side * (other == axis) for other in range(self.frame.dimension)]
            return because(["hoelder", z, 1, slopes])
        m = self._size(row, axis)
        if not self.published:
            return because(["hoelder", m, 1, [side]])
        # vˢ ± eʳ = eʳ⁻¹ (m ± e), as vˢ = mʳ and m² = e².
        (v, rules), offset = self._power(row, axis), self._offset(row, axis)
        half = product([offset] * (self.r // 2))
        square = {"basis": [*half], "squares": [[*half.values()]]}
        wanted = add(scaled(product([offset] * power[0]), side), {(v,) * self.s: ONE})
        rules = [*rules, (["defined", m], (m, m))]
        return because(self.lifting.derive(wanted, [[square, ["hoelder", m, 1, [side]]]], rules))

"""ℓp norms of many vectors at once. The first axis of an array holds the coordinates."""

import math
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import EPSILON, Floats


@dataclass(frozen=True)
class Norm:
    power: float

    @property
    def is_polyhedral(self) -> bool:
        return self.power in (1, math.inf)

    def lengths(self, vectors: Floats) -> Floats:
        if self.power == 2:
            return np.sqrt(np.einsum("i...,i...->...", vectors, vectors))
        sizes = np.abs(vectors)
        if self.is_polyhedral:
            return sizes.sum(axis=0) if self.power == 1 else sizes.max(axis=0)
        largest = _nonzero(sizes.max(axis=0))
        return largest * ((sizes / largest) ** self.power).sum(axis=0) ** (1 / self.power)

    def subgradients(self, vectors: Floats, lengths: Floats) -> Floats:
        """For each v, a g of dual norm ≤ 1 with g·v = ‖v‖. By Hölder, g·u ≤ ‖u‖ for all u."""
        if self.power == 2:
            return vectors / _nonzero(lengths)
        if self.power == 1:
            return np.sign(vectors)
        sizes = np.abs(vectors)
        if self.power == math.inf:
            longest = sizes == lengths
            return np.sign(vectors) * longest / longest.sum(axis=0)
        sizes /= _nonzero(sizes.max(axis=0))
        parts = sizes ** (self.power - 1)
        total = np.maximum((parts * sizes).sum(axis=0), 1.0)
        return np.copysign(parts, vectors) / total ** (1 - 1 / self.power)

    def ranges(self, centres: Floats, halves: Floats) -> tuple[Floats, Floats]:
        """‖(|c| − h)⁺‖ ≤ ‖v‖ ≤ ‖|c| + h‖ on the boxes c ± h, since a norm rises with each |vⱼ|."""
        sizes = np.abs(centres)
        far = self.lengths(sizes + halves)
        sizes -= halves
        rounding = (len(centres) + 8) * EPSILON * far
        near = self.lengths(np.maximum(sizes, 0, out=sizes))
        return np.maximum(near - rounding, 0), far + rounding

    def overestimators(self, centres: Floats, halves: Floats) -> tuple[Floats, Floats]:
        """Constants and slopes of affine functions of y above ‖centres + halves · y‖ on [−1, 1]ⁿ.

        Each |vⱼ|ᵖ is convex, so below its secant. The p-th root of their sum is concave, so below
        its tangent at y = 0. The caller allows for rounding.
        """
        if self.power == 2:
            middle = np.sqrt((centres**2).sum(axis=0) + (halves**2).sum(axis=0))
            return middle, centres * halves / _nonzero(middle)
        right, left = np.abs(centres + halves), np.abs(centres - halves)
        if self.power == 1:
            return (right + left).sum(axis=0) / 2, (right - left) / 2
        if self.power == math.inf:
            return _secant_of_maximum((right + left) / 2, (right - left) / 2)
        largest = _nonzero(np.maximum(right, left).max(axis=0))
        right, left = (right / largest) ** self.power, (left / largest) ** self.power
        total = (right + left).sum(axis=0) / 2
        middle = largest * total ** (1 / self.power)
        return middle, middle * (right - left) / (2 * self.power * _nonzero(total))


def _secant_of_maximum(middles: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """maxⱼ (middlesⱼ + slopesⱼ · yⱼ) ≤ max(leading term, others' maximum) ≤ that one's secant."""
    leads = np.arange(len(middles)).reshape(-1, *[1] * (middles.ndim - 1)) == middles.argmax(axis=0)
    rest = np.where(leads, 0.0, middles + np.abs(slopes)).max(axis=0)
    right, left = (np.maximum((leads * (middles + s * slopes)).sum(axis=0), rest) for s in (1, -1))
    return (right + left) / 2, leads * (right - left) / 2


def _nonzero(sizes: Floats) -> Floats:
    return np.maximum(sizes, np.finfo(np.float64).tiny)

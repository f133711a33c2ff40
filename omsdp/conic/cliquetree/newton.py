"""Newton directions for the homogeneous self-dual embedding.

The embedding asks for  A y + b τ = s,  Aᵀz = c τ  and  c · y + b · z + κ = 0,  with s and z in the
cones and τ, κ ≥ 0. Its solutions are closed under scaling, so the iterate is kept at τ = 1, and a
direction is θ · (the iterate) + (u, v, w). To remove a share η of the residuals p = A y + b − s
and d = Aᵀz − c, with a tilde for the scaling and X for the change in complementarity,

    v = A u + (η + θ) p,    Aᵀw = −(η + θ) d,    ṽ + w̃ = X − 2θΛ,    θ (s · z + κ) = p · w − d · u.

An equality has no slack. Its multiplier moves by w = −ρ v, for a weight ρ that grows as the gap
shrinks. This is the proximal method of multipliers, to which dependent rows do no harm.
"""

from dataclasses import dataclass, replace

import numpy as np

from omsdp.conic.cliquetree.layout import Layout
from omsdp.conic.cliquetree.scaling import Scaling
from omsdp.conic.cliquetree.schur import SchurComplement
from omsdp.core.arrays import Floats

MAX_REFINEMENTS = 10
RESIDUAL_SHARE = 0.03
"""A direction may add this share of the gap and the dual residual to the latter."""


@dataclass(frozen=True, eq=False)
class Iterate:
    y: Floats
    z: Floats
    kappa: float
    centre: Floats
    """Λ, which is both s and z when scaled."""
    primal_residual: Floats
    dual_residual: Floats

    @property
    def gap(self) -> float:
        return float(self.centre @ self.centre) + self.kappa


@dataclass(frozen=True, eq=False)
class Direction:
    u: Floats
    slack: Floats
    multiplier: Floats
    """The whole changes of s and z, scaled."""
    tau: float
    kappa: float
    removed: float
    """η + θ."""


class NewtonSystem:
    """At one iterate, with the Schur complement factored."""

    def __init__(
        self, layout: Layout, scaling: Scaling, schur: SchurComplement, point: Iterate
    ) -> None:
        self._matrix, self._scaling, self._schur, self._point = layout.matrix, scaling, schur, point
        self._gap = point.gap
        self._scaled_residual = scaling.scale_slack(point.primal_residual)
        self._per_tau = self._solve(-2 * point.centre, 1.0)
        self._tau_weight = self._gap - self._coupling(*self._per_tau)

    def direction(self, change: Floats, kappa_change: float, share: float) -> Direction:
        """For X = ``change`` and η = ``share``."""
        u, w = self._solve(change, share)
        tau = self._coupling(u, w) / self._tau_weight
        multiplier = w + tau * (self._per_tau[1] + self._point.centre)
        kappa = kappa_change - tau * self._point.kappa
        u += tau * self._per_tau[0]
        return Direction(u, change - multiplier, multiplier, tau, kappa, share + tau)

    def refined(self, direction: Direction) -> tuple[Direction, Floats]:
        """The direction with its dual equation met more closely, and its unscaled w.

        What is left of that equation is taken off the safe bound, and the factor loses accuracy
        as the gap closes. So it serves as the preconditioner of conjugate gradients.
        """
        scaling, point = self._scaling, self._point
        w = scaling.unscale_multiplier(direction.multiplier - direction.tau * point.centre)
        wanted = -direction.removed * point.dual_residual
        residual = self._matrix.T @ w - wanted
        best, least = (direction, w), np.abs(residual).sum()
        allowed = RESIDUAL_SHARE * (self._gap + np.abs(point.dual_residual).sum())
        search, product = np.zeros_like(residual), 1.0
        for _ in range(MAX_REFINEMENTS):
            if not least > allowed:
                break
            preconditioned = self._schur.solve(residual)
            product, before = residual @ preconditioned, product
            search = preconditioned + product / before * search
            image = scaling.scale_slack(self._matrix @ search)
            length = product / (image @ image)
            image *= length
            direction = replace(
                direction,
                u=direction.u + length * search,
                slack=direction.slack + image,
                multiplier=direction.multiplier - image,
            )
            w = w - scaling.unscale_multiplier(image)
            residual = self._matrix.T @ w - wanted
            if (size := np.abs(residual).sum()) < least:
                best, least = (direction, w), size
        return best

    def _solve(self, change: Floats, share: float) -> tuple[Floats, Floats]:
        """u and w̃ for θ = 0."""
        free = change - share * self._scaled_residual
        right_side = self._matrix.T @ self._scaling.unscale_multiplier(free)
        u = self._schur.solve(right_side + share * self._point.dual_residual)
        free -= self._scaling.scale_slack(self._matrix @ u)
        return u, free

    def _coupling(self, u: Floats, w: Floats) -> float:
        return float(self._scaled_residual @ w - self._point.dual_residual @ u)

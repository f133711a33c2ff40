"""Points from moments, and the rank tests of Blanco, El-Haj-Ben-Ali and Puerto (Theorems 12, 14).

Ranks are numerical, so nothing here is a proof: every point is a candidate for the judge, and
`optimal` rests on the safe bound alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from omsdp.algebra.polynomial import times
from omsdp.core.arrays import Floats
from omsdp.core.run import MAX_MINIMIZERS
from omsdp.moment.cliques import Clique
from omsdp.moment.solve import MomentSolution
from omsdp.moment.terms import Sparsity

RANK_TOLERANCE = 1e-8
"""An eigenvalue under this share of the largest is zero."""
SMALL, DROP = 1e-4, 1e-3
"""So is one under this share, if it is this much smaller than the one before."""
SAME_ATOM = 2e-3
"""Atoms of two cliques are joined if they are this close on the variables that they share."""
DRAWS = 6


@dataclass(frozen=True, eq=False)
class Extraction:
    held: bool
    """Every clique's moment matrix is flat, and so is that of every overlap."""
    atoms: Floats
    """A row a point. If the test held they are the minimisers, else the best guess at them."""
    guesses: Floats
    """The mean, and where the test failed, draws with the same mean and covariance."""
    roundings: Floats
    """The draws and their mirror images, each coordinate moved to its mean ± its deviation.

    These are the atoms of a measure that has two values, equally likely, in each coordinate.
    """

    @property
    def points(self) -> Floats:
        return np.vstack((self.atoms, self.guesses))

    def summary(self) -> dict[str, bool | int]:
        """For a result's details."""
        return {"held": self.held, "atoms": len(self.atoms) if self.held else 0}


def extract(solution: MomentSolution, count: int) -> Extraction:
    """Test the moments, and find points in the program's first ``count`` variables."""
    relaxation = solution.relaxation
    centres, half_widths = relaxation.centres[:count], relaxation.half_widths[:count]
    mean = solution.mean[None, :count]
    if not solution.has_moments:
        return Extraction(False, np.empty((0, count)), mean, np.empty((0, count)))
    moments = _Moments(solution)
    held = moments.rank_test()
    # A lifted variable often has many best values where the point has one, so it is left out.
    marginals = (tuple(v for v in clique if v < count) for clique in relaxation.cliques)
    cliques = [clique for clique in dict.fromkeys(marginals) if clique]
    start = np.divide(mean - centres, half_widths, out=np.zeros_like(mean), where=half_widths > 0)
    atoms = _join_atoms(moments, cliques, start)
    draws = np.empty((0, count)) if held else _draw(moments, cliques, start)
    variances = np.array([moments.moment((v, v)) for v in range(count)]) - start**2
    steps = np.sign(draws - start) * np.sqrt(np.where(variances > SMALL**2, variances, 0.0))
    roundings = np.unique(start + np.vstack((steps, -steps)), axis=0)
    atoms, draws, roundings = (
        centres + half_widths * np.clip(part, -1, 1) for part in (atoms, draws, roundings)
    )
    return Extraction(held, atoms, np.vstack((mean, draws)), roundings)


class _Moments:
    """Moment matrices of a solution, in the variables scaled to [−1, 1]."""

    def __init__(self, solution: MomentSolution) -> None:
        self.relaxation = solution.relaxation
        self.whole = self.relaxation.sparsity == Sparsity.WHOLE
        self.order = self.relaxation.order if self.whole else 1
        self.moment = cache(solution.scaled_moment)
        self.rank = cache(self._rank)

    def matrix(self, variables: Clique, degree: int, shift: tuple[int, ...] = ()) -> Floats:
        """Mₛ(y), or with a ``shift`` the localising matrix of that monomial."""
        basis = self.relaxation.basis.monomials(variables, degree)
        return np.array([[self.moment(times(a + shift, b)) for b in basis] for a in basis])

    def _rank(self, variables: Clique, degree: int) -> int | None:
        """None if the relaxation lacks some of the moments."""
        matrix = self.matrix(variables, degree)
        if np.isnan(matrix).any():
            return None
        sizes = np.append(np.linalg.eigvalsh(matrix)[::-1], 0.0)
        after, share = sizes[1:], sizes[1:] / sizes[0]
        is_zero = (share < RANK_TOLERANCE) | (share < SMALL) & (after < DROP * sizes[:-1])
        return 1 + int(np.argmax(is_zero))

    def flat_degree(self, variables: Clique, step: int, lowest: int) -> int | None:
        """The least s from ``lowest`` on with rank Mₛ = rank Mₛ₋ₛₜₑₚ.

        The theorems take s at the order. An interior-point method leaves the top moments with
        the highest rank that it can, and a lower s proves as much (Nie's flat truncation).
        """
        for degree in range(max(step, lowest), self.order + 1):
            rank = self.rank(variables, degree)
            if rank is not None and rank == self.rank(variables, degree - step):
                return degree
        return None

    def rank_test(self) -> bool:
        """Theorem 12 asks for rank 1 on the overlaps, which is the simplest way to be flat."""
        if not self.whole:  # the higher moments are incomplete, so only one atom can be told
            return all(self.rank(clique, 1) == 1 for clique in self.relaxation.cliques)
        program = self.relaxation.program
        degrees = [constraint.degree for constraint in program.constraints if not constraint.cut]
        step = (max([2, *degrees]) + 1) // 2
        lowest, seen = program.lowest_order(), set[int]()
        for clique in self.relaxation.cliques:
            overlap = tuple(v for v in clique if v in seen)
            seen.update(clique)
            if not (self.flat_degree(clique, step, lowest) and self.flat_degree(overlap, 1, 1)):
                return False
        return True

    def atoms(self, variables: Clique) -> Floats:
        """The joint eigenvalues of multiplication by each variable, in an orthonormal basis.

        They are the atoms if the moments are flat, and otherwise nodes that spread as they do.
        """
        degree = (self.flat_degree(variables, 1, 1) or self.order) - 1
        while degree and self.rank(variables, degree + 1) is None:
            degree -= 1
        rank = self.rank(variables, degree) or 1
        sizes, vectors = np.linalg.eigh(self.matrix(variables, degree))
        basis = vectors[:, -rank:] / np.sqrt(sizes[-rank:])
        products = np.array(
            [basis.T @ self.matrix(variables, degree, (v,)) @ basis for v in variables]
        )
        # These commute, so a mix with unrelated weights has their common eigenvectors.
        mix = np.cos(1.0 + np.arange(len(variables)) ** 2)
        _, common = np.linalg.eigh(np.tensordot(mix, np.nan_to_num(products), 1))
        return np.nan_to_num(np.einsum("ia,vij,ja->av", common, products, common))


def _steps(cliques: list[Clique]) -> Iterator[tuple[Clique, list[int], list[int]]]:
    """Each clique that adds a variable, with the places in it of the old and the new ones."""
    seen: set[int] = set()
    for clique in cliques:
        old = [place for place, v in enumerate(clique) if v in seen]
        new = [place for place, v in enumerate(clique) if v not in seen]
        seen.update(clique)
        if new:
            yield clique, old, new


def _join_atoms(moments: _Moments, cliques: list[Clique], start: Floats) -> Floats:
    """Every point that is an atom in each clique. Running intersection leaves no dead ends."""
    points = start.copy()
    for clique, old, new in _steps(cliques):
        atoms, variables = moments.atoms(clique), np.array(clique)
        apart = np.abs(points[:, None, variables[old]] - atoms[:, old]).max(axis=2, initial=0.0)
        point, atom = np.nonzero(apart <= apart.min(axis=1, keepdims=True) + SAME_ATOM)
        if len(point) > len(points):
            if len(points) < MAX_MINIMIZERS:
                points, atom = points[point[:MAX_MINIMIZERS]], atom[:MAX_MINIMIZERS]
            else:
                atom = apart.argmin(axis=1)
        points[:, variables[new]] = atoms[atom][:, new]
    return points


def _draw(moments: _Moments, cliques: list[Clique], start: Floats) -> Floats:
    """Normal draws, each clique's new variables given its old ones. They break symmetries."""
    random = np.random.default_rng(0)
    points = np.repeat(start, DRAWS, axis=0)
    for clique, old, new in _steps(cliques):
        variables = np.array(clique)
        mean = start[0, variables]
        second = np.array([[moments.moment(times((a,), (b,))) for b in clique] for a in clique])
        spread = np.nan_to_num(second - np.outer(mean, mean))
        inverse = np.linalg.inv(spread[np.ix_(old, old)] + SMALL * np.eye(len(old)))
        gain = spread[np.ix_(new, old)] @ inverse
        sizes, axes = np.linalg.eigh(spread[np.ix_(new, new)] - gain @ spread[np.ix_(old, new)])
        noise = random.normal(size=(DRAWS, len(new))) * np.sqrt(np.maximum(sizes, 0)) @ axes.T
        shift = (points[:, variables[old]] - mean[old]) @ gain.T
        points[:, variables[new]] = mean[new] + shift + noise
    return points

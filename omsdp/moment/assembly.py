"""Expands a plan at one order into the standard conic form."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from omsdp.algebra.polynomial import Monomial, Polynomial, times
from omsdp.conic.program import Cones, ConicProgram
from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.clock import Clock
from omsdp.moment.basis import Basis
from omsdp.moment.cliques import Clique
from omsdp.moment.plan import Placed, Plan
from omsdp.moment.program import Relation
from omsdp.moment.scaling import Scaled, normalised
from omsdp.moment.terms import Block, Pattern

_ONE = Scaled(Polynomial.constant(1.0))
Origin = tuple[Placed | None, Block]
"""A cone's constraint, None for a moment matrix, and the monomials that it is multiplied by."""


@dataclass(frozen=True)
class Assembled:
    """The program's value is ``offset + scale · (cost · y)``, to within ``error``."""

    conic: ConicProgram
    columns: dict[Monomial, int]
    scale: float
    offset: float
    error: float
    origins: list[Origin]
    """Of each scalar row and each larger cone, in order."""


class _Functionals:
    """Linear forms L(polynomial · monomial), kept as sparse rows over unreduced monomials."""

    def __init__(self) -> None:
        self.monomials: dict[Monomial, int] = {}
        self._starts = array("q", [0])
        self._indices = array("q")
        self._values = array("d")
        self._errors = array("d")

    def add(self, scaled: Scaled, monomial: Monomial = ()) -> int:
        known, terms = self.monomials, scaled.polynomial.terms
        products = [times(term, monomial) for term in terms] if monomial else terms
        self._indices.extend([known.setdefault(product, len(known)) for product in products])
        self._values.extend(terms.values())
        self._starts.append(len(self._indices))
        self._errors.append(scaled.error)
        return len(self._errors) - 1

    def reduced(self, basis: Basis) -> tuple[sparse.csr_array, Floats, dict[Monomial, int]]:
        """The forms over the moments, the constant's first, with their errors."""
        rewrites = _Functionals()
        rewrites.monomials[()] = 0
        for monomial in self.monomials:
            rewrites.add(
                Scaled(Polynomial()) if basis.vanishes(monomial) else basis.reduce(monomial)
            )
        forms, rewrite = self._matrix(), rewrites._matrix()
        rounding = (np.diff(forms.indptr) + 4) * EPSILON * (abs(forms) @ abs(rewrite).sum(axis=1))
        errors = np.asarray(self._errors) + abs(forms) @ np.asarray(rewrites._errors) + rounding
        return forms @ rewrite, errors, rewrites.monomials

    def _matrix(self) -> sparse.csr_array:
        parts = (np.array(self._values), np.array(self._indices), np.array(self._starts))
        return sparse.csr_array(parts, shape=(len(self._errors), len(self.monomials)))


@dataclass
class _Rows:
    """Which functional stands in each row of each cone."""

    zero: list[int] = field(default_factory=list)
    non_negative: list[int] = field(default_factory=list)
    second_order: list[list[int]] = field(default_factory=list)
    semidefinite: list[list[int]] = field(default_factory=list)


def assemble(
    plan: Plan, basis: Basis, order: int, clock: Clock, pattern: Pattern | None = None
) -> Assembled:
    """With the blocks of a term-sparse ``pattern``, or else with whole matrices."""
    builder = _Builder(plan, basis, order)
    for block in pattern.moment_blocks if pattern else map(builder.moment_basis, plan.cliques):
        clock.check()
        builder.add_matrix(None, block)
    for place, placed in enumerate(plan.placed):
        clock.check()
        builder.add_constraint(placed, pattern.constraint_blocks[place] if pattern else None)
    return builder.finish()


class _Builder:
    def __init__(self, plan: Plan, basis: Basis, order: int) -> None:
        self.plan, self.basis, self.order = plan, basis, order
        self.forms = _Functionals()
        self.rows = _Rows()
        self.origins: dict[int, Origin] = {}
        """By the first functional of each cone."""
        self._bases: dict[tuple[Clique, int], list[Monomial]] = {}
        self._equalities: dict[Clique, list[Scaled]] = defaultdict(list)
        for placed in plan.placed:
            if placed.relation == Relation.ZERO and not placed.spanning and placed.depth is None:
                for clique in placed.cliques:
                    self._equalities[clique].append(placed.entries[0])

    def moment_basis(self, clique: Clique) -> Block:
        thin = self.plan.program.thin
        monomials = self._matrix_basis(clique, self.order)
        return [m for m in monomials if len(m) < self.order or not thin.issuperset(m)]

    def add_constraint(self, placed: Placed, blocks: list[Block] | None) -> None:
        reach = placed.reach(self.order)
        if reach < 0:
            return
        if placed.relation == Relation.NORM:
            self.rows.second_order.append([self.forms.add(entry) for entry in placed.entries])
            self.origins[self.rows.second_order[-1][0]] = placed, [()]
        elif placed.relation == Relation.ZERO:
            blocks = blocks or [self.basis.monomials(clique, reach) for clique in placed.cliques]
            every = (monomial for block in blocks for monomial in block)
            for monomial in dict.fromkeys(every):
                self.rows.zero.append(self.forms.add(placed.entries[0], monomial))
                self.origins[self.rows.zero[-1]] = placed, [monomial]
        elif reach == 0:
            self.add_matrix(placed, [()])
        elif not all(self._is_redundant(entry) for entry in placed.entries):
            for block in blocks or [self._matrix_basis(clique, reach) for clique in placed.cliques]:
                self.add_matrix(placed, block)

    def _is_redundant(self, entry: Scaled) -> bool:
        """Whether the substitutions make it zero, which would give a block with no interior."""
        reduced = self.basis.reduce_product(entry)
        return reduced.size <= 4 * reduced.error

    def _matrix_basis(self, clique: Clique, degree: int) -> list[Monomial]:
        if (clique, degree) not in self._bases:
            equalities = self._equalities.get(clique, ())
            self._bases[clique, degree] = self.basis.independent(clique, degree, equalities)
        return self._bases[clique, degree]

    def add_matrix(self, placed: Placed | None, monomials: list[Monomial]) -> None:
        """L(G ⊗ mmᵀ) ⪰ 0, where the constraint's entries are the lower triangle of G."""
        entries = placed.entries if placed else (_ONE,)
        for block in self.basis.split(monomials):
            labels = [(i, monomial) for i in range(_side(len(entries))) for monomial in block]
            cells = [
                (i * (i + 1) // 2 + j, times(first, second))
                for row, (i, first) in enumerate(labels)
                for j, second in labels[: row + 1]
            ]
            forms = {
                cell: self.forms.add(entries[cell[0]], cell[1]) for cell in dict.fromkeys(cells)
            }
            self.origins[forms[cells[0]]] = placed, block
            if len(cells) == 1:
                self.rows.non_negative += forms.values()
            else:
                self.rows.semidefinite.append([forms[cell] for cell in cells])

    def finish(self) -> Assembled:
        plan = self.plan
        objective = self.forms.add(plan.objective)
        # A point x has the image δₓ · floor / q(x): its mass is at most 1, and L(q) = floor.
        floor, normalising = 1.0, None
        if plan.denominator is not None:
            floor = plan.program.denominator_floor
            *entries, target = normalised([plan.denominator, _ONE * floor])
            normalising = self.forms.add(entries[0])
        forms, errors, columns = self.forms.reduced(self.basis)
        if normalising is None:
            constants, forms = forms[:, [0]].toarray().ravel(), forms[:, 1:]
            columns = {monomial: place - 1 for monomial, place in columns.items() if monomial}
        else:
            constants = np.zeros(len(errors))
            constants[normalising] = -target.polynomial.constant_term
            self.rows.zero.append(normalising)
            self.origins[normalising] = Placed(Relation.ZERO, (entries[0],)), [()]
        cost = forms[[objective]].toarray().ravel()
        scale = 2.0 ** math.ceil(math.log2(np.abs(cost).max())) if cost.any() else 1.0
        cones, picked, factors = self._layout(abs(forms).sum(axis=1), constants, errors)
        matrix = sparse.csr_array(sparse.diags_array(factors) @ forms[picked])
        conic = ConicProgram(
            cost / scale, matrix, factors * constants[picked], cones, factors * errors[picked]
        )
        offset, error = constants[objective] / floor, errors[objective] / floor
        firsts = [cone[0] for cone in (*self.rows.second_order, *self.rows.semidefinite)]
        origins = [
            self.origins[form] for form in picked[: cones.zero + cones.non_negative] + firsts
        ]
        return Assembled(conic, columns, scale / floor, float(offset), float(error), origins)

    def _layout(
        self, sizes: Floats, constants: Floats, errors: Floats
    ) -> tuple[Cones, list[int], Floats]:
        """The cones, each row's functional and its factor. Rows that say nothing are left out."""
        rows, allowance = self.rows, 4 * errors
        says_something = sizes + np.abs(constants) > allowance
        can_fail = (sizes > allowance) | (constants < -allowance)
        zero = [form for form in rows.zero if says_something[form]]
        non_negative = [form for form in rows.non_negative if can_fail[form]]
        sides = tuple(_side(len(block)) for block in rows.semidefinite)
        cones = Cones(len(zero), len(non_negative), tuple(map(len, rows.second_order)), sides)
        flat = [*zero, *non_negative, *_joined(rows.second_order)]
        by_side = {s: np.where(np.equal(*np.tril_indices(s)), 1, math.sqrt(2)) for s in set(sides)}
        factors = np.concatenate([np.ones(len(flat)), *(by_side[side] for side in sides)])
        return cones, [*flat, *_joined(rows.semidefinite)], factors


def _side(triangle: int) -> int:
    return math.isqrt(2 * triangle)


def _joined(blocks: list[list[int]]) -> Iterable[int]:
    return (form for block in blocks for form in block)

"""A relaxation's size and memory, counted before anything is expanded."""

import math
from collections import Counter

from omsdp.conic.program import ConicSize
from omsdp.conic.solve import estimate_bytes
from omsdp.core.options import format_bytes
from omsdp.moment.basis import Basis
from omsdp.moment.plan import Plan
from omsdp.moment.program import Relation

BYTES_PER_MOMENT = 600
BYTES_PER_NONZERO = 60
BYTES_PER_CONSTRAINT = 2500
"""What the builder's own tables take."""


def count_size(plan: Plan, basis: Basis, order: int) -> ConicSize:
    """An upper estimate: equalities and symmetries make some blocks smaller."""
    blocks: Counter[int] = Counter()
    groups: Counter[int] = Counter()
    seen: set[int] = set()
    moments, rows, nonzeros = plan.linear_count, 0, 0
    for clique in plan.cliques:
        thin = tuple(v for v in clique if v in plan.program.thin)
        side = basis.count(clique, order) - basis.count(thin, order) + basis.count(thin, order - 1)
        own = basis.count(clique, 2 * order - (len(thin) == len(clique)))
        shared = tuple(v for v in clique if v in seen)
        moments += own - basis.count(shared, 2 * order - (len(thin) == len(clique)))
        seen.update(clique)
        blocks[side] += 1
        groups[own] += 1
        rows += _triangle(side)
        nonzeros += _triangle(side)
    for placed in plan.placed:
        reach = placed.reach(order)
        terms = max(len(entry.polynomial.terms) for entry in placed.entries)
        for clique in placed.cliques[: None if reach > 0 else 1 + reach]:
            added = basis.count(clique, reach) * len(placed.entries)
            if placed.relation in (Relation.NON_NEGATIVE, Relation.MATRIX):
                side = basis.count(clique, reach) * math.isqrt(2 * len(placed.entries))
                blocks[side] += 1
                added = _triangle(side)
            rows += added
            nonzeros += added * terms
    sides = tuple(sorted((side, count) for side, count in blocks.items() if side > 1))
    filled = 2 if plan.rules else 1  # a substitution turns a monomial into several
    return ConicSize(moments, rows, filled * nonzeros, sides, tuple(sorted(groups.items())))


def times_as_large(size: ConicSize, factor: float) -> ConicSize:
    """The size with ``factor`` times as many cliques of the same shapes."""

    def grow(pairs: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
        return tuple((shape, n if n == 1 else math.ceil(n * factor)) for shape, n in pairs)

    counts = (math.ceil(count * factor) for count in (size.variables, size.rows, size.nonzeros))
    variables, rows, nonzeros = counts
    return ConicSize(variables, rows, nonzeros, grow(size.blocks), grow(size.groups))


def memory_needed(size: ConicSize, backend: str, constraints: float) -> float:
    """Bytes to build and solve a relaxation of a program with that many constraints."""
    if size.nonzeros > 1e18:
        return math.inf
    building = BYTES_PER_MOMENT * size.variables + BYTES_PER_NONZERO * size.nonzeros
    return building + BYTES_PER_CONSTRAINT * constraints + estimate_bytes(size, backend)


def describe_size(size: ConicSize, memory: float) -> str:
    if memory > 1e15:
        return "more than 1,000 TB"
    count = sum(count for _, count in size.blocks)
    largest = max((side for side, _ in size.blocks), default=0)
    blocks = f", {count:,} block{'s' * (count > 1)} of side up to {largest:,}" if count else ""
    return f"about {format_bytes(memory)} for {size.variables:,} moments{blocks}"


def _triangle(side: int) -> int:
    return side * (side + 1) // 2

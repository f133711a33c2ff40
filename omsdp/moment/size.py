"""A relaxation's size and memory, counted before anything is expanded."""

import math
from collections import Counter

from omsdp.conic.program import ConicSize
from omsdp.conic.solve import estimate_bytes
from omsdp.core.options import format_bytes
from omsdp.moment.basis import Basis
from omsdp.moment.plan import Placed, Plan
from omsdp.moment.program import Relation
from omsdp.moment.terms import Pattern

BYTES_PER_MOMENT = 600
BYTES_PER_NONZERO = 60
BYTES_PER_CONSTRAINT = 2500
"""What the builder's own tables take."""
MAX_SIDES = 5


def count_size(plan: Plan, basis: Basis, order: int) -> ConicSize:
    """An upper estimate: equalities make some blocks smaller, and symmetries the moments fewer."""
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
        parts = [side] if thin else basis.sides(clique, order)
        blocks.update(parts)
        groups[own] += 1
        rows += sum(map(_triangle, parts))
        nonzeros += sum(map(_triangle, parts))
    for placed in plan.placed:
        reach = placed.reach(order)
        terms = max(len(entry.polynomial.terms) for entry in placed.entries)
        for clique in placed.cliques[: None if reach > 0 else 1 + reach]:
            added = basis.count(clique, reach) * len(placed.entries)
            if placed.relation in (Relation.NON_NEGATIVE, Relation.MATRIX):
                parts = [side * _width(placed) for side in basis.sides(clique, reach)]
                blocks.update(parts)
                added = sum(map(_triangle, parts))
            rows += added
            nonzeros += added * terms
    return _size(plan, moments, rows, nonzeros, blocks, groups)


def count_pattern(plan: Plan, pattern: Pattern) -> ConicSize:
    """The size of a term-sparse relaxation."""
    blocks = Counter(map(len, pattern.moment_blocks))
    groups = Counter({_triangle(side): count for side, count in blocks.items()})
    rows = nonzeros = sum(entries * count for entries, count in groups.items())
    for placed, bases in zip(plan.placed, pattern.constraint_blocks, strict=True):
        added = len(bases[0]) * len(placed.entries)
        if placed.relation in (Relation.NON_NEGATIVE, Relation.MATRIX):
            parts = [len(block) * _width(placed) for block in bases]
            blocks.update(parts)
            added = sum(map(_triangle, parts))
        rows += added
        nonzeros += added * max(len(entry.polynomial.terms) for entry in placed.entries)
    return _size(plan, pattern.moments, rows, nonzeros, blocks, groups)


def _width(placed: Placed) -> int:
    """The side of the matrix that a constraint is."""
    return math.isqrt(2 * len(placed.entries))


def _size(
    plan: Plan, moments: int, rows: int, nonzeros: int, blocks: Counter[int], groups: Counter[int]
) -> ConicSize:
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


def seconds_to_solve(size: ConicSize) -> float:
    """A rough time to build and solve, from the size alone, so that runs are repeatable."""
    dense = [*size.groups, *((_triangle(side), count) for side, count in size.blocks)]
    factorising = sum(count * min(entries, 10**9) ** 3 for entries, count in dense)
    return 0.02 + 1e-5 * min(size.nonzeros, 10**30) + 2e-9 * factorising


def describe_blocks(size: ConicSize) -> str:
    """How many blocks there are of each side, the largest first."""
    parts = [f"{count:,} of side {side:,}" for side, count in sorted(size.blocks, reverse=True)]
    if len(parts) > MAX_SIDES:
        rest = sum(count for _, count in sorted(size.blocks)[: 1 - MAX_SIDES])
        parts[MAX_SIDES - 1 :] = [f"{rest:,} smaller"]
    return ", ".join(parts) or "none"


def describe_size(size: ConicSize, memory: float) -> str:
    if memory > 1e15:
        return "more than 1,000 TB"
    count = sum(count for _, count in size.blocks)
    largest = max((side for side, _ in size.blocks), default=0)
    blocks = f", {count:,} block{'s' * (count > 1)} of side up to {largest:,}" if count else ""
    return f"about {format_bytes(memory)} for {size.variables:,} moments{blocks}"


def _triangle(side: int) -> int:
    return side * (side + 1) // 2

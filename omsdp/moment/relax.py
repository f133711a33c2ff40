"""The sparse moment relaxation of a polynomial program, at a checked order and size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from omsdp.algebra.polynomial import Monomial
from omsdp.conic.program import ConicModel, ConicProgram, ConicSize
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError, TooLargeError
from omsdp.core.options import MAX_ORDER, Options, format_bytes
from omsdp.moment.assembly import Origin, assemble
from omsdp.moment.basis import Basis
from omsdp.moment.cliques import Clique
from omsdp.moment.plan import Plan
from omsdp.moment.program import PolynomialProgram
from omsdp.moment.scaling import Scaled
from omsdp.moment.size import (
    count_pattern,
    count_size,
    describe_size,
    memory_needed,
    seconds_to_solve,
)
from omsdp.moment.terms import Pattern, Sparsity, find_pattern

QUICK = 3.0
"""A relaxation that should take fewer seconds than this has no weaker one solved before it."""
SAVING, SMALL_BLOCK = 8.0, 25
"""Nor has one of which that would not save this factor, or whose blocks are all this small."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The program's objective is ``offset + scale · (cost · y)``, to within ``error``."""

    program: PolynomialProgram
    order: int
    conic: ConicProgram
    cliques: list[Clique]
    basis: Basis
    columns: dict[Monomial, int]
    """Where the moment of each standard monomial in the scaled variables stands in y."""
    centres: Floats
    half_widths: Floats
    scale: float
    offset: float
    error: float
    plan: Plan
    origins: list[Origin]
    """Of the cones, without the rows of `products`."""
    sparsity: Sparsity = Sparsity.WHOLE
    inequalities: tuple[Scaled, ...] = ()
    """The scalar ones, but for the box."""
    products: tuple[tuple[Scaled, ...], ...] = ()
    """The factors of each product that was added. These are the last of the non-negative rows."""

    def model(self, names: Sequence[str], sign: float = 1.0) -> ConicModel:
        """For export: the first variables under ``names``, and the objective times ``sign``."""
        count = len(names)
        columns = np.array([self.columns.get((i,), -1) for i in range(count)], dtype=np.int64)
        return ConicModel(
            self.conic,
            sign * self.scale,
            sign * self.offset,
            tuple(names),
            columns,
            self.centres[:count],
            self.half_widths[:count],
            mass=self.columns.get(()),
        )

    def summary(self) -> dict[str, int]:
        """The size, for a result's details."""
        return self.conic.summary() | {
            "cliques": len(self.cliques),
            "largest_clique": max(map(len, self.cliques), default=0),
        }


class Hierarchy:
    """A program's relaxations of every order. Their sizes are known without building them."""

    def __init__(self, program: PolynomialProgram, clock: Clock | None = None) -> None:
        self.program = program
        self._clock = clock or Clock()
        self.lowest = program.lowest_order()
        if self.lowest > MAX_ORDER:
            raise TooLargeError(
                f"this formulation needs order {self.lowest}, and the order is limited to "
                f"{MAX_ORDER}; use the method auto"
            )
        self.plan = Plan(program, self._clock)
        self._basis = Basis(self.plan.rules, self.plan.classes)
        self._sizes: dict[tuple[int, Sparsity], ConicSize] = {}
        self._patterns: dict[tuple[int, Sparsity], Pattern | None] = {}

    def order(self, options: Options) -> int:
        """The order that the options ask for, or the lowest."""
        if options.order is not None and options.order < self.lowest:
            raise InputError(
                f"order {options.order} is too low: the {options.formulation} formulation of "
                f"this problem needs order {self.lowest} or more"
            )
        return options.order or self.lowest

    def _pattern(self, order: int, sparsity: Sparsity) -> Pattern | None:
        key = order, sparsity
        if sparsity != Sparsity.WHOLE and key not in self._patterns:
            self._patterns[key] = find_pattern(self.plan, self._basis, *key, self._clock)
        return self._patterns.get(key)

    def size(self, order: int, sparsity: Sparsity = Sparsity.WHOLE) -> ConicSize:
        if (order, sparsity) not in self._sizes:
            pattern, plan = self._pattern(order, sparsity), self.plan
            size = count_pattern(plan, pattern) if pattern else count_size(plan, self._basis, order)
            self._sizes[order, sparsity] = size
        return self._sizes[order, sparsity]

    def memory(self, order: int, backend: str, sparsity: Sparsity = Sparsity.WHOLE) -> float:
        return memory_needed(self.size(order, sparsity), backend, len(self.plan.placed))

    def seconds(self, order: int, sparsity: Sparsity = Sparsity.WHOLE) -> float:
        return seconds_to_solve(self.size(order, sparsity))

    def stages(self, order: int, options: Options) -> list[Sparsity]:
        """The relaxations of an order that fit in memory and are worth solving, cheapest first."""
        limit, stages = options.memory_bytes(), list[Sparsity]()
        largest = max((side for side, _ in self.size(order).blocks), default=0)
        may_split = self.program.term_sparse and largest > SMALL_BLOCK
        for sparsity in reversed(Sparsity):
            later = self.seconds(order, stages[0]) if stages else math.inf
            if sparsity != Sparsity.WHOLE and (not may_split or later < QUICK):
                break
            saves = SAVING * self.seconds(order, sparsity) <= later
            if saves and self.memory(order, options.backend, sparsity) <= limit:
                stages.insert(0, sparsity)
        return stages

    def describe(self, options: Options, sparsity: Sparsity = Sparsity.WHOLE) -> str:
        """The order and size in words, for ``omsdp check``."""
        order = self.order(options)
        memory = self.memory(order, options.backend, sparsity)
        return f"order {order}, {describe_size(self.size(order, sparsity), memory)}"

    def check_memory(self, options: Options) -> None:
        """Refuse a relaxation that is over the memory limit, and say what would fit."""
        order, limit = self.order(options), options.memory_bytes()
        if self.memory(order, options.backend) <= limit or self.stages(order, options):
            return
        lower = (r for r in reversed(range(self.lowest, order)))
        fitting = next((r for r in lower if self.memory(r, options.backend) <= limit), None)
        if fitting:
            advice = (
                f"order {fitting} would fit ({format_bytes(self.memory(fitting, options.backend))})"
            )
        else:
            advice = "no order would fit: raise the limit, or use the method auto"
        raise TooLargeError(
            f"the relaxation is over the memory limit of {format_bytes(limit)}: "
            f"{self.describe(options)}; {advice}"
        )

    def build(self, order: int, sparsity: Sparsity = Sparsity.WHOLE) -> Relaxation:
        pattern = self._pattern(order, sparsity)
        built = assemble(self.plan, self._basis, order, self._clock, pattern)
        return Relaxation(
            program=self.program,
            order=order,
            conic=built.conic,
            cliques=self.plan.cliques,
            basis=self._basis,
            columns=built.columns,
            centres=np.array(self.plan.scaling.centres),
            half_widths=np.array(self.plan.scaling.half_widths),
            scale=built.scale,
            offset=built.offset,
            error=built.error,
            plan=self.plan,
            origins=built.origins,
            sparsity=sparsity if pattern else Sparsity.WHOLE,
            inequalities=self.plan.inequalities,
        )


def relax(program: PolynomialProgram, options: Options, clock: Clock | None = None) -> Relaxation:
    """The strongest relaxation of the options' order that fits in memory.

    Raises TooLargeError past the memory limit, and OutOfTime if the clock stops first.
    """
    clock = clock or Clock()
    with clock.phase("build"):
        clock.report("building the relaxation")
        hierarchy = Hierarchy(program, clock)
        hierarchy.check_memory(options)
        order = hierarchy.order(options)
        return hierarchy.build(order, *hierarchy.stages(order, options)[-1:])

"""The order and size of a location relaxation, known quickly also for a million points."""

from dataclasses import dataclass

from omsdp.conic.program import ConicSize
from omsdp.core.clock import Clock
from omsdp.core.errors import TooLargeError
from omsdp.core.options import Options, format_bytes
from omsdp.core.ordering import Ordering
from omsdp.location.relaxation.formulation import Formulation
from omsdp.moment.ordered import check_lifted
from omsdp.moment.relax import Hierarchy
from omsdp.moment.size import describe_size, memory_needed, times_as_large

WRITTEN_OUT = 1200
"""Up to this many pairs of a point and a step in λ, the whole program is written to size it up."""
SAMPLE_PAIRS = 200


def with_order(hierarchy: Hierarchy, options: Options) -> Options:
    """The published formulations start at order 2: at order 1 they bound nothing."""
    if options.formulation == "paper" and options.order is None:
        return options.model_copy(update={"order": max(2, hierarchy.lowest)})
    return options


@dataclass(frozen=True)
class Estimate:
    """The relaxation of ``points`` points, sized up from that of ``sample`` of them."""

    hierarchy: Hierarchy
    points: int
    sample: int

    @classmethod
    def of(cls, formulation: Formulation, clock: Clock) -> "Estimate":
        problem, points = formulation.problem, len(formulation.present)
        steps = 1
        if isinstance(problem.ordering, Ordering):
            steps = problem.clients if problem.ordering.slope else len(problem.ordering.ends)
        sample = max(2, SAMPLE_PAIRS // steps)
        if problem.functions or points * steps <= WRITTEN_OUT or sample >= points:
            return cls(Hierarchy(formulation.program(), clock), points, points)
        check_lifted(points * steps)
        return cls(Hierarchy(formulation.program(sample), clock), points, sample)

    @property
    def is_whole(self) -> bool:
        return self.sample == self.points

    def _size(self, order: int) -> ConicSize:
        return times_as_large(self.hierarchy.size(order), self.points / self.sample)

    def _memory(self, order: int, backend: str) -> float:
        constraints = len(self.hierarchy.plan.placed) * self.points / self.sample
        return memory_needed(self._size(order), backend, constraints)

    def describe(self, options: Options) -> str:
        order = self.hierarchy.order(with_order(self.hierarchy, options))
        size = describe_size(self._size(order), self._memory(order, options.backend))
        return f"order {order}, {size}"

    def check_memory(self, options: Options) -> None:
        """Refuse a relaxation that is over the memory limit, and say what would fit."""
        order, limit = (
            self.hierarchy.order(with_order(self.hierarchy, options)),
            options.memory_bytes(),
        )
        needed = self._memory(order, options.backend)
        if needed <= limit:
            return
        lower = reversed(range(self.hierarchy.lowest, order))
        fits = [f"order {r}" for r in lower if self._memory(r, options.backend) <= limit][:1]
        if points := int(0.9 * self.points * limit / needed):
            fits.append(f"about {points:,} of the {self.points:,} points")
        raise TooLargeError(
            f"the relaxation is over the memory limit of {format_bytes(limit)}: "
            f"{self.describe(options)}; {' or '.join([*fits, 'the method auto'])} would fit"
        )

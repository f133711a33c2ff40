"""The later stages of ``lexicographic`` for continuous variables, by a sequence of max-min LPs.

Each stage lowers the level of the worst outcome that is still open. An outcome with a positive
multiplier is at that level in every optimum, so it is held there. That fails with whole numbers.
"""

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.linear.incumbent import JudgedIncumbent
from omsdp.linear.model.repair import least_norm_solution
from omsdp.search.highs import TOLERANCE, Ending, Solution, Solver

BINDING = 1e-7
"""The least multiplier that is not noise; those of a stage's outcomes sum to 1."""
SPARE_ROWS = 50
ABSENT = -1


def refine_by_levels(incumbent: JudgedIncumbent) -> bool:
    """Whether every stage was finished."""
    stages = _Stages(incumbent)
    for _ in range(incumbent.model.size):
        incumbent.clock.report(f"lexicographic, {stages.open.sum():,} outcomes left")
        found = stages.lower_level()
        if found is None or found.values is None or not incumbent.prefer(found.values[:-1]):
            return False
        incumbent.iterations += 1
        stages.hold(found)
        if not stages.open.any():
            return True
    return False


class _Stages:
    """One LP in x and the level. An outcome gets its row only when it comes near the level."""

    def __init__(self, incumbent: JudgedIncumbent) -> None:
        self.incumbent = incumbent
        model, region = incumbent.model, incumbent.model.region
        self.model = model
        self.solver = Solver(region.epigraph_program(), incumbent.clock)
        self.row_count = region.row_lows.size
        self.rows = np.full(model.size, ABSENT)
        self.open = np.ones(model.size, np.bool_)
        # What every later optimum keeps at one value: outcomes, constraints and variables.
        self.held = np.zeros(model.size, np.bool_)
        self.tight = region.row_lows == region.row_highs
        self.fixed = region.lows == region.highs
        self.probe = np.random.default_rng(0).normal(size=model.dimension)

    def lower_level(self) -> Solution | None:
        outcomes = self.model.outcomes(self.incumbent.point)
        self._admit(outcomes, -np.inf)
        for _ in range(self.model.size + 1):
            found = self.solver.run()
            if found.ending == Ending.OPTIMAL and found.values is not None:
                outcomes = self.model.outcomes(found.values[:-1])
                if not self._admit(outcomes, found.values[-1] + TOLERANCE):
                    return found
            elif found.ending != Ending.UNBOUNDED or not self._admit(outcomes, -np.inf):
                break
        return None

    def hold(self, found: Solution) -> None:
        """Close the outcomes that bind, and those that can no longer move."""
        assert found.values is not None and found.row_duals is not None
        assert found.column_duals is not None
        present = self.open & (self.rows != ABSENT)
        binding = np.flatnonzero(present & (abs(found.row_duals[self.rows]) > BINDING))
        self._add_rows(binding, 0.0, self.model.losses[binding] @ found.values[:-1])
        self.held[binding] = True
        self.tight |= abs(found.row_duals[: self.tight.size]) > BINDING
        self.fixed |= abs(found.column_duals[:-1]) > BINDING
        closing = self.held | self._constant()
        self.solver.set_row_bounds(self.rows[present & closing], -np.inf, np.inf)
        self.open &= ~closing

    def _constant(self) -> Bools:
        """An outcome that a random direction within all that is held leaves unchanged."""
        model, free = self.model, ~self.fixed
        held = sparse.csr_array(model.losses[self.held])
        system = sparse.vstack([model.region.matrix[self.tight], held], format="csr")[:, free]
        direction = np.zeros(model.dimension)
        direction[free] = self.probe[free] - least_norm_solution(system, system @ self.probe[free])
        return abs(model.losses @ direction) <= 1e-11 * (model.absolute @ free)

    def _admit(self, outcomes: Floats, level: float) -> bool:
        """Give rows to the worst open outcomes above a level. False if there were none."""
        waiting = np.flatnonzero(self.open & (self.rows == ABSENT) & (outcomes > level))
        worst = waiting[np.argsort(-outcomes[waiting])[: self.model.dimension + SPARE_ROWS]]
        self.rows[worst] = self._add_rows(worst, -1.0, -self.model.offsets[worst])
        return worst.size > 0

    def _add_rows(self, outcomes: Ints, on_level: float, highs: Floats) -> Ints:
        parts = [self.model.losses[outcomes], np.full((outcomes.size, 1), on_level)]
        self.solver.add_rows(sparse.hstack(list(map(sparse.csr_array, parts))), -np.inf, highs)
        self.row_count += outcomes.size
        return np.arange(self.row_count - outcomes.size, self.row_count)

"""Small random relaxations of every kind, for comparing the back ends."""

import numpy as np

from omsdp.bench.families import cctp, rational
from omsdp.conic.program import ConicModel
from omsdp.core.options import Options
from omsdp.core.problem import Problem
from omsdp.driver import find_kind
from omsdp.location.problem import LocationProblem
from omsdp.rational.problem import RationalProblem

OBJECTIVES = (
    "sum",
    "worst",
    "range",
    {"type": "kcentrum", "k": 2},
    {"type": "trimmed", "k1": 1, "k2": 1},
    {"type": "centdian", "alpha": 0.3},
)
REGIONS = ([], [], ["(x1 - 0.5)^2 + (x2 - 0.5)^2 >= 0.1"], ["x1^2 + x2^2 == 0.6"])


def seeded(seed: int) -> tuple[Problem, ConicModel]:
    """Location, rational and transport problems in turn, each with a relaxation of it."""
    random = np.random.default_rng(seed)
    problem = (_location, _rational, _transport)[seed % 3](random)
    # The paper's rational formulations need order 5 or more, which is too large for Clarabel.
    formulation = "paper" if random.random() < 0.4 and problem.kind != "rational" else "tight"
    options = {"formulation": formulation, "order": None if formulation == "paper" else 2}
    return problem, find_kind(problem.kind).to_conic(problem, Options.model_validate(options))


def _location(random: np.random.Generator) -> Problem:
    count = int(random.integers(4, 9))
    objective = OBJECTIVES[random.integers(len(OBJECTIVES))]
    return LocationProblem(
        random.random((count, 2)),
        objective=objective,
        weights=random.uniform(0.5, 2, count) if random.random() < 0.5 else None,
        norm=random.choice(["2", "2", "1", "3", "inf"]) if objective in ("sum", "worst") else 2,
        constraints=REGIONS[random.integers(len(REGIONS))],
        bounds=[[0, 1], [0, 1]],
    )


def _rational(random: np.random.Generator) -> Problem:
    return RationalProblem(
        {"x1": (-1, 1), "x2": (-1, 1)},
        rational.ratios(int(random.integers(2**31)), int(random.integers(3, 6)), 2),
        objective=OBJECTIVES[random.integers(len(OBJECTIVES))],
        constraints=REGIONS[random.integers(len(REGIONS))],
    )


def _transport(random: np.random.Generator) -> Problem:
    suppliers, customers, seed = random.integers((2, 4, 0), (5, 10, 2**31)).tolist()
    return cctp.generate(str(random.choice(["quadratic", "sqrt"])), suppliers, customers, seed)

"""The columns that several families share."""

from collections.abc import Callable

from omsdp.bench.family import Column
from omsdp.core.result import Result


def detail(*keys: str) -> Callable[[Result], float | None]:
    """Reads one figure from a result's ``details``; None where the method gave none."""

    def read(result: Result) -> float | None:
        *outer, last = keys
        details = result.details
        for key in outer:
            details = details.get(key, {})
        return details.get(last)

    return read


def objective_error(result: Result, optimum: Result) -> float | None:
    """ε_obj = |bound − optimum| / max(1, |optimum|): formula (12) of Blanco et al."""
    return _error(result.bound, optimum)


def first_moments_error(result: Result, optimum: Result) -> float | None:
    """The same formula, with the objective at the first moments in place of the bound."""
    return _error(result.details.get("objective_at_first_moments"), optimum)


def _error(value: float | None, optimum: Result) -> float | None:
    if value is None or optimum.objective is None:
        return None
    return abs(value - optimum.objective) / max(1.0, abs(optimum.objective))


def _density(result: Result) -> float | None:
    size = result.details.get("relaxation")
    return size and 100 * size["nonzeros"] / max(1, size["rows"] * size["columns"])


CPU_TIME = Column("cpu_time", "CPU time", ".3f", lambda result: result.time["cpu"])
GAP = Column("gap", "gap", ".1e", lambda result: result.gap)
EPS_OBJ = Column("eps_obj", "ε_obj", ".1e", versus=objective_error)
EPS_FIRST_MOMENTS = Column("eps_first_moments", "ε_mean", ".1e", versus=first_moments_error)
OPTIMUM = Column("optimum", "optimum", ".8g", versus=lambda _, optimum: optimum.objective)
REFERENCE_TIME = Column(
    "reference_time", "reference time", ".3f", versus=lambda _, optimum: optimum.time["cpu"]
)
RELAXATION_SIZE = (
    Column("cols", "#Cols", ".0f", detail("relaxation", "columns")),
    Column("rows", "#Rows", ".0f", detail("relaxation", "rows")),
    Column("percent_nonzero", "%NonZero", ".3f", _density),
)

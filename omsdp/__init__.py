"""Ordered-median, OWA and concave transportation problems, solved with a proven bound.

The names in ``__all__`` are the whole public API; the modules below are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from omsdp.api import evaluate, load, solve, to_picos
    from omsdp.api.verification import verify
    from omsdp.batch.vary import vary
    from omsdp.core.errors import InputError, ProofError
    from omsdp.core.result import Result, Status
    from omsdp.linear.problem import LinearProblem
    from omsdp.location.problem import LocationProblem
    from omsdp.rational.problem import RationalProblem
    from omsdp.transport.problem import TransportProblem

__all__ = [
    "InputError",
    "LinearProblem",
    "LocationProblem",
    "ProofError",
    "RationalProblem",
    "Result",
    "Status",
    "TransportProblem",
    "evaluate",
    "load",
    "solve",
    "to_picos",
    "vary",
    "verify",
]

# Imported on first use, so that `omsdp --help` loads no numerical library.
_HOMES = {
    "evaluate": "api",
    "load": "api",
    "solve": "api",
    "to_picos": "api",
    "vary": "batch.vary",
    "verify": "api.verification",
    "InputError": "core.errors",
    "ProofError": "core.errors",
    "Result": "core.result",
    "Status": "core.result",
    "LinearProblem": "linear.problem",
    "LocationProblem": "location.problem",
    "RationalProblem": "rational.problem",
    "TransportProblem": "transport.problem",
}

__version__: str

if not TYPE_CHECKING:  # a type checker would take any misspelt name for an attribute

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("omsdp")
        if name not in _HOMES:
            raise AttributeError(f"module 'omsdp' has no attribute {name!r}")
        return getattr(import_module(f"omsdp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

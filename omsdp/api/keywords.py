"""The solver options as keywords, declared once for type checkers, editors and ``help``."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Any, TypedDict, TypeVar

from omsdp.core.options import BackendName, Formulation

Function = TypeVar("Function", bound=Callable[..., Any])


class SolverKeywords(TypedDict, total=False):
    method: str | None
    order: int | None
    formulation: Formulation | None
    products: int | None
    shrink: int | None
    backend: BackendName | None
    gap: float | None
    time_limit: float | None
    memory_limit: int | str | None


def with_solver_keywords(function: Function) -> Function:
    """List the keywords in the signature. Others, such as ``time-limit``, are still taken."""
    *own, rest = (written := signature(function)).parameters.values()
    rest = rest.replace(annotation=Parameter.empty)
    keywords = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in SolverKeywords.__annotations__.items()
    ]
    vars(function)["__signature__"] = written.replace(parameters=[*own, *keywords, rest])
    function.__annotations__ |= SolverKeywords.__annotations__
    return function

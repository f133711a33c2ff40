"""The keys of a ``kind: rational`` file."""

from typing import Annotated, Any, Literal

from pydantic import Field, SkipValidation

from omsdp.core.errors import Key, at_key
from omsdp.core.objective import Objective
from omsdp.core.validation import Model, Number, Text, validate
from omsdp.files.problem.fields import Expressions
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Tables
from omsdp.rational.ordered import MAX_NESTING
from omsdp.rational.problem import RationalProblem


class Nested(Model):
    """An ordered objective that stands as one function of another."""

    functions: "Functions"
    objective: Objective = Field("sum", validate_default=True)


Functions = Annotated[
    SkipValidation[list[Text | Nested] | str],
    Field(description="ratios of polynomials, sums of them, or nested ordered objectives"),
]


class RationalFile(ProblemFile):
    """An ordered weighted average of rational functions, over a set of polynomial constraints."""

    kind: Literal["rational"]
    variables: SkipValidation[dict[str, tuple[Number | None, Number | None] | None]] = Field(
        description="[low, high] by name; a null bound is derived from the constraints"
    )
    functions: Functions
    objective: Objective = Field("sum", validate_default=True)
    constraints: Expressions = Field([], description="polynomial, each with <=, >= or ==")

    def build(self, tables: Tables) -> RationalProblem:
        return RationalProblem(
            self.variables,
            _load_functions(self.functions, tables, ("functions",)),
            objective=tables.objective(self.objective),
            constraints=tables.expressions(self.constraints, "constraints"),
            **self.common(),
        )


def _load_functions(functions: Any, tables: Tables, key: Key) -> Any:
    """The functions with the files that they name read. The problem checks all else."""
    if isinstance(functions, str):
        return tables.expressions(functions, key)
    if not isinstance(functions, list) or len(key) > 2 * MAX_NESTING + 1:
        return functions
    loaded = list(functions)
    for index, item in enumerate(functions):
        if isinstance(item, dict):
            with at_key(*key, index):
                nested = validate(Nested, {k: v for k, v in item.items() if v is not None})
            loaded[index] = {
                "functions": _load_functions(nested.functions, tables, (*key, index, "functions")),
                "objective": tables.objective(nested.objective, (*key, index, "objective")),
            }
    return loaded

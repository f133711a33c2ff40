"""The keys of a ``kind: rational`` file."""

from typing import Annotated, Literal

from pydantic import Field, SkipValidation

from omsdp.core.objective import Objective
from omsdp.core.validation import Model, Number, Text
from omsdp.files.problem.arguments import from_file
from omsdp.files.problem.fields import Expressions, NamedNumbers
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Tables
from omsdp.rational.problem import RationalProblem

Ends = tuple[Number | None, Number | None]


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
    variables: SkipValidation[dict[str, Ends | None] | list[str]] = Field(
        description="[low, high] by name, or a list of names; a missing bound is derived"
    )
    functions: Functions
    objective: Objective = Field("sum", validate_default=True)
    constraints: Expressions = Field([], description="polynomial, each with <=, >= or ==")
    constants: NamedNumbers = Field({})

    def build(self, tables: Tables) -> RationalProblem:
        return from_file(RationalProblem, self, tables)

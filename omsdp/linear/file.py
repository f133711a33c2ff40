"""The keys of a ``kind: linear`` file."""

from typing import Annotated, Any, Literal

from pydantic import Field, WrapValidator

from omsdp.core.errors import at_key
from omsdp.core.objective import Objective
from omsdp.core.validation import Model, Number, Text, validate
from omsdp.files.problem.arguments import from_file
from omsdp.files.problem.fields import Matrix, NamedNumbers, NumberOrVector
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Tables
from omsdp.linear.problem import LinearProblem

Range = Annotated[list[Number | None], Field(min_length=2, max_length=2)]
Relation = Literal["<=", ">=", "=="]
LEFT_TO_THE_PROBLEM = WrapValidator(lambda value, _: value)
"""The type then only describes the key for editors; `LinearProblem` gives the better message."""


class MatrixConstraints(Model):
    """matrix · x, compared row by row with rhs."""

    matrix: Matrix = Field(description="a row a constraint; a table's header names the variables")
    sense: Annotated[Relation | list[Relation], LEFT_TO_THE_PROBLEM] = "<="
    rhs: NumberOrVector = Field(description="one number, or one for each row")


def _read_constraints(value: Any, _handler: Any) -> Any:
    if not isinstance(value, list):
        return validate(MatrixConstraints, value) if isinstance(value, dict) else value
    items = []
    for index, item in enumerate(value):
        with at_key(index):
            items.append(validate(MatrixConstraints, item) if isinstance(item, dict) else item)
    return items


class LinearFile(ProblemFile):
    """Optimise an ordered sum of linear outcomes."""

    kind: Literal["linear"]
    outcomes: Matrix = Field(description="a row an outcome; a table's header names the variables")
    names: list[Text] | None = Field(None, description="of the variables, where no header has them")
    offsets: NumberOrVector = Field(0.0, description="added to the outcomes")
    objective: Objective = Field(default_factory=lambda: validate(Objective, "sum"))
    constraints: Annotated[
        list[str | MatrixConstraints] | MatrixConstraints | str, WrapValidator(_read_constraints)
    ] = Field([], description="linear expressions, in which sum(x) is the total, or matrices")
    constants: NamedNumbers = Field({})
    bounds: Annotated[Range | list[Range] | dict[str, Range] | None, LEFT_TO_THE_PROBLEM] = Field(
        None, description="[low, high] for all, or a map by name; by default [0, null]"
    )
    integer: Annotated[bool | list[Text], LEFT_TO_THE_PROBLEM] = Field(
        False, description="true, or the names of the whole-number variables"
    )

    def build(self, tables: Tables) -> LinearProblem:
        return from_file(LinearProblem, self, tables)

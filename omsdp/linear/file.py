"""The keys of a ``kind: linear`` file."""

from typing import Annotated, Any, Literal

from pydantic import Field, WrapValidator

from omsdp.core.errors import at_key
from omsdp.core.objective import Objective
from omsdp.core.validation import Model, Number, Text, validate
from omsdp.files.problem.arguments import from_file
from omsdp.files.problem.fields import (
    Matrix,
    NumberOrVector,
    VectorFile,
    check_rows,
    inline_or_file,
)
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Tables
from omsdp.linear.inputs import is_limit
from omsdp.linear.prices import PricesFile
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


class ObjectiveLimit(Model):
    """A limit on another ordered objective of the outcomes."""

    objective: Objective
    at_least: Number | None = None
    at_most: Number | None = None


Constraint = str | MatrixConstraints | ObjectiveLimit
Prices = Annotated[list[list[float]] | str | PricesFile, inline_or_file(PricesFile, check_rows)]
Numbers = float | list[float] | dict[str, float] | str | VectorFile


def _read_constraint(item: Any) -> Any:
    if not isinstance(item, dict):
        return item
    return validate(ObjectiveLimit if is_limit(item) else MatrixConstraints, item)


def _read_constraints(value: Any, _handler: Any) -> Any:
    if not isinstance(value, list):
        return _read_constraint(value)
    items = []
    for index, item in enumerate(value):
        with at_key(index):
            items.append(_read_constraint(item))
    return items


class LinearFile(ProblemFile):
    """Optimise an ordered sum of linear outcomes."""

    kind: Literal["linear"]
    outcomes: Matrix | None = Field(
        None, description="a row an outcome; a table's header names the variables"
    )
    prices: Prices | None = Field(None, description="in place of outcomes: a row a date")
    names: list[Text] | None = Field(None, description="of the variables, where no header has them")
    offsets: NumberOrVector = Field(0.0, description="added to the outcomes")
    objective: Objective = Field(default_factory=lambda: validate(Objective, "sum"))
    constraints: Annotated[list[Constraint] | Constraint, WrapValidator(_read_constraints)] = Field(
        [], description="expressions with sum, mean, abs and count; matrices; or limits"
    )
    constants: Annotated[dict[str, Numbers], LEFT_TO_THE_PROBLEM] = Field(
        {}, description="named numbers and vectors, for use in the constraints"
    )
    at_least_if_used: Annotated[Numbers | None, LEFT_TO_THE_PROBLEM] = Field(
        None, description="a variable is 0, or at least this in size: one number, or a map by name"
    )
    bounds: Annotated[Range | list[Range] | dict[str, Range] | None, LEFT_TO_THE_PROBLEM] = Field(
        None, description="[low, high] for all, or a map by name; by default [0, null]"
    )
    integer: Annotated[bool | list[Text], LEFT_TO_THE_PROBLEM] = Field(
        False, description="true, or the names of the whole-number variables"
    )

    def build(self, tables: Tables) -> LinearProblem:
        return from_file(LinearProblem, self, tables)

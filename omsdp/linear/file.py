"""The keys of a ``kind: linear`` file, and the matching of its tables by name."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, WrapValidator

from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, Key, at_key
from omsdp.core.labels import Labels
from omsdp.core.objective import Objective
from omsdp.core.validation import Model, Number, Text, validate
from omsdp.files.problem.fields import Matrix, NumberOrVector
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Numbers, Tables
from omsdp.linear.inputs import Variables, default_names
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
    bounds: Annotated[Range | list[Range] | dict[str, Range] | None, LEFT_TO_THE_PROBLEM] = Field(
        None, description="[low, high] for all, or a map by name; by default [0, null]"
    )
    integer: Annotated[bool | list[Text], LEFT_TO_THE_PROBLEM] = Field(
        False, description="true, or the names of the whole-number variables"
    )

    def build(self, tables: Tables) -> LinearProblem:
        outcomes = tables.matrix(self.outcomes, "outcomes")
        if self.names and outcomes.column_names not in (None, self.names):
            raise InputError("the header of the outcomes has other names", ("names",))
        names = self.names or outcomes.column_names or default_names(outcomes.values.shape[1])
        return LinearProblem(
            outcomes.values,
            objective=tables.objective(self.objective),
            offsets=_amounts(self.offsets, outcomes, tables, ("offsets",)),
            constraints=self._constraints(tables, Variables(names)),
            bounds=self.bounds,
            integer=self.integer,
            names=names,
            outcome_names=outcomes.row_names,
            **self.common(),
        )

    def _constraints(self, tables: Tables, variables: Labels) -> Any:
        written = self.constraints
        if isinstance(written, str):
            return tables.expressions(written, "constraints")
        if not isinstance(written, list):
            return _with_tables(written, tables, variables, ("constraints",))
        return [
            _with_tables(item, tables, variables, ("constraints", index))
            for index, item in enumerate(written)
        ]


def _with_tables(constraint: Any, tables: Tables, variables: Labels, key: Key) -> Any:
    """A table with a header may have its columns in any order, and leave variables out."""
    if not isinstance(constraint, MatrixConstraints):
        return constraint
    table = tables.matrix(constraint.matrix, (*key, "matrix"))
    matrix = table.values
    if table.column_names:
        matrix = np.zeros((len(table.values), len(variables)))
        with at_key(*key, "matrix"):
            matrix[:, variables.find_all(table.column_names)] = table.values
    sides = _amounts(constraint.rhs, table, tables, (*key, "rhs"))
    return {"matrix": matrix, "sense": constraint.sense, "rhs": sides}


def _amounts(written: Any, matrix: Numbers, tables: Tables, key: Key) -> Floats | float:
    """One number for each row of ``matrix``, or one for all."""
    if isinstance(written, int | float):
        return written
    return tables.vector(written, key).in_order_of(matrix.row_names, key)

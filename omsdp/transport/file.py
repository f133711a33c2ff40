"""The keys of a ``kind: transport`` file."""

from typing import Literal

from pydantic import Field

from omsdp.core.validation import Model, Text
from omsdp.files.problem.arguments import from_file
from omsdp.files.problem.fields import NumberOrMatrix, Vector
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Tables
from omsdp.transport.problem import TransportProblem


class PowerTerm(Model):
    """coefficient · flow ^ exponent."""

    coefficient: NumberOrMatrix = Field(description="0 or more")
    exponent: NumberOrMatrix = Field(description="above 0 and below 1")


class CostTerms(Model):
    """An arc's cost is the sum of these. Each is a suppliers × customers matrix, or one number."""

    linear: NumberOrMatrix | None = Field(None, description="times the flow")
    quadratic: NumberOrMatrix | None = Field(None, description="times the flow's square; 0 or less")
    sqrt: NumberOrMatrix | None = Field(None, description="times the flow's square root; 0 or more")
    fixed: NumberOrMatrix | None = Field(None, description="paid if there is any flow; 0 or more")
    constant: NumberOrMatrix | None = Field(None, description="always paid")
    power: PowerTerm | None = None


class TransportFile(ProblemFile):
    """Ship from suppliers to customers at the least concave cost."""

    kind: Literal["transport"]
    supply: Vector = Field(description="the most that each supplier can send")
    demand: Vector = Field(description="what each customer must receive")
    cost: CostTerms
    suppliers: list[Text] | None = Field(None, description="names; by default from the tables")
    customers: list[Text] | None = Field(None, description="names; by default from the tables")

    def build(self, tables: Tables) -> TransportProblem:
        return from_file(TransportProblem, self, tables)

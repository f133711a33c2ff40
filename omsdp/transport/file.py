"""The keys of a ``kind: transport`` file."""

from typing import Literal

from pydantic import Field

from omsdp.core.validation import Model, Number, Text
from omsdp.files.problem.arguments import from_file
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Tables
from omsdp.transport.fields import Amounts, ByArc, BySupplier, Lanes
from omsdp.transport.problem import TransportProblem

_BREAKS = "the amounts at which the next rate begins"
_RATES = "for each unit up to the first break, then up to the next, and so on; they never rise"


class PowerTerm(Model):
    """coefficient · flow ^ exponent."""

    coefficient: ByArc = Field(description="0 or more")
    exponent: ByArc = Field(description="above 0 and below 1")


class TariffTerm(Model):
    """A volume discount: each unit costs the rate of its own band."""

    breaks: list[Number] = Field(description=_BREAKS, fail_fast=True)
    rates: list[ByArc] = Field(description=_RATES, fail_fast=True)


class CostTerms(Model):
    """An arc's cost is the sum of these. Each is one number, a matrix or a column of `lanes`."""

    linear: ByArc | None = Field(None, description="times the flow")
    quadratic: ByArc | None = Field(None, description="times the flow's square; 0 or less")
    sqrt: ByArc | None = Field(None, description="times the flow's square root; 0 or more")
    fixed: ByArc | None = Field(None, description="paid if there is any flow; 0 or more")
    constant: ByArc | None = Field(None, description="always paid")
    power: PowerTerm | None = None
    tariff: TariffTerm | None = None


class ProductionPower(Model):
    """coefficient · total ^ exponent."""

    coefficient: BySupplier = Field(description="0 or more")
    exponent: BySupplier = Field(description="above 0 and below 1")


class ProductionTariff(Model):
    """Each unit of a supplier's total costs the rate of its own band."""

    breaks: list[Number] = Field(description=_BREAKS, fail_fast=True)
    rates: list[BySupplier] = Field(description=_RATES, fail_fast=True)


class ProductionTerms(Model):
    """The cost of each supplier's total. Each term is one number, or one a supplier."""

    linear: BySupplier | None = Field(None, description="times the total")
    quadratic: BySupplier | None = Field(None, description="times its square; 0 or less")
    sqrt: BySupplier | None = Field(None, description="times its square root; 0 or more")
    fixed: BySupplier | None = Field(None, description="the cost of opening; 0 or more")
    constant: BySupplier | None = Field(None, description="always paid")
    power: ProductionPower | None = None
    tariff: ProductionTariff | None = None


class TransportFile(ProblemFile):
    """Ship from suppliers to customers at the least concave cost."""

    kind: Literal["transport"]
    supply: Amounts = Field(description="the most that each supplier can send")
    demand: Amounts = Field(description="what each customer must receive")
    cost: CostTerms | None = Field(None, description="needed unless there is `production`")
    lanes: Lanes | None = Field(None, description="a row an arc; all other arcs are closed")
    capacity: ByArc | None = Field(None, description="the most on an arc")
    production: ProductionTerms | None = None
    suppliers: list[Text] | None = Field(None, description="names; by default from the tables")
    customers: list[Text] | None = Field(None, description="names; by default from the tables")

    def build(self, tables: Tables) -> TransportProblem:
        return from_file(TransportProblem, self, tables)

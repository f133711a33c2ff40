"""The keys of a ``kind: transport`` file."""

from typing import Any, Literal

from pydantic import Field

from omsdp.core.errors import InputError, Key, at_key, format_key
from omsdp.core.validation import Model, Text
from omsdp.files.problem.fields import NumberOrMatrix, Vector
from omsdp.files.problem.file import ProblemFile
from omsdp.files.problem.tables import Numbers, Tables
from omsdp.transport.matching import Matched, Names, match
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

    def given(self) -> dict[Key, Any]:
        terms: dict[Key, Any] = {(key,): value for key, value in self if key != "power"}
        terms |= {("power", key): value for key, value in self.power or ()}
        return {key: value for key, value in terms.items() if value is not None}


class TransportFile(ProblemFile):
    """Ship from suppliers to customers at the least concave cost."""

    kind: Literal["transport"]
    supply: Vector = Field(description="the most that each supplier can send")
    demand: Vector = Field(description="what each customer must receive")
    cost: CostTerms
    suppliers: list[Text] | None = Field(None, description="names; by default from the tables")
    customers: list[Text] | None = Field(None, description="names; by default from the tables")

    def build(self, tables: Tables) -> TransportProblem:
        supply, demand = tables.vector(self.supply, "supply"), tables.vector(self.demand, "demand")
        suppliers = _own_names(self.suppliers, supply, "suppliers")
        customers = _own_names(self.customers, demand, "customers")
        terms = self.cost.given()
        matched: dict[Key, Matched] = {}
        for key, value in terms.items():
            if isinstance(value, int | float):
                continue
            numbers = tables.matrix(value, ("cost", *key))
            with at_key("cost", *key):
                table = matched[key] = match(numbers, suppliers, customers)
            terms[key], suppliers, customers = table.values, table.suppliers, table.customers
            if not isinstance(value, list):
                _note_reading(table, format_key(("cost", *key)), tables)
        try:
            return TransportProblem(
                supply.values,
                demand.values,
                _nested(terms),
                suppliers=suppliers,
                customers=customers,
                **self.common(),
            )
        except InputError as error:
            # Point at the entry where the user's table has it, not where matching put it.
            key, arc = error.key[1:-2], error.key[-2:]
            if key in matched:
                error.key = ("cost", *key, *matched[key].place_in_table(*map(int, arc)))
            raise


def _note_reading(table: Matched, term: str, tables: Tables) -> None:
    if table.transposed:
        tables.note(f"By its names, {term} has a row a customer.")
    if table.unnamed:
        sides = " and ".join(table.unnamed)
        tables.note(f"The table of {term} does not name its {sides}; they are taken in order.")


def _own_names(given: Names, amounts: Numbers, key: str) -> Names:
    if given is not None and amounts.row_names not in (None, given):
        raise InputError("the table of amounts has other names, or another order", (key,))
    return amounts.row_names if given is None else given


def _nested(terms: dict[Key, Any]) -> dict[str, Any]:
    cost = {str(key[0]): value for key, value in terms.items() if len(key) == 1}
    power = {key[1]: value for key, value in terms.items() if len(key) == 2}
    return cost | {"power": power or None}

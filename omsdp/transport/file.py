"""The keys of a ``kind: transport`` file, and the matching of its tables by name."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, WrapValidator

from omsdp.core.errors import InputError, Key, at_key, shorten, suggest
from omsdp.core.validation import Model, Text
from omsdp.files.fields import Matrix, Vector
from omsdp.files.problem_file import ProblemFile
from omsdp.files.tables import Numbers, Tables
from omsdp.transport.problem import TransportProblem


def _number_or_matrix(value: Any, as_matrix: Any) -> Any:
    return value if type(value) in (int, float) else as_matrix(value)


def _with_number(schema: dict[str, Any]) -> None:
    schema["anyOf"] = [{"type": "number"}, *schema["anyOf"]]


Term = Annotated[Matrix, WrapValidator(_number_or_matrix), Field(json_schema_extra=_with_number)]
"""A suppliers × customers matrix, or one number for every arc."""


class PowerTerm(Model):
    """coefficient · flow ^ exponent."""

    coefficient: Term = Field(description="0 or more")
    exponent: Term = Field(description="above 0 and below 1")


class CostTerms(Model):
    """An arc's cost is the sum of these. Each is a suppliers × customers matrix, or one number."""

    linear: Term | None = Field(None, description="times the flow")
    quadratic: Term | None = Field(None, description="times the flow's square; 0 or less")
    sqrt: Term | None = Field(None, description="times the flow's square root; 0 or more")
    fixed: Term | None = Field(None, description="paid if there is any flow; 0 or more")
    constant: Term | None = Field(None, description="always paid")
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
        terms = self.cost.given()
        matrices = {
            key: tables.matrix(value, ("cost", *key))
            for key, value in terms.items()
            if not isinstance(value, int | float)
        }
        suppliers = _own_names(self.suppliers, supply, "suppliers")
        customers = _own_names(self.customers, demand, "customers")
        turned = {key for key, table in matrices.items() if _is_turned(table, suppliers, customers)}
        for key in turned:
            table = matrices[key]
            matrices[key] = Numbers(table.values.T, table.column_names, table.row_names)
            tables.notes.append(
                f"By its names, cost.{'.'.join(map(str, key))} has a row a customer."
            )
        suppliers = suppliers or _first([table.row_names for table in matrices.values()])
        customers = customers or _first([table.column_names for table in matrices.values()])
        places = {}
        for key, table in matrices.items():
            with at_key("cost", *key):
                rows = _positions(table.row_names, suppliers, table.values.shape[0], "supplier")
                columns = _positions(
                    table.column_names, customers, table.values.shape[1], "customer"
                )
            terms[key], places[key] = table.values[np.ix_(rows, columns)], (rows, columns)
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
            if key in places:
                place = [order[int(index)] for order, index in zip(places[key], arc, strict=True)]
                error.key = ("cost", *key, *(place[::-1] if key in turned else place))
            raise


def _own_names(given: list[str] | None, amounts: Numbers, key: str) -> list[str] | None:
    if given is not None and amounts.row_names not in (None, given):
        raise InputError("the table of amounts has other names, or another order", (key,))
    return amounts.row_names if given is None else given


def _first(lists: Sequence[list[str] | None]) -> list[str] | None:
    return next(filter(None, lists), None)


def _is_turned(table: Numbers, suppliers: list[str] | None, customers: list[str] | None) -> bool:
    """Whether the names fit with a row a customer, and do not fit the usual way round."""

    def matches(rows: list[str] | None, columns: list[str] | None) -> int:
        pairs = ((table.row_names, rows), (table.column_names, columns))
        return sum(len(set(names or ()) & set(wanted or ())) for names, wanted in pairs)

    return matches(customers, suppliers) > matches(suppliers, customers)


def _positions(
    names: list[str] | None, wanted: list[str] | None, count: int, who: str
) -> list[int]:
    """Where a table has each wanted name; its own order if either side has no names."""
    if names is None or wanted is None:
        return list(range(count))
    for listed, where in ((names, "this table"), (wanted, f"the {who}s")):
        name, times = Counter(listed).most_common(1)[0]
        if times > 1:
            raise InputError(f"the name {shorten(name)} is used {times} times in {where}")
    places = {name: place for place, name in enumerate(names)}
    spare = sorted(places.keys() - set(wanted), key=places.__getitem__)
    for name in wanted:
        if name not in places:
            hint = f"; {suggest(name, spare)}" if spare else ""
            raise InputError(f"the table lacks the {who} {shorten(name)}{hint}")
    if spare:
        raise InputError(f"the table has {shorten(spare[0])}, which is not among the {who}s")
    return [places[name] for name in wanted]


def _nested(terms: dict[Key, Any]) -> dict[str, Any]:
    cost = {str(key[0]): value for key, value in terms.items() if len(key) == 1}
    power = {key[1]: value for key, value in terms.items() if len(key) == 2}
    return cost | {"power": power or None}

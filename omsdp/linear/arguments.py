"""The tables among a linear problem's keys, matched by name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from omsdp.core.display import counted
from omsdp.core.errors import InputError, Key, at_key, format_key, shorten
from omsdp.core.labels import Labels
from omsdp.files.problem import arguments
from omsdp.files.problem.alignment import Numbers
from omsdp.files.problem.arguments import Initialise, Keys, bare, by_index, listed
from omsdp.files.problem.fields import MatrixFile, is_frame, is_table, refer
from omsdp.files.problem.tables import Tables
from omsdp.linear import inputs
from omsdp.linear.prices import read_returns
from omsdp.linear.warnings import outcome_warnings


def read_tables(problem: Any, initialise: Initialise, keys: Keys, tables: Tables) -> None:
    written, prices = keys["outcomes"], keys.pop("prices")
    if written is None and prices is None:
        raise InputError("the key 'outcomes' is missing; or give 'prices', for their returns")
    if written is not None and prices is not None:
        raise InputError("stands in place of outcomes; give only one of them", ("prices",))
    row_names = listed(by_index(keys["outcome_names"], written))
    matrix = written if prices is None else read_returns(prices, tables)
    outcomes, keys["offsets"] = _rows(
        matrix, keys["offsets"], row_names, tables, ("outcomes",), ("offsets",)
    )
    row_names = arguments.of_kept_rows(row_names, outcomes, ("outcome_names",), tables)
    row_names = outcomes.row_names if row_names is None else row_names
    with at_key("names"):
        names = _variable_names(listed(keys["names"]), outcomes, written)
    variables = inputs.Variables(names)
    # Other frames may go by the columns of this one, whatever the variables are called.
    renamed = dict(zip(outcomes.column_names or (), names, strict=False))
    bounds = arguments.read_ranges(keys["bounds"], ("bounds",))
    if is_frame(keys["bounds"]) and isinstance(bounds, dict):
        bounds = {renamed.get(label, label): pair for label, pair in bounds.items()}
    vectors = _Vectors(tables, variables, renamed, row_names, outcomes.values.shape[0])
    if hasattr(constants := keys["constants"], "items"):
        keys["constants"] = {
            name: vectors.read(value, ("constants", str(name))) for name, value in constants.items()
        }
    keys |= {
        "at_least_if_used": vectors.read(keys["at_least_if_used"], ("at_least_if_used",)),
        "outcomes": outcomes.values,
        "names": names,
        "outcome_names": row_names,
        "objective": arguments.read_objective(keys["objective"], tables),
        "constraints": _constraints(keys["constraints"], tables, variables, renamed),
        "bounds": bounds,
        "integer": _whole(keys["integer"], list(renamed), variables),
    }
    initialise(problem, **keys)
    is_file = is_table(written) and not is_frame(written)
    file = refer(MatrixFile, written).file if is_file else ""
    problem.warnings += outcome_warnings(problem, file, from_prices=prices is not None)
    for item in (problem, *problem.ordered_limits):
        problem.warnings += [w for w in item.objective.warnings() if w not in problem.warnings]


@dataclass(frozen=True)
class _Vectors:
    """Reads a table that has a number for each variable, or for each outcome."""

    tables: Tables
    variables: Labels
    renamed: dict[str, str]
    outcome_names: Any
    size: int

    def read(self, value: Any, key: Key) -> Any:
        """Numbers, lists and maps by name pass through."""
        value = bare(value)
        if isinstance(value, Mapping) and not any(is_table(value.get(k)) for k in ("file", "data")):
            return value
        if isinstance(value, str) and not self.tables.may_be_file(value):
            raise InputError(f"expected numbers or a table file, got {shorten(value)}", key)
        if not is_table(value):
            return value
        vector = self.tables.vector(value, key)
        if not vector.row_names:
            return vector.values
        labels = [self.renamed.get(label, label) for label in vector.row_names]
        if not any(map(self.variables.matches, labels)) and self._is_by_outcome(vector):
            names = vector.row_names if self.outcome_names is None else map(str, self.outcome_names)
            with at_key(*key):
                return vector.values[Labels(names, "outcome").align(vector.row_names)]
        with at_key(*key):
            self.variables.find_all(labels)
        if lacking := len(self.variables) - len(labels):
            self.tables.note(
                f"{format_key(key)} is 0 for {counted(lacking, 'variable')} that its table lacks."
            )
        return dict(zip(labels, vector.values.tolist(), strict=True))

    def _is_by_outcome(self, vector: Numbers) -> bool:
        if self.outcome_names is not None:
            return not set(vector.row_names or ()).isdisjoint(map(str, self.outcome_names))
        return len(vector.values) == self.size != len(self.variables)


def _variable_names(given: Any, outcomes: Numbers, written: Any) -> list[str]:
    """A frame's columns name the variables only if all are text: 7 is no name in a constraint."""
    header, width = outcomes.column_names, outcomes.values.shape[1]
    if given is None or (isinstance(given, list) and not given):
        columns = written.columns if hasattr(written, "iloc") and written.ndim == 2 else ()
        is_text = all(isinstance(column, str) for column in columns)
        return header if header and is_text else inputs.default_names(width)
    names = list(inputs.read_labels(given, width))
    renames = outcomes.strict and set(names).isdisjoint(header or ())  # a frame's columns, in order
    if header not in (None, names) and not renames:
        raise InputError("the header of the outcomes has other names")
    return names


def _rows(
    matrix: Any, amounts: Any, names: Any, tables: Tables, key: Key, amounts_key: Key
) -> tuple[Numbers, Any]:
    """A matrix, which may be sparse, and the amounts that have a number for each of its rows."""
    amounts, matrix = bare(by_index(amounts, matrix, names)), bare(matrix)
    if isinstance(matrix, Numbers):
        rows = matrix
    elif is_table(matrix):
        rows = tables.matrix(matrix, key)
    else:
        with at_key(*key):
            is_ready = isinstance(matrix, np.ndarray) and matrix.ndim == 2  # the problem copies it
            rows = Numbers(matrix if is_ready else inputs.read_table(matrix))
        if not is_table(amounts):
            return rows, amounts
    if not rows.row_names and not rows.selection and names is not None and is_table(amounts):
        rows = replace(rows, row_names=list(map(str, names)))
    # The rows' numbers stand in for the matrix, since a sparse one has no length.
    count = rows.values.shape[0]
    lead = replace(rows, values=np.arange(count, dtype=np.float64))
    kept, found = arguments.lined_up((key, lead), {amounts_key: amounts}, tables)
    values = rows.values if len(kept.values) == count else rows.values[kept.values.astype(int)]
    return replace(kept, values=values), found[amounts_key]


def _constraints(written: Any, tables: Tables, variables: Labels, renamed: dict[str, str]) -> Any:
    if isinstance(written, Mapping):
        return _block(written, tables, variables, renamed, ("constraints",))
    written = arguments.read_expressions(written, tables, ("constraints",))
    if not isinstance(written, list | tuple):
        return written
    return [
        _block(item, tables, variables, renamed, ("constraints", index))
        for index, item in enumerate(written)
    ]


def _block(block: Any, tables: Tables, variables: Labels, renamed: dict[str, str], key: Key) -> Any:
    """A table with a header may have its columns in any order, and leave variables out."""
    if inputs.is_limit(block) and "objective" in block:
        objective = arguments.read_objective(block["objective"], tables, (*key, "objective"))
        return {**block, "objective": objective}
    if not isinstance(block, Mapping) or not {"matrix", "rhs"} <= block.keys():
        return block
    written = block["matrix"]
    table, sides = _rows(written, block["rhs"], None, tables, (*key, "matrix"), (*key, "rhs"))
    matrix = table.values
    columns = [renamed.get(label, label) for label in table.column_names or ()]
    is_unmatched = table.strict and not renamed and not any(map(variables.matches, columns))
    if is_unmatched and len(columns) == len(variables):
        tables.note(
            f"{format_key(key)} labels its columns, but outcomes does not; they are taken in order."
        )
    elif columns:
        matrix = np.zeros((len(table.values), len(variables)))
        with at_key(*key, "matrix"):
            matrix[:, variables.find_all(columns)] = table.values
    with at_key(*key, "sense"):
        sense = _by_label(by_index(block.get("sense", "<="), written), table.row_names, "row")
    sense = arguments.of_kept_rows(sense, table, (*key, "sense"), tables)
    return {**block, "matrix": matrix, "sense": sense, "rhs": sides}


def _whole(integer: Any, header: list[str], variables: Labels) -> Any:
    """A Series holds names, or else a flag for each variable."""
    values = listed(integer)
    if not is_frame(integer) or not all(isinstance(flag, bool) for flag in values):
        return values
    with at_key("integer"):
        by_header = set(map(str, getattr(integer, "index", ()))) == set(header)
        return _by_label(integer, header if by_header else list(variables), "variable")


def _by_label(series: Any, names: list[str] | None, what: str) -> Any:
    """The words or flags in a Series, in the order of ``names``."""
    values = listed(series)
    if not names or not arguments.has_labels(series):
        return values
    return [values[row] for row in Labels(names, what).align(list(map(str, series.index)))]

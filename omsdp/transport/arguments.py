"""The tables among a transport problem's keys, matched by their suppliers and customers.

The constructor is left with plain arrays, in which NaN marks a closed arc, and with the lanes'
`Ends`.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from omsdp.core.arrays import LARGEST_NUMBER, Floats, as_floats
from omsdp.core.display import counted
from omsdp.core.errors import InputError, Key, at_key, format_key, shorten
from omsdp.core.labels import Labels, fold
from omsdp.files.problem.alignment import Numbers
from omsdp.files.problem.arguments import (
    Initialise,
    Keys,
    bare,
    by_index,
    has_labels,
    listed,
    of_kept_rows,
)
from omsdp.files.problem.fields import TableFile, is_frame, is_table, refer
from omsdp.files.problem.tables import Tables
from omsdp.files.selection import settle_gaps
from omsdp.files.table import Table
from omsdp.transport.fields import ArcsFile, is_by_name
from omsdp.transport.lanes import LEFT_OUT, Side, open_lanes, read_ends
from omsdp.transport.matching import (
    Matched,
    Names,
    default_names,
    is_transposed,
    labels_of,
    match,
    with_positions,
    without_leftovers,
)
from omsdp.transport.terms import BREAKS, given_terms, nested

_SIDES = {"supply": "suppliers", "demand": "customers"}
CAPACITY: Key = ("capacity",)

Values = dict[Key, Any]


def read_tables(problem: Any, initialise: Initialise, keys: Keys, tables: Tables) -> None:
    if keys["cost"] is None and keys["production"] is None:
        raise InputError("the key 'cost' is missing")
    terms, supply = _terms(keys, "cost") | _terms(keys, "production"), keys["supply"]
    if keys["capacity"] is not None:
        terms[CAPACITY] = keys["capacity"]
    for amounts, side in _SIDES.items():
        keys[side] = listed(by_index(keys[side], keys[amounts]))
        keys[amounts] = by_index(keys[amounts], names=keys[side])
    given = {key: value for key, value in terms.items() if key[1:] != BREAKS}
    on_arcs = {key: value for key, value in given.items() if key[0] != "production"}
    by_supplier = {
        key: _vector(by_index(value, None if has_labels(supply) else supply), key, tables)
        for key, value in given.items()
        if key not in on_arcs
    }
    amounts_read = {key: _vector(keys[key], (key,), tables, number=False) for key in _SIDES}
    lanes = None
    ends: list[int] = []
    columns: Values = {}
    if keys["lanes"] is not None:
        lanes, ends, columns = _lane_columns(keys["lanes"], on_arcs, tables)
    values = {k: _on_arcs(v, k, tables) for k, v in on_arcs.items() if k not in columns}
    values |= by_supplier
    matched = _match_all(keys, amounts_read, values, given, tables)
    if lanes is not None:
        sides = [_side(keys, key, amounts_read[key]) for key in _SIDES]
        keys["lanes"] = _read_lanes(lanes, ends, sides, tables)
        problem.lane_headings = tuple(filter(None, map(lanes.name, ends)))
    terms |= {key: getattr(value, "values", value) for key, value in values.items()} | columns
    keys["capacity"] = terms.get(CAPACITY)
    for name in ("cost", "production"):
        keys[name] = nested({k[1:]: value for k, value in terms.items() if k[0] == name}) or None
    try:
        initialise(problem, **keys)
    except InputError as error:
        _point_at_source(error, matched, given)
        raise


def _terms(keys: Keys, name: str) -> Values:
    with at_key(name):
        given = {} if keys[name] is None else given_terms(keys[name])
    return {(name, *key): value for key, value in given.items()}


def _point_at_source(error: InputError, matched: Values, given: Values) -> None:
    """Point at the entry where the user's table has it, not where matching put it."""
    for key, order in matched.items():
        place = error.key[len(key) :]
        if error.key[: len(key)] != key or not place:
            continue
        if isinstance(order, Matched):
            error.key = (*key, *order.place_in_table(*map(int, place)))
        elif is_by_name(given[key]):
            error.key = (*key, str(list(given[key])[order[place[0]]]))
        else:
            error.key = (*key, order[place[0]])


def _vector(value: Any, key: Key, tables: Tables, number: bool = True) -> Any:
    """A list, a table or a map by name as `Numbers`. With ``number``, one may stand for all."""
    if not is_by_name(value):
        value = bare(value)
        with at_key(*key):
            if number and _is_scalar(value):
                return as_floats(value, 0)
        return tables.vector(value, key)
    for name, item in value.items():
        with at_key(*key, str(name)):
            if item is None or isinstance(item, str | bool):
                raise InputError(f"expected a number, got {shorten(item)}")
            if as_floats(item, 0) < 0 and not number:
                raise InputError(f"an amount cannot be negative, got {item:g}")
    return Numbers(np.array(list(value.values()), np.float64), list(map(str, value)))


def _is_scalar(value: Any) -> bool:
    return not is_table(value) and not isinstance(value, list | tuple) and not np.ndim(value)


def _on_arcs(value: Any, key: Key, tables: Tables) -> Any:
    """One number, or a matrix as `Numbers`."""
    value = bare(value)
    with at_key(*key):
        if not is_table(value):
            numbers = _with_gaps(value, key, 0 if _is_scalar(value) else 2)
            return Numbers(numbers) if numbers.ndim else numbers
        reference = refer(ArcsFile, value)
    return tables.matrix(reference, key)


def _with_gaps(value: Any, key: Key, dimensions: int) -> Floats:
    """None closes an arc. As a capacity it means no limit, and so does infinity."""
    gaps = None
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        try:
            cells = np.array(value, dtype=object)
        except ValueError:  # arrays of several shapes
            return as_floats(value, dimensions)
        if cells.ndim == dimensions:
            gaps = empty = np.equal(cells, None)  # type: ignore[call-overload]
            value = np.where(empty, 0.0, cells).tolist() if empty.any() else value
    if key == CAPACITY:
        with suppress(TypeError, ValueError):  # which is refused next
            value = np.minimum(value, LARGEST_NUMBER)
    numbers = as_floats(value, dimensions)
    if gaps is not None:
        numbers[gaps] = LARGEST_NUMBER if key == CAPACITY else np.nan
    return numbers


def _lane_columns(lanes: Any, on_arcs: Values, tables: Tables) -> tuple[Table, list[int], Values]:
    """The table, its two columns of names, and each value that has a number a lane."""
    words = {key: word for key, value in on_arcs.items() if (word := _word(value))}
    whole, ends = open_lanes(lanes, list(words.values()), tables)
    indices = {}
    for key, word in words.items():
        is_number = isinstance(on_arcs[key], str) and not isinstance(bare(word), str)
        if whole.matches(word) or not (is_number or tables.may_be_file(word)):
            with at_key(*key):
                indices[key] = whole.find(word)
    with at_key("lanes"):
        table = settle_gaps(whole, sorted(set(indices.values()))) if indices else whole
    columns = {key: tables.take(table, [index], key)[:, 0] for key, index in indices.items()}
    for key, value in on_arcs.items():
        value = bare(by_index(value, lanes))
        if key not in columns and _is_flat(value):
            with at_key(*key):
                columns[key] = _of_lanes(_with_gaps(value, key, 1), table)
    return table, ends, columns


def _word(value: Any) -> str | None:
    """Text on its own, which a file's model has taken for a path."""
    if isinstance(value, TableFile) and value.model_fields_set == {"file"}:
        value = value.file
    return value if type(value) is str else None


def _is_flat(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return not any(hasattr(item, "__len__") for item in value)
    if is_frame(value) and not hasattr(value, "columns"):
        raise InputError("a series for the lanes must have the index of their frame", ("lanes",))
    return not is_table(value) and np.ndim(value) == 1


def _of_lanes(values: Floats, table: Table) -> Floats:
    if table.whole is not None and len(values) == len(table.whole.rows):
        return values[table.kept]
    if len(values) != len(table.rows):
        raise InputError(f"expected {len(table.rows):,} numbers, one a lane, got {len(values):,}")
    return values


def _side(keys: Keys, amounts: str, read: Numbers) -> Side:
    side = _SIDES[amounts]
    if keys[side] is None:
        return Side(side[:-1], default_names(side, len(keys[amounts])), are_given=False)
    seen = (read.selection.names if read.selection else read.row_names) or ()
    return Side(side[:-1], keys[side], left_out=set(seen) - set(keys[side]))


def _read_lanes(table: Table, columns: list[int], sides: list[Side], tables: Tables) -> Any:
    with at_key("lanes"):
        ends = read_ends(table, columns, sides)
    rows = counted(len(table.rows), table.row_word)
    source = f"{table.file} ({table.form})"
    tables.readings.append(f"lanes from {source}: {rows}, columns {table.titles(columns)}")
    if gone := int(np.count_nonzero(np.minimum(*ends) == LEFT_OUT)):
        tables.note(f"lanes: left out {gone:,} whose supplier or customer was left out.")
    return ends


def _match_all(
    keys: Keys, amounts: dict[str, Numbers], values: Values, given: Values, tables: Tables
) -> Values:
    """Put each of the `Numbers` among ``values`` in the problem's order, and return those orders.

    The amounts and their names in ``keys`` are replaced.
    """
    parts = {key: value for key, value in values.items() if isinstance(value, Numbers)}
    vectors = {key for key in parts if key[0] == "production"}
    renamed = _new_names(keys, [*amounts.values(), *parts.values()], tables)
    keys |= dict.fromkeys(renamed)
    amounts = {key: without_leftovers(keys[key], amounts[key], parts.values()) for key in _SIDES}
    names = [amounts[key].row_names or _given(keys, side) for key, side in _SIDES.items()]
    turned = {key for key in parts.keys() - vectors if is_transposed(parts[key], *names)}
    orders: Values = {}
    for (name, side), across in zip(_SIDES.items(), (turned, set(parts) - turned), strict=True):
        along = {k: part for k, part in parts.items() if name == "supply" or k not in vectors}
        parts |= tables.align({(name,): amounts[name], **along}, across, reorder=False)
        own = parts.pop((name,))
        named = of_kept_rows(_given(keys, side), amounts[name], (side,), tables)
        if named is not None and own.row_names not in (None, named):
            raise InputError("the table of amounts has other names, or another order", (side,))
        keys[name], keys[side] = own.values, own.row_names if named is None else named
    for key, numbers in parts.items():
        with at_key(*key):
            if key in vectors:
                orders[key] = _supplier_order(numbers, keys)
                values[key] = replace(numbers, values=numbers.values[orders[key]])
                continue
            if is_frame(given[key]):
                numbers = with_positions(numbers, keys["suppliers"], keys["customers"])
            table = values[key] = match(numbers, keys["suppliers"], keys["customers"])
        orders[key] = table
        keys["suppliers"], keys["customers"] = table.suppliers, table.customers
        if is_table(given[key]):
            _note_reading(table, format_key(key), tables)
    keys |= renamed
    return orders


def _new_names(keys: Keys, parts: list[Numbers], tables: Tables) -> dict[str, Names]:
    """Given names that no frame has, which so rename its rows or columns in order."""
    labels = labels_of(parts)
    if not labels or labels_of(part for part in parts if not part.strict or part.selection):
        return {}
    given = {side: _given(keys, side) for side in _SIDES.values()}
    new = {side: own for side, own in given.items() if own and labels.isdisjoint(map(fold, own))}
    for side in new:
        tables.note(f"No frame has the names in {side}; they are taken in order.")
    return dict(new)


def _supplier_order(numbers: Numbers, keys: Keys) -> list[int]:
    if numbers.row_names and keys["suppliers"]:
        return Labels(keys["suppliers"], "supplier").align(numbers.row_names)
    if numbers.row_names and len(numbers.values) == len(keys["supply"]):
        defaults = default_names("suppliers", len(numbers.values))
        if sorted(numbers.row_names) == sorted(defaults):
            return Labels(defaults).align(numbers.row_names)
        keys["suppliers"] = numbers.row_names
    return list(range(len(numbers.values)))


def _given(keys: Keys, side: str) -> Names:
    names = keys[side]
    if names is not None and (isinstance(names, str | Mapping) or not hasattr(names, "__len__")):
        raise InputError(f"expected a list of names, got {shorten(names)}", (side,))
    return None if names is None else list(map(str, names))


def _note_reading(table: Matched, term: str, tables: Tables) -> None:
    if table.transposed:
        tables.note(f"By its names, {term} has a row a customer.")
    if table.unnamed:
        sides = " and ".join(table.unnamed)
        tables.note(f"The table of {term} does not name its {sides}; they are taken in order.")

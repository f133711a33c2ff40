"""The tables among a transport problem's keys, matched by their suppliers and customers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from omsdp.core.errors import InputError, Key, at_key, format_key, shorten
from omsdp.core.labels import fold
from omsdp.files.problem.alignment import Numbers
from omsdp.files.problem.arguments import Initialise, Keys, bare, by_index, listed, of_kept_rows
from omsdp.files.problem.fields import is_frame, is_table
from omsdp.files.problem.tables import Tables
from omsdp.transport.costs import given_terms
from omsdp.transport.matching import Matched, Names, is_transposed, match

_SIDES = {"supply": "suppliers", "demand": "customers"}


def read_tables(problem: Any, initialise: Initialise, keys: Keys, tables: Tables) -> None:
    for amounts, side in _SIDES.items():
        keys[side] = listed(by_index(keys[side], keys[amounts]))
        keys[amounts] = by_index(keys[amounts], names=keys[side])
    with at_key("cost"):
        written = given_terms(keys["cost"])
    terms = {key: bare(value) for key, value in written.items()}
    matched: dict[Key, Matched] = {}
    if any(is_table(bare(value)) for value in (keys["supply"], keys["demand"], *terms.values())):
        matched = _match_all(keys, written, tables)
    terms |= {key: table.values for key, table in matched.items()}
    try:
        initialise(problem, **keys | {"cost": _nested(terms)})
    except InputError as error:
        # Point at the entry where the user's table has it, not where matching put it.
        key, arc = error.key[1:-2], error.key[-2:]
        if key in matched:
            error.key = ("cost", *key, *matched[key].place_in_table(*map(int, arc)))
        raise


def _match_all(keys: Keys, terms: dict[Key, Any], tables: Tables) -> dict[Key, Matched]:
    """Each term that is a matrix. The amounts and their names in ``keys`` are replaced."""
    amounts = {key: tables.vector(bare(keys[key]), key) for key in _SIDES}
    matrices: dict[Key, Numbers] = {
        ("cost", *key): tables.matrix(bare(value), ("cost", *key))
        for key, value in terms.items()
        if isinstance(value, list | tuple) or is_table(bare(value)) or np.ndim(value)
    }
    new_names = _new_names(keys, [*amounts.values(), *matrices.values()], tables)
    keys |= dict.fromkeys(new_names)
    amounts = {key: _without_leftovers(keys[key], amounts[key], matrices) for key in _SIDES}
    names = [amounts[key].row_names or _given(keys, side) for key, side in _SIDES.items()]
    turned = {key for key, table in matrices.items() if is_transposed(table, *names)}
    for (key, side), across in zip(_SIDES.items(), (turned, set(matrices) - turned), strict=True):
        matrices = tables.align({(key,): amounts[key], **matrices}, across, reorder=False)
        own = matrices.pop((key,))
        given = of_kept_rows(_given(keys, side), amounts[key], (side,), tables)
        if given is not None and own.row_names not in (None, given):
            raise InputError("the table of amounts has other names, or another order", (side,))
        keys[key], keys[side] = own.values, own.row_names if given is None else given
    matched = {}
    for place, numbers in matrices.items():
        value = terms[place[1:]]
        if is_frame(value):
            numbers = _with_positions(numbers, keys["suppliers"], keys["customers"])
        with at_key(*place):
            table = matched[place[1:]] = match(numbers, keys["suppliers"], keys["customers"])
        keys["suppliers"], keys["customers"] = table.suppliers, table.customers
        if is_table(value):
            _note_reading(table, format_key(place), tables)
    keys |= new_names
    return matched


def _labels(parts: Iterable[Numbers]) -> set[str]:
    sides = (side for part in parts for side in (part.row_names, part.column_names))
    return {fold(label) for side in sides for label in side or ()}


def _new_names(keys: Keys, parts: list[Numbers], tables: Tables) -> dict[str, Names]:
    """Given names that no frame has, which so rename its rows or columns in order."""
    labels = _labels(parts)
    if not labels or _labels(part for part in parts if not part.strict or part.selection):
        return {}
    given = {side: _given(keys, side) for side in _SIDES.values()}
    new = {side: own for side, own in given.items() if own and labels.isdisjoint(map(fold, own))}
    for side in new:
        tables.note(f"No frame has the names in {side}; they are taken in order.")
    return dict(new)


def _without_leftovers(written: Any, amounts: Numbers, costs: dict[Key, Numbers]) -> Numbers:
    """The numbers that filtering leaves in an index are no labels beside costs named by words."""
    index, labels = getattr(written, "index", None), _labels(costs.values())
    if not hasattr(written, "iloc") or written.ndim > 1 or index is None or index.name is not None:
        return amounts
    is_leftover = index.dtype.kind in "iu" and labels and not any(map(str.isdigit, labels))
    return replace(amounts, row_names=None) if is_leftover else amounts


def _given(keys: Keys, side: str) -> Names:
    names = keys[side]
    if names is not None and (isinstance(names, str | Mapping) or not hasattr(names, "__len__")):
        raise InputError(f"expected a list of names, got {shorten(names)}", (side,))
    return None if names is None else list(map(str, names))


def _with_positions(table: Numbers, suppliers: Names, customers: Names) -> Numbers:
    """A frame's default labels count where the amounts have the same ones, as after a sort."""

    def labels(own: Names, wanted: Names, count: int) -> Names:
        positions = list(map(str, range(count)))
        return own or (positions if sorted(wanted or ()) == sorted(positions) else None)

    height, width = table.values.shape
    rows = labels(table.row_names, suppliers, height)
    return replace(table, row_names=rows, column_names=labels(table.column_names, customers, width))


def _note_reading(table: Matched, term: str, tables: Tables) -> None:
    if table.transposed:
        tables.note(f"By its names, {term} has a row a customer.")
    if table.unnamed:
        sides = " and ".join(table.unnamed)
        tables.note(f"The table of {term} does not name its {sides}; they are taken in order.")


def _nested(terms: dict[Key, Any]) -> dict[str, Any]:
    cost = {str(key[0]): value for key, value in terms.items() if len(key) == 1}
    power = {key[1]: value for key, value in terms.items() if len(key) == 2}
    return cost | {"power": power or None}

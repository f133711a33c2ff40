"""Lines up the rows of tables and lists that go together, by name or else by position."""

from dataclasses import dataclass, replace

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.core.errors import InputError, Key, at_key, format_key, shorten
from omsdp.core.labels import Labels, fold


@dataclass(frozen=True)
class Selection:
    """Which of a table's ``count`` rows `where` chose, and which of those `missing` kept."""

    count: int
    chosen: Ints
    kept: Ints
    names: list[str] | None = None
    """Of all the rows."""


@dataclass(frozen=True)
class Numbers:
    """A vector or a matrix, with the names that its table gave it."""

    values: Floats
    row_names: list[str] | None = None
    column_names: list[str] | None = None
    selection: Selection | None = None
    column_selection: Selection | None = None
    strict: bool = False
    """Whether its labels must match, as a frame's must. Files may label the same rows unalike."""

    def transposed(self) -> "Numbers":
        selections = self.column_selection, self.selection
        return Numbers(self.values.T, self.column_names, self.row_names, *selections, self.strict)

    def take(self, rows: Ints) -> "Numbers":
        names = self.row_names and [self.row_names[row] for row in rows.tolist()]
        return replace(self, values=self.values[rows], row_names=names, selection=None)

    def describe_all_but(self, rows: Ints, word: str) -> str:
        gone = np.setdiff1d(np.arange(len(self.values)), rows).tolist()
        listed = [shorten(self.row_names[n]) if self.row_names else str(n + 1) for n in gone[:5]]
        more = f" and {len(gone) - 5:,} more" if len(gone) > 5 else ""
        return f"{word}{'s' * (len(gone) > 1)} {', '.join(listed)}{more}"


def rows_in_common(parts: dict[Key, Numbers], reorder: bool) -> dict[Key, Ints]:
    """The rows to take from each part that must change."""
    rows = {key: np.arange(len(part.values)) for key, part in parts.items()}
    # A row that one part lacks goes from each other part, so every pair is compared.
    for source, selecting in parts.items():
        for key, part in parts.items():
            if selecting.selection and selecting.selection is not part.selection:
                with at_key(*key):
                    rows[key] = rows[key][np.isin(rows[key], _shared(part, selecting, source))]
    (first, lead), *others = parts.items()
    # A column of the lead's own table is in order already.
    others = [(key, part) for key, part in others if part.row_names is not lead.row_names]
    if reorder and lead.row_names and others:
        lead = lead.take(rows[first]) if len(rows[first]) < len(lead.values) else lead
        for key, part in others:
            if part.row_names and (order := _order(part.take(rows[key]), lead, key)) is not None:
                rows[key] = rows[key][order]
    for key, part in parts.items():
        if len(part.values) and not len(rows[key]):
            raise InputError("has no row left that the tables that go with it have too", key)
    return {
        key: taken
        for key, taken in rows.items()
        if not np.array_equal(taken, np.arange(len(parts[key].values)))
    }


def _shared(part: Numbers, other: Numbers, source: Key) -> Ints:
    """The rows of ``part`` that ``other`` has not left out."""
    theirs, every = other.selection, np.arange(len(part.values))
    assert theirs is not None
    own = part.selection or Selection(len(every), every, every, part.row_names)
    if part.row_names and own.names and other.row_names and theirs.names:
        names, kept = set(map(fold, theirs.names)), set(map(fold, other.row_names))
        exact, exactly_kept = set(theirs.names), set(other.row_names)
        unique = len(exactly_kept) == len(other.row_names) and len(set(part.row_names)) == len(
            every
        )
        if unique and not names.isdisjoint(map(fold, own.names)):
            return np.flatnonzero(
                [
                    name in exactly_kept
                    or (name not in exact and (fold(name) in kept or fold(name) not in names))
                    for name in part.row_names
                ]
            )
    if len(own.chosen) == len(theirs.chosen):
        places = np.searchsorted(own.chosen, own.kept), np.searchsorted(theirs.chosen, theirs.kept)
        return np.flatnonzero(np.isin(*places))
    if own.count == theirs.count:
        return np.flatnonzero(np.isin(own.kept, theirs.kept))
    if part.selection is None and own.count == len(theirs.kept):
        return every  # written for the rows that are left
    raise InputError(
        f"has {len(own.chosen):,} rows, but {format_key(source)} has {theirs.count:,}, of which "
        f"{len(theirs.kept):,} are kept; give as many as either, or name the rows in both"
    )


def _order(part: Numbers, lead: Numbers, key: Key) -> list[int] | None:
    """Where ``part`` has each of the lead's names, unless its rows are taken as they stand."""
    own, names = part.row_names, lead.row_names
    if not own or not names or own == names:
        return None
    if part.strict or lead.strict or sorted(map(fold, own)) == sorted(map(fold, names)):
        if list(map(fold, own)) == list(map(fold, names)) and sorted(own) != sorted(names):
            return None
        with at_key(*key):
            return Labels(names, "row").align(own)
    return None

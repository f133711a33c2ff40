"""Matches a user's labels with known names: as they are written, or else ever more loosely."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping

from omsdp.core.errors import InputError, shorten, suggest

NormalForm = Callable[[str], str]


def caseless(name: str) -> str:
    return name.strip().casefold()


def fold(name: str) -> str:
    """A name without what people vary: letter case, spaces, underscores and composed accents."""
    return re.sub(r"[\s_.\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


class Labels(Mapping[str, int]):
    """Positions by name. Letter case and spaces matter only where they tell two names apart.

    ``what`` is the word for one of the named things in messages, such as ``supplier``.
    """

    def __init__(self, names: Iterable[str], what: str = "name") -> None:
        self._names = list(names)
        self._what = what
        self._positions: dict[NormalForm, dict[str, list[int]]] = {}

    def __getitem__(self, label: str) -> int:
        found = self.matches(label)
        if len(found) != 1:
            raise KeyError(label)
        return found[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def matches(self, label: str, forms: Iterable[NormalForm] = (str, caseless, fold)) -> list[int]:
        """The positions of the names that equal the label in the first form in which any does."""
        for form in forms:
            if form not in self._positions:
                self._positions[form] = {}
                for position, name in enumerate(self._names):
                    self._positions[form].setdefault(form(name), []).append(position)
            if found := self._positions[form].get(form(label)):
                return found
        return []

    def find_all(self, labels: Iterable[object]) -> list[int]:
        """The position of each label. Each must mean one name, and no two the same."""
        positions: dict[int, None] = {}
        for label in map(str, labels):
            found = self.matches(label)
            if not found:
                raise InputError(f"unknown {self._what} {shorten(label)}; {suggest(label, self)}")
            if len(found) > 1:
                either = " or ".join(shorten(self._names[position]) for position in found[:5])
                raise InputError(f"the {self._what} {shorten(label)} could be {either}")
            if found[0] in positions:
                raise InputError(f"the {self._what} {shorten(label)} is given twice")
            positions[found[0]] = None
        return list(positions)

    def align(self, labels: list[str]) -> list[int]:
        """Where each name stands among a table's labels, which must be these names, each once."""
        what = self._what
        for listed, where in ((labels, "this table"), (self._names, f"the list of {what}s")):
            for name, times in Counter(listed).most_common(1):
                if times > 1:
                    raise InputError(f"the name {shorten(name)} is used {times} times in {where}")
        strays = [label for label in labels if not self.matches(label)]
        present = set(self.find_all(label for label in labels if self.matches(label)))
        for position, name in enumerate(self._names):
            if position not in present:
                hint = f"; it has {shorten(strays[0])}, which is no {what}" if strays else ""
                raise InputError(f"the table lacks the {what} {shorten(name)}{hint}")
        if strays:
            cause = f"the table has {shorten(strays[0])}, which is not among the {what}s"
            raise InputError(f"{cause}; {suggest(strays[0], self)}")
        return sorted(range(len(labels)), key=lambda row: self[labels[row]])

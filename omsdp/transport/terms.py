"""The terms of ``cost`` and ``production`` as the user wrote them, and the checks on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints, as_floats
from omsdp.core.errors import InputError, Key, at_key, shorten, suggest
from omsdp.transport.costs import Costs

TERMS = ("linear", "quadratic", "sqrt", "fixed", "constant", "power", "tariff")
PARTS = {"power": ("coefficient", "exponent"), "tariff": ("breaks", "rates")}
BREAKS: Key = ("tariff", "breaks")
MAX_BREAKS = 30

Locate = Callable[[Key, int], tuple[str, Key]]
"""For a term and one of its entries: the lane or supplier in words, and its place in the term."""


@dataclass(frozen=True, eq=False)
class Terms:
    """An entry for each lane, or for each supplier."""

    linear: Floats
    quadratic: Floats
    sqrt: Floats
    fixed: Floats
    coefficient: Floats
    exponent: Floats
    constant: Floats
    breaks: Floats
    rates: Floats
    """A row for each band of the tariff, so one more than there are breaks."""

    def used(self) -> list[str]:
        """The terms that are not 0 throughout."""
        named = vars(self) | {"power": self.coefficient, "tariff": self.rates}
        order = ("linear", "quadratic", "sqrt", "fixed", "power", "tariff", "constant")
        return [name for name in order if named[name].any()]

    def priced(self, entries: Ints, flow: Floats) -> dict[str, Floats]:
        """What each term but the constant adds for these positive flows.

        Written apart from the methods' `Costs`, so that the judge can check them.
        """
        starts, widths = np.append(0.0, self.breaks), np.diff(self.breaks, prepend=0, append=np.inf)
        bands = np.clip(flow - starts[:, None], 0.0, widths[:, None])
        return {
            "linear": self.linear[entries] * flow,
            "quadratic": self.quadratic[entries] * flow**2,
            "sqrt": self.sqrt[entries] * np.sqrt(flow),
            "fixed": self.fixed[entries],
            "power": self.coefficient[entries] * flow ** self.exponent[entries],
            "tariff": (self.rates[:, entries] * bands).sum(axis=0),
        }

    def costs(self) -> Costs:
        drops = self.rates[:-1] - self.rates[1:]
        return Costs(
            self.linear + self.rates[-1],
            self.quadratic,
            self.sqrt,
            self.fixed,
            self.coefficient,
            self.exponent,
            np.broadcast_to(self.breaks[:, None], drops.shape),
            drops,
        )

    def are_whole(self) -> bool:
        """Whether a whole flow costs a whole number, the constants aside."""
        numbers = (self.linear, self.quadratic, self.fixed, self.breaks, self.rates)
        has_roots = self.sqrt.any() or self.coefficient.any()
        return not has_roots and all((values == np.rint(values)).all() for values in numbers)


def given_terms(written: Any) -> dict[Key, Any]:
    """Each value in a map of terms, by its place. Each rate of a tariff is one."""
    terms = _known_keys(written, TERMS)
    if not terms:
        raise InputError("give at least one of the terms " + ", ".join(TERMS))
    given: dict[Key, Any] = {(key,): value for key, value in terms.items() if key not in PARTS}
    for term in (term for term in PARTS if term in terms):
        with at_key(term):
            parts = _known_keys(terms[term], PARTS[term])
            for key in PARTS[term]:
                if key not in parts:
                    raise InputError(f"the key '{key}' is missing")
                given[term, key] = parts[key]
    if BREAKS in given:
        with at_key(*BREAKS):
            breaks = given[BREAKS] = _breaks(given[BREAKS])
        rates = given.pop(("tariff", "rates"))
        rates = rates.to_list() if hasattr(rates, "to_list") else rates
        is_list = isinstance(rates, list | tuple) or (isinstance(rates, np.ndarray) and rates.ndim)
        if not is_list or len(rates) != breaks.size + 1:
            raise InputError(
                f"expected a list of {breaks.size + 1} rates, one more than there are breaks, "
                f"got {len(rates) if is_list else shorten(rates)}",
                ("tariff", "rates"),
            )
        given |= {("tariff", "rates", band): rate for band, rate in enumerate(rates)}
    return given


def nested(given: Mapping[Key, Any]) -> dict[str, Any]:
    """The inverse of `given_terms`."""
    written: dict[Any, Any] = {}
    for (term, *rest), value in given.items():
        if len(rest) == 2:
            written.setdefault(term, {}).setdefault(rest[0], []).append(value)
        elif rest:
            written.setdefault(term, {})[rest[0]] = value
        else:
            written[term] = value
    return written


def checked_terms(given: Mapping[Key, Floats], count: int, locate: Locate) -> Terms:
    """``given`` has ``count`` entries for each term. A term must be concave on its own."""

    def term(
        key: Key, is_concave: Callable[[Floats], Bools] = np.isfinite, rule: str = ""
    ) -> Floats:
        if key not in given:
            return np.broadcast_to(0.5 if key[-1] == "exponent" else 0.0, count)
        for entry in np.flatnonzero(~is_concave(given[key]))[:1].tolist():
            where, place = locate(key, entry)
            cause = f"{given[key][entry]:g} {where}: for a concave cost it must be {rule}"
            raise InputError(cause, (*key, *place))
        return given[key]

    breaks = given.get(BREAKS, np.empty(0))
    rates = [term(("tariff", "rates", 0))]
    for band in range(1, breaks.size + 1):
        rule = "at most the rate before it, since rates never rise"
        rates.append(term(("tariff", "rates", band), lambda value: value <= rates[-1], rule))
    return Terms(
        term(("linear",)),
        term(("quadratic",), lambda value: value <= 0, "0 or less"),
        term(("sqrt",), lambda value: value >= 0, "0 or more"),
        term(("fixed",), lambda value: value >= 0, "0 or more"),
        term(("power", "coefficient"), lambda value: value >= 0, "0 or more"),
        term(("power", "exponent"), lambda value: (value > 0) & (value < 1), "above 0 and below 1"),
        term(("constant",)),
        breaks,
        np.array(rates),
    )


def _breaks(written: Any) -> Floats:
    breaks = as_floats(written, 1)
    if breaks.size > MAX_BREAKS:
        raise InputError(f"{breaks.size:,} breaks; the limit is {MAX_BREAKS}")
    for place in np.flatnonzero(np.diff(breaks, prepend=0.0) <= 0)[:1].tolist():
        raise InputError(f"breaks must be above 0 and must rise, got {breaks[place]:g}", (place,))
    return breaks


def _known_keys(values: Any, keys: Sequence[str]) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"expected a map with the keys {', '.join(keys)}, got {shorten(values)}")
    for key in values:
        if key not in keys:
            raise InputError(f"unknown key; {suggest(key, keys)}", (str(key),))
    return {key: value for key, value in values.items() if value is not None}

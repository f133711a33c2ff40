"""Numbers as people read them. Rounding never makes a result look better than it is."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from omsdp.core.result import Result, Status

VALUE_DIGITS = 9
POINT_DIGITS = 7
_ALL_DIGITS = 17
_PLAIN_EXPONENTS = range(-5, 15)
_NOISE = 1e-12
NONE = "none"


def figures(result: Result) -> tuple[str, str, str]:
    """The objective, the bound and the gap. An open gap shows in the digits, however small."""
    digits = VALUE_DIGITS
    if result.status == Status.FEASIBLE and result.gap:
        digits = min(max(digits, 1 - math.floor(math.log10(result.gap))), _ALL_DIGITS)
    return (
        number(result.objective, digits),
        bound(result.bound, result.sense, digits),
        gap(result.gap),
    )


def number(value: float | None, digits: int = VALUE_DIGITS, rounding: str | None = None) -> str:
    """``value`` to ``digits`` significant digits, or all its whole ones; by default the nearest."""
    if value is None or not math.isfinite(value):
        return NONE
    exact = Decimal(repr(float(value) + 0.0))
    is_plain = exact.adjusted() in _PLAIN_EXPONENTS
    digits = max(digits, exact.adjusted() + 1) if is_plain else digits
    return format(Context(digits, rounding).normalize(exact), "f" if is_plain else "e")


def bound(value: float | None, sense: str | None, digits: int = VALUE_DIGITS) -> str:
    """A bound, rounded away from the feasible values so that it stays true."""
    return number(value, digits, ROUND_CEILING if sense == "maximize" else ROUND_FLOOR)


def gap(value: float | None) -> str:
    """A relative gap, rounded up: ``3.2e-08``, or ``4.1%`` once it is large."""
    if value is None or not math.isfinite(value):
        return NONE
    rounded = float(Context(2, ROUND_CEILING).normalize(Decimal(repr(float(value)))))
    if 1e-3 <= rounded < 100:
        return f"{100 * rounded:g}%"
    return f"{rounded:.1e}" if rounded else "0"


def coordinate(value: float, size: float) -> str:
    """A coordinate, with more digits the further it lies from 0 beside the problem's ``size``."""
    if abs(value) <= _NOISE * min(size, 1.0):
        return "0"
    spare = math.log10(abs(value)) - math.log10(size) if size > 0 else 0.0
    return number(value, min(POINT_DIGITS + max(0, math.ceil(spare)), _ALL_DIGITS))


def amount(value: float) -> str:
    """A variable's value, a flow or an outcome."""
    return number(value, POINT_DIGITS)


def seconds(value: float) -> str:
    """``0.042 s``, ``12.3 s`` or ``4 min 05 s``."""
    if value >= 120:
        minutes, rest = divmod(round(value), 60)
        return f"{minutes} min {rest:02d} s"
    return f"{value:.{3 if value < 0.1 else 2 if value < 10 else 1}f} s"

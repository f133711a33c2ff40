"""Certificates as text, with a step on each line."""

import json
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from omsdp.core.arrays import Floats
from omsdp.core.result import plain
from omsdp.verifier.exact import exact, float_below
from omsdp.verifier.polynomials import Polynomial
from omsdp.verifier.reading import FORMAT

Step = Any
"""``[name, argument, …]``, in which NumPy arrays, tuples and rationals may stand."""


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if not isinstance(value, fmpq | fmpz | Fraction):
        raise TypeError(f"{type(value).__name__} in a proof")
    top, bottom = int(value.numerator), int(value.denominator)
    if bottom == 1 and abs(top) < 10**17:
        return top
    double = float_below(fmpq(top, bottom))
    return double if exact(double) == fmpq(top, bottom) else f"{top}/{bottom}"


_encode = json.JSONEncoder(separators=(",", ":"), default=_as_json, allow_nan=False).encode


def written(polynomial: Polynomial) -> list[list[Any]]:
    return [[value, *monomial] for monomial, value in polynomial.items() if value]


def proof_text(steps: Iterable[Step]) -> str:
    return "[\n" + ",\n".join(map(_encode, steps)) + "\n]"


def certificate_text(
    kind: str, claim: str, bound: float | None, objective: float | None, point: Any, proof: str
) -> str:
    head = {"certificate": FORMAT, "kind": kind, "claim": claim, "bound": bound}
    head |= {"objective": objective, "x": plain(point)}
    lines = "".join(f'"{key}": {_encode(value)},\n' for key, value in head.items())
    return f'{{\n{lines}"proof": {proof}\n}}\n'


def square_rows(gram: Floats, least: float) -> Floats | None:
    """Rows whose squares add up to a Gram matrix without its eigenvalues up to ``least``.

    They are triangular, which takes the fewest numbers. None if no eigenvalue is left.
    """
    values, vectors = np.linalg.eigh(gram)
    if not (kept := values > least).any():
        return None
    return np.asarray(np.linalg.qr((vectors[:, kept] * np.sqrt(values[kept])).T, mode="r"))

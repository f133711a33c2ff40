"""Checks on the keys of a location problem, one function a key."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from omsdp.algebra.constants import Constants
from omsdp.algebra.expand import check_size, is_polynomial
from omsdp.algebra.expression import Expression, Number
from omsdp.algebra.parser import parse_expression
from omsdp.core.arrays import Floats, Ints, as_floats
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.objective import Objective
from omsdp.core.ordering import Ordering
from omsdp.search.region import read_range

MAX_COVERAGE = 100
MAX_DIMENSION = 1000
MAX_NORM = 10**6
MAX_CLIENTS = 10**12
MAX_FUNCTIONS = 10_000


def read_points(points: Any) -> Floats:
    if isinstance(points, list | tuple) and not points:
        raise InputError("there are no points")
    array = as_floats(points, 2)
    if not array.size:
        raise InputError("there are no points" if not len(array) else "a point has no coordinates")
    if array.shape[1] > MAX_DIMENSION:
        raise InputError(
            f"a point has {array.shape[1]:,} coordinates, and the limit is {MAX_DIMENSION:,}; "
            "each row must be one point"
        )
    return array


def read_column(values: Any, size: int) -> Floats:
    """One number a point, or one number for all."""
    if np.isscalar(values):
        return np.full(size, as_floats(values, 0))
    array = as_floats(values, 1)
    if len(array) != size:
        raise InputError(f"has {len(array)} values, but there are {size} points")
    return array


def read_coverage(written: Any) -> Floats:
    """One distance or several, in rising order."""
    listed = [written] if np.isscalar(written) else written
    radii = as_floats(listed, 1)
    if not 1 <= len(radii) <= MAX_COVERAGE:
        raise InputError(f"expected 1 to {MAX_COVERAGE} distances, got {len(radii):,}")
    for index, entry in enumerate(listed):
        if isinstance(entry, bool | np.bool_) or radii[index] < 0:
            place = () if np.isscalar(written) else (index,)
            raise InputError(f"expected a distance, 0 or more, got {shorten(entry)}", place)
    return np.unique(radii)


def read_counts(values: Any, size: int) -> Ints | None:
    """None where every point stands for one client."""
    counts = read_column(values, size)
    for index in np.flatnonzero((counts < 0) | (counts != np.round(counts)))[:1]:
        cause = f"a count must be a whole number, 0 or more, not {counts[index]:.10g}"
        raise InputError(f"{cause}; weights may be any number", (int(index),))
    if not 1 <= counts.sum() <= MAX_CLIENTS:
        raise InputError(f"must add up to between 1 and {MAX_CLIENTS:,}, not {counts.sum():.10g}")
    return None if np.all(counts == 1) else counts.astype(np.int64)


def read_norm(norm: Any) -> Fraction | float:
    """The p of an ℓp norm. A number is read as the decimal that was typed, so 1.1 is 11/10."""
    text = str(norm).strip().lower()
    if text in ("inf", ".inf", "infinity", "∞"):
        return math.inf
    if not re.fullmatch(r"[-+]?\d{1,20}\s*/\s*0*[1-9]\d{0,19}|[-+]?\d{1,20}(\.\d{0,20})?", text):
        raise InputError(f"expected a number, a ratio such as 3/2, or inf, got {shorten(norm)}")
    exponent = Fraction("".join(text.split()))
    if exponent < 1:
        raise InputError(f"must be at least 1 to be a norm, got {text}")
    if exponent > MAX_NORM:
        raise InputError(f"is limited to {MAX_NORM:,}; write inf for the largest coordinate")
    return exponent


def read_parameters(parameters: Any, size: int) -> dict[str, Floats]:
    if not isinstance(parameters, Mapping):
        raise InputError(f"expected a map such as {{b: [1, 2]}}, got {shorten(parameters)}")
    columns = {}
    for name, values in parameters.items():
        with at_key(str(name)):
            if name == "d":
                raise InputError("d is the distance, and cannot be a parameter's name")
            columns[str(name)] = read_column(values, size)
    return columns


def read_outcome(text: Any, names: Collection[str], constants: Constants) -> Expression:
    expression = parse_expression(text, names, constants)
    check_size(expression)
    return expression


def read_functions(functions: Any, size: int, constants: Constants) -> tuple[Expression, ...]:
    items = [functions] if isinstance(functions, str) else functions
    if not isinstance(items, list | tuple | np.ndarray) or not len(items):
        raise InputError(f"expected a list of one or more functions, got {shorten(functions)}")
    if max(len(items), size) > MAX_FUNCTIONS:
        raise InputError(f"is limited to {MAX_FUNCTIONS:,} functions of as many distances")
    names = dict.fromkeys(distance_names(size))
    expressions = []
    for index, text in enumerate(items):
        with at_key(index):
            expressions.append(read_outcome(text, names, constants))
    return tuple(expressions)


def distance_names(size: int) -> Iterator[str]:
    return (f"d{index + 1}" for index in range(size))


def read_lambda(
    objective: Objective, size: int, names: Sequence[str], constants: Constants
) -> Ordering | tuple[Expression, ...]:
    """The weights of the ranks: constants, or one polynomial in the coordinates a rank."""
    if not objective.has_expressions:
        return objective.ordering(size)
    weights = []
    for index, text in enumerate(objective.written_weights(size)):
        with at_key("lambda", index):
            weights.append(read_outcome(text, names, constants))
            if not is_polynomial(weights[-1]):
                raise InputError(f"a weight must be a polynomial, and {shorten(text)} is not")
    numbers = [float(weight.value) for weight in weights if isinstance(weight, Number)]
    return Ordering.from_weights(numbers) if len(numbers) == size else tuple(weights)


def read_bounds(bounds: Any, dimension: int) -> tuple[Floats, Floats]:
    pairs = [None] * dimension if bounds is None else bounds
    if not isinstance(pairs, list | tuple | np.ndarray) or not np.iterable(pairs):
        raise InputError(f"expected [[low, high], ...], got {shorten(bounds)}")
    if len(pairs) != dimension:
        raise InputError(f"expected one [low, high] for each of the {dimension} coordinates")
    ranges = []
    for index, pair in enumerate(pairs):
        with at_key(index):
            ranges.append(read_range((None, None) if pair is None else pair))
    lows, highs = np.array(ranges).T
    return lows, highs

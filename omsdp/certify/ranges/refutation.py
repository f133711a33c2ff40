"""That inequalities have no common point in a finite box, by bisection and linear programs."""

from collections.abc import Sequence

import numpy as np

from omsdp.certify.ranges.narrowing import Inequality, Narrowing
from omsdp.certify.writing import Step
from omsdp.core.arrays import Floats
from omsdp.verifier.tree import Case

MAX_BOXES, MAX_DEPTH = 2000, 150


def refutation(
    narrowing: Narrowing, inequalities: Sequence[Inequality], most: int = MAX_BOXES
) -> list[Step]:
    """The steps for the case that is left; [] if none were found."""
    steps = list[Step]()
    variables = sorted(set[int]().union(*(item.polynomial.variables for item in inequalities)))
    waiting: list[tuple[Case, int]] = [({}, 0)]
    while waiting:
        case, depth = waiting.pop()
        if len(steps) > most or depth > MAX_DEPTH:
            return []
        with narrowing.supposing(case):
            lows, highs = narrowing.lows, narrowing.highs
            centres, widths = (lows + highs) / 2, np.fmax((highs - lows) / 2, 1e-300)
            weights, errors = _weights(inequalities, variables, centres, widths)
            terms = [item.times(w) for item, w in zip(inequalities, weights, strict=True) if w > 0]
            leaf = ["combine", terms, [[v, centres[v], widths[v]] for v in variables]]
            if narrowing.refutes([leaf]):
                steps.append(leaf)
                continue
            if not errors.any():
                return []
            axis = int(errors.argmax())
            steps.append(split := ["split", axis, centres[axis]])
            sides = narrowing.outcome(split).cases
        waiting += [({**case, **side}, depth + 1) for side in reversed(sides)]
    return steps


def _weights(
    inequalities: Sequence[Inequality], variables: list[int], centres: Floats, widths: Floats
) -> tuple[Floats, Floats]:
    """Multipliers for their affine overestimators, and each variable's share in the error."""
    from scipy.optimize import linprog

    slopes, errors = np.zeros((2, len(inequalities), len(centres)))
    constants, sizes = np.zeros((2, len(inequalities)))
    for row, item in enumerate(inequalities):
        terms = item.polynomial.shifted(centres, widths).terms
        size = sum(map(abs, terms.values())) or 1
        sizes[row] = min(max(size, 1e-300), 1e300)
        for term, exact in terms.items():
            value = float(exact / size)
            if len(term) == 1:
                slopes[row, term[0]] = value
            elif term:
                errors[row, list(term)] += abs(value)
                is_even = all(term.count(variable) % 2 == 0 for variable in term)
                constants[row] += max(value, 0.0) if is_even else abs(value)
            else:
                constants[row] += value
    if len(constants) == 1:
        return 1 / sizes, errors[0]
    # The least slack is made as large as it can be. Where it is negative, no point is feasible.
    matrix = np.column_stack((-slopes[:, variables], np.ones(len(constants))))
    cost = np.append(np.zeros(len(variables)), -1.0)
    found = linprog(cost, matrix, constants, bounds=[(-1, 1)] * len(variables) + [(None, None)])
    weights = -found.ineqlin.marginals if found.success else np.ones(len(constants))
    return weights / sizes, (weights + 1e-3) @ errors

"""Places where the objective is infinitely good, or has no value."""

import numpy as np

from omsdp.algebra.expression import Power, evaluate, to_text, walk
from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.evidence import checked
from omsdp.core.run import Run
from omsdp.location.objective.asymptotes import falls_without_limit
from omsdp.location.problem import LocationProblem
from omsdp.location.region.box import Box

SAMPLE_ENTRIES = 2_000_000
MAX_SAMPLE = 1000
MAX_POLES = 50


def check_poles(problem: LocationProblem, run: Run, box: Box) -> None:
    """Refuse outcomes that samples show to be undefined; prove a good pole unbounded."""
    count = int(np.clip(SAMPLE_ENTRIES // problem.points.size, 2, MAX_SAMPLE))
    outcomes = problem.functions or [problem.cost]
    powers = [
        (("functions", index) if problem.functions else ("cost",), node)
        for index, outcome in enumerate(outcomes)
        for node in walk(outcome)
        if isinstance(node, Power) and (node.exponent < 0 or node.exponent.denominator > 1)
    ]
    if not powers:
        return
    places = np.random.default_rng(0).uniform(box.lows, box.highs, (count, problem.dimension))
    places = places[problem.region.contains(places)]
    values = problem.named_values(places)
    for key, power in powers:
        with at_key(*key), np.errstate(all="ignore"):
            bases = np.asarray(evaluate(power.base, values, np.float64))
            bases = bases[:, None] if problem.functions else _present(problem, bases, len(places))
            _check_base(problem, power, bases, places)
    _prove_unbounded(problem, run, count)


def _present(problem: LocationProblem, values: Floats, rows: int) -> Floats:
    """A column for each point whose cost counts."""
    counts = 1 if problem.counts is None else problem.counts
    return np.broadcast_to(values, (rows, problem.size))[:, problem.weights * counts != 0]


def _check_base(problem: LocationProblem, power: Power, bases: Floats, places: Floats) -> None:
    """``bases`` has a row for each of the feasible places."""
    text, advice = shorten(to_text(power.base)), "change it, or the bounds"
    if power.exponent.denominator > 1 and (bases < 0).any():
        place = _text(problem, places[(bases < 0).any(axis=1).argmax()])
        raise InputError(f"takes a root of {text}, which is negative at {place}; {advice}")
    if power.exponent < 0 and len(bases) > 1 and (bases == 0).all(axis=0).any():
        raise InputError(f"divides by {text}, which is 0 wherever the facility is")
    # Constraints may cut the region in two, with the pole between the parts.
    changes_sign = ((bases < 0).any(axis=0) & (bases > 0).any(axis=0)).any()
    if changes_sign and not problem.region.is_constrained:
        raise InputError(f"the denominator {text} is 0 somewhere in the region; {advice}")


def _prove_unbounded(problem: LocationProblem, run: Run, count: int) -> None:
    """A demand point with a feasible segment leading to it, along which the loss tends to −∞."""
    region, points = problem.region, problem.points
    if not np.any(region.lows < region.highs) or region.is_equality.any():
        return
    inside = region.contains(points) & (region.tape.ranges(points, points).low > 0).all(axis=0)
    places = points[inside][:count]
    for fence in region.fences:
        places = places[[fence.tangent(place)[0] > 0 for place in places]]
    losses = problem.sign * problem.objective_at(places)
    for place in places[np.isnan(losses) | (losses == -np.inf)][:MAX_POLES]:
        if falls_without_limit(problem, place):
            run.prove_unbounded(
                f"The objective improves without limit towards the point {_text(problem, place)}.",
                checked(place),
            )
            return


def _text(problem: LocationProblem, place: Floats) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in problem.to_user(place)) + ")"

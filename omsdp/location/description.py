"""What ``omsdp check`` says about a location problem."""

import numpy as np

from omsdp.algebra.expression import to_text
from omsdp.core.arrays import Floats
from omsdp.core.options import Options
from omsdp.core.ordering import Ordering
from omsdp.location import crs
from omsdp.location.metric.circles import GeodesicCircle
from omsdp.location.objective.loss import Loss
from omsdp.location.problem import LocationProblem
from omsdp.location.single import convex
from omsdp.location.single.auto import method_for

LISTED = 6


def describe(problem: LocationProblem, options: Options) -> list[tuple[str, str]]:
    lines = [("points", _points(problem))]
    if np.any(problem.weights != 1):
        weights = problem.weights
        span = f"from {weights.min():,.10g} to {weights.max():,.10g}"
        lines.append(("weights", f"{span}, {weights.sum():,.12g} in all"))
    lines.append(("norm", str(problem.norm)))
    if problem.crs is not None:
        lines.append(("crs", crs.label(problem.crs)))
    if problem.is_geographic:
        is_true = problem.is_geodesic and options.method != "moment"
        lines.append(("distance", "geodesic, km over WGS 84" if is_true else "km on the map"))
    if problem.functions:
        lines.append(("functions", f"{len(problem.functions):,}"))
    elif not problem.is_plain:
        lines.append(("cost", to_text(problem.cost)))
    varying = "" if isinstance(problem.ordering, Ordering) else ", with λ that depend on the place"
    lines += [("objective", f"{problem.objective}{varying}"), ("region", _region(problem))]
    return (
        lines
        + [(border.key, border.describe()) for border in problem.borders]
        + _method(problem, options)
    )


def _points(problem: LocationProblem) -> str:
    clients = "" if problem.counts is None else f", for {problem.clients:,} clients"
    spans = _sides(problem, *problem.bounding_box)
    return f"{problem.size:,} in {problem.dimension}-D{clients}; {spans}"


def _region(problem: LocationProblem) -> str:
    region = problem.region
    bounded = np.isfinite([region.lows, region.highs]).any()
    text = _sides(problem, region.lows, region.highs) if bounded else "all of space"
    text = "the whole earth" if problem.is_geodesic and not bounded else text
    if not bounded and problem.borders:
        text = " and ".join(dict.fromkeys(border.key for border in problem.borders)) + ", as below"
    count = len(region.constraints) + sum(isinstance(f, GeodesicCircle) for f in region.fences)
    return f"{text}, with {count:,} constraint{'s' * (count > 1)}" if count else text


def _sides(problem: LocationProblem, lows: Floats, highs: Floats) -> str:
    sides = zip(problem.coordinates[:LISTED], lows, highs, strict=False)
    text = ", ".join(f"{name} in [{low:.8g}, {high:.8g}]" for name, low, high in sides)
    return text + ", …" * (problem.dimension > LISTED)


def _method(problem: LocationProblem, options: Options) -> list[tuple[str, str]]:
    if problem.siting is not None:
        from omsdp.location.several.description import describe_several

        return describe_several(problem, options)
    if options.method == "moment":
        from omsdp.location.relaxation import method

        return [("method", "moment"), ("size", method.describe(problem.on_map(), options))]
    loss = Loss(problem)
    chosen, passes = method_for(loss), f"one pass over {loss.sites.shape[2]:,} outcomes"
    if chosen == convex.METHOD:
        return [("method", f"{chosen}, since the problem is convex"), ("size", f"{passes} a step")]
    return [("method", chosen), ("size", f"boxes in {problem.dimension}-D, {passes} each")]

"""What ``omsdp check`` adds for several facilities."""

from omsdp.core.options import Options
from omsdp.location.problem import LocationProblem
from omsdp.location.several import covering
from omsdp.location.several.auto import method_for
from omsdp.location.several.siting import refuse_relaxation


def describe_several(problem: LocationProblem, options: Options) -> list[tuple[str, str]]:
    siting = problem.siting
    assert siting is not None
    if options.method == "moment":
        refuse_relaxation(problem)
    cost = f", at {siting.facility_cost:,.10g} each" * bool(siting.facility_cost)
    lines = [("facilities", f"{siting}{cost}")]
    if (radii := siting.max_distance) is not None:
        span = f"from {radii.min():,.10g} to " * bool(radii.min() < radii.max())
        lines.append(("max_distance", f"{span}{radii.max():,.10g}{' km' * problem.is_geographic}"))
    method = method_for(problem)
    each = "any of which may need covering" if method == covering.METHOD else "with a price each"
    return [*lines, ("method", method), ("size", f"{problem.size:,} points, {each}")]

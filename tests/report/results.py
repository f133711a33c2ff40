"""Results at chosen points, so that the reports are tested without a solver."""

from omsdp.core.options import Options
from omsdp.core.run import Run


def result_at(problem, *points, slack=0.0, **details):
    """As if the points had been found, with a bound ``slack`` away from their value."""
    run = Run(problem, Options())
    for point in points:
        run.prove(run.offer(point, local_optimum=True) - slack)
    run.details |= details
    return run.result()

"""``omsdp evaluate``."""

import json as json_module
from typing import Annotated

import typer

from omsdp.cli import options, streams

INFEASIBLE_STATUS = 3


def evaluate(
    file: options.File,
    at: Annotated[
        str,
        typer.Option(
            metavar="POINT",
            help="Numbers between commas, NAME=NUMBER pairs, a table file or a saved result.",
        ),
    ],
    json: options.Json = False,
) -> None:
    """Give the objective and feasibility of your own point.

    FILE is a problem file. The exit status is 3 if the point breaks a constraint or a bound.

    \b
    Examples:
      omsdp evaluate towns.yaml --at 0.3,0.4
      omsdp evaluate sites.yaml --at "21.01,52.23; 19.94,50.06"
      omsdp evaluate portfolio.yaml --at bonds=0.6,stocks=0.4
      omsdp evaluate depots.yaml --at flows.csv
    """
    from omsdp.api import load
    from omsdp.cli.point import read_option
    from omsdp.core.result import plain
    from omsdp.report.kinds import view_of

    with streams.stdout_reserved():
        problem = load(file)
        streams.repeat_warnings(problem.warnings, shown=not json)
        point = read_option(at, problem)
        evaluation = problem.evaluate(point)
    if json:
        record = {
            "name": problem.name,
            "x": problem.to_user(point),
            "names": problem.names,
            "objective": evaluation.objective,
            "feasible": evaluation.feasible,
            "violations": evaluation.violations,
        }
        if details := view_of(problem).details(problem, point):
            record["details"] = details
        streams.emit(json_module.dumps(plain(record)))
    else:
        from omsdp.report.summary import evaluation_summary

        streams.show(evaluation_summary(problem, point, evaluation))
    raise typer.Exit(0 if evaluation.feasible else INFEASIBLE_STATUS)

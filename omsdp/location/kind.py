"""The kind ``location``: its methods, its description and its starter file."""

from typing import TYPE_CHECKING

from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.kind import Kind
from omsdp.location import geography
from omsdp.location.file import LocationFile
from omsdp.location.problem import LocationProblem
from omsdp.location.record import recording
from omsdp.location.several.siting import refuse_relaxation

if TYPE_CHECKING:
    from omsdp.conic.program import ConicModel

STARTER = """\
# Where should one facility stand? Solve this file with: omsdp solve FILE
kind: location

# The demand points, a row each. A table works too:
#   points: {file: towns.csv, columns: [east, north], weight: tonnes, name: town}
points:
  - [0, 0]
  - [8, 1]
  - [3, 7]
  - [9, 6]
  - [5, 3]
weights: [2, 1, 1, 3, 1]  # multiplies each point's cost
# counts: [120, 40, 75, 300, 10]  # how many clients a point stands for

# Costs are sorted worst first, and then combined: weber (their sum), center (the worst), range,
# envy, variance, {type: kcentrum, k: 2}, {type: trimmed, k1: 1, k2: 1}, {type: cvar, alpha: 0.4},
# {type: centdian, alpha: 0.3} or {type: owa, lambda: [3, 2, 1, 0, 0]}.
objective: weber
norm: 2  # any p >= 1, such as 1 or 3/2, or inf

# A point's cost is its distance d, unless you say otherwise:
# cost: b / (1 + d^2)
# parameters: {b: [5, 1, 2, 4, 1]}
# sense: maximize

# Columns named lon and lat are places on the earth, and distances are then km over it. Or say:
# geographic: true
# crs: EPSG:3857  # if the points are in a map's coordinates

# Where the facility may stand, in the coordinates x1, x2, ...
# bounds: [[0, 10], [0, 10]]
# constraints: ["(x1 - 5)^2 + (x2 - 3)^2 >= 4"]
# inside: hull  # of the points; or a ring of points, or {file: lands.shp, where: {name: Peru}}
# outside: [[4, 2], [7, 2], [6, 5]]

# Several facilities, each point served by its nearest:
# facilities: 2  # or auto, with a facility_cost; or fewest, with a max_distance
# existing: [[1, 1]]
# max_distance: 5
# coverage: [2, 4]  # report the share of the demand within these distances
"""


def _auto(problem: LocationProblem, run: Run) -> None:
    with recording(problem, run):
        if problem.siting is None:
            from omsdp.location.single.auto import solve_automatically

            solve_automatically(problem, run)
        else:
            from omsdp.location.several.auto import solve_several

            solve_several(problem, run)
    _warn_of_edge(problem, run)


def _moment(problem: LocationProblem, run: Run) -> None:
    from omsdp.location.relaxation.method import solve_by_moments

    refuse_relaxation(problem)
    if problem.is_geodesic:
        problem = problem.on_map()
        run.restate(problem)
        run.note(geography.RELAXATION)
    with recording(problem, run):
        solve_by_moments(problem, run)
    _warn_of_edge(problem, run)


def _warn_of_edge(problem: LocationProblem, run: Run) -> None:
    if problem.assumption is None or run.best is None:
        return
    if warning := problem.assumption.edge_warning(run.best):
        run.warn(warning)


def _describe(problem: LocationProblem, options: Options) -> list[tuple[str, str]]:
    from omsdp.location.description import describe

    return describe(problem, options)


def _to_conic(problem: LocationProblem, options: Options) -> "ConicModel":
    from omsdp.location.relaxation.method import to_conic

    refuse_relaxation(problem)
    return to_conic(problem.on_map(), options)


KIND = Kind(LocationFile, {"auto": _auto, "moment": _moment}, _describe, _to_conic, STARTER)

"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from omsdp.core.errors import InputError


def path(text: str) -> Path:
    """An empty argument, as from an unset shell variable, must not mean the current folder."""
    if not text:
        raise BadParameter("the path is empty")
    return Path(text)


# Each command's own help says what FILE is; typer's line for it would show a Python type.
File = Annotated[Path, Argument(metavar="FILE", parser=path, hidden=True)]
Files = Annotated[list[Path], Argument(metavar="FILE", parser=path, hidden=True)]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Config = Annotated[
    str | None,
    Option(metavar="FILE", help="Solver options from a file, or from a preset such as 'fast'."),
]
Method = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="auto (default) or moment; for linear: auto, newton, maxmin, deviational, "
        "deviational-dual or milp.",
    ),
]
Order = Annotated[
    int | None, Option(metavar="N", help="The relaxation order (default: the lowest possible).")
]
Formulation = Annotated[
    str | None, Option(metavar="NAME", help="tight (default), or paper for the published one.")
]
Products = Annotated[
    int | None,
    Option(metavar="N", help="Add violated products of constraints, in up to N rounds."),
]
Shrink = Annotated[
    int | None,
    Option(metavar="N", help="For location by moment: shrink the box, in up to N rounds."),
]
Backend = Annotated[
    str | None, Option(metavar="NAME", help="auto (default), or one that 'omsdp backends' lists.")
]
Gap = Annotated[
    float | None,
    Option("--gap", metavar="GAP", help="The gap at which a result is optimal (default: 1e-6)."),
]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="For each problem (default: 600).")
]
MemoryLimit = Annotated[
    str | None, Option(metavar="SIZE", help="Such as 4GB (default: most of the free memory).")
]
Jobs = Annotated[int | None, Option(metavar="N", min=1, help="How many problems to solve at once.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Solve on the Dask cluster at this address.")
]


def solver_flags(**flags: Any) -> dict[str, Any]:
    """The solver options that were typed, checked. An error names the flag."""
    from omsdp.core.options import merge_options

    try:
        return merge_options(flags).given()
    except InputError as error:
        error.key = tuple(f"--{part}".replace("_", "-") for part in error.key[:1])
        raise


def varied_axes(assignments: list[str]) -> dict[str, list[Any]]:
    """The values that ``--vary`` gives each key. An error names the flag."""
    from omsdp.files.problem.variation import read_assignments, read_axes

    try:
        return read_axes(read_assignments(assignments))
    except InputError as error:
        error.key = (" ".join(["--vary", *map(str, error.key)]),)
        raise


def preset_options(config: str | None) -> dict[str, Any]:
    """The solver options that ``--config`` names."""
    if config is None:
        return {}
    from omsdp.files.problem.file import read_preset

    return dict(read_preset(config))

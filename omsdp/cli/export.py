"""``omsdp export``."""

from collections.abc import Iterable
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from omsdp.cli import options, streams
from omsdp.core.errors import InputError, at_key, choose
from omsdp.files.targets import check_file_target, refuse_own_input

if TYPE_CHECKING:
    from omsdp.core.options import Options
    from omsdp.core.problem import Problem

FORMATS = ("sdpa", "cbf", "mps")
_BY_SUFFIX = {".dat-s": "sdpa", **{f".{name}": name for name in FORMATS}}


def export(
    file: options.File,
    out: Annotated[Path, Option(metavar="FILE", help="The file to write.")],
    file_format: Annotated[
        str | None,
        Option("--format", metavar="NAME", help="sdpa, cbf or mps (default: by --out's suffix)."),
    ] = None,
    json: Annotated[
        bool, Option("--json", help="Print the way back to the problem's units, as JSON.")
    ] = False,
    config: options.Config = None,
    method: options.Method = None,
    order: options.Order = None,
    formulation: options.Formulation = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
) -> None:
    """Write the relaxation, or the linear program, for another solver.

    The comments at the top of an SDPA or CBF file say how to turn that solver's answer into the
    problem's own units. An MPS file, which is for kind linear, is in those units already.

    \b
    Examples:
      omsdp export towns.yaml --format sdpa --order 2 --out towns.dat-s
      omsdp export portfolio.yaml --out portfolio.mps
    """
    from omsdp.api import load
    from omsdp.driver import located, resolve_options
    from omsdp.files.atomic import write_file
    from omsdp.report.kinds import view_of

    flags = options.solver_flags(
        method=method, order=order, formulation=formulation, time_limit=time_limit,
        memory_limit=memory_limit,
    )  # fmt: skip
    with at_key("--format"):
        file_format = _choose_format(file_format, out)
    check_file_target(out)
    problem = load(file)
    refuse_own_input(problem, out)
    resolved = resolve_options(problem, flags, options.preset_options(config))
    for warning in problem.warnings:
        streams.warn(warning)
    with located(problem), streams.stdout_reserved():
        text, way_back = _written(problem, resolved, file_format)
        write_file(out, text)
    notes = view_of(problem).export_notes(problem)
    for note in notes:
        streams.tell(f"note: {note}")
    if json:
        streams.emit(dumps({"file": str(out), **way_back, "notes": notes}))
    streams.tell(f"Wrote {out}")


def _choose_format(name: str | None, out: Path) -> str:
    if name is None and out.suffix.lower() not in _BY_SUFFIX:
        raise InputError(f"is needed, since the name '{out.name}' does not tell: sdpa, cbf or mps")
    return choose(_BY_SUFFIX[out.suffix.lower()] if name is None else name, FORMATS, "format")


def _written(
    problem: "Problem", resolved: "Options", file_format: str
) -> tuple[Iterable[str], dict[str, Any]]:
    """The file's text, and how to map a solution back."""
    from omsdp.conic import writers
    from omsdp.driver import find_kind
    from omsdp.report.kinds import view_of

    if file_format == "mps":
        if (mps_text := view_of(problem).mps) is None:
            raise InputError(f"mps is for kind linear; export kind {problem.kind} as sdpa or cbf")
        return mps_text(problem, resolved), {"objective": {"offset": 0.0, "scale": 1.0}}
    model = find_kind(problem.kind).to_conic(problem, resolved)
    if file_format == "sdpa":
        return writers.sdpa_lines(model), writers.mapping(model, "sdpa")
    return writers.cbf_lines(model), writers.mapping(model, "cbf")

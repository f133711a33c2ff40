"""``omsdp init``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from omsdp.cli import streams
from omsdp.core.errors import InputError, choose


def init(
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help="location, rational, linear or transport.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write it (default: KIND.yaml).")
    ] = None,
) -> None:
    """Write and show a starter file that solves as it stands.

    A file that holds anything else is never replaced.

    \b
    Examples:
      omsdp init location
      omsdp init linear --out portfolio.yaml
    """
    from omsdp.driver import find_kind
    from omsdp.files.atomic import write_file
    from omsdp.files.targets import check_file_target
    from omsdp.kind import KINDS

    kind = choose(kind, KINDS, "kind")
    starter = find_kind(kind).starter
    target = out or Path(f"{kind}.yaml")
    check_file_target(target)
    # An empty file is what the shell has just made of `omsdp init location > location.yaml`.
    if target.exists() and target.read_bytes() not in (b"", starter.encode()):
        raise InputError("exists already; give another name with --out", file=str(target))
    streams.emit(starter.rstrip())
    write_file(target, starter)
    streams.tell(f"Wrote {target}. Solve it with: omsdp solve {shlex.quote(str(target))}")

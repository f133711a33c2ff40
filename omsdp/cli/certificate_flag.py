"""``solve --certificate``, which takes a file's name, or stands alone beside ``--out``."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

from omsdp.cli import streams
from omsdp.core.errors import InputError

FLAG = "--certificate"
ALONE = "\0"
"""Stands for a missing value. No argument of a command can hold this character."""


class SolveCommand(TyperCommand):
    """Typer has no option whose value may be left out."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        filled = [
            f"{FLAG}={ALONE}" if word == FLAG and after.startswith("-") and after != "-" else word
            for word, after in zip(args, [*args[1:], "--"], strict=False)
        ]
        return super().parse_args(ctx, filled)


def named_file(value: Path, is_one: bool, out: Path | None) -> Path | None:
    """The certificate's own file; None if it goes under ``--out`` alone."""
    from omsdp.files.certificates import is_problem_file

    is_named = str(value) != ALONE
    if out is None and not (is_one and is_named):
        cause = "needs a file's name" if is_one else "in a batch, the proofs go beside the results"
        raise InputError(f"{cause}; {'or ' * is_one}add --out DIR", (FLAG,))
    if out is None or (is_one and is_named and not _is_folder(value, out)):
        return value
    if is_named and not _same(value, out):
        if is_problem_file(value) or _holds_problems(value):
            raise InputError(f"would take {value} for its value; put it after the files", (FLAG,))
        streams.warn(f"the proofs go beside the results in {out}, so {value} is not used")
    return None


def check_target(target: Path, others: Sequence[Path | None]) -> None:
    """``others`` are the files that the command writes as well."""
    from omsdp.files.certificates import check_certificate_target

    check_certificate_target(target)
    if any(other and _same(target, other) for other in others):
        raise InputError("is the name of another file of this command", file=str(target))


def _same(first: Path, second: Path) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)


def _is_folder(value: Path, out: Path) -> bool:
    return os.path.isdir(value) or _same(value, out)


def _holds_problems(folder: Path) -> bool:
    from omsdp.batch.inputs import find_problems

    try:
        return os.path.isdir(folder) and bool(find_problems([folder]))
    except InputError:
        return False

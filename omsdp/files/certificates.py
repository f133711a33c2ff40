"""Certificates among a user's other files. Only `omsdp.verifier` reads what they say."""

import os
import re
from contextlib import suppress
from pathlib import Path

from omsdp.core.errors import InputError
from omsdp.files.targets import check_file_target

SUFFIX = ".proof.json"
"""After the stem of a saved result."""
_FIRST_KEY = re.compile(rb'\W*"(certificate|bound|claim|proof)"\s*:')  # also with sorted keys


def is_certificate(path: Path) -> bool:
    """Whether a file begins as a certificate does."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return bool(_FIRST_KEY.match(stream.read(100)))
    return False


def check_certificate_target(path: Path) -> None:
    """Raise InputError unless a certificate can be written there, and replaces no problem."""
    check_file_target(path)
    if is_problem_file(path):
        raise InputError("is a problem file; give the certificate another name", file=str(path))


def is_problem_file(path: Path) -> bool:
    from omsdp.files.problem.file import read_map

    if os.path.isfile(path) and not is_certificate(path):
        with suppress(InputError), read_map(path) as (keys, _):
            return "kind" in keys and not keys.keys() & {"certificate", "status"}
    return False


def remove_certificate(path: Path) -> None:
    """Before a solve, so that one that fails leaves no earlier proof to be taken for its own."""
    if is_certificate(path):
        os.unlink(os.path.realpath(path))

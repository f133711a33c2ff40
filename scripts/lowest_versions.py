"""Prints each requirement of pyproject.toml pinned to its lowest version, for `make test-lowest`.

Every extra is included but `peers`, which only the benchmarks use, and `gmp`, which cannot share an
environment with the tests' sdpa-python. With an extra's name, it prints that one alone. It needs no
installed package.
"""

import re
import sys
import tomllib
from pathlib import Path

REQUIREMENT = re.compile(r"(?P<name>[\w.-]+)(?P<extras>\[.*?\])?(?P<limits>[^;]*)(?P<marker>;.*)?")
LEFT_OUT = "import-linter"
"""No test runs it, and it needs a newer rich than omsdp does."""


def pins(project: dict, only: str | None = None) -> list[str]:
    extras = project["optional-dependencies"]
    together = (extras[name] for name in extras if name not in ("peers", "gmp"))
    groups = [extras[only]] if only else [project["dependencies"], *together]
    pinned = set()
    for requirement in (each for group in groups for each in group):
        parts = REQUIREMENT.fullmatch(requirement)
        if parts and parts["name"] in (project["name"], LEFT_OUT):
            continue
        if not parts or not (lowest := re.search(r">=\s*([\w.]+)", parts["limits"])):
            sys.exit(f"pyproject.toml: '{requirement}' needs a lowest version, written with >=")
        pinned.add(f"{parts['name']}{parts['extras'] or ''}=={lowest[1]}{parts['marker'] or ''}")
    return sorted(pinned)


if __name__ == "__main__":
    text = (Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8")
    print(*pins(tomllib.loads(text)["project"], *sys.argv[1:2]), sep="\n")

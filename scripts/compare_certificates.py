"""What certificates cost: a solve without and with one, its check, and its size.

    python scripts/compare_certificates.py [FOLDER ...] [--each]

A folder holds problem files. If it has an expected.json, that lists them: a map of names to
{"file": …, "args": [flags]}. The default is problems/. Times are wall seconds.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import print_header, print_row, timed

import omsdp

REPEAT_UNDER_SECONDS = 0.5
"""A shorter call is made again, since the first may have loaded code."""


@dataclass(frozen=True)
class Measured:
    group: str
    name: str
    is_as_good: bool
    """Whether the status with a certificate is that without."""
    kilobytes: float
    calls: list[float]
    """The solve, the solve with a certificate, and the check, within one process."""
    commands: list[float]


def cases(folder: Path) -> Iterator[tuple[str, Path, list[str]]]:
    listing = folder / "expected.json"
    if not listing.exists():
        yield from ((path.stem, path, []) for path in sorted(folder.glob("*.yaml")))
        return
    for name, case in json.loads(listing.read_text()).items():
        if case.get("exit") != 2 and not case["file"].endswith(".py"):
            yield name, folder / case["file"], case.get("args", [])


def warm(work: Callable[[], Any]) -> tuple[float, Any]:
    seconds, value = timed(work)
    return (min(seconds, timed(work)[0]) if seconds < REPEAT_UNDER_SECONDS else seconds), value


def command(*arguments: object) -> float:
    words = [sys.executable, "-m", "omsdp", *map(str, arguments)]
    seconds, done = timed(lambda: subprocess.run(words, capture_output=True, text=True))
    if done.returncode not in (0, 3):
        raise SystemExit(f"{' '.join(words)} exits with {done.returncode}: {done.stderr}")
    return seconds


def measure(group: str, name: str, path: Path, flags: list[str], proof: Path) -> Measured:
    """Each call reads the problem anew, as each command does."""
    options: Any = {key[2:]: value for key, value in zip(flags[::2], flags[1::2], strict=True)}
    proving, certified = warm(lambda: omsdp.solve(omsdp.load(path), certificate=proof, **options))
    solving, plain = warm(lambda: omsdp.solve(omsdp.load(path), **options))
    if certified.certificate is None:
        raise omsdp.InputError("the solve found neither a point nor a bound")
    checking = warm(lambda: omsdp.verify(path, proof))[0]
    commands = [
        command("solve", path, *flags),
        command("solve", path, *flags, "--certificate", proof),
        command("verify", path, proof),
    ]
    is_as_good = certified.status == plain.status or certified.status == "optimal"
    size = proof.stat().st_size / 1e3
    return Measured(group, name, is_as_good, size, [solving, proving, checking], commands)


def print_times(groups: dict[str, list[Measured]], field: str) -> None:
    """A ratio is the median of the cases' own ratios."""
    print(f"\nAs {field}:")
    print_header("group", "solve", "with a certificate", "ratio", "check", "ratio", "slowest check")
    for name, group in groups.items():
        times = [getattr(case, field) for case in group]
        rows = [(plain, proven, proven / plain, ask, ask / plain) for plain, proven, ask in times]
        medians = map(statistics.median, zip(*rows, strict=True))
        print_row(name, *medians, max(row[3] for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--each", action="store_true", help="print each case on standard error")
    arguments = parser.parse_args()
    measured, remarks = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for folder in arguments.folders or [Path(__file__).parent.parent / "problems"]:
            for name, path, flags in cases(folder):
                try:
                    case = measure(folder.name, name, path, flags, Path(scratch, "proof.json"))
                except omsdp.InputError as error:
                    remarks.append(f"- {folder.name}/{name} has no certificate: {error.cause}")
                    continue
                measured.append(case)
                if not case.is_as_good:
                    remarks.append(f"- {folder.name}/{name} stays open with a certificate")
                if arguments.each:
                    times = " ".join(f"{seconds:.3f}" for seconds in case.calls + case.commands)
                    print(f"{folder.name}/{name}: {times}", file=sys.stderr, flush=True)
    groups: dict[str, list[Measured]] = {}
    for case in measured:
        groups.setdefault(case.group, []).append(case)
    groups |= {"all": measured} if len(groups) > 1 else {}
    print_header("group", "cases", "same status", "median size, kB", "largest, kB")
    for name, group in groups.items():
        sizes = [case.kilobytes for case in group]
        same = sum(case.is_as_good for case in group)
        print_row(name, len(group), same, f"{statistics.median(sizes):,.1f}", f"{max(sizes):,.1f}")
    print_times(groups, "calls")
    print_times(groups, "commands")
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()

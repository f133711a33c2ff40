"""One problem with a job for each value of some keys, checked before any of them runs."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from omsdp.batch.job import Finished, Job
from omsdp.core.clock import checks_postponed
from omsdp.core.errors import InputError, at_key, choose, suggest
from omsdp.core.problem import Problem
from omsdp.driver import check_problem, find_kind
from omsdp.files.problem.arguments import arguments_of
from omsdp.files.problem.file import ProblemFile, read_keys, read_map, read_problem
from omsdp.files.problem.shelf import Shelf
from omsdp.files.problem.variation import Varied, combinations, with_values
from omsdp.report.sweep_table import in_words


@dataclass(frozen=True)
class Plan:
    axes: dict[str, list[Any]]
    jobs: list[Job]
    samples: list[Problem]
    """The problems of the first and the last job, or the one of them that can be made."""


def plan_sweep(
    base: Path | Problem,
    axes: dict[str, list[Any]],
    flags: Mapping[str, Any],
    preset: Mapping[str, Any],
    with_files: bool = False,
    certifying: bool = False,
) -> Plan:
    """Raises InputError for a key that the problem cannot have, or a value that its key cannot."""
    for key in axes:
        option = key.removeprefix("solver.").replace("-", "_")
        if key.startswith("solver.") and flags.get(option) is not None:
            raise InputError(f"the option {option} is given too, and would win", (key,))
    make: Callable[[Varied], Problem]
    if isinstance(base, Path):
        _check_file(base, axes)
        name, path, make = base.stem, base, partial(_read, base)
    else:
        check_problem(base)
        name, path, make = base.name, None, partial(_construct, type(base), arguments_of(base))
    job = partial(Job, flags=flags, preset=preset, with_files=with_files, certifying=certifying)
    jobs = [
        job(name, partial(make, varied), path=path, varied=varied) for varied in combinations(axes)
    ]
    try:
        return Plan(axes, jobs, _samples([jobs[0], *jobs[1:][-1:]]))
    finally:
        forget_tables()


def in_order(
    jobs: list[Job], ended: Iterable[tuple[Job, Finished]]
) -> Iterator[tuple[Job, Finished]]:
    """Each result once those before it are given. If the batch is cut short, all that there are."""
    positions = {id(job): position for position, job in enumerate(jobs)}
    early: dict[int, tuple[Job, Finished]] = {}
    wanted, trouble = 0, None
    try:
        for job, finished in ended:
            early[positions[id(job)]] = job, finished
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1
    except OSError as error:
        trouble = error
    yield from (early[position] for position in sorted(early))
    if trouble:
        raise trouble


def forget_tables() -> None:
    _shelf.cache_clear()


@lru_cache(maxsize=1)
def _shelf(path: Path) -> Shelf:
    """A process keeps the tables of the file that it varies."""
    return Shelf()


def _model(kind: Any) -> type[ProblemFile]:
    return find_kind(kind).file_model


def _read(path: Path, varied: Varied) -> Problem:
    with checks_postponed():
        return read_problem(path, _model, varied, _shelf(path))


def _construct(constructor: Any, arguments: Mapping[str, Any], varied: Varied) -> Problem:
    keys = with_values(arguments, varied)
    for key in keys.keys() - arguments.keys():
        raise InputError(f"unknown key; {suggest(key, arguments)}", (key,))
    with checks_postponed():
        problem: Problem = constructor(**keys)
    return problem


def _check_file(path: Path, axes: dict[str, list[Any]]) -> None:
    """Try each value on the file's keys, beside the others' first values. No table is read."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(
            "only a regular file can be varied, not a folder or a pipe", file=str(path)
        )
    first = {key: values[0] for key, values in axes.items()}
    with read_map(path) as (data, _):
        for key, values in axes.items():
            for varied in (first | {key: value} for value in values):
                with _naming(varied):
                    written = read_keys(with_values(data, varied), _model, path.stem)
                    with at_key("solver", "method"):
                        methods = find_kind(written.kind).methods
                        choose(written.solver.method, methods, f"{written.kind} method")


def _samples(jobs: list[Job]) -> list[Problem]:
    """A fault at both ends is taken to lie in the key or the data, and not in one value."""
    problems, errors = [], []
    for job in jobs:
        try:
            with _naming(job.varied or {}):
                problems.append(job.make())
        except InputError as error:
            errors.append(error)
    if not problems:
        raise errors[0]
    return problems


@contextmanager
def _naming(varied: Varied) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.cause += f" (with {in_words(varied)})"
        raise

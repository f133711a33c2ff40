"""One problem of a batch: what to solve, what it was made from, and what came of it."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from omsdp.batch.machine import environment
from omsdp.core.clock import checks_postponed
from omsdp.core.options import Options, merge_options
from omsdp.core.problem import Problem
from omsdp.core.result import Result, Status, Stop
from omsdp.files import certificates


@dataclass(frozen=True)
class Job:
    """A problem that is not read yet, with its options. It pickles."""

    name: str
    make: Callable[[], Problem]
    flags: Mapping[str, Any] = field(default_factory=dict)
    preset: Mapping[str, Any] = field(default_factory=dict)
    path: Path | None = None
    """The problem file. A job without one is known by its name alone."""
    with_files: bool = False
    """Whether to make the CSV and GeoJSON files that go with the result."""
    timed: bool = False
    """Whether it is a benchmark, whose time should not count the loading of libraries."""
    varied: Mapping[str, Any] | None = None
    """The keys that have other values than in the problem as it was given."""
    certifying: bool = False

    def labelled(self, result: Result) -> Result:
        """The result, with the values that it is for."""
        return result if self.varied is None else replace(result, varied=dict(self.varied))

    def options(self, solver: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's value, given the problem's own ``solver`` map."""
        return merge_options(self.preset, solver, self.flags).model_dump()


def file_job(
    path: Path,
    flags: Mapping[str, Any],
    preset: Mapping[str, Any],
    with_files: bool = False,
    certifying: bool = False,
) -> Job:
    make = partial(_read, path)
    return Job(path.stem, make, flags, preset, path, with_files, certifying=certifying)


def _read(path: Path) -> Problem:
    from omsdp.api import load

    with checks_postponed():
        return load(path)


def _with_values(options: Mapping[str, Any]) -> dict[str, Any]:
    """A saved result may be older than an option, which was then not set."""
    return {key: value for key, value in options.items() if value is not None}


@dataclass(frozen=True)
class Stamp:
    """All that a result depends on."""

    version: str
    digests: dict[str, str | None]
    """Of the problem file and its data files, by their paths from the problem file's folder."""
    solver: dict[str, Any]
    options: dict[str, Any]

    def holds(self, job: Job) -> bool:
        """Whether solving ``job`` now would be the same work again."""
        folder = job.path.parent if job.path else Path()
        return (
            self.version == environment()["versions"]["omsdp"]
            and _with_values(self.options) == _with_values(job.options(self.solver))
            and all(was and was == digest(folder / name) for name, was in self.digests.items())
        )


def digest(path: Path) -> str | None:
    """A file's SHA-256. None if it cannot be read, or is a pipe, which reading would empty."""
    if not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


@dataclass(frozen=True)
class Finished:
    """A job's result, with what is saved beside it."""

    result: Result
    warnings: tuple[str, ...] = ()
    files: Mapping[str, str] = field(default_factory=dict)
    """The text of each CSV or GeoJSON file, and of the certificate, by its suffix."""
    stamp: Stamp | None = None
    environment: Mapping[str, Any] = field(default_factory=dict)
    """The versions and the machine that solved it."""
    reused: bool = False
    """Whether it was saved by an earlier run."""


def failure(job: Job, stop: Stop, cause: str) -> Finished:
    """The ``error`` record of a job."""
    file = str(job.path) if job.path else None
    result = Result(name=job.name, status=Status.ERROR, stop=str(stop), file=file, error=cause)
    return Finished(job.labelled(result), environment=environment())


@dataclass(frozen=True)
class Loaded:
    """A job whose files are read. It pickles, and needs the files no more."""

    job: Job
    problem: Problem
    options: Options
    stamp: Stamp

    def finish(self, result: Result, certificate: str | None = None) -> Finished:
        result, files = self.job.labelled(result), {}
        if self.job.with_files:
            from omsdp.report.result_files import onward_files

            files = onward_files(self.problem, result)
        if certificate:
            files[certificates.SUFFIX] = certificate
        return Finished(result, tuple(result.warnings), files, self.stamp, environment())


def load_job(job: Job) -> Loaded:
    """Read a job's problem. The stamp is taken now, since its files may change during the solve."""
    from omsdp.driver import resolve_options

    digests = {job.path.name: digest(job.path)} if job.path else {}
    problem = job.make()
    if job.path and problem.source:
        folder = job.path.parent
        for path in problem.source.data_files:
            name = path.relative_to(folder) if path.is_relative_to(folder) else path.absolute()
            digests[str(name)] = digest(path)
    options = resolve_options(problem, job.flags, job.preset)
    version = environment()["versions"]["omsdp"]
    stamp = Stamp(version, digests, dict(problem.solver), job.options(problem.solver))
    return Loaded(job, problem, options, stamp)

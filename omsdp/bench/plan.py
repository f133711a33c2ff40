"""Turns the settings of one table into its rows and the jobs that fill them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import Field

from omsdp.batch.job import Job
from omsdp.bench.family import Case, Family, find_family
from omsdp.bench.published import Figures, published_figures
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.options import Options, merge_options
from omsdp.core.validation import Model, Text, Whole
from omsdp.driver import resolve_options

MAX_RUNS = 100_000
"""In one table, over all its rows."""
_NAMING_OPTIONS = ("method", "order", "formulation", "products", "shrink", "backend")
_LIMITS = ("time_limit", "memory_limit")


class Settings(Model):
    """One table, as flags or a preset describe it. What is left out is the family's default."""

    family: Text
    dim: Whole | None = None
    sizes: Text | list[Text] | None = None
    runs: Whole | None = Field(None, ge=1)
    seed: Whole = Field(0, ge=0, lt=2**32)
    solver: Options | None = None


@dataclass(frozen=True)
class Plan:
    """A table that is ready to run. Each row has one instance for each seed."""

    family: Family
    dim: int | None
    rows: tuple[tuple[str, Case], ...]
    """The name of each row's plotted line, and its case."""
    seeds: range
    options: Mapping[str, Any]
    published: Figures

    @property
    def choices(self) -> dict[str, Any]:
        """The options that tell this table from the family's usual one."""
        usual = merge_options(self.family.options).model_dump()
        chosen = {key: self.options.get(key, usual[key]) for key in _NAMING_OPTIONS}
        return {key: value for key, value in chosen.items() if value != usual[key]}

    @property
    def name(self) -> str:
        """The stem of its files, such as ``weber-3d-order-2``."""
        dim = [f"{self.dim}d"] if self.dim else []
        return "-".join([self.family.name, *dim, *self._choice_words()])

    def _choice_words(self) -> list[str]:
        return [f"{key}-{v}" if isinstance(v, int) else v for key, v in self.choices.items()]

    def job(self, case: Case, seed: int) -> Job:
        return self._job(case, seed, self._choice_words(), self.options)

    def reference_job(self, case: Case, seed: int) -> Job | None:
        """The solve that proves the instance's optimum, if the family has one."""
        if self.family.reference is None:
            return None
        limits = {key: value for key, value in self.options.items() if key in _LIMITS}
        return self._job(case, seed, ["reference"], {**limits, **self.family.reference})

    def jobs(self) -> list[Job]:
        """Every solve, once, row by row."""
        pairs = [
            (self.job(case, seed), self.reference_job(case, seed))
            for _, case in self.rows
            for seed in self.seeds
        ]
        return list({job.name: job for pair in pairs for job in pair if job}.values())

    def _job(self, case: Case, seed: int, words: list[str], options: Mapping[str, Any]) -> Job:
        numbers = [f"{key}{value}" for key, value in {**case, "seed": seed}.items()]
        make = partial(self.family.generate, seed=seed, **case)
        return Job("-".join([self.family.name, *numbers, *words]), make, options, timed=True)


def make_plan(settings: Settings) -> Plan:
    """Raises InputError, with the key of the setting, before any work is done."""
    with at_key("family"):
        family = find_family(settings.family)
    with at_key("dim"):
        dim = _dimension(family, settings.dim)
    options = _options(family, settings.solver.given() if settings.solver else {})
    published = published_figures(family, dim, options)
    with at_key("sizes"):
        sizes = _sizes(
            family, family.sizes if settings.sizes is None else settings.sizes, published
        )
    fixed = {"dim": dim} if dim else {}
    cases = [{**fixed, **dict(zip(family.axes, size, strict=True))} for size in sizes]
    rows = tuple(
        (line, {**case, **variant})
        for case in cases
        for line, variant in family.variants(case).items()
    )
    seeds = range(settings.seed, settings.seed + (settings.runs or family.runs))
    if (total := len(rows) * (seeds.stop - seeds.start)) > MAX_RUNS:
        raise InputError(f"makes {total:,} runs in one table; the limit is {MAX_RUNS:,}", ("runs",))
    smallest = min((case for _, case in rows), key=lambda case: math.prod(case.values()))
    with at_key("sizes"):
        problem = family.generate(seed=seeds.start, **smallest)
    with at_key("solver", "method"):
        resolve_options(problem, options)
    return Plan(family, dim, rows, seeds, options, published)


def _options(family: Family, given: dict[str, Any]) -> dict[str, Any]:
    """The family's options go with its method, and are dropped when another is asked for."""
    usual = family.options.get("method", "auto")
    method = given.get("method", usual).strip().lower()
    return {**(family.options if method == usual else {}), **given, "method": method}


def _dimension(family: Family, dim: int | None) -> int | None:
    if dim is None:
        return family.dims[0] if family.dims else None
    if not family.dims:
        raise InputError(f"does not apply to the family {family.name}")
    if dim not in family.dims:
        raise InputError(f"expected {min(family.dims)} to {max(family.dims)}, got {dim}")
    return dim


def _sizes(family: Family, written: str | list[str], published: Figures) -> list[tuple[int, ...]]:
    words = written.split(",") if isinstance(written, str) else written
    sizes = []
    for word in filter(None, (word.strip().lower() for word in words)):
        if word != "paper":
            sizes.append(_size(family, word))
        elif published.records:
            sizes += published.sizes(family.axes)
        else:
            where = " in this dimension" if family.published else ""
            raise InputError(f"no table of the family {family.name} is published{where}")
    if not sizes:
        raise InputError(f"expected sizes such as {family.sizes}")
    return list(dict.fromkeys(sizes))


def _size(family: Family, word: str) -> tuple[int, ...]:
    parts = re.split(r"\s*[x×]\s*", word)
    if len(parts) != len(family.axes) or not all(re.fullmatch("[0-9]{1,18}", p) for p in parts):
        example = family.sizes.split(",")[0]
        form = f"{'x'.join(family.axes)}, such as {example}"
        raise InputError(f"expected 'paper' or sizes of the form {form}; got {shorten(word)}")
    size = tuple(map(int, parts))
    if min(size) < family.smallest:
        raise InputError(f"{word} is too small; {family.name} starts at {family.smallest}")
    if math.prod(size) > family.largest:
        raise InputError(f"{word} is too large; the limit is {family.largest:,}")
    return size

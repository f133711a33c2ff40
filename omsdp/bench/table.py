"""Judges the runs of a table, and averages them. A row with a failed run has no averages."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from omsdp.batch.job import Finished
from omsdp.bench.family import Case, Column
from omsdp.bench.plan import Plan
from omsdp.bench.published import Record
from omsdp.core.options import merge_options
from omsdp.core.result import Result, Stop
from omsdp.core.run import CROSSING

NOT_RUN = "not run"
MAX_ERRORS_SHOWN = 3
PROVEN_GAP = 1e-6
"""A reference solve may aim lower, but one that closes this gap proves the optimum."""


@dataclass(frozen=True)
class Trial:
    """One instance: the run that is measured, and the solve that proves the optimum."""

    seed: int
    run: Finished | None
    reference: Finished | None
    needs_reference: bool

    @property
    def run_failure(self) -> str | None:
        if self.run is None:
            return NOT_RUN
        result = self.run.result
        if result.stop not in (Stop.GAP_REACHED, Stop.ORDER_DONE):
            return result.stop
        if result.bound is None:
            return "no bound"
        return "wrong bound" if self.optimum and _excludes(result, self.optimum) else None

    @property
    def optimum(self) -> Result | None:
        result = self.reference.result if self.reference else None
        return result if result and result.gap is not None and result.gap <= PROVEN_GAP else None

    @property
    def failure(self) -> str | None:
        """Why the instance does not count, in a few words."""
        if self.run_failure or self.optimum or not self.needs_reference:
            return self.run_failure
        return f"reference {self.reference.result.stop if self.reference else NOT_RUN}"

    def figure(self, column: Column) -> float | None:
        if self.run is None or self.run_failure:
            return None
        if column.versus:
            return column.versus(self.run.result, self.optimum) if self.optimum else None
        return column.value(self.run.result) if column.value else None


def _excludes(result: Result, optimum: Result) -> bool:
    """Whether a bound excludes the reference's point, which no true bound does."""
    if result.bound is None or optimum.objective is None:
        return False
    excess = (result.bound - optimum.objective) * (1 if result.sense == "minimize" else -1)
    return excess > CROSSING * max(1.0, abs(optimum.objective))


@dataclass(frozen=True)
class Row:
    line: str
    case: Case
    trials: tuple[Trial, ...]
    published: Record

    @property
    def failed(self) -> int:
        return sum(trial.failure is not None for trial in self.trials)

    @property
    def failures(self) -> str:
        """Such as ``2/10 time limit, 1/10 crashed``; empty if every run counts."""
        counts = Counter(trial.failure for trial in self.trials if trial.failure)
        return ", ".join(f"{count}/{len(self.trials)} {why}" for why, count in counts.items())

    def figure(self, column: Column) -> float | None:
        """The mean over the runs, if each has this figure; or the published one."""
        if not (column.value or column.versus):
            text = self.published.get(column.key)
            return float(text) if text else None
        figures = [trial.figure(column) for trial in self.trials]
        known = [figure for figure in figures if figure is not None]
        return fmean(known) if len(known) == len(figures) else None


@dataclass(frozen=True)
class Table:
    plan: Plan
    rows: tuple[Row, ...]

    @property
    def published_columns(self) -> tuple[Column, ...]:
        published = self.plan.family.published
        return published.columns if published else ()

    def solves(self) -> list[Finished]:
        """The measured runs that ended, without the references."""
        return [trial.run for row in self.rows for trial in row.trials if trial.run]

    def errors(self) -> list[str]:
        """The first few distinct messages of the solves that ended in an error."""
        trials = [trial for row in self.rows for trial in row.trials]
        solves = [solve for trial in trials for solve in (trial.run, trial.reference) if solve]
        messages = dict.fromkeys(solve.result.error for solve in solves if solve.result.error)
        return list(messages)[:MAX_ERRORS_SHOWN]

    def row_records(self) -> list[dict[str, Any]]:
        """A flat record for each row, as CSV and ``--json`` give it."""
        options = merge_options(self.plan.options)
        columns = (*self.plan.family.columns, *self.published_columns)
        return [
            {
                "family": self.plan.family.name,
                **row.case,
                **{column.key: row.figure(column) for column in columns},
                "runs": len(row.trials),
                "failed": row.failed,
                "failures": row.failures,
                "seed": self.plan.seeds.start,
                "method": options.method,
                "formulation": options.formulation,
                "order": _common(row, "order"),
                "backend": _common(row, "backend"),
            }
            for row in self.rows
        ]

    def run_records(self) -> list[dict[str, Any]]:
        """All that is known of each run, with the versions and the machine that made it."""
        return [
            {
                "family": self.plan.family.name,
                **row.case,
                "seed": trial.seed,
                **{column.key: trial.figure(column) for column in self.plan.family.columns},
                "failure": trial.failure,
                "options": merge_options(self.plan.options).model_dump(),
                **trial.run.environment,
                "result": trial.run.result.to_dict(),
                "reference": trial.reference and trial.reference.result.to_dict(),
            }
            for row in self.rows
            for trial in row.trials
            if trial.run
        ]


def _common(row: Row, field: str) -> Any:
    """What the row's results say in a field, if they all say the same."""
    said = {getattr(trial.run.result, field) for trial in row.trials if trial.run}
    return said.pop() if len(said) == 1 else None


def make_table(plan: Plan, finished: Mapping[str, Finished]) -> Table:
    """The table of a plan, from the results of its jobs by name. Some may be missing."""

    def trial(case: Case, seed: int) -> Trial:
        run, reference = finished.get(plan.job(case, seed).name), plan.reference_job(case, seed)
        proven = finished.get(reference.name) if reference else None
        return Trial(seed, run, proven, reference is not None)

    rows = (
        Row(line, case, tuple(trial(case, seed) for seed in plan.seeds), plan.published.find(case))
        for line, case in plan.rows
    )
    return Table(plan, tuple(rows))

"""``--vary``: one problem for each value of a key, with the rows printed in the values' order."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from omsdp.batch.runner import Batch
from omsdp.batch.sweep import Plan, in_order, plan_sweep
from omsdp.cli import failures, options, streams
from omsdp.cli.live import live_line
from omsdp.cli.solve_many import batch_progress, finish_batch
from omsdp.cli.solve_one import save_picture
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError
from omsdp.core.result import Result, Status
from omsdp.report.plots import figure_file
from omsdp.report.sweep_table import SweepTable, in_words


def read_plan(
    files: Sequence[Path],
    vary: list[str],
    flags: Mapping[str, Any],
    preset: Mapping[str, Any],
    with_files: bool,
    with_plot: bool,
    certifying: bool,
) -> Plan:
    if len(files) > 1:
        raise InputError("--vary takes one problem; name one file, and put no spaces in the values")
    axes = options.varied_axes(vary)
    if with_plot:
        from omsdp.report.plots.sweep import check_drawable

        check_drawable(axes)
    with streams.stdout_reserved(), live_line(lambda: f"reading {files[0]}"):
        return plan_sweep(files[0], axes, flags, preset, with_files, certifying)


def solve_sweep(
    plan: Plan, batch: Batch, out: Path | None, plot: Path | None, as_json: bool
) -> int:
    """Run the plan's batch, report on it and draw it. Returns the exit status."""
    clock, table = Clock(), SweepTable(plan.axes)
    warned: set[str] = set()
    to_draw: list[Result] = []
    with closing(batch.run()) as ended, live_line(lambda: batch_progress(batch, clock)):
        for job, finished in in_order(plan.jobs, ended):
            result = finished.result
            for warning in finished.warnings:
                if warning not in warned:
                    streams.warn(warning)
            warned.update(finished.warnings)
            if result.status == Status.ERROR:
                streams.complain(
                    f"{failures.of_result(result)} (with {in_words(job.varied or {})})"
                )
            if as_json:
                is_read = streams.emit(result.to_json())
            else:
                is_read = streams.show(table.add_result(result, finished.reused))
            if plot:
                to_draw.append(replace(result, details={}, minimizers=[]))
            elif not is_read and out is None:
                break  # nobody would see the rest
    if not as_json:
        for note in table.notes():
            streams.emit(note)
        streams.show(table.totals(clock.elapsed))
    status = finish_batch(batch, out)
    if plot is None or not to_draw:
        return status

    from omsdp.report.plots.sweep import draw_sweep

    figure = partial(draw_sweep, plan.axes, to_draw, plan.samples)
    drawn = save_picture(lambda file_format: figure_file(figure(), file_format), plot)
    return status if drawn or status in (2, 130) else 1

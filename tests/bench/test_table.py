"""Tables made from results that are written by hand, so that every figure is known."""

import csv
import dataclasses

import pytest

from omsdp.batch.job import Finished
from omsdp.bench import formats
from omsdp.bench.layout import lay_out
from omsdp.bench.plot import plot_times
from omsdp.bench.presets import read_plans
from omsdp.bench.table import make_table
from omsdp.core.result import Result, Status


def result(bound, cpu, **changes):
    size = {"relaxation": {"columns": 40, "rows": 5, "nonzeros": 50}}
    size["objective_at_first_moments"] = 5.0
    written = Result(
        name="run", sense="minimize", status=Status.OPTIMAL, stop="gap reached", objective=bound,
        bound=bound, gap=0.0, time={"cpu": cpu}, details=size,
    )  # fmt: skip
    return Finished(dataclasses.replace(written, **changes))


def weber_table(second_run, second_reference):
    """One row of two runs. The first has the bound 3 for the optimum 4."""
    (plan,) = read_plans(None, {"family": "weber", "sizes": "10", "runs": 2}, {})
    solves = [result(3.0, 1.0), result(4.0, 0.5), second_run, second_reference]
    return make_table(plan, {j.name: s for j, s in zip(plan.jobs(), solves, strict=True) if s})


def test_a_row_holds_the_means_and_formula_12():
    (row,) = weber_table(result(0.25, 2.0), result(0.75, 1.0)).row_records()
    assert row["eps_obj"] == (1 / 4 + 0.5 / 1) / 2
    assert row["eps_first_moments"] == (1 / 4 + 4.25 / 1) / 2
    assert (row["cpu_time"], row["reference_time"], row["failed"]) == (1.5, 0.75, 0)
    assert (row["cols"], row["rows"], row["percent_nonzero"]) == (40, 5, 25)
    assert (row["published_cpu_time"], row["published_eps_obj"]) == (0.63, 0.00191774)


@pytest.mark.parametrize(
    ("run", "why"),
    [
        (result(1.0, 9.0, status=Status.FEASIBLE, stop="time limit"), "time limit"),
        (result(None, 0.0, status=Status.ERROR, stop="crashed", error="SIGABRT"), "crashed"),
        (result(None, 1.0, stop="order done"), "no bound"),
        (result(2.1, 1.0), "wrong bound"),
        (result(1.9, 1.0, sense="maximize"), "wrong bound"),
        (None, "not run"),
    ],
)
def test_a_failed_run_is_shown_and_never_averaged(run, why):
    table = weber_table(run, result(2.0, 1.0))
    (row,) = table.row_records()
    assert (row["cpu_time"], row["eps_obj"], row["failed"]) == (None, None, 1)
    for show in (formats.as_text, formats.as_markdown, formats.as_latex):
        assert f"1/2 {why}" in show(lay_out(table))


def test_an_unproven_optimum_gives_no_error_figure():
    (row,) = weber_table(result(1.0, 2.0), result(2.0, 1.0, gap=1e-3, stop="stalled")).row_records()
    assert (row["cpu_time"], row["eps_obj"]) == (1.5, None)
    assert row["failures"] == "1/2 reference stalled"


def test_csv_keeps_every_digit():
    table = weber_table(result(1 / 3, 2.0), result(1.0, 1.0))
    (row,) = csv.DictReader(formats.as_csv(table.row_records()).splitlines())
    assert (row["n"], float(row["eps_obj"])) == ("10", table.row_records()[0]["eps_obj"])


def test_published_figures_are_marked_and_text_is_escaped():
    crashed = result(None, 0.0, status=Status.ERROR, stop="crashed", error="50% of \\input{x}\x1b")
    layout = lay_out(weber_table(crashed, result(2.0, 1.0)))
    assert "paper time*" in layout.header
    assert any(note.startswith("* Table 1") and "Other hardware" in note for note in layout.notes)
    assert "\x1b" not in formats.as_text(layout)
    tex = formats.as_latex(layout)
    assert tex.isascii()
    assert r"\mathrm{obj}}$ & $\epsilon_{\mathrm{mean}}$ & \#Cols & \#Rows & \%NonZero" in tex
    assert r"50\% of \textbackslash{}input\{x\}" in tex


def test_latex_keeps_every_letter_and_symbol_of_the_presets():
    texts = []
    for plan in read_plans("quick", {}, {}):
        table = make_table(plan, {job.name: result(1.0, 0.25) for job in plan.jobs()})
        texts.append(formats.as_latex(lay_out(table)))
    tex = "".join(texts)
    assert "?" not in tex
    assert r"Ogryczak and \'{S}liwi\'{n}ski" in tex
    assert r"k = $\lceil$n/3$\rceil$" in tex


def test_a_grid_has_our_time_beside_the_published_one():
    (plan,) = read_plans(None, {"family": "owa", "sizes": "10x5,20x100,11x5", "runs": 1}, {})
    solves = [result(1.0, 0.25), result(1.0, 0.5), result(1.0, 9.0, stop="time limit")]
    layout = lay_out(
        make_table(plan, dict(zip((j.name for j in plan.jobs()), solves, strict=True)))
    )
    assert layout.header == ["m", "n = 5", "n = 100"]
    assert layout.cells == [
        ["10", "0.250 (0.05)", ""],
        ["11", "1/1 time limit", ""],
        ["20", "", "0.500 (1.60; 1)"],
    ]


def test_a_table_with_no_finished_run_still_has_a_plot():
    (plan,) = read_plans(None, {"family": "weber", "sizes": "11"}, {})
    assert plot_times(make_table(plan, {})).startswith(b"\x89PNG")

import numpy as np
import pytest

from omsdp.bench.family import all_families
from omsdp.bench.presets import read_plans
from omsdp.core.errors import InputError
from omsdp.files.problem.file import find_config, read_preset

PRESETS = sorted(path.stem for path in find_config("quick").parent.glob("*.yaml"))


def plan_for(solver=None, **flags):
    (plan,) = read_plans(None, flags, solver or {})
    return plan


def test_kcentrum_has_the_papers_sizes_and_three_values_of_k():
    plan = plan_for(family="kcentrum", dim=3, sizes="paper")
    sizes = [*range(10, 100, 10), *range(100, 501, 50)]
    expected = [(n, n * tenths // 10) for n in sizes for tenths in (1, 5, 9)]
    assert [(case["n"], case["k"]) for _, case in plan.rows] == expected
    assert [case["k"] for _, case in plan_for(family="kcentrum", sizes="11").rows] == [2, 6, 10]


@pytest.mark.parametrize(
    ("family", "solver", "case", "table", "seconds"),
    [
        ("weber", {}, {"dim": 2, "n": 1000}, "1", 55.68),
        ("weber", {"order": 3}, {"dim": 2, "n": 1000}, "1", 443.13),
        ("weber", {"order": 2}, {"dim": 3, "n": 10}, "2", 1.19),
        ("center", {}, {"dim": 3, "n": 500}, "3", 226.73),
        ("kcentrum", {}, {"dim": 2, "n": 30, "k": 15}, "4", 9.89),
        ("kcentrum", {"order": 3}, {"dim": 3, "n": 500, "k": 450}, "5", 664.94),
        ("range", {}, {"dim": 2, "n": 100}, "6", 58.36),
        ("trimmed", {}, {"dim": 3, "n": 500}, "7", 9151.90),
        ("owa", {}, {"m": 300, "n": 40}, "1", 78.35),
        ("owa", {"method": "deviational-dual"}, {"m": 140, "n": 20}, "3", 226.10),
        ("cctp-sqrt", {}, {"p": 5, "q": 600}, "6", 6300),
    ],
)
def test_the_published_figure_is_that_of_the_same_setting(family, solver, case, table, seconds):
    record = plan_for(solver, family=family, dim=case.get("dim"), sizes="paper").published.find(
        case
    )
    assert (record["table"], float(record["published_cpu_time"])) == (table, seconds)


def test_an_instance_depends_on_its_seed_alone():
    plan = plan_for(family="trimmed", dim=3, sizes="11")
    first, again, other = (plan.job(plan.rows[0][1], seed).make() for seed in (4, 4, 5))
    assert np.array_equal(first.points, again.points)
    assert not np.array_equal(first.points, other.points)
    assert first.points.shape == (11, 3)
    assert 0 <= first.points.min() < first.points.max() <= 1
    assert (first.objective.k1, first.objective.k2) == (3, 3)


def test_the_reference_takes_the_limits_but_not_the_relaxation():
    plan = plan_for({"order": 3, "formulation": "paper", "time_limit": 5}, family="weber")
    flags = plan.reference_job(plan.rows[0][1], 0).flags
    assert (flags["method"], flags["time_limit"], flags.get("order")) == ("auto", 5, None)
    assert plan.name == "weber-2d-order-3-paper"


def test_another_method_does_not_inherit_the_familys_order():
    assert plan_for(family="range").options["order"] == 2
    assert plan_for({"method": "Auto"}, family="range").options == {"method": "auto"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({}, "give --family"),
        ({"family": "webber"}, "--family: unknown family 'webber'; did you mean 'weber'"),
        ({"family": "weber", "dim": 0}, "--dim: expected 1 to 10"),
        ({"family": "owa", "dim": 2}, "--dim: does not apply"),
        ({"family": "weber", "sizes": "5x80"}, "--sizes: expected 'paper' or sizes of the form n"),
        ({"family": "owa", "sizes": "10"}, "of the form mxn"),
        ({"family": "weber", "sizes": "-5"}, "--sizes: expected"),
        ({"family": "weber", "sizes": ","}, "--sizes: expected"),
        ({"family": "weber", "sizes": "0"}, "--sizes: 0 is too small"),
        ({"family": "weber", "sizes": "99999999999"}, "too large"),
        ({"family": "weber", "dim": 4, "sizes": "paper"}, "published in this dimension"),
        ({"family": "weber", "runs": 0}, "--runs: expected greater than or equal to 1"),
        ({"family": "weber", "runs": 10**30}, "--runs: makes"),
        ({"family": "weber", "seed": -1}, "--seed: expected"),
        ({"family": "weber", "solver": {"method": "maxmin"}}, "--method: unknown location method"),
    ],
)
def test_bad_settings_are_refused_by_their_flag(flags, message):
    with pytest.raises(InputError, match=message):
        plan_for(**flags)


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_can_be_used(name):
    if "-table-" in name:
        plans = read_plans(name, {}, {})
        cited = {p.published.find(case).get("table") for p in plans for _, case in p.rows}
        assert cited == {name.rpartition("-")[2]}
    elif name.startswith(("quick", "overview")):
        assert read_plans(name, {}, {})
    else:
        assert read_preset(name)


def test_the_quick_preset_covers_every_family():
    assert {plan.family.name for plan in read_plans("quick", {}, {})} == set(all_families())


def test_flags_choose_among_a_presets_tables_and_override_them():
    (plan,) = read_plans("location-table-3", {"dim": 3, "runs": 2}, {"formulation": "paper"})
    assert (plan.name, len(plan.seeds), len(plan.rows)) == ("center-3d-paper", 2, 18)
    with pytest.raises(InputError, match="lists no table for --family owa"):
        read_plans("location-table-3", {"family": "owa"}, {})


def test_a_solver_preset_serves_a_table_too():
    (plan,) = read_plans("fast", {"family": "weber"}, {"time_limit": 3})
    assert (plan.options["gap"], plan.options["time_limit"]) == (1e-3, 3)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("{family: weber, sizes: [ten]}", "line 3: tables, item 2.sizes: expected"),
        ("{family: weber, sizes: 20}", "line 3: tables, item 2: would overwrite"),
    ],
)
def test_an_error_in_a_preset_names_its_line(tmp_path, second, message):
    path = tmp_path / "mine.yaml"
    path.write_text(f"tables:\n- {{family: weber, sizes: 10}}\n- {second}\n")
    with pytest.raises(InputError, match=message):
        read_plans(str(path), {}, {})

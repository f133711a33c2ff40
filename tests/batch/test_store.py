import dataclasses
import json
import shutil

import pytest

from omsdp.batch.job import file_job, load_job
from omsdp.batch.store import Store
from omsdp.core.errors import InputError
from omsdp.core.result import Result, Status

PROBLEM = "kind: transport\nsupply: supply.csv\ndemand: [3]\ncost: {linear: 1}\n"
SOLVED = Result(name="plan", status=Status.OPTIMAL, stop="gap reached", x=[1.0], objective=3.0)


def write_problem(folder, name="plan.yaml"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "supply.csv").write_text("1\n2\n")
    (folder / name).write_text(PROBLEM)
    return folder / name


def save(out, path, result=SOLVED, files=None, **flags):
    job, store = file_job(path, flags, {}), Store(out)
    finished = load_job(job).finish(result)
    store.save(job, dataclasses.replace(finished, files=files or {}))
    return store.path(job)


def saved(out, path, **flags):
    finished = Store(out).saved(file_job(path, flags, {}))
    return finished and dataclasses.replace(finished.result, file=None)


@pytest.fixture
def problem(tmp_path):
    return write_problem(tmp_path / "project" / "a")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "project" / "out"


def test_a_saved_result_is_found_again(problem, out):
    path = save(out, problem)
    assert path == out / "plan.json"
    assert Result.from_dict(json.loads(path.read_text())) == SOLVED == saved(out, problem)


@pytest.mark.parametrize("name", ["plan.yaml", "supply.csv"])
def test_a_changed_or_missing_file_is_solved_again(problem, out, name):
    save(out, problem)
    file = problem.with_name(name)
    file.touch()
    assert saved(out, problem)
    file.write_text(file.read_text().replace("1", "4"))
    assert not saved(out, problem)
    file.unlink()
    assert not saved(out, problem)


def test_only_options_with_another_value_count_as_changed(problem, out):
    problem.write_text(PROBLEM + "solver: {order: 2}")
    save(out, problem, gap=1e-3)
    assert saved(out, problem, gap=1e-3, order=2, time_limit=600)
    assert not saved(out, problem)
    assert not saved(out, problem, gap=1e-3, order=3)


def test_a_file_edited_during_the_solve_is_solved_again(problem, out):
    job = file_job(problem, {}, {})
    loaded = load_job(job)
    problem.with_name("supply.csv").write_text("2\n2\n")
    Store(out).save(job, loaded.finish(SOLVED))
    assert not saved(out, problem)


@pytest.mark.parametrize(
    ("status", "stop", "is_done"),
    [
        (Status.FEASIBLE, "time limit", True),
        (Status.INFEASIBLE, "proven", True),
        (Status.FEASIBLE, "interrupted", False),
        (Status.ERROR, "crashed", False),
    ],
)
def test_what_counts_as_done(problem, out, status, stop, is_done):
    save(out, problem, dataclasses.replace(SOLVED, status=status, stop=stop))
    assert bool(saved(out, problem)) == is_done


@pytest.mark.parametrize("other", ["b/plan.yaml", "a/plan.yml", "a/PLAN.yaml"])
def test_files_of_one_name_do_not_collide_across_runs(problem, out, other):
    twin = out.parent / other
    write_problem(twin.parent, twin.name)
    second = dataclasses.replace(SOLVED, objective=5.0)
    assert save(out, problem).name.lower() != save(out, twin, second).name.lower()
    assert (saved(out, twin), saved(out, problem)) == (second, SOLVED)


def test_files_of_one_name_do_not_collide_in_one_run(problem, out):
    store = Store(out)
    twin = write_problem(out.parent / "b")
    assert store.path(file_job(problem, {}, {})) != store.path(file_job(twin, {}, {}))


def test_a_moved_project_is_still_done(problem, out, tmp_path):
    save(out, problem)
    moved = shutil.move(out.parent, tmp_path / "moved")
    assert saved(moved / "out", moved / "a" / "plan.yaml")


@pytest.mark.parametrize("name", ["plan.json", "plan.geojson"])
@pytest.mark.parametrize("text", ['{"mine": 1}', SOLVED.to_json()])
def test_a_users_own_file_is_never_overwritten(problem, name, text):
    problem.with_name(name).write_text(text)
    save(problem.parent, problem, files={".geojson": "{}"})
    assert problem.with_name(name).read_text() == text
    assert saved(problem.parent, problem)


@pytest.mark.parametrize("length", [0, 10, 200])
def test_a_result_that_was_cut_short_is_replaced(problem, out, length):
    path = save(out, problem, files={".csv": "flow"})
    path.write_bytes(path.read_bytes()[:length])
    assert not saved(out, problem)
    assert save(out, problem) == path


def test_result_files_follow_their_result(problem, out):
    save(out, problem, files={".flows.csv": "flow"})
    (out / "plan.flows.csv").unlink()
    assert not saved(out, problem)
    save(out, problem, files={".flows.csv": "flow"})
    save(out, problem)
    assert [path.name for path in out.iterdir()] == ["plan.json"]


def test_a_long_name_is_shortened(out):
    problem = write_problem(out.parent, "é" * 124 + ".yaml")
    save(out, problem, files={".distances.csv": "d"})
    assert saved(out, problem)


def test_a_folder_that_cannot_be_made_is_refused_at_once(problem):
    with pytest.raises(InputError, match="is a file, not a folder"):
        Store(problem)
    with pytest.raises(InputError, match="cannot write there"):
        Store(problem / "out")

import os
import signal
import subprocess
import sys
import threading

import psutil
import pytest

from omsdp.batch import machine, supervisor
from omsdp.batch.job import file_job
from omsdp.batch.runner import Batch
from omsdp.batch.store import Store
from tests.batch.scripted import is_gone, results_of, scripted, wait_until, worker_of


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """One batch in which every kind of trouble is followed by a sound problem."""
    missing = tmp_path_factory.mktemp("troubled") / "missing.yaml"
    jobs = [
        scripted("solve", "first"),
        file_job(missing, {}, {}),
        scripted("raise"),
        scripted("print"),
        scripted("abort"),
        scripted("killed"),
        scripted("swell", memory_limit="50MB"),
        scripted("solve", "last"),
    ]
    batch = Batch(jobs)
    return batch, results_of(batch)


@pytest.mark.parametrize(
    ("name", "stop", "words"),
    [
        ("missing", "bad input", "missing.yaml: no such file"),
        ("raise", "crashed", "ZeroDivisionError: a slip"),
        ("abort", "crashed", "SIGABRT: the library gave up"),
        ("killed", "crashed", "SIGKILL"),
        ("swell", "memory limit", "50 MB"),
    ],
)
def test_trouble_becomes_an_error_record(troubled, name, stop, words):
    result = troubled[1][name]
    assert (result.status, result.stop, result.x) == ("error", stop, None)
    assert words in result.error


def test_trouble_fails_no_other_problem(troubled):
    batch, results = troubled
    assert [results[name].status for name in ("first", "print", "last")] == ["optimal"] * 3
    assert batch.exit_status == 2


def test_a_worker_is_kept_until_it_is_lost(troubled):
    first, printed, last = (troubled[1][name].details["pid"] for name in ("first", "print", "last"))
    assert first == printed != last
    assert not psutil.pid_exists(last)


def test_a_method_that_ignores_its_time_limit_is_stopped():
    jobs = [scripted(action, time_limit=0.1) for action in ("hang", "seize")]
    results = results_of(Batch([*jobs, scripted("compile", time_limit=0.5)], workers=3))
    assert results["compile"].status == "optimal"
    hung, seized = results["hang"], results["seize"]
    assert (hung.status, hung.stop, hung.x, hung.bound) == ("feasible", "time limit", [2.0], 1.0)
    assert (seized.status, seized.stop, seized.kind) == ("error", "time limit", "scripted")


def test_workers_take_a_core_each_and_share_the_memory(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    results = results_of(Batch([scripted("solve", name) for name in "ab"], workers=2))
    details = [result.details for result in results.values()]
    assert {int(one["threads"]) for one in details} == {1}
    assert sum(one["memory"] for one in details) < psutil.virtual_memory().total


def test_a_users_lower_thread_count_is_kept(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setenv("MKL_NUM_THREADS", "64")
    settings = machine.thread_settings(4)
    assert (settings["OMP_NUM_THREADS"], settings["MKL_NUM_THREADS"]) == ("2", "4")


def test_ctrl_c_keeps_the_best_point_and_a_second_run_finishes(tmp_path):
    marker = tmp_path / "marker"
    jobs = [
        scripted("solve", "before"),
        scripted("wait", marker=marker),
        scripted("solve", "after"),
    ]

    def press_ctrl_c():
        worker_of(marker).send_signal(signal.SIGINT)  # a terminal signals the whole group
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press_ctrl_c).start()
    batch = Batch(jobs, store=Store(tmp_path / "out"))
    results = results_of(batch)
    assert list(results) == ["before", "wait"]
    assert (results["wait"].stop, results["wait"].x) == ("interrupted", [2.0])
    assert batch.exit_status == 130

    again = Batch(jobs, store=Store(tmp_path / "out"))
    reused = {job.name: finished.reused for job, finished in again.run()}
    assert reused == {"before": True, "wait": False, "after": False}
    assert again.exit_status == 0


def test_closing_a_batch_stops_its_workers(tmp_path):
    batch = Batch([scripted("solve"), scripted("seize", marker=tmp_path / "marker")])
    results = batch.run()
    next(results)
    worker = worker_of(tmp_path / "marker")
    results.close()
    assert is_gone(worker)
    assert batch.exit_status == 1


def test_a_result_that_cannot_be_saved_is_still_given(tmp_path):
    store = Store(tmp_path / "out")
    store.folder.rmdir()
    results = Batch([scripted("solve", name) for name in "ab"], store=store).run()
    assert next(results)[1].result.status == "optimal"
    with pytest.raises(OSError, match=r"a\.json"):
        next(results)


def test_reading_a_problem_has_a_limit_too(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "READ_SECONDS", 0.1)
    os.mkfifo(tmp_path / "silent.yaml")
    result = results_of(Batch([file_job(tmp_path / "silent.yaml", {}, {})]))["silent"]
    assert (result.status, result.stop) == ("error", "time limit")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a worker in native code")
def test_no_worker_outlives_a_killed_batch(tmp_path, pytestconfig):
    program = (
        "import sys, pathlib; from omsdp.batch.runner import Batch;"
        "from tests.batch.scripted import scripted;"
        "list(Batch([scripted('seize', marker=pathlib.Path(sys.argv[1]))]).run())"
    )
    command = [sys.executable, "-c", program, tmp_path / "marker"]
    with subprocess.Popen(command, cwd=pytestconfig.rootpath) as parent:
        worker = worker_of(tmp_path / "marker")
        parent.kill()
    wait_until(lambda: is_gone(worker), seconds=20)

"""A real Dask scheduler and workers, all started here on the loopback address."""

import os
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import omsdp
from omsdp.batch import cluster
from omsdp.batch.job import file_job
from omsdp.batch.runner import Batch
from omsdp.core.errors import InputError
from tests.batch.scripted import is_gone, results_of, scripted, wait_until, worker_of

distributed = pytest.importorskip("distributed")


def local_scheduler():
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=quiet
    )


@pytest.fixture(scope="module")
def address(tmp_path_factory, pytestconfig):
    """Two workers in processes of their own, in a folder that has none of the problems."""
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    environment = {**os.environ, "PYTHONPATH": str(pytestconfig.rootpath)}
    with local_scheduler() as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command += ["--no-nanny", "--nthreads=1", f"--local-directory={elsewhere}"]
        workers = [subprocess.Popen(command, cwd=elsewhere, env=environment) for _ in range(2)]
        try:
            local.wait_for_workers(2, timeout=60)
            yield local.scheduler_address
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_each_varied_value_is_solved_there(address):
    problem = omsdp.LinearProblem([[1]], bounds=[0, 9])
    sweep = omsdp.vary(problem, {"bounds.1": [2, 3]}, scheduler=address)
    assert [(result.varied["bounds.1"], result.x) for result in sweep] == [(2, [2]), (3, [3])]


def test_a_certificate_comes_back(address, tmp_path):
    path = tmp_path / "half.yaml"
    path.write_text("{kind: rational, variables: {x: [1, 2]}, functions: [1 / x]}")
    saving = {"out": tmp_path / "out", "certificate": True}
    (result,) = omsdp.vary(path, {"variables.x.2": [4]}, scheduler=address, **saving)
    verdict = omsdp.verify(path, result.certificate, varied=result.varied)
    assert verdict.bound == result.bound == pytest.approx(0.25)


def test_files_are_read_here_and_trouble_fails_one_problem(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "outcomes.csv").write_text("3,1\n1,3\n")
    (tmp_path / "fair.yaml").write_text(
        "kind: linear\noutcomes: outcomes.csv\nobjective: worst\nconstraints: ['sum(x) == 1']"
    )
    jobs = [file_job(Path(name), {}, {}, with_files=True) for name in ("fair.yaml", "gone.yaml")]
    batch = Batch([*jobs, scripted("abort")], scheduler=address)
    finished = {job.name: outcome for job, outcome in batch.run()}
    assert finished["fair"].result.x == pytest.approx([0.5, 0.5])
    assert finished["fair"].stamp.holds(jobs[0])
    assert finished["fair"].files
    assert finished["gone"].result.stop == "bad input"
    assert "SIGABRT" in finished["abort"].result.error


def test_ctrl_c_stops_the_work_on_the_cluster(address, tmp_path):
    marker, workers = tmp_path / "marker", []

    def press_ctrl_c():
        workers.append(worker_of(marker))
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press_ctrl_c).start()
    batch = Batch([scripted("hang", marker=marker)], scheduler=address)
    assert (results_of(batch), batch.exit_status) == ({}, 130)
    wait_until(lambda: is_gone(workers[0]), seconds=30)


def test_a_dask_worker_killed_midway_loses_nothing(address, tmp_path):
    marker = tmp_path / "marker"
    jobs = [scripted("solve", f"job-{number}") for number in range(8)]
    jobs.insert(4, scripted("wait", marker=marker))
    victims = []

    def kill_its_dask_worker():
        victims.append(worker_of(marker))
        victims[0].parent().kill()

    threading.Thread(target=kill_its_dask_worker).start()
    results = results_of(Batch(jobs, scheduler=address))
    assert [result.status for result in results.values()] == ["optimal"] * 9
    assert results["wait"].details["pid"] != victims[0].pid
    assert is_gone(victims[0])


def test_an_address_without_a_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # ours, and not listening
        batch = Batch([scripted("solve")], scheduler=f"127.0.0.1:{unused.getsockname()[1]}")
        with pytest.raises(InputError, match="--scheduler: no Dask scheduler answers"):
            results_of(batch)


def test_a_lost_scheduler_ends_the_batch_with_one_error():
    jobs = [file_job(Path("gone.yaml"), {}, {}), scripted("solve")]
    with local_scheduler() as local:
        results = Batch(jobs, scheduler=local.scheduler_address).run()
        next(results)
    with pytest.raises(OSError, match="connection to the Dask scheduler was lost"):
        next(results)

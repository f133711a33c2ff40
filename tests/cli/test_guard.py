"""``omsdp solve FILE`` as a real process, with native code that crashes, exits, prints or hangs."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.cli.samples import TRIANGLE

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the guard is a fork")

PATIENCE = 120
SCRIPT = """
import ctypes, os, resource, sys, time
from omsdp.cli import solve_one
from omsdp.cli.app import main
from omsdp.location.kind import KIND

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
libc = ctypes.PyDLL(None)  # its calls hold the interpreter

def method(problem, run):
    run.offer([0, 0])
    {method}

def wait(run):
    print("waiting", file=sys.stderr, flush=True)
    while not run.done():
        time.sleep(0.01)
    time.sleep(0.3)  # a second Ctrl-C would break in here
    run.note("Finished its step.")

KIND.methods["auto"] = method
{setup}
main()
"""


@pytest.fixture
def start(tmp_path, write):
    def started(*flags, method="", setup=""):
        script = SCRIPT.format(method=method, setup=setup)
        return subprocess.Popen(
            [sys.executable, "-c", script, "solve", write("p.yaml", TRIANGLE), "--json", *flags],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    return started


@pytest.mark.parametrize(
    ("fault", "how"),
    [("ctypes.string_at(0)", "was ended by SIGSEGV"), ("libc.exit(0)", "exited with status 0")],
)
def test_a_crash_is_an_error_result_printed_and_saved(start, tmp_path, fault, how):
    process = start("--out", "results", method=f"libc.puts(b'stray'); {fault}")
    out, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 1
    assert err.endswith(f"error: p.yaml: the solving process {how}\n")
    for result in map(json.loads, (out, (tmp_path / "results/p.json").read_text())):
        assert (result["status"], result["stop"]) == ("error", "crashed")
        assert (result["kind"], result["error"]) == ("location", f"the solving process {how}")


def test_a_crash_while_drawing_leaves_the_result_standing(start, tmp_path):
    setup = "solve_one.save_picture = lambda *_: os.abort()"
    process = start("--out", "results", "--plot", "p.png", setup=setup)
    out, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 1
    assert err.endswith("after giving its result, the solving process was ended by SIGABRT\n")
    for result in map(json.loads, (out, (tmp_path / "results/p.json").read_text())):
        assert result["objective"] == 8


def test_native_prints_stay_out_of_the_json(start):
    setup = "load = solve_one.load_job\n"
    setup += "solve_one.load_job = lambda job: libc.puts(b'reading') and load(job)"
    process = start(method="libc.puts(b'solving')", setup=setup)
    out, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, json.loads(out)["objective"], err) == (0, 8, "reading\nsolving\n")


def test_ctrl_c_to_the_whole_group_counts_once(start):
    process = start(method="wait(run)")
    assert process.stderr.readline() == "waiting\n"
    os.killpg(process.pid, signal.SIGINT)
    result = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert (process.returncode, result["stop"]) == (130, "interrupted")
    assert "Finished its step." in result["notes"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere native code must return first")
def test_killing_the_command_leaves_no_process(start):
    process = start(method="os.write(2, b'stuck\\n'); libc.sleep(60); os.write(2, b'alive')")
    assert process.stderr.readline() == "stuck\n"
    process.kill()
    assert process.communicate(timeout=30) == ("", "")  # the pipes close with their last holder

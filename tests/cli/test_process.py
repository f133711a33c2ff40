"""What only a real process shows: imports, pipes, encodings, terminals and signals."""

import json
import os
import select
import signal
import subprocess
import sys

import pytest

from tests.cli.samples import ROUTES, TRIANGLE

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals and signals")

OMSDP = [sys.executable, "-m", "omsdp"]
PATIENCE = 120

# The command, with a method that finds a point and a bound and then waits to be stopped.
SLOW = """
import time
from omsdp.cli.app import main
from omsdp.location.kind import KIND

def wait(problem, run):
    run.offer([0, 0])
    run.prove(4)
    while not run.done():
        time.sleep(0.01)

KIND.methods["auto"] = wait
main()
"""


def run(command, folder, **keys):
    keys = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | keys
    return subprocess.run(command, cwd=folder, timeout=PATIENCE, **keys)


def test_help_loads_no_heavy_library(tmp_path):
    ended = run([sys.executable, "-X", "importtime", "-m", "omsdp", "--help"], tmp_path, text=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in ended.stderr.splitlines()}
    assert "Examples:" in ended.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pydantic", "matplotlib", "rich", "yaml"}


def test_a_closed_pipe_is_harmless_and_the_result_is_still_saved(tmp_path, write):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*OMSDP, "solve", write("p.yaml", TRIANGLE), "--out", "results"]
    ended = run(command, tmp_path, stdout=writing, text=True)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (0, "Saved results/p.json\n")


def test_an_ascii_terminal_gets_every_character_somehow(tmp_path, write):
    write("p.yaml", ROUTES.replace("North", "Łódź"))
    command = [*OMSDP, "evaluate", "p.yaml", "--at", "5,0,0,7"]
    ended = run(command, tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert ended.returncode == 0
    assert rb"\u0141\xf3d\u017a -> Mill 5" in b" ".join(ended.stdout.split())


def test_a_pipe_gets_no_live_line(tmp_path, write):
    command = [sys.executable, "-c", SLOW, "solve", write("p.yaml", TRIANGLE), "--time-limit", "1"]
    ended = run(command, tmp_path, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert ended.stdout.startswith("p: feasible (time limit)\n")


def test_a_terminal_gets_the_live_line_and_ctrl_c_keeps_the_best_so_far(tmp_path, write):
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", SLOW, "solve", write("p.yaml", TRIANGLE), "--json"],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = b""
        for _ in range(100):
            if b"gap 50%" in shown or not select.select([screen], [], [], PATIENCE)[0]:
                break
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert b"objective 8  bound 4  gap 50%" in shown
    assert os.read(screen, 100_000).endswith(b"\r\x1b[K")
    assert process.returncode == 130
    assert (result["stop"], result["objective"], result["bound"]) == ("interrupted", 8, 4)
    os.close(screen)
    os.close(terminal)

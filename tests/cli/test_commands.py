from importlib.metadata import version
from pathlib import Path

import pytest

from omsdp.cli.commands import app
from omsdp.driver import find_kind
from omsdp.kind import KINDS
from tests.cli.samples import MISSPELT, TRIANGLE


def test_version(omsdp):
    assert omsdp("--version").out == f"omsdp {version('omsdp')}\n"


@pytest.mark.parametrize("name", [command.callback.__name__ for command in app.registered_commands])
def test_each_command_is_listed_in_full_and_has_help(omsdp, name):
    (listed,) = (line for line in omsdp("--help").lines if line.startswith(f"{name} "))
    assert not listed.endswith("...")
    assert f"Usage: omsdp {name}" in omsdp(name, "-h").out


def test_the_help_names_every_method(omsdp):
    words = "".join(omsdp("solve", "--help").out.split())
    assert [m for kind in KINDS for m in find_kind(kind).methods if m not in words] == []


def test_init_never_replaces_a_users_file(omsdp, write):
    ended = omsdp("init", "location", "--out", write("mine.yaml", TRIANGLE))
    assert (ended.status, ended.out) == (2, "")
    assert "mine.yaml: exists already" in ended.err
    assert Path("mine.yaml").read_text() == TRIANGLE


def test_init_takes_an_empty_file_and_can_be_repeated(omsdp, write):
    write("linear.yaml", "")
    assert [omsdp("init", "linear").status for _ in range(2)] == [0, 0]
    assert Path("linear.yaml").read_text(encoding="utf-8") == find_kind("linear").starter


def test_init_suggests_the_nearest_kind(omsdp):
    ended = omsdp("init", "transprot")
    assert ended.status == 2
    assert "did you mean 'transport'?" in ended.err


def test_check_shows_what_was_read_and_goes_on_after_a_bad_file(omsdp, write):
    write("towns.csv", "town;east;north\nA;0,5;1\nB;2;3,5\n")
    write("good.yaml", "kind: location\npoints: {file: towns.csv, columns: [east, north]}")
    ended = omsdp("check", write("bad.yaml", MISSPELT), "good.yaml")
    assert ended.status == 2
    assert "bad.yaml, line 4" in ended.err
    assert ended.lines[0] == "good.yaml: valid"
    (reading,) = (line for line in ended.lines if line.startswith("read "))
    assert all(word in reading for word in ("towns.csv", "2 rows", "east", "north"))


def test_backends_says_what_works(omsdp):
    ended = omsdp("backends")
    assert ended.status == 0
    assert "clarabel: works" in ended.lines
    assert any(line.startswith("mosek: ") for line in ended.lines)

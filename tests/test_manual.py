"""The README's commands and examples work as printed, and the manual's links lead somewhere."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import omsdp
from omsdp.cli.app import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    found = re.findall(rf"```{language}\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def commands(program):
    lines = (
        shlex.split(line, comments=True) for block in blocks("sh") for line in block.split("\n")
    )
    return [words[1:] for words in lines if words[:1] == [program]]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_readmes_commands(clone):
    for arguments in commands("omsdp"):
        with pytest.raises(SystemExit) as ending:
            main(arguments)
        assert not ending.value.code, arguments
    assert (clone / "towns.png").stat().st_size
    assert (clone / "results" / "example-15-cone.json").exists()


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_the_readmes_make_targets_set_up_their_own_environment(tmp_path):
    targets = commands("make")
    assert targets
    for target in targets:
        command = ["make", "--dry-run", f"VENV={tmp_path / 'new'}", *target]
        plan = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
        assert "-m venv" in plan and "pip install" in plan


def test_the_readmes_python(capsys):
    exec(blocks("python")[0], {})
    assert capsys.readouterr().out.startswith("optimal")


def test_the_readmes_problem_file_is_the_towns(clone):
    (clone / "problems" / "shown.yaml").write_text(blocks("yaml")[0])
    shown, towns = (omsdp.solve(omsdp.load(f"problems/{n}.yaml")) for n in ("shown", "towns"))
    assert (shown.status, shown.objective) == ("optimal", towns.objective)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8")

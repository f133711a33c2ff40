"""The package works away from the checkout: from a wheel, and from a git URL."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def run(*command, **settings):
    done = subprocess.run(command, capture_output=True, text=True, timeout=280, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(*arguments):
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--quiet")
    return run(sys.executable, "-m", "pip", *arguments, *offline)


@pytest.fixture
def sources(tmp_path):
    """What a clone holds, so that a file which git ignores cannot make the test pass."""
    copy = tmp_path / "sources"
    for folder in ("omsdp", "configs"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def from_wheel(sources):
    pip("wheel", sources, "--wheel-dir", sources / "dist")
    return next((sources / "dist").glob("omsdp-*.whl"))


def from_git(sources):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ("git", "-C", sources, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init", "--quiet")
    run(*git, "add", ".")
    run(*git, "commit", "--quiet", "--no-gpg-sign", "--message", "sources")
    return f"git+{sources.as_uri()}"


@pytest.mark.parametrize("requirement", [from_wheel, from_git])
def test_an_installed_copy_solves_with_a_preset(requirement, sources, tmp_path):
    site = tmp_path / "site"
    pip("install", requirement(sources), "--target", site, "--no-compile")
    shutil.rmtree(sources)
    (tmp_path / "three.yaml").write_text("{kind: location, points: [[0, 0], [3, 4], [6, 8]]}")
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    home = run(sys.executable, "-c", "import omsdp; print(omsdp.__file__)", **away)
    assert Path(home.strip()).is_relative_to(site)
    command = (site / "bin" / "omsdp", "solve", "three.yaml", "--config", "precise", "--json")
    result = json.loads(run(*command, **away))
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(10))

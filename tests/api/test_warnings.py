"""What is valid but probably not meant is warned of, and nothing else."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest

import omsdp
from omsdp import LinearProblem, LocationProblem, RationalProblem

ROOT = Path(__file__).parents[2]
BOXES = {
    "Chicago": [(-87.9, 41.6), (-87.5, 42)],
    "Germany": [(9, 47), (15, 55)],
    "USA": [(-124, 25), (-68, 48)],
    "Sydney": [(150.8, -34), (151.3, -33.6)],
}
RETURNS = np.random.default_rng(0).normal(0.001, 0.02, (250, 4))


def places(name):
    return np.random.default_rng(0).uniform(*BOXES[name], (30, 2))


def projected(name, system):
    return np.column_stack(pyproj.Proj(system)(*places(name).T))


@pytest.mark.parametrize("name", BOXES)
def test_degrees_and_mercator_metres(name):
    for points, says in [
        (places(name), "`geographic: true`"),
        (places(name)[:, ::-1], "`geographic: true`"),
        (projected(name, "EPSG:3857"), "Web Mercator"),
    ]:
        (warning,) = LocationProblem(pd.DataFrame(points, columns=["X", "Y"])).warnings
        assert says in warning
        assert not LocationProblem(points, geographic=False).warnings
        assert not LocationProblem(pd.DataFrame(points, columns=["east_km", "north_km"])).warnings


def test_ordinary_points_are_quiet():
    random = np.random.default_rng(1)
    sets = [projected("Chicago", "EPSG:32616"), np.mgrid[0:101:10, 0:101:10].reshape(2, -1).T]
    for low, high in [(0, 1), (0, 100), (0, 80), (-50, 50), (40, 60), (0, 1e7), (5e6, 5e6 + 9)]:
        sets += [random.uniform(low, high, (size, 2)) for size in (3, 5, 8, 30, 500)]
    assert [points for points in sets if LocationProblem(points).warnings] == []


def test_prices():
    (warning,) = LinearProblem(100 * np.cumprod(1 + RETURNS, axis=0), sense="maximize").warnings
    assert "`prices`" in warning
    design = np.vander(np.linspace(1, 2, 50), 4)
    for outcomes in (RETURNS, 1 + RETURNS, 100 + RETURNS, design):
        assert not LinearProblem(outcomes, sense="maximize").warnings


def test_returns_that_are_minimised():
    (warning,) = LinearProblem(RETURNS, objective="worst").warnings
    assert "sense: maximize" in warning
    assert not LinearProblem(RETURNS, objective="envy").warnings
    assert not LinearProblem(RETURNS, name="daily losses").warnings
    for outcomes in (abs(RETURNS), 50 * RETURNS, -0.005 - RETURNS):
        assert not LinearProblem(outcomes).warnings


@pytest.mark.parametrize(
    "make",
    [
        lambda cvar: LinearProblem([[1], [2]], objective=cvar),
        lambda cvar: LocationProblem([[1], [2]], objective=cvar),
        lambda cvar: RationalProblem({"u": [0, 1]}, [{"functions": ["u"], "objective": cvar}]),
    ],
)
def test_a_confidence_level_for_alpha(make):
    assert make({"type": "cvar", "alpha": 0.95}).warnings[0].endswith("give alpha 0.05.")
    assert not make({"type": "cvar", "alpha": 0.5}).warnings


def test_the_examples_are_quiet():
    warned = {path.name: omsdp.load(path).warnings for path in (ROOT / "problems").glob("*.yaml")}
    assert warned and not any(warned.values())


def test_a_warning_is_a_note_that_stands_first():
    problem = LinearProblem([[1], [2]], objective={"type": "cvar", "alpha": 0.9})
    result = omsdp.solve(problem)
    assert result.warnings == problem.warnings == result.notes[:1]
    for shown in (problem, result):
        assert repr(shown).startswith("warning: cvar")
        assert shown._repr_html_().count("give alpha 0.1") == 1


@pytest.mark.parametrize("command", ["solve", "check", "evaluate --at 1"])
def test_a_warning_is_shown_once_and_above_the_answer(command, tmp_path):
    keys = {"kind": "linear", "outcomes": [[1], [2]], "objective": {"type": "cvar", "alpha": 0.9}}
    (tmp_path / "p.json").write_text(json.dumps(keys))
    arguments = [sys.executable, "-m", "omsdp", *command.split(), tmp_path / "p.json"]
    page = subprocess.check_output(arguments, stderr=subprocess.STDOUT, cwd=ROOT, text=True)
    assert page.count("give alpha 0.1") == 1
    assert page.splitlines()[1].split()[:2] == ["warning", "cvar"]

"""Other programs read what ``omsdp export`` writes."""

from pathlib import Path

import highspy
import mosek
import pytest
import sdpap

from tests.cli.samples import MISSPELT, ROUTES, SHARES, TRIANGLE

# 1/x + x/4 is least at x = 2.
RATIO = 'kind: rational\nvariables: {x: [1, 4]}\nfunctions: ["1 / x + x / 4"]\n'


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("problem", "flags", "optimum", "point"),
    [
        (TRIANGLE, [], 5, [3, 4]),
        (TRIANGLE, ["--order", 2, "--formulation", "paper"], 5, [3, 4]),
        (RATIO, ["--order", 2], 1, [2]),
        (RATIO, ["--order", 2, "--formulation", "paper"], 1, [2]),
        (SHARES, [], 2, [1, 2, 0]),
        (ROUTES, [], 19, None),
    ],
    ids=["location", "location-paper", "rational", "rational-paper", "linear", "transport"],
)
def test_sdpa_finds_the_optimum_in_the_users_units(omsdp, write, problem, flags, optimum, point):
    way_back = omsdp("export", write("p.yaml", problem), "--out", "p.dat-s", "--json", *flags).json
    _, solution, *_ = sdpap.solve(*sdpap.importsdpa("p.dat-s"), {"print": "no"})
    y = dict(enumerate(solution.toarray().ravel(), start=1))

    lines = [line for line in Path("p.dat-s").read_text().splitlines() if line[0] != "*"]
    value = sum(float(cost) * y[index] for index, cost in enumerate(lines[3].split(), start=1))
    objective = way_back["objective"]
    assert objective["offset"] + objective["scale"] * value == pytest.approx(optimum, rel=1e-4)
    mass = y.get(way_back["mass_index"], 1.0)
    found = [
        one["centre"] + one["half_width"] * y.get(one["index"], 0.0) / mass
        for one in way_back["variables"]
    ]
    assert point is None or found == pytest.approx(point, abs=2e-2)


def test_mosek_reads_cbf_with_the_users_sense(omsdp, write):
    assert omsdp("export", write("p.yaml", SHARES), "--format", "CBF", "--out", "p.cbf").status == 0
    with mosek.Task() as task:
        task.readdata("p.cbf")
        assert task.getobjsense() == mosek.objsense.maximize
        assert task.getnumvar() > 3


def test_highs_solves_the_mps_file(omsdp, write):
    assert omsdp("export", write("p.yaml", SHARES), "--out", "p.mps").status == 0
    highs = highspy.Highs()
    highs.readModel("p.mps")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2)
    assert highs.getSolution().col_value[:3] == pytest.approx([1, 2, 0])


@pytest.mark.parametrize(
    ("problem", "flags", "message"),
    [
        (TRIANGLE, ["--out", "old.mps"], "p.yaml: mps is for kind linear"),
        (TRIANGLE, ["--out", "old.txt"], "--format: is needed"),
        (TRIANGLE, ["--out", "old.mps", "--format", "sdp"], "did you mean 'sdpa'?"),
        (TRIANGLE, ["--out", "p.yaml", "--format", "cbf"], "one of the problem's own files"),
        (TRIANGLE, ["--out", "nowhere/p.cbf"], "there is no folder nowhere"),
        (TRIANGLE, ["--out", "old.mps", "--format", "cbf", "--order", 20], "memory"),
        (MISSPELT, ["--out", "old.mps"], "line 4"),
    ],
)
def test_a_refusal_changes_no_file(omsdp, write, tmp_path, problem, flags, message):
    write("old.mps", "old")
    ended = omsdp("export", write("p.yaml", problem), *flags)
    assert (ended.status, ended.out) == (2, "")
    assert message in ended.err
    assert {path.read_text() for path in tmp_path.iterdir()} == {"old", problem}

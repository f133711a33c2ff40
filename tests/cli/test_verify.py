"""``solve --certificate`` and ``verify``, as commands and in Python."""

import json
import os
import resource
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import omsdp as library
from omsdp.certify.prover import Prover
from omsdp.cli import solve_one
from omsdp.verifier import reading

# 1 / x falls, so it is least at the upper bound.
THIRD = "kind: rational\nvariables: {x: [1, 3]}\nfunctions: [1 / x]\n"
BY_HAND = {
    "certificate": 1,
    "kind": "rational",
    "claim": "bound",
    "bound": 0.25,
    "objective": 0.5,
    "x": [2],
    "proof": [["enclose"], ["interval"]],
}
ON_THE_EARTH = "kind: location\npoints: [[21, 52], [17, 51]]\ngeographic: true\n"


@pytest.fixture
def verify(omsdp, write):
    def run(*flags, problem=THIRD, **changes):
        proof = write("proof.json", json.dumps(BY_HAND | changes))
        return omsdp("verify", write("third.yaml", problem), proof, *flags)

    return run


def test_a_solve_writes_a_certificate_that_holds(omsdp, write):
    solved = omsdp("solve", write("third.yaml", THIRD), "--certificate", "p.json")
    assert "proof checked in exact arithmetic; the certificate is p.json" in solved.lines
    result = omsdp("solve", "third.yaml", "--certificate", "p.json", "--json").json
    checked = omsdp("verify", "third.yaml", "p.json", "--json")
    assert (checked.status, checked.json["verified"], result["certificate"]) == (0, True, "p.json")
    low, high = checked.json["interval"]
    assert 1 / 3 - 1e-6 < low == result["bound"] and Fraction(low) <= Fraction(1, 3) <= high


@pytest.mark.parametrize(("sense", "x"), [("minimize", 3), ("maximize", 1)])
def test_the_interval_is_rounded_outwards(verify, sense, x):
    problem = THIRD.replace("1 / x", "1 / (x + 6)") + f"sense: {sense}\n"
    optimum = Fraction(1, x + 6)
    bound = float(optimum) + (1e-15 if sense == "maximize" else -1e-15)
    ended = verify(problem=problem, x=[x], objective=float(optimum), bound=bound)
    low, high = map(Decimal, ended.lines[1].removeprefix("optimum in [")[:-1].split(","))
    assert low < optimum < high < low + Decimal("3e-12")


def test_a_false_certificate_names_the_file_and_the_step(verify):
    ended = verify(bound=0.34)
    assert (ended.status, ended.out) == (1, "")
    assert "proof.json: step 2 ('interval')" in ended.err
    assert verify("--json", bound=0.34).json["verified"] is False


def test_a_point_alone_proves_no_bound(verify):
    ended = verify(bound=None, proof=[])
    assert ended.status == 0 and ended.lines[0] == "third: no bound is proven (only a point)"
    assert verify("--json", bound=None, proof=[]).json["interval"] == [None, 0.5]


def test_a_miss_is_told(verify):
    root = 2**0.5  # its square is 2 + 2.73e-16
    ended = verify(problem=THIRD + "constraints: [x^2 == 2]", x=[root], objective=1 / root)
    assert "point misses x^2 == 2 by 2.8e-16" in ended.lines
    assert ended.lines[1].endswith("if the point counts as feasible")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "damaged"),
        (json.dumps(BY_HAND)[:-9], "damaged"),
        ("[" * 100_000, "nested too deep"),
        ("[]", "no certificate"),
        ('{"certificate": 1, "certificate": 1}', "repeated"),
        ('{"certificate": "é"}', "ASCII"),
        (json.dumps(BY_HAND | {"certificate": 2}), "format 2"),
        (json.dumps(BY_HAND | {"digest": ""}), "'digest' is unknown"),
        (json.dumps(BY_HAND | {"bound": -(10**400)}), "bound: cannot be"),
        (json.dumps(BY_HAND | {"bound": True}), "bound: cannot be"),
        (json.dumps(BY_HAND | {"claim": []}), "claim: cannot be"),
        (json.dumps(BY_HAND | {"x": [float("nan")]}), "not a finite number"),
        (json.dumps(BY_HAND).replace("0.25", "-1e999"), "not a finite number"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_certificate_is_bad_input(omsdp, write, text, words):
    ended = omsdp("verify", write("third.yaml", THIRD), write("proof.json", text))
    assert ended.status == 2 and "proof.json" in ended.err and words in ended.err


def test_a_check_ends_at_its_time_limit(verify):
    ended = verify("--time-limit", "1e-9")
    assert ended.status == 2 and "proof.json: cannot be checked within the time" in ended.err


def capped(*arguments, cap=10**9):
    """The whole command, under a cap, as on a machine whose libraries would start many threads."""
    return subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "64"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap)),
    )


def test_an_oversized_certificate_is_refused_under_a_memory_cap(write, tmp_path):
    lists, endless = tmp_path / write("lists.json", "[]," * 2_100_000), tmp_path / "endless.json"
    with endless.open("wb") as stream:
        stream.truncate(100 * reading.MAX_BYTES)
    for proof in (lists, endless):
        ended = capped("-m", "omsdp", "verify", tmp_path / write("third.yaml", THIRD), proof)
        assert ended.returncode == 2 and "over the limit" in ended.stderr


def test_a_check_that_fills_the_memory_in_small_steps_ends(write, tmp_path):
    steps = [["sign", [[1, 0]]]] * 400_000
    proof = tmp_path / write("proof.json", json.dumps(BY_HAND | {"proof": steps}))
    problem = tmp_path / write("third.yaml", THIRD)
    ended = capped("-m", "omsdp", "verify", problem, proof, cap=500_000_000)
    assert ended.returncode == 2 and "cannot be checked in the free memory" in ended.stderr


def test_no_solver_is_loaded_for_any_kind():
    script = (
        "import sys, pathlib, omsdp\n"
        "proofs = list(pathlib.Path(sys.argv[1]).glob('*.proof.json'))\n"
        "for proof in proofs:\n"
        "    omsdp.verify(str(proof).replace('.proof.json', '.yaml'), proof)\n"
        "print(len(proofs), *sys.modules)"
    )
    command = [sys.executable, "-c", script, Path(__file__).parents[1] / "formats" / "1"]
    count, *loaded = subprocess.check_output(command, text=True, timeout=120).split()
    solvers = {"numba", "highspy", "clarabel", "cvxopt", "mosek", "picos", "scipy.optimize"}
    assert int(count) >= 4 and not solvers.union(["omsdp.certify"]).intersection(loaded)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--certificate", "a.yaml"], "a.yaml: is a problem file"),
        (["--certificate", "other.json"], "other.json: is a problem file"),
        (["--certificate", "points.csv"], "one of the problem's own files"),
        (["--certificate", "link"], "one of the problem's own files"),
        (["--certificate", "no/p.json"], "there is no folder"),
        (["--certificate", "."], "it is a folder"),
        (["--certificate", "p.png", "--plot", "p.png"], "another file of this command"),
        (["--certificate", "out/a.json", "--out", "out"], "another file of this command"),
        (["--certificate"], "needs a file's name; or add --out"),
        (["other.json", "--certificate", "p.json"], "add --out"),
        (["--vary", "norm=1,2", "--certificate", "--json"], "add --out"),
        (["b.yaml", "--certificate", "other.json", "--out", "out"], "put it after the files"),
    ],
)
def test_a_wrong_target_is_refused_before_the_solve(omsdp, write, monkeypatch, flags, words):
    monkeypatch.delattr(solve_one, "execute")
    files = {
        "a.yaml": "kind: location\npoints: points.csv",
        "points.csv": "x,y\n0,0\n1,1\n",
        "other.json": '{"kind": "location", "points": [[0]]}',
    }
    for name, text in files.items():
        write(name, text)
    Path("link").symlink_to("points.csv")
    ended = omsdp("solve", "a.yaml", *flags)
    assert ended.status == 2 and words in ended.err
    assert {name: Path(name).read_text() for name in files} == files


def test_geodesic_distances_are_refused_before_the_solve(omsdp, write, monkeypatch):
    monkeypatch.delattr(Prover, "prove")
    for command in (["solve", "--certificate", "p.json"], ["check", "--certificate"]):
        ended = omsdp(*command, write("earth.yaml", ON_THE_EARTH))
        assert ended.status == 2 and "geodesic" in ended.err and "`distance: map`" in ended.err
    ended = omsdp("check", "--certificate", write("map.yaml", ON_THE_EARTH + "distance: map"))
    assert "proof a certificate can be given" in ended.lines


def test_a_failed_solve_leaves_no_earlier_certificate(omsdp, write, monkeypatch):
    monkeypatch.setattr(Prover, "prove", lambda _: 1 / 0)
    write("third.yaml", THIRD)
    for name, text in {"old.json": json.dumps(BY_HAND), "notes.txt": "mine"}.items():
        assert omsdp("solve", "third.yaml", "--certificate", write(name, text)).status == 1
    assert sorted(os.listdir()) == ["notes.txt", "third.yaml"]


def test_a_solve_that_finds_nothing_has_no_certificate(omsdp, write, monkeypatch):
    monkeypatch.setattr(Prover, "prove", lambda _: None)
    ended = omsdp("solve", write("third.yaml", THIRD), "--certificate", "p.json", "--json")
    assert (ended.status, ended.json["certificate"], os.listdir()) == (1, None, ["third.yaml"])
    assert "no certificate" in ended.json["notes"][-1]


def test_a_saved_result_is_solved_again_for_its_proof(omsdp, write):
    def is_reused(*flags):
        return "Nothing has changed" in omsdp("solve", "third.yaml", "--out", "out", *flags).err

    write("third.yaml", THIRD)
    assert [is_reused(), is_reused("--certificate"), is_reused()] == [False, False, True]
    assert is_reused("--certificate", "copy.json")
    assert Path("copy.json").read_text() == Path("out/third.proof.json").read_text()
    Path("out/third.proof.json").write_text("{}")
    assert not is_reused("--certificate", "out")
    assert omsdp("verify", "third.yaml", "out/third.proof.json").status == 0
    write("third.yaml", THIRD.replace("3", "4"))
    assert not is_reused() and not Path("out/third.proof.json").exists()


def test_a_batch_saves_each_proof_and_passes_over_them(omsdp, write):
    write("a.yaml", THIRD)
    write("b.yaml", THIRD.replace("3", "4"))
    write("sorted.json", json.dumps(BY_HAND, sort_keys=True, indent=2))
    for flags in (["--certificate"], ["--certificate", "p.json"]):
        ended = omsdp("solve", ".", *flags, "--out", "out", "--json")
        proofs = [json.loads(line)["certificate"] for line in ended.out.splitlines()]
        assert (ended.status, proofs) == (0, ["out/a.proof.json", "out/b.proof.json"])
    assert "p.json is not used" in ended.err
    assert [omsdp("verify", "b.yaml", proof).status for proof in proofs] == [1, 0]


def test_the_proof_of_a_varied_problem_is_checked_with_its_values(omsdp, write):
    values = {"variables.x.2": [2, 4]}
    with pytest.raises(library.InputError, match="give `out` too"):
        library.vary(write("third.yaml", THIRD), values, certificate=True)
    result = library.vary("third.yaml", values, certificate=True, out="out")[0]
    verdict = library.verify(library.load("third.yaml"), result.certificate, varied=result.varied)
    assert verdict.bound == result.bound == pytest.approx(0.5)
    arguments = "verify", "third.yaml", result.certificate
    assert "add --vary variables.x.2=2" in omsdp(*arguments).err
    statuses = [omsdp(*arguments, "--vary", f"variables.x.2={v}").status for v in (2, 4, "2,4")]
    assert statuses == [0, 1, 2]


def test_python_solves_and_verifies(tmp_path):
    problem, path = library.RationalProblem({"x": [1, 4]}, ["1 / x"]), tmp_path / "p.json"
    result = library.solve(problem, certificate=path)
    verdict = library.verify(problem, path)
    assert result.certificate == str(path) and result.tables()
    assert (verdict.claim, verdict.bound, verdict.objective) == ("bound", result.bound, 0.25)
    with pytest.raises(library.ProofError, match=r"p\.json: step"):
        library.verify(library.RationalProblem({"x": [1, 5]}, ["1 / x"]), path)
    for wrong in (tmp_path / "missing.json", tmp_path, None):
        with pytest.raises(library.InputError):
            library.verify(problem, wrong)
    with pytest.raises(library.InputError, match="certificate: expected the path of a file"):
        library.solve(problem, certificate=True)


@pytest.mark.parametrize(("row", "is_noted"), [("0.1*x1 <= 0.3", True), ("2*x1 <= 5", False)])
def test_a_proof_that_may_rest_on_rounded_decimals_has_a_note(verify, row, is_noted):
    problem = f"kind: linear\nsense: maximize\noutcomes: [[1]]\ninteger: true\nconstraints: [{row}]"
    proof = [
        ["split", 0, 2],
        ["combine", [[1, ["ordered", [1], [[0, [0], [1]]]]], [1, ["below", 0]]]],
        ["combine", [[1, ["row", 0, 1]]]],
    ]
    ended = verify("--json", problem=problem, kind="linear", bound=2, objective=2, proof=proof)
    assert ("nearest doubles" in " ".join(json.loads(ended.out)["notes"])) == is_noted

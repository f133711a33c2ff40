"""The cliquetree back end beside Clarabel and SDPA, on the same relaxations of order 2.

python scripts/compare_backends.py phases            where the time of --method moment goes
python scripts/compare_backends.py speed [NAME...]   times, bounds and memory
python scripts/compare_backends.py growth            ten times the cliques; the share of BLAS's rate
python scripts/compare_backends.py choice            what auto takes, with start-up counted
python scripts/compare_backends.py picos             the time to build MOSEK's task through PICOS
python scripts/compare_backends.py seeded [COUNT]    wrong bounds and fall-backs
"""

import os
import resource
import sys
import tempfile
import warnings
from collections import Counter
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from measure import isolated, print_header, print_row, timed
from seeded_relaxations import seeded

import omsdp
from omsdp.bench.families import cctp, location, rational
from omsdp.conic.backends import BACKENDS
from omsdp.conic.bound import safe_bound
from omsdp.conic.program import ConicModel, ConicProgram, Outcome
from omsdp.conic.solve import solve_conic
from omsdp.conic.writers import sdpa_lines
from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.problem import Problem
from omsdp.driver import find_kind

CLARABEL_SECONDS = 900
SDPA_SECONDS = 150
SDPA_BYTES = 12 * 10**9
"""Where SDPA takes the Schur complement as dense, it could use up the machine's memory."""

# A name is family-dimension-points-formulation, or cost-suppliers-customers-formulation.
# The order is 2, unless it follows.
PHASES = (
    "weber-3-5000-tight-1",
    "kcentrum-3-5000-tight-1",
    "center-3-100-paper",
    "kcentrum-3-50-paper",
    "range-2-100-tight",
    "trimmed-2-50-tight",
    "rational-2-50-tight",
    "quadratic-5-40-tight",
    "sqrt-5-40-tight",
)
SPEED = (
    "kcentrum-3-50-paper",
    "kcentrum-3-500-paper",
    "trimmed-2-100-paper",
    "trimmed-2-100-tight",
    "quadratic-5-200-paper",
    "quadratic-5-200-tight",
    "sqrt-5-80-paper",
    "sqrt-5-80-tight",
)
GROWTH = (
    "kcentrum-3-50-paper",
    "kcentrum-3-500-paper",
    "quadratic-5-40-tight",
    "quadratic-5-400-tight",
    "quadratic-10-100-paper",
    "quadratic-10-100-tight",
)
CHOICE = (
    "weber-3-5000-tight-1",
    "weber-2-10-paper",
    "range-2-50-tight",
    "quadratic-4-6-tight",
    "weber-2-50-paper",
    "weber-2-150-paper",
    "quadratic-5-20-tight",
    "kcentrum-2-10-paper",
    "range-2-10-tight-3",
)
PICOS = ("weber-3-5000-tight-1", "weber-2-100-paper", "weber-2-1000-paper", "kcentrum-3-500-paper")


def instance(name: str) -> tuple[Problem, dict]:
    family, first, second, formulation, *order = name.split("-")
    problem: Problem
    if family in ("quadratic", "sqrt"):
        problem = cctp.generate(family, int(first), int(second), 0)
    elif family == "rational":
        problem = rational.k_centrum(0, int(second), int(first))
    else:
        k = -(-int(second) // 10) if family == "kcentrum" else None
        problem = location.generate(family, int(first), int(second), 0, k)
    return problem, {"order": int(order[0]) if order else 2, "formulation": formulation}


def build(name: str) -> tuple[float, ConicModel]:
    problem, settings = instance(name)
    options = Options.model_validate(settings)
    return timed(lambda: find_kind(problem.kind).to_conic(problem, options))


def phases(names: list[str]) -> None:
    parts = ("build", "solve", "bound")
    print_header("problem", "back end", "seconds", *parts, "the rest")
    for backend in ("clarabel", "cliquetree"):
        omsdp.solve(instance("weber-2-3-paper")[0], method="moment", backend=backend)
    for name in names or PHASES:
        problem, settings = instance(name)
        for backend in ("clarabel", "cliquetree"):
            result = omsdp.solve(problem, method="moment", backend=backend, **settings)
            time = result.time
            shares = [time["phases"][part]["wall"] / time["wall"] for part in parts]
            shown = (f"{share:.0%}" for share in (*shares, 1 - sum(shares)))
            print_row(name, result.backend, time["wall"], *shown)


def run_backend(name: str, model: ConicModel) -> dict:
    """One back end with no fall-back. A small solve first loads its code."""
    solve = import_module(f"omsdp.conic.{BACKENDS[name].module}").solve
    solve(build("weber-2-3-paper")[1].program, Clock(), 1e-9)
    seconds, found = timed(lambda: solve(model.program, Clock(CLARABEL_SECONDS), 1e-9))
    bounding, bound = timed(lambda: safe_bound(model.program, found.dual))
    return {
        "seconds": seconds,
        "bounding": bounding,
        "bound": model.offset + model.scale * bound,
        "outcome": found.outcome,
        "iterations": found.iterations,
    }


def run_sdpa(model: ConicModel) -> str:
    """SDPA's own account of its time and its end. It proves no bound."""
    import sdpap

    resource.setrlimit(resource.RLIMIT_AS, (SDPA_BYTES, SDPA_BYTES))
    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.dat-s"
        path.write_text("".join(sdpa_lines(model)))
        *_, times, report = sdpap.solve(*sdpap.importsdpa(str(path)), {"print": "no"})
    return f"{times['sdpa']:.3g} ({report['phasevalue']})"


def speed(names: list[str]) -> None:
    times = ("build", "cliquetree", "safe bound", "Clarabel", "ratio", "SDPA")
    print_header("relaxation", *times, "our bound is higher by", "our MB", "Clarabel's MB")
    for name in names or SPEED:
        building, model = isolated(build, name).value
        ours = isolated(run_backend, "cliquetree", model)
        theirs = isolated(run_backend, "clarabel", model)
        waited, sdpa = timed(partial(isolated, run_sdpa, model, seconds=SDPA_SECONDS))
        lost = f"more than {SDPA_SECONDS}" if waited > SDPA_SECONDS else "crashed"
        our, their = ours.value, theirs.value
        more = "more than " if their["outcome"] == Outcome.STOPPED else ""
        print_row(
            *(name, building, our["seconds"], our["bounding"]),
            f"{more}{their['seconds']:.3g} ({their['outcome']})",
            f"{more}{their['seconds'] / our['seconds']:.3g}",
            sdpa.value or lost,
            f"{(our['bound'] - their['bound']) / abs(our['bound']):.1e}",
            *(run.peak_bytes // 10**6 for run in (ours, theirs)),
        )


def factoring(model: ConicModel) -> tuple[float, float]:
    """The operations of one Cholesky factorisation, and the seconds to form and factor once."""
    from omsdp.conic.cliquetree import layout, scaling, schur, structure, team
    from omsdp.conic.threads import thread_count

    laid_out = layout.lay_out(model.program)
    analysed = structure.analyse(laid_out, Clock())
    fronts, own = np.diff(analysed.tree.front_starts), np.diff(analysed.tree.own_starts)
    with team.team_of(thread_count(), Clock()) as threads:
        matrix = schur.SchurComplement(analysed, threads)
        metrics = scaling.Scaling(laid_out, threads).metrics()
        seconds, _ = timed(lambda: matrix.factor(metrics), 3)
    return float(np.sum(fronts**3 - (fronts - own) ** 3)) / 3, seconds


def growth(names: list[str]) -> None:
    left, right = np.ones((2, 2000, 2000))
    rate = 2 * len(left) ** 3 / timed(lambda: left @ right, 3)[0]
    print(f"Matrix multiplication: {rate / 1e9:.0f} Gflop/s")
    shares = ("share of that rate: factoring", "whole solve")
    print_header("relaxation", "seconds", "iterations", "outcome", "MB", *shares)
    for name in names or GROWTH:
        model = isolated(build, name).value[1]
        run = isolated(run_backend, "cliquetree", model)
        seconds, iterations, outcome = map(run.value.get, ("seconds", "iterations", "outcome"))
        operations, once = isolated(factoring, model).value
        rates = (operations / once, operations * iterations / seconds)
        shown = (f"{each / rate:.0%}" for each in rates)
        print_row(name, seconds, iterations, outcome, run.peak_bytes // 10**6, *shown)


def first_solve(model: ConicModel, backend: str) -> tuple[float, str]:
    return timed(lambda: solve_conic(model.program, Clock(), backend).backend)


def choice(names: list[str]) -> None:
    print_header("relaxation", "largest block", "cliquetree", "Clarabel", "auto takes")
    for name in names or CHOICE:
        model = build(name)[1]
        times = (isolated(first_solve, model, each).value[0] for each in ("cliquetree", "clarabel"))
        taken = solve_conic(model.program, Clock(0)).backend
        print_row(name, max(model.program.cones.semidefinite), *times, taken)


def picos(names: list[str]) -> None:
    from omsdp.conic.mosek_backend import TaskSolver
    from omsdp.conic.picos_dual import PicosDual

    def task(program: ConicProgram) -> int:
        solver = TaskSolver(PicosDual(program).problem, Clock())
        solver._load_problem()
        return int(solver.internal_problem().getnumcon())

    print_header("relaxation", "cones", "rows", "MOSEK's equations", "seconds")
    for name in names or PICOS:
        program = build(name)[1].program
        cones = program.cones
        seconds, equations = timed(partial(task, program))
        print_row(
            name, len(cones.second_order + cones.semidefinite), cones.rows, equations, seconds
        )


def trust(counts: list[str]) -> None:
    """A bound is wrong if it passes the value at the point that the method auto finds."""
    tallies: dict[str, Counter[str]] = {}
    for seed in range(int(counts[0]) if counts else 210):
        problem, model = seeded(seed)
        found = solve_conic(model.program, Clock(), "cliquetree")
        peer = solve_conic(model.program, Clock(), "clarabel")
        ours, theirs = (model.offset + model.scale * each.bound for each in (found, peer))
        best = omsdp.solve(problem, backend="clarabel", time_limit=5).objective
        assert best is not None, f"seed {seed} has no point to compare with"
        margin = max(abs(best), 1e-3)
        tallies.setdefault(problem.kind, Counter()).update(
            {
                "relaxations": 1,
                "wrong bounds": int(ours > best + 1e-9 * margin),
                "fall-backs": int(bool(found.notes)),
                "lower than Clarabel's by 1e-6": int(ours < theirs - 1e-6 * margin),
                "higher by 1e-6": int(ours > theirs + 1e-6 * margin),
            }
        )
    print_header("kind", *tallies["location"])
    for kind, tally in tallies.items():
        print_row(kind, *tally.values())


if __name__ == "__main__":
    commands = {
        "phases": phases,
        "speed": speed,
        "growth": growth,
        "choice": choice,
        "picos": picos,
        "seeded": trust,
    }
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](sys.argv[2:])

"""SDPA in multiple precision. `make test-gmp` installs it, and runs these."""

from types import SimpleNamespace

import psutil
import pytest

import omsdp
from omsdp.bench.families.cctp import generate
from omsdp.conic import backends
from omsdp.conic.program import Outcome
from omsdp.conic.solve import solve_conic
from omsdp.core.clock import Clock
from tests.conic import programs

installed = pytest.mark.skipif(bool(backends.obstacle("sdpa-gmp")), reason="needs the extra gmp")


def missing(name):
    raise ModuleNotFoundError("No module named 'sdpap'")


def in_doubles(name):
    return SimpleNamespace(get_backend_info=lambda: {"gmp": 0})


@pytest.mark.parametrize(
    ("loader", "cause"), [(missing, "cannot be loaded"), (in_doubles, "pip uninstall sdpa-python")]
)
def test_why_it_is_not_available(monkeypatch, loader, cause):
    monkeypatch.setattr(backends, "import_module", loader)
    reason = backends.obstacle.__wrapped__("sdpa-gmp")
    assert cause in reason and "omsdp[gmp]" in reason


@installed
def test_the_gap_is_beyond_doubles_and_the_bound_is_safe():
    program, point, _ = programs.mixed()
    solution = solve_conic(program, Clock(), "sdpa-gmp")
    assert 0 < solution.duality_gap < 1e-28
    assert program.cost @ point - 1e-11 <= solution.bound <= program.cost @ point


@installed
@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_transportation_has_clarabels_bound_and_its_own_duality_error(formulation):
    problem = generate("sqrt", 2, 3, 0)
    ours, theirs = (
        omsdp.solve(problem, method="moment", order=2, formulation=formulation, backend=name)
        for name in ("sdpa-gmp", "clarabel")
    )
    assert 0 < ours.details["eps_sdp"] < 1e-25
    bound, rough = (result.details["relaxation_bound"] for result in (ours, theirs))
    assert rough * (1 - 1e-9) <= bound <= rough * (1 + 1e-3)
    assert bound <= omsdp.solve(problem).objective


class InterruptedOnceStarted(Clock):
    def report(self, activity):
        self.interrupt()


@installed
@pytest.mark.parametrize("clock", [lambda: Clock(3), InterruptedOnceStarted], ids=["limit", "key"])
def test_a_long_solve_is_stopped_and_leaves_no_process(clock):
    program = programs.tree(0, [0] * 8, side=32)[0]
    before = psutil.Process().children()
    solution = solve_conic(program, clock(), "sdpa-gmp")
    assert (solution.outcome, solution.notes) == (Outcome.STOPPED, ())
    assert psutil.Process().children() == before

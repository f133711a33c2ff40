import json

import pytest

from omsdp.core.errors import InputError
from omsdp.core.evidence import checked
from omsdp.core.options import Options
from omsdp.core.problem import Evaluation, Problem
from omsdp.core.result import Result, exit_status
from omsdp.core.run import Run


class Wells(Problem):
    """unit · ((x² − 1)² + level) over x ≤ 2, negated when maximising."""

    kind = "wells"
    names = ("x",)

    def __init__(self, sense="minimize", unit=1.0, level=1.0):
        super().__init__(None, sense)
        self.unit, self.level = unit, level

    @property
    def scale(self):
        return self.unit

    def evaluate(self, point):
        value = self.sign * self.unit * ((point[0] ** 2 - 1) ** 2 + self.level)
        return Evaluation(value, ("x <= 2",) if point[0] > 2 else ())


def test_no_bound_means_no_optimal():
    run = Run(Wells(), Options())
    run.offer([1.0])
    result = run.result()
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.minimizers == []


def test_an_infeasible_point_is_not_taken():
    run = Run(Wells(), Options())
    run.offer([3.0])
    run.offer([float("nan")])
    run.prove(0.5)
    result = run.result()
    assert (result.status, result.x, result.bound, exit_status(result)) == ("unknown", None, 0.5, 1)


@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
def test_gap_and_distinct_minimizers(sense, sign):
    run = Run(Wells(sense), Options())
    for x in (0.0, 1.0, 1.0 + 1e-9, -1.0):
        run.offer([x], local_optimum=True)
    run.prove(0.9)
    assert (run.result().status, run.result().gap) == ("feasible", pytest.approx(0.1))
    run.prove(1 - 1e-7)
    run.prove(0.0)
    result = run.result()
    assert (result.status, result.stop) == ("optimal", "gap reached")
    assert (result.objective, result.bound) == (sign, sign * (1 - 1e-7))
    assert result.minimizers == [[1.0], [-1.0]]


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize(("below", "status"), [(1e-11, "optimal"), (1e-8, "feasible")])
def test_units_change_no_status_at_an_optimum_of_zero(unit, below, status):
    run = Run(Wells(unit=unit, level=0.0), Options())
    run.offer([1.0])
    run.prove(-below * unit)
    assert run.result().status == status


@pytest.mark.parametrize("claim", [1.01, float("inf")])
def test_a_bound_that_a_point_beats_is_withdrawn(claim):
    run = Run(Wells(), Options())
    run.offer([1.0])
    run.prove(claim)
    result = run.result()
    assert (result.status, result.bound) == ("feasible", None)
    assert "withdrawn" in result.notes[-1]


def test_an_interrupt_keeps_the_point_and_the_bound():
    run = Run(Wells(), Options())
    run.offer([0.0])
    run.prove(0.5)
    run.clock.within(10).interrupt()
    result = run.result()
    assert run.done()
    assert (result.stop, result.x, result.bound) == ("interrupted", [0.0], 0.5)
    assert exit_status(result) == 130


def test_results_survive_json():
    run = Run(Wells(), Options())
    run.offer([1.0])
    result = run.result()
    record = json.loads(result.to_json())
    assert Result.from_dict(record).to_dict() == record
    with pytest.raises(InputError, match="format 2"):
        Result.from_dict(record | {"format": 2})


@pytest.mark.parametrize(
    ("own", "trusted", "status", "bound", "rests_on"),
    [
        (0.5, 0.25, "feasible", 0.5, "checked"),
        (0.5, 1.0, "optimal", 1.0, "tolerances"),
        (1 - 1e-7, 1.0, "optimal", 1 - 1e-7, "checked"),
        (0.5, 2.0, "feasible", 0.5, "checked"),
        (2.0, 0.5, "feasible", None, None),
    ],
)
def test_the_result_says_what_its_bound_rests_on(own, trusted, status, bound, rests_on):
    run = Run(Wells(), Options())
    run.offer([1.0])
    run.prove(own, checked())
    run.prove(trusted)
    result = run.result()
    assert (result.status, result.bound, result.rests_on) == (status, bound, rests_on)


def test_a_refuted_proof_of_infeasibility_leaves_no_trace_of_its_reason():
    run = Run(Wells(), Options())
    run.prove_infeasible("The region is empty.", checked())
    assert (run.result().status, run.result().rests_on) == ("infeasible", "checked")
    run.offer([1.0])
    result = run.result()
    assert (result.status, result.rests_on) == ("feasible", None)
    assert "The region is empty." not in result.notes

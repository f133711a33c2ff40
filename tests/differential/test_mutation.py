import random

import pytest

from omsdp import RationalProblem
from omsdp.verifier import steps, tree
from tests.differential.harness import Case, families
from tests.differential.mutation import Trial, mutated

QUICK = {
    "facilities-partitions": 1,
    "linear-big-m": 3,
    "linear-plain": 3,
    "location-curved": 1,
    "location-moment": 2,
    "location-polyhedral": 2,
    "portfolio-constraints": 2,
    "rational ordered affine": 2,
    "rational ratio": 2,
    "rational unlimited": 2,
    "regions-plane": 1,
    "transport": 2,
    "transport network": 2,
}


@pytest.mark.parametrize("name", QUICK)
def test_no_false_mutant_is_accepted(name):
    outcomes = {mutated(families()[name], seed, 40) for seed in range(QUICK[name])}
    assert outcomes - {"stopped"} == {"closed"}


@pytest.mark.parametrize(
    ("module", "condition"),
    [
        (tree, "a leaf is missing"),
        (steps, "negative multiplier"),
        (steps, "nor contradict each other"),
    ],
)
def test_a_verifier_without_one_of_its_conditions_is_caught(monkeypatch, module, condition):
    """The least x with x² ≤ 1 is −1, and x ≤ −1.25 is refuted by a sum of squares."""
    terms = [[1, ["constraint", 0]], [{"basis": [[], [0]], "squares": [[1, 1]]}], [2, ["below", 0]]]
    proof = [["split", 0, -1.25], ["combine", terms], ["enclose"], ["interval"]]
    head = {"certificate": 1, "kind": "rational", "claim": "bound", "bound": -1.25}
    certificate = head | {"objective": -1, "x": [-1], "proof": proof}
    trial = Trial(Case(RationalProblem({"x": [-2, 2]}, ["x"], constraints=["x^2 <= 1"]), -1, -1))

    def is_caught():
        return any(any(trial.faults(certificate, random.Random(seed), 60)) for seed in range(60))

    assert not is_caught()
    sound = module.require
    monkeypatch.setattr(module, "require", lambda holds, why: sound(holds or condition in why, why))
    assert is_caught()

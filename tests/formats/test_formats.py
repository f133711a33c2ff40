"""Problem files, saved results and certificates of each released format still open, whole.

A folder holds one format version. Its files are never edited; a new version gets a new folder.
"""

import json
from pathlib import Path

import pytest

import omsdp

FOLDER = Path(__file__).parent
# Worked out by hand: the rectangle's centre; x = 2; x = (4, 3); and the two direct routes.
OPTIMA = {"1/location": 20, "1/rational": 4, "1/linear": 9, "1/transport": 26}


@pytest.mark.parametrize(("name", "optimum"), OPTIMA.items())
def test_a_problem_file_keeps_its_meaning(name, optimum):
    result = omsdp.solve(omsdp.load(FOLDER / f"{name}.yaml"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("name", OPTIMA)
def test_a_saved_result_keeps_every_field(name):
    saved = json.loads((FOLDER / f"{name}.json").read_text())
    assert saved.items() <= omsdp.Result.from_dict(saved).to_dict().items()


# Also by hand: two medians, of a pair and of a corner; and half of the hypotenuse.
@pytest.mark.parametrize(("name", "optimum"), (OPTIMA | {"1/several": 6, "1/relaxed": 5}).items())
def test_a_certificate_still_holds(name, optimum):
    verdict = omsdp.verify(FOLDER / f"{name}.yaml", FOLDER / f"{name}.proof.json")
    assert (verdict.bound, verdict.objective) == pytest.approx((optimum, optimum), rel=1e-6)

"""What `omsdp check` says about a location problem."""

from omsdp import LocationProblem
from omsdp.core.options import Options
from omsdp.location.kind import KIND

POINTS = [[0, 0], [4, 0], [0, 3]]


def described(options=None, **keys):
    return dict(KIND.describe(LocationProblem(POINTS, **keys), Options(**(options or {}))))


def test_it_says_what_was_read():
    lines = described(counts=[1000, 2, 0], norm="3/2", cost="d^2", constraints=["x1 >= 1"])
    assert lines["points"] == "3 in 2-D, for 1,002 clients; x1 in [0, 4], x2 in [0, 0]"
    assert (lines["norm"], lines["cost"]) == ("3/2", "d^2")
    assert lines["region"] == "all of space, with 1 constraint"


def test_it_names_the_method_that_would_run():
    assert described(constraints=["x1^2 <= 4"])["method"].startswith("cutting-planes")
    assert described(constraints=["x1^2 >= 4"])["method"] == "branch-and-bound"
    assert described(objective="range")["method"] == "branch-and-bound"
    assert described({"method": "moment"})["size"].startswith("order 1")

"""The steps that confine a facility, and the polygons."""

import pytest

from omsdp import LocationProblem
from omsdp.core.errors import ProofError
from omsdp.verifier.check import check_point, statement_of
from omsdp.verifier.reading import apply
from omsdp.verifier.tree import Part
from tests.certificates import proven

POINTS = [[0, 0], [4, 0], [0, 3]]
WIDE = [[-9, 9], [-9, 9]]
ELL = [[5, 5], [9, 5], [9, 7], [7, 7], [7, 9], [5, 9]]


def box_after(problem, *steps):
    """The least and the most that the steps allow each coordinate."""
    part = Part(statement_of(problem))
    for step in steps:
        part.enter(apply(part.statement.steps, step, part).cases[0])
    return [list(side) for side in part.box]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"cost": "d^2 + 3 * d^0.5"},
        {"cost": "d^2 / (b + d^2)", "parameters": {"b": [1, 4, 2]}},
        {"cost": "b / (1 + d^2)", "parameters": {"b": [1, 0, 2]}, "sense": "maximize"},
        {"weights": -1, "objective": {"type": "owa", "lambda": [-1, 0, -2]}},
        {"functions": ["d1 * d2", "d3 - 1 / (1 + d1)"], "objective": "center"},
    ],
)
def test_a_loss_that_grows_with_distance_is_least_in_the_points_box(keys):
    assert box_after(LocationProblem(POINTS, **keys), ["clamp"]) == [[0, 4], [0, 3]]


@pytest.mark.parametrize(
    "keys",
    [
        {"weights": [1, -1, 1]},
        {"sense": "maximize"},
        {"objective": "range"},
        {"objective": "variance"},
        {"objective": {"type": "owa", "lambda": ["20 + x1", 1, 1]}},
        {"cost": "(d - 5)^2"},
        {"cost": "-1 / (d - 5)"},
        {"cost": "d / (1 + d^2)"},
        {"cost": "d^2 / (1 + (d - 1)^2)"},
        {"functions": ["d1 / (1 + d2)"]},
        {"cost": "(d - 5)^1.5"},
        {"cost": "b * d", "parameters": {"b": [1, -1, 1]}},
        {"functions": ["d1 - d2"]},
        {"outside": ELL},
    ],
)
def test_no_other_loss_is_clamped(keys):
    with pytest.raises(ProofError):
        box_after(LocationProblem(POINTS, bounds=WIDE, **keys), ["clamp"])


def test_clamping_keeps_to_bounds_constraints_and_cuts():
    problem = LocationProblem(POINTS, bounds=[[6, 8], [-9, 9]], constraints=["x2 <= -5"])
    assert box_after(problem, ["clamp"]) == [[6, 6], [-9, 9]]
    for step in (["sign", [[1, 0], [-1, 1]]], ["enclose"]):
        with pytest.raises(ProofError, match="leave the part"):
            box_after(problem, step, ["clamp"])


def test_the_assumed_box_is_rebuilt_from_the_points_and_named():
    problem = LocationProblem(
        [*POINTS, [50, 50]], counts=[1, 2, 1, 0], objective="range", bounds=[[None, 7], None]
    )
    problem.region.highs[:] = 1
    assert box_after(problem) == [[0, 7], [0, 3]]
    assert "bounding box" in statement_of(problem).notes[0]
    assert not statement_of(LocationProblem(POINTS)).notes


def test_a_point_must_keep_to_the_polygons():
    for key, allowed, barred in (("inside", [6, 8], [8, 8]), ("outside", [8, 8], [6, 7])):
        statement = statement_of(LocationProblem(POINTS, **{key: ELL}))
        assert check_point(statement, 1, allowed)[1] == check_point(statement, 1, [8, 7])[1] == {}
        with pytest.raises(ProofError, match=key):
            check_point(statement, 1, barred)
    inside = statement_of(LocationProblem(POINTS, inside=ELL))
    assert check_point(inside, 1, [8, 7 + 2**-40])[1] == {"the region `inside`": 2**-40}


def test_a_hull_with_no_area_allows_its_segment_alone():
    statement = statement_of(LocationProblem([[0, 0], [2, 2]], inside="hull"))
    check_point(statement, 1, [1, 1])
    with pytest.raises(ProofError, match="inside"):
        check_point(statement, 1, [0.5, 1])


def test_the_border_refutes_a_box_only_if_it_has_no_allowed_point():
    refute = ["combine", [[1, ["border", 0, [0, 0]]]]]
    for box, keys in [
        ([[7.5, 9], [7.5, 9]], {"inside": ELL}),
        ([[5.5, 6], [6, 8]], {"outside": ELL}),
    ]:
        assert proven(LocationProblem(POINTS, bounds=box, **keys), refute) > 1e300
    for box, keys in [
        (WIDE, {"inside": [[0, 0], [1, 0], [0, 1]]}),
        ([[7, 9], [8, 9]], {"inside": ELL}),
        ([[5.5, 6], [6, 8]], {"inside": ELL}),
        ([[6, 8], [6, 8]], {"outside": ELL}),
    ]:
        with pytest.raises(ProofError, match="neither"):
            proven(LocationProblem(POINTS, bounds=box, **keys), refute)


def test_inside_gives_its_bounding_box_and_outside_does_not():
    assert box_after(LocationProblem(POINTS, inside=ELL), ["inside"]) == [[5, 9], [5, 9]]
    with pytest.raises(ProofError, match="no region"):
        box_after(LocationProblem(POINTS, outside=ELL), ["inside"])

import pytest

from tests.cli.samples import EMPTY_REGION, ROUTES, SHARES, TRIANGLE


@pytest.mark.parametrize(
    "at", ["-6,0", "-6, 0", "(-6 0)", "[-6.0; 0e0]", "−6,0", "x2=0, X1=-6", "point.csv"]
)
def test_ways_to_write_a_point(omsdp, write, at):
    write("point.csv", "variable,value\nx2,0\nx1,-6\n")
    ended = omsdp("evaluate", write("p.yaml", TRIANGLE), "--at", at, "--json")
    assert ended.status == 0
    assert ended.json == {
        "name": "p",
        "x": [-6, 0],
        "names": ["x1", "x2"],
        "objective": 12,
        "feasible": True,
        "violations": [],
    }


@pytest.mark.parametrize(
    ("at", "says"),
    [
        ("1", "expected 2 coordinates, got 1"),
        ("0,3,0,4", "expected 2 coordinates, got 4"),
        ("1,,2", "got nothing"),
        ("", "got nothing"),
        ("1,two", "got 'two'"),
        ("1,nan", "got 'nan'"),
        ("x1=1", "no value for 'x2'"),
        ("x1=1,2", "expected NAME=NUMBER"),
        ("x1=1,x1=2", "twice"),
        ("x1=1,x3=2", "unknown variable 'x3'"),
        ("absent.csv", "no such file"),
    ],
)
def test_a_bad_point_is_refused(omsdp, write, at, says):
    ended = omsdp("evaluate", write("p.yaml", TRIANGLE), "--at", at)
    assert (ended.status, ended.out) == (2, "")
    assert ended.err.startswith("error: --at: ")
    assert says in ended.err


def test_a_point_outside_the_region_is_told_what_it_breaks(omsdp, write):
    ended = omsdp("evaluate", write("p.yaml", EMPTY_REGION), "--at", "0,0")
    assert (ended.status, ended.lines[0]) == (3, "p: the point is not feasible")
    assert ended.lines[4:] == [
        "objective 8 (distance: the worst of 3 points)",
        "breaks 'x1 >= 2' is missed by 2",
    ]


def test_linear_variables_that_are_not_named_are_zero(omsdp, write):
    ended = omsdp("evaluate", write("p.yaml", SHARES), "--at", "x1=0.5,x2=2.5", "--json")
    assert (ended.json["x"], ended.json["objective"]) == ([0.5, 2.5, 0], 1)


@pytest.mark.parametrize("at", ["[[4, 1], [1, 6]]", "flows.csv"])
def test_flows_come_in_order_or_by_name(omsdp, write, at):
    write("flows.csv", "from,Quay,Mill\nSouth,6,1\nNorth,1,4\n")
    ended = omsdp("evaluate", write("p.yaml", ROUTES), "--at", at, "--json")
    assert (ended.status, ended.json["objective"]) == (0, 4 + 9 + 9 + 12)


def test_saved_files_can_be_evaluated_but_only_for_their_own_variables(omsdp, write):
    omsdp("solve", write("p.yaml", SHARES), "--out", "results")
    for saved in ("results/p.json", "results/p.allocation.csv"):
        ended = omsdp("evaluate", "p.yaml", "--at", saved, "--json")
        assert (ended.status, ended.json["objective"]) == (0, pytest.approx(2))
    ended = omsdp("evaluate", write("q.yaml", TRIANGLE), "--at", "results/p.json")
    assert ended.status == 2
    assert "other variables" in ended.err


def test_a_geographic_point_is_in_degrees(omsdp, write):
    write("p.yaml", "kind: location\ngeographic: true\npoints: [[10, 0]]")
    ended = omsdp("evaluate", "p.yaml", "--at", "latitude=0,longitude=11", "--json")
    assert ended.json["objective"] == pytest.approx(40075.017 / 360)  # a degree of the equator


@pytest.mark.parametrize("at", ["north=4,east=3", "north_km=4,east_km=3", "x2=4,x1=3", "at.csv"])
def test_coordinates_go_by_their_columns_headings_too(omsdp, write, at):
    write("towns.csv", "east_km,north_km\n0,0\n3,0\n")
    write("at.csv", "name,value\nnorth,4\neast,3\n")
    write("p.yaml", "kind: location\npoints: {file: towns.csv, columns: [east_km, north_km]}")
    ended = omsdp("evaluate", "p.yaml", "--at", at, "--json")
    assert (ended.json["x"], ended.json["objective"]) == ([3, 4], 5 + 4)


@pytest.mark.parametrize(
    ("at", "objective", "loads"), [("none", 15, [3]), ("3,4; 6,8", 0, [1] * 3)]
)
def test_own_sites_are_priced_beside_the_existing(omsdp, write, at, objective, loads):
    text = "kind: location\npoints: [[0, 0], [3, 4], [6, 8]]\nfacilities: 2\nexisting: [[0, 0]]"
    record = omsdp("evaluate", write("p.yaml", text), "--at", at, "--json").json
    assert (record["objective"], record["details"]["existing_objective"]) == (objective, 15)
    assert [site["load"] for site in record["details"]["sites"]] == loads

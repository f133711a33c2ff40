"""Location problems whose points are in a table."""

import numpy as np
import pytest

import omsdp
from tests.files.reading import save

TOWNS = "Town,East (km),North (km),Net Tonnes,people\nA,0,1,10,3\nB,4,5,20,1\nC,2,9,30,2\n"
POINTS = [[0, 1], [4, 5], [2, 9]]


def load(folder, table, keys="points: table.csv"):
    save(folder, table)
    return omsdp.load(folder / save(folder, f"kind: location\n{keys}\n", "depot.yaml"))


def test_columns_by_name(tmp_path):
    keys = "points: {file: table.csv, columns: [north, east], weight: net_tonnes, count: 5}"
    problem = load(tmp_path, TOWNS, keys)
    assert problem.points.tolist() == [point[::-1] for point in POINTS]
    assert problem.weights.tolist() == [10, 20, 30]
    assert problem.counts.tolist() == [3, 1, 2]
    assert problem.point_names == ("A", "B", "C")
    assert problem.notes == []


def test_values_from_a_column_a_file_or_a_list(tmp_path):
    save(tmp_path, "7\n8\n9\n", "more.txt")
    keys = "points: table.csv\nweights: people\ncost: a + b * c * d\n"
    problem = load(tmp_path, TOWNS, keys + "parameters: {a: net tonnes, b: more.txt, c: [1, 2, 3]}")
    assert problem.weights.tolist() == [3, 1, 2]
    found = {name: values.tolist() for name, values in problem.parameters.items()}
    assert found == {"a": [10, 20, 30], "b": [7, 8, 9], "c": [1, 2, 3]}
    assert [path.name for path in problem.source.data_files] == ["table.csv", "more.txt"]


@pytest.mark.parametrize(
    "table",
    [
        TOWNS,
        "0 1\n4 5\n2 9",
        "# x y\n0 1\n4 5\n2 9",
        "Y,X\n1,0\n5,4\n9,2",
        "id,u,v\n7,0,1\n8,4,5\n9,2,9",
        "A long title of words\neast (km) north (km)\n0 1\n4 5\n2 9",
        "North,0,1\nEast,4,5\nSouth,2,9",
    ],
)
def test_coordinates_are_found(tmp_path, table):
    assert load(tmp_path, table).points.tolist() == POINTS


def test_unused_numbers_get_a_note(tmp_path):
    assert "'Net Tonnes', 'people' are not used" in load(tmp_path, TOWNS).notes[0]


@pytest.mark.parametrize(
    "table",
    [
        "u,v,w2\n1,2,3\n4,5,6",
        "u,weight\n1,2\n4,5",
        "x,y,lon,lat\n1,2,3,4",
        "u,v\n1,52°31′\n2,48°51′",
        "".join(f"{row} 0.5 7\n" for row in range(1, 7)),
    ],
)
def test_coordinates_in_doubt(tmp_path, table):
    with pytest.raises(omsdp.InputError, match=r"which columns are coordinates.*`columns`"):
        load(tmp_path, table)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("counts: people", "line 3: counts: table.csv, row 3, column 'people': a count must"),
        ("weights: peple", "line 3: weights: table.csv: has no column 'peple'; did you mean"),
        ("origin: [1, 2]", "origin: is only for longitude and latitude"),
    ],
)
def test_refusals(tmp_path, keys, message):
    save(tmp_path, "town,weight\nB,1\nA,2\nC,3\n", "other.csv")
    with pytest.raises(omsdp.InputError, match=message):
        load(tmp_path, TOWNS.replace("20,1", "20,1.5"), f"points: table.csv\n{keys}")


def test_distance_limits_in_the_plane(tmp_path):
    limits = "[{place: b, at_least: 1, at_most: 5}, {place: [-1, 1], at_least: 2}]"
    problem = load(tmp_path, TOWNS, f"points: table.csv\ndistance_limits: {limits}")
    places = [[4, 6], [7, 9], [4, 5.9], [7, 9.1], [0.5, 2]]
    feasible = [problem.evaluate(np.array(place, float)).feasible for place in places]
    assert feasible == [True, True, False, False, False]


def test_a_problem_keeps_the_headings_of_its_table(tmp_path):
    (tmp_path / "towns.csv").write_text("lat,lon,tonnes\n47,8,2\n46,7,3\n")
    path = tmp_path / "depot.yaml"
    path.write_text("kind: location\npoints: towns.csv\nweights: tonnes\n")
    assert omsdp.load(path).headings == {"x1": "lon", "x2": "lat", "weights": "tonnes"}

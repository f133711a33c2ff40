"""Count lines, rows of units, stacked tables, times since 1970, and hemispheres."""

import json

import pytest

from omsdp.core.errors import InputError
from omsdp.files.detect.coordinates import coordinate_columns, with_signs
from omsdp.files.problem.fields import MatrixFile
from omsdp.files.problem.tables import Tables
from omsdp.files.reader import Expecting
from tests.files.reading import read_matrix, save

POINTS = [[0.5, 1.5], [2.5, 3.5], [4.5, 5.5], [6.5, 7.25], [8.5, 9.5]]
BODY = "".join(f"{x} {y}\n" for x, y in POINTS)


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize("top", ["5 2\n", "2 5\n", "5\n", "5 2\nx y\n"])
def test_a_count_line_is_left_out(tmp_path, top, delimiter):
    read, tables = read_matrix(tmp_path, (top + BODY).replace(" ", delimiter))
    assert read.values.tolist() == POINTS
    assert "row 1, which counts" in tables.notes[0]


@pytest.mark.parametrize("content", ["5 3\n" + BODY, "5 2\n" + BODY.replace(".", "")])
def test_a_doubtful_count_line_is_refused(tmp_path, content):
    with pytest.raises(InputError, match=r"row 1: may count.*`skip: 1`"):
        read_matrix(tmp_path, content)
    assert len(read_matrix(tmp_path, content, header=False)[0].values) == 6
    assert len(read_matrix(tmp_path, content, skip=1)[0].values) == 5


@pytest.mark.parametrize("delimiter", " ,;")
@pytest.mark.parametrize(
    "units", ["- km -", "– EUR/t t-km", "[-] [m] [-]", "unit - kg", "- - %", "- - -"]
)
def test_a_row_of_units(tmp_path, units, delimiter):
    content = f"name x y\n{units}\na 1 2\nb 3 4\n".replace(" ", delimiter)
    assert read_matrix(tmp_path, content)[0].values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("between", "row"), [("\nc,d\n", 6), ("a,b\n", 5), ("\nSecond\nc,d\n", 6), ("Second\nc,d\n", 5)]
)
def test_stacked_tables(tmp_path, between, row):
    content = f"a,b\n1,2\n3,4\n5,6\n{between}7,8\n9,10\n"
    with pytest.raises(
        InputError, match=f"2 tables, which begin at row 1 .*row {row} .*`table: 1`"
    ):
        read_matrix(tmp_path, content)
    assert read_matrix(tmp_path, content, table=1)[0].values.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert read_matrix(tmp_path, content, table=2)[0].values.tolist() == [[7, 8], [9, 10]]
    with pytest.raises(InputError, match="has no table 3"):
        read_matrix(tmp_path, content, table=3)


def test_a_preamble_is_no_table(tmp_path):
    content = "Report\nversion,2\n\nx,y,z\n1,2,3\n4,5,6\n7,8,9\n"
    assert read_matrix(tmp_path, content)[0].column_names == ["x", "y", "z"]


@pytest.mark.parametrize("header", ["ts,A,B\n", "when,A,B\n", ""])
@pytest.mark.parametrize("unit", [1, 10**3, 10**9])
def test_times_since_1970_label_the_rows(tmp_path, header, unit):
    times = [(1741000000 + 86400 * day) * unit for day in range(5)]
    body = "".join(f"{time},{x},{y}\n" for time, (x, y) in zip(times, POINTS, strict=True))
    read, _ = read_matrix(tmp_path, header + body)
    assert (read.values.tolist(), read.row_names) == (POINTS, list(map(str, times)))


def test_large_sums_of_money_stay_data(tmp_path):
    body = "".join(f"{1_200_000_000 + 60_000_000 * n},{900_000_000 - n}\n" for n in range(6))
    assert read_matrix(tmp_path, "A,B\n" + body)[0].column_names == ["A", "B"]


def coordinates(folder, content):
    table = Tables(folder).open(MatrixFile(file=save(folder, content)), ("points",), Expecting())
    axes = coordinate_columns(table, [])
    return with_signs(table, axes).numbers(axes).tolist()


@pytest.mark.parametrize(
    ("header", "point"),
    [
        ("Longitude (°W),Latitude (°S)", [-70, -33]),
        ("Longitude (°E),Latitude [deg S]", [70, -33]),
        ("West Longitude,North Latitude", [-70, 33]),
        ("lon_w,LatS", [-70, -33]),
        ("°S,°W", [-33, -70]),
        ("lon,lat\n°W,°N", [-70, 33]),
        ("Longitude (°E/W),Latitude (south is negative)", [70, 33]),
        ("store's lon,store's lat", [70, 33]),
    ],
)
def test_a_hemisphere_in_the_heading(tmp_path, header, point):
    assert coordinates(tmp_path, f"{header}\n70,33\n70,33\n") == [point] * 2


def test_signs_are_not_applied_twice(tmp_path):
    assert coordinates(tmp_path, "lon (°W),lat\n-70,33\n-71,34\n") == [[-70, 33], [-71, 34]]
    with pytest.raises(InputError, match=r"row 3, column 'lon \(°W\)': is negative"):
        coordinates(tmp_path, "lon (°W),lat\n70,33\n-71,34\n")


@pytest.mark.parametrize("holder", ["feature", "geometry", "alone"])
def test_a_lone_feature_keeps_its_crs(tmp_path, holder):
    geometry = {"type": "MultiPoint", "coordinates": [[10, 20], [30, 40]]}
    feature = {"type": "Feature", "geometry": geometry}
    crs = {"type": "name", "properties": {"name": "EPSG:27700"}}
    (feature if holder == "feature" else geometry)["crs"] = crs
    read, _ = read_matrix(tmp_path, json.dumps(geometry if holder == "alone" else feature))
    assert read.column_names == ["x", "y"]

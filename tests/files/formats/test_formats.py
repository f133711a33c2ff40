"""Workbooks, TSPLIB, JSON and NumPy files."""

import datetime
import io
import json

import numpy as np
import pytest

from omsdp.core.errors import InputError
from tests.files.reading import read_matrix, read_vector, xlsx

ROWS = [["town", "a", "b"], ["Bern", 1.234, 2], [7, 0.1 + 0.2, "4,5"], ["Chur", -1e-7, 6]]


def test_excel_with_a_title_notes_and_numbers_as_text(tmp_path):
    shifted = [["Report"], [], *([None, *row] for row in ROWS)]
    content = xlsx(Notes=[["Exported", 2020]], Data=shifted)
    numbers, tables = read_matrix(tmp_path, content)
    assert numbers.values == pytest.approx(np.array([[1.234, 2], [0.3, 4.5], [-1e-7, 6]]))
    assert numbers.row_names == ["Bern", "7", "Chur"]
    assert "sheet 'Data'" in tables.readings[0]
    assert "rows (4 to 6)" in tables.readings[0]


def test_several_sheets_need_a_choice(tmp_path):
    dated = [["date", "a"], [datetime.date(2020, 1, 2), 5], [datetime.date(2020, 1, 3), 6]]
    content = xlsx(Old=ROWS, New=dated)
    with pytest.raises(InputError, match=r"'Old', 'New'.*`sheet`"):
        read_matrix(tmp_path, content)
    numbers, _ = read_matrix(tmp_path, content, sheet="new")
    assert numbers.values.tolist() == [[5], [6]]
    assert numbers.row_names == ["2020-01-02", "2020-01-03"]


def test_open_document(tmp_path):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow

    book, sheet, stream = OpenDocumentSpreadsheet(), Table(name="One"), io.BytesIO()
    for values in [[1.5, 2], [3, 4]]:
        row = TableRow()
        for value in values:
            row.addElement(TableCell(valuetype="float", value=value))
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.write(stream)
    assert read_matrix(tmp_path, stream.getvalue())[0].values.tolist() == [[1.5, 2], [3, 4]]


def test_a_cell_in_the_far_corner_is_refused(tmp_path):
    import openpyxl

    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream)
    with pytest.raises(InputError, match="limit"):
        read_matrix(tmp_path, stream.getvalue())


def tsplib(metric, count=2, section="NODE_COORD", more=""):
    head = f"NAME: t\nDIMENSION : {count}\nEDGE_WEIGHT_TYPE: {metric}\n"
    return f"{head}{section}_SECTION\n 1 38.24 -20.30\n2 3.9e1 26.15\n{more}EOF\n"


def test_tsplib(tmp_path):
    plane = [[38.24, -20.3], [39, 26.15]]
    assert read_matrix(tmp_path, tsplib("EUC_2D"))[0].values.tolist() == plane
    numbers, tables = read_matrix(tmp_path, tsplib("EXPLICIT", section="DISPLAY_DATA"))
    assert numbers.values.tolist() == plane
    assert "display only" in tables.notes[0]
    routing = tsplib("EUC_2D", more="DEMAND_SECTION\n1 0\n2 7\nDEPOT_SECTION\n1\n-1\n")
    assert read_vector(tmp_path, routing, column="demand")[0].values.tolist() == [0, 7]


def test_tsplib_geo_is_degrees_and_minutes(tmp_path):
    numbers, _ = read_matrix(tmp_path, tsplib("GEO"))
    assert numbers.column_names == ["latitude", "longitude"]
    assert numbers.values == pytest.approx(np.array([[38.4, -20.5], [39, 26.25]]))


def collection(*geometries, **members):
    features = [
        {"type": "Feature", "geometry": {"type": shape, "coordinates": at}, "properties": {"w": 2}}
        for shape, at in geometries
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_geojson(tmp_path):
    content = collection(("Point", [1.234, 2, 99]), ("MultiPoint", [[3, 4], [5, 6]]))
    numbers, _ = read_matrix(tmp_path, content, columns=["longitude", "latitude", "w"])
    assert numbers.values.tolist() == [[1.234, 2, 2], [3, 4, 2], [5, 6, 2]]


def test_projected_geojson_is_not_degrees(tmp_path):
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    numbers, _ = read_matrix(tmp_path, collection(("Point", [5e5, 2e5]), crs=system))
    assert numbers.column_names == ["x", "y"]


@pytest.mark.parametrize("text", ["[[1, 2], [3, 4]]", '[{"a": 1, "b": 2}, {"b": 4, "a": 3}]'])
def test_json_rows(tmp_path, text):
    assert read_matrix(tmp_path, text)[0].values.tolist() == [[1, 2], [3, 4]]


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def test_numpy(tmp_path):
    array = np.asfortranarray([[1, 2], [3, 4]], dtype=">i2")
    assert read_matrix(tmp_path, npy(array))[0].values.tolist() == [[1, 2], [3, 4]]
    assert read_vector(tmp_path, npy([1.5, 2]))[0].values.tolist() == [1.5, 2]


REFUSED = {
    "DIMENSION is 3": tsplib("EUC_2D", count=3),
    "no coordinates": tsplib("EXPLICIT", section="EDGE_WEIGHT"),
    "row 7: has 2 values": tsplib("EUC_2D", count=3, more="3 1\n"),
    "feature 2: is a 'LineString'": collection(("Point", [1, 2]), ("LineString", [[1, 2]])),
    "feature 1, column 'latitude': the cell is empty": collection(("Point", [1, None])),
    "item 2, column 2: the cell is empty": "[[1, 2], [3]]",
    "not valid JSON": collection(("Point", [1, 2]))[:-3],
    "nested too deeply": "[" * 100_000,
    "holds object": npy(np.array([{}, 1], dtype=object)),
    "holds complex": npy([1j]),
    "damaged NumPy": npy([1.0, 2.0])[:-3],
    "is damaged": b"PK\x03\x04 cut short",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read_matrix(tmp_path, REFUSED[message])

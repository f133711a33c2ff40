"""What a problem file's keys take from their tables, and what is recorded of it."""

import pytest

import omsdp
from omsdp.core.errors import InputError
from omsdp.core.objective import Objective
from omsdp.files.problem.tables import Tables
from tests.files.reading import read_matrix, save
from tests.files.test_reader import CLEAN


def test_a_clean_table_has_no_notes(tmp_path):
    _, tables = read_matrix(tmp_path, CLEAN)
    assert tables.notes == []
    assert tables.files == [tmp_path / "table.csv"]
    assert "3 rows (2 to 4), columns 'a', 'b'" in tables.readings[0]


def test_an_error_about_an_item_names_its_row(tmp_path):
    _, tables = read_matrix(tmp_path, "Title\n" + CLEAN)
    expected = r"^outcomes: table.csv, row 4, column 'b': too large$"
    with pytest.raises(InputError, match=expected), tables.pointing_at_rows():
        raise InputError("too large", ("outcomes", 1, 1))


def test_lambda_and_expressions_from_files(tmp_path):
    tables = Tables(tmp_path)
    written = Objective.of({"type": "owa", "lambda": save(tmp_path, "3\n2\n1\n")}, "linear")
    assert tables.objective(written).weights == [3, 2, 1]
    column = {"file": save(tmp_path, "a;b\n1;1,500\n2;1,250"), "column": "b", "decimal": ","}
    written = Objective.of({"type": "owa", "lambda": column}, "linear")
    assert tables.objective(written).weights == [1.5, 1.25]
    name = save(tmp_path, "# rules\nx1 >= 0\n\nx2 <= 1  # top\n", "rules.txt")
    assert tables.expressions(name, "constraints") == ["x1 >= 0", "x2 <= 1"]
    assert tables.expressions("x1 / 2 >= 0", "constraints") == ["x1 / 2 >= 0"]


def test_dropped_rows_stay_aligned_in_every_kind(tmp_path):
    def load(text):
        (tmp_path / "problem.yaml").write_text(text)
        return omsdp.load(tmp_path / "problem.yaml")

    (tmp_path / "gaps.csv").write_text("name,x,y\nP,1,2\nQ,,4\nR,5,6\n")
    table = "{file: gaps.csv, missing: drop}"
    location = load(f"kind: location\npoints: {table}\nweights: [7, 8, 9]")
    assert (location.points.tolist(), location.weights.tolist()) == ([[1, 2], [5, 6]], [7, 9])
    linear = load(f"kind: linear\noutcomes: {table}\noffsets: [7, 8, 9]")
    assert linear.offsets.tolist() == [7, 9]
    amounts = "supply: [7, 8, 9]\ndemand: [1, 2]"
    transport = load(f"kind: transport\n{amounts}\ncost:\n  linear: {table}")
    assert (transport.supply.tolist(), list(transport.suppliers)) == ([7, 9], ["P", "R"])

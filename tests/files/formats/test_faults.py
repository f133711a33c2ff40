"""Each format of workbook, with good rows, with errors, and with formulas that have no value."""

import io
import struct
import zipfile

import pytest
import xlwt

from omsdp.core.errors import InputError
from tests.files.reading import read_matrix, xlsx

ERROR, FORMULA = "#N/A", "=1+1"


def archive(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return stream.getvalue()


def as_xlsx(rows):
    return xlsx(Notes=[["Read me", ERROR]], Data=rows)


def as_xlsxwriter(rows):
    """It saves 0 as each formula's value."""
    book = zipfile.ZipFile(io.BytesIO(as_xlsx(rows)))
    parts = {
        name: book.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
        for name in book.namelist()
    }
    return archive({name: part.replace(b"<v/>", b"<v>0</v>") for name, part in parts.items()})


def as_xls(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").row(0).set_cell_error(0, 42)
    sheet = book.add_sheet("Data")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell == ERROR:
                sheet.row(row).set_cell_error(column, 42)
            else:
                sheet.write(row, column, xlwt.Formula(cell[1:]) if cell == FORMULA else cell)
    book.save(stream)
    return stream.getvalue()


def as_xlsb(rows):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if isinstance(value, str):
            return record(3, place + b"\x2a") if value == ERROR else record(6, place + text(value))
        return record(5, place + struct.pack("<d", value))

    data = b"".join(
        record(0, struct.pack("<I", row) + bytes(13)) + b"".join(map(cell, range(9), cells))
        for row, cells in enumerate(rows)
    )
    size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 1))
    sheets = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = '<Relationships><Relationship Id="rId1" Type="{}/{}" Target="{}"/></Relationships>'
    return archive(
        {
            "_rels/.rels": links.format(kind, "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(131) + record(143) + sheets + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": links.format(kind, "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": record(129)
            + size
            + record(145)
            + data
            + record(146)
            + record(130),
        }
    )


def as_ods(rows):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow
    from odf.text import P

    book, sheet, stream = OpenDocumentSpreadsheet(), Table(name="Data"), io.BytesIO()
    for values in rows:
        sheet.addElement(row := TableRow())
        for value in values:
            if value == FORMULA:
                cell = TableCell(formula="of:=1+1")
            elif value == ERROR:  # as LibreOffice saves it
                cell = TableCell(formula="of:=NA()", valuetype="string", stringvalue="")
                cell.addElement(P(text=ERROR))
            elif isinstance(value, str):
                cell = TableCell(valuetype="string", stringvalue=value)
            else:
                cell = TableCell(valuetype="float", value=value)
            row.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.write(stream)
    return stream.getvalue()


@pytest.mark.parametrize("write", [as_xlsx, as_xls, as_xlsb, as_ods])
def test_a_row_of_errors_is_refused_or_dropped(tmp_path, write):
    content = write([["x", "y"], [1.234, 2], [ERROR, ERROR], [1 / 3, -4]])
    with pytest.raises(InputError, match="row 3, column 'x': '#N/A' is not a number"):
        read_matrix(tmp_path, content)
    read, _ = read_matrix(tmp_path, content, missing="drop")
    assert (read.column_names, read.values.tolist()) == (["x", "y"], [[1.234, 2], [1 / 3, -4]])


@pytest.mark.parametrize("write", [as_xlsx, as_xlsxwriter, as_xls, as_ods])
def test_a_last_row_of_formulas_without_values_is_refused(tmp_path, write):
    content = write([["x", "y"], [1, 2], [3, 4], [FORMULA, FORMULA]])
    with pytest.raises(InputError, match="row 4, column 'x': the formula has no saved value"):
        read_matrix(tmp_path, content, missing=0)


def test_a_first_row_of_errors_is_no_title(tmp_path):
    with pytest.raises(InputError, match="row 1, column 1: '#N/A'"):
        read_matrix(tmp_path, as_xlsx([[ERROR, ERROR], [1, 2], [3, 4]]))


def test_a_column_of_errors_does_not_vanish(tmp_path):
    with pytest.raises(InputError, match="row 2, column 'C': the formula has no saved value"):
        read_matrix(tmp_path, as_xlsx([["A", "B", "C"], [1, 2, FORMULA], [3, 4, FORMULA]]))

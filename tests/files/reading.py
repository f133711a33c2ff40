"""Reads a table from given content."""

import io

from omsdp.core.validation import validate
from omsdp.files.problem.fields import MatrixFile, VectorFile
from omsdp.files.problem.tables import Tables


def save(folder, content, name="table.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def read_matrix(folder, content, **keys):
    tables = Tables(folder)
    reference = validate(MatrixFile, {"file": save(folder, content), **keys})
    return tables.matrix(reference, "outcomes"), tables


def read_vector(folder, content, **keys):
    tables = Tables(folder)
    reference = validate(VectorFile, {"file": save(folder, content), **keys})
    return tables.vector(reference, "supply"), tables


def xlsx(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()

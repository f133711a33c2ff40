"""A sheet's error cells and its formulas without a saved value, which calamine reads as empty.

The layouts are those of ECMA-376, OpenDocument 1.3, and Microsoft's [MS-XLS] and [MS-XLSB].
"""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

Fault = tuple[int, int, str | None]
"""A row and a column from 0, and the error; None for a formula without a value."""

_ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}
_OTHER_ERROR = "#ERROR!"
_BLOCK = 1 << 20


def find_faults(content: bytes, sheet: str, position: int) -> list[Fault]:
    """Those of the sheet that has this name, and this position in the workbook."""
    if not content.startswith(b"PK"):
        return list(_in_xls(_workbook_stream(content), position))
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    if "content.xml" in parts:
        return list(_in_ods(archive.open(parts["content.xml"]), sheet))
    book = next(name for name in parts if re.search(r"(?:^|/)workbook\.(?:xml|bin)$", name))
    folder, file = posixpath.split(book)
    links = ElementTree.fromstring(
        archive.read(parts[posixpath.join(folder, "_rels", f"{file}.rels")])
    )
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    listing = archive.read(parts[book])
    link = _xlsb_link(listing, sheet) if book.endswith("bin") else _xlsx_link(listing, sheet)
    part = parts[posixpath.normpath(posixpath.join("/", folder, targets[link])).lstrip("/")]
    if book.endswith("bin"):
        return list(_in_xlsb(archive.read(part)))
    if not _has_suspects(archive.open(part)):
        return []
    return _in_xlsx(archive.open(part), bool(re.search(rb'fullCalcOnLoad="(?:1|true)', listing)))


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _error(text: str | None) -> str:
    return text if text and text in _ERRORS.values() else _OTHER_ERROR


def _xlsx_link(listing: bytes, sheet: str) -> str:
    sheets = (
        item for item in ElementTree.fromstring(listing).iter() if _local(item.tag) == "sheet"
    )
    return next(_attributes(item)["id"] for item in sheets if item.get("name") == sheet)


def _has_suspects(stream: IO[bytes]) -> bool:
    """A quick look for a formula or an error, which spares most sheets a second parse."""
    block = b""
    while more := stream.read(_BLOCK):
        block = block[-3:] + more
        if b'"e"' in block or (b"'" in block and b"'e'" in block):
            return True
        if b"f" in block and re.search(rb"f(?<=[<:]f)[ />]", block):
            return True
    return False


def _in_xlsx(stream: IO[bytes], recalculate: bool) -> list[Fault]:
    """XlsxWriter saves 0 for every formula, and asks the spreadsheet to ``recalculate``."""
    faults: list[Fault] = []
    zeros: list[Fault] = []
    row = -1
    for _, line in ElementTree.iterparse(stream):
        if not line.tag.endswith("row") or _local(line.tag) != "row":
            continue
        row, space = int(line.get("r", row + 2)) - 1, line.tag.removesuffix("row")
        for offset, cell in enumerate(line):
            kind = cell.get("t")
            if kind != "e" and cell.find(space + "f") is None:
                continue
            letters, value = cell.get("r", "").rstrip("0123456789"), cell.findtext(space + "v")
            column = sum(
                26**n * (ord(letter) - 64) for n, letter in enumerate(letters[::-1].upper())
            )
            place = row, column - 1 if letters else offset
            if kind == "e":
                faults.append((*place, _error(value)))
            elif not value and kind != "inlineStr" and (kind != "str" or value is None):
                faults.append((*place, None))
            elif recalculate and value == "0":
                zeros.append((*place, None))
            else:
                recalculate = False
        line.clear()
    return faults + zeros if recalculate else faults


def _in_ods(stream: IO[bytes], sheet: str) -> Iterator[Fault]:
    row, inside = 0, False
    for event, element in ElementTree.iterparse(stream, ("start", "end")):
        tag = _local(element.tag)
        if tag == "table":
            if inside:
                return
            inside = event == "start" and _attributes(element).get("name") == sheet
        elif tag == "table-row" and event == "end":
            if inside:
                count = int(_attributes(element).get("number-rows-repeated", 1))
                for column, error in _in_ods_row(element):
                    yield from ((row + n, column, error) for n in range(count))
                row += count
            element.clear()


def _in_ods_row(line: ElementTree.Element) -> Iterator[tuple[int, str | None]]:
    column = 0
    for cell in line:
        about, text = _attributes(cell), "".join(cell.itertext()).strip()
        count = int(about.get("number-columns-repeated", 1))
        kinds = [value for name, value in cell.items() if _local(name) == "value-type"]
        if "error" in kinds or ("formula" in about and re.match(r"#[A-Z]|Err:\d", text)):
            yield from ((column + n, _error(text)) for n in range(count))
        elif (
            "formula" in about and not len(cell) and not any(key.endswith("value") for key in about)
        ):
            yield from ((column + n, None) for n in range(count))
        column += count


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """A record's type and its length each take seven bits a byte."""
    offset = 0
    while offset < len(data):
        fields = []
        for _ in range(2):
            number = 0
            for shift in range(0, 28, 7):
                number |= (data[offset] & 127) << shift
                offset += 1
                if data[offset - 1] < 128:
                    break
            fields.append(number)
        yield fields[0], data[offset : offset + fields[1]]
        offset += fields[1]


def _xlsb_link(listing: bytes, sheet: str) -> str:
    for kind, body in _xlsb_records(listing):
        if kind == 156:  # BrtBundleSh
            end = 12 + 2 * int.from_bytes(body[8:12], "little")
            if body[end + 4 :].decode("utf-16-le") == sheet:
                return body[12:end].decode("utf-16-le")
    raise KeyError(sheet)


def _in_xlsb(data: bytes) -> Iterator[Fault]:
    row = 0
    for kind, body in _xlsb_records(data):
        if kind == 0:  # BrtRowHdr
            row = int.from_bytes(body[:4], "little")
        elif kind in (3, 11):  # BrtCellError, BrtFmlaError
            yield row, int.from_bytes(body[:4], "little"), _ERRORS.get(body[8], _OTHER_ERROR)


def _workbook_stream(content: bytes) -> bytes:
    import olefile

    container = olefile.OleFileIO(io.BytesIO(content))
    return bytes(
        container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    )


def _xls_records(data: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Up to the end of the part that starts at ``offset``, with any charts inside it."""
    depth = 0
    while offset + 4 <= len(data):
        kind, size = struct.unpack_from("<HH", data, offset)
        depth += (kind == 0x809) - (kind == 0x0A)  # BOF, EOF
        if depth <= 0:
            return
        if depth == 1:
            yield kind, data[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _in_xls(data: bytes, position: int) -> Iterator[Fault]:
    sheets = [body for kind, body in _xls_records(data, 0) if kind == 0x85]  # BoundSheet8
    for kind, body in _xls_records(data, int.from_bytes(sheets[position][:4], "little")):
        if kind == 0x205 and body[7]:  # BoolErr
            row, column = struct.unpack_from("<HH", body)
            yield row, column, _ERRORS.get(body[6], _OTHER_ERROR)
        elif kind == 0x06 and body[12:14] == b"\xff\xff":  # a Formula whose value is no number
            row, column, _, result, _, code, _, flags = struct.unpack_from("<HHHBBB5sH", body)
            if result == 2:
                yield row, column, _ERRORS.get(code, _OTHER_ERROR)
            elif result == 3 and body[16:20] == bytes(4) and not flags:  # as xlwt leaves it
                yield row, column, None

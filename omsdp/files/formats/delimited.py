"""CSV, TSV and text in columns: finds the delimiter, and splits the rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice

from omsdp.core.errors import InputError, shorten
from omsdp.files.detect.notations import WKT, is_datum
from omsdp.files.detect.numbers import is_number
from omsdp.files.formats.grid import Grid, check_size, collect, is_comment
from omsdp.files.problem.fields import TableFile

SPACES, WIDE_SPACES, ONE_COLUMN = "spaces", "runs of spaces", "line ends"
NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_WORDS = {"tab": "\t", "\\t": "\t", "space": SPACES, " ": SPACES, "whitespace": SPACES}
_WORDS |= {"comma": ",", "semicolon": ";"}

_SAMPLE_LINES = 60
_SAMPLE_CHARACTERS = 20_000
_BLOCK = 1 << 20
_MARKUP = re.compile(r'["#(\[]')
_WORD = re.compile(r'"([^"]*)"(?!\S)|(^\s*#\s*\S*|\S+(?: [(\[][^\s0-9]+[)\]])?)')


def read_delimited(text: str, reference: TableFile, one_column: bool) -> tuple[Grid, str]:
    """The cells, and what parts them. ``one_column`` says that a single column is expected."""
    skip = reference.skip or 0
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way to name the delimiter
    skip = max(skip, 1) if declared else skip
    if reference.delimiter is not None:
        delimiter = _given_delimiter(reference.delimiter)
    elif declared:
        delimiter = _given_delimiter(declared[1])
    else:
        sample = _sample(islice(lines_of(text), skip, None))
        delimiter = _find_delimiter(sample, one_column, reference.decimal)
    _check_size_early(text, delimiter)
    records = split(islice(lines_of(text), skip, None), delimiter, skip + 1)
    return collect(records, skip + 1, reference.comments), delimiter


@contextmanager
def cells_up_to(length: int) -> Iterator[None]:
    """Allow longer cells than the csv module does, as a polygon in well-known text needs."""
    usual = csv.field_size_limit()
    csv.field_size_limit(max(usual, length))
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def lines_of(text: str) -> Iterator[str]:
    """The lines with their ends, without a second copy of a long text."""

    def blocks() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + _BLOCK) + 1 or len(text)
            yield io.StringIO(text[start:end])
            start = end

    return chain.from_iterable(blocks())


def split(lines: Iterable[str], delimiter: str, first_row: int = 1) -> Iterator[list[str]]:
    """The cells of each row."""
    if delimiter == SPACES:
        return map(_split_words, lines)
    if delimiter == WIDE_SPACES:
        return (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    if delimiter == ONE_COLUMN:
        return ([line.strip().strip('"')] for line in lines)
    return _split_quoted(lines, delimiter, first_row)


def _split_words(line: str) -> list[str]:
    """Quoted words are one cell, and so is a name with its unit: ``east (km)``."""
    if not _MARKUP.search(line):
        return line.split()
    line = re.sub(r"(?<=\S)\s+#\s.*", "", line)  # a remark after the numbers
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _split_quoted(lines: Iterable[str], delimiter: str, first_row: int) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    unclosed = 'a quotation mark (") is opened and not closed'
    done = 0
    try:
        for record in reader:
            if reader.line_num > done + 1 and _swallowed_rows(record, delimiter):
                raise InputError(f"row {first_row + done}: {unclosed}")
            done = reader.line_num
            yield record
    except csv.Error:
        cause = f"a cell is longer than {csv.field_size_limit():,} characters, or {unclosed}"
        raise InputError(f"row {first_row + done}: {cause}") from None


def _swallowed_rows(record: list[str], delimiter: str) -> bool:
    """Whether a cell with line breaks holds rows of the table, where it might hold an address."""
    return any(
        any(map(is_number, parts)) and len(parts) >= max(len(record), 2)
        for cell in record
        for parts in (line.split(delimiter) for line in cell.split("\n")[1:])
    )


def _given_delimiter(written: str) -> str:
    delimiter = _WORDS.get(written.lower(), written)
    if delimiter != SPACES and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        cause = f"expected one character, 'tab' or 'space', got {shorten(written)}"
        raise InputError(cause, ("delimiter",))
    return delimiter


def _check_size_early(text: str, delimiter: str) -> None:
    """Count what a table far beyond the limits holds, before any time goes into splitting it."""
    rows = text.count("\n") or 1
    middle = text.rfind("\n", 0, len(text) // 2) + 1
    line = re.sub('"[^"]*"?', "x", text[middle : middle + 4 * _BLOCK].partition("\n")[0])
    columns = len(line.split()) if delimiter == SPACES else line.count(delimiter) + 1
    if is_comment([line[:99]]):
        columns = 1
    check_size(rows, columns)


def _sample(lines: Iterable[str]) -> list[str]:
    content = (line for line in lines if line.strip(" \t\n,;") and not is_comment([line[:99]]))
    return [line[:_SAMPLE_CHARACTERS] for line in islice(content, _SAMPLE_LINES)]


def _find_delimiter(lines: list[str], one_column: bool, decimal: str | None) -> str:
    """The first delimiter under which a header fits the rows; else the one that yields most digits.

    Counting the digits that end up in numbers tells 1,5;2,5 from a;b,1,2.
    """
    if _is_one_column(lines, one_column, decimal) or _is_one_geometry(lines):
        return ONE_COLUMN
    fits = {delimiter: _fit(lines, delimiter) for delimiter in (*NAMES, SPACES, WIDE_SPACES)}
    del fits[WIDE_SPACES if fits[SPACES][1] >= fits[WIDE_SPACES][1] else SPACES]
    tabs = {line.count("\t") for line in lines[len(lines) // 2 :]}
    if len(tabs) == 1 and fits["\t"][1] and not all(map(is_number, lines[-1].split())):
        fits.popitem()  # the spaces are inside cells
    most = max(digits for _, digits in fits.values())
    if most <= sum(_digits(line) for line in lines if is_number(line)) / 2:
        present = [delimiter for delimiter in NAMES if lines and delimiter in lines[-1]]
        quoted = present and re.fullmatch(r'"[^"]*"', lines[-1].strip())
        return present[0] if present and not quoted else ONE_COLUMN
    headed = [name for name, (header, digits) in fits.items() if header and digits > most / 4]
    return headed[0] if headed else max(fits, key=lambda delimiter: fits[delimiter][1])


def _is_one_column(lines: list[str], expected: bool, decimal: str | None) -> bool:
    """Whether the commas or spaces in rows such as 1,5 and 1 000 stand inside single numbers."""
    if not lines or not all(map(is_number, lines[1:])):
        return False
    marks = {mark for line in lines[1:] for mark in " ," if mark in line.strip()}
    named = len(lines) > 1 and not is_number(lines[0]) and marks.isdisjoint(lines[0].strip())
    return (expected and named) or (decimal == "," and " " not in marks)


def _is_one_geometry(lines: list[str]) -> bool:
    """Whether the last row is well-known text alone, with its own spaces and commas."""
    line = lines[-1].strip().strip('"') if lines else ""
    return bool(WKT.match(line)) and not re.search(r'\)["\s]*[^\s(),]|\)\s*,\s*(?![\s(])', line)


def _fit(lines: list[str], delimiter: str) -> tuple[bool, int]:
    """Whether a row of names is as long as the usual row, and the digits in such rows' numbers."""
    records = [next(split([line], delimiter)) for line in lines]
    if delimiter not in NAMES:
        records = [record for record in records if not any(map(_holds_delimiter, record))]
    digits = [sum(_digits(cell) for cell in record[:50] if is_datum(cell)) for record in records]
    by_length: Counter[int] = Counter()
    for record, count in zip(records, digits, strict=True):
        if len(record) > 1:
            by_length[len(record)] += count
    if not by_length:
        return False, 0
    length, total = by_length.most_common(1)[0]
    names = (len(record) for record, count in zip(records, digits, strict=True) if not count)
    return length in names, total


def _holds_delimiter(cell: str) -> bool:
    return bool(re.search(r"[0-9][,;|]|[,;|][-0-9]|^[,;|]$", cell)) and not is_number(cell)


def _digits(cell: str) -> int:
    return sum(map(str.isdigit, cell))

"""Cells that hold a place without being numbers: well-known text, and angles."""

import re

from omsdp.files.detect.numbers import is_number

WKT = re.compile(
    r"(?i)\s*(?:SRID=(\d{1,9});\s*)?"
    r"(?=(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*Z?M?\s*(?:\([-+.\d\s(P]|EMPTY))"
)
"""What precedes well-known text: nothing, or the EPSG code that PostGIS writes."""
_MARKS = str.maketrans(
    dict.fromkeys("º˚", "°")
    | dict.fromkeys("′’‘´`", "'")
    | dict.fromkeys("″”“", '"')
    | dict.fromkeys("−–", "-")
)
_PART = r"\d{1,2}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEWnsew])? ?(?P<sign>[-+])?(?P<degrees>\d{{1,3}}(?:[.,]\d+)?)"
    rf"(?:(?: ?(?:°|deg|[d:]) ?|[ -])(?P<minutes>{_PART})"
    rf"(?:(?: ?(?:(?P<lettered>m)|[':]) ?|[ -])(?P<seconds>{_PART})"
    r" ?(?(lettered)s?+|(?:\"|'')?)| ?['m]?)"
    r"| ?(?:°|deg)?) ?(?P<after>[NSEWnsew])?",
    re.ASCII,
)


def match_angle(cell: str) -> re.Match[str] | None:
    return _ANGLE.fullmatch(" ".join(cell.translate(_MARKS).split())) if len(cell) < 80 else None


def is_lettered(cell: str) -> bool:
    """Whether it is an angle with a hemisphere. Without a mark or a fraction, N1 is a name."""
    return bool(
        re.search("[NSEW]", cell) and re.search(r"\d[^\w\s]|\d \d", cell) and match_angle(cell)
    )


def is_datum(cell: str) -> bool:
    """Whether a cell is a number or a place, and so is no column's name."""
    is_marked = bool(re.search("[°º]", cell) and match_angle(cell))
    return is_number(cell) or is_marked or is_lettered(cell) or bool(WKT.match(cell))

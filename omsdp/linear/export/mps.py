"""Free-format MPS. HiGHS's own writer rounds to 15 digits and drops tiny coefficients."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from omsdp.search.highs import LinearProgram

_KEYWORDS = """NAME OBJSENSE OBJSENS OBJNAME MAX MIN MAXIMIZE MINIMIZE ROWS USERCUTS LAZYCONS
MARKER RHS RANGES BOUNDS SOS SETS QSECTION QMATRIX QUADOBJ QCMATRIX CSECTION DELAYEDROWS MODELCUTS
COLUMNS INDICATORS GENCONS PWLOBJ PWLNAM PWLCON ENDATA"""
KEYWORDS = frozenset(_KEYWORDS.split())
"""A reader may take a line that starts with one of these, in any case, for a new section."""


def mps_lines(
    title: str, program: LinearProgram, names: Sequence[str], maximise: bool
) -> Iterator[str]:
    """The file's lines. Each row must be an equality or have exactly one finite end."""
    lows, highs = program.row_lows, program.row_highs
    integer = np.zeros(len(names), np.bool_) if program.integer is None else program.integer
    yield f"NAME {title}\n"
    if maximise:
        yield "OBJSENSE\n    MAX\n"
    yield "ROWS\n N  objective\n"
    kinds = np.where(lows == highs, "E", np.where(np.isfinite(lows), "G", "L"))
    yield from (f" {kind}  row{row}\n" for row, kind in enumerate(kinds, 1))
    yield "COLUMNS\n"
    matrix = program.matrix.tocsc()
    for column, name in enumerate(names):
        span = slice(matrix.indptr[column], matrix.indptr[column + 1])
        entries = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        text = f"    {name}  objective  {float(program.cost[column]) + 0.0!r}\n"
        text += "".join(f"    {name}  row{row + 1}  {value!r}\n" for row, value in entries)
        yield _marker("INTORG") + text + _marker("INTEND") if integer[column] else text
    yield "RHS\n"
    sides = np.where(np.isfinite(lows), lows, highs).tolist()
    yield from (f"    #rhs  row{row}  {side!r}\n" for row, side in enumerate(sides, 1) if side)
    yield "BOUNDS\n"
    ranges = zip(
        names, program.lows.tolist(), program.highs.tolist(), integer.tolist(), strict=True
    )
    for name, low, high, whole in ranges:
        yield from (f" {kind} #bound  {name}{end}\n" for kind, end in _bounds(low, high, whole))
    yield "ENDATA\n"


def _marker(word: str) -> str:
    return f"    MARKER  'MARKER'  '{word}'\n"


def _bounds(low: float, high: float, whole: bool) -> list[tuple[str, str]]:
    """Readers differ on the defaults of a whole number, so both of its ends are always written."""
    if low == high:
        return [("FX", f"  {low!r}")]
    if math.isinf(low) and math.isinf(high):
        return [("FR", "")]
    if (low, high, whole) == (0, math.inf, False):
        return []
    return [
        ("MI", "") if math.isinf(low) else ("LO", f"  {low!r}"),
        ("PL", "") if math.isinf(high) else ("UP", f"  {high!r}"),
    ]

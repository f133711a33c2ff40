"""A model as an SDPA or CBF file, with the way back to the user's units in its comments."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import numpy as np
from scipy import sparse

from omsdp.conic.arrows import with_arrows
from omsdp.conic.cones import packing
from omsdp.conic.program import ConicModel, ConicProgram
from omsdp.core.arrays import Floats, Ints

Format = Literal["sdpa", "cbf"]

FIRST_INDEX = {"sdpa": 1, "cbf": 0}
LONGEST_NAME = 60
"""Readers limit the length of a line, comments included."""
LINES_AT_ONCE = 50_000


def mapping(model: ConicModel, file_format: Format) -> dict[str, Any]:
    """How to read a solution y of the file, with indices as the format counts them.

    The objective is ``offset + scale · (the file's value)``. A variable is
    ``centre + half_width · y[index]``, with y[index] divided by y[mass_index] if there is one.
    """
    first = FIRST_INDEX[file_format]
    scale, offset = (model.scale, model.offset) if file_format == "sdpa" else (1.0, 0.0)
    variables = zip(model.names, model.columns, model.centres, model.half_widths, strict=True)
    return {
        "objective": {"offset": float(offset), "scale": float(scale)},
        "first_index": first,
        "mass_index": None if model.mass is None else model.mass + first,
        "variables": [
            {
                "name": name,
                "index": int(column) + first if column >= 0 else None,
                "centre": float(centre),
                "half_width": float(half_width),
            }
            for name, column, centre, half_width in variables
        ],
    }


def sdpa_lines(model: ConicModel) -> Iterator[str]:
    """Sparse SDPA: minimise c · y subject to Σ yᵢ Fᵢ − F₀ ⪰ 0.

    The format has only blocks, so an equality is two inequalities and a second-order cone is an
    arrow matrix. The inequalities are the first, diagonal, block.
    """
    program, _ = with_arrows(model.program)
    cones = program.cones
    flat = cones.zero + cones.non_negative
    forms = sparse.hstack([-program.constant[:, None], program.matrix], format="csr")
    diagonal = sparse.vstack([forms[:flat], -forms[: cones.zero]], format="coo")
    sizes = [-diagonal.shape[0], *cones.semidefinite] if flat else list(cones.semidefinite)

    yield from _comments("*", mapping(model, "sdpa"))
    yield f"{len(program.cost)}\n{len(sizes)}\n{' '.join(map(str, sizes))}\n"
    yield " ".join(map(repr, program.cost.tolist())) + "\n"
    place = diagonal.row + 1
    yield from _records(diagonal.col, np.ones_like(place), place, place, diagonal.data)
    block, variable, line, column, value = _block_entries(program, forms)
    yield from _records(variable, block + 1 + bool(flat), column + 1, line + 1, value)


def cbf_lines(model: ConicModel) -> Iterator[str]:
    """The Conic Benchmark Format, version 3, with the user's own objective and sense."""
    program = model.program
    cones, count = program.cones, len(program.cost)
    vectors = [("L=", cones.zero), ("L+", cones.non_negative)]
    vectors += [("Q" if length > 1 else "L+", length) for length in cones.second_order]
    vectors = [(name, length) for name, length in vectors if length]
    rows = sum(length for _, length in vectors)

    yield from _comments("#", mapping(model, "cbf"))
    yield f"\nVER\n3\n\nOBJSENSE\n{'MAX' if model.scale < 0 else 'MIN'}\n"
    yield f"\nVAR\n{count} 1\nF {count}\n"
    yield from _section("PSDCON", np.array(cones.semidefinite))
    if vectors:
        yield f"\nCON\n{rows} {len(vectors)}\n"
        yield from (f"{name} {length}\n" for name, length in vectors)
    yield from _section("OBJACOORD", *_nonzeros(model.scale * program.cost))
    yield f"\nOBJBCOORD\n{float(model.offset)!r}\n"
    entries = program.matrix[:rows].tocoo()
    entries.sum_duplicates()
    yield from _section("ACOORD", entries.row, entries.col, entries.data)
    yield from _section("BCOORD", *_nonzeros(program.constant[:rows]))
    yield from _section("HCOORD", *_block_entries(program, program.matrix))
    constants = sparse.csr_array(program.constant[:, None])
    block, _, line, column, value = _block_entries(program, constants)
    yield from _section("DCOORD", block, line, column, value)


def _comments(mark: str, way_back: dict[str, Any]) -> Iterator[str]:
    objective, mass = way_back["objective"], way_back["mass_index"]
    divisor = "" if mass is None else f" / y[{mass}]"
    yield f"{mark} Written by omsdp. The variables y count from {way_back['first_index']}.\n"
    yield f"{mark} objective = {objective['offset']!r} + {objective['scale']!r} * (value here)\n"
    for variable in way_back["variables"]:
        name, index = json.dumps(variable["name"])[:LONGEST_NAME], variable["index"]
        term = "" if index is None else f" + {variable['half_width']!r} * y[{index}]{divisor}"
        yield f"{mark} {name} = {variable['centre']!r}{term}\n"


def _block_entries(
    program: ConicProgram, forms: sparse.csr_array
) -> tuple[Ints, Ints, Ints, Ints, Floats]:
    """Block, column of ``forms``, line, column and value, in the blocks' lower triangles."""
    sides = np.array(program.cones.semidefinite, np.int64)
    lengths = sides * (sides + 1) // 2
    entries = forms[forms.shape[0] - lengths.sum() :].tocoo()
    entries.sum_duplicates()
    block = np.repeat(np.arange(len(sides)), lengths)[entries.row]
    within = entries.row - (np.cumsum(lengths) - lengths)[block]
    # A smaller block's rows are the first rows of the largest.
    line, column, factor = (table[within] for table in packing(int(sides.max(initial=0))))
    return block, entries.col, line, column, entries.data / factor


def _nonzeros(vector: Floats) -> tuple[Ints, Floats]:
    return np.flatnonzero(vector), vector[vector != 0]


def _section(keyword: str, *columns: Ints | Floats) -> Iterator[str]:
    if len(columns[0]):
        yield f"\n{keyword}\n{len(columns[0])}\n"
        yield from _records(*columns)


def _records(*columns: Ints | Floats) -> Iterator[str]:
    for start in range(0, len(columns[0]), LINES_AT_ONCE):
        texts: list[Iterable[str]] = [
            map(repr, column[start : start + LINES_AT_ONCE].tolist()) for column in columns
        ]
        yield "\n".join(map(" ".join, zip(*texts, strict=True))) + "\n"

"""The weights as a stack of layers, and the linear or mixed-integer program that they give.

λ is its least entry plus layers, each of one height over a run of ranks a + 1 … b. The sum of
those ranks is what is left of the b worst outcomes after the a worst are dropped:

    min (b − a) r + Σ dᵢ   with   dᵢ ≥ yᵢ − r − Mᵢ zᵢ,   dᵢ ≥ 0,   Σ zᵢ = a,   z binary.

Non-increasing weights have a = 0 throughout, and this is the deviational model (30)–(34). Each
place where λ rises takes m binaries. A layer over one rank is formula (9).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from omsdp.core.arrays import Floats, Ints
from omsdp.linear.mixed_integer.big_m import Ranges
from omsdp.linear.model.scaled import Model
from omsdp.linear.model.units import Table
from omsdp.search.highs import LinearProgram

Block = tuple[Table, ArrayLike, ArrayLike]
"""Rows, with their lows and highs."""

BYTES_PER_DEVIATION = 2000
BYTES_PER_ENTRY = 150


Weight = TypeVar("Weight", float, Fraction)


def sweep(weights: list[Weight]) -> list[tuple[int, int, Weight]]:
    """Each layer's start, end and height: a rise opens a layer, and a fall closes those above."""
    base = min(weights)
    closed, opened = [], [(0, base)]
    for rank in range(len(weights) + 1):
        start, level = rank, weights[rank] if rank < len(weights) else base
        while opened[-1][1] > level:
            start, top = opened.pop()
            closed.append((start, rank, top - max(level, opened[-1][1])))
        if level > opened[-1][1]:
            opened.append((start, level))
    return closed


@dataclass(frozen=True, eq=False)
class Layers:
    """Layer l adds ``heights[l]`` to the ranks after ``starts[l]`` up to ``ends[l]``."""

    base: float
    starts: Ints
    ends: Ints
    heights: Floats

    @classmethod
    def of(cls, weights: Floats) -> "Layers":
        edges = np.flatnonzero(np.diff(weights, prepend=np.inf, append=np.inf))
        starts, ends, heights = np.reshape(sweep(weights[edges[:-1]].tolist()), (-1, 3)).T
        ranks = edges[np.array([starts, ends], dtype=np.int64)]
        return cls(float(weights.min()), ranks[0], ranks[1], heights)

    def __len__(self) -> int:
        return self.heights.size

    @cached_property
    def rises(self) -> Ints:
        """The numbers of outcomes that layers drop, ascending and without 0."""
        return np.unique(self.starts[self.starts > 0])

    def program_bytes(self, model: Model) -> int:
        """About what HiGHS takes to solve the program."""
        deviations = model.size * (len(self) + self.rises.size + 1)
        entries = model.losses.size + model.region.matrix.size
        return BYTES_PER_DEVIATION * deviations + BYTES_PER_ENTRY * entries


@dataclass(frozen=True, eq=False)
class LayeredProgram:
    """A program whose first columns are x and first rows the constraints, with its other places."""

    program: LinearProgram
    outcomes: Ints
    """The columns y."""
    outcome_rows: Ints
    levels: Ints
    """The columns r, one a layer."""
    deviations: Ints
    """The columns d, layer by outcome."""
    deviation_rows: Ints
    drops: Ints
    """The columns z, rise by outcome."""

    def waiting(self, layers: Layers) -> tuple[Ints, tuple[Ints, Ints]]:
        """The rows that have no big M, and the places in `drops` of the binaries they wait for."""
        layer, outcome = np.nonzero(np.isinf(self.program.row_lows[self.deviation_rows]))
        rise = np.searchsorted(layers.rises, layers.starts[layer])
        return self.deviation_rows[layer, outcome], (rise, outcome)

    def column_ranges(self, layers: Layers, ranges: Ranges) -> tuple[Floats, Floats]:
        """At each x, one optimum has r = y₍b₎ and d ≤ (y − r)₊ in each layer, and lies in these."""
        lows, highs = self.program.lows.copy(), self.program.highs.copy()
        lows[self.outcomes], highs[self.outcomes] = ranges.lows, ranges.highs
        for ends, limits in ((lows, ranges.lows), (highs, ranges.highs)):
            ends[self.levels] = -np.sort(-limits)[layers.ends - 1]
        highs[self.deviations] = np.minimum(highs[self.deviations], ranges.excesses(layers.ends))
        return lows, highs


def layered_program(model: Model, layers: Layers, ranges: Ranges | None = None) -> LayeredProgram:
    """``ranges`` are needed where λ rises. A row with no finite M is left without limits."""
    size, count, rises, region = model.size, len(layers), layers.rises.size, model.region
    x, y, r, d, z = _number([model.dimension, size, count, count * size, rises * size])
    d, z = d.reshape(count, size), z.reshape(rises, size)
    width = x.size + y.size + r.size + d.size + z.size

    cost, lows, highs = np.zeros(width), np.zeros(width), np.full(width, np.inf)
    cost[x], lows[x], highs[x] = model.cost, region.lows, region.highs
    cost[y], lows[y] = layers.base, -np.inf
    cost[r], lows[r] = layers.heights * (layers.ends - layers.starts), -np.inf
    cost[d] = layers.heights[:, None]
    highs[d[layers.ends - layers.starts == 1]] = 0.0
    highs[z] = 1.0
    integer = np.zeros(width, np.bool_)
    integer[x], integer[z] = region.integer, True

    covering = _terms(width, (d, 1.0), (r[:, None], 1.0), (y, -1.0))
    floors = np.zeros(d.shape)
    if ranges is not None and rises:
        lows[r] = -np.sort(-ranges.lows)[layers.ends - 1]
        big = np.where(layers.starts[:, None] > 0, ranges.excesses(layers.ends), 0.0)
        floors[np.isinf(big)] = -np.inf
        dropped = z[np.searchsorted(layers.rises, layers.starts)]
        covering += _terms(width, (dropped, np.where(np.isinf(big), 0.0, big)))
    counting = sparse.kron(sparse.eye_array(rises), np.ones((1, size))) @ _terms(width, (z, 1.0))
    on_x = _terms(width, (x, 1.0))
    defining = _terms(width, (y, 1.0)) - sparse.csr_array(model.losses) @ on_x
    blocks: list[Block] = [
        (region.matrix @ on_x, region.row_lows, region.row_highs),
        (defining, model.offsets, model.offsets),
        (covering, floors.ravel(), np.inf),
        (counting, layers.rises, layers.rises),
        # An outcome that is among the a worst is among the worst of any larger number.
        (_terms(width, (z[1:], 1.0), (z[:-1], -1.0)), 0.0, np.inf),
    ]
    rows = _number([block.shape[0] for block, _, _ in blocks])
    program = LinearProgram(cost, *stack_rows(blocks), lows, highs, integer)
    return LayeredProgram(program, y, rows[1], r, d, rows[2].reshape(d.shape), z)


def stack_rows(blocks: Sequence[Block]) -> tuple[sparse.csr_array, Floats, Floats]:
    """One matrix and its row limits."""
    matrix = sparse.vstack([sparse.csr_array(block[0]) for block in blocks], format="csr")
    matrix.eliminate_zeros()
    lows, highs = (
        np.concatenate([np.full(block[0].shape[0], block[side], np.float64) for block in blocks])
        for side in (1, 2)
    )
    return matrix, lows, highs


def _number(counts: list[int]) -> list[Ints]:
    """Consecutive numbers from 0, in groups of these sizes."""
    return np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])


def _terms(width: int, *terms: tuple[Ints, Floats | float]) -> sparse.csr_array:
    """Rows that sum ``factor · column`` over the terms, whose arrays are broadcast together."""
    shape = np.broadcast_shapes(*(columns.shape for columns, _ in terms))
    columns, factors = (
        np.stack([np.broadcast_to(term[part], shape) for term in terms], axis=-1).ravel()
        for part in (0, 1)
    )
    starts = np.arange(0, columns.size + 1, len(terms))
    return sparse.csr_array((factors, columns, starts), shape=(starts.size - 1, width))

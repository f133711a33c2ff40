"""Typical sizes of a problem's variables and outcomes, whatever units it is written in.

Everything is a median, so that neither a stray 1e-17 nor a prohibitive 1e9 sets a size.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats, Ints
from omsdp.linear.model.polyhedron import ROUNDING, Polyhedron

Table: TypeAlias = Floats | sparse.csr_array

BALANCING_ROUNDS = 6
SAMPLED_ROWS = 2000
LARGEST_SIZE = 1e150
NO_LIMIT = 1e19
"""A limit such as 1e30 holds, but says nothing about the size of a solution."""


def as_dense(table: Table) -> Floats:
    return table if isinstance(table, np.ndarray) else table.toarray()


@dataclass(frozen=True, eq=False)
class Units:
    variables: Floats
    effects: Floats
    """What one of each variable typically adds to an outcome."""
    spread: float
    """The typical distance between offsets."""

    def outcome(self, sizes: Floats, quantile: float = 0.5) -> float:
        """An outcome's size at variables of these sizes, if all terms were like one of them."""
        terms = (self.effects * sizes)[self.effects > 0]
        if not terms.size:
            return self.spread or 1.0
        return terms.size * float(np.quantile(terms, quantile, method="lower"))


@np.errstate(all="ignore")
def find_units(
    outcomes: Table, offsets: Floats, region: Polyhedron, typical: Polyhedron | None = None
) -> Units:
    """Sizes that err on the small side: a solution is seldom much smaller, but may be larger.

    ``typical`` has the region's rows, and others that resemble the constraints that are not linear.
    """
    stride = 1 if sparse.issparse(outcomes) else -(-outcomes.shape[0] // SAMPLED_ROWS)
    entries = sparse.coo_array(outcomes[::stride])
    count = outcomes.shape[1]
    sizes = np.exp2(group_medians(np.log2(abs(entries.data)), entries.col, count))
    effects = sizes * np.bincount(entries.col, minlength=count) / entries.shape[0]
    proportions = _balance(np.where(effects > 0, sizes, 0.0), region.matrix)
    distances = abs(offsets - np.median(offsets))
    spread = float(np.median(distances[distances > 0])) if distances.any() else 0.0
    to_match_offsets = spread / (effects @ proportions) if effects.any() else 0.0
    variables = proportions * _magnitude(typical or region, proportions, to_match_offsets)
    variables = np.clip(np.nan_to_num(variables, nan=1.0), 1 / LARGEST_SIZE, LARGEST_SIZE)
    return Units(within_reach(variables, region), effects, spread)


def within_reach(sizes: Floats, region: Polyhedron, growth: float = 1.0) -> Floats:
    """The grown sizes, none above what its variable can reach, unless that is 0 to rounding."""
    reach = np.maximum(*map(abs, region.box))
    return np.where(reach > ROUNDING * sizes, np.minimum(growth * sizes, reach), growth * sizes)


def group_medians(values: Floats, groups: Ints, count: int) -> Floats:
    """The median of the values in each of ``count`` groups; 0 for an empty one."""
    ordered = np.append(values[np.lexsort((values, groups))], 0.0)
    sizes = np.bincount(groups, minlength=count)
    starts = np.cumsum(sizes) - sizes
    middles = ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]
    return np.where(sizes > 0, middles / 2, 0.0)


def _balance(sizes: Floats, matrix: sparse.csr_array) -> Floats:
    """Relative sizes of the variables that make the terms of each row alike, by median polish."""
    joining = matrix[np.diff(matrix.indptr) > 1]
    entries = sparse.vstack([sparse.csr_array(sizes[None]), joining], format="coo")
    logs = np.log2(abs(entries.data))
    columns = -np.log2(np.where(sizes > 0, sizes, 1.0))
    for _ in range(BALANCING_ROUNDS):
        rows = -group_medians(logs + columns[entries.col], entries.row, entries.shape[0])
        columns = -group_medians(logs + rows[entries.row], entries.col, sizes.size)
    return np.exp2(columns)


def _magnitude(region: Polyhedron, proportions: Floats, to_match_offsets: float) -> float:
    """The multiple of ``proportions`` that the constraints force, or else the least they limit."""
    lengths = np.concatenate([region.absolute @ proportions, proportions])
    lows = np.concatenate([region.row_lows, region.lows])
    highs = np.concatenate([region.row_highs, region.highs])
    lows[lows <= -NO_LIMIT], highs[highs >= NO_LIMIT] = -np.inf, np.inf
    lows, highs = (ends[lengths > 0] / lengths[lengths > 0] for ends in (lows, highs))
    forced = max(lows.max(), -highs.min())
    if forced > 0:
        return float(forced)
    whole = 1 / proportions[region.integer]
    limits = abs(np.concatenate([lows, highs, whole, [to_match_offsets]]))
    limits = limits[(limits > 0) & np.isfinite(limits)]
    return float(limits.min()) if limits.size else 1.0

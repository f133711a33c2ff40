"""Assigns each block to a node of the clique tree, and lays the tree out for the kernels."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from omsdp.conic.cliquetree.kernels import Coefficients, Nodes
from omsdp.conic.cliquetree.layout import Layout
from omsdp.conic.cliquetree.tree import CliqueTree, clique_tree
from omsdp.core.arrays import Ints
from omsdp.core.clock import Clock

SHORT_ROW = 8
"""A row with no more variables than this is put inside a clique without further thought."""
LARGEST_BORDER = 400


@dataclass(frozen=True, eq=False)
class Structure:
    """The tree, with the node of each block.

    A long row that no clique holds, such as a sum over all points, would merge the cliques into
    one. It goes into the border instead: a further variable, at the end of every front.
    """

    layout: Layout
    tree: CliqueTree
    block_nodes: Ints
    """Each block's node; −1 for the rows of the border, and for blocks without variables."""
    border: Ints


def analyse(layout: Layout, clock: Clock) -> Structure:
    supports = layout.supports
    lengths = np.diff(supports.indptr)
    outside = (layout.sides == 1) & (lengths > SHORT_ROW)
    tree = clique_tree(supports[~outside], clock)
    block_nodes = _assign_blocks(tree, supports)
    loose = np.flatnonzero((block_nodes < 0) & (lengths > 0))
    if len(loose) > LARGEST_BORDER:
        outside[:] = False
        outside[loose[np.argsort(lengths[loose])[-LARGEST_BORDER:]]] = True
        tree = clique_tree(supports[~outside], clock)
        block_nodes = _assign_blocks(tree, supports)
    return Structure(layout, tree, block_nodes, np.flatnonzero((block_nodes < 0) & (lengths > 0)))


def _assign_blocks(tree: CliqueTree, supports: sparse.csr_array) -> Ints:
    """If any front holds a block's variables, that of the first to be eliminated does."""
    entries = supports[:, tree.order].tocoo()
    block_nodes = np.full(supports.shape[0], len(tree.parents))
    np.minimum.at(block_nodes, entries.row, tree.owners[entries.col])
    block_nodes[entries.row[tree.places(block_nodes[entries.row], entries.col) < 0]] = -1
    return np.where(block_nodes < len(tree.parents), block_nodes, -1)


def kernel_nodes(structure: Structure) -> Nodes:
    tree, extra = structure.tree, len(structure.border)
    count, sizes = len(tree.parents), np.diff(tree.front_starts)
    own = np.diff(tree.own_starts)
    parents = np.repeat(tree.parents, sizes)
    in_parent = tree.places(parents.clip(min=0), tree.fronts)
    ends, border = np.repeat(tree.front_starts[1:], extra), np.arange(extra)
    block_nodes = np.sort(structure.block_nodes[structure.block_nodes >= 0])
    return Nodes(
        parents=tree.parents,
        own_starts=tree.own_starts,
        front_starts=tree.front_starts + extra * np.arange(count + 1),
        fronts=np.insert(tree.fronts, ends, np.tile(len(tree.order) + border, count)),
        in_parent=np.insert(in_parent, ends, (sizes[tree.parents, None] + border).ravel()),
        slots=_slots(tree.parents.tolist()),
        factor_starts=np.concatenate(
            [[0], np.cumsum(own * (sizes + extra) - own * (own - 1) // 2)]
        ),
        block_starts=np.searchsorted(block_nodes, np.arange(count + 1)),
    )


def _slots(parents: list[int]) -> Ints:
    """A front is in use from the end of its first child to its own end. The root's is slot 0.

    The first child is the heaviest, so the number of slots grows only as a logarithm.
    """
    slots = {len(parents) - 1: 0}
    free: list[int] = []
    used = 1
    for node, parent in enumerate(parents[:-1]):
        for opened in (node, parent):
            if opened not in slots:
                slots[opened], used = (free.pop(), used) if free else (used, used + 1)
        free.append(slots[node])
    return np.array([slots[node] for node in range(len(parents))])


def kernel_coefficients(structure: Structure) -> Coefficients:
    layout, tree, block_nodes = structure.layout, structure.tree, structure.block_nodes
    blocks = np.argsort(block_nodes, kind="stable")[np.count_nonzero(block_nodes < 0) :]
    numbers = np.full(len(block_nodes), -1)
    numbers[blocks] = np.arange(len(blocks))

    entries = layout.matrix[:, tree.order].tocoo()
    block = np.repeat(np.arange(len(block_nodes)), layout.sides**2)[entries.row]
    line, column = np.divmod(entries.row - layout.starts[block], layout.sides[block])
    kept = np.flatnonzero((line >= column) & (block_nodes[block] >= 0))
    kept = kept[np.argsort(numbers[block[kept]] * len(tree.order) + entries.col[kept])]
    block, line, column = block[kept], line[kept], column[kept]
    # Aⱼ = Σ value · (eₚeᵩᵀ + eᵩeₚᵀ) / √2, and then ⟨Aᵢ, T⟩ = √2 Σ value · T[p, q].
    values = entries.data[kept] * np.where(line == column, math.sqrt(0.5), math.sqrt(2))
    lines, columns = np.tril_indices(layout.sides.max())
    return Coefficients(
        sides=layout.sides[blocks],
        metric_starts=layout.starts[blocks],
        entry_starts=np.searchsorted(numbers[block], np.arange(len(blocks) + 1)),
        places=tree.places(block_nodes[block], entries.col[kept]).astype(np.uint32),
        cells=(line * (line + 1) // 2 + column).astype(np.uint32),
        values=values,
        lines=np.ascontiguousarray(lines),
        columns=np.ascontiguousarray(columns),
    )


def branches(structure: Structure, count: int) -> list[tuple[int, int]]:
    """The nodes under the root, in up to ``count`` runs of whole subtrees with like work."""
    tree = structure.tree
    root = len(tree.parents) - 1
    ends = np.concatenate([[0], np.flatnonzero(tree.parents == root) + 1])
    done = np.concatenate([[0], np.cumsum(tree.work)])[ends]
    shares = np.linspace(0, done[-1], count + 1)
    cuts = np.unique(ends[np.abs(done - shares[:, None]).argmin(axis=1)]).tolist()
    return list(pairwise(cuts)) or [(0, 0)]

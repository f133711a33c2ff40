"""Finds a clique tree for the Schur complement, from which variables each block mentions.

Two variables meet in the Schur complement if some block mentions both. Eliminating them in a
minimum-degree order gives cliques that form a tree, and any clique can be its root without
more fill. The root is put at the centre, so that the branches can be factored side by side.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats, Ints
from omsdp.core.clock import Clock


@dataclass(frozen=True, eq=False)
class CliqueTree:
    """Children come before their parent, the heaviest child first, and the root is last.

    Variables are numbered by their place in `order`. A node's front is its own variables, which
    are consecutive, and then those that it shares with its parent.
    """

    order: Ints
    parents: Ints
    own_starts: Ints
    front_starts: Ints
    fronts: Ints
    """The nodes' fronts, one after another, each ascending."""

    @property
    def owners(self) -> Ints:
        """The node that eliminates each variable."""
        return np.repeat(np.arange(len(self.parents)), np.diff(self.own_starts))

    @property
    def work(self) -> Floats:
        """Each node's estimated time."""
        return node_time(np.diff(self.own_starts), np.diff(self.front_starts))

    def places(self, nodes: Ints, variables: Ints) -> Ints:
        """Where each variable stands in the front of the matching node; −1 if it is not there."""
        span = int(self.fronts.max(initial=0)) + len(self.order) + 1
        every = np.repeat(np.arange(len(self.parents)), np.diff(self.front_starts))
        keys, wanted = every * span + self.fronts, nodes * span + variables
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[found] == wanted, found - self.front_starts[nodes], -1)


def node_time(own: Any, front: Any) -> Any:
    """Nanoseconds an iteration, roughly: to factor, to pass the update on, to solve, to call."""
    shared = front - own
    return 0.03 * (front**3 - shared**3) + 0.8 * shared**2 + 2.0 * own * (front + shared) + 3000.0


def clique_tree(supports: sparse.csr_array, clock: Clock) -> CliqueTree:
    """``supports`` has a row for each block, with an entry for each variable that it mentions."""
    members = _group_alike(supports)
    grouped = supports @ members.T
    ranked = _minimum_degree(grouped)
    members, grouped = members[ranked], sparse.csr_array(grouped[:, ranked])
    sizes = np.diff(members.indptr).tolist()
    cliques, parents, work = _eliminate(grouped, sizes, clock)
    _move_root_to_centre(parents, work)
    return _numbered(cliques, parents, _postorder(parents, work), members)


def _group_alike(supports: sparse.csr_array) -> sparse.csr_array:
    """A row for each set of variables that the same blocks mention. Each set is handled as one.

    They are told apart by a random sum; a chance match would only add fill.
    """
    tags = np.random.default_rng(0).random(supports.shape[0])
    _, groups = np.unique(supports.T @ tags, return_inverse=True)
    return sparse.csr_array((np.ones(len(groups), bool), (groups, np.arange(len(groups)))))


def _minimum_degree(supports: sparse.csr_array) -> Ints:
    from cvxopt import amd, matrix, spmatrix

    graph = sparse.tril(supports.T @ supports)
    lines, columns = (matrix(index.astype(np.int64)) for index in graph.coords)
    return np.array(amd.order(spmatrix(1.0, lines, columns, graph.shape))).ravel()


def _eliminate(
    supports: sparse.csr_array, sizes: list[int], clock: Clock
) -> tuple[dict[int, set[int]], dict[int, int], dict[int, float]]:
    """Eliminate the groups in turn: each node's clique, parent (−1 for none) and time.

    A node is named after its last group. It takes in a child wherever that saves time.
    """
    neighbours: list[set[int]] = [set() for _ in sizes]
    indices, starts = supports.indices.tolist(), supports.indptr.tolist()
    for start, stop in pairwise(starts):
        if support := indices[start:stop]:
            neighbours[min(support)].update(support)
    children: list[list[int]] = [[] for _ in sizes]
    cliques: dict[int, set[int]] = {}
    shapes: dict[int, tuple[float, float]] = {}
    for node, size in enumerate(sizes):
        clock.check()
        clique, neighbours[node] = neighbours[node] | {node}, set()
        later = clique - {node}
        own, front = float(size), float(sum(map(sizes.__getitem__, clique)))
        for child in sorted(children[node], key=lambda c: shapes[c][0] - shapes[c][1]):
            added = shapes[child][0]
            apart = node_time(own, front) + node_time(*shapes[child])
            if node_time(own + added, front + added) < apart:
                own, front = own + added, front + added
                clique |= cliques.pop(child)
                children[node] += children[child]
        cliques[node], shapes[node] = clique, (own, front)
        if later:
            neighbours[min(later)] |= later
            children[min(later)].append(node)
    parents = dict.fromkeys(cliques, len(sizes) - 1) | {len(sizes) - 1: -1}
    parents |= {child: node for node in cliques for child in children[node] if child in cliques}
    return cliques, parents, {node: node_time(*shapes[node]) for node in cliques}


def _move_root_to_centre(parents: dict[int, int], work: dict[int, float]) -> None:
    """Afterwards no branch has over half of the work, and ``work`` is that of whole subtrees."""
    for node, parent in parents.items():
        if parent >= 0:
            work[parent] += work[node]
    total = max(work.values())
    node = next(node for node in parents if work[node] > total / 2)
    below, above = -1, total
    while node >= 0:
        parent, parents[node] = parents[node], below
        work[node], above = above, total - work[node]
        below, node = node, parent


def _postorder(parents: dict[int, int], work: dict[int, float]) -> list[int]:
    children: dict[int, list[int]] = {node: [] for node in (-1, *parents)}
    for node in sorted(parents, key=work.__getitem__, reverse=True):
        children[parents[node]].append(node)
    waiting, visited = children[-1], []
    while waiting:
        visited.append(waiting.pop())
        waiting += children[visited[-1]]
    return visited[::-1]


def _numbered(
    cliques: dict[int, set[int]],
    parents: dict[int, int],
    nodes: list[int],
    members: sparse.csr_array,
) -> CliqueTree:
    """From cliques of groups to fronts of renumbered variables."""

    def variables(sets: list[set[int]]) -> sparse.csr_array:
        groups = [group for each in sets for group in each]
        parts = (np.ones(len(groups), bool), groups, np.cumsum([0, *map(len, sets)]))
        return sparse.csr_array(parts, shape=(len(sets), members.shape[0])) @ members

    own = variables([cliques[node] - cliques.get(parents[node], set()) for node in nodes])
    fronts = variables([cliques[node] for node in nodes])[:, own.indices]
    fronts.sort_indices()
    numbers = {node: number for number, node in enumerate(nodes)} | {-1: -1}
    above = [numbers[parents[node]] for node in nodes]
    arrays = (own.indices, above, own.indptr, fronts.indptr, fronts.indices)
    return CliqueTree(*(np.array(array, np.int64) for array in arrays))

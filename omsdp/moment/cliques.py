"""Cliques of variables: a chordal extension in running-intersection order, and look-up."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence

Clique = tuple[int, ...]


def chordal_cliques(supports: Iterable[frozenset[int]]) -> list[Clique]:
    """Maximal cliques that hold every support, by minimum-degree elimination.

    What a clique shares with all earlier ones lies within one of them.
    """
    steps = _eliminate(supports)
    position = {variable: step for step, (variable, _) in enumerate(steps)}
    cliques: list[set[int]] = []
    clique_of: dict[int, set[int]] = {}
    for variable, later in reversed(steps):
        parent = clique_of[min(later, key=position.__getitem__)] if later else None
        if parent is not None and len(parent) == len(later):
            clique_of[variable] = parent
        else:
            clique_of[variable] = set(later)
            cliques.append(clique_of[variable])
        clique_of[variable].add(variable)
    return [tuple(sorted(clique)) for clique in cliques]


def _eliminate(supports: Iterable[frozenset[int]]) -> list[tuple[int, set[int]]]:
    """Each variable in elimination order, with its neighbours at that moment."""
    graph: dict[int, set[int]] = defaultdict(set)
    for support in set(supports):
        for variable in support:
            graph[variable] |= support
    # Of equals the newest variable goes first, since lifted variables hang off the original ones.
    queue = [(len(reach), -variable) for variable, reach in graph.items()]
    heapq.heapify(queue)
    steps: list[tuple[int, set[int]]] = []
    while graph:
        degree, negated = heapq.heappop(queue)
        variable = -negated
        if variable not in graph or degree != len(graph[variable]):
            continue
        if degree == len(graph):
            rest = sorted(graph)
            return steps + [(last, set(rest[i + 1 :])) for i, last in enumerate(rest)]
        neighbours = graph.pop(variable) - {variable}
        for other in neighbours:
            graph[other].discard(variable)
            graph[other] |= neighbours
            heapq.heappush(queue, (len(graph[other]), -other))
        steps.append((variable, neighbours))
    return steps


def maximal_supports(supports: Iterable[frozenset[int]]) -> list[Clique]:
    """The supports that lie within no other."""
    index = CliqueIndex([])
    for support in sorted(set(supports), key=lambda item: (-len(item), sorted(item))):
        if support and not index.holding(support):
            index.add(tuple(sorted(support)))
    return index.cliques


class CliqueIndex:
    """Finds the cliques that hold a set of variables, looking only at its rarest one's."""

    def __init__(self, cliques: Sequence[Clique]) -> None:
        self.cliques: list[Clique] = []
        self._sets: list[frozenset[int]] = []
        self._of_variable: dict[int, list[int]] = defaultdict(list)
        for clique in cliques:
            self.add(clique)

    def add(self, clique: Clique) -> None:
        for variable in clique:
            self._of_variable[variable].append(len(self.cliques))
        self.cliques.append(clique)
        self._sets.append(frozenset(clique))

    def holding(self, variables: Iterable[int]) -> list[Clique]:
        wanted = frozenset(variables)
        rarest = min((self._of_variable.get(v, []) for v in wanted), key=len, default=[])
        return [self.cliques[place] for place in rarest if wanted <= self._sets[place]]

    def shared_by(self, terms: Iterable[Sequence[int]]) -> Clique | None:
        """Variables that can join each term within a clique; None if some term is in no clique."""
        choices = sorted((self.holding(term) for term in terms if term), key=len)
        if not choices:
            return ()
        if not choices[0]:
            return None
        shared = frozenset(choices[0][0])
        for cliques in choices[1:]:
            shared = max((shared.intersection(clique) for clique in cliques), key=len)
        return tuple(sorted(shared))

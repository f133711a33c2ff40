"""Runs a search on its own, from a poor flow, so that none hides behind another."""

from functools import partial
from itertools import islice
from unittest import mock

import numpy as np
import pytest

from omsdp.core.clock import Clock
from omsdp.core.evidence import checked
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.search.schedule import Task, take_turns
from omsdp.transport.flows import has_one_flow
from omsdp.transport.incumbent import NetworkIncumbent
from omsdp.transport.lagrangian.decomposition import search_lagrangian, tighten_root
from omsdp.transport.lagrangian.nodes import grid_root, whole_root
from omsdp.transport.linearized.secants import solve_secants
from omsdp.transport.local_search.vertices import nearest_vertex
from omsdp.transport.network import network_of
from omsdp.transport.trees import Tree
from tests.transport.vertices_oracle import cases

WHOLE = ((12, 1), (40, "0.37"))


def begin(problem):
    network = network_of(problem)
    incumbent = NetworkIncumbent(problem, network, Run(problem, Options()))
    return incumbent, start(incumbent)


def start(incumbent):
    network = incumbent.network
    prices = solve_secants(network, Clock())
    incumbent.offer(nearest_vertex(network, np.zeros(network.tails.size)))
    incumbent.prove_from(prices.bound, "secants", checked())
    incumbent.keep_tree(Tree(prices.bound, prices, []))
    return prices


def open_cases(**choices):
    """Problems that the secant bound does not settle."""
    with_a_choice = cases(**choices).filter(
        lambda case: case[0].total_demand and not has_one_flow(network_of(case[0]))
    )
    return with_a_choice.filter(lambda case: not begin(case[0])[0].done())


def lagrangian(incumbent, prices):
    root = whole_root(incumbent.network, prices, incumbent.budget(prices.bound))
    yield from search_lagrangian(incumbent, prices, root)


def coarse_grids(incumbent, prices):
    for steps in (1.5, 7):
        spacing = incumbent.network.most.max() / steps
        root = grid_root(incumbent.network, prices, spacing, incumbent.budget(prices.bound))
        yield from islice(tighten_root(incumbent, prices, root), 4) if root else ()


def search_alone(search, incumbent):
    take_turns(incumbent, [Task("search", search(incumbent, start(incumbent)))])


def only(search):
    """A context in which the method auto runs this search and no other."""
    return mock.patch("omsdp.transport.auto._search", partial(search_alone, search))


def finish(search, problem):
    incumbent = NetworkIncumbent(problem, network_of(problem), Run(problem, Options()))
    search_alone(search, incumbent)
    return incumbent.run


def assert_closed_at(run, best):
    size = max(abs(best), run.floor)
    assert run.closed
    assert run.lower <= best + 1e-10 * size
    assert run.upper == pytest.approx(best, abs=1e-6 * size)

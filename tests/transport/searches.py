"""Runs a search on its own, from a poor flow, so that none hides behind another."""

import numpy as np
import pytest

from omsdp.core.clock import Clock
from omsdp.core.options import Options
from omsdp.core.run import Run
from omsdp.transport.flows import only_flow
from omsdp.transport.incumbent import NetworkIncumbent
from omsdp.transport.lagrangian.decomposition import search_lagrangian
from omsdp.transport.lagrangian.nodes import whole_root
from omsdp.transport.linearized.secants import solve_secants
from omsdp.transport.local_search.vertices import nearest_vertex
from omsdp.transport.network import balanced
from tests.transport.vertices_oracle import cases

WHOLE = ((12, 1), (40, "0.37"))


def begin(problem):
    network = balanced(problem)
    incumbent = NetworkIncumbent(problem, network, Run(problem, Options()))
    prices = solve_secants(network, Clock())
    incumbent.offer(nearest_vertex(network, np.zeros(network.shape)))
    incumbent.prove_from(prices.bound, "secants")
    return incumbent, prices


def open_cases(**choices):
    """Problems that the secant bound does not settle."""
    with_a_choice = cases(**choices).filter(lambda case: only_flow(case[0]) is None)
    return with_a_choice.filter(lambda case: not begin(case[0])[0].done())


def lagrangian(incumbent, prices):
    root = whole_root(incumbent.network, prices, incumbent.cutoff - prices.bound)
    return search_lagrangian(incumbent, prices, root)


def finish(search, problem):
    incumbent, prices = begin(problem)
    for _ in search(incumbent, prices):
        if incumbent.done():
            break
    return incumbent.run


def assert_closed_at(run, best):
    size = max(abs(best), run.floor)
    assert run.closed
    assert run.lower <= best + 1e-10 * size
    assert run.upper == pytest.approx(best, abs=1e-6 * size)

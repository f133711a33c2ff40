import numpy as np
from hypothesis import given, settings

from omsdp.transport.linearized.levels import levels_within
from tests.transport.searches import WHOLE, begin, open_cases


@settings(max_examples=20)
@given(open_cases(amounts=WHOLE))
def test_the_levels_kept_are_those_within_the_budget(case):
    incumbent, prices = begin(case[0])
    network, budget = incumbent.network, 0.3713 * (incumbent.upper - prices.bound)
    levels = levels_within(network, prices, budget, 10**6)
    expected = {
        (arc, flow)
        for arc, (least, most) in enumerate(zip(network.least, network.most, strict=True))
        for flow in np.arange(max(least, 1), most + 1)
        if prices.reduced.at(arc)(flow) <= prices.minima[arc] + budget
    }
    assert {level for level in zip(levels.arcs, levels.flows, strict=True) if level[1]} == expected

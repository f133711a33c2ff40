from omsdp import TransportProblem
from omsdp.transport.local_search.slope_scaling import scale_slopes
from omsdp.transport.local_search.vertices import nearest_vertex
from tests.transport.searches import begin


def test_a_plant_that_is_little_used_is_closed():
    rates = [[1, 1, 2], [3, 3, 1]]
    problem = TransportProblem([99, 99], [9, 9, 1], {"linear": rates}, production={"fixed": 40})
    incumbent, prices = begin(problem)
    incumbent.best, incumbent.upper = nearest_vertex(incumbent.network, prices.flow), 19 + 80
    assert incumbent.network.cost(incumbent.best) == incumbent.upper
    list(scale_slopes(incumbent))
    assert incumbent.upper == 20 + 40

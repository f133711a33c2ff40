from hypothesis import example, given, settings

from omsdp.transport.spatial.search import search_spatial
from tests.transport.searches import assert_closed_at, finish, open_cases
from tests.transport.vertices_oracle import TERM_RANGES, random_case


@settings(max_examples=30)
@given(open_cases())
@example(random_case(902321, (4, 3), sorted([*TERM_RANGES, "power"]), surplus=True))
def test_the_spatial_search_ends_at_the_cheapest_vertex(case):
    assert_closed_at(finish(search_spatial, case[0]), case[1])

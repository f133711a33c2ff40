import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from omsdp.moment.cliques import CliqueIndex, chordal_cliques, maximal_supports


@given(st.integers(0, 10**6))
def test_cliques_are_maximal_cover_the_supports_and_run_in_order(seed):
    rng = np.random.default_rng(seed)
    supports = [frozenset(rng.integers(0, 14, rng.integers(1, 4)).tolist()) for _ in range(16)]
    cliques = [set(clique) for clique in chordal_cliques(supports)]
    assert all(any(support <= clique for clique in cliques) for support in supports)
    for place, clique in enumerate(cliques[1:], 1):
        earlier = cliques[:place]
        assert any(clique & set().union(*earlier) <= other for other in earlier)
        assert not any(clique <= other or other <= clique for other in earlier)


def test_a_star_a_chain_and_a_cycle():
    star = [frozenset((0, 1, leaf)) for leaf in range(2, 2000)]
    assert sorted(chordal_cliques(star)) == [(0, 1, leaf) for leaf in range(2, 2000)]
    chain = [frozenset((i, i + 1)) for i in range(50)]
    assert sorted(chordal_cliques(chain)) == [(i, i + 1) for i in range(50)]
    cycle = [*chain, frozenset((0, 50))]
    assert {len(clique) for clique in chordal_cliques(cycle)} == {3}
    assert len(maximal_supports([*cycle, frozenset((7,))])) == 51


def test_what_the_terms_of_a_sum_share():
    index = CliqueIndex([(0, 1, 2), (0, 1, 3), (0, 4)])
    assert index.shared_by([(2,), (3,), ()]) == (0, 1)
    assert index.shared_by([(2,), (4,), (0,)]) == (0,)
    assert index.shared_by([(2, 3)]) is None

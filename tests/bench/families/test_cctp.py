import numpy as np
import pytest

from omsdp.bench.families.cctp import generate


@pytest.mark.parametrize(("p", "q"), [(5, 80), (30, 4)])
def test_instances_follow_the_papers_recipe(p, q):
    problems = [generate("quadratic", p, q, seed) for seed in range(40)]
    totals = [problem.total_demand for problem in problems]
    assert max(p, q) <= min(totals) < 2 * max(p, q) and 9 * max(p, q) < max(totals) <= 10 * max(
        p, q
    )
    for problem in problems:
        assert problem.shape == (p, q) and problem.surplus == 0
        assert min(*problem.supply, *problem.demand) >= 1
        assert problem.constant / (p * q) == pytest.approx(500, rel=0.15)
    assert np.unique(problems[0].cost.costs().quadratic).tolist() == [-5, -4, -3, -2, -1]
    assert np.unique(generate("sqrt", p, q, 0).cost.costs().sqrt).tolist() == [3, 4, 5, 6, 7, 8]


def test_a_seed_fixes_the_instance():
    first, again, other = (generate("sqrt", 5, 20, seed).cost.costs().sqrt for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)

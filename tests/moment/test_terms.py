import itertools

import pytest

import omsdp
from omsdp import RationalProblem
from omsdp.core.options import Options
from omsdp.moment.relax import Hierarchy
from omsdp.moment.solve import solve_relaxation
from omsdp.moment.terms import Sparsity
from omsdp.rational.description import describe
from omsdp.rational.relaxation.formulation import Formulation

SPLIT = [Sparsity.LINKS, Sparsity.CHORDAL]


def hierarchy(problem, formulation="tight"):
    return Hierarchy(Formulation(problem, formulation).program(*problem.box))


def bound(problem, order, sparsity):
    return solve_relaxation(hierarchy(problem).build(order, sparsity), Options()).bound


def pairs(count):
    """700 + Σ (xᵢxⱼ − 1)², multiplied out: least at ±(1, …, 1)."""
    every = itertools.combinations_with_replacement(range(count), 2)
    function = "700" + "".join(f" + x{i}^2*x{j}^2 - 2*x{i}*x{j} + 1" for i, j in every)
    return RationalProblem({f"x{i}": [-2, 2] for i in range(count)}, function)


@pytest.mark.parametrize("sparsity", SPLIT)
def test_small_blocks_prove_a_sum_of_squares(sparsity):
    problem = pairs(6)
    built, counted = hierarchy(problem).build(2, sparsity), hierarchy(problem).size(2, sparsity)
    assert sorted(built.conic.size.blocks) == list(counted.blocks)
    assert max(built.conic.cones.semidefinite) <= 7
    assert 700 - 1e-5 < bound(problem, 2, sparsity) <= 700


def test_a_square_that_is_written_as_one_keeps_its_block():
    box = dict.fromkeys("xyz", (-2, 2))
    written = RationalProblem(box, "1 + (x*y + y*z + z*x + x - 1)^2")
    assert 1 - 1e-6 < bound(written, 2, Sparsity.LINKS) <= 1


@pytest.mark.parametrize("sparsity", SPLIT)
def test_constraints_keep_a_part_in_the_bound(sparsity):
    """On the sphere, Σ xᵢ⁴ is least where all |xᵢ| are equal."""
    box = dict.fromkeys("xyz", (-2, 2))
    problem = RationalProblem(box, "x^4 + y^4 + z^4", constraints="x^2 + y^2 + z^2 == 3")
    assert 3 - 1e-6 < bound(problem, 2, sparsity) <= 3


def test_only_a_large_tight_relaxation_is_split():
    assert hierarchy(pairs(4)).stages(2, Options()) == [Sparsity.WHOLE]
    assert hierarchy(pairs(10), "paper").stages(2, Options()) == [Sparsity.WHOLE]
    assert hierarchy(pairs(10)).stages(2, Options())[0] in SPLIT


def test_sign_symmetries_count_in_the_size():
    problem = pairs(4)
    built = hierarchy(problem).build(2)
    assert sorted(built.conic.size.blocks) == list(hierarchy(problem).size(2).blocks)


@pytest.mark.parametrize("method", ["auto", "moment"])
def test_both_minimisers_come_from_a_term_sparse_relaxation(method):
    result = omsdp.solve(pairs(12), method=method)
    assert result.status == "optimal" and result.details["relaxation"]["sparsity"] in SPLIT
    assert sorted(map(sum, result.minimizers)) == pytest.approx([-12, 12], abs=1e-3)


def test_check_lists_the_blocks_of_each_stage():
    lines = dict(describe(pairs(12), Options()))
    assert lines["term cliques"].startswith("1 of side 13, 1 of side 12")
    assert lines["blocks"].startswith("1 of side 79")


def test_what_only_term_sparsity_fits_in_memory_is_exported():
    model = omsdp.to_picos(pairs(14), memory_limit="400MB")
    assert sum(variable.dim for variable in model.variables.values()) < 400

"""Each allowance in the bounds on an ordered sum, against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from omsdp.algebra.interval import Interval
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.ordering import Ordering
from omsdp.moment.lifting import Bounded
from omsdp.rational.bounding.envelope import _combine, _Overestimator, _Underestimator
from omsdp.rational.bounding.intervals import _running_sums
from omsdp.rational.loss import Group
from omsdp.rational.relaxation.formulation import _product
from omsdp.search.arithmetic.enclosure import Enclosure

exact = np.vectorize(Fraction, otypes=[object])
VALUES, FACTORS = np.random.default_rng(0).uniform(0.5, 2, (2, 4, 40))


def constants(values):
    flat = np.zeros((len(values), 1, values.shape[1]))
    return Enclosure(values, flat, flat, values, values)


def estimate(estimator, values):
    return exact(estimator.constant) + (exact(estimator.factors) * exact(values)).sum(axis=0)


def ranked(values):
    return exact(np.sort(values, axis=0)[::-1])


def test_running_sums():
    found, sums = _running_sums(Interval.of(VALUES)), exact(VALUES).cumsum(axis=0)
    assert np.all(exact(found.low) <= sums) and np.all(sums <= exact(found.high))


@pytest.mark.parametrize("size", [1.0, 1e-200])
def test_a_sum_of_forms(size):
    centre, _, errors = _combine(size * FACTORS, constants(size * VALUES))
    true = (exact(size * FACTORS) * exact(size * VALUES)).sum(axis=0)
    assert np.all(abs(true - exact(centre)) <= exact(errors[0]))


def test_the_secants():
    rises = FACTORS[:3]
    true = (exact(rises) * ranked(VALUES).cumsum(axis=0)[:3]).sum(axis=0)
    with np.errstate(all="ignore"):
        assert np.all(estimate(_Overestimator(constants(VALUES), rises, None), VALUES) >= true)


def test_the_subgradient():
    """The huge first member has a weight that loses a bit in + 1e-9 − 1e-9, which passes 1."""
    values = VALUES[:3] * np.array([[1e6], [1], [1]])
    for weights in ([1 - 1e-12 * last, 0, 1e-9 * last] for last in FACTORS[0, :10]):
        with np.errstate(all="ignore"):
            side = _Underestimator(
                Group(3, np.arange(3), Ordering.from_weights(weights)), constants(values), 1, None
            )
        assert np.all(
            estimate(side.at(values, slice(None)), values) <= exact(weights) @ ranked(values)
        )


def test_polynomial_weights():
    table = np.vstack((VALUES[:1], FACTORS[:1]))
    side = _Underestimator(Group(2, np.array([0]), np.array([1])), constants(table), 1, None)
    assert np.all(estimate(side.fixed, table) <= 0)


def test_the_floor_of_a_product_of_denominators():
    x = Polynomial.variable(0)
    for floors in VALUES.T:
        assert (
            _product([Bounded(x, 0, 0, x, floor) for floor in floors]).floor <= exact(floors).prod()
        )

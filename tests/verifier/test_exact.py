import math
import random
from fractions import Fraction

import numpy as np
import pytest

from omsdp.core.objective import Objective
from omsdp.verifier.exact import INFINITY, MINUS_INFINITY, Range, exact, float_below, just, norm
from omsdp.verifier.ordered import weights_of

ENDS = [MINUS_INFINITY, *map(exact, (-3, -0.7, 0, 0.1, 1, 2.5)), INFINITY]


@pytest.mark.parametrize("written", ["1", "2", "3", "-1", "-2", "-3", "1/2", "3/2", "-2/3"])
def test_a_power_holds_each_value(written):
    exponent = Fraction(written)
    for low, high in ((a, b) for a in ENDS[:-1] for b in ENDS[1:] if a <= b):
        least, most = Range(low, high).power(exponent)
        for value in (exact(v) for v in (-9, -3, -0.7, -0.01, 0, 0.01, 0.1, 1, 2.5, 9)):
            is_defined = (value or exponent > 0) and (value >= 0 or exponent.denominator == 1)
            if low <= value <= high and is_defined:
                top, root = value**exponent.numerator, exponent.denominator
                assert least is MINUS_INFINITY or least**root <= top
                assert most is INFINITY or top <= most**root


def test_a_norm_is_enclosed_closely():
    low, high = norm([just(exact(1)), just(exact(-1))], exact(2))
    assert low**2 < 2 < high**2 and high - low < exact(1e-14)
    assert norm([Range(exact(-3), exact(1)), just(exact(2))], INFINITY) == (2, 3)


def test_rounding_goes_down():
    third = exact(Fraction(1, 3))
    assert exact(float_below(third)) < third < -exact(float_below(-third))
    assert float_below(exact(-(10**400))) == -math.inf


@pytest.mark.parametrize("size", [1, 2, 7, 50])
@pytest.mark.parametrize(
    "written",
    [
        *("sum", "mean", "worst", "range", "envy", "gini"),
        {"type": "kcentrum", "fraction": 0.14},
        {"type": "centdian", "alpha": 0.3},
        {"type": "cvar", "alpha": 0.3},
        {"type": "var", "alpha": 0.14},
        {"type": "trimmed", "k1": 0, "k2": 0},
    ],
    ids=str,
)
def test_the_weights_are_those_of_the_solver(written, size):
    objective = Objective.of(written, "linear")
    loaded = objective.ordering(size)
    weights = weights_of(objective, loaded)
    assert [*map(float, weights.dense())] == pytest.approx(loaded.dense().tolist(), abs=1e-14)
    draw = random.Random(size)
    values = [draw.randint(-9, 9) for _ in range(size)]
    expected = np.sort(values)[::-1] @ loaded.dense()
    assert float(weights.value([*map(exact, values)])) == pytest.approx(expected, abs=1e-9)
    low, high = weights.enclose([Range(exact(v - 1), exact(v + 1)) for v in values])
    reach, is_spread = np.abs(loaded.dense()).sum(), objective.type in ("range", "envy", "gini")
    least = max(expected - reach, 0) if is_spread else expected - reach
    assert (float(low), float(high)) == pytest.approx((least, expected + reach), abs=1e-9)

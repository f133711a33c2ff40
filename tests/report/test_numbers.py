import pytest
from hypothesis import given
from hypothesis import strategies as st

from omsdp import Result, Status
from omsdp.report import numbers

finite = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (15639.0, "15639"),
        (2_000_000.0, "2000000"),
        (3772887376.4, "3772887376"),
        (0.1 + 0.2, "0.3"),
        (-0.0, "0"),
        (1.5e-9, "1.5e-9"),
        (2.5e20, "2.5e+20"),
        (None, "none"),
    ],
)
def test_number(value, shown):
    assert numbers.number(value) == shown


@given(finite)
def test_a_printed_bound_is_still_a_bound(value):
    assert float(numbers.bound(value, "minimize")) <= value
    assert float(numbers.bound(value, "maximize")) >= value


def test_a_bound_gives_up_only_its_last_digit():
    assert numbers.bound(2 / 3, "minimize") == "0.666666666"
    assert numbers.bound(1 / 3, "maximize") == "0.333333334"
    assert numbers.bound(-1 / 3, "minimize") == "-0.333333334"


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.0, "0"), (1.01e-6, "1.1e-06"), (0.0401, "4.1%"), (1.0, "100%"), (2e5, "2.0e+05")],
)
def test_a_gap_is_rounded_up(value, shown):
    assert numbers.gap(value) == shown


def test_a_small_open_gap_shows_in_the_digits():
    result = Result(
        name="p", status=Status.FEASIBLE, stop="stalled", objective=1 + 3e-12, bound=1.0, gap=3e-12
    )
    assert numbers.figures(result) == ("1.000000000003", "1", "3.0e-12")


def test_a_point_far_from_the_origin_keeps_its_detail():
    assert numbers.coordinate(0.123456789, size=1) == "0.1234568"
    assert numbers.coordinate(1e9 + 0.123456, size=1) == "1000000000.123456"
    assert numbers.coordinate(1.23456789e-9, size=1e-8) == "1.234568e-9"
    assert numbers.coordinate(-3e-17, size=1) == "0"


def test_seconds():
    shown = [numbers.seconds(value) for value in (0.0421, 1.234, 61.26, 599.7)]
    assert shown == ["0.042 s", "1.23 s", "61.3 s", "10 min 00 s"]

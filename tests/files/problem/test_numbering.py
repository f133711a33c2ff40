"""Default labels beside the same ones shuffled are matched, with a warning."""

import pandas as pd
import pytest

from omsdp import LinearProblem, LocationProblem, TransportProblem

FRAME, SERIES = pd.DataFrame([[1.0, 2], [3, 5]]), pd.Series([1.0, 2])


@pytest.mark.parametrize(
    "make",
    [
        lambda frame, series: LocationProblem(frame, weights=series),
        lambda frame, series: LinearProblem(frame, offsets=series),
        lambda frame, series: LinearProblem([[1, 1]], constraints={"matrix": frame, "rhs": series}),
        lambda frame, series: TransportProblem(series, [1, 1], {"linear": frame}),
        lambda frame, series: TransportProblem([5, 5], series, {"linear": frame.T}),
    ],
)
def test_only_a_doubtful_pairing_is_warned_of(make):
    for pair in [(FRAME[::-1], SERIES), (FRAME, SERIES[::-1])]:
        (warning,) = make(*pair).warnings
        assert "by position" in warning
    for pair in [(FRAME, SERIES), (FRAME[::-1], SERIES[::-1]), (FRAME[::-1], SERIES.to_numpy())]:
        assert not make(*pair).warnings

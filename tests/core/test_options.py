import pytest

from omsdp.core.errors import InputError
from omsdp.core.options import format_bytes, merge_options, parse_bytes


def test_a_later_layer_wins_and_none_changes_nothing():
    options = merge_options({"gap": 0.1, "order": 2}, {"time-limit": 5, "gap": 0.2}, {"gap": None})
    assert options.given() == {"gap": 0.2, "order": 2, "time_limit": 5}


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({"gapp": 1}, "gapp: unknown key; did you mean 'gap'"),
        ({"gap": float("nan")}, "gap"),
        ({"order": 0}, "order"),
        ({"backend": "mosec"}, "did you mean 'mosek'"),
        ({"memory_limit": 4}, "give a unit"),
        ({"time_limit": 1, "time-limit": 2}, "twice"),
    ],
)
def test_refusals(given, says):
    with pytest.raises(InputError, match=says):
        merge_options(given)


def test_sizes():
    assert [parse_bytes(size) for size in ("4GB", "1.5 mb", "2KiB")] == [4e9, 1.5e6, 2048]
    assert [format_bytes(count) for count in (999, 999_999, 4.2e9)] == ["999 B", "1 MB", "4.2 GB"]

"""Numbers as people write them."""

from tests.files.reading import read_vector


def test_one_named_column_may_have_spaces_in_its_numbers(tmp_path):
    assert read_vector(tmp_path, "tonnes\n1 000\n2 500,5")[0].values.tolist() == [1000, 2500.5]


def test_a_decimal_comma_far_down_is_found(tmp_path):
    rows = ["1,234"] * 3000
    rows[1501] = "1,5"
    values = read_vector(tmp_path, "n;a\n" + "".join(f"A;{row}\n" for row in rows))[0].values
    assert (values[0], values[1501]) == (1.234, 1.5)

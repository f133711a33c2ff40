"""Encodings."""

import pytest

from tests.files.reading import read_vector


@pytest.mark.parametrize(
    ("page", "name"), [("cp1251", "Масса"), ("cp932", "重さ"), ("gbk", "重量"), ("cp1250", "Ilość")]
)
def test_a_named_column_tells_the_code_page(tmp_path, page, name):
    content = f"a,{name}\n1,2\n3,4\n".encode(page)
    assert read_vector(tmp_path, content, column=name)[0].values.tolist() == [2, 4]


def test_a_stray_byte_does_not_spoil_the_other_names(tmp_path):
    content = "n,a\nZürich,1\n東京,2\n".encode() + b"Li\xe8ge,3\n"
    assert read_vector(tmp_path, content)[0].row_names == ["Zürich", "東京", "Liège"]

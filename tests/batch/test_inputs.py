import pytest

from omsdp.batch.inputs import find_problems
from omsdp.core.errors import InputError
from omsdp.core.result import Result, Status


def test_a_folder_gives_its_problem_files_and_nothing_else(tmp_path):
    files = {
        "b.yaml": "",
        "a.YML": "",
        "deep/c.json": '{"kind": "linear", "outcomes": [[1]]}',
        "towns.csv": "",
        ".hidden.yaml": "",
        ".git/d.yaml": "",
        "points.json": "\ufeff [[1, 2]]",
        "map.json": '{"type": "FeatureCollection"}',
        "out/b.json": Result(name="b", status=Status.UNKNOWN, stop="stalled").to_json(),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "deep" / "loop").symlink_to(tmp_path)
    expected = [tmp_path / name for name in ("a.YML", "b.yaml", "deep/c.json")]
    assert find_problems([tmp_path]) == expected


def test_a_file_is_listed_once_and_a_missing_one_is_kept(tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "a.yaml").touch()
    paths = [tmp_path / "gone.yaml", tmp_path / "a.yaml", tmp_path / "deep/../a.yaml", tmp_path]
    assert find_problems(paths) == paths[:2]


def test_a_folder_without_problems_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no problem file"):
        find_problems([tmp_path])

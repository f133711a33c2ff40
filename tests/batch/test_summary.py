import csv
from pathlib import Path

from omsdp.batch.job import failure, file_job
from omsdp.batch.store import Store
from omsdp.batch.summary import summary_row, write_summary
from omsdp.core.result import Stop

JOBS = [file_job(Path(name), {}, {}) for name in ("=cmd.yaml", "later.yaml")]
ROWS = [(JOBS[0], summary_row(failure(JOBS[0], Stop.CRASHED, "a, b").result)), (JOBS[1], None)]


def test_every_problem_has_a_line_and_names_stay_text(tmp_path):
    for _ in range(2):
        write_summary(Store(tmp_path), ROWS)
    (path,) = tmp_path.iterdir()
    first, second = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    assert (first["name"], first["status"], first["error"]) == ("'=cmd", "error", "a, b")
    assert (second["file"], second["status"], second["seconds"]) == ("later.yaml", "not run", "")


def test_a_users_own_summary_is_left_alone(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    write_summary(Store(tmp_path), ROWS)
    assert (tmp_path / "summary.csv").read_text() == "mine"
    assert "not run" in (tmp_path / "omsdp-summary.csv").read_text()

import json
from dataclasses import dataclass

import pytest

from omsdp.cli.app import main


@dataclass
class Ended:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def lines(self):
        """Standard output without its alignment."""
        return [" ".join(line.split()) for line in self.out.splitlines()]


@pytest.fixture
def omsdp(capfd, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    for variable in ("OMSDP_DEBUG", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(variable, raising=False)

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Ended(ending.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Writes a file into that folder, and returns its name."""

    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return name

    return write_file

import json
from typing import NamedTuple

import pytest

from firmware_py.cli.main import main


class Outcome(NamedTuple):
    status: int
    stdout: bytes
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


@pytest.fixture
def slopecam(tmp_path, monkeypatch, capfdbinary):
    """Run a command line in an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as refusal:
            status = refusal.code
        out, err = capfdbinary.readouterr()
        return Outcome(status, out, err.decode())

    return run

import json
from dataclasses import dataclass

import pytest

from wabah.app.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def wabah(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder.

    Plots are drawn without arranging their parts, which is most of their cost. The tests of the reports arrange theirs.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.get_layout_engine", lambda figure: None)

    def run(line, *words):
        code = main([*line.split(), *words])
        return Outcome(code, *capsys.readouterr())

    return run

import io
import shlex
from dataclasses import dataclass

import pandas as pd
import pytest

from gridetp.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def table(self):
        """What was printed, which on a pipe is CSV."""
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out), dtype={"station": str})

    @property
    def error(self):
        """The one message of a refusal."""
        assert (self.status, self.out) == (2, ""), self.err
        assert self.err.count("gridetp: error:") == 1 and "Traceback" not in self.err
        return self.err.partition("gridetp: error: ")[2]

    def ok(self):
        assert self.status == 0, self.err
        return self


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder. Paths follow the line, as further arguments."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GRIDETP_TRACEBACK", raising=False)

    def run(line, *more):
        capsys.readouterr()
        status = main([*shlex.split(line), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return run

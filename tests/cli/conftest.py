"""Running the command line in this process, on a simulated star."""

import json
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest

from obsim import report
from obsim.cli import main


class Result(NamedTuple):
    status: int
    stdout: str
    stderr: str

    def json(self):
        assert self.status == 0, self.stderr
        return json.loads(self.stdout, parse_constant=pytest.fail)  # NaN is not JSON

    def refusal(self):
        assert (self.status, self.stdout) == (2, "")
        assert self.stderr.startswith("error: ")
        assert self.stderr.count("\n") == 1
        return self.stderr


@pytest.fixture
def obsim(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Result(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def page_only(monkeypatch):
    """Reports without their slow copies of each figure, which test_docs.py has a command make."""
    monkeypatch.setattr(report, "write_report", partial(report.write_report, exports=False))


@pytest.fixture
def host(tmp_path):
    """25 velocities from 2023-02-24 of a star with P = 12.3 d and K = 40 m/s, good to 2 m/s."""
    rng = np.random.default_rng(1)
    days = np.append(0, np.sort(rng.uniform(0, 100, 24)))
    velocity_mps = 100 + 40 * np.sin(2 * np.pi * days / 12.3) + rng.normal(0, 2, 25)
    path = tmp_path / "host.txt"
    np.savetxt(path, np.column_stack([2460000 + days, velocity_mps, np.full(25, 2)]))
    return path

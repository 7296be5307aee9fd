"""Runs of an edited policy never pass for those of the present one."""

import json
import shutil
import sys
from functools import partial

import pytest
from tiny_study import write_tiny

from obsim.study import RunsFailedError, load_scenario, load_sweep, run_study, run_sweep
from obsim.study.run.fingerprint import SHARED_DATA, fingerprint
from obsim.study.run.sweep import stored_runs

NAME = "edited_policy:gain"
POLICY = """
import numpy as np

def gain(visit):
    from edited_tools import scale
    return scale.FACTOR
"""
SHORT = {"study.policies": [NAME], "study.replicates": 1, "survey.length_years": 0.3}


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "edited_policy.py").write_text(POLICY)
    (tmp_path / "edited_tools").mkdir()
    (tmp_path / "edited_tools/__init__.py").touch()
    (tmp_path / "edited_tools/scale.py").write_text("from .base import FACTOR\n")
    (tmp_path / "edited_tools/base.py").write_text("FACTOR = 1.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name in [name for name in sys.modules if name.startswith("edited_")]:
        del sys.modules[name]


def test_an_edit_is_refused_until_the_old_runs_are_gone(home):
    tiny, out = write_tiny(home), home / "out"
    scenario = load_scenario(tiny, SHORT)
    log = run_study(scenario, out)
    (home / "edited_policy.py").write_text('"""Words."""\n# more words\n' + POLICY)
    run_study(scenario, out)

    (home / "edited_tools/base.py").write_text("FACTOR = 2.0\n")
    for rerun in partial(run_study, scenario), partial(stored_runs, load_sweep(tiny, SHORT)):
        with pytest.raises(ValueError, match=r"change to the module edited_tools\.base\. Undo"):
            rerun(out)
    with pytest.warns(UserWarning, match=f"'{NAME}' was run before a change to the module"):
        run_study(load_scenario(tiny, SHORT | {"study.policies": ["regular"]}), out)
    shutil.rmtree(log.run_folder(log.runs[0]))
    manifest = run_study(scenario, out).manifest
    assert manifest["fingerprints"] != log.manifest["fingerprints"]

    del manifest["fingerprints"]  # as in an older log
    (out / "manifest.json").write_text(json.dumps(manifest))
    with pytest.warns(UserWarning, match=f"no fingerprint of '{NAME}'"):
        log = run_study(load_scenario(tiny, SHORT | {"study.replicates": 2}), out)
    assert len(log.runs) == 3
    assert NAME in log.manifest["fingerprints"]


def test_a_sweep_takes_no_new_case_from_an_edited_policy(home):
    tiny = write_tiny(home)
    run_sweep(load_sweep(tiny, SHORT, {"stars.count": [8]}), home / "out")
    (home / "edited_policy.py").write_text(POLICY.replace("return", "return -"))
    with pytest.raises(ValueError, match="change to the module edited_policy"):
        run_sweep(load_sweep(tiny, SHORT, {"stars.count": [9]}), home / "out")


def test_an_object_may_be_mended_but_not_changed(home):
    scenario = load_scenario(write_tiny(home), SHORT | {"stars.count": 4})
    run = partial(run_study, scenario, home / "out")
    with pytest.raises(RunsFailedError):
        run(own_policies={"mine": lambda visit: 1 / 0})
    run(own_policies={"mine": lambda visit: 1.0})
    with pytest.raises(ValueError, match="'mine' from before a change to its code or a setting"):
        run(own_policies={"mine": lambda visit: 2.0})


NOTEBOOK = """
import functools
from obsim.scheduling import Policy, Subset
REPLICATES, POWER, cache, calls = 10, 2, {}, 0

@functools.cache
def helper(x, shift=3):
    global calls
    calls += 1
    return cache.setdefault(x, x**POWER + shift)

class Mine(Policy):
    floor = 4
    def __init__(self, scale):
        self.scale, self.subset = scale, Subset(lambda orbits: orbits.period_days < 7)
    def scores(self, visits, tonight):
        return [helper(visit.cost_s) * 5 for visit in visits]

policy = Mine([6])
"""


def of_notebook(text):
    scope = {"__name__": "__main__"}
    exec(text, scope)
    parts = fingerprint(scope["policy"])
    return parts.pop(SHARED_DATA), parts


@pytest.mark.parametrize("digit", "234567")
def test_all_that_a_notebooks_object_refers_to_counts(digit):
    assert of_notebook(NOTEBOOK.replace(digit, "9"))[1] != of_notebook(NOTEBOOK)[1]


def test_the_rest_of_a_notebook_does_not_count_and_a_cache_is_kept_apart():
    shared, code = of_notebook(NOTEBOOK)
    assert of_notebook("\n\n" + NOTEBOOK.replace("10", "20")) == (shared, code)
    shared_after, code_after = of_notebook(NOTEBOOK + "helper(1)")
    assert (code_after, shared_after != shared) == (code, True)

"""A small `obsim fit` against importing numpy and numba: python benchmarks/startup.py [OLD].

With the folder OLD of another checkout, it also compares first runs, which compile the kernels.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FIT = "from obsim.cli import main; main()", "fit", ROOT / "tests/inference/reference/weak_6.csv"


def cpu_s(arguments, root=ROOT, **environment):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(root)} | environment
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-c", *arguments]
    subprocess.run(command, cwd=root, env=environment, capture_output=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def first_run_s(root):
    with tempfile.TemporaryDirectory() as cache:
        return cpu_s(FIT, root, NUMBA_CACHE_DIR=cache)


cpu_s(FIT)
pairs = [(cpu_s(FIT), cpu_s(["import numpy, numba"])) for _ in range(5)]
fit_s, import_s = map(statistics.median, zip(*pairs, strict=True))
print(f"fit {fit_s:.2f} s, imports {import_s:.2f} s: {fit_s / import_s:.1f} times")
if sys.argv[1:]:
    pairs = [(first_run_s(ROOT), first_run_s(sys.argv[1])) for _ in range(3)]
    new_s, old_s = map(statistics.median, zip(*pairs, strict=True))
    print(f"first run {new_s:.0f} s, and {old_s:.0f} s in {sys.argv[1]}: {new_s / old_s:.2f}")

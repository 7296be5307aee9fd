"""Start-up, two workers against one, and memory against replicates."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

OBSIM = Path(sys.executable).with_name("obsim")


def measure(*command):
    """Seconds, and the peak memory of the largest process in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def study(replicates, workers):
    with tempfile.TemporaryDirectory() as folder:
        flags = "--policies", "entropy", "--no-report", "--out", f"{folder}/log"
        size = "--replicates", str(replicates), "--workers", str(workers)
        return measure(OBSIM, "run", "ford2008", *flags, *size)


print(f"obsim --help: {measure(OBSIM, '--help')[0]:.2f} s")
(_, few_mb), (one_s, many_mb), (two_s, _) = study(2, 1), study(30, 1), study(30, 2)
print(f"memory: {few_mb:.0f} MB for 2 replicates, {many_mb:.0f} MB for 30")
print(
    f"30 replicates: {one_s:.0f} s on one worker, {two_s:.0f} s on two, {one_s / two_s:.2f} times"
)
# Two commands that share nothing show what the second core is worth.
with ThreadPoolExecutor() as threads:
    apart_s = max(seconds for seconds, _ in threads.map(study, [15, 15], [1, 1]))
print(f"two separate studies of 15 at once: {apart_s:.0f} s, {one_s / apart_s:.2f} times")

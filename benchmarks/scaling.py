"""Start-up, two workers against one, memory against replicates, and a survey ten times the size."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

OBSIM = Path(sys.executable).with_name("obsim")
ONE_RUN = """
import sys, time
from obsim.study import load_scenario, simulate
simulate(load_scenario("ford2008", {"stars.count": 30, "survey.length_years": 1}), "entropy")
size = {"stars.count": 1000 * %d, "telescopes.ideal.visits_per_night": 100 * %d}
start = time.perf_counter()
simulate(load_scenario("ford2008", size), "entropy")
print(time.perf_counter() - start)
"""


def measure(*command):
    """Seconds, the peak memory of the largest process in MB, and the output."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024, output


def study(replicates, workers):
    with tempfile.TemporaryDirectory() as folder:
        flags = "--policies", "entropy", "--no-report", "--out", f"{folder}/log"
        size = "--replicates", str(replicates), "--workers", str(workers)
        return measure(OBSIM, "run", "ford2008", *flags, *size)[:2]


def one_run(times):
    """Seconds without start-up, and MB."""
    _, megabytes, output = measure(sys.executable, "-c", ONE_RUN % (times, times))
    return float(output), megabytes


print(f"obsim --help: {measure(OBSIM, '--help')[0]:.2f} s")
(small_s, _), (large_s, large_mb) = one_run(1), one_run(10)
print(f"ten times the size: {large_s / small_s:.1f} times as long, {large_mb:.0f} MB")
(_, few_mb), (one_s, many_mb), (two_s, _) = study(2, 1), study(30, 1), study(30, 2)
print(f"memory: {few_mb:.0f} MB for 2 replicates, {many_mb:.0f} MB for 30")
print(
    f"30 replicates: {one_s:.0f} s on one worker, {two_s:.0f} s on two, {one_s / two_s:.2f} times"
)
# Two commands that share nothing show what the second core is worth.
with ThreadPoolExecutor() as threads:
    apart_s = max(seconds for seconds, _ in threads.map(study, [15, 15], [1, 1]))
print(f"two separate studies of 15 at once: {apart_s:.0f} s, {one_s / apart_s:.2f} times")

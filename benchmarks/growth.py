"""The time and memory that ten times the stars, or ten times the velocities, cost."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from obsim.inference import Model, Velocities, fit
from obsim.study import load_scenario, simulate


def survey(stars, visits_per_night):
    size = {"stars.count": stars, "telescopes.ideal.visits_per_night": visits_per_night}
    simulate(load_scenario("ford2008", size), "entropy")


def star(model, count):
    """Fit three hosts, each over 25 years."""
    for seed in range(3):
        rng = np.random.default_rng(seed)
        days = np.sort(rng.uniform(0, 9000, count))
        velocity_mps = rng.normal(8 * np.sin(2 * np.pi * days / rng.uniform(5, 500)), 3)
        fit(Velocities(days, velocity_mps, np.full(len(days), 1.5)), model)


JOBS = {
    "1,000 stars and their visits": lambda times: survey(1000 * times, 100 * times),
    "1,000 stars, with the same visits": lambda times: survey(1000 * times, 100),
    "10 visits of each of 1,000 stars": lambda times: survey(1000, 100 * times),
    "200 velocities, circular": lambda times: star(Model(), 200 * times),
    "100 velocities, real star": lambda times: star(Model().of_a_real_star(), 100 * times),
}


def measure(name):
    """The ratio of CPU times, and the peak memory in MB."""
    seconds = []
    for times in (1, 1, 10):  # the first loads the kernels
        start = time.process_time()
        JOBS[name](times)
        seconds.append(time.process_time() - start)
    return *seconds[1:], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    # A process for each job, so that the peak memory is that job's.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for name, (small_s, large_s, megabytes) in zip(JOBS, pool.map(measure, JOBS), strict=True):
            ratio = large_s / small_s
            print(f"{name}: {small_s:.1f} s, ten times: {ratio:.1f} times that, {megabytes:.0f} MB")

"""One core: a whole survey, and one posterior update, against nifty-ls periodograms."""

import resource
import time

import nifty_ls
import numpy as np

from obsim.inference import Prior, Velocities, fit
from obsim.sky.ephemeris import ephemeris
from obsim.study import load_scenario, simulate

PERIODOGRAMS, ROUNDS = 8000, 3
rng = np.random.default_rng(0)
STARS = [
    (np.sort(rng.uniform(0, 1826, 10)), rng.normal(0, 3, 10), np.full(10, 3.0))
    for _ in range(PERIODOGRAMS)
]


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def periodograms(stars=STARS):
    for star in stars:
        nifty_ls.lombscargle(*star, fmin=1 / (np.pi * 1826), fmax=1 / 2.5, Nf=9180, nthreads=1)


def updates():
    prior = Prior(period_min_days=2.5, jitter_mps=0)
    for star in STARS:
        fit(Velocities(*star), prior, quick=True)


def replicate(name, policy="entropy", overrides=None):
    ephemeris.cache_clear()  # so that the almanac is timed too
    simulate(load_scenario(name, overrides), policy)


if __name__ == "__main__":
    periodograms(STARS[:10])
    for name in ("ford2008", "keck-legacy"):  # load the kernels
        replicate(name, overrides={"stars.count": 30, "survey.length_years": 1})
    # The machine's speed drifts, so the jobs take turns and each gives its median.
    jobs = periodograms, lambda: replicate("ford2008"), updates
    peer_s, survey_s, update_s = np.median([list(map(seconds, jobs)) for _ in range(ROUNDS)], 0)
    print(f"{PERIODOGRAMS} periodograms      {peer_s:6.2f} s")
    print(f"ford2008 with entropy  {survey_s:6.2f} s  {survey_s / peer_s:.2f} of that")
    print(
        f"{PERIODOGRAMS} posterior updates {update_s:6.2f} s  {peer_s / update_s:.1f} times faster"
    )
    print(
        f"peak memory            {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )
    realistic_s = seconds(lambda: replicate("keck-legacy"))
    print(f"keck-legacy            {realistic_s:6.2f} s  {realistic_s / survey_s:.2f} of ford2008")

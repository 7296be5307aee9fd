"""One ford2008 survey under entropy on the model of a real star, against the circular model."""

import time

from obsim.inference import Model
from obsim.study import load_scenario, simulate

TINY = {"stars.count": 30, "survey.length_years": 1}
REAL_STAR = Model(period_min_days=2.5).of_a_real_star().model_dump(exclude_defaults=True)
UNKNOWN = {"jitter_mps": "unknown"}


def seconds(prior):
    overrides = {f"prior.{key}": value for key, value in prior.items()}
    simulate(load_scenario("ford2008", overrides | TINY), "entropy")  # load the kernels
    start = time.process_time()
    simulate(load_scenario("ford2008", overrides), "entropy")
    return time.process_time() - start


seconds({})  # the almanac is made once for all
known_s, circular_s = seconds({}), seconds(UNKNOWN)
print(f"circular: {circular_s:.1f} s, or {known_s:.1f} s if the jitter is known", flush=True)
for name, prior in {"real star": REAL_STAR, "automatic": {"automatic": True}}.items():
    real_s = seconds(prior | UNKNOWN)
    print(
        f"{name}: {real_s:.1f} s, {real_s / circular_s:.1f} and {real_s / known_s:.0f} times those"
    )

"""A rough forecast of what a study will cost to simulate."""

from dataclasses import dataclass

import numpy as np

from obsim.numerics.arrays import Floats
from obsim.observatory import Facility
from obsim.observatory.archive import archive_nights
from obsim.planning.visibility import sample_nights
from obsim.study.run.mission import blocks_and_visits
from obsim.study.run.simulate import draw_replicate, mission_targets
from obsim.study.scenario.schema import Scenario

# Scaled to an entropy run of ford2008. The factors are only orders of magnitude.
_CPU_S_PER_VISIT = 3e-4
_CPU_S_PER_STAR_NIGHT = 2e-5
_UNKNOWN_JITTER_FACTOR = 6.0
_EXTENDED_PRIOR_FACTOR = 4.0
_REAL_STAR_FACTOR = 30.0
_UNSEARCHED_FACTOR = 20.0
_POSITIONS_FACTOR = 4.0
_FREE_UTILITIES = ("regular", "random", "cadence", "n2k")
_UTILITY_FACTORS = {"subset": 2.5, "marginal": 4.5, "lookahead": 7.0}
_MEMORY_BYTES = 400e6
_MEMORY_BYTES_PER_STAR = 60e3
_MEMORY_BYTES_PER_VISIT = 2e3
_DISK_BYTES = 40e3
_DISK_BYTES_PER_STAR = 60.0
_DISK_BYTES_PER_VISIT = 170.0


@dataclass(frozen=True)
class Estimate:
    """Nights and visits are of one run, memory of one worker, and the rest of the whole study."""

    runs: int
    nights: int
    visits: float
    cpu_s: float
    memory_bytes: float
    disk_bytes: float


def estimate_cost(scenario: Scenario) -> Estimate:
    """Estimate the cost of `scenario` from a sample of one replicate's nights.

    Drawing that replicate also shows that the scenario is possible.
    """
    if archive := scenario.archive:
        offers = [len(night) for night in archive_nights(archive)]
        stars, nights, visits = len(archive.data), len(offers), archive.share * sum(offers)
    elif craft := scenario.spacecraft:
        stars = len(targets := mission_targets(scenario, 0))
        nights, visits = blocks_and_visits(scenario, craft, targets)
    else:
        world = draw_replicate(scenario, 0)
        stars, nights = len(world.targets), len(world.bookings)
        sample = sample_nights(world.bookings, world.targets)
        visits = nights * float(np.mean([_visits(*night) for night in sample]))

    prior, study = scenario.prior, scenario.study
    fitting_s = _CPU_S_PER_VISIT * visits * max(visits / stars / 10, 1) ** 0.5
    if prior.astrometry:
        fitting_s *= _POSITIONS_FACTOR
    elif not prior.max_planets:
        fitting_s *= _UNSEARCHED_FACTOR
    elif prior.infers_noise or prior.automatic or prior.orbit == "keplerian":
        fitting_s *= _REAL_STAR_FACTOR
    else:
        if prior.jitter_mps == "unknown" and not scenario.scheduler.assume_expected_jitter:
            fitting_s *= _UNKNOWN_JITTER_FACTOR
        if prior.is_extended:
            fitting_s *= _EXTENDED_PRIOR_FACTOR
    ranking_s = _CPU_S_PER_STAR_NIGHT * stars * nights
    replicate_s = sum(fitting_s + ranking_s * _utility_factor(name) for name in study.policies)
    runs = study.replicates * len(study.policies)
    return Estimate(
        runs,
        nights,
        visits,
        study.replicates * replicate_s,
        _MEMORY_BYTES + _MEMORY_BYTES_PER_STAR * stars + _MEMORY_BYTES_PER_VISIT * visits,
        runs * (_DISK_BYTES + _DISK_BYTES_PER_STAR * stars + _DISK_BYTES_PER_VISIT * visits),
    )


def _utility_factor(policy: str) -> float:
    return 0.3 if policy in _FREE_UTILITIES else _UTILITY_FACTORS.get(policy.split("-")[0], 1.0)


def _visits(facility: Facility, length_s: float, cost_s: Floats) -> float:
    weather = facility.weather
    open_share = (1 - float(np.mean(weather.time_lost))) * (1 - weather.fault_share)
    return open_share * min(length_s / float(cost_s.mean()), len(cost_s)) if len(cost_s) else 0.0

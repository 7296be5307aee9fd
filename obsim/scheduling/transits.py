"""Keeping visits out of transits, during which the planet distorts the star's velocity."""

import math
from itertools import compress

import numpy as np

from obsim.sky import NightSky, Targets
from obsim.sky.ephemeris import DAY_S
from obsim.transit import Transit


def outside_transits(sky: NightSky, targets: Targets) -> NightSky:
    """The shift `sky`, with each of `targets` closed while one of its planets may be in transit."""
    changed = {}
    for star, planets in compress(enumerate(targets.planets), targets.planets):
        if spells_s := [spell for planet in planets for spell in _spells_s(sky, star, planet)]:
            windows_s = sky.windows_s[star].tolist()
            for from_s, to_s in spells_s:
                parts = (((a, min(b, from_s)), (max(a, to_s), b)) for a, b in windows_s)
                windows_s = [(a, b) for both in parts for a, b in both if b > a]
            changed[star] = windows_s
    if not changed:
        return sky
    more = max(max(map(len, changed.values())) - sky.windows_s.shape[1], 0)
    all_s = np.pad(sky.windows_s, ((0, 0), (0, more), (0, 0)))
    for star, windows_s in changed.items():
        all_s[star] = windows_s + [(0.0, 0.0)] * (all_s.shape[1] - len(windows_s))
    return sky.restricted_to(all_s)


def _spells_s(sky: NightSky, star: int, planet: Transit) -> list[tuple[float, float]]:
    """Its transits, widened by two errors of their time, up to double. None if that is lost."""
    start_bjd = float(sky.bjd_tdb(star, 0.0))
    error_days = planet.timing_error_days(start_bjd)
    half_days = planet.transit_days / 2 + min(2 * error_days, planet.transit_days / 2)
    if planet.lost_phase(start_bjd):
        return []
    first = math.ceil(planet.turns(start_bjd - half_days))
    last = math.floor(planet.turns(start_bjd + sky.length_s / DAY_S + half_days))
    middles_days = (
        planet.transit_bjd + n * planet.period_days - start_bjd for n in range(first, last + 1)
    )
    return [(DAY_S * (at - half_days), DAY_S * (at + half_days)) for at in middles_days]

"""The Sun, Moon and Earth from ERFA every day or two, interpolated, with no network."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import erfa
import numpy as np

from obsim.numerics.arrays import Floats

if TYPE_CHECKING:
    from scipy.interpolate import CubicSpline

# UTC began in 1960 and the built-in ephemeris ends in 2100. A plan looks two years ahead.
FIRST_DATE, LAST_DATE = datetime.date(1961, 1, 1), datetime.date(2097, 12, 31)
COVERED_YEARS = f"the years {FIRST_DATE.year} to {LAST_DATE.year} that the ephemeris covers"

DAY_S = 86_400.0
EARTH_RATE_RAD_S = 2 * np.pi * 1.00273781191135448 / DAY_S
_MARGIN_DAYS = 4
_STEP_DAYS = 2  # for all but the Moon's place; its illumination is then good to 0.1%


@contextmanager
def offline() -> Iterator[None]:
    """Keep astropy from downloading tables, or warning that future leap seconds are unknown."""
    from astropy.utils import iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        warnings.simplefilter("ignore", iers.IERSStaleWarning)
        yield


def rotation_angle_rad(jd: Floats | float) -> Floats:
    """The Earth's rotation angle at Julian date `jd`. Taking UT1 as UTC errs by under 0.004°."""
    return np.asarray(erfa.era00(jd, 0.0))


@dataclass(frozen=True)
class Ephemeris:
    """Functions of the Julian date (UTC). "Of date" means the Earth's intermediate frame."""

    to_date: "CubicSpline"
    """The matrix from the ICRS to the frame of date."""
    sun_of_date_km: "CubicSpline"
    moon_of_date_km: "CubicSpline"
    earth_light_days: "CubicSpline"
    """The Earth from the barycentre, in the ICRS."""
    _jd: Floats
    _tdb_minus_utc_days: Floats
    _cos_moon_phase: "CubicSpline"

    def tdb_minus_utc_days(self, jd: float) -> float:
        """TDB − UTC at the Julian date `jd`."""
        return float(np.interp(jd, self._jd, self._tdb_minus_utc_days))

    def moon_phase_deg(self, jd: Floats) -> Floats:
        """The phase angle at the Julian dates `jd`: 0° at full Moon and 180° at new."""
        cosine = self._cos_moon_phase(jd)
        return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


@lru_cache(maxsize=4)
def ephemeris(first_jd: int, last_jd: int) -> Ephemeris:
    """The ephemeris from `first_jd` to `last_jd`, shared by every site and replicate."""
    # These take a second to import, and reading a target list needs none of them.
    from astropy.time import Time
    from scipy.interpolate import CubicSpline

    jd = np.arange(first_jd - _MARGIN_DAYS, last_jd + _MARGIN_DAYS + 1, dtype=np.float64)
    with offline():
        utc = Time(jd, format="jd", scale="utc")
        tdb = utc.tdb
        slow_jd = jd[::_STEP_DAYS]
        from_sun, earth = erfa.epv00(tdb.jd1[::_STEP_DAYS], tdb.jd2[::_STEP_DAYS])
    # These are astropy's built-in Sun and Moon, with the Earth's orbit worked out only once.
    light_days = erfa.pm(from_sun["p"])[:, None] / erfa.DC
    sun_km = (earth["v"] * light_days - from_sun["p"]) * (erfa.DAU / 1000)  # with aberration
    moon_km = erfa.moon98(tdb.jd1, tdb.jd2)["p"] * (erfa.DAU / 1000)
    phase_rad = erfa.sepp(-moon_km[::_STEP_DAYS], sun_km - moon_km[::_STEP_DAYS])
    to_date = CubicSpline(slow_jd, erfa.c2i00b(slow_jd, 0.0))
    return Ephemeris(
        to_date=to_date,
        sun_of_date_km=CubicSpline(slow_jd, erfa.rxp(to_date(slow_jd), sun_km)),
        moon_of_date_km=CubicSpline(jd, erfa.rxp(to_date(jd), moon_km)),
        earth_light_days=CubicSpline(slow_jd, earth["p"] / erfa.DC),
        _jd=jd,
        _tdb_minus_utc_days=(tdb.jd1 - utc.jd1) + (tdb.jd2 - utc.jd2),
        _cos_moon_phase=CubicSpline(slow_jd, np.cos(phase_rad)),
    )

"""Where each target is during one stretch of one night, and when it may be observed."""

import copy
import math
from functools import cached_property
from types import ModuleType
from typing import Any

import erfa
import numpy as np

from obsim.numerics.arrays import Bools, Floats, Ints
from obsim.sky.almanac import Almanac
from obsim.sky.ephemeris import DAY_S, EARTH_RATE_RAD_S
from obsim.sky.targets import Targets

_MOON_STEP_S = 1200.0
_MOON_SLACK_DEG = 0.02  # for the error of interpolating between those steps
_MOONSET_DEG = -0.85  # the centre's altitude when the refracted upper limb meets the horizon


def _horizontal(xp: ModuleType, hour_angle: Any, dec: Any, latitude: float) -> tuple[Any, Any]:
    """Altitude and azimuth in degrees, by `math` for one star or `numpy` for many."""
    sin_dec, cos_dec = xp.sin(dec), xp.cos(dec)
    meridian = cos_dec * xp.cos(hour_angle)
    up = sin_dec * math.sin(latitude) + meridian * math.cos(latitude)
    north = sin_dec * math.cos(latitude) - meridian * math.sin(latitude)
    west = cos_dec * xp.sin(hour_angle)
    return xp.degrees(xp.asin(up * (1 - 1e-15))), 180 + xp.degrees(xp.atan2(west, -north))


def _span_above_zero_s(time_s: Floats, values: Floats) -> Floats:
    """[row, (first, last)] time at which each row of `values` is positive, as it somewhere is."""
    rows, end = np.arange(len(values))[:, None], len(time_s) - 1
    inner = np.column_stack([(values > 0).argmax(1), end - (values[:, ::-1] > 0).argmax(1)])
    outer = np.clip(inner + np.array([-1, 1]), 0, end)
    fall = np.where(outer == inner, 1.0, values[rows, inner] - values[rows, outer])
    return np.asarray(time_s[inner] + (time_s[outer] - time_s[inner]) * values[rows, inner] / fall)


class NightSky:
    """Where `targets` are during one shift, from `start_jd` to `end_jd` (UTC).

    The shift lies within night `day` of `almanac`. Times in seconds count from `start_jd`, and a
    star is named by its row in `targets`.
    """

    def __init__(
        self, almanac: Almanac, targets: Targets, day: int, start_jd: float, end_jd: float
    ) -> None:
        self.almanac, self.day, self.start_jd, self.end_jd = almanac, day, start_jd, end_jd
        self.length_s = (end_jd - start_jd) * DAY_S
        # These describe the whole night, of which the shift may be only a part.
        self.date_ordinal = almanac.first_date.toordinal() + day
        self.noon_jd = almanac.midnight_jd.item(day) - 0.5
        self.dusk_jd, self.dawn_jd = almanac.dusk_jd.item(day), almanac.dawn_jd.item(day)
        self._latitude_rad = math.radians(almanac.site.latitude_deg)
        self._icrs = erfa.s2c(np.radians(targets.ra_deg), np.radians(targets.dec_deg))
        self._of_date = self._icrs @ almanac.ephemeris.to_date(start_jd).T
        ra_rad, self._dec_rad = erfa.c2s(self._of_date)
        self._hour_angle_rad = almanac.meridian_rad(start_jd) - ra_rad

    def restricted_to(self, windows_s: Floats) -> "NightSky":
        """The same shift, in which stars may be observed only during these `windows_s`."""
        restricted = copy.copy(self)
        vars(restricted).pop("peak_s", None)  # cached from the old windows
        restricted.windows_s = windows_s
        return restricted

    def jd(self, time_s: float) -> float:
        """The Julian date (UTC) at `time_s` into the shift."""
        return self.start_jd + time_s / DAY_S

    def date_and_moon(self) -> tuple[str, float]:
        """The local date at dusk, and the share of the Moon that is lit."""
        return self.almanac.date(self.day).isoformat(), self.almanac.moon_illumination(self.day)

    def pointing_deg(self, star: int, time_s: float) -> tuple[float, float]:
        """The altitude and azimuth of one `star` at `time_s`, without refraction."""
        hour_angle = self._hour_angle_rad.item(star) + EARTH_RATE_RAD_S * time_s
        return _horizontal(math, hour_angle, self._dec_rad.item(star), self._latitude_rad)

    def altaz_deg(self, stars: Ints, time_s: Floats) -> tuple[Floats, Floats]:
        """Altitudes and azimuths, with `stars` broadcast against `time_s`."""
        hour_angle = self._hour_angle_rad[stars] + EARTH_RATE_RAD_S * time_s
        return _horizontal(np, hour_angle, self._dec_rad[stars], self._latitude_rad)

    def equatorial_deg(self, stars: Any, time_s: Any) -> tuple[Floats, Floats]:
        """Declinations and hour angles (±180°) of date, with `stars` broadcast against `time_s`."""
        hour_angle_deg = np.degrees(self._hour_angle_rad[stars] + EARTH_RATE_RAD_S * time_s)
        dec_deg = np.degrees(self._dec_rad[stars]) + 0 * hour_angle_deg
        return dec_deg, (hour_angle_deg + 180) % 360 - 180

    def bjd_tdb(self, stars: Any, time_s: Any) -> Any:
        """The BJD_TDB of light from `stars` seen at `time_s`, to 0.1 s (1 s on a leap day)."""
        first, change = self._bjd_and_change
        return first[stars] + change[stars] * (time_s / max(self.length_s, 1e-9))

    def comes_within_limits(self, star: int, before_s: float = math.inf) -> bool:
        """Whether the telescope could point at `star`, were it not for the Moon.

        The whole shift counts, or its part up to `before_s`.
        """
        length_s = min(before_s, self.length_s)
        time_s = np.linspace(0, length_s, int(length_s / 60) + 2)
        return bool(self._allowed(np.array([star]), time_s).any())

    @cached_property
    def transit_s(self) -> Floats:
        """The crossing of the meridian nearest the middle of this stretch."""
        middle_s = self.length_s / 2
        hour_angle = erfa.anpm(self._hour_angle_rad + EARTH_RATE_RAD_S * middle_s)
        return np.asarray(middle_s - hour_angle / EARTH_RATE_RAD_S)

    @cached_property
    def near_moon(self) -> Bools:
        """Stars that are too near the Moon, while it is up, at some time in this stretch."""
        return np.asarray((self._moonlit_s[..., 0] < self._moonlit_s[..., 1]).any(axis=1))

    @cached_property
    def windows_s(self) -> Floats:
        """[star, window, (opens, closes)], in order of time. Unused windows are (0, 0)."""
        turn_rad = (self._crossings_rad() - self._hour_angle_rad[:, None]) % (2 * math.pi)
        stars = np.arange(len(turn_rad))[:, None]
        moon_from_s, moon_to_s = self._moonlit_s[..., 0], self._moonlit_s[..., 1]
        edges_s = np.hstack([turn_rad / EARTH_RATE_RAD_S, moon_from_s, moon_to_s])
        edges_s = np.sort(np.minimum(edges_s, self.length_s), axis=1)
        edges_s = np.hstack([0.0 * stars, edges_s, 0.0 * stars + self.length_s])
        # No limit is crossed between two edges, so it is enough to test each piece's middle.
        middle_s = (edges_s[:, 1:] + edges_s[:, :-1]) / 2
        allowed = self._allowed(stars, middle_s)
        for from_s, to_s in zip(moon_from_s.T, moon_to_s.T, strict=True):
            allowed &= (middle_s < from_s[:, None]) | (middle_s > to_s[:, None])
        change = np.diff(allowed.view(np.int8), prepend=0, append=0)
        (star, opening), (_, closing) = np.nonzero(change == 1), np.nonzero(change == -1)
        window = np.arange(len(star)) - np.searchsorted(star, star)
        windows_s = np.zeros((len(stars), window.max(initial=0) + 1, 2))
        windows_s[star, window, 0] = edges_s[star, opening]
        windows_s[star, window, 1] = edges_s[star, closing]
        return windows_s

    @cached_property
    def peak_s(self) -> Floats:
        """When each star is highest while it may be observed; NaN if it never may."""
        opens_s, closes_s = self.windows_s[..., 0], self.windows_s[..., 1]
        nearest_s = np.clip(self.transit_s[:, None], opens_s, closes_s)
        gap_s = np.where(closes_s > opens_s, np.abs(nearest_s - self.transit_s[:, None]), np.inf)
        best_s = nearest_s[np.arange(len(gap_s)), gap_s.argmin(axis=1)]
        return np.where(np.isfinite(gap_s.min(axis=1)), best_s, np.nan)

    @cached_property
    def _moonlit_s(self) -> Floats:
        """[star, spell, (from, to)]: when the Moon is up and too near. Unused spells are infinite.

        There is a spell for each time that the Moon is up, which in a long night can be twice.
        """
        almanac, limit_deg = self.almanac, self.almanac.limits.moon_distance_deg
        if limit_deg == 0:
            return np.empty((len(self._dec_rad), 0, 2))
        time_s = np.linspace(0, self.length_s, int(self.length_s / _MOON_STEP_S) + 2)
        jd = self.start_jd + time_s / DAY_S
        moon = almanac.moon_direction(jd)
        height_deg = almanac.altitude_deg(moon, jd) - _MOONSET_DEG
        # Each run of samples with the Moon up, and the sample on either side.
        runs = np.flatnonzero(np.diff(height_deg > 0, prepend=False, append=False)).reshape(-1, 2)
        parts = [slice(max(first - 1, 0), stop + 1) for first, stop in runs]

        cosine = self._of_date @ moon.T
        near = np.flatnonzero(cosine.max(1) > math.cos(math.radians(limit_deg + _MOON_SLACK_DEG)))
        apart_deg = np.degrees(np.arccos(np.clip(cosine[near], -1, 1)))
        near_s = _span_above_zero_s(time_s, limit_deg + _MOON_SLACK_DEG - apart_deg)
        moonlit_s = np.full((len(cosine), len(parts), 2), np.inf)
        for spell, part in enumerate(parts):
            both_s = np.clip(near_s, *_span_above_zero_s(time_s[part], height_deg[None, part])[0])
            moonlit_s[near, spell] = np.where(both_s[:, :1] < both_s[:, 1:], both_s, np.inf)
        return moonlit_s

    @cached_property
    def _bjd_and_change(self) -> tuple[Floats, Floats]:
        """For each star: the BJD at the start of the shift, and how much it grows by the end."""
        ephemeris, jd = self.almanac.ephemeris, np.array([self.start_jd, self.end_jd])
        delay_days = ephemeris.earth_light_days(jd) @ self._icrs.T
        first, last = jd[:, None] + ephemeris.tdb_minus_utc_days(self.start_jd) + delay_days
        return first, last - first

    def _crossings_rad(self) -> Floats:
        """For each star, every hour angle at which it could enter or leave the allowed sky."""
        limits, latitude, dec = self.almanac.limits, self._latitude_rad, self._dec_rad
        altitudes_deg = [limits.lowest_deg] + [o.altitude_min_deg for o in limits.obstructions]
        if limits.altitude_max_deg < 90:
            altitudes_deg.append(limits.altitude_max_deg)
        # Each boundary is cos(hour angle − centre) = cosine.
        boundaries = [
            (
                0.0,
                (math.sin(altitude) / np.cos(dec) - math.sin(latitude) * np.tan(dec))
                / math.cos(latitude),
            )
            for altitude in np.radians(altitudes_deg)
        ]
        if limits.hour_angle_max_h < 12:
            boundaries.append((0.0, 0 * dec + math.cos(limits.hour_angle_max_h * math.pi / 12)))
        for obstruction in limits.obstructions:
            for azimuth in np.radians([obstruction.azimuth_from_deg, obstruction.azimuth_to_deg]):
                x, y = math.sin(latitude) * math.sin(azimuth), -math.cos(azimuth)
                cosine = np.tan(dec) * math.cos(latitude) * math.sin(azimuth) / math.hypot(x, y)
                boundaries.append((math.atan2(y, x), cosine))
        angles = [(centre, np.arccos(np.clip(cosine, -1, 1))) for centre, cosine in boundaries]
        return np.column_stack(
            [centre + side * half for centre, half in angles for side in (-1, 1)]
        )

    def _allowed(self, stars: Ints, time_s: Floats) -> Bools:
        limits = self.almanac.limits
        hour_angle, dec = (
            self._hour_angle_rad[stars] + EARTH_RATE_RAD_S * time_s,
            self._dec_rad[stars],
        )
        meridian = np.cos(hour_angle)
        up = np.sin(dec) * math.sin(self._latitude_rad)
        up = (up + np.cos(dec) * math.cos(self._latitude_rad) * meridian) * (1 - 1e-15)
        lowest, highest = np.sin(np.radians([limits.lowest_deg, limits.altitude_max_deg]))
        allowed: Bools = (up >= lowest) & (up <= highest)
        allowed &= meridian >= math.cos(min(limits.hour_angle_max_h, 12) * math.pi / 12)
        if not limits.obstructions:
            return allowed
        altitude_deg, azimuth_deg = self.altaz_deg(stars, time_s)
        for obstruction in limits.obstructions:
            width_deg = (obstruction.azimuth_to_deg - obstruction.azimuth_from_deg) % 360 or 360
            inside = (azimuth_deg - obstruction.azimuth_from_deg) % 360 <= width_deg
            allowed &= ~inside | (altitude_deg >= obstruction.altitude_min_deg)
        return allowed

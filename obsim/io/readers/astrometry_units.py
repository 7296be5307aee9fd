"""The units of epoch astrometry, and the signs that a file mixes them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from obsim.io.tables.headings import fold, words
from obsim.numerics.arrays import Floats

NANOSECONDS, NS_PER_DAY = "ns from 2010", 86_400e9
# For each system: the range of its values, the days in its unit, and the Julian date of its zero.
_TIMES = {
    "JD": (2.4e6, 2.5e6, 1.0, 0.0),
    "MJD": (4e4, 9e4, 1.0, 2_400_000.5),
    NANOSECONDS: (1e16, 2e18, 1 / NS_PER_DAY, 2_455_197.5),
    "Julian years": (1980, 2100, 365.25, 2_451_545.0 - 2000 * 365.25),
}
_MAS_PER_UNIT = {"mas": 1.0, "uas": 1e-3, "muas": 1e-3, "arcsec": 1e3, "deg": 3.6e6}
_FULL_TURN_RAD = 2 * np.pi + 1e-3
_MISMATCH = 100.0  # units differ by 1000, and honest errors by far less
_CURE = "Give positions and errors in mas, or state each column's unit in its heading."


def julian_dates(times: Floats, offset_days: float | None) -> tuple[Floats, str]:
    """`times` as Julian dates, and their system. `offset_days` is added if it is given."""
    times = times + (offset_days or 0)
    for name, (low, high, unit_days, zero_jd) in _TIMES.items():
        if low < times.min() and times.max() < high:
            return zero_jd + unit_days * times, name
    raise ValueError(
        f"the times run from {times.min():.10g} to {times.max():.10g}, so they mix units or have "
        f"an unknown origin. Give all in one of {', '.join(_TIMES)}, or use --time-offset."
    )


def radians(angles: Floats, label: str) -> tuple[Floats, str]:
    """`angles` in radians, and the unit that they were in. Their column's `label` may state it."""
    small = np.abs(angles) <= _FULL_TURN_RAD
    said = words(label)
    if said & {"rad", "radian", "radians"} and not small.all():
        raise ValueError(
            f"{label} reaches {np.abs(angles).max():.4g}. Correct the unit or the rows."
        )
    if small.all() and not said & {"deg", "degree", "degrees"}:
        return angles, "radians"
    # Angles in degrees are this small on 4% of visits. Neighbouring rows are often one visit.
    visits = small[np.append(True, np.abs(np.diff(angles)) > 0.2 * np.where(small[1:], 1, 57))]
    fine = np.unique(np.round(angles[small] / 0.5))
    if len(fine) > 3 and scipy.special.bdtrc(visits.sum() - 1, len(visits), 0.06) < 1e-4:
        raise ValueError(
            f"{small.sum()} of the {len(small)} scan angles are within ±2π, so the file seems to "
            "mix radians with degrees. Give them all in one unit."
        )
    return np.radians(angles), "degrees"


def milliarcseconds(
    values: Mapping[str, Floats], labels: Mapping[str, str]
) -> tuple[Floats, Floats]:
    """The "position" and "error" of `values` in mas. One unit in their `labels` serves for both."""
    stated = [_stated_mas(labels[role]) for role in ("position", "error")]
    if np.abs(values["parallax factor"]).max() > 1.5:
        raise ValueError(
            "a parallax factor is above 1.5. Give it as a pure number, at most about 1."
        )
    position_mas, error_mas = stated[0] or stated[1] or 1.0, stated[1] or stated[0] or 1.0
    return position_mas * values["position"], error_mas * values["error"]


def check_errors(transits: Sequence[tuple[Floats, Floats]]) -> None:
    """Refuse `transits`, each a pair of positions and errors, that are not all in one unit."""
    errors = [np.median(error) for _, error in transits]
    low, high = np.quantile(errors, [0.03, 0.97])
    if high > 3 * _MISMATCH * low:
        raise ValueError(f"the errors run from {low:.3g} to {high:.3g}, in mixed units. {_CURE}")
    ratios = np.array(
        [np.median(np.abs(at - np.median(at)) / error) for at, error in transits if len(at) > 4]
    )
    if len(ratios) and np.mean((ratios > _MISMATCH) | (ratios < 0.5 / _MISMATCH)) > 0.1:
        raise ValueError(
            "the CCDs of a transit scatter over a hundred times more or less than their errors, "
            f"so the file seems to mix units. {_CURE}"
        )


def _stated_mas(label: str) -> float | None:
    said = re.findall(r"[a-z]+", fold(label).replace("μ", "u"))
    return next((_MAS_PER_UNIT[word] for word in said if word in _MAS_PER_UNIT), None)

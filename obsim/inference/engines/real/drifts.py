"""Known planets, the trend and the activity indices as columns, with the priors on their sizes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from obsim.inference.data import Velocities
from obsim.inference.mixture.terms import Drift
from obsim.inference.mixture.transits import transit_drifts
from obsim.inference.model import Model
from obsim.numerics.arrays import Floats

_YEAR_DAYS = 365.25
_TURNING_YEARS = 10.0  # a distant companion's pull changes by its own size in about this time
_CYCLE_SMOOTHING_DAYS = 250.0  # longer than a rotation, and shorter than a magnetic cycle
_LEAST_INDICES = 6
_CLIP_SIGMAS = 3.0  # flares and bad spectra


class Sizes(NamedTuple):
    """A prior that mixes Gaussians of these widths, of which the first is zero."""

    scale: Floats
    share: Floats


_CERTAIN = Sizes(np.ones(1), np.ones(1))
_TREND = Sizes(
    np.append(0, 0.3 * 3.0 ** np.arange(9)), np.append(0.65, 0.13 * 0.63 ** np.arange(9))
)
"""In m/s a year."""
_INDEX = Sizes(np.array([0, 2.5, 7.0]), np.array([0.5, 0.35, 0.15]))
"""In m/s for one standard deviation of the index. Cycles move stars by 2 to 12 m/s, so a giant
planet that follows the index by chance is not absorbed."""


def possible_drifts(data: Velocities, model: Model) -> list[tuple[Drift, Sizes]]:
    """Each drift that the model allows, and the prior on its size."""
    time_days = data.time_days - data.middle_days
    drifts = [(planet, _CERTAIN) for planet in transit_drifts(data, model)]
    if model.trend:
        drifts.append((Drift("trend", "trend", _Trend()(time_days), _Trend()), _TREND))
    for name in data.covariates if model.indices else ():
        index = standard_index(data, name)
        if (known := np.isfinite(index)).any():
            # Cycles and rotation move the velocity by different amounts, and only cycles last.
            smooth = _Smooth(time_days[known], index[known])
            slow = smooth(time_days)
            quick = np.nan_to_num(index[:, None] - slow)
            drifts.append((Drift("indices", name, slow, smooth), _INDEX))
            drifts.append((Drift("indices", name, quick, None), _INDEX))
    return drifts


def standard_index(data: Velocities, name: str) -> Floats:
    """An index in robust standard deviations from each instrument's median, or NaN."""
    index, standard = data.covariates[name], np.full(len(data), np.nan)
    for instrument in range(len(data.instrument_names)):
        own = (data.instrument_index == instrument) & np.isfinite(index)
        if own.sum() >= _LEAST_INDICES:
            low, middle, high = np.quantile(index[own], [0.16, 0.5, 0.84])
            if high > low:
                standard[own] = 2 * (index[own] - middle) / (high - low)
    return standard.clip(-_CLIP_SIGMAS, _CLIP_SIGMAS)


class _Trend:
    """Columns as a function of time. These are classes, so that a plan's cache can hold them."""

    def __call__(self, time_days: Floats) -> Floats:
        years = time_days / _YEAR_DAYS
        return np.array([years, years**2 / (2 * _TURNING_YEARS)]).T


@dataclass(frozen=True, eq=False)
class _Smooth:
    """A Gaussian running mean of an index, which falls to zero far from the data."""

    known_days: Floats
    standard: Floats

    def __call__(self, time_days: Floats) -> Floats:
        lag = (time_days[:, None] - self.known_days) / _CYCLE_SMOOTHING_DAYS
        weight = np.exp(-0.5 * np.minimum(lag**2, 200))
        return np.asarray(weight @ self.standard / (weight.sum(axis=1) + 0.3))[:, None]

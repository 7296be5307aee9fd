"""Linear-Gaussian components that know their own parameters.

A component fixes what is not linear: the noise, and each planet's period and shape. It is Gaussian
in the rest: each planet's (A, B), any harmonics, and its background's terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from obsim.inference.mixture import algebra
from obsim.inference.mixture.background import Background, forecast, project
from obsim.inference.orbits.kepler import columns
from obsim.numerics.arrays import Bools, Floats, Ints

ABSENT_VARIANCE = 1e-12
"""A prior this narrow holds a planet's (A, B) at zero."""
_PER_COMPONENT = ("background", "shape", "prior_variance", "mean", "covariance", "kriged")
_BLOCK_VALUES = 2_000_000  # the most numbers in the columns that are held at once


class Joint(NamedTuple):
    """What each component expects of [group, visit] measurements. Components are the last axis."""

    mean: Floats
    covariance: Floats
    """Between the visits of a group, with their errors and jitter."""
    noise: Floats
    """The covariance that would remain if every parameter were known."""


@dataclass(frozen=True, eq=False)
class Components:
    """Arrays with a place for each component along their last axis. Made by `solve`."""

    backgrounds: Sequence[Background]
    background: Ints
    """Which of those each component has."""
    shape: Floats
    """As in `kepler.columns`. The first planet is the one that utilities ask about."""
    prior_variance: Floats
    """[column, component], as are the next."""
    mean: Floats
    covariance: Floats
    kriged: Floats
    """The columns, as `Background.level_mps` holds the velocities."""
    _forecasts: dict[object, list[Floats]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.background)

    @property
    def frequency(self) -> Floats:
        return np.asarray(self.shape[0, 0])

    @property
    def harmonics(self) -> int:
        return int(len(self.mean) // (2 * self.shape.shape[1]))

    @property
    def jitter_mps(self) -> Floats:
        """With the instrument of the latest velocity."""
        latest = self.backgrounds[0].data.instrument_index[-1]
        return np.array([each.jitter_mps[latest] for each in self.backgrounds])[self.background]

    def take(self, places: Ints | Bools | slice) -> "Components":
        arrays = {name: getattr(self, name)[..., places].copy(order="C") for name in _PER_COMPONENT}
        return replace(self, **arrays)

    def join(self, *others: "Components") -> "Components":
        """These components and then the others, which have the same list of backgrounds."""
        parts = {name: [getattr(part, name) for part in (self, *others)] for name in _PER_COMPONENT}
        joined: dict[str, Any] = {name: np.concatenate(p, axis=-1) for name, p in parts.items()}
        return replace(self, **joined)

    def draw_pairs(self) -> tuple[Floats, Floats]:
        """One draw from each component of its first planet's (A, B)."""
        (var_a, cov_ab, *_), var_b = self.covariance[0], self.covariance[1, 1]
        return algebra.draw_pairs(self.mean[0], self.mean[1], var_a, cov_ab, var_b)

    def given_pairs(self, a_mps: Floats, b_mps: Floats) -> "Components":
        """The components, conditional on these values of their first planet's (A, B)."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        for row, value_mps in enumerate((a_mps, b_mps)):
            gain = covariance[row] / np.maximum(covariance[row, row], 1e-100)
            mean += gain * (value_mps - mean[row])
            covariance -= gain[:, None] * covariance[row]
        return replace(self, mean=mean, covariance=covariance)

    def points(self, draws: int) -> "Components":
        """Each component, conditional on each of this many draws of its first planet's (A, B)."""
        repeated = self.take(np.arange(len(self)).repeat(draws))
        return repeated.given_pairs(*repeated.draw_pairs())

    def joint(self, time_days: Floats, error_mps: float, instrument: int) -> Joint:
        """The prediction for [group, visit] times, which count from the epoch."""
        predictors, level, whole, left, jitter = self._forecast(time_days, instrument)
        white = (error_mps**2 + jitter, self.background)
        mean, covariance, noise = algebra.spread_over_components(level, whole, left, *white)
        own = columns(time_days.ravel(), self.shape, self.harmonics)
        algebra.subtract_absorbed(own, predictors, self.background, self.kriged)
        algebra.add_signals(mean, covariance, own, self.mean, self.covariance)
        return Joint(mean, covariance, noise)

    def moments(self, time_days: float, error_mps: float, instrument: int) -> Floats:
        """Rows of each component's mean, standard deviation and noise for one measurement."""
        mean, covariance, noise = self.joint(np.array([[time_days]]), error_mps, instrument)
        return algebra.first_moments(mean, covariance, noise, error_mps**2)

    def _forecast(self, time_days: Floats, instrument: int) -> list[Floats]:
        """`forecast` of the backgrounds, and the variance of each one's white jitter."""
        key = time_days.shape, instrument
        if key not in self._forecasts or not self.backgrounds[0].is_white:  # else time is moot
            jitter = [each.white_jitter_variance.item(instrument) for each in self.backgrounds]
            self._forecasts[key] = [
                *forecast(self.backgrounds, time_days, instrument),
                np.array(jitter),
            ]
        return self._forecasts[key]


def normal_equations(background: Background, own: Floats) -> tuple[Floats, Floats]:
    """M and b for the coefficients of `own` columns, with the background integrated out."""
    return project([background], np.zeros(own.shape[2], np.int64), own)[:2]


def solve(
    backgrounds: Sequence[Background], background: Ints, shape: Floats, prior_variance: Floats
) -> Components:
    """Fit a component for each background, shape and [column] prior variance."""
    (size, count), time_days = prior_variance.shape, backgrounds[0].time_days
    step, harmonics = max(_BLOCK_VALUES // (size * len(time_days)), 1), size // (2 * shape.shape[1])
    parts = []
    for block in (slice(first, first + step) for first in range(0, count, step)):
        own = columns(time_days, shape[..., block], harmonics)
        parts.append(project(backgrounds, background[block], own, kriged=True))
    covariance, vector, kriged = (np.concatenate(p, axis=-1) for p in zip(*parts, strict=True))
    algebra.invert(covariance, np.ascontiguousarray(prior_variance))
    mean = np.einsum("abc,bc->ac", covariance, vector)
    return Components(backgrounds, background, shape, prior_variance, mean, covariance, kriged)


def without_planet(like: Components, background: Ints) -> Components:
    """A component with no further planet for each of these backgrounds."""
    arrays = {n: np.zeros((*getattr(like, n).shape[:-1], len(background))) for n in _PER_COMPONENT}
    return replace(like, **(arrays | {"background": background}))  # type: ignore[arg-type]

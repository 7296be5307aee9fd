"""All that is in the velocities besides the planets sought: offsets, noise and known planets.

With C the noise's covariance and F the columns of the linear terms, generalised least squares gives
the terms' covariance A⁻¹ = (Fᵀ C⁻¹ F + prior)⁻¹ and their gain G = A⁻¹ Fᵀ C⁻¹. Integrating them out
leaves the precision C⁻¹ (1 − F G). Predictions are by universal kriging.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from obsim.inference.activity import Activity
from obsim.inference.data import Velocities
from obsim.inference.mixture import kriging
from obsim.inference.mixture.terms import Drift, KnownPlanet
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.summaries import median


class Noise(NamedTuple):
    """One hypothesis about a star's noise."""

    jitter_mps: float | Floats
    """One for all instruments, or one for each."""
    activity: Activity | None = None
    offset_prior: tuple[Floats, float] | None = None
    """A Gaussian's mean for each instrument, and its variance. Without it the offsets are flat."""
    granulation_share: float | None = None
    """The share of the jitter's variance that is correlated over a night."""
    outlier_mps: float | Floats = 0.0
    """Further noise on each velocity, which is zero unless that one is wild."""
    drifts: tuple[Drift, ...] = ()

    @property
    def is_correlated(self) -> bool:
        return self.activity is not None or self.granulation_share is not None


class Background:
    """A star's offsets and known planets, fitted under one `Noise`. Times count from the epoch."""

    def __init__(self, data: Velocities, noise: Noise, known: Sequence[KnownPlanet] = ()) -> None:
        self.data, self.noise, self.known = data, noise, known
        self.time_days = data.time_days - data.middle_days
        self.jitter_mps: Floats = np.empty(len(data.instrument_names))
        """For each instrument."""
        self.jitter_mps[:] = noise.jitter_mps
        self.white_jitter_variance = (1 - (noise.granulation_share or 0)) * self.jitter_mps**2
        self.white_variance: Floats = data.error_mps**2 + noise.outlier_mps**2
        self.white_variance += self.white_jitter_variance[data.instrument_index]

    @property
    def is_white(self) -> bool:
        """Whether it is white noise and offsets alone, and so the same at every time."""
        return not (self.known or self.noise.drifts or self.noise.is_correlated)

    def without_planets(self) -> "Background":
        """The same noise with flat offsets, for work that treats the planets itself."""
        if not (self.known or self.noise.offset_prior):
            return self
        return Background(self.data, self.noise._replace(offset_prior=None))

    def terms(self, time_days: Floats, instrument: int) -> Floats:
        """[time, term]: the known planets' columns, the drifts', and a one for the offset."""
        return self._unscaled_terms(time_days, instrument) * self._term_scales

    def weigh(self, values: Floats) -> Floats:
        """The precision times `values`, whose first axis runs over the velocities."""
        flat = values.reshape(len(values), -1)
        return self._whiten(flat - self.design @ (self.gain @ flat)).reshape(values.shape)

    def joint_with_terms(
        self, time_days: Floats, instrument: int, places: Sequence[int]
    ) -> tuple[Floats, float]:
        """The covariance of the terms at `places` and of velocities at `time_days`, less errors.

        With it comes the variance of the star's own noise, before any is known.
        """
        terms = self.terms(time_days, instrument)
        visits = (
            np.ascontiguousarray(time_days),
            np.full(len(time_days), self.jitter_mps[instrument]),
        )
        own = kriging.correlated(*visits, *visits, self._correlation)
        white = self.white_jitter_variance[instrument] + self._unforeseen_variance
        own += white * np.eye(len(time_days))
        noise_variance = float(own[0, 0])
        if self.noise.is_correlated:
            with_data = kriging.correlated(*visits, *self._measured, self._correlation)
            weights = with_data @ self._inverse_noise
            own, terms = own - weights @ with_data.T, terms - weights @ self.design
        rows = np.vstack([np.eye(terms.shape[1])[list(places)], terms])
        covariance = rows @ self.term_covariance @ rows.T
        covariance[len(places) :, len(places) :] += own
        return covariance, noise_variance

    @cached_property
    def design(self) -> Floats:
        parts = [planet.columns(self.time_days) for planet in self.known]
        parts += [drift.measured for drift in self.noise.drifts]
        return np.ascontiguousarray(np.concatenate([*parts, offset_columns(self.data)], axis=1))

    @cached_property
    def drift_places(self) -> list[slice]:
        """Where each drift's columns stand among the terms, counted from the end."""
        end, places = -len(self.data.instrument_names), list[slice]()
        for drift in reversed(self.noise.drifts):
            places.insert(0, slice(end - drift.measured.shape[1], end))
            end = places[0].start
        return places

    @cached_property
    def precision(self) -> Floats:
        inverse_noise, whitened_design, gain = self.precision_parts
        return inverse_noise - whitened_design @ gain

    @cached_property
    def precision_parts(self) -> kriging.Precision:
        is_full = self.noise.is_correlated
        inverse_noise = self._inverse_noise if is_full else np.diag(1 / self.white_variance)
        return inverse_noise, self._whiten(self.design), self.gain

    @cached_property
    def typical_variance(self) -> float:
        return median(self.white_variance)

    @property
    def term_covariance(self) -> Floats:
        return self._fit[1]

    @property
    def gain(self) -> Floats:
        return self._fit[2]

    @property
    def level_mps(self) -> Floats:
        """The velocities, kriged: their weights if the noise is correlated, then the terms' values.

        Dotted with the predictors of another time, a kriged column gives the part of it there that
        the background would absorb.
        """
        return self._fit[3]

    @property
    def weighted_mps(self) -> Floats:
        """The precision times the velocities."""
        return self._fit[4]

    @property
    def chi2(self) -> float:
        return max(float(self._fit[5]), 0.0)

    @cached_property
    def ln_evidence(self) -> float:
        """Without a further planet, up to a constant that every model shares."""
        ln_det = np.log(self.white_variance).sum()
        if self.noise.is_correlated:
            ln_det = -np.linalg.slogdet(self._inverse_noise)[1]
        return -0.5 * float(self.chi2 + ln_det - np.linalg.slogdet(self.term_covariance)[1])

    @cached_property
    def _fit(self) -> kriging.Fit:
        data, instruments = self.data, len(self.jitter_mps)
        mean_mps, variance = self.noise.offset_prior or (np.zeros(instruments), math.inf)
        star = data.velocity_mps, data.instrument_index, self.white_variance, self.design
        if self.noise.is_correlated:
            noise = *self._measured, self._correlation
            return kriging.fit_correlated(*star, mean_mps, 1 / variance, *noise)
        return kriging.fit_terms(*star, mean_mps, 1 / variance, np.empty((0, 0)))

    @property
    def _unforeseen_variance(self) -> float:
        """What an index's quick changes add to a velocity, before that index has been measured."""
        variance = 0.0
        for drift, at in zip(self.noise.drifts, self.drift_places, strict=True):
            if drift.foresee is None:
                square = self.level_mps[at] ** 2 + self.term_covariance.diagonal()[at]
                variance += float(np.mean(drift.measured**2, axis=0) @ square)
        return variance

    def _unscaled_terms(self, time_days: Floats, instrument: int) -> Floats:
        parts = [planet.columns(time_days) for planet in self.known]
        parts += [drift.unscaled(time_days) for drift in self.noise.drifts]
        offsets = np.zeros((len(time_days), len(self.jitter_mps)))
        offsets[:, instrument] = 1
        return np.ascontiguousarray(np.concatenate([*parts, offsets], axis=1))

    @property
    def _term_scales(self) -> Floats:
        scales = np.ones(self.design.shape[1])
        for drift, at in zip(self.noise.drifts, self.drift_places, strict=True):
            scales[at] = drift.scale
        return scales

    @property
    def _correlation(self) -> kriging.Correlation:
        kernel, share = self.noise.activity, float(self.noise.granulation_share or 0)
        if kernel is None:
            return 0.0, 1.0, 1.0, 1.0, share
        figures = kernel.amplitude_mps, kernel.rotation_days, kernel.smoothness, kernel.decay_days
        return float(figures[0]), float(figures[1]), float(figures[2]), float(figures[3]), share

    @property
    def _measured(self) -> tuple[Floats, Floats]:
        return self.time_days, self.jitter_mps.take(self.data.instrument_index)

    @property
    def _inverse_noise(self) -> Floats:
        return self._fit[0]

    @cached_property
    def _to_forecast(self) -> tuple[Any, ...]:
        inverse_noise, term_covariance, _, level_mps, *_ = self._fit
        noise = *self._measured, self.jitter_mps, self._correlation, inverse_noise
        terms = self.design, term_covariance, level_mps, self._unforeseen_variance
        return self._term_scales, *noise, *terms

    def _whiten(self, values: Floats) -> Floats:
        if self.noise.is_correlated:
            return self._inverse_noise @ values
        return values / self.white_variance[:, None]


@lru_cache(maxsize=2)  # a star's backgrounds ask in turn
def offset_columns(data: Velocities) -> Floats:
    """[velocity, instrument]: a one for each velocity's own."""
    return np.eye(len(data.instrument_names))[data.instrument_index]


def forecast(
    backgrounds: Sequence[Background], time_days: Floats, instrument: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """For [group, visit] times: the predictors, the mean, and two covariances within a group.

    The first covariance is the whole, and the second what would be left if every term were known.
    Neither includes white noise. The predictors are [background, time, predictor], and the rest
    have the backgrounds along their last axis. Those must differ only in their noise and the sizes
    of their drifts.
    """
    first, time_days = backgrounds[0], np.ascontiguousarray(time_days)
    terms, count = first._unscaled_terms(time_days.ravel(), instrument), len(backgrounds)
    square = *time_days.shape, time_days.shape[1], count
    predictors = np.empty((count, time_days.size, len(first.level_mps)))
    result = predictors, np.empty((*time_days.shape, count)), np.empty(square), np.empty(square)
    for place, background in enumerate(backgrounds):
        kriging.forecast(*result, place, time_days, terms, instrument, *background._to_forecast)
    return result


def project(
    backgrounds: Sequence[Background], which: Ints, own: Floats, kriged: bool = False
) -> tuple[Floats, Floats, Floats]:
    """M and b for the coefficients of [time, column, component] `own`, and its columns kriged.

    Each component has one of the `backgrounds` integrated out, as `which` says. The last result is
    empty unless `kriged` asks for it.
    """
    (_, size, count), rows = own.shape, len(backgrounds[0].level_mps) if kriged else 0
    result = np.empty((size, size, count)), np.empty((size, count)), np.empty((rows, size, count))
    order, first, own = which.argsort(kind="stable"), 0, np.ascontiguousarray(own)
    for each, members in zip(backgrounds, np.bincount(which).tolist(), strict=False):
        if members:
            inverse_noise, _, gain, _, weighted_mps, _ = each._fit
            fit = inverse_noise, each.white_variance, each.design, gain, weighted_mps
            kriging.project(*result, own, order[first : first + members], *fit)
        first += members
    return result

"""The sampler's coordinates, in which every prior but the frequency's is a standard normal.

A planet is (frequency, x, y, scale). The direction of (x, y) is its mean anomaly and the length
sets its eccentricity, so that nothing is singular at e = 0. Given the scale, (K cos ω, K sin ω) is
an isotropic Gaussian and integrates out.
"""

import math

import numpy as np
import scipy

from obsim.inference.model import Model
from obsim.inference.priors import jeffreys_quantile
from obsim.numerics.arrays import Floats

FREQUENCY, X, Y, SCALE, JITTER = range(5)
_RADII = np.linspace(0, 8, 4097)


class Coordinates:
    """Turns coordinates into physical values under one model's priors."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.band_per_day = 1 / model.period_max_days, 1 / model.period_min_days
        self._eccentricity = np.zeros(len(_RADII))
        if model.orbit != "circular":
            self._eccentricity = model.eccentricity.quantile(-np.expm1(-0.5 * _RADII**2))
        # With this knee the scales' Rayleigh distributions add up to K's prior at both ends.
        self._scale_knee_mps = math.sqrt(math.pi / 2) * model.amplitude_knee_mps

    def elements(self, planets: Floats) -> tuple[Floats, Floats, Floats]:
        """Frequency, mean anomaly at the epoch in turns, and eccentricity."""
        x, y = planets[..., X], planets[..., Y]
        place = np.minimum(np.sqrt(x * x + y * y) / _RADII[1], len(_RADII) - 1.001)
        node = place.astype(np.int64)  # np.interp would search for it
        low, high = self._eccentricity[node], self._eccentricity[node + 1]
        eccentricity = low + (place - node) * (high - low)
        return planets[..., FREQUENCY], np.arctan2(y, x) / (2 * np.pi), eccentricity

    def ln_prior(self, planets: Floats, jitter: Floats) -> Floats:
        """ln of the prior's density, for systems whose frequencies are within the band."""
        low, high = self.band_per_day
        ln_frequency = -np.log(planets[..., FREQUENCY] * math.log(high / low)).sum(axis=1)
        normals = np.column_stack([planets[..., X:].reshape(len(jitter), -1), jitter])
        return np.asarray(ln_frequency - 0.5 * (normals**2 + math.log(math.tau)).sum(axis=1))

    def scale_mps(self, normal: Floats) -> Floats:
        return 1e-9 + jeffreys_quantile(
            scipy.special.ndtr(normal), self._scale_knee_mps, self.model.amplitude_max_mps
        )

    def jitter_mps(self, normal: Floats) -> Floats:
        if self.model.jitter_mps != "unknown":
            return np.full(normal.shape, self.model.jitter_mps)
        return self.model.jitter_quantile(scipy.special.ndtr(normal))

    def from_scale(self, scale_mps: Floats) -> Floats:
        knee_mps, top_mps = self._scale_knee_mps, self.model.amplitude_max_mps
        return _as_normal(np.log1p(scale_mps / knee_mps) / math.log1p(top_mps / knee_mps))

    def from_jitter(self, jitter_mps: Floats) -> Floats:
        return _as_normal(self.model.jitter_cdf(jitter_mps))

    def amplitude_weight(self, amplitude_mps: Floats) -> Floats:
        """K's true prior over the one that the scales imply: near 1, and 0 beyond the limit."""
        knee_mps, top_mps = self.model.amplitude_knee_mps, self.model.amplitude_max_mps
        k = np.geomspace(1e-3 * min(knee_mps, top_mps), top_mps, 400)
        s = np.geomspace(0.1 * k[0], top_mps, 2000)
        per_ln_scale = s / (s + self._scale_knee_mps) / math.log1p(top_mps / self._scale_knee_mps)
        rayleigh = k[:, None] / s**2 * np.exp(-0.5 * np.minimum(k[:, None] / s, 30) ** 2)
        implied = np.trapezoid(rayleigh * per_ln_scale, np.log(s))
        true = 1 / ((k + knee_mps) * math.log1p(top_mps / knee_mps))
        return np.asarray(np.interp(amplitude_mps, k, true / implied, right=0.0))


def _as_normal(share: Floats) -> Floats:
    return np.asarray(scipy.special.ndtri(np.clip(share, 1e-3, 1 - 1e-3)))

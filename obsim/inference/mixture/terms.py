"""Signals that are linear in their coefficients, and so can be integrated out with the offsets."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from obsim.inference.model import Model
from obsim.inference.orbits.refine import jacobian
from obsim.numerics.arrays import Floats

_ECCENTRIC_HARMONICS = 8
_HARMONIC_DECAY = 0.45  # each harmonic's prior width over the last one's, for e up to about 0.6
_FREQUENCY_CYCLES = 0.25  # the prior width of a known planet's frequency, in cycles over the data
SHAPE_SD = 0.3
"""Of e cos M₀ and e sin M₀, where a Gaussian stands in for the prior on e."""


class Drift(NamedTuple):
    """A change of velocity that needs no search: a trend, an index's, or a transiting planet's."""

    key: str
    """The key of `Model` that allows it."""
    name: str
    measured: Floats
    """[velocity, column], each column with a unit Gaussian prior on its coefficient."""
    foresee: Callable[[Floats], Floats] | None
    """The unscaled columns at other times, or None if they cannot be known ahead."""
    scale: float = 1.0

    def scaled(self, scale: float) -> "Drift":
        return Drift(self.key, self.name, scale * self.measured, self.foresee, scale * self.scale)

    def columns(self, time_days: Floats) -> Floats:
        return self.scale * self.unscaled(time_days)

    def unscaled(self, time_days: Floats) -> Floats:
        if self.foresee is None:
            return np.zeros((len(time_days), self.measured.shape[1]))
        return self.foresee(time_days)


class KnownPlanet(Protocol):
    """A secure planet, linearised about its best fit, so that each new fit refits it."""

    def columns(self, time_days: Floats) -> Floats:
        """[time, column]: functions whose coefficients each have a unit Gaussian prior."""

    def elements(self, values: Floats) -> Floats:
        """[element, draw]: the orbits that these coefficients of `columns` stand for."""


class KeplerianTerms:
    """A known planet as the derivatives of its Keplerian, whose elements are `best`."""

    def __init__(self, best: Floats, span_days: float, circular: bool) -> None:
        self.best, self._latest = best, (np.empty(0), np.empty((0, 5)))
        frequency = min(_FREQUENCY_CYCLES / max(span_days, 1e-3), 0.25 * best[0])
        shape = 0.0 if circular else min(SHAPE_SD, 1 - math.hypot(*best[1:3]))
        self._width = np.array([frequency, shape, shape, *[math.hypot(*best[3:])] * 2])

    def ln_true_prior(self, model: Model) -> float:
        """ln of the model's prior over the Gaussian of `columns`, at the best orbit.

        Added to a background's evidence, it gives Laplace's approximation to the planet's. The
        prior on e is taken as Gaussian.
        """
        (frequency, x, y), amplitude_mps = self.best[:3], self._width[3]
        ln_range = math.log(model.period_max_days / model.period_min_days)
        ln_ratio = math.log(math.sqrt(2 * math.pi) * self._width[0] / (frequency * ln_range))
        if self._width[1]:
            ln_ratio += (
                2 * math.log(self._width[1] / SHAPE_SD) - 0.5 * (x * x + y * y) / SHAPE_SD**2
            )
        ln_span = math.log1p(model.amplitude_max_mps / model.amplitude_knee_mps)
        density = amplitude_mps / ((amplitude_mps + model.amplitude_knee_mps) * ln_span)
        return ln_ratio + math.log(density + 1e-30) + 0.5

    def columns(self, time_days: Floats) -> Floats:
        latest = self._latest  # every background asks for the same times in turn
        if not np.array_equal(time_days, latest[0]):
            slopes = jacobian(time_days, self.best[:, None, None])[..., 0, 0]
            latest = self._latest = time_days.copy(), slopes * self._width
        return latest[1]

    def elements(self, values: Floats) -> Floats:
        elements = self._width[:, None] * values
        elements[:3] += self.best[:3, None]
        elements[0] = np.maximum(elements[0], 0.2 * self.best[0])
        elements[1:3] /= np.maximum(np.hypot(*elements[1:3]) / 0.985, 1)
        return np.asarray(elements)


@dataclass(frozen=True)
class HarmonicTerms:
    """A known planet as free harmonics, and a drift in their frequency."""

    frequency: float
    coefficients_mps: Floats
    """Of the cosine and sine of each harmonic that was fitted."""
    span_days: float

    def columns(self, time_days: Floats) -> Floats:
        fitted, order = len(self.coefficients_mps) // 2, np.arange(1, len(self._width_mps) + 1)
        angle = 2 * np.pi * self.frequency * time_days[:, None] * order
        cos, sin = np.cos(angle), np.sin(angle)
        a, b = self.coefficients_mps.reshape(-1, 2).T
        slope_mps = (cos[:, :fitted] * b - sin[:, :fitted] * a) @ order[:fitted]
        drift = 2 * np.pi * _FREQUENCY_CYCLES * time_days / self.span_days * slope_mps
        return np.column_stack([self._width_mps * cos, self._width_mps * sin, drift])

    def elements(self, values: Floats) -> Floats:
        cos, sin = self._width_mps[:, None] * values[:-1].reshape(2, -1, values.shape[1])
        frequency = self.frequency + _FREQUENCY_CYCLES / self.span_days * values[-1]
        return from_harmonics(np.abs(frequency), cos, sin)

    @property
    def _width_mps(self) -> Floats:
        order = np.arange(1 if len(self.coefficients_mps) == 2 else _ECCENTRIC_HARMONICS)
        return np.asarray(math.hypot(*self.coefficients_mps[:2]) * _HARMONIC_DECAY**order)


def from_harmonics(frequency: Floats, cos_mps: Floats, sin_mps: Floats) -> Floats:
    """[element, draw]: Keplerians that match the first two of [harmonic, draw], to first order."""
    amplitudes = cos_mps - 1j * sin_mps
    shape = amplitudes[1] / amplitudes[0] if len(amplitudes) > 1 else 0j * frequency
    shape /= np.maximum(np.abs(shape) / 0.8, 1)
    return np.array([frequency, shape.real, shape.imag, cos_mps[0], sin_mps[0]])

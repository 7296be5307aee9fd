"""A belief's best orbits, set against the velocities."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from obsim.inference.belief import Belief
from obsim.inference.mixture.background import Background
from obsim.inference.mixture.terms import Drift
from obsim.inference.orbits.kepler import curves
from obsim.inference.orbits.refine import refine
from obsim.inference.orbits.samples import OrbitSamples, to_elements
from obsim.inference.orbits.summary import best_mode
from obsim.numerics.arrays import Floats

_MODE_SAMPLES = 500
_STARTS = 32
_LEAST_CHANCE = 1e-4
_LEAST_CHI2_RATIO = 2.0  # with many velocities, a harmless excess is improbable too


class BestFit(NamedTuple):
    """The most probable number of planets, each in its most probable mode."""

    samples: OrbitSamples
    offset_mps: Floats
    """With what follows the indices. At each velocity, as are the next two."""
    residual_mps: Floats
    """After the offsets, the planets and the activity."""
    error_mps: Floats
    """With the jitter."""
    trend_mps: Callable[[Floats], Floats]
    """Of time. It includes the known planets."""
    known_mps: list[Callable[[Floats], Floats]]
    """Each known planet alone, as a function of time."""


class Misfit(NamedTuple):
    """Of the best orbits found."""

    rms_mps: float
    chi2: float
    freedom: int


def best_fit(belief: Belief, count: int | None = None) -> BestFit:
    """Split the velocities of a `belief` with `count` planets into the parts of a figure."""
    count = belief.best_count if count is None else count
    data, samples = belief.velocities, belief.systems(count)
    background = _likeliest_noise(belief, count)
    for planet in range(count):
        samples = samples.take(best_mode(samples, planet, data.span_days))
    samples = samples.take(np.arange(min(len(samples.jitter_mps), _MODE_SAMPLES)))
    left_mps = data.velocity_mps - samples.velocity_mps(data.time_days).mean(axis=0)
    values = background.gain @ left_mps

    def curves_of(key: str) -> list[Callable[[Floats], Floats]]:
        drifts = zip(background.noise.drifts, background.drift_places, strict=True)
        return [partial(curve, drift, at) for drift, at in drifts if drift.key == key]

    def curve(drift: Drift, at: slice, time_days: Floats) -> Floats:
        return np.asarray(drift.columns(time_days - data.middle_days) @ values[at])

    def trend_mps(time_days: Floats) -> Floats:
        parts = (part(time_days) for part in curves_of("trend") + curves_of("known"))
        return sum(parts, np.zeros(len(time_days)))

    activity_mps = np.zeros(len(data))
    if activity := background.noise.activity:
        lag_days = data.time_days[:, None] - data.time_days
        activity_mps = activity.covariance(lag_days) @ background.weigh(left_mps)
    terms_mps = background.design @ values
    error_mps = np.hypot(data.error_mps, background.jitter_mps[data.instrument_index])
    offset_mps, residual_mps = (
        terms_mps - trend_mps(data.time_days),
        left_mps - terms_mps - activity_mps,
    )
    return BestFit(samples, offset_mps, residual_mps, error_mps, trend_mps, curves_of("known"))


def find_misfit(belief: Belief) -> Misfit | None:
    """The scatter that the fixed jitter of a `belief` leaves unexplained, if far too large."""
    data, circular = belief.velocities, belief.model.orbit == "circular"
    if belief.model.jitter_mps == "unknown":
        return None
    spare = len(data) - len(data.instrument_names)
    freedom = spare - belief.best_count * (3 if circular else 5)
    if freedom <= 0:
        return None
    # Draws are refined first, because an engine's grid can miss the top of a sharp peak.
    background = _likeliest_noise(belief, belief.best_count)
    centred_mps = data.velocity_mps - background.design @ background.gain.dot(data.velocity_mps)
    elements, chi2 = np.empty((5, 0, 1)), np.array([background.chi2])
    if belief.best_count:
        elements = to_elements(belief.draw(_STARTS, np.random.default_rng(0)), belief.epoch_days)
        problem = background.time_days, centred_mps[:, None], background.weigh
        elements, chi2 = refine(*problem, elements, circular=circular)
    least = float(chi2.min())
    if least < _LEAST_CHI2_RATIO * spare or scipy.special.chdtrc(spare, least) > _LEAST_CHANCE:
        return None
    left_mps = centred_mps
    if belief.best_count:
        left_mps = left_mps - curves(background.time_days, elements).sum(axis=1)[:, chi2.argmin()]
    residual_mps = background.white_variance * background.weigh(left_mps)
    return Misfit(float(np.sqrt(np.mean(residual_mps**2))), least, freedom)


def _likeliest_noise(belief: Belief, count: int) -> Background:
    """The likeliest background of the search that found the last of `count` planets."""
    for _ in range(count - 1):
        belief = belief.further or belief
    part = slice(belief.n_null, None) if count else slice(belief.n_null)
    which = int(
        np.bincount(belief.components.background[part], belief.branch_weight[part]).argmax()
    )
    return belief.components.backgrounds[which].without_planets()

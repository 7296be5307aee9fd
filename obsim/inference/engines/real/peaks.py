"""Where a further planet may be: the periodograms' peaks, each refined as a Keplerian."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from obsim.inference.engines import grid
from obsim.inference.engines.harmonic.engine import prepare_scan, scan_harmonics
from obsim.inference.mixture import algebra
from obsim.inference.mixture.background import Background
from obsim.inference.mixture.components import normal_equations
from obsim.inference.mixture.kriging import weigh
from obsim.inference.mixture.terms import SHAPE_SD
from obsim.inference.model import Model
from obsim.inference.orbits.kepler import columns, orbit_basis
from obsim.inference.orbits.refine import jacobian, refine
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import kernel
from obsim.numerics.summaries import median

_TEMPLATE_ECCENTRICITY, _PHASES = 0.75, 40
_TEMPLATE_STEPS_PER_FRINGE = 16
_SHORTEST_ECCENTRIC_DAYS = 8.0  # tides have rounded shorter orbits
_MOST_TEMPLATE_FREQUENCIES = 30_000
_LOUD_ERRORS, _LOUD_STARTS, _LOUD_STEPS, _LOUD_TURNS = 50, 5, 25, 8


class Peaks(NamedTuple):
    """Orbits that fit best in their neighbourhood, the most probable first."""

    elements: Floats
    """[element, peak], as in `kepler.curves`."""
    covariance: Floats
    """[peak, 3, 3], of the frequency, e cos M₀ and e sin M₀."""
    ln_mass: Floats
    """Rough, and only for comparing them."""


def periodogram(background: Background, model: Model) -> Floats:
    """The cells of `grid.scan`, by ascending frequency. Their mass is that of harmonics."""
    _, cells = scan_harmonics(*prepare_scan(background, model), model, 1.0, -math.inf)
    order = cells[grid.FREQUENCY].argsort(kind="stable")  # quick, as they are a few sorted runs
    return np.asarray(cells.take(order, axis=1))


def circular_starts(cells: Floats, count: int) -> Floats:
    """[3, start]: the shapes of the highest peaks of a periodogram."""
    frequency = cells[grid.FREQUENCY]
    height = cells[grid.LN_MASS] - np.log(cells[grid.WIDTH])
    return np.outer([1.0, 0, 0], frequency[_highest_peaks(height, count)])


def eccentric_starts(background: Background, model: Model, count: int) -> Floats:
    """[3, start]: the best shapes of a scan with one very eccentric orbit, taking noise as white.

    The residuals are binned in phase, so every time of periastron is tried by one matrix product.
    """
    step = 1 / (_TEMPLATE_STEPS_PER_FRINGE * max(background.data.span_days, 1.0))
    lowest = max(1 / model.period_max_days, 4 * step)
    highest = 1 / max(model.period_min_days, _SHORTEST_ECCENTRIC_DAYS)
    frequency = np.arange(lowest, min(highest, lowest + _MOST_TEMPLATE_FREQUENCIES * step), step)
    if len(frequency) == 0:
        return np.empty((3, 0))
    blocks = np.array_split(frequency, 1 + len(frequency) // 512)
    removed, phase = np.hstack([_try_template(background, block) for block in blocks])
    best = _highest_peaks(removed, count)
    shape = _TEMPLATE_ECCENTRICITY * np.exp(2j * np.pi * phase[best] / _PHASES)
    return np.array([frequency[best], shape.real, shape.imag])


def _try_template(background: Background, frequency: Floats) -> Floats:
    """Rows of the χ² removed at each frequency's best phase, and of that phase."""
    weight = 1 / (background.data.error_mps**2 + background.noise.outlier_mps**2)
    weight = 1 / (1 / weight + background.jitter_mps[background.data.instrument_index] ** 2)
    total = float(weight.sum())
    shares, pulls = _binned(
        frequency, background.time_days, weight / total, background.weighted_mps
    )
    best = _best_phases(shares @ _template(), pulls @ _template()[:2])
    best[0] /= total
    return best


@kernel
def _binned(frequency: Floats, time_days: Floats, first: Floats, second: Floats) -> Floats:
    """[2, frequency, bin]: the `first` and `second` values summed by phase."""
    sums = np.zeros((2, len(frequency), _PHASES), np.float32)
    for j in range(len(frequency)):
        for i in range(len(time_days)):
            turns = frequency[j] * time_days[i]
            place = int((turns - np.floor(turns)) * (_PHASES - 1e-9))
            sums[0, j, place] += first[i]
            sums[1, j, place] += second[i]
    return sums  # type: ignore[return-value]


@kernel
def _best_phases(means: Floats, vector: Floats) -> Floats:
    """From the means of the `_template`'s products, and its columns' products with the data."""
    best, removed = np.zeros((2, means.shape[1])), np.empty(_PHASES)
    for j in range(means.shape[1]):
        for k in range(_PHASES):
            c, s, bc, bs = means[0, j, k], means[1, j, k], vector[0, j, k], vector[1, j, k]
            cc, ss = means[2, j, k] - c * c + 1e-4, means[4, j, k] - s * s + 1e-4
            cs = means[3, j, k] - c * s
            removed[k] = (ss * bc * bc - 2 * cs * bc * bs + cc * bs * bs) / (cc * ss - cs * cs)
        for k in range(_PHASES):
            if removed[k] > best[0, j]:
                best[0, j], best[1, j] = removed[k], k
    return best


@cache
def _template() -> Floats:
    """[product, bin, phase]: the template's two columns and their products, averaged over a bin."""
    turns = np.arange(0.5, 8 * _PHASES) / (8 * _PHASES)
    c, s = orbit_basis(turns, np.ones(1), np.zeros(1), np.array([_TEMPLATE_ECCENTRICITY]))[0]
    rows = np.array([c, s, c * c, c * s, s * s]).reshape(5, _PHASES, 8).mean(axis=2)
    shifted = np.add.outer(np.arange(_PHASES), np.arange(_PHASES)) % _PHASES
    return np.ascontiguousarray(rows[:, shifted], np.float32)


def _highest_peaks(height: Floats, count: int) -> Ints:
    padded = np.concatenate([[-np.inf], height, [-np.inf]])
    tops = np.flatnonzero((height > padded[:-2]) & (height >= padded[2:]))
    return tops[np.argsort(-height[tops])[:count]]


def climb(background: Background, model: Model, shapes: Floats, steps: int, refit: bool) -> Peaks:
    """Refine each of the [3, start] `shapes`, and keep the distinct ones.

    With `refit`, the background's noise is taken to include the planet, so each orbit is judged by
    the scatter that it leaves.
    """
    data, time_days, circular = background.data, background.time_days, model.orbit == "circular"
    offset_mps = background.level_mps[data.instrument_index - len(data.instrument_names)]
    problem = time_days, (data.velocity_mps - offset_mps)[:, None], _weigher(background)
    spare = max(len(data) - len(data.instrument_names), 1)
    elements, noise_left = with_amplitudes(background, shapes)[:, None], np.ones(shapes.shape[1])
    chi2, before = np.empty(0), np.inf
    for turn in range(2 + _LOUD_TURNS):
        if turn > 1:
            # A loud orbit that barely closes lies in a long, curved valley, which takes many steps.
            top = np.argsort(chi2)[:_LOUD_STARTS]
            loud = math.hypot(*elements[3:, 0, top[0]]) > _LOUD_ERRORS * median(data.error_mps)
            if not loud or (turn > 2 and before - chi2.min() < 0.1 * noise_left[top[0]]):
                break
            elements, noise_left, steps = elements[..., top], noise_left[top], _LOUD_STEPS
        before = chi2.min(initial=np.inf)
        if turn == 1 and math.hypot(*(best := elements[:3, 0, chi2.argmin()])[1:]) > 0.5:
            slower = with_amplitudes(background, _subharmonics(best))[:, None]
            elements = np.concatenate([elements, slower], axis=2)
            noise_left = np.append(noise_left, np.full(slower.shape[2], noise_left.min()))
        prior = prior_precision(elements, background)
        ridge = prior * noise_left
        elements, chi2 = refine(*problem, elements, circular=circular, steps=steps, ridge=ridge)
        chi2 -= (ridge * elements**2).sum(axis=(0, 1))
        if refit:
            noise_left = np.clip(chi2 / max(spare - 5, 1), 1e-4, 1)
    elements, prior = elements[:, 0], prior[:, 0]
    elements[0] = elements[0].clip(1 / model.period_max_days, 1 / model.period_min_days)

    covariance = shape_covariance(background, elements, circular, noise_left)
    ln_mass = 0.5 * np.linalg.slogdet(covariance)[1] - np.log(elements[0])
    ln_mass -= 0.5 * (chi2 / noise_left + (prior * elements**2).sum(axis=0))
    ln_mass -= 0.5 * (spare - 2) * np.log(noise_left)
    order = np.argsort(-ln_mass)
    elements, covariance, ln_mass = elements[:, order], covariance[order], ln_mass[order]
    apart = (elements[:3, None] - elements[:3, :, None]).transpose(1, 0, 2)
    distance = (apart * np.linalg.solve(covariance, apart)).sum(axis=1)
    distinct = ~np.triu(distance < 1, 1).any(axis=0)
    return Peaks(elements[:, distinct], covariance[distinct], ln_mass[distinct])


def _subharmonics(shape: Floats) -> Floats:
    """[3, start]: orbits that pass periastron at only every second or third passage of `shape`."""
    every, first = np.array([[2, 2, 3, 3, 3], [0, 1, 0, 1, 2]])
    anomaly_rad = (math.atan2(shape[2], shape[1]) + 2 * np.pi * first) / every
    e = 1 - (1 - math.hypot(*shape[1:])) * every ** (-2 / 3)  # which keeps the passage's duration
    return np.array([shape[0] / every, e * np.cos(anomaly_rad), e * np.sin(anomaly_rad)])


def with_amplitudes(background: Background, shapes: Floats) -> Floats:
    """[element, orbit]: the `shapes` with their best (A, B)."""
    matrix, vector = normal_equations(background, columns(background.time_days, shapes[:, None]))
    algebra.invert(matrix, np.full(vector.shape, _loudest_mps(background) ** 2))
    return np.vstack([shapes, np.einsum("abo,bo->ao", matrix, vector)])


def prior_precision(elements: Floats, background: Background) -> Floats:
    """For `refine`: a Gaussian prior that keeps a fit from spikes between the data."""
    precision = np.zeros(elements.shape)
    precision[1:3] = SHAPE_SD**-2
    amplitude_mps = np.minimum(np.hypot(*elements[3:]), np.ptp(background.data.velocity_mps))
    precision[3:] = 1 / (amplitude_mps**2 + background.typical_variance)
    return precision


def shape_covariance(
    background: Background, elements: Floats, circular: bool, noise_left: Floats | float = 1.0
) -> Floats:
    """[orbit, 3, 3]: the Laplace approximation about each of [element, orbit] `elements`."""
    slope = jacobian(background.time_days, elements[:, None])[:, :, 0]
    slope[:, 1:3] *= not circular
    matrix = slope.T @ _weigher(background)(slope / noise_left).transpose(2, 0, 1)
    prior = prior_precision(elements, background)
    prior[0] = 1 / np.minimum(0.3 * elements[0], 0.5 / max(background.data.span_days, 1e-3)) ** 2
    # Whitening by the prior keeps the matrix positive through rounding.
    width = prior.T**-0.5
    strength, axes = np.linalg.eigh(matrix * width[:, None] * width[..., None])
    root = (axes * width[..., None] / np.sqrt(1 + strength.clip(0, 1e13))[:, None])[:, :3]
    return np.asarray(root @ root.mT)


def _weigher(background: Background) -> Callable[[Floats], Floats]:
    def weighed(values: Floats) -> Floats:
        flat = np.ascontiguousarray(values.reshape(len(values), -1))
        return weigh(background.precision_parts, flat).reshape(values.shape)

    return weighed


def _loudest_mps(background: Background) -> float:
    residual_mps = background.data.velocity_mps - background.design @ background.gain.dot(
        background.data.velocity_mps
    )
    return 3 * float(np.sqrt(np.mean(residual_mps**2 + background.white_variance)))

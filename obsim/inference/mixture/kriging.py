"""The compiled sums of a background: its noise's covariance, and what it makes of other times."""

import math
from typing import Any

import numpy as np

from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.banded import inverse, product
from obsim.numerics.compiled import either_way, fma, inner_kernel, kernel

GRANULATION_DAYS = 0.5
"""The time over which a star's jitter is shared: a night, by supergranulation or the instrument."""
_FORGOTTEN = 40.0  # e-folds, beyond which a correlation is lost in rounding

Correlation = tuple[float, float, float, float, float]
"""The four figures of an `Activity`, in its order, and the share of jitter that is granulation."""
Fit = tuple[Floats, Floats, Floats, Floats, Floats, Any]
"""C⁻¹ (empty for white noise), and a `Background`'s figures from its term covariance to χ²."""
Precision = tuple[Floats, Floats, Floats]
"""C⁻¹, C⁻¹ F and G of a background. Unlike the whole, the first is zero far from its diagonal."""


@inner_kernel
def rotation(lag_days: float, rotation_days: float, smoothness: float, decay_days: float) -> float:
    """`Activity.covariance` for unit amplitude."""
    fall = 0.5 * (lag_days / decay_days) ** 2
    if fall > _FORGOTTEN:
        return 0.0
    return math.exp(-fall - 0.5 * (math.sin(math.pi * lag_days / rotation_days) / smoothness) ** 2)


@inner_kernel
def granulation(lag_days: float) -> float:
    """The correlation of the jitter that velocities `lag_days` apart share."""
    fall = abs(lag_days) / GRANULATION_DAYS
    return math.exp(-fall) if fall < _FORGOTTEN else 0.0


@kernel
def correlated(
    first_days: Floats,
    first_mps: Floats,
    second_days: Floats,
    second_mps: Floats,
    kind: Correlation,
) -> Floats:
    """The covariance between two sets of velocities, given the times and jitters of each."""
    covariance = np.zeros((len(first_days), len(second_days)))
    decay_days = kind[3] if kind[0] else 0.0
    memory_days = max(_FORGOTTEN * GRANULATION_DAYS, math.sqrt(2 * _FORGOTTEN) * decay_days)
    for i in range(len(first_days)):
        for j in range(len(second_days)):
            lag_days = first_days[i] - second_days[j]
            if abs(lag_days) <= memory_days:
                covariance[i, j] = _between(lag_days, first_mps[i] * second_mps[j], kind)
    return covariance


@inner_kernel
def _between(lag_days: float, jitter_product: float, kind: Correlation) -> float:
    amplitude_mps, rotation_days, smoothness, decay_days, share = kind
    shared = share * jitter_product * granulation(lag_days)
    if amplitude_mps == 0:
        return shared
    return shared + amplitude_mps**2 * rotation(lag_days, rotation_days, smoothness, decay_days)


@either_way
def fit_terms(
    velocity_mps: Floats,
    instrument: Ints,
    white_variance: Floats,
    design: Floats,
    offset_mps: Floats,
    offset_precision: float,
    inverse_noise: Floats,
) -> Fit:
    """Generalised least squares. The offsets come last, and have a prior of their own."""
    whitened = inverse_noise @ design if len(inverse_noise) else design / white_variance[:, None]
    matrix, first_offset = design.T @ whitened, design.shape[1] - len(offset_mps)
    for a in range(len(matrix)):
        matrix[a, a] += 1.0 if a < first_offset else offset_precision
    # White noise is left to LAPACK, so that a first small fit has one kernel less to compile.
    if len(inverse_noise):
        covariance = inverse(matrix)
    else:
        covariance = np.ascontiguousarray(np.linalg.inv(matrix))
    gain = covariance @ whitened.T
    if not offset_precision:  # centre on a first fit, because offsets can be many km/s
        offset_mps = (gain @ velocity_mps)[first_offset:]
    centred_mps = velocity_mps - offset_mps[instrument]
    terms = gain @ centred_mps
    left_mps = centred_mps - design @ terms
    weighted_mps = inverse_noise @ left_mps if len(inverse_noise) else left_mps / white_variance
    for k in range(len(offset_mps)):
        terms[first_offset + k] += offset_mps[k]
    level_mps = np.concatenate((weighted_mps[: len(inverse_noise)], terms))
    return inverse_noise, covariance, gain, level_mps, weighted_mps, centred_mps @ weighted_mps


@kernel
def fit_correlated(
    velocity_mps: Floats,
    instrument: Ints,
    white_variance: Floats,
    design: Floats,
    offset_mps: Floats,
    offset_precision: float,
    time_days: Floats,
    jitter_mps: Floats,
    kind: Correlation,
) -> Fit:
    covariance = correlated(time_days, jitter_mps, time_days, jitter_mps, kind)
    for i in range(len(covariance)):
        covariance[i, i] += white_variance[i]
    star = velocity_mps, instrument, white_variance, design, offset_mps, offset_precision
    return fit_terms(*star, inverse(covariance))


@kernel
def weigh(precision: Precision, columns: Floats) -> Floats:
    """The `precision` times [velocity, column] `columns`."""
    inverse_noise, whitened_design, gain = precision
    weighed, absorbed = product(inverse_noise, columns), gain @ columns
    for i in range(len(columns)):
        for term in range(len(gain)):
            row, share, source = weighed[i], -whitened_design[i, term], absorbed[term]
            for j in range(len(row)):
                row[j] = fma(share, source[j], row[j])
    return weighed


@kernel
def forecast(
    all_predictors: Floats,
    mean: Floats,
    whole: Floats,
    left: Floats,
    place: int,
    time_days: Floats,
    unscaled: Floats,
    instrument: int,
    scales: Floats,
    known_days: Floats,
    known_mps: Floats,
    jitter_mps: Floats,
    kind: Correlation,
    inverse_noise: Floats,
    design: Floats,
    term_covariance: Floats,
    level_mps: Floats,
    unforeseen_variance: float,
) -> None:
    """Fill one background's `place` in the four arrays that `background.forecast` returns."""
    predictors = all_predictors[place]
    (groups, visits), known = time_days.shape, len(inverse_noise)
    own_mps = jitter_mps[instrument]
    for row in range(len(predictors)):
        for i in range(known):
            lag_days = time_days[row // visits, row % visits] - known_days[i]
            predictors[row, i] = _between(lag_days, own_mps * known_mps[i], kind)
        for a in range(len(scales)):
            predictors[row, known + a] = scales[a] * unscaled[row, a]
    weights = np.ascontiguousarray(predictors[:, :known]) @ inverse_noise
    unexplained = weights @ design[:known]
    for row in range(len(predictors)):
        for a in range(len(scales)):
            unexplained[row, a] = predictors[row, known + a] - unexplained[row, a]
    spread = unexplained @ term_covariance
    for group in range(groups):
        for v in range(visits):
            row = group * visits + v
            mean[group, v, place] = _dot(predictors[row], level_mps)
            for w in range(visits):
                other, lag_days = group * visits + w, time_days[group, v] - time_days[group, w]
                noise = _between(lag_days, own_mps**2, kind) - _dot(weights[row], predictors[other])
                left[group, v, w, place] = noise = noise + unforeseen_variance * (v == w)
                whole[group, v, w, place] = noise + _dot(spread[row], unexplained[other])


@inner_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def project(
    matrix: Floats,
    vector: Floats,
    kriged: Floats,
    own: Floats,
    places: Ints,
    inverse_noise: Floats,
    white_variance: Floats,
    design: Floats,
    gain: Floats,
    weighted_mps: Floats,
) -> None:
    """Fill the `places` of one background's components in the arrays of `background.project`."""
    (known, size, _), count = own.shape, len(places)
    columns = np.empty((known, size * count))
    for i in range(known):
        for a in range(size):
            for j in range(count):
                columns[i, a * count + j] = own[i, a, places[j]]
    absorbed = gain @ columns
    weighed = design @ absorbed
    for i in range(known):
        factor = 1.0 if len(inverse_noise) else 1 / white_variance[i]
        for j in range(size * count):
            weighed[i, j] = factor * (columns[i, j] - weighed[i, j])
    if len(inverse_noise):
        weighed = product(inverse_noise, weighed)
    total = np.empty(count)
    for a in range(size):
        for b in range(a + 1):
            _sum_products(total, columns, a * count, weighed, b * count)
            for j in range(count):
                matrix[a, b, places[j]] = matrix[b, a, places[j]] = total[j]
    sums = weighted_mps @ columns
    for a in range(size):
        for j in range(count):
            vector[a, places[j]], at = sums[a * count + j], a * count + j
            for i in range(len(kriged)):
                is_weight = i < len(inverse_noise)
                value = weighed[i, at] if is_weight else absorbed[i - len(inverse_noise), at]
                kriged[i, a, places[j]] = value


@inner_kernel
def _sum_products(total: Floats, first: Floats, start: int, second: Floats, other: int) -> None:
    for j in range(len(total)):
        total[j] = 0.0
    for i in range(len(first)):
        left, right = first[i, start:], second[i, other:]
        for j in range(len(total)):
            total[j] += left[j] * right[j]

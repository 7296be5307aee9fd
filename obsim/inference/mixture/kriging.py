"""The compiled sums of a background: its noise's covariance, and what it makes of other times."""

import math

import numpy as np

from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import copy, inner_kernel, kernel

GRANULATION_DAYS = 0.5
"""The time over which a star's jitter is shared: a night, by supergranulation or the instrument."""
_FORGOTTEN = 40.0  # e-folds, beyond which a correlation is lost in rounding

Correlation = tuple[float, float, float, float, float]
"""The four figures of an `Activity`, in its order, and the share of jitter that is granulation."""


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
    amplitude_mps, rotation_days, smoothness, decay_days, share = kind
    covariance = np.empty((len(first_days), len(second_days)))
    for i in range(len(first_days)):
        for j in range(len(second_days)):
            lag_days = first_days[i] - second_days[j]
            total = share * first_mps[i] * second_mps[j] * granulation(lag_days)
            if amplitude_mps:
                total += amplitude_mps**2 * rotation(
                    lag_days, rotation_days, smoothness, decay_days
                )
            covariance[i, j] = total
    return covariance


@kernel
def forecast(
    result: tuple[Floats, Floats, Floats, Floats],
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
    """Fill one background's `place` in the `result` that `background.forecast` describes.

    `inverse_noise` is empty if the noise is white.
    """
    predictors, mean, whole, left = result[0][place], result[1], result[2], result[3]
    (groups, visits), known = time_days.shape, len(inverse_noise)
    own_mps = np.full(time_days.size, jitter_mps[instrument])
    with_data = correlated(time_days.ravel(), own_mps, known_days[:known], known_mps, kind)
    weights = with_data @ inverse_noise
    unexplained = weights @ design[:known]
    for row in range(len(predictors)):
        copy(with_data[row], predictors[row, :known])
        for a in range(len(scales)):
            predictors[row, known + a] = scales[a] * unscaled[row, a]
            unexplained[row, a] = predictors[row, known + a] - unexplained[row, a]
    spread = unexplained @ term_covariance
    for group in range(groups):
        own = correlated(time_days[group], own_mps, time_days[group], own_mps, kind)
        for v in range(visits):
            row = group * visits + v
            mean[group, v, place] = _dot(predictors[row], level_mps)
            for w in range(visits):
                other = group * visits + w
                noise = own[v, w] - _dot(weights[row], with_data[other])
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
    result: tuple[Floats, Floats, Floats],
    own: Floats,
    places: Ints,
    inverse_noise: Floats,
    white_variance: Floats,
    design: Floats,
    gain: Floats,
    weighted_mps: Floats,
) -> None:
    """Fill the `places` of one background's components in the `result` of `background.project`."""
    (matrix, vector, kriged), (known, size, _), count = result, own.shape, len(places)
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
        weighed = inverse_noise @ weighed
    total = np.empty(count)
    for a in range(size):
        for b in range(a + 2):  # the last is the velocities'
            for j in range(count):
                total[j] = 0.0
            for i in range(known):
                first, second = columns[i, a * count :], weighed[i, min(a, b) * count :]
                for j in range(count):
                    total[j] += first[j] * (second[j] if b <= a else weighted_mps[i])
            for j in range(count):
                if b <= a:
                    matrix[a, b, places[j]] = matrix[b, a, places[j]] = total[j]
                else:
                    vector[a, places[j]] = total[j]
        for i in range(len(kriged)):
            source = weighed[i] if i < len(inverse_noise) else absorbed[i - len(inverse_noise)]
            for j in range(count):
                kriged[i, a, places[j]] = source[a * count + j]

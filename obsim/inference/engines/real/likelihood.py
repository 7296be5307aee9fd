"""The likelihood of many hypotheses about the noise, with every linear term integrated out."""

import math

import numpy as np

from obsim.inference.mixture.kriging import granulation, rotation
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import fma, inner_kernel, kernel, log

_MOST_BY_HAND = 40  # velocities; beyond this LAPACK is the quicker


@kernel
def correlations(time_days: Floats, kernels: Floats) -> Floats:
    """[kernel, velocity, velocity] for rows of (rotation, smoothness, decay), then granulation's.

    Only the upper triangle is filled.
    """
    table = np.zeros((len(kernels) + 1, len(time_days), len(time_days)))
    for i in range(len(time_days)):
        for j in range(i, len(time_days)):
            lag_days = time_days[j] - time_days[i]
            table[len(kernels), i, j] = granulation(lag_days)
            for k in range(len(kernels)):
                table[k, i, j] = rotation(lag_days, kernels[k, 0], kernels[k, 1], kernels[k, 2])
    return table


@kernel
def ln_likelihoods(
    jitter_mps: Floats,
    activity_mps: Floats,
    which: Ints,
    share: Floats,
    scales: Floats,
    outlier_mps: Floats,
    error_mps: Floats,
    instrument: Ints,
    table: Floats,
    columns: Floats,
    owner: Ints,
    last: int,
) -> Floats:
    """[without, with] the `last` few terms, for each hypothesis of `Hypotheses.unpack`.

    `columns` are the offsets', the other terms' and the velocities. `owner` says which of the
    `scales` each has, or is negative. `table` holds the `correlations`.
    """
    (count, size), offsets = columns.shape, jitter_mps.shape[1]
    result, own_mps = np.empty((2, len(share))), np.empty(count)
    # Eliminating C from [C, X] leaves the whitened columns in X's place.
    matrix, stacked = np.empty((count, count + size)), np.empty((count + size, size))
    for h in range(len(share)):
        for i in range(count):
            own_mps[i] = jitter_mps[h, instrument[i]]
        is_white = activity_mps[h] == 0 and share[h] == 0
        for i in range(count):
            row, active, shared = matrix[i, i:count], table[which[h], i, i:], table[-1, i, i:]
            for j in range(1 if is_white else len(row)):
                together = share[h] * own_mps[i] * own_mps[i + j] * shared[j]
                row[j] = fma(activity_mps[h] ** 2, active[j], together)
            row[0] += error_mps[i] ** 2 + outlier_mps[h, i] ** 2 + (1 - share[h]) * own_mps[i] ** 2
            for a in range(size):
                scale = scales[h, owner[a]] if owner[a] >= 0 else 1.0
                matrix[i, count + a] = scale * columns[i, a]
        if is_white or count <= _MOST_BY_HAND:
            ln_sd = _whiten(matrix, stacked, is_white)
        else:
            ln_sd = _whiten_by_lapack(matrix, stacked)
        for a in range(size):
            for b in range(size):
                stacked[count + a, b] = offsets <= a < size - 1 and a == b
        without, gain = _integrate(stacked, count, last)
        result[0, h], result[1, h] = without - ln_sd, without - ln_sd + gain
    return result


@inner_kernel
def _whiten(matrix: Floats, whitened: Floats, is_white: bool) -> float:
    """Cholesky's method on the upper triangle. Returns ln √det C."""
    count, ln_det = len(matrix), 0.0
    for i in range(count):
        precision = 1 / matrix[i, i]
        ln_det += log(matrix[i, i])
        for later in range(i + 1, i if is_white else count):
            factor = -matrix[i, later] * precision
            if factor:
                source, target = matrix[i, later:], matrix[later, later:]
                for j in range(len(target)):
                    target[j] = fma(factor, source[j], target[j])
        root = math.sqrt(precision)
        for a in range(whitened.shape[1]):
            whitened[i, a] = root * matrix[i, count + a]
    return 0.5 * ln_det


@kernel
def _whiten_by_lapack(matrix: Floats, whitened: Floats) -> float:
    """The factor of [[C, X], [Xᵀ, large]] holds the whitened columns below C's own."""
    count, order = matrix.shape
    square = np.zeros((order, order))
    for i in range(order):
        square[i, i] = 1e30
    for i in range(count):
        for j in range(i, order):
            square[i, j] = square[j, i] = matrix[i, j]
    root, ln_sd = np.linalg.cholesky(square), 0.0
    for i in range(count):
        ln_sd += math.log(root[i, i])
        for a in range(order - count):
            whitened[i, a] = root[count + a, i]
    return ln_sd


@inner_kernel
def _integrate(stacked: Floats, count: int, last: int) -> tuple[float, float]:
    """ln of the integral over all but the `last` terms, and what those add to it.

    Gram–Schmidt, as a loud companion's columns and a trend's are alike to within rounding.
    """
    terms, overlaps = stacked.shape[1] - 1, stacked[len(stacked) - 1]  # a row that has no prior
    ln_volume = ln_last_volume = removed = 0.0
    for a in range(terms + 1):
        rows = count + min(a + 1, terms)
        for b in range(a, terms + 1):
            overlaps[b] = 0.0
        for i in range(rows):
            for b in range(np.uint64(a), np.uint64(terms + 1)):
                overlaps[b] = fma(stacked[i, a], stacked[i, b], overlaps[b])
        norm = overlaps[a]
        for i in range(rows):
            factor = -stacked[i, a] / norm
            for b in range(np.uint64(a + 1), np.uint64(terms + 1)):
                stacked[i, b] = fma(factor, overlaps[b], stacked[i, b])
        if a < terms - last:
            ln_volume += log(norm)
        elif a < terms:
            ln_last_volume += log(norm)
            removed += overlaps[terms] ** 2 / norm
    return -0.5 * (norm + removed + ln_volume), 0.5 * (removed - ln_last_volume)

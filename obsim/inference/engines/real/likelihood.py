"""The likelihood of many hypotheses about the noise, with every linear term integrated out."""

import math

import numpy as np

from obsim.inference.mixture.kriging import granulation, rotation
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.banded import factor, is_narrow
from obsim.numerics.compiled import fma, inner_kernel, kernel, log


@kernel
def correlations(time_days: Floats, kernels: Floats) -> tuple[Floats, Ints]:
    """[kernel, velocity, velocity] for rows of (rotation, smoothness, decay), then granulation's.

    Only the upper triangle is filled. With it comes where each of its rows ends.
    """
    count = len(time_days)
    table = np.zeros((len(kernels) + 1, count, count))
    ends = np.empty((len(table), count), np.int64)
    for k in range(len(table)):
        for i in range(count):
            ends[k, i] = count
            for j in range(i, count):
                lag_days = time_days[j] - time_days[i]
                if k < len(kernels):
                    table[k, i, j] = rotation(lag_days, kernels[k, 0], kernels[k, 1], kernels[k, 2])
                else:
                    table[k, i, j] = granulation(lag_days)
                if table[k, i, j] == 0:
                    ends[k, i] = j
                    break
    return table, ends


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
    table_ends: Ints,
    columns: Floats,
    owner: Ints,
    last: int,
) -> Floats:
    """[without, with] the `last` few terms, for each hypothesis of `Hypotheses.unpack`.

    `columns` are the offsets', the other terms' and the velocities. `owner` says which of the
    `scales` each has, or is negative. `table` and its ends are the `correlations`.
    """
    (count, size), offsets = columns.shape, jitter_mps.shape[1]
    result, own_mps = np.empty((2, len(share))), np.empty(count)
    matrix, stacked = np.empty((count, count)), np.empty((count + size, size))
    ends = np.empty(count, np.int64)
    for h in range(len(share)):
        for i in range(count):
            own_mps[i] = jitter_mps[h, instrument[i]]
        for i in range(count):
            ends[i] = max(i + 1, table_ends[-1, i] * (share[h] > 0))
            ends[i] = max(ends[i], table_ends[which[h], i] * (activity_mps[h] > 0))
            row, active, shared = matrix[i, i : ends[i]], table[which[h], i, i:], table[-1, i, i:]
            for j in range(len(row)):
                together = share[h] * own_mps[i] * own_mps[i + j] * shared[j]
                row[j] = fma(activity_mps[h] ** 2, active[j], together)
            row[0] += error_mps[i] ** 2 + outlier_mps[h, i] ** 2 + (1 - share[h]) * own_mps[i] ** 2
            for a in range(size):
                stacked[i, a] = (scales[h, owner[a]] if owner[a] >= 0 else 1.0) * columns[i, a]
        if is_narrow(ends):
            ln_sd = _whiten(matrix, ends, stacked)
        else:
            ln_sd = _whiten_by_lapack(matrix, ends, stacked)
        for a in range(size):
            for b in range(size):
                stacked[count + a, b] = offsets <= a < size - 1 and a == b
        without, gain = _integrate(stacked, count, last)
        result[0, h], result[1, h] = without - ln_sd, without - ln_sd + gain
    return result


@inner_kernel
def _whiten(matrix: Floats, ends: Ints, whitened: Floats) -> float:
    """Whiten some columns in place, given the upper triangle of C. Returns ln √det C."""
    factor(matrix, ends)
    ln_det = 0.0
    for i in range(len(ends)):
        precision = 1 / matrix[i, i]
        ln_det += log(matrix[i, i])
        for later in range(i + 1, ends[i]):
            share = -matrix[i, later] * precision
            for a in range(whitened.shape[1]):
                whitened[later, a] = fma(share, whitened[i, a], whitened[later, a])
        root = math.sqrt(precision)
        for a in range(whitened.shape[1]):
            whitened[i, a] *= root
    return 0.5 * ln_det


@kernel
def _whiten_by_lapack(matrix: Floats, ends: Ints, whitened: Floats) -> float:
    """The factor of [[C, X], [Xᵀ, large]] holds the whitened columns below C's own."""
    count, order = len(ends), len(whitened)
    square = np.zeros((order, order))
    for i in range(order):
        square[i, i] = 1e30
    for i in range(count):
        for j in range(i, ends[i]):
            square[i, j] = square[j, i] = matrix[i, j]
        for a in range(order - count):
            square[i, count + a] = square[count + a, i] = whitened[i, a]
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

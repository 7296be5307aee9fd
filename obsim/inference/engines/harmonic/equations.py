"""An orbit as a few harmonics, under any Gaussian noise: its normal equations at each frequency.

To order e², a Keplerian has amplitudes K, eK and 9e²K/8 at f, 2f and 3f. Coefficients run
(cos f, sin f, cos 2f, …), and arrays run over frequency along their last axis.
"""

from typing import NamedTuple

import numpy as np

from obsim.inference.engines.linear import Centred
from obsim.inference.mixture.kriging import Precision, weigh
from obsim.inference.orbits.kepler import harmonic_columns
from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import cos_sin, fma, inner_kernel, kernel

BLOCK = 64
"""Frequencies worked at once. Constant strides let the compiler see that no two rows overlap."""
SIZE = 6
"""The coefficients of three harmonics."""

# Rows of sums over the velocities: w cos kφ and w sin kφ for k = 1 to 6, then w v times the same
# for k = 1 to 3.
_DATA_SUMS, _SUMS = 12, 18


class Harmonics(NamedTuple):
    """The noise, with the offsets projected out, and the priors to mix."""

    precision: Precision
    """Empty if the noise is white."""
    weighted_mps: Floats
    """The precision times the velocities."""
    variances: Floats
    """The fundamental's, ascending."""
    weights: Floats
    shapes: Floats
    """[shape, harmonic]: variances over the fundamental's. Equally likely; the last is widest."""
    fits_anything: bool


@kernel
def normal_equations(harmonics: Harmonics, data: Centred, frequency: Floats) -> Floats:
    """[row, column, BLOCK]: the lower triangle of M, with b as row SIZE.

    A short block is padded with its last frequency.
    """
    padded = np.empty(BLOCK)
    for j in range(BLOCK):
        padded[j] = frequency[min(j, len(frequency) - 1)]
    normal = np.zeros((SIZE + 1, SIZE, BLOCK))
    if len(harmonics.precision[0]) == 0:
        _in_white_noise(normal, data, padded, np.empty(_SUMS * BLOCK))
    else:
        columns = harmonic_columns(data.time_days, padded, 2 * harmonics.shapes.shape[1])
        weighted = weigh(harmonics.precision, columns.reshape(len(columns), -1))
        _accumulate(normal, columns, weighted.reshape(columns.shape), harmonics.weighted_mps)
    return normal


@inner_kernel
def _accumulate(normal: Floats, columns: Floats, weighted: Floats, weighted_mps: Floats) -> None:
    for i in range(len(weighted_mps)):
        for a in range(columns.shape[1]):
            for j in range(BLOCK):
                normal[SIZE, a, j] += weighted_mps[i] * columns[i, a, j]
            for b in range(a + 1):
                for j in range(BLOCK):
                    normal[a, b, j] += columns[i, a, j] * weighted[i, b, j]


@inner_kernel
def _in_white_noise(normal: Floats, data: Centred, frequency: Floats, sums: Floats) -> None:
    """A product of two harmonics is the sum of two others, so 18 sums give all 27 entries."""
    for instrument in range(len(data.instrument_weight)):
        for j in range(len(sums)):
            sums[j] = 0.0
        for i in range(len(data.weight)):
            if data.instrument[i] == instrument:
                _add_velocity(
                    sums, frequency, data.time_days[i], data.weight[i], data.residual_mps[i]
                )
        total = data.instrument_weight[instrument]
        for a in range(SIZE):
            for j in range(BLOCK):
                normal[SIZE, a, j] += sums[(_DATA_SUMS + a) * BLOCK + j]
            for b in range(a + 1):
                _add_covariance(normal[a, b], sums, total, a, b)


@inner_kernel
def _add_velocity(
    sums: Floats, frequency: Floats, time_days: float, weight: float, residual_mps: float
) -> None:
    weighted_mps = weight * residual_mps
    for j in range(BLOCK):
        cos, sin = cos_sin(frequency[j] * time_days)
        unit = fma(-0.5, fma(cos, cos, sin * sin), 1.5)  # M cancels to far below cos_sin's error
        cos, sin = unit * cos, unit * sin
        twice, last_cos, last_sin = 2 * cos, 1.0, 0.0
        for row in range(0, _DATA_SUMS, 2):
            _add_pair(sums, row * BLOCK + j, weight, cos, sin)
            if row < SIZE:
                _add_pair(sums, (_DATA_SUMS + row) * BLOCK + j, weighted_mps, cos, sin)
            cos, last_cos = fma(twice, cos, -last_cos), cos
            sin, last_sin = fma(twice, sin, -last_sin), sin


@inner_kernel
def _add_pair(sums: Floats, at: int, factor: float, cos: float, sin: float) -> None:
    sums[at], sums[at + BLOCK] = fma(factor, cos, sums[at]), fma(factor, sin, sums[at + BLOCK])


@inner_kernel
def _add_covariance(entry: Floats, sums: Floats, total: float, a: int, b: int) -> None:
    """Add Σ w (xₐ − its mean)(x_b − its mean), for b ≤ a."""
    high, low, is_sine = a // 2 + 1, b // 2 + 1, (a + b) % 2
    upper = sums[(2 * (high + low - 1) + is_sine) * BLOCK :]
    lower = sums[(2 * max(high - low - 1, 0) + is_sine) * BLOCK :]
    of_upper = -0.5 if a % 2 and b % 2 else 0.5
    of_lower = 0.0 if high == low else -0.5 if b % 2 > a % 2 else 0.5
    constant, mean = 0.5 * total if a == b else 0.0, -1 / total
    first, second = sums[a * BLOCK :], sums[b * BLOCK :]
    for j in range(BLOCK):
        product = fma(of_upper, upper[j], fma(of_lower, lower[j], constant))
        entry[j] += fma(mean * first[j], second[j], product)

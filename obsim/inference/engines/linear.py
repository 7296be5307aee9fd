"""The model at a fixed frequency and jitter, where it is linear: its normal equations.

Arrays run over frequency along their last axis, so that each inner loop vectorises.
"""

import math
from typing import NamedTuple

import numpy as np

from obsim.inference.data import Velocities
from obsim.inference.mixture.kriging import Precision, weigh
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import (
    copy,
    cos_sin,
    either_way,
    fma,
    inner_kernel,
    kernel,
    kernel_part,
)

# Rows of the normal equations M (A, B) = b, and of the work that leads to them.
M_CC, M_CS, M_SS, B_C, B_S, _SUM_COS, _SUM_SIN, _COS, _SIN, _SUM_ROWS = range(10)
MEANS = _SUM_COS
"""From this row on, each instrument has its mean cosine and its mean sine."""
BLOCK = 256  # frequencies whose sums fit in the first-level cache
STRIDE = BLOCK + 8  # a constant, so that the compiler can see that no two rows overlap
_TURNED = 16  # on an even grid, each phase is a rotation of the one this many places before
_EVEN_TURNS = 1e-9

Columns = tuple[Floats, Floats, Floats, Ints]
"""Days from the middle of the span, velocities, errors and instruments."""


def as_columns(data: Velocities) -> Columns:
    return (
        data.time_days - data.middle_days,
        data.velocity_mps,
        data.error_mps,
        data.instrument_index,
    )


class Centred(NamedTuple):
    """Velocities at one jitter, with each instrument's weighted mean taken off."""

    time_days: Floats
    instrument: Ints
    residual_mps: Floats
    weight: Floats
    instrument_mean_mps: Floats
    instrument_weight: Floats
    total_weight: float
    chi2: float
    ln_evidence: float
    """For no planet, up to a constant that every model shares."""


@either_way
def centre(
    time_days: Floats, velocity_mps: Floats, error_mps: Floats, instrument: Ints, jitter_mps: float
) -> Centred:
    return Centred(time_days, instrument, *_centre(velocity_mps, error_mps, instrument, jitter_mps))


@kernel
def _centre(
    velocity_mps: Floats, error_mps: Floats, instrument: Ints, jitter_mps: float
) -> tuple[Floats, Floats, Floats, Floats, float, float, float]:
    count, instruments = len(instrument), 1
    all_weight = chi2 = ln_norm = 0.0
    for i in range(count):
        instruments += instrument[i] >= instruments
    weight, residual_mps = np.empty(count), np.empty(count)
    mean_mps, total = np.empty(instruments), np.empty(instruments)
    for k in range(instruments):
        own_weight = weighted_mps = 0.0
        for i in range(count):
            if instrument[i] == k:
                weight[i] = 1 / (error_mps[i] * error_mps[i] + jitter_mps * jitter_mps)
                own_weight += weight[i]
                weighted_mps += weight[i] * velocity_mps[i]
        mean_mps[k], total[k] = weighted_mps / own_weight, own_weight
        all_weight += own_weight
        ln_norm -= math.log(own_weight)
    for i in range(count):
        residual_mps[i] = velocity_mps[i] - mean_mps[instrument[i]]
        chi2 += weight[i] * residual_mps[i] * residual_mps[i]
        ln_norm += math.log(weight[i])
    return residual_mps, weight, mean_mps, total, all_weight, chi2, 0.5 * (ln_norm - chi2)


@either_way
def normal_equations(data: Centred, frequency: Floats) -> Floats:
    """Rows of M and b with the offsets projected out, and then the `MEANS`."""
    return _normal_equations(
        data.time_days,
        data.residual_mps,
        data.weight,
        data.instrument,
        data.instrument_weight,
        frequency,
    )


@kernel
def _normal_equations(
    time_days: Floats,
    residual_mps: Floats,
    weight: Floats,
    instrument: Ints,
    instrument_weight: Floats,
    frequency: Floats,
) -> Floats:
    normal = np.empty((MEANS + 2 * len(instrument_weight), len(frequency)))
    sums = np.empty(_SUM_ROWS * STRIDE)
    for start in range(0, len(frequency), BLOCK):
        block = frequency[start : start + BLOCK]
        size, (direct, step) = len(block), _even_part(block, time_days)
        for j in range(_COS * STRIDE):
            sums[j] = 0.0
        for k in range(len(instrument_weight)):
            for i in range(len(weight)):
                if instrument[i] == k:
                    _fill_phases(sums, block, direct, step, time_days[i])
                    _add_velocity(sums, size, weight[i], weight[i] * residual_mps[i])
            _take_off_means(sums, size, 1 / instrument_weight[k])
            copy(sums[_COS * STRIDE :], normal[MEANS + 2 * k, start : start + size])
            copy(sums[_SIN * STRIDE :], normal[MEANS + 2 * k + 1, start : start + size])
        for row in range(MEANS):
            copy(sums[row * STRIDE :], normal[row, start : start + size])
    return normal


@kernel
def normal_equations_in_noise(
    time_days: Floats, precision: Precision, weighted_mps: Floats, frequency: Floats
) -> Floats:
    """The rows of M and b for any `precision`, whose product with the velocities is given."""
    normal, sums = np.empty((MEANS, len(frequency))), np.empty(_SUM_ROWS * STRIDE)
    for start in range(0, len(frequency), BLOCK):
        block = frequency[start : start + BLOCK]
        size, (direct, step) = len(block), _even_part(block, time_days)
        columns = np.empty((len(time_days), 2 * size))
        for i in range(len(time_days)):
            _fill_phases(sums, block, direct, step, time_days[i])
            copy(sums[_COS * STRIDE :], columns[i, :size])
            copy(sums[_SIN * STRIDE :], columns[i, size:])
        weighed = weigh(precision, columns)
        for j in range(MEANS * STRIDE):
            sums[j] = 0.0
        for i in range(len(time_days)):
            _add_weighed(sums, columns[i], weighed[i], weighted_mps[i])
        for row in range(MEANS):
            copy(sums[row * STRIDE :], normal[row, start : start + size])
    return normal


@inner_kernel
def _even_part(block: Floats, time_days: Floats) -> tuple[int, float]:
    """How many of the block's phases must be found directly, and the even step of the rest."""
    last, farthest_days = len(block) - 1, max(-time_days[0], time_days[len(time_days) - 1])
    first, step = last, block[last] - block[last - 1] if last else 0.0
    while first > 0:
        miss = block[last] - (last + 1 - first) * step - block[first - 1]
        if abs(miss) * farthest_days > _EVEN_TURNS:
            break
        first -= 1
    if first + _TURNED > last:
        return len(block), 0.0
    return first + _TURNED, (block[last] - block[first]) / (last - first)


@inner_kernel
def _fill_phases(sums: Floats, block: Floats, direct: int, step: float, time_days: float) -> None:
    for j in range(direct):
        sums[_COS * STRIDE + j], sums[_SIN * STRIDE + j] = cos_sin(block[j] * time_days)
    cos, sin = cos_sin(_TURNED * step * time_days)
    rest = sums[_COS * STRIDE + direct - _TURNED :]
    for j in range(len(block) - direct):
        c, s = rest[j], rest[STRIDE + j]
        rest[_TURNED + j] = fma(c, cos, -s * sin)
        rest[STRIDE + _TURNED + j] = fma(s, cos, c * sin)


@kernel_part
def _add_velocity(sums: Floats, size: int, weight: float, weighted_mps: float) -> None:
    for j in range(size):
        c, s = sums[_COS * STRIDE + j], sums[_SIN * STRIDE + j]
        sums[M_CC * STRIDE + j] = fma(weight * c, c, sums[M_CC * STRIDE + j])
        sums[M_CS * STRIDE + j] = fma(weight * c, s, sums[M_CS * STRIDE + j])
        sums[M_SS * STRIDE + j] = fma(weight * s, s, sums[M_SS * STRIDE + j])
        sums[B_C * STRIDE + j] = fma(weighted_mps, c, sums[B_C * STRIDE + j])
        sums[B_S * STRIDE + j] = fma(weighted_mps, s, sums[B_S * STRIDE + j])
        sums[_SUM_COS * STRIDE + j] += weight * c
        sums[_SUM_SIN * STRIDE + j] += weight * s


@kernel_part
def _add_weighed(sums: Floats, cos: Floats, weighed_cos: Floats, weighted_mps: float) -> None:
    """Add one velocity's terms. The sines follow the cosines, in both arrays."""
    size = len(cos) // 2
    sin, weighed_sin = cos[size:], weighed_cos[size:]
    for j in range(size):
        c, s, weighed_c, weighed_s = cos[j], sin[j], weighed_cos[j], weighed_sin[j]
        sums[M_CC * STRIDE + j] = fma(c, weighed_c, sums[M_CC * STRIDE + j])
        sums[M_CS * STRIDE + j] = fma(c, weighed_s, sums[M_CS * STRIDE + j])
        sums[M_SS * STRIDE + j] = fma(s, weighed_s, sums[M_SS * STRIDE + j])
        sums[B_C * STRIDE + j] = fma(weighted_mps, c, sums[B_C * STRIDE + j])
        sums[B_S * STRIDE + j] = fma(weighted_mps, s, sums[B_S * STRIDE + j])


@kernel_part
def _take_off_means(sums: Floats, size: int, share: float) -> None:
    """End one instrument's sums, and leave its means in the rows of the phases."""
    for j in range(size):
        c, s = sums[_SUM_COS * STRIDE + j], sums[_SUM_SIN * STRIDE + j]
        sums[_SUM_COS * STRIDE + j] = sums[_SUM_SIN * STRIDE + j] = 0.0
        sums[_COS * STRIDE + j], sums[_SIN * STRIDE + j] = c * share, s * share
        sums[M_CC * STRIDE + j] -= c * share * c
        sums[M_CS * STRIDE + j] -= c * share * s
        sums[M_SS * STRIDE + j] -= s * share * s

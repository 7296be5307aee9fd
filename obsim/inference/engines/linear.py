"""The model at a fixed frequency and jitter, where it is linear and every integral is closed.

Arrays run over frequency along their last axis, so that each inner loop vectorises.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from obsim.inference.data import Velocities
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import (
    copy,
    cos_sin,
    either_way,
    fma,
    inner_kernel,
    kernel,
    kernel_part,
    single_exp,
)

# Rows of the normal equations M (A, B) = b, and of the work that leads to them.
M_CC, M_CS, M_SS, B_C, B_S, _SUM_COS, _SUM_SIN, _COS, _SIN, _SUM_ROWS = range(10)
MEANS = _SUM_COS
"""From this row on, each instrument has its mean cosine and its mean sine."""
_TRACE, _DET, _LOSS, _LOSS_SLOPE, _ROOT, _TERM, _SCALE_ROWS = range(7)
_BLOCK = 256  # frequencies whose sums fit in the first-level cache
_STRIDE = _BLOCK + 8  # a constant, so that the compiler can see that no two rows overlap
_TURNED = 16  # on an even grid, each phase is a rotation of the one this many places before
_EVEN_TURNS = 1e-9
_SINGLE_UNIT = 2.0**-50  # keeps the widest priors' determinants within single precision's range

Columns = tuple[Floats, Floats, Floats, Ints]
"""Days from the middle of the span, velocities, errors and instruments."""
Scales = tuple[Floats, Floats]
"""The variances, ascending, and the weights of the Gaussians on (A, B) that make the prior."""
Factors = tuple[Floats, Floats, Floats]
"""The fundamental's normal equations, and `scale_terms` summed."""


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
    sums = np.empty(_SUM_ROWS * _STRIDE)
    for start in range(0, len(frequency), _BLOCK):
        block = frequency[start : start + _BLOCK]
        size, (direct, step) = len(block), _even_part(block, time_days)
        for j in range(_COS * _STRIDE):
            sums[j] = 0.0
        for k in range(len(instrument_weight)):
            for i in range(len(weight)):
                if instrument[i] == k:
                    _fill_phases(sums, block, direct, step, time_days[i])
                    _add_velocity(sums, size, weight[i], weight[i] * residual_mps[i])
            _take_off_means(sums, size, 1 / instrument_weight[k])
            copy(sums[_COS * _STRIDE :], normal[MEANS + 2 * k, start : start + size])
            copy(sums[_SIN * _STRIDE :], normal[MEANS + 2 * k + 1, start : start + size])
        for row in range(MEANS):
            copy(sums[row * _STRIDE :], normal[row, start : start + size])
    return normal


@kernel
def normal_equations_in_noise(
    time_days: Floats, precision: Floats, weighted_mps: Floats, frequency: Floats
) -> Floats:
    """The rows of M and b for any `precision`, whose product with the velocities is given."""
    normal, sums = np.empty((MEANS, len(frequency))), np.empty(_SUM_ROWS * _STRIDE)
    for start in range(0, len(frequency), _BLOCK):
        block = frequency[start : start + _BLOCK]
        size, (direct, step) = len(block), _even_part(block, time_days)
        columns = np.empty((len(time_days), 2 * size))
        for i in range(len(time_days)):
            _fill_phases(sums, block, direct, step, time_days[i])
            copy(sums[_COS * _STRIDE :], columns[i, :size])
            copy(sums[_SIN * _STRIDE :], columns[i, size:])
        weighed = precision @ columns
        for j in range(MEANS * _STRIDE):
            sums[j] = 0.0
        for i in range(len(time_days)):
            _add_weighed(sums, columns[i], weighed[i], weighted_mps[i])
        for row in range(MEANS):
            copy(sums[row * _STRIDE :], normal[row, start : start + size])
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
        sums[_COS * _STRIDE + j], sums[_SIN * _STRIDE + j] = cos_sin(block[j] * time_days)
    cos, sin = cos_sin(_TURNED * step * time_days)
    rest = sums[_COS * _STRIDE + direct - _TURNED :]
    for j in range(len(block) - direct):
        c, s = rest[j], rest[_STRIDE + j]
        rest[_TURNED + j] = fma(c, cos, -s * sin)
        rest[_STRIDE + _TURNED + j] = fma(s, cos, c * sin)


@kernel_part
def _add_velocity(sums: Floats, size: int, weight: float, weighted_mps: float) -> None:
    for j in range(size):
        c, s = sums[_COS * _STRIDE + j], sums[_SIN * _STRIDE + j]
        sums[M_CC * _STRIDE + j] = fma(weight * c, c, sums[M_CC * _STRIDE + j])
        sums[M_CS * _STRIDE + j] = fma(weight * c, s, sums[M_CS * _STRIDE + j])
        sums[M_SS * _STRIDE + j] = fma(weight * s, s, sums[M_SS * _STRIDE + j])
        sums[B_C * _STRIDE + j] = fma(weighted_mps, c, sums[B_C * _STRIDE + j])
        sums[B_S * _STRIDE + j] = fma(weighted_mps, s, sums[B_S * _STRIDE + j])
        sums[_SUM_COS * _STRIDE + j] += weight * c
        sums[_SUM_SIN * _STRIDE + j] += weight * s


@kernel_part
def _add_weighed(sums: Floats, cos: Floats, weighed_cos: Floats, weighted_mps: float) -> None:
    """Add one velocity's terms. The sines follow the cosines, in both arrays."""
    size = len(cos) // 2
    sin, weighed_sin = cos[size:], weighed_cos[size:]
    for j in range(size):
        c, s, weighed_c, weighed_s = cos[j], sin[j], weighed_cos[j], weighed_sin[j]
        sums[M_CC * _STRIDE + j] = fma(c, weighed_c, sums[M_CC * _STRIDE + j])
        sums[M_CS * _STRIDE + j] = fma(c, weighed_s, sums[M_CS * _STRIDE + j])
        sums[M_SS * _STRIDE + j] = fma(s, weighed_s, sums[M_SS * _STRIDE + j])
        sums[B_C * _STRIDE + j] = fma(weighted_mps, c, sums[B_C * _STRIDE + j])
        sums[B_S * _STRIDE + j] = fma(weighted_mps, s, sums[B_S * _STRIDE + j])


@kernel_part
def _take_off_means(sums: Floats, size: int, share: float) -> None:
    """End one instrument's sums, and leave its means in the rows of the phases."""
    for j in range(size):
        c, s = sums[_SUM_COS * _STRIDE + j], sums[_SUM_SIN * _STRIDE + j]
        sums[_SUM_COS * _STRIDE + j] = sums[_SUM_SIN * _STRIDE + j] = 0.0
        sums[_COS * _STRIDE + j], sums[_SIN * _STRIDE + j] = c * share, s * share
        sums[M_CC * _STRIDE + j] -= c * share * c
        sums[M_CS * _STRIDE + j] -= c * share * s
        sums[M_SS * _STRIDE + j] -= s * share * s


@kernel
def scale_terms(
    normal: Floats, variance: Floats, weight: Floats, summed: bool
) -> tuple[Floats, Floats]:
    """Each prior scale's weighted Bayes factor as `terms × exp(exponent)`, or one row `summed`.

    The exponent is the widest scale's, which is the largest: half the χ² that the sinusoid removes.
    What a narrower scale loses against it is a ratio of positive terms, so single precision serves.
    """
    count, widest = normal.shape[1], variance[len(variance) - 1]
    terms, exponent = np.empty((1 if summed else len(variance), count)), np.empty(count)
    work = np.empty(_SCALE_ROWS * _STRIDE, np.float32)
    for start in range(0, count, _BLOCK):
        own = exponent[start : start + _BLOCK]
        _under_widest(normal, start, widest, own, work)
        for k in range(len(variance)):
            _under_narrower(work, len(own), variance[k] / widest)
            row = terms[0 if summed else k, start:]
            factor, adds = weight[k] * math.sqrt(_SINGLE_UNIT), summed and k > 0
            for j in range(len(own)):
                row[j] = fma(factor, work[_TERM * _STRIDE + j], row[j] if adds else 0.0)
    return terms, exponent


@kernel_part
def _under_widest(
    normal: Floats, start: int, v: float, exponent: Floats, work: NDArray[np.float32]
) -> None:
    m_cc, m_cs, m_ss = normal[M_CC, start:], normal[M_CS, start:], normal[M_SS, start:]
    b_c, b_s = normal[B_C, start:], normal[B_S, start:]
    for j in range(len(exponent)):
        cc, cs, ss, bc, bs = v * m_cc[j], v * m_cs[j], v * m_ss[j], b_c[j], b_s[j]
        a, b = ss * bc - cs * bs, cc * bs - cs * bc
        trace, det, form = max(cc + ss, 0.0), max(cc * ss - cs * cs, 0.0), max(a * bc + b * bs, 0.0)
        half = 0.5 * v / (1 + trace + det)
        exponent[j] = half * (bc * bc + bs * bs + form)
        work[_TRACE * _STRIDE + j] = _SINGLE_UNIT * trace
        work[_DET * _STRIDE + j] = _SINGLE_UNIT * det
        work[_LOSS * _STRIDE + j] = _SINGLE_UNIT * exponent[j]
        work[_LOSS_SLOPE * _STRIDE + j] = _SINGLE_UNIT * half * (form + a * a + b * b)


@kernel_part
def _under_narrower(work: NDArray[np.float32], size: int, share: float) -> None:
    """The Occam factor times the likelihood lost, for this share of the widest variance."""
    u, lost, one = np.float32(share), np.float32(share - 1), np.float32(_SINGLE_UNIT)
    for j in range(size):
        square = fma(u, fma(u, work[_DET * _STRIDE + j], work[_TRACE * _STRIDE + j]), one)
        loss = fma(u, work[_LOSS_SLOPE * _STRIDE + j], work[_LOSS * _STRIDE + j])
        root = np.float32(1) / np.sqrt(square)
        work[_ROOT * _STRIDE + j], work[_TERM * _STRIDE + j] = root, lost * loss * root * root
    for j in range(size):
        work[_TERM * _STRIDE + j] = work[_ROOT * _STRIDE + j] * single_exp(
            work[_TERM * _STRIDE + j]
        )


@either_way
def bayes_factors(scales: Scales, data: Centred, frequency: Floats) -> Factors:
    """Of a sinusoid in white noise against no planet, at each frequency."""
    normal = normal_equations(data, frequency)
    terms, exponent = scale_terms(normal, scales[0], scales[1], True)
    return normal, terms, exponent


@either_way
def visible_scales(data: Centred, variance: Floats, weight: Floats) -> Scales:
    """Merge the scales far below what the data can see into one of the same mean variance."""
    # The second term keeps apart the scales that a strong signal pulls on.
    limit = 0.2 / (data.total_weight * (1 + min(data.chi2, 30.0) / 10))
    return _merged_below(limit, variance, weight)


@kernel
def _merged_below(limit: float, variance: Floats, weight: Floats) -> tuple[Floats, Floats]:
    last, total, moment = 0, weight[0], weight[0] * variance[0]
    while last < len(variance) - 2 and variance[last + 1] < limit:
        last += 1
        total, moment = total + weight[last], moment + weight[last] * variance[last]
    merged_variance, merged_weight = np.empty(len(weight) - last), np.empty(len(weight) - last)
    copy(variance[last:], merged_variance)
    copy(weight[last:], merged_weight)
    merged_variance[0], merged_weight[0] = moment / total, total
    return merged_variance, merged_weight

"""The closed integral over a sinusoid's two amplitudes, under each scale of their prior."""

import math

import numpy as np
from numpy.typing import NDArray

from obsim.inference.engines.linear import (
    B_C,
    B_S,
    BLOCK,
    M_CC,
    M_CS,
    M_SS,
    STRIDE,
    Centred,
    normal_equations,
)
from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import copy, either_way, fma, kernel, kernel_part, single_exp

_TRACE, _DET, _LOSS, _LOSS_SLOPE, _ROOT, _TERM, _SCALE_ROWS = range(7)
_SINGLE_UNIT = 2.0**-50  # keeps the widest priors' determinants within single precision's range

Scales = tuple[Floats, Floats]
"""The variances, ascending, and the weights of the Gaussians on (A, B) that make the prior."""
Factors = tuple[Floats, Floats, Floats]
"""The fundamental's normal equations, and `scale_terms` summed."""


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
    work = np.empty(_SCALE_ROWS * STRIDE, np.float32)
    for start in range(0, count, BLOCK):
        own = exponent[start : start + BLOCK]
        _under_widest(normal, start, widest, own, work)
        for k in range(len(variance)):
            _under_narrower(work, len(own), variance[k] / widest)
            row = terms[0 if summed else k, start:]
            factor, adds = weight[k] * math.sqrt(_SINGLE_UNIT), summed and k > 0
            for j in range(len(own)):
                row[j] = fma(factor, work[_TERM * STRIDE + j], row[j] if adds else 0.0)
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
        work[_TRACE * STRIDE + j] = _SINGLE_UNIT * trace
        work[_DET * STRIDE + j] = _SINGLE_UNIT * det
        work[_LOSS * STRIDE + j] = _SINGLE_UNIT * exponent[j]
        work[_LOSS_SLOPE * STRIDE + j] = _SINGLE_UNIT * half * (form + a * a + b * b)


@kernel_part
def _under_narrower(work: NDArray[np.float32], size: int, share: float) -> None:
    """The Occam factor times the likelihood lost, for this share of the widest variance."""
    u, lost, one = np.float32(share), np.float32(share - 1), np.float32(_SINGLE_UNIT)
    for j in range(size):
        square = fma(u, fma(u, work[_DET * STRIDE + j], work[_TRACE * STRIDE + j]), one)
        loss = fma(u, work[_LOSS_SLOPE * STRIDE + j], work[_LOSS * STRIDE + j])
        root = np.float32(1) / np.sqrt(square)
        work[_ROOT * STRIDE + j], work[_TERM * STRIDE + j] = root, lost * loss * root * root
    for j in range(size):
        work[_TERM * STRIDE + j] = work[_ROOT * STRIDE + j] * single_exp(work[_TERM * STRIDE + j])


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

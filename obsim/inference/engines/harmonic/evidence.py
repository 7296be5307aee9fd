"""The Bayes factor of an orbit's harmonics at each frequency, summed over the priors."""

import math

import numpy as np

from obsim.inference.engines import linear
from obsim.inference.engines.amplitudes import Factors, scale_terms
from obsim.inference.engines.harmonic.equations import BLOCK, SIZE, Harmonics, normal_equations
from obsim.inference.engines.linear import M_CC, M_CS, M_SS, Centred
from obsim.inference.mixture.algebra import draw_rows
from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import exp, fma, inner_kernel, kernel

Square = tuple[float, float, float, float]
"""A 2×2 matrix, by rows."""

_NEGLIGIBLE = 1e-3  # a bound on the share of the priors left out, which in truth is far less


@inner_kernel
def _square(normal: Floats, row: int, column: int, j: int) -> Square:
    at = (2 * row * SIZE + 2 * column) * BLOCK + j
    below = at + SIZE * BLOCK
    return normal[at], normal[at + BLOCK], normal[below], normal[below + BLOCK]


@inner_kernel
def _pivot(m: Square, b: Square, ridge: float) -> tuple[Square, float, float]:
    """Integrate out one harmonic: the inverse of m + ridge, that matrix's determinant, and χ²."""
    cc, cs, ss = max(m[0], 0.0), m[2], max(m[3], 0.0)
    det = fma(ridge, cc + ss + ridge, max(fma(cc, ss, -cs * cs), 0.0))
    scale = 1 / det
    inverse = (ss + ridge) * scale, -cs * scale, -cs * scale, (cc + ridge) * scale
    x, y = _times(b[0], b[1], inverse)
    return inverse, det, fma(x, b[0], y * b[1])


@inner_kernel
def _times(x: float, y: float, m: Square) -> tuple[float, float]:
    return fma(x, m[0], y * m[2]), fma(x, m[1], y * m[3])


@inner_kernel
def _less(m: Square, left: Square, inverse: Square, right: Square) -> Square:
    """m − left × inverse × rightᵀ."""
    (a, b), (c, d) = _times(left[0], left[1], inverse), _times(left[2], left[3], inverse)
    return (
        fma(-a, right[0], fma(-b, right[1], m[0])),
        fma(-a, right[2], fma(-b, right[3], m[1])),
        fma(-c, right[0], fma(-d, right[1], m[2])),
        fma(-c, right[2], fma(-d, right[3], m[3])),
    )


@inner_kernel
def _three_harmonics(normal: Floats, variance: float, shape: Floats, result: Floats) -> None:
    """Rows of the Occam factor's inverse square and of half the χ² removed, under one prior.

    This is block elimination, written out so that it runs in registers. Block row 3 holds b.
    """
    first, second, third = 1 / variance, 1 / (variance * shape[1]), 1 / (variance * shape[2])
    volume = (first * second * third) ** -2
    for j in range(BLOCK):
        b0, m10, m20 = _square(normal, 3, 0, j), _square(normal, 1, 0, j), _square(normal, 2, 0, j)
        inverse, det0, chi0 = _pivot(_square(normal, 0, 0, j), b0, first)
        m11 = _less(_square(normal, 1, 1, j), m10, inverse, m10)
        m21 = _less(_square(normal, 2, 1, j), m20, inverse, m10)
        m22 = _less(_square(normal, 2, 2, j), m20, inverse, m20)
        b1 = _less(_square(normal, 3, 1, j), b0, inverse, m10)
        b2 = _less(_square(normal, 3, 2, j), b0, inverse, m20)
        inverse, det1, chi1 = _pivot(m11, b1, second)
        _, det2, chi2 = _pivot(_less(m22, m21, inverse, m21), _less(b2, b1, inverse, m21), third)
        result[j], result[BLOCK + j] = det0 * det1 * det2 * volume, 0.5 * (chi0 + chi1 + chi2)


@kernel
def prior_terms(harmonics: Harmonics, normal: Floats) -> tuple[Floats, Floats]:
    """Each prior's weighted Bayes factor, as `terms × exp(exponent)`; rows are scale within shape.

    The exponent is the widest prior's, which is the largest.
    """
    variances, shapes = harmonics.variances, harmonics.shapes
    terms, total = np.zeros((len(shapes) * len(variances), BLOCK)), np.zeros(BLOCK)
    packed, widest, result = normal.ravel(), np.empty(2 * BLOCK), np.empty(2 * BLOCK)
    _three_harmonics(packed, variances[-1], shapes[-1], widest)
    exponent = widest[BLOCK:]
    for shape in range(len(shapes) - 1, -1, -1):
        wider_weight = 1 / len(shapes)
        for scale in range(len(variances)):
            _three_harmonics(packed, variances[scale], shapes[shape], result)
            row, weight = (
                terms[shape * len(variances) + scale],
                harmonics.weights[scale] / len(shapes),
            )
            wider_weight -= weight
            unfinished = 0
            for j in range(BLOCK):
                occam = 1 / math.sqrt(result[j])
                row[j] = weight * occam * exp(min(result[BLOCK + j] - exponent[j], 1.0))
                total[j] += row[j]
                unfinished += wider_weight * occam > _NEGLIGIBLE * total[j]
            if unfinished == 0:  # wider priors pay a larger Occam factor for no better fit
                break
    return terms, exponent


def bayes_factors(harmonics: Harmonics, data: Centred, frequency: Floats) -> Factors:
    """As `amplitudes.bayes_factors`."""
    if harmonics.shapes.shape[1] > 1:
        return _factors_of_three(harmonics, data, frequency)
    normal = _of_a_sinusoid(harmonics, data, frequency)
    return normal, *scale_terms(normal, harmonics.variances, harmonics.weights, True)


def draw_priors(data: Centred, harmonics: Harmonics, frequency: Floats) -> Floats:
    """[column, frequency]: prior variances, drawn from their posterior at each frequency."""
    if harmonics.shapes.shape[1] > 1:
        return _priors_of_three(data, harmonics, frequency)
    normal = _of_a_sinusoid(harmonics, data, frequency)
    terms, _ = scale_terms(normal, harmonics.variances, harmonics.weights, False)
    return np.tile(harmonics.variances[draw_rows(terms, 0)], (2, 1))


def _of_a_sinusoid(harmonics: Harmonics, data: Centred, frequency: Floats) -> Floats:
    if len(harmonics.precision[0]) == 0:
        return linear.normal_equations(data, frequency)
    noise = harmonics.precision, harmonics.weighted_mps
    return linear.normal_equations_in_noise(data.time_days, *noise, frequency)


@kernel
def _factors_of_three(harmonics: Harmonics, data: Centred, frequency: Floats) -> Factors:
    count = len(frequency)
    rows, total, exponent = np.empty((M_SS + 1, count)), np.zeros((1, count)), np.empty(count)
    for start in range(0, count, BLOCK):
        block = frequency[start : start + BLOCK]
        normal = normal_equations(harmonics, data, block)
        terms, own_exponent = prior_terms(harmonics, normal)
        own_total = total[0, start:]
        for prior in range(len(terms)):
            for j in range(len(block)):
                own_total[j] += terms[prior, j]
        for j in range(len(block)):
            exponent[start + j], rows[M_CC, start + j] = own_exponent[j], normal[0, 0, j]
            rows[M_CS, start + j], rows[M_SS, start + j] = normal[1, 0, j], normal[1, 1, j]
    return rows, total, exponent


@kernel
def _priors_of_three(data: Centred, harmonics: Harmonics, frequency: Floats) -> Floats:
    variance = np.empty((2 * harmonics.shapes.shape[1], len(frequency)))
    for start in range(0, len(frequency), BLOCK):
        block = frequency[start : start + BLOCK]
        drawn = draw_rows(
            prior_terms(harmonics, normal_equations(harmonics, data, block))[0], start
        )
        for j in range(len(block)):
            shape, scale = divmod(drawn[j], len(harmonics.variances))
            for a in range(len(variance)):
                variance[a, start + j] = (
                    harmonics.variances[scale] * harmonics.shapes[shape, a // 2]
                )
    return variance

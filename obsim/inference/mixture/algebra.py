"""Small linear systems, one for each component. Components run along the last axis."""

import math

import numpy as np

from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import cos_sin, fma, kernel, log

# Multiples of these irrational numbers fill the unit interval evenly, each unlike the others.
GOLDEN, _SILVER, _BRONZE = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1, (math.sqrt(13) - 3) / 2


@kernel
def invert(matrix: Floats, prior_variance: Floats) -> Floats:
    """Invert matrix + 1 / prior_variance in place, and return ln det(1 + matrix × prior_variance).

    Gauss–Jordan elimination needs no pivoting on a positive definite matrix.
    """
    size, _, count = matrix.shape
    factor, ln_det = np.empty(count), np.zeros(count)
    for k in range(size):
        pivot, variance = matrix[k, k], prior_variance[k]
        for j in range(count):
            factor[j], pivot[j] = 1 / (max(pivot[j], 0.0) + 1 / variance[j]), 1.0
        for j in range(count):
            ln_det[j] += log(variance[j] / factor[j])
        for b in range(size):
            row = matrix[k, b]
            for j in range(count):
                row[j] *= factor[j]
        for a in range(size):
            if a != k:
                for j in range(count):
                    factor[j], matrix[a, k, j] = matrix[a, k, j], 0.0
                for b in range(size):
                    row, source = matrix[a, b], matrix[k, b]
                    for j in range(count):
                        row[j] -= factor[j] * source[j]
    return ln_det


@kernel
def spread_over_components(
    level: Floats, whole: Floats, left: Floats, white: Floats, background: Ints
) -> tuple[Floats, Floats, Floats]:
    """Each component's copy of its background's forecast, with that one's `white` variance."""
    (groups, visits, _), count = level.shape, len(background)
    mean = np.empty((groups, visits, count))
    covariance = np.empty((groups, visits, visits, count))
    noise = np.empty(covariance.shape)
    for group in range(groups):
        for v in range(visits):
            for j in range(count):
                mean[group, v, j] = level[group, v, background[j]]
            for w in range(visits):
                for j in range(count):
                    own = white[background[j]] if v == w else 0.0
                    covariance[group, v, w, j] = whole[group, v, w, background[j]] + own
                    noise[group, v, w, j] = left[group, v, w, background[j]] + own
    return mean, covariance, noise


@kernel
def subtract_absorbed(
    columns: Floats, predictors: Floats, background: Ints, kriged: Floats
) -> None:
    """Take from [time, column, component] what each component's background would absorb."""
    own = np.empty(len(background))
    for time in range(len(columns)):
        for i in range(len(kriged)):
            for j in range(len(own)):
                own[j] = -predictors[background[j], time, i]
            for a in range(columns.shape[1]):
                column, source = columns[time, a], kriged[i, a]
                for j in range(len(own)):
                    column[j] = fma(own[j], source[j], column[j])


@kernel
def add_signals(
    level: Floats, spread: Floats, columns: Floats, mean: Floats, covariance: Floats
) -> None:
    """Add the columns' part to [group, visit] means and [group, visit, visit] covariances."""
    (groups, visits, count), size = level.shape, len(mean)
    for group in range(groups):
        own = columns[group * visits : (group + 1) * visits]
        for v in range(visits):
            for a in range(size):
                target, column, gain = level[group, v], own[v, a], np.zeros(count)
                for j in range(count):
                    target[j] = fma(column[j], mean[a, j], target[j])
                for b in range(size):
                    for j in range(count):
                        gain[j] = fma(covariance[a, b, j], own[v, b, j], gain[j])
                for w in range(visits):
                    target, column = spread[group, v, w], own[w, a]
                    for j in range(count):
                        target[j] = fma(gain[j], column[j], target[j])


@kernel
def first_moments(mean: Floats, covariance: Floats, noise: Floats, least: float) -> Floats:
    """Rows of the first visit's mean, standard deviation and noise; `least` is a variance."""
    rows = np.empty((3, mean.shape[2]))
    for j in range(mean.shape[2]):
        floor = max(noise[0, 0, 0, j], least)  # against rounding
        rows[0, j], rows[2, j] = mean[0, 0, j], math.sqrt(floor)
        rows[1, j] = math.sqrt(max(covariance[0, 0, 0, j], floor))
    return rows


@kernel
def draw_pairs(
    mean_a: Floats, mean_b: Floats, var_a: Floats, cov_ab: Floats, var_b: Floats
) -> tuple[Floats, Floats]:
    """One (A, B) from each component's Gaussian, by a fixed low-discrepancy sequence."""
    a, b = np.empty(len(mean_a)), np.empty(len(mean_a))
    for j in range(len(a)):
        draw = (j + 0.5) * _SILVER
        radius = math.sqrt(-2 * log(draw - np.floor(draw)))
        cos, sin = cos_sin((j + 0.5) * _BRONZE)
        a[j], b[j] = radius * cos, radius * sin
    for j in range(len(a)):
        sd_a = math.sqrt(var_a[j])
        shared = cov_ab[j] / max(sd_a, 1e-100)
        own = math.sqrt(max(var_b[j] - shared**2, 0.0))
        b[j] = mean_b[j] + shared * a[j] + own * b[j]
        a[j] = mean_a[j] + sd_a * a[j]
    return a, b


@kernel
def draw_rows(terms: Floats, first: int) -> Ints:
    """A row for each column, as likely as its term, by a fixed sequence from place `first` on."""
    count = terms.shape[1]
    left, drawn = np.empty(count), np.empty(count, np.int64)
    for j in range(count):
        left[j], drawn[j] = terms[0, j], 0
    for row in range(1, len(terms)):
        for j in range(count):
            left[j] += terms[row, j]
    for j in range(count):
        draw = (first + j + 0.5) * GOLDEN
        left[j] *= draw - np.floor(draw)
    for row in range(len(terms) - 1):
        for j in range(count):
            left[j] -= terms[row, j]
            drawn[j] += left[j] > 0
    return drawn

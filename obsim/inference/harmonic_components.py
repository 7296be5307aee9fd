"""A posterior of harmonics as Gaussian components, with a column for each.

The rows are the coefficients' means, the lower triangle of their covariance, and then, for each
entry of a background's probe, the part of each harmonic that the background has absorbed.
"""

import math

import numpy as np

from obsim.inference import components as c
from obsim.inference.compiled import Floats, Ints, fma, inner_kernel, kernel
from obsim.inference.harmonic_evidence import prior_terms
from obsim.inference.harmonics import BLOCK, SIZE, Model, basis, normal_equations
from obsim.inference.linear import Centred


@inner_kernel
def kriged_row(size: int) -> int:
    """The first row after the means and covariances of this many coefficients."""
    return size + size * (size + 1) // 2


@kernel
def solve(model: Model, data: Centred, kriging: Floats, frequency: Floats) -> Floats:
    """A component at each frequency, under a prior drawn from that frequency's posterior."""
    size, count = 2 * model.shapes.shape[1], len(frequency)
    orbits = np.empty((kriged_row(size) + len(kriging) * size, count))
    matrix, mean = np.empty((size, size, BLOCK)), np.empty(BLOCK)
    for start in range(0, count, BLOCK):
        block = frequency[start : start + BLOCK]
        normal = normal_equations(model, data, block)
        drawn = c.draw_rows(prior_terms(model, normal)[0], start)
        for a in range(size):
            for b in range(size):
                _copy(matrix[a, b], normal[max(a, b), min(a, b)], BLOCK)
        for j in range(BLOCK):
            shape, scale = divmod(drawn[j], len(model.variances))
            for a in range(size):
                ridge = 1 / (model.variances[scale] * model.shapes[shape, a // 2])
                matrix[a, a, j] = max(matrix[a, a, j], 0.0) + ridge
        _invert(matrix, mean)
        for a in range(size):
            mean.fill(0.0)
            for b in range(size):
                for j in range(BLOCK):
                    mean[j] += matrix[a, b, j] * normal[SIZE, b, j]
            _copy(orbits[a, start:], mean, len(block))
            for b in range(a + 1):
                _copy(orbits[size + a * (a + 1) // 2 + b, start:], matrix[a, b], len(block))
        columns = basis(data.time_days, block, size)
        kriged = (kriging @ columns.reshape(len(columns), -1)).reshape(-1, len(block))
        for row in range(len(kriged)):
            _copy(orbits[kriged_row(size) + row, start:], kriged[row], len(block))
    return orbits


@inner_kernel
def _copy(target: Floats, source: Floats, count: int) -> None:
    for j in range(count):  # a slice's assignment is slower to compile and to run
        target[j] = source[j]


@inner_kernel
def _invert(matrix: Floats, factor: Floats) -> None:
    """Gauss-Jordan in place, which needs no pivoting on a positive definite matrix."""
    size = len(matrix)
    for k in range(size):
        for j in range(BLOCK):
            factor[j], matrix[k, k, j] = 1 / matrix[k, k, j], 1.0
        for b in range(size):
            for j in range(BLOCK):
                matrix[k, b, j] *= factor[j]
        for a in range(size):
            if a != k:
                for j in range(BLOCK):
                    factor[j], matrix[a, k, j] = matrix[a, k, j], 0.0
                for b in range(size):
                    for j in range(BLOCK):
                        matrix[a, b, j] -= factor[j] * matrix[k, b, j]


@kernel
def predict(
    table: Floats,
    orbits: Floats,
    node: Ints,
    probe: Floats,
    background: Floats,
    time_days: float,
    error_mps: float,
) -> Floats:
    """As `components.predict`. Each component adds its orbit to the `background` of its `node`."""
    size, count = 2, table.shape[1]
    while kriged_row(size) + len(probe) * size < len(orbits):
        size += 2
    x = basis(np.full(1, time_days), table[c.FREQUENCY], size)[0]
    for i in range(len(probe)):
        for a in range(size):
            own, kriged = x[a], orbits[kriged_row(size) + i * size + a]
            for j in range(count):
                own[j] = fma(-probe[i], kriged[j], own[j])
    moments = np.zeros((3, count))
    mean, sd, noise, jitter = moments[0], moments[1], moments[2], table[c.JITTER]
    for a in range(size):
        for j in range(count):
            mean[j] = fma(x[a, j], orbits[a, j], mean[j])
        for b in range(a + 1):
            times, covariance = 1.0 if a == b else 2.0, orbits[size + a * (a + 1) // 2 + b]
            for j in range(count):
                sd[j] = fma(times * x[a, j] * x[b, j], covariance[j], sd[j])
    for j in range(count):
        mean[j] += background[0, node[j]]
        sd[j], noise[j] = abs(sd[j]) + background[1, node[j]], background[2, node[j]]
    for j in range(count):
        white = error_mps**2 + jitter[j] ** 2
        sd[j], noise[j] = math.sqrt(white + sd[j]), math.sqrt(white + noise[j])
    return moments

"""Positive definite matrices that are zero far from the diagonal, as a long archive's noise is.

`ends` says where each row's entries stop, and never falls from one row to the next.
"""

import numpy as np

from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import either_way, fma, inner_kernel, kernel

_MOST_BY_HAND = 40  # rows of a full matrix; beyond this LAPACK is the quicker
_LAPACK_GAIN = 15
_LOST = 1e-26  # a squared correlation that is lost in rounding
_TILE = 16


@inner_kernel
def is_narrow(ends: Ints) -> bool:
    """Whether `factor` is quicker than LAPACK, which takes no account of the zeros."""
    work = 0
    for i in range(len(ends)):
        work += (ends[i] - i) ** 2
    return len(ends) <= _MOST_BY_HAND or _LAPACK_GAIN * work < len(ends) ** 3


@inner_kernel
def factor(matrix: Floats, ends: Ints) -> None:
    """Turn the upper triangle into D Lᵀ, where the matrix was L D Lᵀ."""
    for i in range(len(ends)):
        precision = 1 / matrix[i, i]
        for later in range(i + 1, ends[i]):
            share = -matrix[i, later] * precision
            source, target = matrix[i, later : ends[i]], matrix[later, later:]
            for j in range(len(source)):
                target[j] = fma(share, source[j], target[j])


@either_way
def inverse(matrix: Floats) -> Floats:
    """Of a `matrix`, which may be spoilt."""
    narrow = _inverse_if_narrow(matrix)
    return narrow if len(narrow) else np.ascontiguousarray(np.linalg.inv(matrix))


@kernel
def _inverse_if_narrow(matrix: Floats) -> Floats:
    """By Takahashi's recurrence, from the last row up. Empty if the band is wide."""
    count = len(matrix)
    ends, reach = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):
        ends[i], least = count, max(ends[i - 1] if i else 0, i + 1)
        while ends[i] > least and matrix[i, ends[i] - 1] == 0:
            ends[i] -= 1
    if not is_narrow(ends):
        return np.empty((0, 0))
    factor(matrix, ends)
    result = np.zeros((count, count))
    for i in range(count - 1, -1, -1):
        row, far = result[i], i + 1
        for k in range(i + 1, ends[i]):
            far = max(far, reach[k])
        for k in range(i + 1, ends[i]):
            share = -matrix[i, k] / matrix[i, i]
            source, target = result[k, i + 1 : far], row[i + 1 :]
            for j in range(len(source)):
                target[j] = fma(share, source[j], target[j])
        own = 1.0
        for k in range(i + 1, ends[i]):
            own -= matrix[i, k] * row[k]
        row[i] = own / matrix[i, i]
        while far > i + 1 and row[far - 1] ** 2 < _LOST * row[i] * result[far - 1, far - 1]:
            far -= 1
            row[far] = 0.0
        reach[i] = far
        for j in range(i + 1, far):
            result[j, i] = row[j]
    return result


@kernel
def product(matrix: Floats, columns: Floats) -> Floats:
    """A symmetric `matrix` times `columns`, a few rows at a time, passing over their zeros."""
    count = len(matrix)
    if count <= 4 * _TILE or matrix[0, count - 1] != 0:
        return matrix @ columns
    result, size = np.empty(columns.shape), np.empty(count)
    for first in range(0, count, _TILE):
        last, low, high = min(first + _TILE, count), 0, count
        for j in range(count):
            size[j] = 0.0
        for i in range(first, last):
            for j in range(count):
                size[j] += abs(matrix[i, j])
        while low < first and size[low] == 0:
            low += 1
        while high > last and size[high - 1] == 0:
            high -= 1
        tile = np.ascontiguousarray(matrix[first:last, low:high])
        np.dot(tile, columns[low:high], result[first:last])
    return result

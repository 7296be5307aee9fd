"""Circular orbits in white noise, packed in one table with a column for each component.

A survey fits and predicts thousands of these a second, and one table keeps each step to one kernel.
A component has one frequency and one jitter, and is Gaussian in (A, B) and the offsets. Those
without a planet have A = B = 0.
"""

import math

import numpy as np

from obsim.inference.data import Velocities
from obsim.inference.engines.amplitudes import Scales, scale_terms
from obsim.inference.engines.linear import (
    B_C,
    B_S,
    M_CC,
    M_CS,
    M_SS,
    MEANS,
    Centred,
    normal_equations,
)
from obsim.inference.mixture.algebra import draw_pairs, draw_rows
from obsim.inference.mixture.background import Background, Noise
from obsim.inference.mixture.components import Components
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import cos_sin, either_way, kernel
from obsim.numerics.density import mixture_information

WEIGHT, FREQUENCY, JITTER, MEAN_A, MEAN_B, VAR_A, COV_AB, VAR_B, INSTRUMENTS = range(9)
# From row INSTRUMENTS on, each instrument has these rows.
MEAN_VELOCITY, MEAN_VARIANCE, MEAN_COS, MEAN_SIN, ROWS_PER_INSTRUMENT = range(5)


@either_way
def fill(
    table: Floats,
    first: int,
    data: Centred,
    jitter_mps: float,
    weight: float,
    frequency: Floats,
    scales: Scales,
) -> None:
    """From column `first` of a zeroed `table`, a component at each frequency, of this `weight`.

    Its prior scale is drawn from that frequency's posterior.
    """
    fill_constant(table, first, len(frequency), data, jitter_mps, weight)
    normal = normal_equations(data, frequency)
    terms, _ = scale_terms(normal, scales[0], scales[1], False)
    _fill_orbits(table, first, frequency, normal, scales[0], draw_rows(terms, 0))


@either_way
def fill_constant(
    table: Floats, first: int, count: int, data: Centred, jitter_mps: float, weight: float
) -> None:
    """The same for `count` components without a planet."""
    mean_mps, instrument_weight = data.instrument_mean_mps, data.instrument_weight
    _fill_offsets(table, first, count, mean_mps, instrument_weight, jitter_mps, weight)


@kernel
def _fill_offsets(
    table: Floats,
    first: int,
    count: int,
    mean_mps: Floats,
    instrument_weight: Floats,
    jitter_mps: float,
    weight: float,
) -> None:
    for j in range(first, first + count):
        table[WEIGHT, j], table[JITTER, j] = weight, jitter_mps
        for k in range(len(mean_mps)):
            row = INSTRUMENTS + ROWS_PER_INSTRUMENT * k
            table[row + MEAN_VELOCITY, j] = mean_mps[k]
            table[row + MEAN_VARIANCE, j] = 1 / instrument_weight[k]


@kernel
def _fill_orbits(
    table: Floats, first: int, frequency: Floats, normal: Floats, variance: Floats, scale: Ints
) -> None:
    for j in range(len(frequency)):
        at, ridge = first + j, 1 / variance[scale[j]]
        cc, cs, ss = max(normal[M_CC, j], 0.0), normal[M_CS, j], max(normal[M_SS, j], 0.0)
        share = 1 / (max(cc * ss - cs * cs, 0.0) + ridge * (cc + ss + ridge))
        var_a, cov_ab, var_b = (ss + ridge) * share, -cs * share, (cc + ridge) * share
        table[FREQUENCY, at] = frequency[j]
        table[MEAN_A, at] = var_a * normal[B_C, j] + cov_ab * normal[B_S, j]
        table[MEAN_B, at] = cov_ab * normal[B_C, j] + var_b * normal[B_S, j]
        table[VAR_A, at], table[COV_AB, at], table[VAR_B, at] = var_a, cov_ab, var_b
        for k in range((len(normal) - MEANS) // 2):
            row = INSTRUMENTS + ROWS_PER_INSTRUMENT * k
            table[row + MEAN_COS, at] = normal[MEANS + 2 * k, j]
            table[row + MEAN_SIN, at] = normal[MEANS + 2 * k + 1, j]


@kernel
def predict(table: Floats, time_days: float, error_mps: float, instrument: int) -> Floats:
    """Rows of each component's mean, standard deviation and noise for a measured velocity."""
    row = INSTRUMENTS + ROWS_PER_INSTRUMENT * instrument
    count = table.shape[1]
    dc, ds, moments = np.empty(count), np.empty(count), np.empty((3, count))
    frequency, mean_cos, mean_sin = table[FREQUENCY], table[row + MEAN_COS], table[row + MEAN_SIN]
    for j in range(count):
        cos, sin = cos_sin(frequency[j] * time_days)
        dc[j], ds[j] = cos - mean_cos[j], sin - mean_sin[j]
    mean, sd, noise = moments[0], moments[1], moments[2]
    level, a, b = table[row + MEAN_VELOCITY], table[MEAN_A], table[MEAN_B]
    for j in range(count):
        mean[j] = level[j] + a[j] * dc[j] + b[j] * ds[j]
    jitter = table[JITTER]
    for j in range(count):
        noise[j] = math.sqrt(error_mps**2 + jitter[j] ** 2)
    aa, ab, bb, level_variance = (
        table[VAR_A],
        table[COV_AB],
        table[VAR_B],
        table[row + MEAN_VARIANCE],
    )
    for j in range(count):
        orbit = aa[j] * dc[j] ** 2 + 2 * ab[j] * dc[j] * ds[j] + bb[j] * ds[j] ** 2
        sd[j] = math.sqrt(max(orbit, 0.0) + level_variance[j] + noise[j] ** 2)
    return moments


@kernel
def information(
    table: Floats, weight: Floats, time_days: float, error_mps: float, instrument: int
) -> float:
    moments = predict(table, time_days, error_mps, instrument)
    return mixture_information(weight, moments[0], moments[1], moments[2])


@kernel
def draw_amplitudes(table: Floats, first: int) -> Floats:
    a, b = draw_pairs(table[MEAN_A], table[MEAN_B], table[VAR_A], table[COV_AB], table[VAR_B])
    for j in range(len(a)):
        a[j] = math.sqrt(a[j] * a[j] + b[j] * b[j])
    return a[first:]


def unpack(table: Floats, data: Velocities) -> Components:
    """The same components in the form that all the engines share."""
    jitter_mps, background = np.unique(table[JITTER], return_inverse=True)
    instruments = table[INSTRUMENTS:].reshape(-1, ROWS_PER_INSTRUMENT, table.shape[1])
    return Components(
        [Background(data, Noise(each)) for each in jitter_mps.tolist()],
        background,
        shape=table[FREQUENCY] * np.array([1, 0, 0])[:, None, None],
        prior_variance=np.ones((2, table.shape[1])),  # asked for only beyond the first pair
        mean=table[[MEAN_A, MEAN_B]],
        covariance=table[[[VAR_A, COV_AB], [COV_AB, VAR_B]], :],
        kriged=instruments[:, MEAN_COS : MEAN_SIN + 1].copy(),
    )

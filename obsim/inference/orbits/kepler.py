"""Kepler's equation, solved without iteration so that the loops vectorise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import Each, cos_sin, each, exp, inner_kernel, kernel, log, turns_of


def eccentric_anomaly(mean_anomaly_rad: ArrayLike, eccentricity: float) -> Floats:
    """The E, in radians, for which E − e sin E is `mean_anomaly_rad`, where e is `eccentricity`."""
    if not 0 <= eccentricity < 1:
        raise ValueError(f"an eccentricity of {eccentricity} is no ellipse; give 0 ≤ e < 1")
    mean_rad = np.asarray(mean_anomaly_rad, dtype=np.float64)
    cos, sin = np.empty((2, mean_rad.size))
    _solve(mean_rad.ravel(), 1 / (2 * math.pi), 0.0, float(eccentricity), cos, sin)
    return np.asarray(mean_rad + eccentricity * sin.reshape(mean_rad.shape))


def orbit_basis(
    time_days: Floats, frequency_per_day: Floats, phase_turns: Floats, eccentricity: Floats
) -> Floats:
    """[orbit, 2, time]: cos ν + e and sin ν, whose coefficients are K cos ω and −K sin ω.

    The phase is the mean anomaly at time zero.
    """
    basis = np.empty((len(frequency_per_day), 2, len(time_days)))
    elements = np.array([frequency_per_day, phase_turns, eccentricity])
    _fill_basis(np.ascontiguousarray(time_days), elements, basis)
    return basis


def columns(time_days: Floats, shape: Floats, harmonics: int = 1) -> Floats:
    """[time, column, system]: a pair of columns for each planet, or for each harmonic of one.

    `shape` is [(frequency, e cos M₀, e sin M₀), planet, system], with M₀ the mean anomaly at time
    zero. A pair is cos ν + e and sin ν, turned back through M₀. It thus becomes the cosine and sine
    of 2πft as e falls to zero, and its coefficients (A, B) always have the length K.
    """
    if shape.shape[1] == 1 and not np.count_nonzero(shape[1:]):
        return harmonic_columns(time_days, np.ascontiguousarray(shape[0, 0]), 2 * harmonics)
    return _pairs(np.ascontiguousarray(time_days), np.ascontiguousarray(shape))


def curves(time_days: Floats, elements: Floats) -> Floats:
    """[time, planet, system]: velocities, for `elements` that are a shape and then A and B."""
    pairs = columns(time_days, elements[:3])
    return np.asarray(pairs[:, 0::2] * elements[3] + pairs[:, 1::2] * elements[4])


@kernel
def _pairs(time_days: Floats, shape: Floats) -> Floats:
    _, planets, systems = shape.shape
    pairs = np.empty((len(time_days), 2 * planets, systems))
    e, phase_turns, back_cos, back_sin = np.empty((4, systems))
    for planet in range(planets):
        for j in range(systems):
            polar = _polar(shape[1, planet, j], shape[2, planet, j])
            e[j], phase_turns[j], back_cos[j], back_sin[j] = polar
        for i in range(len(time_days)):
            cos, sin = pairs[i, 2 * planet], pairs[i, 2 * planet + 1]
            _solve(time_days[i], shape[0, planet], phase_turns, e, cos, sin)
            _to_true_anomaly(e, back_cos, back_sin, cos, sin)
    return pairs


@inner_kernel
def fill_pair(
    time_days: Floats, frequency: float, x: float, y: float, cos: Floats, sin: Floats
) -> None:
    """One orbit's pair of `columns`."""
    e, phase_turns, back_cos, back_sin = _polar(x, y)
    _solve(time_days, frequency, phase_turns, e, cos, sin)
    _to_true_anomaly(e, back_cos, back_sin, cos, sin)


@inner_kernel
def _polar(x: float, y: float) -> tuple[float, float, float, float]:
    """e, and M₀ in turns with its cosine and sine."""
    e = math.sqrt(x * x + y * y)
    cos, sin = x / e if e else 1.0, y / e if e else 0.0
    return e, turns_of(cos, sin), cos, sin


@inner_kernel
def _to_true_anomaly(shape: Each, back_cos: Each, back_sin: Each, cos: Floats, sin: Floats) -> None:
    """From cos E and sin E to cos ν + e and sin ν, turned back through an angle."""
    for i in range(len(cos)):
        e = each(shape, i)
        root = math.sqrt(1 - e * e)
        closeness = root / (1 - e * cos[i])
        c, s = cos[i] * (root * closeness), sin[i] * closeness
        cos[i] = c * each(back_cos, i) + s * each(back_sin, i)
        sin[i] = s * each(back_cos, i) - c * each(back_sin, i)


@kernel
def harmonic_columns(time_days: Floats, frequency: Floats, size: int) -> Floats:
    """[time, column, frequency], with `size` columns: cos 2πft, sin 2πft, cos 4πft and so on."""
    table = np.empty((len(time_days), size, len(frequency)))
    for i in range(len(time_days)):
        cos, sin = table[i, 0], table[i, 1]
        for j in range(len(frequency)):
            cos[j], sin[j] = cos_sin(frequency[j] * time_days[i])
        for a in range(2, size, 2):
            last_cos, last_sin = table[i, a - 2], table[i, a - 1]
            next_cos, next_sin = table[i, a], table[i, a + 1]
            for j in range(len(frequency)):
                next_cos[j] = last_cos[j] * cos[j] - last_sin[j] * sin[j]
            for j in range(len(frequency)):
                next_sin[j] = last_sin[j] * cos[j] + last_cos[j] * sin[j]
    return table


@kernel
def _fill_basis(time_days: Floats, elements: Floats, basis: Floats) -> None:
    for orbit in range(len(basis)):
        e = elements[2, orbit]
        cos, sin = basis[orbit, 0], basis[orbit, 1]
        _solve(time_days, elements[0, orbit], elements[1, orbit], e, cos, sin)
        _to_true_anomaly(e, 1.0, 0.0, cos, sin)


@inner_kernel
def _solve(
    time: Each, frequency: Each, phase_turns: Each, shape: Each, cos: Floats, sin: Floats
) -> None:
    """cos E and sin E: the cubic starter of Markley (1995), then one step of fourth order.

    The loops run over whichever of the times and the orbits are arrays. `shape` is e.
    """
    for i in range(len(cos)):
        e, turns = each(shape, i), each(frequency, i) * each(time, i) + each(phase_turns, i)
        m = 2 * math.pi * (turns - np.floor(turns + 0.5))
        alpha = (3 * math.pi**2 + 1.6 * math.pi * (math.pi - abs(m)) / (1 + e)) / (math.pi**2 - 6)
        d = 3 * (1 - e) + alpha * e
        q = 2 * alpha * d * (1 - e) - m * m
        r = (3 * alpha * d * (d - 1 + e) + m * m) * m
        cos[i], sin[i] = m, abs(r) + math.sqrt(q * q * q + r * r)
    # Short loops let the processor overlap their long chains of dependent operations.
    for i in range(len(cos)):
        sin[i] = exp(2 / 3 * log(sin[i]))
    for i in range(len(cos)):
        e, m, w = each(shape, i), cos[i], sin[i]
        alpha = (3 * math.pi**2 + 1.6 * math.pi * (math.pi - abs(m)) / (1 + e)) / (math.pi**2 - 6)
        d = 3 * (1 - e) + alpha * e
        q = 2 * alpha * d * (1 - e) - m * m
        r = (3 * alpha * d * (d - 1 + e) + m * m) * m
        cubic = w * w + w * q + q * q
        sin[i] = (2 * r * w + m * cubic) / (d * cubic)
    for i in range(len(cos)):
        e, m, start = each(shape, i), cos[i], sin[i]
        c, s = cos_sin(start / (2 * math.pi))
        miss, slope = start - e * s - m, 1 - e * c
        step = -miss * slope / (slope * slope - 0.5 * miss * e * s)
        step = -miss / (slope + step * e * (0.5 * s + step * c / 6))
        cos_step, sin_step = 1 - 0.5 * step * step, step * (1 - step * step / 6)
        cos[i], sin[i] = c * cos_step - s * sin_step, s * cos_step + c * sin_step

"""Least-squares fits of Keplerian orbits, for many systems at once."""

import math
from collections.abc import Callable

import numpy as np

from obsim.inference.orbits.kepler import fill_pair
from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import inner_kernel, kernel

_MOST_ECCENTRIC = 0.985
_FIRST_DAMPING, _EASING, _BRAKING = 1e-3, 0.2, 10.0
_SHAPE_STEP = 1e-5  # for derivatives: in e, and in cycles at the farthest time


def jacobian(time_days: Floats, elements: Floats) -> Floats:
    """[time, element, planet, system]: the derivatives of `kepler.curves`."""
    return _jacobian(np.ascontiguousarray(time_days), np.ascontiguousarray(elements), False)


def refine(
    time_days: Floats,
    velocity_mps: Floats,
    weigh: Callable[[Floats], Floats],
    elements: Floats,
    *,
    circular: bool = False,
    steps: int = 12,
    ridge: Floats | float = 0.0,
) -> tuple[Floats, Floats]:
    """The elements after some steps of Levenberg–Marquardt, and each system's χ².

    `velocity_mps` is [time, system], or has one column for all. `weigh` multiplies an array along
    its first axis by the noise's inverse covariance, with the offsets projected out. `ridge` is the
    inverse variance of a zero-mean Gaussian prior on each element, and counts in χ².
    """
    elements, systems = np.array(elements, order="C"), elements.shape[2]
    ridge = np.add(ridge, np.zeros(elements.shape))
    velocity_mps = np.add(velocity_mps, np.zeros(systems), order="C")
    time_days, trial = np.ascontiguousarray(time_days), elements.copy()
    weighted, chi2 = np.zeros(velocity_mps.shape), np.full(systems, np.inf)
    damping = np.full(systems, _FIRST_DAMPING / _EASING)
    for step in range(steps + 1):
        if step:
            slope = _jacobian(time_days, elements, circular).reshape(len(time_days), -1, systems)
            trial = _step(elements, slope, weigh(slope), weighted, ridge, damping)
        residual_mps = _residuals(time_days, velocity_mps, trial)
        tried = trial, residual_mps, weigh(residual_mps), ridge
        _keep_the_better(elements, weighted, chi2, damping, *tried)
    return elements, chi2


@kernel
def _jacobian(time_days: Floats, elements: Floats, circular: bool) -> Floats:
    (_, planets, systems), count = elements.shape, len(time_days)
    slope, farthest_days = np.zeros((count, 5, planets, systems)), 1e-3
    for i in range(count):
        farthest_days = max(farthest_days, abs(time_days[i]))
    cos, sin, moved_cos, moved_sin = np.empty((4, count))
    for planet in range(planets):
        for j in range(systems):
            frequency, x, y, a, b = elements[:, planet, j]
            fill_pair(time_days, frequency, x, y, cos, sin)
            for row in range(1 if circular else 3):
                step = _SHAPE_STEP / farthest_days if row == 0 else _SHAPE_STEP
                moved = frequency + step * (row == 0), x + step * (row == 1), y + step * (row == 2)
                fill_pair(time_days, *moved, moved_cos, moved_sin)
                for i in range(count):
                    change = a * (moved_cos[i] - cos[i]) + b * (moved_sin[i] - sin[i])
                    slope[i, row, planet, j] = change / step
            for i in range(count):
                slope[i, 3, planet, j], slope[i, 4, planet, j] = cos[i], sin[i]
    return slope


@kernel
def _residuals(time_days: Floats, velocity_mps: Floats, elements: Floats) -> Floats:
    residual_mps, (cos, sin) = velocity_mps.copy(), np.empty((2, len(time_days)))
    for planet in range(elements.shape[1]):
        for j in range(elements.shape[2]):
            frequency, x, y, a, b = elements[:, planet, j]
            fill_pair(time_days, frequency, x, y, cos, sin)
            for i in range(len(time_days)):
                residual_mps[i, j] -= a * cos[i] + b * sin[i]
    return residual_mps


@kernel
def _step(
    elements: Floats,
    slope: Floats,
    weighed: Floats,
    weighted: Floats,
    ridge: Floats,
    damping: Floats,
) -> Floats:
    """The elements to try next. `weigh` made `weighed` of the slope, `weighted` of the rest."""
    (count, size, systems), planets = slope.shape, elements.shape[1]
    matrix, trial = np.zeros((size, size + 1, systems)), elements.copy()
    values, prior = trial.reshape(size, systems), ridge.reshape(size, systems)
    for i in range(count):
        for a in range(size):
            for b in range(a, size + 1):
                first, second = slope[i, a], weighed[i, b] if b < size else weighted[i]
                for j in range(systems):
                    matrix[a, b, j] += first[j] * second[j]
    for j in range(systems):
        own = matrix[:, :, j]
        for a in range(size):
            own[a, a] += damping[j] * abs(own[a, a]) + prior[a, j] + 1e-9
            own[a, size] -= prior[a, j] * values[a, j]
        _solve_upper(own)
        for a in range(size):
            values[a, j] += own[a, size]
        for planet in range(planets):
            before, orbit = elements[0, planet, j], trial[:, planet, j]
            orbit[0] = min(max(orbit[0], 0.7 * before), 1.4 * before)
            excess = max(math.hypot(orbit[1], orbit[2]) / _MOST_ECCENTRIC, 1.0)
            orbit[1], orbit[2] = orbit[1] / excess, orbit[2] / excess
    return trial


@inner_kernel
def _solve_upper(system: Floats) -> None:
    """Replace b by M⁻¹ b in [M, b], given the upper triangle of a positive definite M."""
    size = len(system)
    for k in range(size):
        for a in range(k + 1, size):
            factor = system[k, a] / system[k, k]
            for b in range(a, size + 1):
                system[a, b] -= factor * system[k, b]
    for k in range(size - 1, -1, -1):
        for b in range(k + 1, size):
            system[k, size] -= system[k, b] * system[b, size]
        system[k, size] /= system[k, k]


@kernel
def _keep_the_better(
    elements: Floats,
    weighted: Floats,
    chi2: Floats,
    damping: Floats,
    trial: Floats,
    residual_mps: Floats,
    new_weighted: Floats,
    ridge: Floats,
) -> None:
    """Move each system to its `trial` if that lowers χ², and otherwise damp its next step."""
    for j in range(len(chi2)):
        new_chi2 = 0.0
        for i in range(len(weighted)):
            new_chi2 += new_weighted[i, j] * residual_mps[i, j]
        for a, planet in np.ndindex(trial.shape[:2]):
            new_chi2 += ridge[a, planet, j] * trial[a, planet, j] ** 2
        damping[j] *= _EASING if new_chi2 < chi2[j] else _BRAKING
        if new_chi2 < chi2[j]:
            chi2[j] = new_chi2
            for i in range(len(weighted)):
                weighted[i, j] = new_weighted[i, j]
            for a, planet in np.ndindex(trial.shape[:2]):
                elements[a, planet, j] = trial[a, planet, j]

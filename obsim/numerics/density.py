"""Integrals over the velocity, on a grid that resolves the narrowest component."""

import math

import numpy as np

from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import exp, kernel, log, sum_of

_STEP_SIGMAS = 0.7
_REACH_SIGMAS = 5.5
_TINY = 1e-200
LN_GAUSSIAN_WIDTH = 0.5 * math.log(2 * math.pi * math.e)


@kernel
def velocity_grid(mean: Floats, sd: Floats) -> tuple[float, float, int]:
    """The first velocity, the step and the size of a grid that covers every component."""
    low, high, narrowest = np.inf, -np.inf, np.inf
    for j in range(len(mean)):
        low = min(low, mean[j] - _REACH_SIGMAS * sd[j])
        high = max(high, mean[j] + _REACH_SIGMAS * sd[j])
        narrowest = min(narrowest, sd[j])
    step = _STEP_SIGMAS * narrowest
    return low - 2 * step, step, int((high - low) / step) + 5


@kernel
def add_gaussians(
    density: Floats, low: float, step: float, weight: Floats, mean: Floats, sd: Floats
) -> None:
    """Add weighted Gaussians to a tabulated density."""
    count = len(mean)
    centre, factors = np.empty(count), np.empty(4 * count)
    height, up, down, bend = (
        factors[:count],
        factors[count : 2 * count],
        factors[2 * count : 3 * count],
        factors[3 * count :],
    )
    for j in range(count):
        place, stride = (mean[j] - low) / step, step / sd[j]
        centre[j] = np.floor(place + 0.5)
        bend[j], up[j] = -stride * stride, place - centre[j]
    for j in range(count):
        height[j], up[j] = 0.5 * bend[j] * up[j] * up[j], bend[j] * (0.5 - up[j])
    for j in range(count):
        down[j] = bend[j] - up[j]
    for j in range(4 * count):
        factors[j] = exp(factors[j])
    # Outwards from its centre, a Gaussian's ratio to its neighbour shrinks by a constant factor.
    for j in range(count):
        right = left = height[j] * weight[j] / (math.sqrt(2 * math.pi) * sd[j])
        at, rise, fall, shrink = np.uint64(centre[j]), up[j], down[j], bend[j]
        density[at] += right
        for i in range(np.uint64(1), np.uint64(1.5 + _REACH_SIGMAS * sd[j] / step)):
            right, left, rise, fall = right * rise, left * fall, rise * shrink, fall * shrink
            density[at + i] += right
            density[at - i] += left


@kernel
def sum_of_logs(weight: Floats, values: Floats) -> float:
    """Σ weight × ln value."""
    terms = np.empty(len(weight))  # a sum inside the loop would keep it scalar
    for j in range(len(terms)):
        terms[j] = weight[j] * log(values[j] + _TINY)
    return sum_of(terms)


@kernel
def tabulate(weight: Floats, mean: Floats, sd: Floats, n_null: int) -> tuple[float, Floats]:
    """The grid's step, and rows of the density without a planet and with one."""
    low, step, size = velocity_grid(mean, sd)
    density = np.zeros((2, size))
    add_gaussians(density[0], low, step, weight[:n_null], mean[:n_null], sd[:n_null])
    add_gaussians(density[1], low, step, weight[n_null:], mean[n_null:], sd[n_null:])
    return step, density


@kernel
def mixture_information(weight: Floats, mean: Floats, sd: Floats, noise: Floats) -> float:
    """A mixture's entropy less its noise's."""
    low, step, size = velocity_grid(mean, sd)
    density = np.zeros(size)
    add_gaussians(density, low, step, weight, mean, sd)
    entropy = -step * sum_of_logs(density, density)
    return max(entropy - sum_of_logs(weight, noise) - LN_GAUSSIAN_WIDTH, 0.0)


@kernel
def share_below(velocity: float, weight: Floats, mean: Floats, sd: Floats) -> float:
    """The mixture's cumulative distribution."""
    total = 0.0
    for j in range(len(weight)):
        total += weight[j] * math.erfc((mean[j] - velocity) / (math.sqrt(2) * sd[j]))
    return 0.5 * total


@kernel
def model_information(step: float, density: Floats, p_null: float, p_planet: float) -> float:
    """The mutual information between the velocity and the choice of branch."""
    null, planet = density[0], density[1]
    total = 0.0
    for i in range(len(null)):
        mixed = p_null * null[i] + p_planet * planet[i] + _TINY
        total += p_null * null[i] * log((null[i] + _TINY) / mixed)
        total += p_planet * planet[i] * log((planet[i] + _TINY) / mixed)
    return max(step * total, 0.0)


@kernel
def squared_progress(step: float, density: Floats, needed_nats: float) -> float:
    """E[z²] given a planet, where z is ln of the likelihood ratio over `needed_nats`, in [0, 1]."""
    null, planet = density[0], density[1]
    total = 0.0
    for i in range(len(null)):
        share = log((planet[i] + 1e-100) / (null[i] + 1e-100)) / needed_nats
        total += planet[i] * min(max(share, 0.0), 1.0) ** 2
    return step * total

"""The laplace engine: the recipe of Ford (2008), section 2.3, corrected as in docs/method.md.

Each model's evidence is its best fit's likelihood, times the volume of its errors, times the
prior density at that fit. The prior is flat in ln K and in phase: 1 / (2π K² ln(K_max / K_min)).
"""

import math

import numpy as np

from obsim.inference.data import Velocities
from obsim.inference.engines.grid import (
    FREQUENCY,
    LN_MASS,
    MOST_AT_ONCE,
    WIDTH,
    Scanned,
    ln_sum_exp,
)
from obsim.inference.engines.linear import (
    B_C,
    B_S,
    M_CC,
    M_CS,
    M_SS,
    Centred,
    Columns,
    centre,
    normal_equations,
)
from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import kernel, log

_OVERSAMPLING = 4  # the paper's ζ
_MASS_RATIO_MAX = 0.01
_GM_SUN_M3_PER_S2 = 1.3271244e20  # the IAU's nominal value
_AMPLITUDE_MAX_AT_ONE_DAY_MPS = _MASS_RATIO_MAX * math.cbrt(
    2 * math.pi * _GM_SUN_M3_PER_S2 * (1 + _MASS_RATIO_MAX) / 86_400
)
_LN_STEP = 0.1  # between the sinusoids that the quadratic replaces


def has_best_fit(velocities: Velocities) -> bool:
    """Whether there are enough distinct visits to fix A, B and the offsets."""
    visits = zip(velocities.instrument_index.tolist(), velocities.time_days.tolist(), strict=True)
    return len(set(visits)) >= len(velocities.instrument_names) + 2


def no_finer_than_grid(low: float, high: float, span_days: float) -> tuple[float, float]:
    """A 68% interval of frequency, widened if it claims to know more than which cell is best."""
    cell = 1 / (_OVERSAMPLING * math.pi * max(span_days, 1e-9))
    short = max(0.68 * min(cell, _LN_STEP * low) - (high - low), 0.0)
    return low - short / 2, high + short / 2


@kernel
def ln_amplitude_max_mps(frequency: float) -> float:
    """ln K_max: of a planet with 1% of the mass of its Sun-like star, on an edge-on circle."""
    return math.log(_AMPLITUDE_MAX_AT_ONE_DAY_MPS) + log(frequency) / 3


def amplitude_min_mps(
    noise_mps: float, freedom: int, cycles: float, false_alarm_probability: float
) -> float:
    """K_min: what a search over `cycles` frequencies detects half the time.

    `freedom` is the number of velocities less that of linear parameters, N − 3 for one instrument.
    """
    threshold = max(math.log(max(cycles, 1.0) / false_alarm_probability), 1.0)
    return 2 * noise_mps * math.sqrt(threshold / max(freedom, 1))


def weigh_planet(
    columns: Columns,
    band: tuple[float, float],
    ridge: float,
    false_alarm_probability: float,
    jitter_mps: float,
    _ln_elsewhere: float,
) -> tuple[float, Scanned]:
    """ln evidence for a planet at this jitter, and the scan that found it."""
    data = centre(*columns, jitter_mps)
    lowest, highest = band
    span_days = data.time_days.item(-1) - data.time_days.item(0)
    least_mps = amplitude_min_mps(
        math.sqrt(len(data.weight) / data.total_weight),
        len(data.weight) - len(data.instrument_weight) - 2,
        span_days * highest,
        false_alarm_probability,
    )
    corner = 1 / (math.pi * span_days)
    split = min(max(corner, lowest), highest)
    n_slow = math.ceil(math.log(split / lowest) / _LN_STEP)
    n_fast = math.ceil(_OVERSAMPLING * (highest - split) / corner)
    cells = np.zeros((3, n_slow + n_fast))  # the recipe knows no period between those of its grid
    _weigh_quadratic(cells, n_slow, data, lowest, split, corner, ridge, least_mps)
    step = (highest - split) / max(n_fast, 1)
    cells[FREQUENCY, n_slow:] = split + np.arange(0.5, n_fast) * step
    for start in range(n_slow, n_slow + n_fast, MOST_AT_ONCE):
        frequency, _, ln_mass = cells[:, start : start + MOST_AT_ONCE]
        normal = normal_equations(data, frequency)
        ln_mass[:] = _weigh_periodogram(normal, frequency, step, ridge, least_mps)
    cells[LN_MASS] -= math.log(math.log(highest / lowest))
    ln_factor = ln_sum_exp(cells[LN_MASS])
    return data.ln_evidence + ln_factor, (ln_factor, cells)


@kernel
def _weigh_periodogram(
    normal: Floats, frequency: Floats, step: float, ridge: float, least_mps: float
) -> Floats:
    """ln of the Bayes factors on an even grid, times Δ ln P."""
    cc, cs, ss, bc, bs = normal[M_CC], normal[M_CS], normal[M_SS], normal[B_C], normal[B_S]
    ln_mass, spread = np.empty(len(frequency)), np.empty(len(frequency))
    for j in range(len(frequency)):
        a, b, root_det = _least_squares(cc[j], cs[j], ss[j], bc[j], bs[j], ridge)
        ln_mass[j] = 0.5 * (a * bc[j] + b * bs[j])
        spread[j] = root_det * max(a * a + b * b, least_mps**2)
    ln_least = math.log(least_mps)
    for j in range(len(frequency)):
        penalty = _occam_penalty(spread[j], frequency[j], ln_least)
        ln_mass[j] += log(step / (frequency[j] * penalty))
    return ln_mass


@kernel
def _weigh_quadratic(
    cells: Floats,
    count: int,
    data: Centred,
    lowest: float,
    highest: float,
    corner: float,
    ridge: float,
    least_mps: float,
) -> None:
    """Fill the first `count` cells with the quadratic's Bayes factor, split among its sinusoids.

    The quadratic is written as the Taylor series of a sinusoid (a, b) at the `corner` frequency.
    At x times that frequency the same series needs (A, B) = (a / x², b / x), so that the prior on
    (a, b) is x / (a² + x² b²) where the sinusoid's is 1 / K².
    """
    phase = 2 * math.pi * corner * data.time_days
    cos, sin = _less_offsets(data, -0.5 * phase**2), _less_offsets(data, phase)
    cc = cs = ss = bc = bs = 0.0
    for i in range(len(phase)):
        weight = data.weight[i]
        cc += weight * cos[i] * cos[i]
        cs += weight * cos[i] * sin[i]
        ss += weight * sin[i] * sin[i]
        bc += weight * cos[i] * data.residual_mps[i]
        bs += weight * sin[i] * data.residual_mps[i]
    a, b, root_det = _least_squares(cc, cs, ss, bc, bs, ridge)
    ln_step, ln_least = math.log(highest / lowest) / max(count, 1), math.log(least_mps)
    ratio, edge = math.exp(ln_step), lowest
    for j in range(count):
        frequency = 0.5 * edge * (1 + ratio)
        x = frequency / corner
        spread = root_det * max(a * a + (x * b) ** 2, least_mps**2) / x
        penalty = _occam_penalty(spread, frequency, ln_least)
        cells[FREQUENCY, j], cells[WIDTH, j] = frequency, edge * (ratio - 1)
        cells[LN_MASS, j] = 0.5 * (a * bc + b * bs) + log(ln_step / penalty)
        edge *= ratio


@kernel
def _less_offsets(data: Centred, values: Floats) -> Floats:
    """The values less their weighted mean in each instrument."""
    total = np.zeros(len(data.instrument_weight))
    for i in range(len(values)):
        total[data.instrument[i]] += data.weight[i] * values[i]
    return values - (total / data.instrument_weight)[data.instrument]


@kernel
def _least_squares(
    cc: float, cs: float, ss: float, bc: float, bs: float, ridge: float
) -> tuple[float, float, float]:
    """The best A and B, and √det M, with `ridge` added to the diagonal of M."""
    det = max(cc * ss - cs * cs, 0.0) + ridge * (max(cc + ss, 0.0) + ridge)
    a, b = (ss + ridge) * bc - cs * bs, (cc + ridge) * bs - cs * bc
    return a / det, b / det, math.sqrt(det)


@kernel
def _occam_penalty(spread: float, frequency: float, ln_least_mps: float) -> float:
    """The best fit's likelihood over the evidence, given `spread` = K² √det M."""
    # Noisy data can put K_min above K_max; the prior then keeps one e-fold.
    ln_range = max(ln_amplitude_max_mps(frequency) - ln_least_mps, 1.0)
    # No mean of the likelihood exceeds its peak, however wide a singular frequency's errors are.
    return max(spread * ln_range, 1.0)

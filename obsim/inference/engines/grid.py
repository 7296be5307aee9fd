"""The integral over frequency: a coarse grid, split wherever a narrow peak could hide."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from obsim.inference.engines.amplitudes import Factors
from obsim.inference.engines.linear import M_CC, M_CS, M_SS, Centred
from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import copy, either_way, exp, kernel, largest, log, sum_of

# Rows of a table of cells.
FREQUENCY, WIDTH, LN_MASS = range(3)

_LN_STEP = 0.1  # of the long-period end, where even steps in frequency are too coarse
_RESOLVED_SIGMAS = 1.8  # the midpoint rule integrates a Gaussian to 0.5% with this step
_RATE_MARGIN = 1.5  # sampling that favours some phases makes χ² change faster than on average
_LN_NEGLIGIBLE = math.log(1e-4)
_LN_DOMINANT = math.log(1 / 50)
_MOST_HIDDEN = 10.0
_MAX_SPLITS = 24
MOST_AT_ONCE = 8192


Prior = TypeVar("Prior")
Scanned = tuple[float, Floats]
"""ln Bayes factor, and cells that tile the frequencies, each with its share of it."""


@either_way
def scan(
    weigh: Callable[[Prior, Centred, Floats], Factors],
    prior: Prior,
    data: Centred,
    band: tuple[float, float],
    oversampling: float,
    ln_elsewhere: float,
    fits_anything: bool,
    best_only: bool | None,
) -> Scanned:
    """Integrate the factors that `weigh` gives under this `prior` over a `band` of frequencies.

    `ln_elsewhere` is the evidence already found elsewhere, against which a cell may be negligible.
    An orbit that `fits_anything` leaves no spare degree of freedom, and so has no narrow peaks.
    Harmonics fit a loud star's first visits at millions of peaks, and so resolve the `best_only`;
    None keeps that code from being compiled.
    """
    cells, turn_rate, ln_range = _coarse_cells(
        data.time_days, data.weight, data.chi2, band[0], band[1], oversampling
    )
    star = data.chi2, data.total_weight, turn_rate, 8.0 if fits_anything else np.inf, ln_range
    most_parents = max(cells.shape[1] // 4, 500)
    kept, ln_kept, signal = cells, -np.inf, -1.0
    for splits in range(_MAX_SPLITS + 1):
        normal, terms, exponent = _in_pieces(weigh, prior, data, cells[FREQUENCY])
        ln_other = _ln_add(ln_kept, ln_elsewhere)
        ln_bound, mass, ln_unit, ln_sure, signal = _bound(
            cells, normal, terms, exponent, signal, ln_other, oversampling, *star
        )
        ln_least = ln_sure + _LN_NEGLIGIBLE if splits < _MAX_SPLITS else np.inf
        if best_only is not None and len(ln_bound) > most_parents:
            ln_least = max(ln_least, np.partition(ln_bound, -1 - most_parents)[-1 - most_parents])
        earlier = kept.shape[1] if splits else 0
        kept, cells, whole_mass = _split(kept, earlier, cells, mass, ln_bound, ln_least)
        ln_kept = _ln_add(ln_kept, ln_unit + math.log(whole_mass + 1e-300))
        if cells.shape[1] == 0:
            break
    return ln_kept, kept


@either_way
def _in_pieces(
    weigh: Callable[[Prior, Centred, Floats], Factors],
    prior: Prior,
    data: Centred,
    frequency: Floats,
) -> Factors:
    """The factors, without holding all the sums of a long grid at once."""
    count = len(frequency)
    if count <= MOST_AT_ONCE:
        return weigh(prior, data, frequency)
    matrix, terms, exponent = np.empty((M_SS + 1, count)), np.empty((1, count)), np.empty(count)
    for start in range(0, count, MOST_AT_ONCE):
        piece = weigh(prior, data, frequency[start : start + MOST_AT_ONCE])
        for row in range(len(matrix)):
            copy(piece[0][row], matrix[row, start : start + MOST_AT_ONCE])
        copy(piece[1][0], terms[0, start : start + MOST_AT_ONCE])
        copy(piece[2], exponent[start : start + MOST_AT_ONCE])
    return matrix, terms, exponent


@either_way
def _ln_add(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b))) if a > -np.inf else b


@kernel
def ln_sum_exp(values: Floats) -> float:
    top = largest(values)
    terms = np.empty(len(values))  # a sum inside the loop would keep it scalar
    for j in range(len(values)):
        terms[j] = exp(values[j] - top)
    return top + math.log(sum_of(terms))


@kernel
def _coarse_cells(
    time_days: Floats, weight: Floats, chi2: float, lowest: float, highest: float, finer: float
) -> tuple[Floats, float, float]:
    """Cells that are even in ln f at first, and then in f; the rms rate at which the visits' phases
    turn with frequency; and ln of the prior's range, as these cells add it up.
    """
    total = first = second = 0.0
    for i in range(len(weight)):
        total += weight[i]
        first += weight[i] * time_days[i]
        second += weight[i] * time_days[i] * time_days[i]
    turn_rate = 2 * math.pi * math.sqrt(max(second - first * first / total, 0.0) / total)
    span_days = max(time_days[len(weight) - 1] - time_days[0], 1e-6)
    weak_signal = min(math.sqrt(chi2), 4.0)
    step = 1 / (finer * max(4 * span_days, turn_rate * weak_signal / _RESOLVED_SIGMAS))
    corner = min(max(step / _LN_STEP, lowest), highest)
    logarithmic = math.ceil(math.log(corner / lowest) / _LN_STEP)
    linear = math.ceil((highest - corner) / step)
    cells = np.empty((3, logarithmic + linear))
    ratio, edge = (corner / lowest) ** (1 / max(float(logarithmic), 1.0)), lowest
    for j in range(logarithmic):
        cells[FREQUENCY, j], cells[WIDTH, j] = 0.5 * edge * (1 + ratio), edge * (ratio - 1)
        edge *= ratio
    step = (highest - corner) / max(float(linear), 1.0)
    centre, width = cells[FREQUENCY, logarithmic:], cells[WIDTH, logarithmic:]
    for j in range(linear):
        centre[j], width[j] = corner + (np.int32(j) + 0.5) * step, step
    share = cells[LN_MASS]
    for j in range(len(share)):
        share[j] = cells[WIDTH, j] / cells[FREQUENCY, j]
    return cells, turn_rate, math.log(sum_of(share))


@kernel
def _bound(
    cells: Floats,
    normal: Floats,
    terms: Floats,
    exponent: Floats,
    signal: float,
    ln_other: float,
    oversampling: float,
    chi2: float,
    total_weight: float,
    turn_rate: float,
    most_signal: float,
    ln_range: float,
) -> tuple[Floats, Floats, float, float, float]:
    """Fill in the cells' ln masses, and say which of them could hide how much.

    Returns ln of that much, the masses in a unit, ln of that unit, ln of the mass that is sure
    (with `ln_other`), and the `signal`. That is √χ² of the first grid's best orbit, which is found
    if it is negative.
    """
    count, width, ln_mass = len(exponent), cells[WIDTH], cells[LN_MASS]
    signal = signal if signal >= 0 else math.sqrt(2 * largest(exponent))
    ln_bound, mass = np.empty(count), np.empty(count)
    sigmas, sure = np.empty(count), np.empty(count)
    for j in range(count):
        ln_mass[j] = terms[0, j] * width[j] / cells[FREQUENCY, j]
        sigmas[j] = turn_rate * min(signal, most_signal) * width[j]  # how far √χ² changes across it
    for j in range(count):
        ln_mass[j] = exponent[j] - ln_range + log(ln_mass[j])
    # When the visits share a few phases, a sinusoid can be larger than it looks. That sharpens a
    # peak, but only a strong signal makes one worth its prior.
    most_hidden = min(signal / 4, _MOST_HIDDEN)
    for j in range(count if most_hidden > 1 else 0):
        cc, cs, ss = normal[M_CC, j], normal[M_CS, j], normal[M_SS, j]
        square = 0.25 * total_weight * max(cc + ss, 1e-12) / max(cc * ss - cs * cs, 1e-30)
        sigmas[j] *= min(max(math.sqrt(square), 1.0), most_hidden)
    for j in range(count):
        reach, removed = 0.5 * _RATE_MARGIN * sigmas[j], 2 * exponent[j]
        residual = math.sqrt(max(chi2 - removed, 0.0))
        fall = min(reach, residual)
        rise = min(reach * (math.sqrt(removed) + 0.5 * reach), fall * (residual - 0.5 * fall))
        ln_bound[j] = ln_mass[j] + rise
    ln_unit = largest(ln_mass)
    for j in range(count):
        mass[j] = exp(ln_mass[j] - ln_unit)
    for j in range(count):  # a centre on a narrow peak stands for that peak's width, not its cell's
        sure[j] = mass[j] / max(0.4 * sigmas[j], 1.0)
    ln_sure = _ln_add(ln_unit + math.log(sum_of(sure)), ln_other)
    for j in range(count):  # a cell that resolves its peak is split only if it is dominant
        resolved = sigmas[j] * oversampling <= _RESOLVED_SIGMAS * 1.001
        is_done = resolved & (ln_bound[j] <= ln_sure + _LN_DOMINANT)
        ln_bound[j] = -np.inf if is_done else ln_bound[j]
    return ln_bound, mass, ln_unit, ln_sure, signal


@kernel
def _split(
    kept: Floats, earlier: int, cells: Floats, mass: Floats, ln_bound: Floats, ln_least: float
) -> tuple[Floats, Floats, float]:
    """The `earlier` cells `kept` with those that now stay whole, the thirds of those whose bound is
    above `ln_least`, and the mass that was added to the former.
    """
    parents = 0
    for j in range(len(ln_bound)):
        parents += ln_bound[j] > ln_least
    whole, thirds = np.empty((3, earlier + len(mass) - parents)), np.empty((3, 3 * parents))
    for row in range(len(whole)):
        copy(kept[row], whole[row, :earlier])
    at, made, total = np.uint64(earlier), 0, 0.0
    for j in range(len(ln_bound)):
        centre, width = cells[FREQUENCY, j], cells[WIDTH, j]
        if ln_bound[j] > ln_least:
            for part in range(-1, 2):
                thirds[FREQUENCY, made], thirds[WIDTH, made] = centre + part * width / 3, width / 3
                made += 1
        else:
            whole[FREQUENCY, at], whole[WIDTH, at] = centre, width
            whole[LN_MASS, at] = cells[LN_MASS, j]
            at, total = at + np.uint64(1), total + mass[j]
    return whole, thirds, total


@kernel
def stratified_frequencies(ln_total: float, cells: Floats, quantile: Floats) -> Floats:
    """The frequencies at ascending quantiles of the cells' mass, spread evenly inside each cell."""
    mass = np.empty(cells.shape[1])
    for j in range(len(mass)):
        mass[j] = exp(cells[LN_MASS, j] - ln_total)
    frequency = np.empty(len(quantile))
    cell, below = 0, 0.0
    for j in range(len(quantile)):
        while below + mass[cell] < quantile[j] and cell < len(mass) - 1:
            below += mass[cell]
            cell += 1
        inside = min((quantile[j] - below) / mass[cell], 1.0)
        frequency[j] = cells[FREQUENCY, cell] + (inside - 0.5) * cells[WIDTH, cell]
    return frequency

"""What one velocity tells beyond what later visits will tell anyway (Ford 2008, §4.3)."""

import math
from functools import cache

import numpy as np
import scipy

from obsim.inference.belief import Belief
from obsim.inference.mixture.algebra import GOLDEN
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import exp, kernel, largest, log, sum_of
from obsim.numerics.density import mixture_information

_NULL_SHARE_OF_DRAWS = 0.25
_LN_NEGLIGIBLE = -12.0  # against the heaviest component
_SCHEDULES_AT_ONCE = 8


def added_information(
    belief: Belief,
    time_days: float,
    error_mps: float,
    instrument: str | None,
    schedules_days: Floats,
) -> float:
    """The information in this velocity about all the parameters, given a later schedule's.

    Each row of `schedules_days`, padded with NaN, is one sampled schedule. Each is played out on
    one star drawn from the belief.
    """
    now = belief.predict(time_days, error_mps, instrument)
    departure = (now.component_mean_mps - now.component_mean_mps[0]) ** 2 + now.component_sd_mps**2
    truths, shares = _true_components(now.weight, now.n_null, departure, len(schedules_days))
    skipped = np.isnan(schedules_days)
    deviates = np.where(skipped, np.nan, _normal_draws(*skipped.shape))
    times_days = np.full((len(skipped), skipped.shape[1] + 1), time_days)  # tonight's comes last
    np.copyto(times_days[:, :-1], schedules_days, where=~skipped)
    total = 0.0
    for start in range(0, len(skipped), _SCHEDULES_AT_ONCE):
        rows = slice(start, start + _SCHEDULES_AT_ONCE)
        joint = belief.predict_jointly(times_days[rows], error_mps, instrument)
        total += _after_schedules(now.weight, *joint, truths[rows], shares[rows], deviates[rows])
    return total


@cache
def _normal_draws(rows: int, columns: int) -> Floats:
    """The same well-spread deviates for every star, so that no star is favoured by luck."""
    steps = np.sqrt([2, 3, 7, 11, 13, 17, 19, 23, 29])[:columns]
    return np.asarray(scipy.special.ndtri(((np.arange(rows)[:, None] + 0.5) * steps) % 1))


@kernel
def _true_components(
    weight: Floats, n_null: int, departure: Floats, draws: int
) -> tuple[Ints, Floats]:
    """Which component each schedule takes as the truth, and the probability that it stands for."""
    picks, share = np.empty(draws, dtype=np.int64), np.empty(draws)
    without = max(int(_NULL_SHARE_OF_DRAWS * draws), 1)
    below = np.cumsum(weight[:n_null])
    for draw in range(without):
        picks[draw] = np.searchsorted(below, below[-1] * (draw + 0.5) / without)
        share[draw] = below[-1] / without
    # Strata of how far a planet departs from a quiet star tonight, which is what matters.
    order = n_null + np.argsort(departure[n_null:])
    for draw in range(without, draws):
        rank = (draw - without) + ((draw + 0.5) * GOLDEN) % 1
        picks[draw] = order[int(rank / (draws - without) * len(order))]
        share[draw] = weight[n_null:].sum() / (draws - without)
    return picks, share


@kernel
def _after_schedules(
    weight: Floats,
    mean: Floats,
    covariance: Floats,
    noise: Floats,
    truths: Ints,
    shares: Floats,
    deviates: Floats,
) -> float:
    """The information in each schedule's last visit, once the others are made, times its share."""
    total, ln_weight, miss = 0.0, np.empty(len(weight)), np.empty(len(weight))
    for draw in range(len(truths)):
        for j in range(len(weight)):
            ln_weight[j] = log(weight[j] + 1e-300)
        for visit in range(deviates.shape[1]):
            if not np.isnan(deviates[draw, visit]):
                expected, variance = mean[draw, visit], covariance[draw, visit, visit]
                scatter = math.sqrt(variance[truths[draw]]) * deviates[draw, visit]
                velocity_mps = expected[truths[draw]] + scatter
                for j in range(len(weight)):
                    miss[j] = velocity_mps - expected[j]
                    ln_weight[j] -= 0.5 * (log(variance[j]) + miss[j] ** 2 / variance[j])
                for later in range(visit + 1, mean.shape[1]):
                    target, shared = mean[draw, later], covariance[draw, later, visit]
                    for j in range(len(weight)):
                        target[j] += shared[j] / variance[j] * miss[j]
                _condition(covariance[draw], visit)
                _condition(noise[draw], visit)
        last = mean[draw, -1], covariance[draw, -1, -1], noise[draw, -1, -1]
        total += shares[draw] * _information(ln_weight, *last)
    return total


@kernel
def _condition(covariance: Floats, visit: int) -> None:
    """Update the lower triangle for the visits after this one, as a Kalman filter does."""
    variance = covariance[visit, visit]
    for a in range(visit + 1, len(covariance)):
        for b in range(visit + 1, a + 1):
            target, left, right = covariance[a, b], covariance[a, visit], covariance[b, visit]
            for j in range(len(variance)):
                target[j] -= left[j] * right[j] / variance[j]


@kernel
def _information(ln_weight: Floats, mean: Floats, variance: Floats, noise: Floats) -> float:
    """`mixture_information` of the components that the later visits have not ruled out."""
    alive, kept, top = np.empty((4, len(noise))), 0, largest(ln_weight)
    for j in range(len(noise)):
        alive[0, kept], alive[1, kept] = ln_weight[j] - top, mean[j]
        alive[2, kept], alive[3, kept] = max(variance[j], noise[j]), noise[j]
        kept += ln_weight[j] - top > _LN_NEGLIGIBLE
    weight, sd, noise_sd = alive[0, :kept], alive[2, :kept], alive[3, :kept]
    for j in range(kept):
        weight[j], sd[j], noise_sd[j] = exp(weight[j]), math.sqrt(sd[j]), math.sqrt(noise_sd[j])
    weight *= 1 / sum_of(weight)
    return mixture_information(weight, alive[1, :kept], sd, noise_sd)

"""Whether the engine's probabilities come true."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from obsim.study.log.logs import Log

_BIN_EDGES = (0, 0.1, 0.125, 0.15, 0.2, 0.3, 0.5, 0.9, 0.999, 1)


def host_share_by_probability(
    log: Log, policy: str, edges: Sequence[float] = _BIN_EDGES
) -> pd.DataFrame:
    """Stars binned by their final p(planet): how many hosts were expected, and how many there are.

    It pools the runs of `policy` in `log`, in bins with these `edges`. `sigmas` is the Gaussian
    deviate as rare as the count would be under a calibrated engine. It comes from the binomial
    tail, because a bin near p = 1 expects much less than one star without a planet.
    """
    parts = []
    for key in log.runs:
        if key.policy == policy:
            final = log.run_table(key, "beliefs", ["star", "p_planet"]).groupby("star").last()
            parts.append(final.assign(host=final.index.isin(log.run_table(key, "planets")["star"])))
    stars = pd.concat(parts)
    bins = pd.cut(stars["p_planet"], list(edges), include_lowest=True)
    table = stars.groupby(bins, observed=True).agg(
        stars=("host", "size"),
        expected=("p_planet", "sum"),
        hosts=("host", "sum"),
    )
    counts = stats.binom(
        table["stars"].clip(lower=1), table["expected"] / table["stars"].clip(lower=1)
    )
    half = counts.pmf(table["hosts"]) / 2
    below, above = counts.cdf(table["hosts"] - 1) + half, counts.sf(table["hosts"]) + half
    sigmas = np.where(below < above, stats.norm.ppf(below), stats.norm.isf(above))
    return table.assign(sigmas=sigmas)


def predictive_coverage(log: Log, policy: str, level: float = 0.9) -> float:
    """The share of velocities within the central predictive interval of probability `level`.

    It pools the runs of `policy` in `log`. Each prediction was made just before its velocity.
    """
    quantile = log.table("beliefs", policy, columns=["forecast_quantile"])["forecast_quantile"]
    return float(((quantile.dropna() - 0.5).abs() <= level / 2).mean())

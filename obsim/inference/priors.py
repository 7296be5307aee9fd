"""The priors of a model, in the forms that the engines integrate and draw from."""

import math
from functools import lru_cache

import numpy as np
import scipy

from obsim.numerics.arrays import Floats

_SMALLEST_SCALE_MPS = 0.01
# The scatter of Keck's quiet stars beyond their errors (Butler et al. 2017, AJ 153, 208).
_TYPICAL_JITTER_MPS = 3.3
_COLOURS, _JITTER_BY_COLOUR_MPS = (0.55, 0.85, 1.15, 1.45), (3.6, 3.0, 3.1, 3.7)
# Three log-normals, as rows of share, median over the typical, and width in ln: most stars; the
# loud ones; and, assumed, instruments steadier than Keck's or errors that already hold a jitter.
_POPULATION = np.array([[0.80, 0.10, 0.10], [1.0, 1.8, 0.35], [0.42, 1.0, 0.8]])
# The same about a jitter that is expected of the star, as from its activity (assumed).
_LISTED = np.array([[0.95, 0.05], [1.0, 1.0], [0.35, 0.8]])


def jeffreys_quantile(share: Floats, knee: float, top: float) -> Floats:
    """Of the modified Jeffreys prior, p(x) ∝ 1 / (x + knee) from 0 to `top`."""
    return np.asarray(knee * np.expm1(share * math.log1p(top / knee)))


def population_cdf(jitter_mps: Floats, b_v: float | None, listed_mps: float | None) -> Floats:
    """The share of real stars whose jitter is below `jitter_mps`.

    They are those for which `listed_mps` is expected, or else those of colour `b_v`.
    """
    median_mps = np.interp(b_v, _COLOURS, _JITTER_BY_COLOUR_MPS) if b_v else _TYPICAL_JITTER_MPS
    median_mps = listed_mps or median_mps
    share, factor, ln_width = _LISTED if listed_mps else _POPULATION
    ln_ratio = np.log(np.maximum(jitter_mps, 1e-30)[..., None] / (factor * median_mps))
    return np.asarray(scipy.special.ndtr(ln_ratio / ln_width) @ share)


@lru_cache(maxsize=16)
def amplitude_mixture(amplitude_max_mps: float, knee_mps: float = 1.0) -> tuple[Floats, Floats]:
    """Variances (ascending) and weights of the Gaussians on (A, B) that add up to the prior on K.

    Gaussians cannot end sharply. The fit holds to 0.6 of the limit, and the rest of the mass rolls
    off around the limit.
    """
    top_mps = 0.65 * amplitude_max_mps
    scale_mps = top_mps / 2.0 ** np.arange(int(math.log2(top_mps / _SMALLEST_SCALE_MPS)), -1, -1)
    amplitude_mps = np.geomspace(2 * scale_mps[0], 0.6 * amplitude_max_mps, 400)[:, None]
    rayleigh = amplitude_mps / scale_mps**2 * np.exp(-0.5 * (amplitude_mps / scale_mps) ** 2)
    wanted = 1 / ((amplitude_mps + knee_mps) * math.log1p(amplitude_max_mps / knee_mps))
    insist = 1e4  # on a total mass of one
    design = np.vstack([rayleigh / wanted, np.full(len(scale_mps), insist)])
    goal = np.append(np.ones(len(wanted)), insist)
    weight = np.linalg.lstsq(design, goal)[0]
    if weight.min() < 0:  # seldom, and scipy.optimize is slow to import
        weight, _ = scipy.optimize.nnls(design, goal)
    return scale_mps**2, weight / weight.sum()

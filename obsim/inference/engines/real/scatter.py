"""The prior on a star's scatter, and on the share of it that rotation causes."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from obsim.inference.activity import ROTATIONS_DAYS, Activity
from obsim.inference.model import Model
from obsim.numerics.arrays import Floats, Ints

_SCATTER_LEVELS = 240
_TYPICAL_ROTATION_DAYS, _ROTATION_LN_WIDTH = 25.0, 0.9
_LIFETIME_ROTATIONS = 1.5
P_ACTIVE = 0.5
# Spots move a star by a share of v sin i, so amplitude × period seldom exceeds this (assumed).
_LOUDEST_ROTATION_MPS_DAYS = 150.0
_ACTIVE_SHARES, _P_ACTIVE_SHARES = np.array([0.5, 0.88, 0.98]), np.array([0.7, 0.26, 0.04])


class ScatterPrior(NamedTuple):
    """Levels of scatter, and of activity. The first level of activity is none."""

    scatter_mps: Floats
    level_width: float
    p_scatter: Floats
    kernels: list[Activity]
    """Of unit amplitude."""
    kernel_scales: Floats
    """[kernel, (rotation, smoothness, decay)]"""
    kernel_of: Ints
    """For each level of activity, as are the next two."""
    active_share: Floats
    p_active: Floats
    ln_lean: Floats
    """[scatter, activity]: ln of the prior on activity given the scatter, over `p_active`."""


@lru_cache(maxsize=128)
def scatter_prior(model: Model, unit_mps: float) -> ScatterPrior:
    """That of `model`, on levels that are even in asinh(scatter / `unit_mps`)."""
    top, is_fixed = math.asinh(model.jitter_max_mps / unit_mps), model.jitter_mps != "unknown"
    steps_mps = unit_mps * np.sinh(np.linspace(0, top, 2 * _SCATTER_LEVELS + 1))
    scatter_mps, p_scatter = steps_mps[1::2], np.diff(model.jitter_cdf(steps_mps[::2]))
    if is_fixed and not model.infer_activity:
        p_scatter = np.ones(1)

    kernels, p_kernel = _possible_kernels(model)
    # With a fixed jitter the scatter is the kernel's alone.
    shares, p_share = (np.ones(1), np.ones(1)) if is_fixed else (_ACTIVE_SHARES, _P_ACTIVE_SHARES)
    kernel_of = np.append(0, np.arange(len(kernels)).repeat(len(shares)))
    active_share = np.append(0, np.tile(shares, len(kernels)))
    p_active = np.append(1 - P_ACTIVE, P_ACTIVE * np.outer(p_kernel, p_share))
    # Given the scatter, the kernels' prior leans to those that spots could produce, and that
    # leave a likely jitter.
    scales = np.array([(k.rotation_days, k.smoothness, k.decay_days) for k in kernels], np.float64)
    speed = np.outer(scatter_mps, active_share**0.5 * scales[kernel_of, 0])
    lean = 1 / (1 + (speed / _LOUDEST_ROTATION_MPS_DAYS) ** 4 * (len(kernels) > 1))
    if not is_fixed:
        left_mps = np.outer(scatter_mps, np.sqrt(1 - active_share[1:]))
        lean[:, 1:] *= np.interp(left_mps, scatter_mps, p_scatter) + 1e-30
    lean[:, 1:] *= P_ACTIVE / (lean[:, 1:] @ p_active[1:, None])
    levels = scatter_mps, top / _SCATTER_LEVELS, p_scatter
    return ScatterPrior(*levels, kernels, scales, kernel_of, active_share, p_active, np.log(lean))


def _possible_kernels(model: Model) -> tuple[list[Activity], Floats]:
    """Kernels of unit amplitude, and their prior."""
    if model.activity or not model.infer_activity:
        given = model.activity or Activity(amplitude_mps=1)
        return [given.model_copy(update={"amplitude_mps": 1.0})], np.ones(1)
    kernels = [
        Activity(amplitude_mps=1, rotation_days=days, decay_days=_LIFETIME_ROTATIONS * days)
        for days in ROTATIONS_DAYS.tolist()
    ]
    ln_ratio = np.log(ROTATIONS_DAYS / _TYPICAL_ROTATION_DAYS)
    share = np.exp(-0.5 * (ln_ratio / _ROTATION_LN_WIDTH) ** 2)
    return kernels, share / share.sum()

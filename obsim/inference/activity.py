"""Stellar activity as correlated noise with a given quasi-periodic kernel."""

import numpy as np
from pydantic import BaseModel, Field

from obsim.numerics.arrays import Floats

ROTATIONS_DAYS = np.geomspace(3, 90, 28)
"""The periods that are tried where a star's rotation is inferred."""


class Activity(BaseModel, extra="forbid", frozen=True, allow_inf_nan=False):
    """α² exp(−½ [sin²(π Δt / τ) / λp² + Δt² / λe²]), as in Nelson et al. (arXiv:1806.04683)."""

    amplitude_mps: float = Field(gt=0, description="α, the standard deviation.")
    rotation_days: float = Field(
        25.0, gt=0, description="τ; a target list's own value overrules it."
    )
    smoothness: float = Field(0.5, gt=0, description="λp; smaller gives more harmonics.")
    decay_days: float = Field(50.0, gt=0, description="λe, the lifetime of active regions.")

    def covariance(self, lag_days: Floats) -> Floats:
        periodic = (np.sin(np.pi * lag_days / self.rotation_days) / self.smoothness) ** 2
        decay = (lag_days / self.decay_days) ** 2
        return np.asarray(self.amplitude_mps**2 * np.exp(-0.5 * np.minimum(periodic + decay, 200)))

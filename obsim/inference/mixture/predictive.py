"""The distribution of a velocity that has yet to be measured: a mixture of Gaussians."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from obsim.inference.data import Velocities
from obsim.numerics.arrays import Floats
from obsim.numerics.density import (
    mixture_information,
    model_information,
    share_below,
    squared_progress,
    tabulate,
    velocity_grid,
)


def checked_instrument(
    velocities: Velocities, time_days: float, error_mps: float, instrument: str | None
) -> int:
    """Refuse a visit that cannot be predicted, or give its instrument's place among the data's."""
    if not (0 < error_mps < math.inf and math.isfinite(time_days)):
        raise ValueError("a prediction needs a finite time and an error above zero")
    names = velocities.instrument_names
    if instrument is None:
        return int(velocities.instrument_index.item(-1))
    if instrument not in names:
        raise ValueError(f"no velocity is from {instrument!r}; the instruments are {names}")
    return names.index(instrument)


@dataclass(slots=True)
class Predictive:
    """Components' means and standard deviations, measurement error and jitter included.

    The first `n_null` components have no planet.
    """

    p_planet: float
    p_null: float
    n_null: int
    weight: Floats
    """Each component's posterior probability."""
    branch_weight: Floats
    """The same within its branch, so that each branch adds up to one."""
    component_mean_mps: Floats
    component_sd_mps: Floats
    component_noise_mps: Floats
    """The scatter that would remain if every parameter were known."""

    @property
    def mean_mps(self) -> float:
        return float(self.weight @ self.component_mean_mps)

    @property
    def sd_mps(self) -> float:
        spread = self.component_mean_mps - self.mean_mps
        return math.sqrt(self.weight @ (spread**2 + self.component_sd_mps**2))

    def cdf(self, velocity_mps: float) -> float:
        """The probability of measuring less than `velocity_mps`."""
        moments = self.component_mean_mps, self.component_sd_mps
        return share_below(float(velocity_mps), self.weight, *moments)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The velocities below which the measurement falls with each of the `probabilities`."""
        low_mps, step_mps, _ = velocity_grid(self.component_mean_mps, self.component_sd_mps)
        density = np.array([self.p_null, self.p_planet]) @ self._tabulate()[1]
        below = scipy.interpolate.CubicSpline(np.arange(len(density)), density).antiderivative()
        fine = np.arange(0, len(density) - 1, 1 / 8)
        cdf = np.maximum.accumulate(below(fine))
        place = np.interp(np.asarray(probabilities, dtype=np.float64), cdf / cdf[-1], fine)
        return np.asarray(low_mps + step_mps * place)

    def parameter_information(self) -> float:
        """Nats that the measurement is expected to tell about all the parameters."""
        return mixture_information(
            self.weight, self.component_mean_mps, self.component_sd_mps, self.component_noise_mps
        )

    def gaussian_information(self) -> float:
        """What `parameter_information` would be for a Gaussian of the same variance."""
        return math.log(self.sd_mps) - float(self.weight @ np.log(self.component_noise_mps))

    def model_information(self) -> float:
        """Nats that the measurement is expected to tell about whether there is a planet."""
        return model_information(*self._tabulate(), self.p_null, self.p_planet)

    def squared_progress(self, needed_nats: float, visits: int) -> float:
        """The mean square, given a planet, of the share of `needed_nats` that ln odds would gain
        from the mean of several such visits.
        """
        sd_mps = np.sqrt(self.component_sd_mps**2 - (1 - 1 / visits) * self.component_noise_mps**2)
        density = tabulate(self.branch_weight, self.component_mean_mps, sd_mps, self.n_null)
        return squared_progress(*density, needed_nats)

    def _tabulate(self) -> tuple[float, Floats]:
        return tabulate(
            self.branch_weight, self.component_mean_mps, self.component_sd_mps, self.n_null
        )

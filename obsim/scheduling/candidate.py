"""What a policy is shown: each possible visit, and the night's place in the survey."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from obsim.inference import Measurement, Posterior, Predictive, Prior, Velocities, fit
from obsim.inference.known import TransitFit, unobserved, weigh_known
from obsim.numerics.arrays import Bools, Floats
from obsim.scheduling.strategy import Strategy


@dataclass(eq=False)
class Star:
    """A target and everything that has been measured of it."""

    index: int
    name: str
    mass_msun: float
    prior: Prior
    v_mag: float = math.nan
    """NaN for a star outside any target list."""
    measurements: list[Measurement] = field(default_factory=list)
    """Oldest first."""
    instruments: set[str] = field(default_factory=set)
    cache: dict[object, Any] = field(default_factory=dict)
    """For a utility to keep what depends on the posterior alone. Emptied by each new velocity."""
    _posterior: Posterior | None = None
    _fitted: Velocities | None = None

    @property
    def visits(self) -> int:
        """How many measurements the star has."""
        return len(self.measurements)

    @property
    def velocities(self) -> Velocities:
        """The measurements as arrays."""
        if not self.measurements:
            raise ValueError(f"{self.name} has no velocities yet")
        return Velocities.from_measurements(self.measurements)

    @property
    def posterior(self) -> Posterior:
        """Computed when first asked for, and kept until the star is observed again."""
        if self._posterior is None:
            self._posterior = fit(self._to_fit(), self.prior, quick=True)
        return self._posterior

    @posterior.setter
    def posterior(self, belief: Posterior) -> None:
        self._posterior = belief

    @property
    def known(self) -> list[TransitFit]:
        """What the velocities so far say of each known planet."""
        if weigh_known not in self.cache:
            fits = weigh_known(self.posterior) if self.visits and self.prior.known else None
            self.cache[weigh_known] = fits or list(map(unobserved, self.prior.known))
        return list(self.cache[weigh_known])

    @property
    def detected(self) -> bool:
        """Whether the posterior has passed the threshold for a detection."""
        return self.visits > 1 and self.posterior.detected

    @classmethod
    def from_posterior(cls, posterior: Posterior, mass_msun: float = 1.0) -> "Star":
        """A star of `mass_msun` outside any target list, whose `posterior` is already computed."""
        star = cls(0, "the star", mass_msun, posterior.prior)
        for measurement in posterior.velocities.measurements():
            star.add(measurement)
        star.posterior = posterior
        return star

    def add(self, measurement: Measurement) -> None:
        """Append the star's latest `measurement`, and forget what was computed without it."""
        self.measurements.append(measurement)
        self.instruments.add(measurement.instrument)
        self.cache.clear()
        self._posterior = None

    def _to_fit(self) -> Velocities:
        """`velocities`, by extending those of the last fit where one has been added since."""
        if self._fitted is not None and len(self._fitted) + 1 == len(self.measurements):
            self._fitted = self._fitted.followed_by(self.measurements[-1])
        else:
            self._fitted = self.velocities
        return self._fitted


@dataclass(slots=True)
class Candidate:
    """A visit that could be made tonight, in typical weather.

    It is at the star's highest point, unless the scheduler is choosing times.
    """

    star: Star
    time_days: float
    error_mps: float
    cost_s: float
    """Changeover, acquisition, exposures and the readouts between them."""
    instrument: str | None
    """None if this telescope has yet to see the star; the latest zero point then stands in."""
    after_days: tuple[float, ...] = ()
    """The star's other visits tonight, made or planned, which its posterior does not hold yet."""
    covariates: Mapping[str, float] | None = None
    """For a position, its angle and parallax factor."""

    @property
    def posterior(self) -> Posterior:
        """Of the planet now sought: the star's first, or the next once that one is secure."""
        return self.star.posterior.frontier

    @property
    def days_since_last(self) -> float:
        """Infinite for a star that has never been visited."""
        earlier = self.star.measurements
        return self.time_days - earlier[-1].time_days if earlier else math.inf

    def predict(self) -> Predictive:
        """The distribution of the velocity that this visit would measure."""
        return self.posterior.predict(
            self.time_days, self.error_mps, self.instrument, self.covariates
        )


@dataclass(frozen=True)
class Tonight:
    """The night being planned, within the allocation. It holds no weather."""

    night_days: Floats
    """The middle of every allocated night, as a Julian date."""
    observable: Bools
    """[night, star]: whether the star is up."""
    index: int
    """Tonight's row in those."""
    observable_share: Floats
    """For each star, the share of all allocated nights on which it is up."""
    visit_share: float
    """The share of the stars that are up for which a night has time."""
    stars: Sequence[Star]
    """The whole target list."""
    strategy: Strategy
    rng: np.random.Generator

    def later_days(self, star: Star) -> Floats:
        """The Julian dates of the allocated nights after this one on which `star` is up."""
        later = slice(self.index + 1, None)
        return np.asarray(self.night_days[later][self.observable[later, star.index]])


def reason_to_retire(star: Star, strategy: Strategy) -> str | None:
    """Why `star` needs no more visits under `strategy`, or None if it stays on the list.

    The rules are those of Ford (2008, §4).
    """
    if len(star.measurements) < 2:
        return None
    if strategy.retire_when_detected and star.detected:
        return "its planet is detected"
    limit = strategy.retire_at_period_precision
    if limit and star.detected and star.posterior.ln_period_halfwidth < limit:
        return f"its period is known to {100 * limit:g}%"
    limit = strategy.retire_above_rms_mps
    if limit and _excess_rms_mps(star) > limit:
        return f"it varies by more than {limit:g} m/s"
    return None


def _excess_rms_mps(star: Star) -> float:
    """The scatter about each instrument's mean, beyond what the errors explain."""
    if _excess_rms_mps not in star.cache:
        data = star.velocities
        index = data.instrument_index
        mean_mps = np.bincount(index, data.velocity_mps) / np.bincount(index)
        squares = ((data.velocity_mps - mean_mps[index]) ** 2).sum()
        variance = squares / max(len(data) - len(mean_mps), 1) - (data.error_mps**2).mean()
        star.cache[_excess_rms_mps] = math.sqrt(max(variance, 0.0))
    return float(star.cache[_excess_rms_mps])

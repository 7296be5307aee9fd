"""What is believed about a star once its velocities are in, whichever engine weighed them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from obsim.inference.data import Velocities
from obsim.inference.mixture.components import Components, Joint
from obsim.inference.mixture.predictive import Predictive, checked_instrument
from obsim.inference.model import Model
from obsim.inference.orbits.samples import OrbitSamples
from obsim.inference.orbits.sky import SkyOrbits
from obsim.inference.orbits.summary import Orbit, fullest_band, summarise
from obsim.numerics.arrays import Floats

DETECTION_LN_ODDS = math.log(999)


def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(-x)) if x > 0 else math.exp(x) / (1 + math.exp(x))


@dataclass(frozen=True, eq=False, repr=False)
class Belief(ABC):
    """The odds of planets, their orbits, and predictions. Made by `fit`.

    Members that name no planet describe the first. If the measurements are positions, whatever is
    named in m/s is in mas, and an amplitude is the semi-major axis of the star's orbit.
    """

    velocities: Velocities
    model: Model
    ln_bayes_factor: float
    """One planet against none."""
    branch_weight: Floats
    """Of each component, among those without a planet or among those with one."""
    n_null: int
    """The first `n_null` components have no planet. The rest are equally weighted."""
    reason: str = field(default="", kw_only=True)
    """Why this model, if it was chosen automatically."""
    simpler: "Belief | None" = field(default=None, kw_only=True)
    """The belief under the model that was given, if that choice was a richer one."""
    summary_draws: ClassVar[int] = 4000

    # What an engine supplies.

    @property
    @abstractmethod
    def components(self) -> Components:
        """The mixture that predictions and utilities are made from."""

    @property
    @abstractmethod
    def ln_odds(self) -> float:
        """Of a planet against none. Unlike `p_planet` it never rounds to certainty."""

    @property
    @abstractmethod
    def p_count(self) -> Floats:
        """The probability of each number of planets that was weighed, from none."""

    @property
    @abstractmethod
    def evidence(self) -> tuple[Floats, Floats]:
        """ln evidence by number of planets, for velocities in m/s, and its Monte Carlo error."""

    @abstractmethod
    def _draw(self, size: int, rng: np.random.Generator, count: int) -> OrbitSamples: ...

    # Odds.

    def __repr__(self) -> str:
        return (
            f"<Belief from {len(self.velocities)} velocities: p(planet) = {self.p_planet:.3g}, "
            f"P = {self.period_days:.6g} d, K = {self.amplitude_mps:.3g} m/s>"
        )

    @property
    def prior(self) -> Model:
        return self.model

    @property
    def model_in_words(self) -> str:
        """`model.in_words`, without activity indices if the velocities have none."""
        used = self.model.indices and bool(self.velocities.covariates)
        return self.model.model_copy(update={"indices": used}).in_words

    @cached_property
    def p_planet(self) -> float:
        return _logistic(self.ln_odds)

    @cached_property
    def p_null(self) -> float:
        """The probability of no planet, exact even when tiny."""
        return _logistic(-self.ln_odds)

    @property
    def detected(self) -> bool:
        """Whether p(no planet) < 0.001."""
        return self.ln_odds > DETECTION_LN_ODDS

    @property
    def best_count(self) -> int:
        """The most probable number of planets, given that there is one. 0 if none was sought."""
        return 1 + int(self.p_count[1:].argmax()) if len(self.p_count) > 1 else 0

    @property
    def secure_count(self) -> int:
        """How many planets pass the threshold for a detection, each given those before it."""
        p_count = self.p_count
        beyond = (p_count[n + 1 :].sum() > 999 * p_count[n] for n in range(len(p_count)))
        return [*beyond].index(False)

    def ln_odds_of(self, key: str) -> float:
        """That the star has what `key` allows: "trend", "indices" or "infer_activity"."""
        return -math.inf

    @property
    def log10_evidence(self) -> Floats:
        return self.evidence[0] / math.log(10)

    @property
    def log10_evidence_error(self) -> Floats:
        return self.evidence[1] / math.log(10)

    @property
    def further(self) -> "Belief | None":
        """The search for one more planet, where planets are sought one at a time."""
        return None

    @property
    def frontier(self) -> "Belief":
        """The last search of the chain. Its predictions include every planet before it."""
        return self if self.further is None else self.further.frontier

    # Orbits.

    @property
    def epoch_days(self) -> float:
        """The time from which phases count."""
        return self.velocities.middle_days

    def draw(self, size: int, rng: np.random.Generator, count: int | None = None) -> OrbitSamples:
        """`size` whole systems of `count` planets, by default `best_count`, drawn with `rng`."""
        return self._draw(size, rng, self._checked(count))

    def orbits(self, count: int | None = None) -> tuple[Orbit, ...]:
        """An orbit for each planet if there are `count`, by default `best_count`."""
        samples, span_days = self.systems(count), self.velocities.span_days
        return tuple(summarise(samples, n, span_days) for n in range(self._checked(count)))

    def systems(self, count: int | None = None) -> OrbitSamples:
        """The fixed set of draws that `orbits` summarises, for `count` planets."""
        count = self._checked(count)
        if count not in self._systems:
            self._systems[count] = self._draw(self.summary_draws, np.random.default_rng(0), count)
        return self._systems[count]

    def planet_draws(self, planet: int) -> OrbitSamples:
        """Draws of one planet alone, counted from 0, in a system of at least the secure ones."""
        return self.systems(max(self.secure_count, planet + 1)).of_planets([planet])

    def sky_orbits(self) -> SkyOrbits:
        """Draws of the star's orbit on the sky, given a planet."""
        raise ValueError("velocities do not show the orbit on the sky; fit positions")

    def p_period_below(self, period_days: float) -> float:
        """The probability that the period is shorter than `period_days`, given a planet."""
        return np.count_nonzero(self._frequency * period_days > 1) / len(self._frequency)

    @property
    def p_long_period_given_planet(self) -> float:
        """The probability that a planet's period is at least π times the data's span."""
        return 1 - self.p_period_below(math.pi * self.velocities.span_days)

    @property
    def period_days(self) -> float:
        """The median period in the most probable mode."""
        return self._summary[0]

    @property
    def amplitude_mps(self) -> float:
        """The median semi-amplitude in the most probable mode."""
        return self._summary[3]

    @property
    def eccentricity(self) -> float:
        return self.orbits()[0].eccentricity if self.best_count else math.nan

    @property
    def period_interval_days(self) -> tuple[float, float]:
        """The central 68% of the period, given a planet."""
        return self._summary[1], self._summary[2]

    @property
    def amplitude_interval_mps(self) -> tuple[float, float]:
        """The central 68% of the semi-amplitude, given a planet."""
        return self._summary[4], self._summary[5]

    @property
    def ln_period_halfwidth(self) -> float:
        """Half the 68% interval's width in ln P, which is the period's relative error."""
        return 0.5 * math.log(self._summary[2] / self._summary[1])

    @property
    def ln_amplitude_halfwidth(self) -> float:
        return 0.5 * math.log(self._summary[5] / self._summary[4])

    @property
    def jitter_mps(self) -> float:
        """The median jitter, with the instrument of the latest velocity."""
        if self.model.jitter_mps != "unknown":
            return self.model.jitter_mps
        return self._median(self._jitter_mps())

    @property
    def instrument_jitter_mps(self) -> dict[str, float]:
        """The median jitter with each instrument."""
        names, mixture = self.velocities.instrument_names, self.components
        if not self.model.jitter_per_instrument:
            return dict.fromkeys(names, self.jitter_mps)
        jitters_mps = np.array([each.jitter_mps for each in mixture.backgrounds])[
            mixture.background
        ]
        return dict(zip(names, map(self._median, jitters_mps.T), strict=True))

    # Predictions.

    @cached_property
    def weight(self) -> Floats:
        """Each component's posterior probability."""
        weight = self.p_planet * self.branch_weight
        np.multiply(self.p_null, self.branch_weight[: self.n_null], out=weight[: self.n_null])
        return weight

    def predict(
        self,
        time_days: float,
        error_mps: float,
        instrument: str | None = None,
        covariates: Mapping[str, float] | None = None,
    ) -> Predictive:
        """The distribution of a velocity measured at `time_days` with an error of `error_mps`.

        The zero point is that of `instrument`, or else of the latest velocity's. A position needs
        `covariates`: its angle and parallax factor.
        """
        rows = self._moments(*self.visit(time_days, error_mps, instrument))
        odds = self.p_planet, self.p_null, self.n_null, self.weight, self.branch_weight
        return Predictive(*odds, rows[0], rows[1], rows[2])

    def information(
        self,
        time_days: float,
        error_mps: float,
        instrument: str | None = None,
        covariates: Mapping[str, float] | None = None,
    ) -> float:
        """Nats about all the parameters, from the measurement that `predict` would describe."""
        return self.predict(time_days, error_mps, instrument, covariates).parameter_information()

    def predict_jointly(
        self, times_days: ArrayLike, error_mps: float, instrument: str | None = None
    ) -> Joint:
        """As `predict`, for each row of `times_days` as a set of visits. Weigh it by `weight`."""
        times = np.atleast_2d(np.asarray(times_days, dtype=np.float64))
        index = checked_instrument(self.velocities, times.sum(), error_mps, instrument)
        return self.components.joint(times - self.epoch_days, float(error_mps), index)

    def visit(
        self, time_days: float, error_mps: float, instrument: str | None
    ) -> tuple[float, float, int]:
        """The arguments of `Components.moments` for those of `predict`."""
        index = checked_instrument(self.velocities, time_days, error_mps, instrument)
        return time_days - self.velocities.middle_days, float(error_mps), index

    # An engine may have quicker ways to these.

    def _moments(self, time_days: float, error_mps: float, instrument: int) -> Floats:
        return self.components.moments(time_days, error_mps, instrument)

    @property
    def _frequency(self) -> Floats:
        """Equally weighted draws, given a planet. `_amplitude_mps` goes with them."""
        return self.components.frequency[self.n_null :]

    def _amplitude_mps(self) -> Floats:
        return np.hypot(*self.components.draw_pairs())[self.n_null :]

    def _jitter_mps(self) -> Floats:
        return self.components.jitter_mps

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        """An interval of frequency, no finer than the engine can resolve."""
        return low, high

    def _median(self, values: Floats) -> float:
        order = np.argsort(values)
        return float(values[order[np.searchsorted(np.cumsum(self.weight[order]), 0.5)]])

    def _checked(self, count: int | None) -> int:
        if count is not None and not 0 <= count < len(self.p_count):
            raise ValueError(f"the fit has 0 to {len(self.p_count) - 1} planets, not {count}")
        return self.best_count if count is None else count

    @cached_property
    def _systems(self) -> dict[int, OrbitSamples]:
        return {}

    @cached_property
    def _summary(self) -> tuple[float, ...]:
        frequency, amplitude = self._frequency, self._amplitude_mps()
        order = frequency.argsort(kind="stable")  # quick, as they are a few sorted runs
        frequency = frequency.take(order)
        first, size = fullest_band(frequency, self.velocities.span_days)
        in_mode = amplitude.take(order[first : first + size])
        in_mode.sort()
        amplitude.sort()
        low = int(0.16 * len(frequency))
        ends = self._widened(frequency.item(low), frequency.item(-1 - low))
        periods = 1 / frequency.item(first + size // 2), 1 / ends[1], 1 / ends[0]
        return *periods, in_mode.item(size // 2), amplitude.item(low), amplitude.item(-1 - low)


Posterior = Belief

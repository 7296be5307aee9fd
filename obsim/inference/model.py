"""What is assumed of a star before it is observed: its planets, and its noise."""

import itertools
import math
from operator import attrgetter
from typing import Annotated, Literal, Self

import numpy as np
import scipy
from pydantic import BaseModel, Field, model_validator

from obsim.inference.activity import Activity
from obsim.inference.astrometry import Astrometry
from obsim.inference.priors import amplitude_mixture, jeffreys_quantile, population_cdf
from obsim.numerics.arrays import Floats
from obsim.transit import Transit

MAX_ECCENTRICITY = 0.99
HARMONIC_ECCENTRICITIES = (0.1, 0.4)
"""`orbit = "eccentric"` mixes Rayleigh distributions of e with these rms values, equally."""
_MOST_SAMPLED_PLANETS = 3
INFERRED_NOISE = (
    "known",
    "infer_activity",
    "granulation",
    "indices",
    "trend",
    "outlier_share",
    "jitter_per_instrument",
)
_inferred_noise = attrgetter(*INFERRED_NOISE)
_JITTER_STEPS = np.geomspace(1e-8, 1, 1000)
_REAL_STAR: dict[str, object] = {
    "max_planets": 6,
    "period_max_days": 100_000.0,  # part of a loud, slow orbit would pass for several planets
    "further_planet_odds": 0.5,
    "amplitude_max_mps": 30_000.0,  # stars too, which would otherwise pass for several planets
    "jitter_max_mps": 10_000.0,
    "jitter_prior": "population",
    "jitter_per_instrument": True,
    "outlier_share": 0.01,
    "granulation": True,
    "indices": True,
    "trend": True,
}


class Eccentricity(BaseModel, extra="forbid", frozen=True, allow_inf_nan=False):
    """The prior on e, cut at 0.99. The default is that of Kipping (2013, MNRAS 434, L51)."""

    distribution: Literal["beta", "rayleigh", "uniform"] = Field(
        "beta", description="The family of the prior."
    )
    a: float = Field(0.867, ge=0.1, le=100, description="The beta distribution's first shape.")
    b: float = Field(3.03, ge=0.1, le=100, description="Its second shape.")
    scale: float = Field(0.2, gt=0, le=100, description="The Rayleigh distribution's σ.")

    @model_validator(mode="after")
    def _keys_suit_the_distribution(self) -> Self:
        for key, owner in ("a", "beta"), ("b", "beta"), ("scale", "rayleigh"):
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and self.distribution != owner:
                raise ValueError(f'{key} needs distribution = "{owner}"; set that, or drop {key}')
        return self

    def quantile(self, share: Floats) -> Floats:
        """The eccentricities below which these shares of the prior lie."""
        if self.distribution == "uniform":
            return MAX_ECCENTRICITY * share
        if self.distribution == "beta":
            kept = scipy.special.betainc(self.a, self.b, MAX_ECCENTRICITY)
            e = scipy.special.betaincinv(self.a, self.b, kept * share)
            return np.asarray(np.minimum(e, MAX_ECCENTRICITY))
        kept = -math.expm1(-0.5 * (MAX_ECCENTRICITY / self.scale) ** 2)
        return np.asarray(self.scale * np.sqrt(-2 * np.log1p(-kept * share)))


class Model(BaseModel, extra="forbid", frozen=True, allow_inf_nan=False):
    """The planets sought, their priors, and the noise. Each instrument has its own offset."""

    p_planet: float = Field(0.25, gt=0, lt=1, description="Probability that a star has a planet.")
    period_min_days: float = Field(1.25, gt=0, description="Shortest period (log-uniform).")
    period_max_days: float = Field(14610.0, gt=0, le=1e7, description="Longest period.")
    amplitude_max_mps: float = Field(2000.0, ge=10, le=1e6, description="Largest semi-amplitude K.")
    amplitude_knee_mps: float = Field(1.0, ge=1e-3, le=1e3, description="p(K) ∝ 1/(K + knee).")
    jitter_mps: Annotated[float, Field(ge=0)] | Literal["unknown"] = Field(
        "unknown", description='Noise added to each error, or "unknown" to infer it.'
    )
    jitter_max_mps: float = Field(99.0, gt=0, le=1e6, description="Largest unknown jitter s.")
    jitter_knee_mps: float = Field(1.0, ge=1e-3, le=1e3, description="p(s) ∝ 1/(s + knee).")
    offset_max_mps: float | None = Field(
        None, gt=0, description="For evidences: offsets are uniform within ± this, or at 1 per m/s."
    )
    engine: Literal["exact", "laplace", "keplerian"] = Field(
        "exact",
        description='"laplace" is the recipe of Ford (2008), with its own prior on K. '
        '"keplerian" samples all the planets at once, slowly.',
    )
    false_alarm_probability: float = Field(
        0.001, gt=0, lt=1, description="Sets the laplace engine's least amplitude, K_min."
    )
    orbit: Literal["circular", "eccentric", "keplerian"] = Field(
        "circular",
        description='"eccentric" adds the harmonics that e brings, up to e². "keplerian" is exact.',
    )
    eccentricity: Eccentricity = Field(Eccentricity(), description="For Keplerian orbits.")
    max_planets: int = Field(
        1, ge=0, le=6, description="The most planets to seek, beside known ones."
    )
    known: tuple[Transit, ...] = Field(
        (), max_length=10, description="Transiting planets; a target list gives each star its own."
    )
    further_planet_odds: float | None = Field(
        None, gt=0, le=100, description="Of each planet after the first; else those of `p_planet`."
    )
    activity: Activity | None = Field(None, description="Correlated noise to allow for.")
    infer_activity: bool = Field(
        False, description="Infer a rotation kernel, or only its amplitude if `activity` is given."
    )
    granulation: bool = Field(False, description="Let velocities hours apart share their jitter.")
    indices: bool = Field(
        False, description="Regress on the activity indices, where there are any."
    )
    trend: bool = Field(False, description="Allow a slope and a curvature.")
    outlier_share: float = Field(0.0, ge=0, le=0.2, description="Share of wild velocities.")
    jitter_per_instrument: bool = Field(False, description="Infer a jitter for each instrument.")
    jitter_prior: Literal["jeffreys", "population", "listed"] = Field(
        "jeffreys",
        description='"population" follows the scatter of real stars, with a tail. "listed" narrows '
        "that to 0.15 dex about `listed_jitter_mps`, where there is one.",
    )
    listed_jitter_mps: float | None = Field(
        None, gt=0, description="The jitter expected; a target list's own overrules it."
    )
    b_v: float | None = Field(
        None, ge=-1, le=3, description="Colour, for that prior; a target list's own overrules it."
    )
    split_jd: tuple[float, ...] = Field((), description="Dates at which zero points change.")
    split_instrument: str | None = Field(None, description="Whose; by default every instrument's.")
    automatic: bool = Field(
        False, description="Move to the model of a real star when the velocities clearly prefer it."
    )
    astrometry: Astrometry | None = Field(None, description="The measurements are positions.")

    @property
    def is_extended(self) -> bool:
        """Whether the model goes beyond one sinusoid in white noise."""
        given = self.orbit != "circular" or self.max_planets > 1 or self.activity is not None
        return given or self.infers_noise

    @property
    def infers_noise(self) -> bool:
        """Whether the search lies over more than offsets and noise of one given kind."""
        return not self.max_planets or any(_inferred_noise(self))

    @property
    def is_plain(self) -> bool:
        """Whether it is one sinusoid in white noise, and not sampled as a Keplerian with e = 0."""
        return not self.is_extended and self.engine != "keplerian"

    @property
    def in_words(self) -> str:
        """The model in a phrase, such as "one circular orbit in white noise"."""
        shape = self.orbit.replace("keplerian", "Keplerian")
        many = f"up to {self.max_planets} {shape} orbits"
        parts = {
            "a trend": self.trend,
            "activity indices": self.indices,
            "rotation": self.infer_activity or self.activity,
            "granulation": self.granulation,
            "outliers": self.outlier_share,
            "a jitter for each instrument": self.jitter_per_instrument,
        }
        noise = ", ".join(name for name, present in parts.items() if present)
        noise = f", with {' and '.join(noise.rsplit(', ', 1))}" if noise else " in white noise"
        sought = many if self.max_planets > 1 else f"one {shape} orbit"
        known = f"{len(self.known)} known planet{'s' * (len(self.known) != 1)}"
        if not self.max_planets:
            return known + noise
        return (f"{known} and {sought}" if self.known else sought) + noise

    @property
    def amplitude_scales(self) -> tuple[Floats, Floats]:
        """The prior on K as Gaussians on (A, B): their variances, ascending, and their weights."""
        return amplitude_mixture(self.amplitude_max_mps, self.amplitude_knee_mps)

    def planet_odds(self, found: int) -> float:
        """The prior odds of one more planet, once `found` are known."""
        return (found and self.further_planet_odds) or self.p_planet / (1 - self.p_planet)

    @property
    def p_count(self) -> Floats:
        """The prior probability of 0, 1, ... `max_planets` planets."""
        if not self.max_planets:
            return np.ones(1)
        odds = self.planet_odds(1) ** np.arange(self.max_planets)
        return np.append(1 - self.p_planet, self.p_planet * odds / odds.sum())

    def draw_jitter_mps(self, size: int, rng: np.random.Generator) -> Floats:
        """`size` jitters from the prior, drawn with `rng`."""
        if self.jitter_mps != "unknown":
            return np.full(size, self.jitter_mps)
        return self.jitter_quantile(rng.random(size))

    def jitter_cdf(self, jitter_mps: Floats) -> Floats:
        """The prior probability that an unknown jitter is below `jitter_mps`."""
        if self.jitter_prior != "jeffreys":
            kind = self.b_v, self.listed_jitter_mps if self.jitter_prior == "listed" else None
            kept = population_cdf(np.array(self.jitter_max_mps), *kind)
            return population_cdf(jitter_mps, *kind) / kept
        knee_mps = self.jitter_knee_mps
        return np.log1p(jitter_mps / knee_mps) / math.log1p(self.jitter_max_mps / knee_mps)

    def jitter_quantile(self, share: Floats) -> Floats:
        """The unknown jitters below which these shares of the prior lie."""
        if self.jitter_prior != "jeffreys":
            jitter_mps = self.jitter_max_mps * _JITTER_STEPS
            return np.asarray(np.interp(share, self.jitter_cdf(jitter_mps), jitter_mps))
        return jeffreys_quantile(share, self.jitter_knee_mps, self.jitter_max_mps)

    def draw_eccentricity(self, size: int, rng: np.random.Generator) -> Floats:
        """`size` eccentricities from the prior, drawn with `rng`."""
        if self.orbit == "circular":
            return np.zeros(size)
        return self.eccentricity_quantile(rng.random(size))

    def eccentricity_quantile(self, share: Floats) -> Floats:
        """The eccentricities below which these shares of the prior lie, for orbits not circular."""
        if self.orbit == "keplerian":
            return self.eccentricity.quantile(share)
        e = np.linspace(0, 0.95, 951)
        below = sum(-np.expm1(-((e / rms) ** 2)) for rms in HARMONIC_ECCENTRICITIES)
        return np.asarray(np.interp(share * np.max(below), below, e))

    def of_a_real_star(self) -> "Model":
        """This model with every part of a real star added. Priors that were changed are kept."""
        plain = Model()
        wider = {k: v for k, v in _REAL_STAR.items() if getattr(self, k) == getattr(plain, k)}
        wider["infer_activity"] = self.infer_activity or self.activity is None
        fixed = {"engine": "exact", "orbit": "keplerian", "automatic": False}
        return Model(**self.model_dump() | wider | fixed)

    def check_span(self, span_days: float, most_cycles: int) -> None:
        """Refuse data so long that a search of `most_cycles` frequencies cannot cover them."""
        if span_days > most_cycles * self.period_min_days:
            raise ValueError(
                f"the data span {span_days:.6g} d, over {most_cycles:,} cycles of the shortest "
                f"period ({self.period_min_days:g} d); raise the shortest period, or check that "
                "all times are in days from one origin"
            )

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        """The one place where a model is refused. Every feature works with those that pass."""
        if self.period_min_days >= self.period_max_days:
            raise ValueError(
                f"the periods would run from {self.period_min_days:g} to {self.period_max_days:g} "
                "d; the shortest period (--p-min) must be below the longest (--p-max)"
            )
        beyond = self.infers_noise or self.activity or self.automatic or self.split_jd
        others = self.engine != "exact" or self.orbit == "eccentric" or self.max_planets > 1
        if self.astrometry and (beyond or others):
            raise ValueError(
                'positions are fitted with one orbit, "circular" or "keplerian", in white noise; '
                "drop the other settings of the engine, the planets and the noise"
            )
        if self.engine == "laplace" and self.is_extended:
            raise ValueError("the laplace engine knows only one circular orbit in white noise")
        if self.engine == "keplerian" and self.max_planets > _MOST_SAMPLED_PLANETS:
            raise ValueError("the keplerian engine weighs 1, 2 or 3 planets; lower max_planets")
        if self.engine == "keplerian" and self.infers_noise:
            raise ValueError(
                "the keplerian engine knows only one jitter and a given kernel; for a trend, "
                'known planets, indices or other inferred noise, use engine = "exact"'
            )
        periods_days = sorted(planet.period_days for planet in self.known)
        if any(longer < 1.001 * shorter for shorter, longer in itertools.pairwise(periods_days)):
            raise ValueError("two known planets have the same period; give each planet once")
        needs_keplerians = self.engine == "keplerian" or self.eccentricity != Eccentricity()
        if self.orbit == "eccentric" and needs_keplerians:
            raise ValueError(
                'orbit = "eccentric" is harmonics with a prior of their own; for the keplerian '
                'engine or a prior on e, use orbit = "keplerian"'
            )
        return self


class KeplerianModel(Model):
    """A `Model` whose defaults are Keplerian orbits and the engine that samples them."""

    engine: Literal["exact", "laplace", "keplerian"] = "keplerian"
    orbit: Literal["circular", "eccentric", "keplerian"] = "keplerian"
    further_planet_odds: float | None = Field(1 / 3, gt=0, le=100)


Prior = Model

"""Truths drawn from the engine's own beliefs, which `universe` may not know about."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from obsim.inference import Model
from obsim.inference.habits import Habits, habits_from_prior, habits_given
from obsim.inference.mixture.kriging import GRANULATION_DAYS
from obsim.inference.priors import jeffreys_quantile
from obsim.numerics.arrays import Floats, Ints
from obsim.scheduling.candidate import Star
from obsim.scheduling.scheduler import with_colour
from obsim.sky import Targets
from obsim.universe import ActivitySignals, StellarActivity
from obsim.universe.kepler import edge_on_amplitude_mps
from obsim.universe.noise.granulation import Granulation, GranulationSignals
from obsim.universe.truth import EPOCH_BJD


def draw_from_prior(
    model: Model, targets: Targets, rng: np.random.Generator
) -> tuple[pd.DataFrame, Floats]:
    """Planets, and each star's jitter. Against these, a right engine is exactly calibrated."""
    p_at_least = 1 - model.p_count.cumsum()[:-1]
    hosts, _ = np.nonzero(rng.random((len(targets), 1)) < p_at_least)
    period, amplitude, phase = rng.random((3, len(hosts)))
    period_days = model.period_min_days * (model.period_max_days / model.period_min_days) ** period
    amplitude_mps = jeffreys_quantile(amplitude, model.amplitude_knee_mps, model.amplitude_max_mps)
    jitter_mps = _draw_jitter_mps(model, targets, rng)
    eccentricity = model.draw_eccentricity(len(hosts), rng)
    periastron_rad = 2 * np.pi * rng.random(len(hosts)) if eccentricity.any() else eccentricity
    orbits = period_days, amplitude_mps, 2 * np.pi * phase, eccentricity, periastron_rad
    return _planets(targets, hosts, *orbits), jitter_mps


def draw_from_posteriors(
    stars: Sequence[Star], targets: Targets, telescope: str, rng: np.random.Generator
) -> tuple[pd.DataFrame, Floats, Floats, dict[int, Habits]]:
    """Planets, jitters and one telescope's zero points, as each star's velocities allow.

    A star without velocities is drawn from its prior. Last come the habits of the stars whose
    belief infers them.
    """
    habits = {}
    tables, jitter_mps, offset_mps = [], np.zeros(len(stars)), np.zeros(len(stars))
    for star in stars:
        row = np.array([star.index])
        if not star.visits:
            planets, jitter_mps[row] = draw_from_prior(star.prior, targets.take(row), rng)
            tables.append(planets.assign(star=star.index))
            continue
        belief = star.posterior
        count = int(rng.choice(len(belief.p_count), p=belief.p_count))
        *elements, jitter_mps[row], offsets_mps = system = belief.draw(1, rng, count)
        if belief.model.infers_noise:
            habits[star.index] = habits_given(belief, system, rng, star.mass_msun)
            offsets_mps = habits[star.index].terms[None, -offsets_mps.shape[1] :]
        if telescope in star.instruments:
            offset_mps[row] = offsets_mps[0, belief.velocities.instrument_names.index(telescope)]
        period_days, amplitude_mps, eccentricity, omega_rad, periastron_days = np.vstack(elements)
        phase_rad = omega_rad + 2 * np.pi * (EPOCH_BJD - periastron_days) / period_days
        orbits = period_days, amplitude_mps, phase_rad % (2 * np.pi), eccentricity, omega_rad
        tables.append(_planets(targets, row.repeat(count), *orbits))
    return pd.concat(tables, ignore_index=True), jitter_mps, offset_mps, habits


def draw_habits(
    stars: Sequence[Star], given: dict[int, Habits], epoch_days: float, seed: np.random.SeedSequence
) -> dict[int, tuple[float, Callable[[Any], Any]]]:
    """White jitter, and the rest of the noise as a function of time, where the model infers it.

    Stars whose habits are not `given` draw them from the prior, about `epoch_days`.
    """
    drawn = {}
    for star, own_seed in zip(stars, seed.spawn(len(stars)), strict=True):
        if star.index in given or star.prior.infers_noise:
            rng = np.random.default_rng(own_seed)
            habits = given.get(star.index) or habits_from_prior(star.prior, epoch_days, rng)
            drawn[star.index] = _realise(habits, star.prior.activity is None, own_seed)
    return drawn


def _realise(
    habits: Habits, with_kernel: bool, seed: np.random.SeedSequence
) -> tuple[float, Callable[[Any], Any]]:
    background, parts = habits.background, list[ActivitySignals | GranulationSignals]()
    latest, (first, second) = background.data.instrument_index[-1], seed.spawn(2)
    if with_kernel and (kernel := background.noise.activity) and kernel.amplitude_mps:
        settings = StellarActivity(**kernel.model_dump(exclude={"rotation_days"}))
        parts.append(ActivitySignals(settings, np.array([kernel.rotation_days]), first))
    if share := background.noise.granulation_share:
        shared_mps = math.sqrt(share) * background.jitter_mps[latest]
        slow = Granulation(amplitude_mps=shared_mps, timescale_hours=24 * GRANULATION_DAYS)
        parts.append(GranulationSignals(slow, 1, second))

    def velocity_mps(bjd_tdb: Any) -> Any:
        drift_mps = habits.drift_mps(np.ravel(bjd_tdb)).reshape(np.shape(bjd_tdb))
        return drift_mps + sum(part.velocity_mps(0, bjd_tdb - EPOCH_BJD) for part in parts)

    return math.sqrt(background.white_jitter_variance[latest]), velocity_mps


def _draw_jitter_mps(model: Model, targets: Targets, rng: np.random.Generator) -> Floats:
    if model.jitter_prior == "jeffreys":
        return model.draw_jitter_mps(len(targets), rng)
    own_models = (with_colour(model, b_v) for b_v in targets.listed_b_v.tolist())
    return np.concatenate([own.draw_jitter_mps(1, rng) for own in own_models])


def _planets(targets: Targets, hosts: Ints, *orbits: Floats) -> pd.DataFrame:
    period_days, amplitude_mps, phase_rad, eccentricity, periastron_rad = orbits
    jupiter_mps = edge_on_amplitude_mps(np.ones(len(hosts)), period_days, targets.mass_msun[hosts])
    return pd.DataFrame(
        {
            "star": hosts,
            "period_days": period_days,
            "amplitude_mps": amplitude_mps,
            "msini_mjup": amplitude_mps * np.sqrt(1 - eccentricity**2) / jupiter_mps,
            "mass_mjup": np.nan,
            "phase_rad": phase_rad,
            "eccentricity": eccentricity,
            "periastron_rad": periastron_rad,
        }
    )

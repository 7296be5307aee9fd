"""The evidence and samples for one number of planets, under the model's exact prior."""

import math

import numpy as np

from obsim.inference.data import Velocities
from obsim.inference.engines.keplerian import annealing
from obsim.inference.engines.keplerian.annealing import ISLANDS, Population
from obsim.inference.engines.keplerian.bridge import bridged_ln_evidence
from obsim.inference.engines.keplerian.coordinates import SCALE
from obsim.inference.engines.keplerian.likelihood import Likelihood
from obsim.inference.model import Model
from obsim.inference.orbits.samples import OrbitSamples
from obsim.inference.orbits.summary import label_planets
from obsim.numerics.arrays import Floats

LEAST_PARTICLES = 512
_BLOCK = 256
_SNAPSHOTS = 3  # of the final population, for samples
_LEAST_WEIGHT = 0.005
_BRIDGE_SCATTER_NATS = 1.0  # beyond this the mode map fits too badly, and annealing may know better


def ln_evidence_without_planets(velocities: Velocities, model: Model) -> float:
    """ln of the evidence for `velocities` from `model`'s offsets and noise alone.

    It turns a Bayes factor into an absolute evidence, and takes milliseconds.
    """
    likelihood, rng = Likelihood(velocities, model), np.random.default_rng(0)
    if model.offset_max_mps is None:  # else only draws can say how much the limit cuts off
        # The jitter's posterior narrows as the root of the number of velocities.
        blocks = min(math.isqrt(len(velocities)) + 1, annealing.JITTER_BLOCKS)
        return float(np.logaddexp.reduce(annealing.jitter_masses(likelihood, blocks)[1]))
    return conclude(likelihood, annealing.without_planets(likelihood, LEAST_PARTICLES, rng), rng)[0]


def conclude(
    likelihood: Likelihood, population: Population, rng: np.random.Generator
) -> tuple[float, float, OrbitSamples]:
    """ln evidence, its standard error and equally weighted samples, under the exact prior."""
    planets, jitter = [population.planets.copy()], [population.jitter.copy()]
    for _ in range(_SNAPSHOTS - 1):
        if population.planets.size:
            annealing.move(likelihood, population, rng)
        planets.append(population.planets.copy())
        jitter.append(population.jitter.copy())
    samples = complete(likelihood, np.concatenate(planets), np.concatenate(jitter), rng)
    weight = prior_weight(likelihood, samples)
    if weight.mean() < _LEAST_WEIGHT:
        raise ValueError(_beyond_limits(likelihood.model, samples))

    if population.planets.size:
        bridged = bridged_ln_evidence(likelihood, population, rng)
        if bridged.std() < max(population.ln_evidence.std(), _BRIDGE_SCATTER_NATS):
            population.ln_evidence = bridged
    top = population.ln_evidence.max()
    evidence = np.exp(population.ln_evidence - top)
    evidence *= weight.reshape(_SNAPSHOTS, ISLANDS, -1).mean(axis=(0, 2))
    error = evidence.std(ddof=1) / evidence.mean() / math.sqrt(ISLANDS)
    # The islands exchange modes through their proposals, so their samples count alike.
    samples = samples.take(rng.permutation(annealing.resample(weight, len(weight), rng)))
    labelled = label_planets(samples, likelihood.velocities.span_days)
    return top + math.log(evidence.mean()), error, labelled


def _beyond_limits(model: Model, samples: OrbitSamples) -> str:
    amplitude_mps = float(np.median(samples.amplitude_mps.max(axis=1, initial=0)))
    if amplitude_mps > model.amplitude_max_mps or model.offset_max_mps is None:
        return (
            f"the velocities need an amplitude near {amplitude_mps:.0f} m/s, beyond the prior's "
            f"limit of {model.amplitude_max_mps:g} m/s; raise amplitude_max_mps (--k-max), or "
            "check the velocities' unit"
        )
    offset_mps = float(np.median(np.abs(samples.offset_mps).max(axis=1)))
    return (
        f"the velocities need an offset of {offset_mps:.0f} m/s, beyond the model's limit of "
        f"{model.offset_max_mps:g} m/s; raise or drop offset_max_mps, or subtract the star's "
        "systemic velocity"
    )


def complete(
    likelihood: Likelihood, planets: Floats, jitter: Floats, rng: np.random.Generator
) -> OrbitSamples:
    """Give each particle amplitudes, arguments of periastron and offsets."""
    jitter_mps = likelihood.coordinates.jitter_mps(jitter)
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(jitter), _BLOCK)]
    linear = np.vstack([_draw(likelihood, planets[b], jitter_mps[b], rng) for b in blocks])
    pairs, offset_mps = np.split(linear, [2 * planets.shape[1]], axis=1)
    cos, sin = pairs[:, 0::2], pairs[:, 1::2]
    frequency, turns, eccentricity = likelihood.coordinates.elements(planets)
    omega_rad = np.arctan2(-sin, cos)
    if likelihood.model.orbit == "circular":  # by convention, "periastron" is the velocity's peak
        turns = (turns + omega_rad / (2 * np.pi) + 0.5) % 1 - 0.5
        omega_rad = np.zeros_like(omega_rad)
    return OrbitSamples(
        1 / frequency,
        np.hypot(cos, sin),
        eccentricity,
        omega_rad % (2 * np.pi),
        likelihood.epoch_days - turns / frequency,
        jitter_mps,
        offset_mps + likelihood.mean_mps,
    )


def prior_weight(likelihood: Likelihood, samples: OrbitSamples) -> Floats:
    """The model's prior over the sampler's, whose amplitudes and offsets have no sharp limits."""
    weight = likelihood.coordinates.amplitude_weight(samples.amplitude_mps).prod(axis=1)
    if (limit_mps := likelihood.model.offset_max_mps) is not None:
        weight *= (np.abs(samples.offset_mps) <= limit_mps).all(axis=1)
    return np.asarray(weight)


def _draw(
    likelihood: Likelihood, planets: Floats, jitter_mps: Floats, rng: np.random.Generator
) -> Floats:
    fixed = np.broadcast_to(likelihood.fixed, (len(planets), *likelihood.fixed.shape))
    rows = np.concatenate([*likelihood.basis(planets), fixed], axis=1)
    rows /= np.sqrt(likelihood.variance + jitter_mps[:, None, None] ** 2)
    size, pairs = rows.shape[1] - 1, np.arange(2 * planets.shape[1])
    prior = np.zeros((len(planets), size + 1, size + 1))
    prior[:, pairs, pairs] = 1 / likelihood.coordinates.scale_mps(planets[:, pairs // 2, SCALE])
    # QR, as the normal equations are singular to rounding for periods far beyond the data's span.
    design = np.concatenate([rows, prior], axis=2).swapaxes(1, 2)
    root = np.asarray(np.linalg.qr(design, mode="r"))
    target = root[:, :size, size:] + rng.standard_normal((len(planets), size, 1))
    return np.asarray(np.linalg.solve(root[:, :size, :size], target)[..., 0])

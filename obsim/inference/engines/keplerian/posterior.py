"""The belief that the sampler's particles amount to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from obsim.inference.belief import Belief
from obsim.inference.data import Velocities
from obsim.inference.mixture.background import Background, Noise
from obsim.inference.mixture.components import ABSENT_VARIANCE, Components, solve, without_planet
from obsim.inference.model import Model
from obsim.inference.orbits.samples import OrbitSamples, to_elements
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.summaries import softmax

_COMPONENTS = 8192
_ACTIVE_COMPONENTS = 2048  # each then holds a number for every velocity
_NULL_COMPONENTS = 256
_LN_NOISE_STEP = 0.08
_OFFSET_CELLS = 5  # odd, so that one is centred on zero


@dataclass(frozen=True, eq=False, repr=False)
class KeplerianPosterior(Belief):
    """Every number of planets, weighed at once. Made by `fit_keplerian`.

    Planets with over half their probability in one mode come first, by falling amplitude.
    """

    ln_evidence: Floats
    """By number of planets, from none, for velocities in m/s."""
    ln_evidence_error: Floats
    """Monte Carlo standard errors. They know nothing of a mode that was never found."""
    samples: tuple[OrbitSamples, ...]
    """By number of planets: equally weighted, in random order, planets as in `orbits`."""

    @classmethod
    def from_samples(
        cls,
        velocities: Velocities,
        model: Model,
        results: Sequence[tuple[float, float, OrbitSamples]],
    ) -> "KeplerianPosterior":
        """From the ln evidence, its error and the samples for each number of planets."""
        ln_evidence, error, samples = zip(*results, strict=True)
        size = min(
            _ACTIVE_COMPONENTS if model.activity else _COMPONENTS, len(samples[0].jitter_mps)
        )
        weight = np.append(np.full(_NULL_COMPONENTS, 1 / _NULL_COMPONENTS), np.full(size, 1 / size))
        ln_factor, evidence = ln_evidence[1] - ln_evidence[0], np.array([ln_evidence, error])
        return cls(
            velocities,
            model,
            ln_factor,
            weight,
            _NULL_COMPONENTS,
            evidence[0],
            evidence[1],
            samples,
        )

    @property
    def evidence(self) -> tuple[Floats, Floats]:
        return self.ln_evidence, self.ln_evidence_error

    @cached_property
    def p_count(self) -> Floats:
        return np.asarray(softmax(self._ln_mass))

    @cached_property
    def ln_odds(self) -> float:
        return float(np.logaddexp.reduce(self._ln_mass[1:]) - self._ln_mass[0])

    @property
    def best_count(self) -> int:
        return 1 + int(self._ln_mass[1:].argmax())

    def systems(self, count: int | None = None) -> OrbitSamples:
        return self.samples[self._checked(count)]

    @cached_property
    def components(self) -> Components:
        """The particles, with their offsets and activity integrated out."""
        size = len(self.branch_weight) - self.n_null
        below = np.cumsum(softmax(self._ln_mass[1:]))[:-1]
        counts = 1 + below.searchsorted(np.arange(0.5, size) / size)
        elements = np.zeros((5, counts.max(), size))
        parts = [self.samples[0].take(np.arange(self.n_null))]
        for count in np.unique(counts):
            mine = np.flatnonzero(counts == count)
            parts.append(self.samples[count].take(np.arange(len(mine))))
            elements[:, :count, mine] = to_elements(parts[-1], self.epoch_days)
        backgrounds, node = self._backgrounds(parts)
        variance = ((elements[3:] ** 2).sum(axis=0) + ABSENT_VARIANCE).repeat(2, axis=0)
        planets = solve(backgrounds, node[self.n_null :], elements[:3], variance)
        drawn = elements[3:].swapaxes(0, 1).reshape(-1, size)
        planets = replace(planets, mean=drawn, covariance=0 * planets.covariance)
        return without_planet(planets, node[: self.n_null]).join(planets)

    def _backgrounds(self, parts: Sequence[OrbitSamples]) -> tuple[list[Background], Ints]:
        """Particles of nearly one jitter share a background. Returns these, and each particle's.

        A limit on the offsets is not Gaussian, so its range is cut into cells. Each background has
        the Gaussian with the mean and variance of its particles' cell.
        """
        jitter_mps = np.concatenate([part.jitter_mps for part in parts])
        ln_noise = np.log(np.hypot(jitter_mps, self.velocities.error_mps.min()))
        width_mps = 2 * (self.model.offset_max_mps or np.inf) / _OFFSET_CELLS
        cells = np.rint(np.vstack([part.offset_mps for part in parts]) / width_mps)
        keys = np.column_stack([ln_noise // _LN_NOISE_STEP, cells]).astype(np.int64)
        keys, node = np.unique(keys, axis=0, return_inverse=True)
        node, backgrounds = node.ravel(), []
        for index, key in enumerate(keys):
            prior = (key[1:] * width_mps, width_mps**2 / 12) if width_mps < np.inf else None
            noise = Noise(float(jitter_mps[node == index].mean()), self.model.activity, prior)
            backgrounds.append(Background(self.velocities, noise))
        return backgrounds, node

    def _draw(self, size: int, rng: np.random.Generator, count: int) -> OrbitSamples:
        samples = self.samples[count]
        return samples.take(np.resize(rng.permutation(len(samples.jitter_mps)), size))

    @property
    def _frequency(self) -> Floats:
        return 1 / self.systems().period_days[:, 0]

    def _amplitude_mps(self) -> Floats:
        return self.systems().amplitude_mps[:, 0]

    @cached_property
    def _ln_mass(self) -> Floats:
        return np.asarray(self.ln_evidence + np.log(self.model.p_count))

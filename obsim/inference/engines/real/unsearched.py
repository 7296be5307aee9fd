"""The belief about a star whose only planets are the known ones."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obsim.inference.belief import Belief
from obsim.inference.engines.real import noise
from obsim.inference.engines.real.effort import FULL, QUICK
from obsim.inference.engines.real.hypotheses import Hypotheses, hypotheses_of
from obsim.inference.mixture.components import Components
from obsim.inference.mixture.draws import draw_systems, resample
from obsim.inference.orbits.samples import OrbitSamples
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.summaries import softmax

_FROM_PRIOR = 96
_ENOUGH_EFFECTIVE = 8.0
_QUICK_KEPT, _FULL_KEPT = 6, 128


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Unsearched(Belief):
    """A mixture over the noise alone. Its one component with a further planet has no weight."""

    levels: Ints
    ln_evidence: float

    @cached_property
    def components(self) -> Components:
        space = hypotheses_of(self.velocities, self.model)
        backgrounds = space.backgrounds(self.levels, ())
        count, terms = self.n_null + 1, len(backgrounds[0].level_mps)
        shape = np.zeros((3, 1, count))
        shape[0, 0, -1] = 1 / self.model.period_max_days
        pairs = np.zeros((2, count))
        arrays = pairs, pairs, np.zeros((2, 2, count)), np.zeros((terms, 2, count))
        return Components(backgrounds, np.arange(count) % self.n_null, shape, *arrays)

    @property
    def ln_odds(self) -> float:
        return -math.inf

    @property
    def p_count(self) -> Floats:
        return np.ones(1)

    @property
    def evidence(self) -> tuple[Floats, Floats]:
        return np.array([self.ln_evidence]), np.zeros(1)

    def ln_odds_of(self, key: str) -> float:
        return noise.ln_odds_of(self.velocities, self.model, (), key)

    @cached_property
    def _summary(self) -> tuple[float, ...]:
        return (math.nan,) * 6

    def _draw(self, size: int, rng: np.random.Generator, count: int) -> OrbitSamples:
        picks = rng.choice(self.n_null, size, p=self.branch_weight[: self.n_null])
        return draw_systems(self.components.take(picks), False, rng)


def weigh_noise(space: Hypotheses, quick: bool, seed: int) -> Unsearched:
    """The belief, with no search for a further planet."""
    rng, effort = np.random.default_rng(seed), QUICK if quick else FULL
    if quick:  # while the velocities are few, the prior itself is a good proposal
        levels = noise.prior_pivot(space).draw(_FROM_PRIOR, rng)
        ln_mass = space.ln_likelihood(levels, ())[1] - math.log(_FROM_PRIOR)
    if not quick or (softmax(ln_mass) ** 2).sum() * _ENOUGH_EFFECTIVE > 1:
        pivots = noise.without_planet(space, ())
        levels, ln_share, ln_like = noise.sample(space, (), pivots, 2 * effort.hypotheses, rng)
        ln_mass = ln_share + ln_like[1]
    order = np.lexsort(levels.T[::-1])  # by scatter, so that the few kept span its range
    picks = order[resample(softmax(ln_mass[order]), _QUICK_KEPT if quick else _FULL_KEPT)]
    kept, copies = np.unique(levels[picks], axis=0, return_counts=True)
    weight = np.append(copies / copies.sum(), 1.0)
    ln_evidence = float(np.logaddexp.reduce(ln_mass)) + space.ln_constant
    return Unsearched(
        space.data, space.model, -math.inf, weight, len(kept), levels=kept, ln_evidence=ln_evidence
    )

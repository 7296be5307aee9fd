"""The engine for real stars, and the belief that its chain of searches amounts to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import ClassVar

import numpy as np
from threadpoolctl import ThreadpoolController

from obsim.inference.belief import Belief
from obsim.inference.data import Velocities
from obsim.inference.engines.real import noise
from obsim.inference.engines.real.chain import Link, find_planets
from obsim.inference.engines.real.hypotheses import hypotheses_of
from obsim.inference.engines.real.unsearched import weigh_noise
from obsim.inference.engines.search import Search
from obsim.inference.mixture.components import Components, solve, without_planet
from obsim.inference.mixture.draws import draw_own
from obsim.inference.model import Model
from obsim.inference.orbits.samples import OrbitSamples
from obsim.inference.orbits.summary import Orbit, summarise
from obsim.numerics.arrays import Floats

MOST_VELOCITIES = 1000
_SUMMARY_DRAWS = 2048


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _RealStar(Search):
    """One planet's search. Its backgrounds may hold later planets too."""

    link: Link
    summary_draws: ClassVar[int] = 1000  # each is refined
    ln_evidences: tuple[Floats, Floats]

    @cached_property
    def components(self) -> Components:
        space, weighed = hypotheses_of(self.velocities, self.model), self.link.weighed
        backgrounds = space.backgrounds(weighed.levels, self.link.others)
        variance = np.array([weighed.variance] * 2)
        planets = solve(backgrounds, weighed.background, weighed.shapes[:, None], variance)
        return without_planet(planets, np.arange(len(backgrounds))).join(planets)

    @property
    def ln_odds(self) -> float:
        return self.link.ln_odds

    @property
    def evidence(self) -> tuple[Floats, Floats]:
        return self.ln_evidences

    @property
    def frontier(self) -> Belief:
        """The first search whose planet is not secure, or whose period is not."""
        if self.following is None or not self.link.has_one_period:
            return self
        return self.following.frontier

    def orbits(self, count: int | None = None) -> tuple[Orbit, ...]:
        count = self._checked(count)
        later = self.following.orbits(count - 1) if self.following and count > 1 else ()
        return (self._orbit, *later)[:count]

    def planet_draws(self, planet: int) -> OrbitSamples:
        if planet and self.following:
            return self.following.planet_draws(planet - 1)
        return self._own_draws

    def ln_odds_of(self, key: str) -> float:
        last = self.last.link
        known = (*last.others, last.planet) if last.is_secure else last.others
        return noise.ln_odds_of(self.velocities, self.model, known, key)

    @property
    def last(self) -> "_RealStar":
        return self.following.last if isinstance(self.following, _RealStar) else self

    @cached_property
    def _own_draws(self) -> OrbitSamples:
        places = self.n_null + np.resize(np.arange(len(self.link.weighed.variance)), _SUMMARY_DRAWS)
        return draw_own(self.components, places, np.random.default_rng(0))

    @cached_property
    def _orbit(self) -> Orbit:
        return summarise(self._own_draws, 0, self.velocities.span_days)

    def _draw(self, size: int, rng: np.random.Generator, count: int) -> OrbitSamples:
        systems = super()._draw(size, rng, count)
        if count > 1 and self.following:
            return systems
        return systems.of_planets([*range(self.found), -1][: self.found + count])  # its own is last


def may_hide_planets(belief: Belief) -> bool:
    """Whether a real star's last search saw a planet that its rotation kernel could explain."""
    if not isinstance(belief, _RealStar):
        return False
    link = belief.last.link
    return not link.is_secure and (link.ln_odds > 0 or link.weighed.masked is not None)


def fit_real_star(
    velocities: Velocities,
    model: Model,
    quick: bool,
    seed: int,
    progress: Callable[[int, int], None] | None,
) -> Belief:
    """A chain of searches: one for each secure planet, and one for a further planet."""
    if len(velocities) > MOST_VELOCITIES:
        raise ValueError(
            f"the model of a real star takes {MOST_VELOCITIES:,} velocities at most, and this star "
            f"has {len(velocities):,}; bin them by night"
        )
    space = hypotheses_of(velocities, model)
    with _thread_pools().limit(limits=1):  # the matrices are small, so more threads only spin
        if not model.max_planets:
            return weigh_noise(space, quick, seed)
        links, ln_evidence, error = find_planets(space, quick, seed, progress)
    ln_evidence += space.ln_constant
    belief = None
    for found, link in reversed(list(enumerate(links))):
        nulls, orbits = link.weighed.null_weight, len(link.weighed.variance)
        weight = np.concatenate([nulls, np.full(orbits, 1 / orbits)])
        ln_factor = ln_evidence.item(found + 1) - ln_evidence.item(found)
        search = velocities, model, ln_factor, weight, len(nulls), found, belief
        belief = _RealStar(*search, link=link, ln_evidences=(ln_evidence[found:], error[found:]))
    assert belief
    return belief


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # the kernels use its BLAS, which must be loaded to be limited

    return ThreadpoolController()

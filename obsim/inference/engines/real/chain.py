"""Which searches to make. Planets are sought one at a time, and then each is weighed again with all
the others in place.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from obsim.inference.belief import DETECTION_LN_ODDS
from obsim.inference.engines.real.effort import FULL, QUICK
from obsim.inference.engines.real.hypotheses import Hypotheses
from obsim.inference.engines.real.peaks import prior_precision
from obsim.inference.engines.real.weighing import Weighed, weigh_planet
from obsim.inference.mixture.terms import KeplerianTerms
from obsim.inference.orbits.refine import refine
from obsim.numerics.arrays import Floats, Ints

_VELOCITIES_PER_PLANET = 5
_FULL_EFFORT_VELOCITIES = 150  # beyond this the noise is well known, and each hypothesis is dear
_MOST_DOUBTFUL = 2  # planets in a row, taken on trial

System = tuple[KeplerianTerms, ...]


class Link(NamedTuple):
    """A search for one planet beside some `others`."""

    others: System
    weighed: Weighed
    planet: KeplerianTerms
    ln_odds: float
    has_one_period: bool

    @property
    def is_secure(self) -> bool:
        return self.ln_odds > DETECTION_LN_ODDS

    @property
    def ln_factor(self) -> float:
        """The evidence for one more planet. Any of them could be the one that is new."""
        return self.weighed.ln_factor + math.log(len(self.others) + 1)


def find_planets(
    space: Hypotheses, quick: bool, seed: int, progress: Callable[[int, int], None] | None
) -> tuple[list[Link], Floats, Floats]:
    """A link for each secure planet and one beyond; ln evidence by number, and its error."""
    finder = _Finder(space, quick, seed, progress or (lambda done, total: None))
    forward = [finder.search((), 1)]
    ln_evidence = [forward[0].weighed.ln_null, forward[0].weighed.ln_null + forward[0].ln_factor]
    secure = int(forward[0].is_secure)
    while len(forward) < finder.most and len(forward) - secure <= _MOST_DOUBTFUL:
        last = forward[-1]
        if quick and not (last.is_secure and last.has_one_period):
            break
        # Two planets can each hide in the other's scatter, so go on past one that is not secure.
        if (best := last.weighed.best if last.ln_odds > 0 else last.weighed.masked) is None:
            break
        orbits = [*(other.best for other in last.others), best]
        forward.append(last := finder.search(finder.refit(orbits, last.weighed.best_levels), 1))
        ln_before = ln_evidence[-1]
        if len(forward) - 1 > secure:  # only one mode of a doubtful planet was carried on
            ln_before = min(ln_before, finder.ln_laplace(last))
        ln_evidence.append(ln_before + last.ln_factor)
        ln_prior = sum(math.log(space.model.planet_odds(n)) for n in range(secure, len(forward)))
        if last.is_secure and ln_evidence[-1] - ln_evidence[secure] + ln_prior > DETECTION_LN_ODDS:
            secure = len(forward)

    links = forward[: secure + 1]
    if secure > 1 and not quick:
        links = finder.weigh_again(forward[secure - 1], forward[secure : secure + 1]) or forward[:1]
    if len(links) > 1 and not links[-1].is_secure:
        ln_evidence[len(links)] = ln_evidence[len(links) - 1] + links[-1].ln_factor
    variance = np.cumsum([0, *(link.weighed.ln_factor_error**2 for link in links)])
    return links, np.array(ln_evidence[: len(links) + 1]), np.sqrt(variance)


class _Finder:
    def __init__(
        self, space: Hypotheses, quick: bool, seed: int, progress: Callable[[int, int], None]
    ) -> None:
        self._space, self._rng = space, np.random.default_rng(seed)
        self._progress, self._done = progress, 0
        spare = len(space.data) - len(space.data.instrument_names) - len(space.model.known)
        self.most = max(min(space.model.max_planets, spare // _VELOCITIES_PER_PLANET), 1)
        share = min(max(_FULL_EFFORT_VELOCITIES / len(space.data), 0.3), 1.0)
        fewer = {
            n: round(share * getattr(FULL, n)) for n in ("hypotheses", "backgrounds", "orbits")
        }
        self._effort = QUICK if quick else FULL._replace(**fewer)

    def search(self, others: System, left: int) -> Link:
        """`left` is how many more searches are expected, for the progress shown."""
        self._progress(self._done, self._done + 1 + left)
        weighed = weigh_planet(self._space, others, self._effort, self._rng)
        self._done += 1
        odds = (len(others) + 1) * self._space.model.planet_odds(len(others))
        tail = int(0.16 * weighed.shapes.shape[1])
        low, high = weighed.shapes[0, [tail, -1 - tail]]  # they ascend in frequency
        one_period = bool((high - low) * self._space.data.span_days < 0.5)
        ln_odds = weighed.ln_factor + math.log(odds)
        return Link(others, weighed, self._terms(weighed.best), ln_odds, one_period)

    def weigh_again(self, last: Link, beyond: list[Link]) -> list[Link]:
        """Keep those of a link's planets that are secure given the rest, and search once more."""
        levels = last.weighed.best_levels
        system = self.refit([planet.best for planet in (*last.others, last.planet)], levels)
        links, changes = {len(system) - 1: last}, 0
        while system:
            place = min(set(range(len(system))) - set(links), default=None)
            if place is not None:
                link = self.search(system[:place] + system[place + 1 :], len(system) - len(links))
                orbits = [planet.best for planet in system]
                moved = abs(link.planet.best[0] - orbits[place][0]) * self._space.data.span_days
                if moved > 0.5 and link.is_secure and changes < len(system):
                    # An alias, chosen when the other planets were still noise, has lost.
                    orbits[place], links, beyond, changes = link.planet.best, {}, [], changes + 1
                    system = self.refit(orbits, link.weighed.best_levels)
                links[place] = link
            elif not links[weakest := min(links, key=lambda n: links[n].ln_odds)].is_secure:
                system, links, beyond = system[:weakest] + system[weakest + 1 :], {}, []
            else:
                if len(system) < self.most and not beyond:
                    beyond = [self.search(system, 0)]
                return [links[n] for n in range(len(system))] + beyond
        return []

    def refit(self, orbits: Sequence[Floats], levels: Ints) -> System:
        """The planets after a joint fit, in the noise of these `levels`."""
        space, elements = self._space, np.array(orbits).T[..., None]
        if len(orbits) > 1:
            plain = space.background(levels, ())
            problem = space.time_days, space.centred_mps[:, None], plain.weigh, elements
            ridge, circular = prior_precision(elements, plain), space.model.orbit == "circular"
            elements, _ = refine(*problem, circular=circular, ridge=ridge)
        return tuple(map(self._terms, elements[..., 0].T))

    def ln_laplace(self, link: Link) -> float:
        """ln evidence for a link's other planets, each in its one mode."""
        ln_priors = sum(planet.ln_true_prior(self._space.model) for planet in link.others)
        return link.weighed.ln_null + ln_priors + math.lgamma(len(link.others) + 1)

    def _terms(self, best: Floats) -> KeplerianTerms:
        return KeplerianTerms(
            best, self._space.data.span_days, self._space.model.orbit == "circular"
        )

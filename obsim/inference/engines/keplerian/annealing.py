"""Sequential Monte Carlo from the posterior of n − 1 planets to that of n.

The start is the old posterior times a periodogram for the new planet, averaged over which of the
n planets is the new one. Start and end are then both symmetric in the planets, so the evidence
counts all n! labellings whether or not the particles visit them.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy

from obsim.inference.engines.keplerian.coordinates import FREQUENCY, JITTER
from obsim.inference.engines.keplerian.likelihood import Likelihood
from obsim.inference.engines.keplerian.periodogram import Periodogram, scan
from obsim.inference.engines.keplerian.proposals import ModeMap, as_rows, explore
from obsim.numerics.arrays import Floats, Ints

JITTER_BLOCKS = 28
ISLANDS = 16
"""Parts of the population that are resampled apart. Their scatter gives the evidence's error."""
_BLOCK = 512  # particles whose bases are held at once
_KEPT_SHARE = 0.85  # effective sample size after a step
_LONGEST_STEP = 0.25
_TRIALS_PER_PARTICLE = 48
_JUMPS_PER_STEP = 1.0  # accepted, for each planet
_MEMORY = 0.05  # the correlation of a particle's weights in successive steps to aim for
_ROUNDS = 2, 12  # least and most in a step
_MOST_SETTLING = 10
_MOVES = ("jump", "walk", "explore", "jump", "walk")


@dataclass
class Population:
    """Equally weighted particles, island after island."""

    planets: Floats
    """[particle, planet, coordinate]"""
    jitter: Floats
    ln_evidence: Floats
    """Each island's estimate."""
    periodograms: tuple[Periodogram, ...] = ()
    """The periodogram from which each planet was added."""
    seeds: Floats = field(default_factory=lambda: np.empty((0, JITTER + 1)))
    """Rows that every mode map holds besides the particles'."""
    rounds: int = _ROUNDS[0]
    """Of moves in a step: more where the particles mix slowly."""


def jitter_masses(likelihood: Likelihood, blocks: int) -> tuple[Floats, Floats]:
    """Even nodes in the jitter's coordinate, and ln of each one's evidence without planets."""
    nodes, step = np.linspace(-7, 7, 500 * blocks, retstep=True)
    ln_mass = np.concatenate([likelihood.without_planets(part) for part in np.split(nodes, blocks)])
    return nodes, ln_mass + (np.log(step / np.sqrt(2 * np.pi)) - 0.5 * nodes**2)


def without_planets(likelihood: Likelihood, particles: int, rng: np.random.Generator) -> Population:
    """The posterior of the jitter alone, by quadrature."""
    nodes, ln_mass = jitter_masses(likelihood, JITTER_BLOCKS)
    step, ln_evidence = nodes[1] - nodes[0], np.logaddexp.reduce(ln_mass)
    jitter = nodes[resample(np.exp(ln_mass - ln_evidence), particles, rng)]
    jitter = rng.permutation(jitter) + step * rng.uniform(-0.5, 0.5, particles)
    return Population(np.empty((particles, 0, 4)), jitter, np.full(ISLANDS, ln_evidence))


def add_planet(
    likelihood: Likelihood, old: Population, seeds: Floats, rng: np.random.Generator
) -> Population:
    """The posterior with one planet more."""
    count = len(old.jitter)
    few = rng.integers(count, size=_BLOCK)
    periodogram = scan(
        likelihood, old.planets[few], old.jitter[few], _TRIALS_PER_PARTICLE * count, rng
    )
    new = rng.standard_normal((count, 1, 4))
    new[:, 0, FREQUENCY] = periodogram.draw(count, rng)
    planets = np.concatenate([old.planets, new], axis=1)
    now = Population(
        planets, old.jitter.copy(), old.ln_evidence.copy(), (*old.periodograms, periodogram), seeds
    )

    ln_ratio = np.concatenate(
        [_Chains(likelihood, now, block, rng).ln_ratio for block in in_blocks(np.arange(count))]
    )
    progress = 0.0
    while progress < 1:
        by_island = ln_ratio.reshape(ISLANDS, -1)
        top = by_island.max(axis=1)
        below_top = by_island - top[:, None]
        step = _next_step(below_top, min(1 - progress, _LONGEST_STEP))
        progress = 1.0 if step == 1 - progress else progress + step
        weight = np.exp(step * below_top)
        now.ln_evidence += step * top + np.log(weight.mean(axis=1))
        size = weight.shape[1]
        kept = np.concatenate([i * size + resample(w, size, rng) for i, w in enumerate(weight)])
        now.planets, now.jitter = now.planets[kept], now.jitter[kept]
        ln_ratio = move(likelihood, now, rng, progress)
    for _ in range(_MOST_SETTLING):  # a mode that wins only at the very end needs time to fill
        before, ln_ratio = ln_ratio, move(likelihood, now, rng)
        if (rise := ln_ratio - before).mean() < 2 * rise.std() / np.sqrt(count):
            break
    return now


def move(
    likelihood: Likelihood, now: Population, rng: np.random.Generator, progress: float = 1.0
) -> Floats:
    """Move every particle in place, and return ln of the end's density over the start's."""
    count, slots = now.planets.shape[:2]
    before, ln_ratio, jumps = np.empty(count), np.empty(count), 0
    halves = np.split(np.arange(count), 2)
    # Proposals fitted to the very particles that they move would bias the evidence.
    for half, other in zip(halves, halves[::-1], strict=True):
        modes = ModeMap(np.vstack([as_rows(now.planets[other], now.jitter[other]), now.seeds]))
        for block in in_blocks(half):
            chains = _Chains(likelihood, now, block, rng)
            before[block] = chains.ln_ratio
            for _ in range(now.rounds * slots):
                jumps += chains.update_next_planet(modes, progress)
            now.planets[block], now.jitter[block] = chains.planets, chains.jitter
            ln_ratio[block] = chains.ln_ratio
    # Only one jump in `slots` is aimed at the mode of the planet that it would replace.
    for_modes = _JUMPS_PER_STEP * count * slots / max(jumps, 1)
    # Particles that lag behind the moving target would bias the evidence low on every island.
    ranks = [values.argsort().argsort() for values in (before, ln_ratio)]
    correlation = np.asarray(np.corrcoef(ranks))[0, 1]
    for_memory = np.log(_MEMORY) / np.log(np.clip(correlation, _MEMORY**2, 0.99))
    now.rounds = int(np.clip(np.ceil(now.rounds * max(for_modes, for_memory)), *_ROUNDS))
    return ln_ratio


def resample(weight: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling."""
    below = np.cumsum(weight)
    places = (np.arange(count) + rng.random()) / count * below[-1]
    return np.asarray(np.searchsorted(below[:-1], places, side="right"))


class _Chains:
    """A block of particles as Markov chains, with the bases of their planets kept."""

    def __init__(
        self, likelihood: Likelihood, now: Population, block: Ints, rng: np.random.Generator
    ) -> None:
        self._likelihood, self._periodograms, self._rng = likelihood, now.periodograms, rng
        # Shuffle the planets: the last one is the newest, and a valid move must not depend on that.
        order = rng.random(now.planets[block].shape[:2]).argsort(axis=1)
        self.planets, self.jitter = now.planets[block[:, None], order], now.jitter[block]
        self._basis = likelihood.basis(self.planets)
        self._ln_over_prior = now.periodograms[-1].ln_over_prior(self.planets[..., FREQUENCY])
        self._ln_start, self._ln_end = self._ends(
            self.planets, self.jitter, self._ln_over_prior, self._basis[-1]
        )

    @property
    def ln_ratio(self) -> Floats:
        return self._ln_end - self._ln_start

    def update_next_planet(self, modes: ModeMap, progress: float) -> int:
        """Try each kind of move on the next planet in turn; return the number of jumps made."""
        if self.planets.shape[1] > 1:
            self.planets, self._ln_over_prior = (
                np.roll(a, 1, 1) for a in (self.planets, self._ln_over_prior)
            )
            self._basis = np.roll(self._basis, 1, 0)
        jumps, rng = 0, self._rng
        for kind in _MOVES:
            rows = np.column_stack([self.planets[:, -1], self.jitter])
            if kind == "jump":
                jumps += self._try(*modes.jump(rows, rng), progress)
            elif kind == "walk":
                band_per_day = self._likelihood.coordinates.band_per_day
                self._try(*modes.walk(rows, band_per_day, rng), progress)
            else:
                periodogram = self._periodograms[rng.integers(len(self._periodograms))]
                self._try(*explore(rows, periodogram, rng), progress)
        return jumps

    def _try(self, rows: Floats, ln_odds: Floats, progress: float) -> int:
        planets, ln_over_prior = self.planets.copy(), self._ln_over_prior.copy()
        planets[:, -1], jitter = rows[:, :JITTER], rows[:, JITTER]
        ln_over_prior[:, -1] = self._periodograms[-1].ln_over_prior(rows[:, FREQUENCY])
        last = self._likelihood.planet_basis(planets[:, -1])
        ln_start, ln_end = self._ends(planets, jitter, ln_over_prior, last)
        ln_odds += (1 - progress) * (ln_start - self._ln_start) + progress * (ln_end - self._ln_end)
        taken = np.flatnonzero(ln_odds > -self._rng.standard_exponential(len(rows)))
        for kept, tried in (
            (self.planets, planets),
            (self.jitter, jitter),
            (self._ln_over_prior, ln_over_prior),
            (self._basis[-1], last),
            (self._ln_start, ln_start),
            (self._ln_end, ln_end),
        ):
            kept[taken] = tried[taken]
        return len(taken)

    def _ends(
        self, planets: Floats, jitter: Floats, ln_over_prior: Floats, last: Floats
    ) -> tuple[Floats, Floats]:
        """ln of the start's and the end's density, each over the prior's."""
        ln_l = self._likelihood.evaluate(planets, jitter, self._basis[:-1], last)
        ln_start = np.logaddexp.reduce(ln_l[:, :-1] + ln_over_prior, axis=1) - np.log(
            planets.shape[1]
        )
        return ln_start, ln_l[:, -1]


def in_blocks(particles: Ints) -> list[Ints]:
    return np.array_split(particles, -(-len(particles) // _BLOCK))


def _next_step(ln_ratio: Floats, longest: float) -> float:
    def surplus(ln_step: float) -> float:
        weight = np.exp(np.exp(ln_step) * ln_ratio)
        return float(np.mean(weight.mean(axis=1) ** 2 / (weight**2).mean(axis=1))) - _KEPT_SHARE

    if surplus(np.log(longest)) >= 0:
        return longest
    return float(np.exp(scipy.optimize.brentq(surplus, -100, np.log(longest), xtol=0.01)))

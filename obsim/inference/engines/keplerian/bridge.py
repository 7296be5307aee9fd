"""The evidence from posterior samples, by bridge sampling (Meng & Wong 1996).

Annealing comes out low when a narrow mode takes over late, on every island alike, so its stated
error does not show it. This estimate knows nothing of the path.
"""

import math

import numpy as np
import scipy

from obsim.inference.engines.keplerian.annealing import ISLANDS, Population, in_blocks
from obsim.inference.engines.keplerian.coordinates import JITTER
from obsim.inference.engines.keplerian.likelihood import Likelihood
from obsim.inference.engines.keplerian.proposals import ModeMap, as_rows
from obsim.numerics.arrays import Floats

_DRAWS_PER_SAMPLE = 16


def bridged_ln_evidence(
    likelihood: Likelihood, population: Population, rng: np.random.Generator
) -> Floats:
    """Each island's estimate, against a mode map of the islands in the population's other half."""
    islands = np.arange(len(population.jitter)).reshape(2, ISLANDS // 2, -1)
    estimates = []
    for half, others in zip(islands, islands[::-1], strict=True):
        modes = ModeMap(
            as_rows(population.planets[others.ravel()], population.jitter[others.ravel()])
        )
        for island in half:
            planets, jitter = population.planets[island], population.jitter[island]
            count, slots = _DRAWS_PER_SAMPLE * len(island), planets.shape[1]
            rows = modes.draw(count * slots, rng).reshape(count, slots, -1)
            sampled = _ln_weight(likelihood, modes, planets, jitter)
            drawn = _ln_weight(likelihood, modes, rows[..., :JITTER], rows[:, 0, JITTER])
            estimates.append(_bridge(sampled, drawn))
    return np.array(estimates)


def _ln_weight(likelihood: Likelihood, modes: ModeMap, planets: Floats, jitter: Floats) -> Floats:
    """ln of prior × likelihood, over the density of systems whose planets are from the mode map."""
    count, slots = planets.shape[:2]
    ln_planet, ln_jitter = modes.ln_densities(as_rows(planets, jitter)).reshape(2, count, slots)
    ln_proposal = ln_planet.sum(axis=1) + np.logaddexp.reduce(ln_jitter, axis=1) - math.log(slots)
    ln_weight = likelihood.coordinates.ln_prior(planets, jitter) - ln_proposal
    for block in in_blocks(np.arange(count)):
        basis = likelihood.basis(planets[block])
        ln_l = likelihood.evaluate(planets[block], jitter[block], basis[:-1], basis[-1])
        ln_weight[block] += ln_l[:, -1]
    return np.asarray(ln_weight)


def _bridge(sampled: Floats, drawn: Floats) -> float:
    """Solve for ln evidence in the optimal bridge equation of Meng & Wong (1996).

    Both arguments are ln of the posterior over the proposal: at posterior samples, and at draws
    from the proposal.
    """
    ln_odds = math.log(len(sampled) / len(drawn))
    sampled = np.minimum(sampled, drawn.max() + 1000)  # infinite beyond the mode map's edges

    def surplus(ln_evidence: float) -> float:
        shift = ln_odds - ln_evidence
        return float(
            scipy.special.expit(drawn + shift).sum() - scipy.special.expit(-sampled - shift).sum()
        )

    return float(
        scipy.optimize.brentq(surplus, min(sampled.min(), drawn.min()) - 50, sampled.max() + 1050)
    )

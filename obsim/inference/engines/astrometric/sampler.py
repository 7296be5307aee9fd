"""Importance sampling from a proposal to the posterior, annealed where one step would not do."""

import math

import numpy as np
import scipy

from obsim.inference.engines.astrometric.proposal import Proposal
from obsim.inference.engines.astrometric.space import Space
from obsim.numerics.arrays import Floats, Ints

_EFFECTIVE_SHARE = 0.5
_MOVES, _FINAL_MOVES = 4, 12


def stratified(weight: Floats, size: int) -> Ints:
    """`size` indices, each as often as its `weight` says, without random numbers."""
    above = weight.cumsum()
    return np.asarray(np.searchsorted(above, (np.arange(size) + 0.5) / size * above[-1]))


def sample(
    space: Space, proposal: Proposal, size: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """`size` points of the posterior on `space`, and ln evidence.

    The particles follow proposal^(1 − β) × likelihood^β as β goes from 0 to 1.
    """

    def evaluated(points: Floats) -> Floats:
        """Rows of the point, ln proposal, and ln of the likelihood over the proposal."""
        ln_density = proposal.ln_density(points)
        return np.vstack([points, ln_density, space.ln_likelihood(points) - ln_density])

    state, beta, ln_evidence = evaluated(proposal.draw(size, rng)), 0.0, 0.0
    while beta < 1:
        step = _longest_step(state[5], 1 - beta)
        beta = 1.0 if step == 1 - beta else beta + step
        ln_total = float(scipy.special.logsumexp(step * state[5]))
        ln_evidence += ln_total - math.log(size)
        state = state[:, stratified(np.exp(step * state[5] - ln_total), size)]
        for move in range(_MOVES if beta < 1 else _FINAL_MOVES):
            afresh = move % 4 == 0  # which lets a particle change its mode
            trial = evaluated(proposal.draw(size, rng) if afresh else _stepped(state[:4], rng))
            ln_ratio = beta * (trial[5] - state[5]) + (0 if afresh else trial[4] - state[4])
            state = np.where(-rng.exponential(size=size) < ln_ratio, trial, state)
    return state[:4], ln_evidence


def _longest_step(ln_ratio: Floats, most: float) -> float:
    """The step in β, up to `most`, that leaves enough effective particles."""
    below = ln_ratio - ln_ratio.max()

    def excess(ln_step: float) -> float:
        weight = np.exp(math.exp(ln_step) * below)
        return float(weight.mean() ** 2 / (weight**2).mean() - _EFFECTIVE_SHARE)

    if excess(math.log(most)) >= 0:
        return most
    return math.exp(scipy.optimize.brentq(excess, -80, math.log(most), xtol=1e-2))


def _stepped(points: Floats, rng: np.random.Generator) -> Floats:
    """Differential evolution: each point moves along the difference of two others."""
    size = points.shape[1]
    apart = (points[:, rng.permutation(size)] - points[:, rng.permutation(size)] + 0.5) % 1 - 0.5
    return np.asarray((points + apart * 10 ** rng.uniform(-1.2, 0, size)) % 1)

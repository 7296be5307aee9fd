"""The integral over noise hypotheses, by importance sampling about the most probable ones."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from obsim.inference.data import Velocities
from obsim.inference.engines.real.hypotheses import Hypotheses
from obsim.inference.mixture.terms import KnownPlanet
from obsim.inference.model import Model
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import kernel
from obsim.numerics.summaries import median

_SCATTER_STEPS = np.array([-3, -1.5, -0.7, -0.35, -0.12, 0, 0.12, 0.35, 0.7, 1.5])  # about ln
_MOST_SWEEPS = 5
_SETTLED_NATS = 1.5
# Choices are drawn independently though they are not independent, so each is drawn more widely.
_TEMPERING, _FROM_PRIOR = 0.7, 0.02


class Pivot(NamedTuple):
    """A hypothesis that no change of one choice improves, and a proposal about it."""

    levels: Ints
    chances: list[Floats]
    """For each choice, the chance of drawing each level."""
    outlier_chances: Floats
    """[velocity, level]"""

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """A Latin hypercube of hypotheses."""
        return _latin_levels(rng.random((len(self.levels), count, 2)), *self._in_a_row())

    def ln_chance(self, levels: Ints) -> Floats:
        chances, starts = self._in_a_row()
        return np.asarray(np.log(chances).take(levels + starts[:-1]).sum(axis=1))

    def _in_a_row(self) -> tuple[Floats, Ints]:
        """All the chances end to end, and where each choice's start."""
        velocities, sizes = self.outlier_chances.shape
        starts = list(accumulate([0, *map(len, self.chances), *[sizes] * velocities]))
        return np.concatenate([*self.chances, self.outlier_chances.ravel()]), np.array(starts)


@kernel
def _latin_levels(uniform: Floats, chances: Floats, starts: Ints) -> Ints:
    """Each choice's levels in even strata, shuffled. `uniform` is [choice, hypothesis, 2]."""
    choices, count, _ = uniform.shape
    levels = np.zeros((count, choices), np.int64)
    for choice in range(choices):
        at, below = starts[choice], chances[starts[choice]]
        for h in range(count):
            while below * count < h + uniform[choice, h, 0] and at + 1 < starts[choice + 1]:
                at += 1
                below += chances[at]
            other = int(uniform[choice, h, 1] * (h + 1))
            levels[h, choice] = levels[other, choice]
            levels[other, choice] = at - starts[choice]
    return levels


def prior_pivot(space: Hypotheses) -> Pivot:
    """The prior as a proposal."""
    outlier_chances = np.exp(space.ln_outlier_prior)[None].repeat(len(space.data), axis=0)
    return Pivot(space.simplest(1.0), [np.exp(ln_p) for ln_p in space.ln_priors], outlier_chances)


def settle(space: Hypotheses, known: Sequence[KnownPlanet], start: Ints | None = None) -> Pivot:
    """Climb from `start`, giving each choice in turn its most probable level."""
    levels = _first_guess(space, known) if start is None else start.copy()
    count = len(space.ln_priors)
    chances = [np.ones(1)] * count
    scatters, drifts = range(space.kernel_choice), range(space.kernel_choice + 2, count)
    cheap = [*drifts, *scatters, space.kernel_choice + 1]

    def improve(choices: Sequence[int]) -> float:
        gain = 0.0
        for choice in choices:
            if len(ln_prior := space.ln_priors[choice]) > 1:
                ln_like = _profile(space, known, levels, choice)
                ln_mass = ln_prior + ln_like
                gain += ln_mass.max() - ln_mass[levels[choice]]
                levels[choice], chances[choice] = ln_mass.argmax(), _proposal(ln_prior, ln_like)
        return gain

    # The kernels are many, so they are weighed only once the rest has settled.
    for sweep in range(_MOST_SWEEPS):
        gain = improve(drifts) if sweep == 0 else 0.0
        outlier_chances, outlier_gain = _improve_outliers(space, known, levels)
        gain += outlier_gain + improve(cheap if sweep else cheap[len(drifts) :])
        if gain < _SETTLED_NATS or sweep in (1, _MOST_SWEEPS - 1):
            gain += improve([space.kernel_choice])
        if gain < _SETTLED_NATS:
            break
    return Pivot(levels, chances, outlier_chances)


def without_planet(space: Hypotheses, known: Sequence[KnownPlanet]) -> list[Pivot]:
    """One pivot, or two if a few wild velocities could also be a large scatter."""
    pivots = [settle(space, known)]
    wild = slice(len(space.ln_priors), None)
    if pivots[0].levels[wild].any():
        tame = pivots[0].levels.copy()
        tame[wild] = 0
        for choice in [*range(space.kernel_choice)] * 2:
            ln_like = _profile(space, known, tame, choice)
            tame[choice] = (space.ln_priors[choice] + ln_like).argmax()
        other = settle(space, known, tame)
        if ((other.levels[wild] > 0) != (pivots[0].levels[wild] > 0)).any():
            pivots.append(other)
    return pivots


def sample(
    space: Hypotheses,
    known: Sequence[KnownPlanet],
    pivots: Sequence[Pivot],
    count: int,
    rng: np.random.Generator,
) -> tuple[Ints, Floats, Floats]:
    """Hypotheses, ln of their shares of the prior, and `Hypotheses.ln_likelihood` of each."""
    each = -(-count // len(pivots))
    levels = np.vstack([pivot.draw(each, rng) for pivot in pivots])
    ln_drawn = np.logaddexp.reduce([pivot.ln_chance(levels) for pivot in pivots]) + math.log(each)
    return levels, space.ln_prior(levels) - ln_drawn, space.ln_likelihood(levels, known)


def ln_odds_of(data: Velocities, model: Model, known: Sequence[KnownPlanet], key: str) -> float:
    """That a star with these `known` planets has what `key` of its `model` allows."""
    rng, ln_evidence = np.random.default_rng(0), []
    for each in model, model.model_copy(update={key: False}):
        space = Hypotheses(data, each)
        _, ln_share, ln_like = sample(space, known, without_planet(space, known), 128, rng)
        ln_evidence.append(np.logaddexp.reduce(ln_share + ln_like[1]))
    ln_absent = Hypotheses(data, model).ln_prior_without(key)
    ln_absent = min(ln_absent + ln_evidence[1] - ln_evidence[0], -1e-3)
    return math.log(-math.expm1(ln_absent)) - ln_absent


def _first_guess(space: Hypotheses, known: Sequence[KnownPlanet]) -> Ints:
    """White noise as large as the robust scatter, which wild velocities do not inflate."""
    residual_mps = space.centred_mps
    if known or space.model.known:
        background = space.background(space.simplest(1.0), known)
        residual_mps = background.white_variance * background.weighted_mps
    return space.simplest(1.5 * median(np.abs(residual_mps)))


def _profile(space: Hypotheses, known: Sequence[KnownPlanet], levels: Ints, choice: int) -> Floats:
    """ln likelihood at every level of one choice. That of a scatter is interpolated."""
    every = tried = np.arange(len(space.ln_priors[choice]))
    if choice < space.kernel_choice:
        near = levels[choice] + np.round(_SCATTER_STEPS / space.level_width).astype(np.int64)
        tried = np.unique([0, *near.clip(0, every[-1]), every[-1]])
    trials = levels[None].repeat(len(tried), axis=0)
    trials[:, choice] = tried
    ln_like = space.ln_likelihood(trials, known)[1]
    if len(tried) == len(every):
        return np.asarray(ln_like - ln_like.max())
    # About a peak, the signed root of the fall from the top is nearly straight.
    root = np.sqrt(ln_like.max() - ln_like) * np.sign(np.arange(len(tried)) - ln_like.argmax())
    return np.asarray(-(np.interp(every, tried, root) ** 2))


def _proposal(ln_prior: Floats, ln_like: Floats) -> Floats:
    ln_mass = _TEMPERING * (ln_prior + ln_like)
    chance = np.exp(np.maximum(ln_mass - ln_mass.max(), -100))
    return np.asarray((1 - _FROM_PRIOR) * chance / chance.sum() + _FROM_PRIOR * np.exp(ln_prior))


def _improve_outliers(
    space: Hypotheses, known: Sequence[KnownPlanet], levels: Ints
) -> tuple[Floats, float]:
    """Reweigh the velocities one by one, worst first. Returns the proposal, and the nats gained.

    Adding δ to one variance is a rank-one change of the precision Q, so it changes the ln
    likelihood by ½ δ (Qv)ᵢ² / (1 + δ Qᵢᵢ) − ½ ln(1 + δ Qᵢᵢ).
    """
    if len(space.ln_outlier_prior) == 1:
        return np.ones((len(space.data), 1)), 0.0
    background, wild = space.background(levels, known), levels[len(space.ln_priors) :]
    precision, weighted = background.precision, background.weighted_mps
    variance, rows, gain = space.outlier_mps**2, np.arange(len(wild)), 0.0
    for _ in range(1 + len(wild) // 4):
        added = variance - variance[rows, wild, None]
        growth = np.maximum(1 + added * precision.diagonal()[:, None], 1e-12)
        ln_mass = 0.5 * (added * weighted[:, None] ** 2 / growth - np.log(growth))
        ln_mass += space.ln_outlier_prior - space.ln_outlier_prior[wild, None]
        row, level = divmod(int(ln_mass.argmax()), ln_mass.shape[1])
        if ln_mass[row, level] < 1e-6:
            break
        step = precision[row] * added[row, level] / growth[row, level]
        weighted = weighted - step * weighted[row]
        precision = precision - np.outer(step, precision[row])
        wild[row], gain = level, gain + ln_mass[row, level]
    chance = np.exp(np.maximum(ln_mass - ln_mass.max(axis=1, keepdims=True), -100))
    chance /= chance.sum(axis=1, keepdims=True)
    return (1 - _FROM_PRIOR) * chance + _FROM_PRIOR * np.exp(space.ln_outlier_prior), gain

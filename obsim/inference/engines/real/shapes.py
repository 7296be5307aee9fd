"""Proposals for a planet's frequency and shape, for importance sampling."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from obsim.inference.engines.grid import FREQUENCY, LN_MASS, WIDTH
from obsim.inference.model import MAX_ECCENTRICITY, Model
from obsim.numerics.arrays import Bools, Floats
from obsim.numerics.summaries import softmax

_FREEDOM = 4  # of Student's t, whose tails cover a posterior that is not quite Gaussian
_EVEN_STEPS = 1.324717957244746 ** -np.arange(1, 3)  # whose multiples fill a square evenly
_SHARES = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 257))


class Broad:
    """Frequencies as likely as some periodograms make them, and shapes from the prior."""

    def __init__(self, model: Model, periodograms: Sequence[Floats]) -> None:
        self._model, self._tables = model, []
        for cells in periodograms:
            top = cells[FREQUENCY, -1] + 0.5 * cells[WIDTH, -1]
            edges = np.log(np.append(cells[FREQUENCY] - 0.5 * cells[WIDTH], top))
            prior = np.maximum(edges[1:] - edges[:-1], 1e-30) / (edges[-1] - edges[0])
            # An eccentric orbit may fit where a sinusoid fits less well, so keep the lesser peaks.
            flatter = softmax(0.5 * (cells[LN_MASS] + np.log(prior)))
            chance = 0.6 * softmax(cells[LN_MASS]) + 0.3 * flatter + 0.1 * prior
            self._tables.append((edges, np.append(0, chance.cumsum()), chance / prior))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """[3, draw]. `count` must be a multiple of the number of periodograms."""
        each = count // len(self._tables)
        share = (np.arange(each) + rng.random(each)) / each
        frequency = np.exp([np.interp(share, below, edges) for edges, below, _ in self._tables])
        others = rng.random((2, frequency.size))
        return _with_prior_eccentricities(self._model, frequency.ravel(), others)

    def over_prior(self, shapes: Floats) -> Floats:
        """This density over the prior's."""
        ln_frequency = np.log(shapes[0])
        each = [ratio[edges[1:-1].searchsorted(ln_frequency)] for edges, _, ratio in self._tables]
        return np.asarray(np.mean(each, axis=0))


class Narrow:
    """A mixture of Student's t about some [3, mode] `centres`, with these shares."""

    def __init__(self, model: Model, centres: Floats, covariance: Floats, share: Floats) -> None:
        self._model, self._size = model, 1 if model.orbit == "circular" else 3
        self._centres, self._share = centres[: self._size].T, share / share.sum()
        self._root = np.linalg.cholesky(covariance[:, : self._size, : self._size])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """[3, draw], of which some may lie outside the prior."""
        mode = self._share.cumsum()[:-1].searchsorted((np.arange(count) + rng.random()) / count)
        step = rng.standard_normal((count, self._size, 1))
        step /= np.sqrt(rng.chisquare(_FREEDOM, count) / _FREEDOM)[:, None, None]
        shapes = np.zeros((3, count))
        shapes[: self._size] = (self._centres[mode] + (self._root[mode] @ step)[..., 0]).T
        return shapes

    def over_prior(self, shapes: Floats) -> Floats:
        """This density over the prior's, for shapes that `are_allowed`."""
        size, power = self._size, 0.5 * (_FREEDOM + self._size)
        steps = np.linalg.inv(self._root) @ (shapes[:size] - self._centres[..., None])
        height = self._share / np.einsum("maa->ma", self._root).prod(axis=1)
        density = height @ (1 + np.einsum("mad,mad->md", steps, steps) / _FREEDOM) ** -power
        density *= math.gamma(power) / math.gamma(_FREEDOM / 2) / (_FREEDOM * math.pi) ** (size / 2)
        model = self._model
        density *= shapes[0] * math.log(model.period_max_days / model.period_min_days)
        if size == 3:
            e, steps_e = np.hypot(shapes[1], shapes[2]), _eccentricities(model)
            cell = steps_e[1:-1].searchsorted(e)
            density *= 2 * np.pi * e * (np.diff(steps_e) / np.diff(_SHARES))[cell]
        return np.asarray(density)


@lru_cache(maxsize=64)
def prior_shapes(model: Model, count: int) -> Floats:
    """[3, draw] that fill the prior evenly, by ascending frequency."""
    ln_range, steps = math.log(model.period_max_days / model.period_min_days), np.arange(0.5, count)
    frequency = np.exp(ln_range * steps / count) / model.period_max_days
    return _with_prior_eccentricities(model, frequency, np.outer(_EVEN_STEPS, steps) % 1)


def _with_prior_eccentricities(model: Model, frequency: Floats, share: Floats) -> Floats:
    """`share` has rows of quantiles, for e and for the mean anomaly."""
    if model.orbit == "circular":
        return np.asarray(frequency * np.eye(3)[:, :1])
    e, anomaly_rad = np.interp(share[0], _SHARES, _eccentricities(model)), 2 * np.pi * share[1]
    return np.array([frequency, e * np.cos(anomaly_rad), e * np.sin(anomaly_rad)])


def are_allowed(model: Model, shapes: Floats) -> Bools:
    """Which of the [3, draw] `shapes` the prior allows."""
    most = MAX_ECCENTRICITY if model.orbit == "circular" else _eccentricities(model)[-1]
    in_band = (shapes[0] * model.period_max_days >= 1) & (shapes[0] * model.period_min_days <= 1)
    return np.asarray(in_band & (np.hypot(shapes[1], shapes[2]) < most))


@lru_cache(maxsize=64)
def _eccentricities(model: Model) -> Floats:
    """The prior's quantiles at `_SHARES`. It is taken as uniform between them."""
    return model.eccentricity_quantile(_SHARES)

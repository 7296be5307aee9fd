"""One more planet against none, integrated over its orbit and over the noise.

The linear parameters are integrated exactly. The rest are sampled: first hypotheses about the
noise, both those that suit no planet and those that suit the best one, then some orbits for each.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obsim.inference.engines.amplitudes import scale_terms
from obsim.inference.engines.linear import B_C, B_S, M_CC, M_CS, M_SS
from obsim.inference.engines.real import noise, peaks
from obsim.inference.engines.real.effort import QUICK, Effort
from obsim.inference.engines.real.hypotheses import Hypotheses
from obsim.inference.engines.real.leads import find_lead
from obsim.inference.engines.real.shapes import Broad, Narrow, are_allowed, prior_shapes
from obsim.inference.mixture import algebra
from obsim.inference.mixture.background import Background, project
from obsim.inference.mixture.draws import resample
from obsim.inference.mixture.terms import KeplerianTerms
from obsim.inference.model import Model
from obsim.inference.orbits.kepler import columns
from obsim.inference.orbits.summary import fullest_band
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import kernel
from obsim.numerics.summaries import median, softmax

_BROAD_SHARE = 0.4
_PRIOR_HYPOTHESES, _PRIOR_BACKGROUNDS, _PRIOR_ORBITS = 96, 6, 480
_MOST_FROM_PRIOR = 20  # velocities
_LN_MOST_GAIN = 9.0  # of a perfect fit over no planet
_LEAST_FITTING_SHARE = 0.2  # of the prior's noises, as an effective sample size
_MOST_PRIOR_ERROR = 0.15  # in ln of the Bayes factor
_ROUNDING = 1e-10


class Weighed(NamedTuple):
    """What a search found."""

    ln_null: float
    """As `Background.ln_evidence`, integrated over the noise."""
    ln_factor: float
    ln_factor_error: float
    levels: Ints
    """[background, choice]: the hypotheses about the noise."""
    null_weight: Floats
    """Of each of those, without the planet."""
    background: Ints
    """For each of some equally weighted orbits, as are the next two."""
    shapes: Floats
    variance: Floats
    """Of the Gaussian prior on (A, B)."""
    best: Floats
    """The elements of a typical orbit in the most probable mode."""
    best_levels: Ints
    """The most probable noise, given that orbit."""
    masked: Floats | None
    """An orbit that would be probable without the rotation kernel, which may be hiding it."""


class _Noises(NamedTuple):
    """The few hypotheses about the noise that stand for all, with the planet and without."""

    ln_null: float
    levels: Ints
    ln_mass: Floats
    """Of each, without the planet."""
    copies: Ints
    """In proportion to the orbits that each is tried with."""
    backgrounds: list[Background]


def weigh_planet(
    space: Hypotheses,
    known: Sequence[KeplerianTerms],
    effort: Effort,
    rng: np.random.Generator,
) -> Weighed:
    """Search beside the `known` planets."""
    if effort is QUICK and not known and (weighed := _from_the_prior(space, effort, rng)):
        return weighed
    model, circular = space.model, space.model.orbit == "circular"
    nulls = noise.without_planet(space, known)
    periodograms, found, planet, pivot, masked = find_lead(space, known, nulls, effort)
    drawn = noise.sample(space, [*known, planet], [*nulls, pivot], effort.hypotheses, rng)
    noises = _keep_a_few(space, known, *drawn, effort.backgrounds)

    broad, near = Broad(model, periodograms), space.background(pivot.levels, known)
    share = 0.7 * softmax(found.ln_mass) + 0.3 / len(found.ln_mass)
    centres, covariance = found.elements[:3], found.covariance
    for _ in range(effort.rounds):  # a mode may be curved, so add centres along it
        narrow = Narrow(model, centres, covariance, share)
        shapes, ln_weight = _draw(broad, narrow, model, effort.orbits // 8, rng)
        ln_weight += _ln_factors([near], np.zeros(len(ln_weight), np.int64), shapes, model)[0]
        more = peaks.with_amplitudes(near, shapes[:, resample(softmax(0.8 * ln_weight), 24)])
        centres = np.hstack([centres, more[:3]])
        covariance = np.vstack([covariance, peaks.shape_covariance(near, more, circular)])
        share = np.append(share / share.sum(), np.full(24, 1 / 24))

    shapes, ln_share = _draw(
        broad, Narrow(model, centres, covariance, share), model, effort.orbits, rng
    )
    summed = _sum_over_orbits(noises, shapes, ln_share, model, effort.components, rng)
    return Weighed(*summed, _typical(near, summed[-2], found.elements), pivot.levels, masked)


def _from_the_prior(space: Hypotheses, effort: Effort, rng: np.random.Generator) -> Weighed | None:
    """The search by draws from the prior alone, if those are sure to serve.

    With a few velocities of a quiet star, even a perfect fit is little likelier than no planet. No
    peak can then hide between the draws, and there is no need to look for any.
    """
    if len(space.data) > _MOST_FROM_PRIOR:
        return None
    levels = noise.prior_pivot(space).draw(_PRIOR_HYPOTHESES, rng)
    ln_like = space.ln_likelihood(levels, ())
    ln_like[1] *= 0.5  # a planet takes up some of the scatter, and so favours any hypothesis less
    ln_share = np.full(len(levels), -math.log(len(levels)))
    ln_gain = space.ln_most_likelihood() - np.logaddexp.reduce(ln_share + ln_like[0])
    weight = softmax(ln_like[0])
    is_ordinary = 1 / (weight @ weight) > _LEAST_FITTING_SHARE * len(levels)
    if ln_gain > _LN_MOST_GAIN or not is_ordinary:
        return None
    noises = _keep_a_few(space, (), levels, ln_share, ln_like, _PRIOR_BACKGROUNDS)
    shapes = prior_shapes(space.model, _PRIOR_ORBITS)
    ln_share = np.full(_PRIOR_ORBITS, -math.log(_PRIOR_ORBITS))
    summed = _sum_over_orbits(noises, shapes, ln_share, space.model, effort.components, rng)
    if summed[2] > _MOST_PRIOR_ERROR:
        return None
    likeliest = int(noises.ln_mass.argmax())
    best = _typical(noises.backgrounds[likeliest], summed[-2], np.empty((5, 0)))
    return Weighed(*summed, best, noises.levels[likeliest], None)


def _keep_a_few(
    space: Hypotheses,
    known: Sequence[KeplerianTerms],
    levels: Ints,
    ln_share: Floats,
    ln_like: Floats,
    count: int,
) -> _Noises:
    """Of a `noise.sample`: half as likely as they are without the planet, and half as with it."""
    ln_masses = ln_share + ln_like
    chance = 0.5 * softmax(ln_masses, axis=1).sum(axis=0)
    order = np.argsort(ln_like[1] - ln_like[0])
    copies = np.bincount(order[resample(chance[order], count)])
    kept = np.flatnonzero(copies)
    ln_mass = ln_masses[0, kept] + np.log(copies[kept] / chance[kept])
    ln_mass -= np.logaddexp.reduce(ln_mass)
    backgrounds = space.backgrounds(levels[kept], known)
    ln_null = float(np.logaddexp.reduce(ln_masses[0]))
    return _Noises(ln_null, levels[kept], ln_mass, copies[kept], backgrounds)


def _sum_over_orbits(
    noises: _Noises,
    shapes: Floats,
    ln_share: Floats,
    model: Model,
    count: int,
    rng: np.random.Generator,
) -> tuple[float, float, float, Ints, Floats, Ints, Floats, Floats]:
    """Weigh each shape in one of the noises. Gives the start of `Weighed`, with `count` orbits."""
    owner = np.arange(len(noises.copies)).repeat(noises.copies)
    owner = owner[rng.permutation(len(ln_share)) % len(owner)]
    ln_factor, variance = _ln_factors(noises.backgrounds, owner, shapes, model)
    ln_weight = ln_share + ln_factor + noises.ln_mass[owner]
    ln_weight += np.log(len(owner) / np.bincount(owner)[owner])
    weight = softmax(ln_weight)
    error = math.sqrt(max(float(weight @ weight) - 1 / len(weight), 0))
    order = shapes[0].argsort()
    picks = order[resample(weight[order], count)]
    factor = noises.ln_null, ln_weight.max() - math.log(weight.max()), error
    orbits = owner[picks], shapes[:, picks], variance[picks]
    return *factor, noises.levels, np.exp(noises.ln_mass), *orbits


def _draw(
    broad: Broad, narrow: Narrow, model: Model, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """About `count` shapes, and ln of each one's share of the prior."""
    wide = 12 * round(_BROAD_SHARE * count / 12)
    shapes = np.hstack([broad.draw(wide, rng), narrow.draw(count - wide, rng)])
    shapes = shapes[:, are_allowed(model, shapes)]
    density = wide * broad.over_prior(shapes) + (count - wide) * narrow.over_prior(shapes)
    return shapes, -np.log(density)


def _ln_factors(
    backgrounds: Sequence[Background], which: Ints, shapes: Floats, model: Model
) -> tuple[Floats, Floats]:
    """ln Bayes factor of each shape, and a variance of (A, B) drawn from its posterior."""
    own = columns(backgrounds[0].time_days, shapes[:, None])
    matrix, vector, _ = project(backgrounds, which, own)
    variances, weights = model.amplitude_scales
    total_weight = (1 / np.array([each.white_variance for each in backgrounds])).sum(axis=1)
    normal = _made_positive(matrix, vector, total_weight.take(which))
    terms, exponent = scale_terms(normal, variances, weights, False)
    return exponent + np.log(terms.sum(axis=0)), variances[algebra.draw_rows(terms, 0)]


@kernel
def _made_positive(matrix: Floats, vector: Floats, total_weight: Floats) -> Floats:
    """Normal equations. Beside a stellar companion, rounding can make a slow orbit's indefinite."""
    normal = np.empty((B_S + 1, len(total_weight)))
    for j in range(len(total_weight)):
        cc, ss = max(matrix[0, 0, j], 0.0), max(matrix[1, 1, j], 0.0)
        most, least = math.sqrt(cc * ss), _ROUNDING * total_weight[j]
        normal[M_CC, j], normal[M_SS, j] = cc + least, ss + least
        normal[M_CS, j] = min(max(matrix[0, 1, j], -most), most)
        normal[B_C, j], normal[B_S, j] = vector[0, j], vector[1, j]
    return normal


def _typical(background: Background, shapes: Floats, found: Floats) -> Floats:
    """The first peak `found` in the fullest mode of the sorted `shapes`, or else its median."""
    first, size = fullest_band(np.ascontiguousarray(shapes[0]), background.data.span_days)
    low, high = shapes[0, [first, first + size - 1]]
    inside = (found[0] >= low) & (found[0] <= high)
    if inside.any():
        return np.asarray(found[:, inside.argmax()])
    middle = np.array([[median(row)] for row in shapes[:, first : first + size]])
    return peaks.with_amplitudes(background, middle)[:, 0]

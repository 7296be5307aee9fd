"""The survey engine for eccentric orbits, active stars and several planets.

Planets are sought one at a time. Once one is secure it joins the background, and the next search
weighs one more planet against none.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from obsim.inference.belief import Belief
from obsim.inference.data import Velocities
from obsim.inference.engines.amplitudes import visible_scales
from obsim.inference.engines.grid import Scanned, scan, stratified_frequencies
from obsim.inference.engines.harmonic.equations import Harmonics
from obsim.inference.engines.harmonic.evidence import bayes_factors, draw_priors
from obsim.inference.engines.jitter import likely, over_jitter, strata
from obsim.inference.engines.linear import Centred, as_columns, centre
from obsim.inference.engines.search import Search
from obsim.inference.mixture.background import Background, Noise
from obsim.inference.mixture.components import Components, solve, without_planet
from obsim.inference.mixture.terms import HarmonicTerms, KnownPlanet
from obsim.inference.model import HARMONIC_ECCENTRICITIES, Model

# Variances of the harmonics over the fundamental's are 1, e² and 2 × (9/8)² e⁴, for an rms of e.
_ECCENTRIC = np.array([[1, e**2, 2.53 * e**4] for e in HARMONIC_ECCENTRICITIES])
_WHITE = np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0))
_MOST_COMPONENTS = 2048  # each may hold a number for every velocity
_MOST_VELOCITIES = 2000
_VELOCITIES_PER_PLANET = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Harmonic(Search):
    """Its `amplitude_mps` is the fundamental's, about K (1 − e²)."""

    mixture: Components

    @property
    def components(self) -> Components:
        return self.mixture


def fit_harmonics(
    velocities: Velocities,
    model: Model,
    oversampling: float,
    count: int,
    known: tuple[KnownPlanet, ...] = (),
) -> Belief:
    """One more planet against none, and then, if it is secure, the searches that follow."""
    if len(velocities) > _MOST_VELOCITIES:
        raise ValueError(
            f"the eccentric, active and several-planet models take {_MOST_VELOCITIES:,} velocities "
            f"at most, and this star has {len(velocities):,}; bin them by night"
        )
    belief = _search(velocities, model, oversampling, min(count, _MOST_COMPONENTS), known)
    spare = len(velocities) - len(velocities.instrument_names)
    has_room = len(known) + 2 <= min(model.max_planets, spare / _VELOCITIES_PER_PLANET)
    if not (has_room and belief.detected):
        return belief
    shortest_days, longest_days = belief.period_interval_days
    if (1 / shortest_days - 1 / longest_days) * velocities.span_days > 0.5:
        return belief  # several peaks still compete, so there is no one orbit to linearise
    frequency, planets = 1 / belief.period_days, belief.mixture.take(slice(belief.n_null, None))
    nearest = np.abs(planets.frequency - frequency).argsort()[:5]
    coefficients_mps = planets.mean[:, nearest].mean(axis=1)
    known += (HarmonicTerms(frequency, coefficients_mps, velocities.span_days),)
    return replace(belief, following=fit_harmonics(velocities, model, oversampling, count, known))


def prepare_scan(background: Background, model: Model) -> tuple[Centred, Harmonics]:
    """A background in the form that the kernels of the frequency scan take."""
    velocities = background.data
    shapes = _ECCENTRIC if model.orbit == "eccentric" else np.ones((1, 1))
    time_days, velocity_mps, _, instrument = as_columns(velocities)
    data = centre(time_days, velocity_mps, np.sqrt(background.white_variance), instrument, 0.0)
    precision, weighted_mps = _WHITE, data.weight * data.residual_mps
    if not background.is_white:
        precision, weighted_mps = background.precision_parts, background.weighted_mps
        data = data._replace(chi2=background.chi2, ln_evidence=background.ln_evidence)
    spare = len(velocities) - len(velocities.instrument_names) - 3 * len(background.known)
    scales = visible_scales(data, *model.amplitude_scales)
    return data, Harmonics(precision, weighted_mps, *scales, shapes, spare <= 2 * shapes.shape[1])


def scan_harmonics(
    data: Centred, harmonics: Harmonics, model: Model, oversampling: float, ln_elsewhere: float
) -> Scanned:
    """`grid.scan` of the model's periods. For a Keplerian it only guides a search."""
    band = 1 / model.period_max_days, 1 / model.period_min_days
    search = data, band, oversampling, ln_elsewhere, harmonics.fits_anything
    return scan(
        bayes_factors, harmonics, *search, best_only=None if model.orbit == "circular" else True
    )


def _search(
    velocities: Velocities,
    model: Model,
    oversampling: float,
    count: int,
    known: tuple[KnownPlanet, ...],
) -> _Harmonic:
    @cache
    def prepared(jitter_mps: float) -> tuple[Background, Centred, Harmonics]:
        background = Background(velocities, Noise(jitter_mps, model.activity), known)
        return background, *prepare_scan(background, model)

    def with_planet(jitter_mps: float, ln_elsewhere: float) -> tuple[float, Scanned]:
        _, data, harmonics = prepared(jitter_mps)
        found = scan_harmonics(
            data, harmonics, model, oversampling, ln_elsewhere - data.ln_evidence
        )
        return data.ln_evidence + found[0], found

    nodes = over_jitter(velocities, model, lambda s, _: (prepared(s)[1].ln_evidence, None))
    ln_null, nulls = likely(nodes)
    guide = nodes if oversampling == 1 else ()
    ln_planet, sampled = strata(over_jitter(velocities, model, with_planet, guide), count)

    null_mps = [node.jitter_mps for node, _ in nulls]
    jitters_mps = np.unique([*null_mps, *(node.jitter_mps for node, _ in sampled)])
    parts = []
    for (jitter_mps, _, found), quantile in sampled:
        frequency = stratified_frequencies(*found, quantile)
        variance = draw_priors(*prepared(jitter_mps)[1:], frequency)
        parts.append((np.full(len(frequency), jitter_mps), frequency, variance))
    sampled_mps, frequency, variance = (np.hstack(column) for column in zip(*parts, strict=True))
    backgrounds = [prepared(each)[0] for each in jitters_mps.tolist()]
    shape = frequency * np.array([1, 0, 0])[:, None, None]
    planets = solve(backgrounds, jitters_mps.searchsorted(sampled_mps), shape, variance)
    mixture = without_planet(planets, jitters_mps.searchsorted(null_mps)).join(planets)
    weight = np.append([share for _, share in nulls], np.full(len(planets), 1 / count))
    ln_factor = ln_planet - ln_null
    return _Harmonic(velocities, model, ln_factor, weight, len(nulls), len(known), mixture=mixture)

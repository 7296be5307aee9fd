"""What a belief says of the planets that were known from their transits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from obsim.inference.belief import Belief
from obsim.inference.mixture.background import Background
from obsim.inference.mixture.draws import draw_terms, resample
from obsim.inference.mixture.transits import FLAT_MPS, TransitTerms
from obsim.inference.orbits.mass import EARTHS_PER_JUPITER, msini_mjup
from obsim.numerics.arrays import Floats
from obsim.transit import Transit

_DETECTED_SIGMAS = 3.0
_MOST_COMPONENTS = 256
_TYPICAL_BACKGROUNDS = 3
_SCORES = np.linspace(-7, 7, 141)
_PRIOR_SCORES = np.linspace(-3, 3, 49)


class TransitFit(NamedTuple):
    """One known planet's semi-amplitude, under a flat prior that lets it be negative."""

    transit: Transit
    amplitude_mps: float
    """The median."""
    amplitude_interval_mps: tuple[float, float]
    """The central 68%."""
    limit_mps: float
    """The 95% upper limit, given that K is not negative."""
    eccentricity: float = 0.0
    """That of the orbit fitted. It is zero unless the planet is loud enough to show its shape."""

    @property
    def error_mps(self) -> float:
        return (self.amplitude_interval_mps[1] - self.amplitude_interval_mps[0]) / 2

    @property
    def sigmas(self) -> float:
        """K over its error."""
        return self.amplitude_mps / self.error_mps

    @property
    def detected(self) -> bool:
        """Whether K is three errors above zero."""
        return self.sigmas >= _DETECTED_SIGMAS

    @property
    def is_constrained(self) -> bool:
        """Whether the velocities say anything of K, as they do once they outnumber the terms."""
        return self.error_mps < 0.1 * FLAT_MPS

    def mass_earths(self, amplitude_mps: float, star_mass_msun: float) -> float:
        """The mass that gives `amplitude_mps` to a star of `star_mass_msun`, with its sign."""
        elements = np.array([[self.transit.period_days], [abs(amplitude_mps)], [self.eccentricity]])
        mass_mjup = msini_mjup(elements[0], elements[1], elements[2], star_mass_msun).item()
        return math.copysign(EARTHS_PER_JUPITER * mass_mjup, amplitude_mps)

    def expected_mps(self, star_mass_msun: float) -> tuple[Floats, Floats]:
        """Possible true values of K and their probabilities, given the planet's radius too.

        This is for planning. `star_mass_msun` turns masses into amplitudes.
        """
        mass_earths, scatter_dex = self.transit.expected_mass
        typical_mps = mass_earths * self.transit.mps_per_earth(star_mass_msun)
        # The data may overrule the radius, so the prior has Student's tails, and a grid for each.
        seen_mps = np.maximum(self.amplitude_mps + self.error_mps * _PRIOR_SCORES, typical_mps / 30)
        grid_mps = typical_mps * 10 ** (scatter_dex * _PRIOR_SCORES)
        grid_mps = np.sort(np.append(grid_mps, seen_mps if self.is_constrained else []))
        score = np.log10(grid_mps / typical_mps) / scatter_dex
        ln_weight = -5.5 * np.log1p(score**2 / 10)
        ln_weight -= 0.5 * ((grid_mps - self.amplitude_mps) / self.error_mps) ** 2
        weight = np.exp(ln_weight - ln_weight.max()) * (np.gradient(score) + 1e-12)
        return grid_mps, weight / weight.sum()


def unobserved(transit: Transit) -> TransitFit:
    """What is known of the K of `transit` without velocities."""
    return TransitFit(transit, 0.0, (-FLAT_MPS, FLAT_MPS), 2 * FLAT_MPS)


def weigh_known(belief: Belief) -> list[TransitFit]:
    """A fit for each of the known planets in the model of `belief`, in their order there."""
    if not belief.model.known:
        return []
    last = belief.frontier
    places, copies = np.unique(resample(last.weight, _MOST_COMPONENTS), return_counts=True)
    drawn, share = last.components.take(places), copies / copies.sum()
    backgrounds = [drawn.backgrounds[index] for index in drawn.background.tolist()]
    fits = []
    for terms, place in amplitude_places(backgrounds[0]):
        absorbed = drawn.kriged[place]
        mean = np.array([b.level_mps[place] for b in backgrounds]) - (absorbed * drawn.mean).sum(0)
        variance = np.array([b.term_covariance[place, place] for b in backgrounds])
        variance += np.einsum("ac,abc,bc->c", absorbed, drawn.covariance, absorbed)
        fits.append(_summarise(terms, share, FLAT_MPS * mean, FLAT_MPS * np.sqrt(variance)))
    return fits


def draw_known_mps(belief: Belief, size: int, rng: np.random.Generator) -> Floats:
    """[draw, planet]: `size` joint draws with `rng` of the K of the known planets of `belief`."""
    last = belief.frontier
    drawn = last.components.take(rng.choice(len(last.weight), size, p=last.weight))
    places = [place for _, place in amplitude_places(drawn.backgrounds[0])]
    amplitudes_mps = np.empty((size, len(places)))
    for index in np.unique(drawn.background):
        own = drawn.background == index
        amplitudes_mps[own] = FLAT_MPS * draw_terms(drawn.take(own), rng)[1][places].T
    return amplitudes_mps


def amplitude_gains(
    belief: Belief,
    times_days: Sequence[float],
    errors_mps: Sequence[float],
    instrument: str | None,
    planned: int = 0,
) -> tuple[Floats, float]:
    """[planet, visit]: what one more velocity would add to 1 / σ(K)², and its noise's variance.

    Each visit has one of `times_days` and `errors_mps`, with the zero point of `instrument`. The
    first `planned` of them will be made in any case, and the gains are those of the others.
    """
    last, since_days = belief.frontier, np.array(times_days) - belief.epoch_days
    which, white = belief.visit(times_days[0], errors_mps[0], instrument)[2], np.square(errors_mps)
    components = last.components
    share = np.bincount(components.background, last.weight).astype(np.float64)
    backgrounds = [components.backgrounds[n] for n in resample(share, _TYPICAL_BACKGROUNDS)]
    places = [place for _, place in amplitude_places(backgrounds[0])]
    each = [b.joint_with_terms(since_days, which, places) for b in backgrounds]
    covariance, noise_variance = (np.mean(part, axis=0) for part in zip(*each, strict=True))
    size = len(places)
    np.einsum("ii->i", covariance)[size:] += white
    for row in range(size, size + planned):
        covariance = covariance - np.outer(covariance[row], covariance[row]) / covariance[row, row]
    variance, later = covariance.diagonal(), slice(size + planned, None)
    explained = covariance[:size, later] ** 2 / (variance[:size, None] * variance[later])
    explained = np.minimum(explained, 1 - 1e-9)
    gain = explained / (1 - explained) / (FLAT_MPS**2 * variance[:size, None])
    return gain, float(noise_variance + np.median(white))


def amplitude_places(background: Background) -> list[tuple[TransitTerms, int]]:
    """Each known planet's terms, and the place of its K among the background's, from the end."""
    pairs = zip(background.noise.drifts, background.drift_places, strict=True)
    return [(d.foresee, at.start) for d, at in pairs if isinstance(d.foresee, TransitTerms)]


def _summarise(terms: TransitTerms, share: Floats, mean_mps: Floats, sd_mps: Floats) -> TransitFit:
    centre_mps = float(share @ mean_mps)
    width_mps = math.sqrt(share @ (sd_mps**2 + (mean_mps - centre_mps) ** 2))
    grid_mps = centre_mps + width_mps * np.sinh(0.4 * _SCORES)
    below = scipy.special.ndtr((grid_mps[:, None] - mean_mps) / sd_mps) @ share
    negative = min(float(scipy.special.ndtr(-mean_mps / sd_mps) @ share), 1 - 1e-6)
    wanted = [0.15866, 0.5, 0.84134, negative + 0.95 * (1 - negative)]
    low, middle, high, limit = np.interp(wanted, below, grid_mps).tolist()
    # Far below zero the limit is out of the grid's reach, and tends to 3σ² / |K|.
    limit = max(limit, 3 * width_mps**2 / (abs(middle) + 3 * width_mps))
    return TransitFit(terms.transit, middle, (low, high), limit, float(np.hypot(*terms.shape)))

"""One circular orbit against none. The exact and laplace engines differ only in how they weigh
the frequencies at one jitter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obsim.inference.belief import Belief
from obsim.inference.data import Velocities
from obsim.inference.engines.circular import laplace, sinusoids
from obsim.inference.engines.circular.sinusoids import (
    INSTRUMENTS,
    ROWS_PER_INSTRUMENT,
    WEIGHT,
    fill_with_planet,
    fill_without_planet,
)
from obsim.inference.engines.grid import scan, stratified_frequencies
from obsim.inference.engines.jitter import likely, over_jitter, strata
from obsim.inference.engines.linear import (
    Centred,
    Factors,
    as_columns,
    bayes_factors,
    centre,
    visible_scales,
)
from obsim.inference.engines.search import Search
from obsim.inference.mixture.components import Components
from obsim.inference.model import Model
from obsim.numerics.arrays import Floats

_Scales = tuple[Floats, Floats]
_Weighed = tuple[Centred, _Scales, float, Floats]
"""At one jitter: the data, the prior's scales, ln Bayes factor, and the cells that share it."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Circular(Search):
    """Answers a survey's commonest questions from the packed table, and unpacks it for the rest."""

    table: Floats

    @cached_property
    def components(self) -> Components:
        return sinusoids.unpack(self.table, self.velocities)

    def _moments(self, time_days: float, error_mps: float, instrument: int) -> Floats:
        return sinusoids.predict(self.table, time_days, instrument, error_mps)

    @property
    def _frequency(self) -> Floats:
        return self.table[sinusoids.FREQUENCY, self.n_null :]

    def _amplitude_mps(self) -> Floats:
        return sinusoids.draw_amplitudes(self.table)[self.n_null :]

    def _jitter_mps(self) -> Floats:
        return np.asarray(self.table[sinusoids.JITTER])

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        if self.model.engine == "laplace":
            return laplace.no_finer_than_grid(low, high, self.velocities.span_days)
        return low, high


def fit_circular(velocities: Velocities, model: Model, oversampling: float, count: int) -> Belief:
    """A belief with `count` components that have a planet."""
    columns = as_columns(velocities)
    band = 1 / model.period_max_days, 1 / model.period_min_days
    is_recipe = model.engine == "laplace" and laplace.has_best_fit(velocities)
    # The recipe is least squares, with a ridge that only singular frequencies notice.
    widest = model.amplitude_max_mps**2
    mixture = (np.array([widest]), np.ones(1)) if is_recipe else model.amplitude_scales
    centred: dict[float, Centred] = {}

    def without_planet(jitter_mps: float, _: float) -> tuple[float, Centred]:
        if jitter_mps not in centred:
            centred[jitter_mps] = centre(*columns, jitter_mps)
        return centred[jitter_mps].ln_evidence, centred[jitter_mps]

    def with_planet(jitter_mps: float, ln_elsewhere: float) -> tuple[float, _Weighed]:
        ln_null, data = without_planet(jitter_mps, ln_elsewhere)
        scales = visible_scales(data, *mixture)
        if is_recipe:
            found = laplace.weigh_planet(data, band, 1 / widest, model.false_alarm_probability)
        else:
            found = _weigh_exactly(data, band, scales, oversampling, ln_elsewhere - ln_null)
        return ln_null + found[0], (data, scales, *found)

    null_nodes = over_jitter(velocities, model, without_planet)
    guide = null_nodes if oversampling == 1 and model.engine == "exact" else ()
    ln_null, nulls = likely(null_nodes)
    ln_planet, sampled = strata(over_jitter(velocities, model, with_planet, guide), count)

    rows = INSTRUMENTS + ROWS_PER_INSTRUMENT * len(velocities.instrument_names)
    table, first = np.zeros((rows, len(nulls) + count)), len(nulls)
    for place, (null, share) in enumerate(nulls):
        fill_without_planet(table, place, 1, null.result, null.jitter_mps, share)
    for (jitter_mps, _, (data, scales, ln_factor, cells)), quantile in sampled:
        frequency = stratified_frequencies(cells, ln_factor, quantile)
        fill_with_planet(table, first, data, jitter_mps, 1 / count, frequency, scales)
        first += len(frequency)
    return _Circular(velocities, model, ln_planet - ln_null, table[WEIGHT], len(nulls), table=table)


def _weigh_exactly(
    data: Centred, band: tuple[float, float], scales: _Scales, finer: float, ln_elsewhere: float
) -> tuple[float, Floats]:
    """ln Bayes factor at one jitter, and the cells of frequency that share it.

    The integrals over the amplitude are closed, and the grid of frequencies adapts.
    """

    def weigh(frequency: Floats) -> Factors:
        return bayes_factors(data, frequency, *scales)

    fits_anything = len(data.weight) - len(data.instrument_weight) <= 2
    return scan(data, band, weigh, finer, ln_elsewhere, fits_anything=fits_anything)

"""One circular orbit against none. The exact and laplace engines differ only in how they weigh
the frequencies at one jitter.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from obsim.inference.belief import Belief
from obsim.inference.data import Velocities
from obsim.inference.engines.amplitudes import Scales, bayes_factors, visible_scales
from obsim.inference.engines.circular import laplace, sinusoids
from obsim.inference.engines.circular.sinusoids import (
    INSTRUMENTS,
    ROWS_PER_INSTRUMENT,
    WEIGHT,
    fill,
    fill_constant,
)
from obsim.inference.engines.grid import Scanned, scan, stratified_frequencies
from obsim.inference.engines.jitter import likely, over_jitter, strata
from obsim.inference.engines.linear import Columns, as_columns, centre
from obsim.inference.engines.search import Search
from obsim.inference.mixture.components import Components
from obsim.inference.model import Model
from obsim.numerics.arrays import Floats
from obsim.numerics.compiled import kernel


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Circular(Search):
    """Answers a survey's commonest questions from the packed table, and unpacks it for the rest."""

    table: Floats

    @cached_property
    def components(self) -> Components:
        return sinusoids.unpack(self.table, self.velocities)

    def information(
        self,
        time_days: float,
        error_mps: float,
        instrument: str | None = None,
        covariates: Mapping[str, float] | None = None,
    ) -> float:
        visit = self.visit(time_days, error_mps, instrument)
        return sinusoids.information(self.table, self.weight, *visit)

    def _moments(self, time_days: float, error_mps: float, instrument: int) -> Floats:
        return sinusoids.predict(self.table, time_days, error_mps, instrument)

    @property
    def _frequency(self) -> Floats:
        return self.table[sinusoids.FREQUENCY, self.n_null :]

    def _amplitude_mps(self) -> Floats:
        return sinusoids.draw_amplitudes(self.table, self.n_null)

    def _jitter_mps(self) -> Floats:
        return np.asarray(self.table[sinusoids.JITTER])

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        if self.model.engine == "laplace":
            return laplace.no_finer_than_grid(low, high, self.velocities.span_days)
        return low, high


def fit_circular(velocities: Velocities, model: Model, oversampling: float, count: int) -> Belief:
    """A belief with `count` components that have a planet."""
    columns, quick = as_columns(velocities), oversampling == 1
    without_planet, with_planet, fill_null, fill_planets = _COMPILED if quick else _STEPS
    band = 1 / model.period_max_days, 1 / model.period_min_days
    if model.engine == "laplace" and laplace.has_best_fit(velocities):
        # Least squares, with a ridge that only singular frequencies notice.
        variance = model.amplitude_max_mps**2
        mixture = np.array([variance]), np.ones(1)
        weigh_planet = partial(
            laplace.weigh_planet, columns, band, 1 / variance, model.false_alarm_probability
        )
    else:
        mixture = model.amplitude_scales
        weigh_planet = partial(with_planet, columns, band, mixture, oversampling)

    nodes = over_jitter(velocities, model, lambda s, _: (without_planet(columns, s), None))
    ln_null, nulls = likely(nodes)
    guide = nodes if quick and model.engine == "exact" else ()
    ln_planet, sampled = strata(over_jitter(velocities, model, weigh_planet, guide), count)

    rows = INSTRUMENTS + ROWS_PER_INSTRUMENT * len(velocities.instrument_names)
    table, first = np.zeros((rows, len(nulls) + count)), len(nulls)
    for place, (null, share) in enumerate(nulls):
        fill_null(table, place, columns, null.jitter_mps, share)
    for (jitter_mps, _, found), quantile in sampled:
        fill_planets(table, first, columns, jitter_mps, 1 / count, mixture, found, quantile)
        first += len(quantile)
    return _Circular(velocities, model, ln_planet - ln_null, table[WEIGHT], len(nulls), table=table)


def _without_planet(columns: Columns, jitter_mps: float) -> float:
    return centre(*columns, jitter_mps).ln_evidence


def _with_planet(
    columns: Columns,
    band: tuple[float, float],
    mixture: Scales,
    oversampling: float,
    jitter_mps: float,
    ln_elsewhere: float,
) -> tuple[float, Scanned]:
    """ln evidence for a planet at this jitter, and the scan that found it.

    The integrals over the amplitude are closed, and the grid of frequencies adapts.
    """
    data = centre(*columns, jitter_mps)
    scales, ln_other = visible_scales(data, *mixture), ln_elsewhere - data.ln_evidence
    fits_anything = len(data.weight) - len(data.instrument_weight) <= 2
    found = scan(bayes_factors, scales, data, band, oversampling, ln_other, fits_anything, None)
    return data.ln_evidence + found[0], found


def _fill_null(table: Floats, at: int, columns: Columns, jitter_mps: float, weight: float) -> None:
    fill_constant(table, at, 1, centre(*columns, jitter_mps), jitter_mps, weight)


def _fill_planets(
    table: Floats,
    first: int,
    columns: Columns,
    jitter_mps: float,
    weight: float,
    mixture: Scales,
    found: Scanned,
    quantile: Floats,
) -> None:
    data = centre(*columns, jitter_mps)
    frequency = stratified_frequencies(*found, quantile)
    fill(table, first, data, jitter_mps, weight, frequency, visible_scales(data, *mixture))


# A survey compiles these steps whole. One fit leaves them to Python, and starts sooner.
_STEPS = _without_planet, _with_planet, _fill_null, _fill_planets
_COMPILED = kernel(_without_planet), kernel(_with_planet), kernel(_fill_null), kernel(_fill_planets)

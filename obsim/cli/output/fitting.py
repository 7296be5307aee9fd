"""Fitting one star, with warnings of what makes the fit doubtful."""

import warnings
from collections.abc import Iterator

from obsim.cli.output.terminal import progress_bar
from obsim.inference import Belief, Model, fit, weigh_known
from obsim.inference.misfit import find_misfit
from obsim.io import Reading, is_julian_date

_ROUGH_LOG10_ERROR = 0.15


def fit_star(reading: Reading, model: Model, seed: int, particles: int | None) -> Belief:
    """Fit a star's velocities, showing progress and warnings."""
    if model.known:
        _check_ephemerides(reading, model)
    with progress_bar("Planets", quiet_s=2.0 * model.automatic) as progress:
        try:
            belief = fit(
                reading.velocities, model, seed=seed, particles=particles, progress=progress
            )
        except ValueError as error:
            raise ValueError(f"{reading.name}: {error}.") from None
    if model.split_jd and belief.velocities.instrument_names == reading.velocities.instrument_names:
        warnings.warn(
            f"{reading.name}: --split changes nothing. Give a full Julian date within the data, "
            f"and no instrument or one of: {', '.join(reading.velocities.instrument_names)}.",
            stacklevel=2,
        )
    warn_at_limits(belief, reading.name)
    error_log10 = belief.log10_evidence_error.max() if model.engine == "keplerian" else 0.0
    if error_log10 > _ROUGH_LOG10_ERROR:
        warnings.warn(
            f"{reading.name}: a log10 evidence is uncertain by {error_log10:.2f} or more, as the "
            "sampler mixed poorly. Try four times the --particles, and another --seed.",
            stacklevel=2,
        )
    return belief


def _check_ephemerides(reading: Reading, model: Model) -> None:
    reading.require_dates()
    for planet in model.known:
        if not is_julian_date(planet.transit_bjd):
            raise ValueError(
                f"the transit at {planet.transit_bjd:.12g} is not a date. Give a full BJD: add "
                "2457000 to a TESS time, or 2454833 to a Kepler time."
            )
        ends_days = reading.velocities.time_days[[0, -1]]
        if lost := planet.lost_phase(max(ends_days, key=planet.timing_error_days)):
            warnings.warn(f"{reading.name}: {lost}.", stacklevel=2)


def warn_at_limits(belief: Belief, name: str) -> None:
    """Say so when the data want more than the prior or the model allows."""
    for doubt in doubts(belief):
        warnings.warn(f"{name}: {doubt}", stacklevel=2)


def _doubts_of_known(belief: Belief) -> Iterator[str]:
    searches = [belief]
    while following := searches[-1].further:
        searches.append(following)
    likely_days = [search.period_days for search in searches if search.p_planet > 0.5]
    for planet in weigh_known(belief):
        known_days, span_days = planet.transit.period_days, belief.velocities.span_days
        if planet.sigmas < -3:
            yield (
                f"the {known_days:.5g} d planet's K is {-planet.sigmas:.0f} errors below zero, so "
                "its limit means nothing. Check the time of transit, and the velocities' sign."
            )
        if any(
            abs(1 / days - n / known_days) * span_days < 1 for days in likely_days for n in (1, 2)
        ):
            yield (
                f"a further signal lies at the {known_days:.5g} d planet's period or half of it, "
                "so its K is not reliable. Check its ephemeris, and let its orbit be eccentric."
            )


def doubts(belief: Belief) -> Iterator[str]:
    """Each way in which the data want more than the prior or the model allows."""
    model, limit_mps = belief.model, belief.model.amplitude_max_mps
    yield from _doubts_of_known(belief)
    if belief.p_planet > 0.5 and belief.amplitude_mps > 0.6 * limit_mps:
        yield (
            f"the amplitude ({belief.amplitude_mps:.0f} m/s) piles up at the prior's limit of "
            f"{limit_mps:g} m/s, so the fit is not reliable. The companion may be a star: raise "
            f"--k-max, say to {3 * max(belief.amplitude_mps, limit_mps):.0f}, or check --rv-unit."
        )
    if model.jitter_mps == "unknown" and belief.frontier.jitter_mps > 0.8 * model.jitter_max_mps:
        cure = "give --jitter" if model.orbit == "keplerian" else "try obsim fit --orbit keplerian"
        yield (
            f"the jitter piles up at the prior's limit of {model.jitter_max_mps:g} m/s, so the "
            f"model does not describe these velocities. Check --rv-unit, or {cure}."
        )
    if misfit := find_misfit(belief):
        yield (
            f"the best orbit leaves {misfit.rms_mps:.3g} m/s rms (χ² = {misfit.chi2:,.0f} for "
            f"{misfit.freedom} degrees of freedom), so its intervals and predictions are too "
            "narrow and may be wrong. Try --jitter unknown, or obsim fit with --orbit keplerian "
            "or more --max-planets."
        )

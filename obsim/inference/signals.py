"""What a belief says is in a star's velocities: planets, companions, trends and activity."""

import math
from typing import Literal, NamedTuple

import numpy as np
import scipy

from obsim.inference.activity import ROTATIONS_DAYS
from obsim.inference.belief import DETECTION_LN_ODDS, Belief
from obsim.inference.mixture.components import Components
from obsim.inference.mixture.draws import draw_terms
from obsim.inference.orbits.mass import msini_mjup
from obsim.numerics.arrays import Floats

Interval = tuple[float, float]

_DEUTERIUM_MJUP = 13.0
_SETTLED_PERIOD = 0.8  # the least probability within a fringe of the best period
_CLOSED_LN_WIDTH = 0.3  # of the 68% interval of a period longer than the data
_LEAST_CANDIDATE, _LEAST_ERRORS = 0.2, 0.2
_DRAWS = 512
_YEAR_DAYS = 365.25
_SUSPECT_DAYS = {
    "year": (_YEAR_DAYS, _YEAR_DAYS / 2),
    "day": (1.0, 0.99727, 0.5),
    "lunar month": (29.5306,),
}
_INDEX_PERIODS = 2000


class Signal(NamedTuple):
    """Medians, and 68% intervals. What a kind of signal lacks is None."""

    kind: Literal["planet", "companion", "trend", "activity"]
    probability: float
    amplitude_mps: float
    """The semi-amplitude. For a trend, half its range over the data."""
    amplitude_interval_mps: Interval
    period_days: float | None = None
    period_interval_days: Interval | None = None
    p_period: float | None = None
    """Given the signal, the probability that its period is on the same peak as `period_days`."""
    eccentricity: float | None = None
    eccentricity_interval: Interval | None = None
    msini_mjup: float | None = None
    msini_interval_mjup: Interval | None = None
    flags: tuple[str, ...] = ()
    """Holds "year", "day" or "lunar month", if the period could come from the observing pattern."""
    note: str = ""

    @property
    def is_secure(self) -> bool:
        settled = self.kind in ("trend", "activity") or (self.p_period or 0) > _SETTLED_PERIOD
        return settled and self.probability > scipy.special.expit(DETECTION_LN_ODDS)


class Outlier(NamedTuple):
    """A velocity that is probably wild."""

    place: int
    """Among the belief's velocities, which are sorted by time."""
    probability: float


def find_signals(
    belief: Belief, star_mass_msun: float | None = None
) -> tuple[list[Signal], list[Signal]]:
    """The secure signals of `belief`, and the candidates that fall short.

    With `star_mass_msun` each orbit has its m sin i. Without it, planets are told from companions
    as if the star were the Sun.
    """
    planets = range(min(belief.secure_count + 1, len(belief.p_count) - 1))
    signals = [_orbit_signal(belief, planet, star_mass_msun) for planet in planets]
    if belief.model.infers_noise:
        signals += _noise_signals(belief)
    doubtful = (s for s in signals if not s.is_secure)
    # The data cannot rule out what is far below their errors, but that makes it no candidate.
    least_mps = _LEAST_ERRORS * float(np.median(belief.velocities.error_mps))
    doubtful = (s for s in doubtful if s.amplitude_mps > least_mps)
    likely = [s for s in doubtful if s.probability * (s.p_period or 1) > _LEAST_CANDIDATE]
    return [signal for signal in signals if signal.is_secure], likely


def find_outliers(belief: Belief) -> list[Outlier]:
    """The velocities of `belief` that are more likely wild than not."""
    if not belief.model.outlier_share:
        return []
    components, weight = belief.frontier.components, belief.frontier.weight
    share = np.bincount(components.background, weight, len(components.backgrounds))
    p_wild = share @ np.array([np.greater(b.noise.outlier_mps, 0) for b in components.backgrounds])
    return [
        Outlier(row, min(p_wild.item(row), 1.0)) for row in np.flatnonzero(p_wild > 0.5).tolist()
    ]


def _orbit_signal(belief: Belief, planet: int, star_mass_msun: float | None) -> Signal:
    orbit = belief.orbits(max(belief.secure_count, planet + 1))[planet]
    draws, span_days = belief.planet_draws(planet), belief.velocities.span_days
    p_count, period_days = belief.p_count, orbit.period_days
    probability = min(float(p_count[planet + 1 :].sum() / p_count[planet:].sum()), 1.0)
    on_peak = np.abs(1 / draws.period_days[:, 0] - 1 / period_days) * span_days < 1
    low_days, high_days = orbit.period_interval_days
    if period_days > span_days and math.log(high_days / low_days) > _CLOSED_LN_WIDTH:
        curves_mps = draws.take(np.flatnonzero(on_peak)[:_DRAWS]).velocity_mps(
            belief.velocities.time_days
        )
        note = "an orbit that does not close within the data"
        size = _spread(np.ptp(curves_mps, axis=1) / 2)
        if planet == belief.secure_count:  # much of a candidate's probability lies at other periods
            probability *= float(on_peak.mean())
        return Signal("trend", probability, *size, note=note)

    periods, amplitudes, shapes = (column[on_peak, 0] for column in draws[:3])
    mass_mjup, mass_interval = _spread(msini_mjup(periods, amplitudes, shapes, star_mass_msun or 1))
    return Signal(
        "planet" if mass_mjup < _DEUTERIUM_MJUP else "companion",
        probability,
        orbit.amplitude_mps,
        orbit.amplitude_interval_mps,
        period_days,
        orbit.period_interval_days,
        float(on_peak.mean()),
        orbit.eccentricity,
        orbit.eccentricity_interval,
        mass_mjup if star_mass_msun else None,
        mass_interval if star_mass_msun else None,
        _flags(period_days, draws.period_days[on_peak, 0], span_days),
    )


def _flags(period_days: float, draws_days: Floats, span_days: float) -> tuple[str, ...]:
    # Half a fringe, but short data would flag everything; or else the period's own error.
    reach = max(min(0.5 / max(span_days, 1e-9), 0.05 / period_days), float(np.std(1 / draws_days)))
    return tuple(
        name
        for name, suspects in _SUSPECT_DAYS.items()
        if any(abs(1 / period_days - 1 / days) < min(reach, 0.1 / days) for days in suspects)
    )


def _noise_signals(belief: Belief) -> list[Signal]:
    """The trend, what follows the indices, and rotation, for those that are not improbable."""
    rng, frontier = np.random.default_rng(0), belief.frontier
    drawn = frontier.components.take(rng.choice(len(frontier.weight), _DRAWS, p=frontier.weight))
    signals = []
    for key in "trend", "indices":
        curves_mps, sizes_mps = _drift_draws(drawn, key, rng)
        if (present := curves_mps.any(axis=1)).mean() > 0.5:
            probability, curves_mps = (
                float(scipy.special.expit(belief.ln_odds_of(key))),
                curves_mps[present],
            )
            if key == "trend":
                signals.append(_trend(belief, probability, curves_mps))
            else:
                name = max(sizes_mps, key=sizes_mps.__getitem__)
                signals.append(_index(belief, probability, curves_mps, name))
    kernels = [drawn.backgrounds[index].noise.activity for index in drawn.background.tolist()]
    active = [(k.amplitude_mps, k.rotation_days) for k in kernels if k and k.amplitude_mps]
    if belief.model.infer_activity and len(active) > 0.9 * _DRAWS:
        rms_mps, rotation_days = np.transpose(active)
        if belief.model.activity is None:  # each period tried stands for those nearest to it
            step = ROTATIONS_DAYS[1] / ROTATIONS_DAYS[0]
            rotation_days *= step ** rng.uniform(-0.5, 0.5, len(active))
        size, probability = (
            _spread(math.sqrt(2) * rms_mps),
            scipy.special.expit(belief.ln_odds_of("infer_activity")),
        )
        note = "quasi-periodic noise, as from rotation; its period is rough"
        signals.append(
            Signal("activity", float(probability), *size, *_spread(rotation_days), note=note)
        )
    return signals


def _drift_draws(
    drawn: Components, key: str, rng: np.random.Generator
) -> tuple[Floats, dict[str, float]]:
    """[draw, velocity]: the drifts that `key` allows, and how much comes from each name."""
    curves_mps, sizes = np.zeros((len(drawn), len(drawn.backgrounds[0].data))), dict[str, float]()
    for index in np.unique(drawn.background).tolist():
        background, own = drawn.backgrounds[index], drawn.background == index
        values = draw_terms(drawn.take(own), rng)[1]
        for drift, at in zip(background.noise.drifts, background.drift_places, strict=True):
            if drift.key == key:
                part_mps = (drift.measured @ values[at]).T
                curves_mps[own] += part_mps
                sizes[drift.name] = sizes.get(drift.name, 0) + float(part_mps.std(axis=1).sum())
    return curves_mps, sizes


def _trend(belief: Belief, probability: float, curves_mps: Floats) -> Signal:
    years = belief.velocities.span_days / _YEAR_DAYS
    slope = float(np.median(curves_mps[:, -1] - curves_mps[:, 0])) / years
    size = _spread(np.ptp(curves_mps, axis=1) / 2)
    return Signal("trend", probability, *size, note=f"{slope:+.3g} m/s a year on average")


def _index(belief: Belief, probability: float, curves_mps: Floats, name: str) -> Signal:
    """It has a period if one sinusoid, shorter than the data, follows most of it."""
    data, curve_mps = belief.velocities, curves_mps.mean(axis=0) - curves_mps.mean()
    size = _spread(math.sqrt(2) * curves_mps.std(axis=1))
    signal = Signal("activity", probability, *size, note=f"follows the index {name!r}")
    period_days = data.span_days / np.linspace(0.5, 20, _INDEX_PERIODS)
    angle = np.outer(2 * np.pi / period_days, data.time_days - data.middle_days)
    design = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=2)
    left = curve_mps @ curve_mps - ((curve_mps @ np.linalg.qr(design)[0]) ** 2).sum(axis=1)
    best_days = float(period_days[left.argmin()])
    if left.min() > 0.4 * curve_mps @ curve_mps or best_days > data.span_days:
        return signal
    # The curve is smooth, so it holds only about one independent value for each season.
    near = period_days[left < left.min() * (1 + 1 / max(data.span_days / _YEAR_DAYS - 4, 1))]
    interval = float(near.min()), float(near.max())
    return signal._replace(period_days=best_days, period_interval_days=interval)


def _spread(values: Floats) -> tuple[float, Interval]:
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84]).tolist()
    return middle, (low, high)

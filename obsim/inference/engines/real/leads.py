"""The best orbit for one more planet, and the noise that it leaves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obsim.inference.engines.grid import LN_MASS, ln_sum_exp
from obsim.inference.engines.real import noise, peaks
from obsim.inference.engines.real.effort import QUICK, Effort
from obsim.inference.engines.real.hypotheses import Hypotheses
from obsim.inference.mixture.terms import KeplerianTerms
from obsim.numerics.arrays import Floats
from obsim.numerics.summaries import median

_LN_MASKED = 2.0
_LOUD_ERRORS = 4.0  # a quick search tries very eccentric orbits only above this scatter
_LN_MINOR, _LN_PLAIN = -1.0, 15.0  # the best peak's own evidence over no planet's
_LN_UNUSUAL = 1.5  # the prior of the commonest noise, over that of the star's
_LEAST_SPARE = 15  # velocities; fewer fit too many orbits for any to be plain


class Lead(NamedTuple):
    """Where to look for a planet."""

    periodograms: list[Floats]
    found: peaks.Peaks
    planet: KeplerianTerms
    """The best of those peaks."""
    pivot: noise.Pivot
    """The noise that it leaves."""
    masked: Floats | None
    """As in `Weighed`."""


def find_lead(
    space: Hypotheses, known: Sequence[KeplerianTerms], nulls: Sequence[noise.Pivot], effort: Effort
) -> Lead:
    """Search beside the `known` planets, starting from the noises that suit no further one."""
    model, data, quick = space.model, space.data, effort is QUICK
    # Without a planet the kernel, the drifts or the outliers may be imitating one, so look also
    # with fewer of them.
    views = [null.levels for null in nulls]
    plain = views[-1].copy()
    plain[space.kernel_choice] = 0
    if (plain != views[-1]).any():
        views.append(plain)

    ln_null = _ln_mass(space, nulls[0], known)
    has_spare = len(data) - len(data.instrument_names) - 5 * len(known) >= _LEAST_SPARE
    periodograms, leads = [], []
    rivals: list[tuple[float, KeplerianTerms, noise.Pivot, peaks.Peaks]] = []
    for levels in views:
        background = space.background(levels, known)
        periodograms.append(peaks.periodogram(background, model))
        starts = peaks.circular_starts(periodograms[-1], effort.starts)
        loud = median(background.white_variance / data.error_mps**2) > _LOUD_ERRORS**2
        if model.orbit != "circular" and levels is views[-1] and (loud or not quick):
            eccentric = peaks.eccentric_starts(background, model, effort.starts)
            starts = np.hstack([starts, eccentric])
        leads.append(found := peaks.climb(background, model, starts, effort.steps, refit=True))
        if not all(_differ(space, found, other) for _, other, *_ in rivals):
            continue

        # Each view's best orbit is judged with the noise that it would leave.
        planet = _best(space, found)
        pivot = noise.settle(space, [*known, planet])
        ln_mass = _ln_mass(space, pivot, [*known, planet]) + planet.ln_true_prior(model)
        rivals.append((ln_mass, planet, pivot, found))
        if quick and has_spare and ln_mass > ln_null + _LN_PLAIN and _is_ordinary(space, pivot):
            # Nothing is left for another orbit to explain.
            background = space.background(pivot.levels, known)
            found = peaks.climb(background, model, found.elements[:3], effort.steps, refit=False)
            return Lead(periodograms, found, _best(space, found), pivot, None)
    ln_best, planet, pivot, found = max(rivals, key=lambda rival: rival[0])

    hidden = len(views) > len(nulls) and ln_sum_exp(periodograms[-1][LN_MASS]) > _LN_MASKED
    lead = Lead(periodograms, found, planet, pivot, leads[-1].elements[:, 0] if hidden else None)
    # With a few loud velocities each alias is minor, but together they explain an unusual noise.
    if quick and ln_best < ln_null + _LN_MINOR and _is_ordinary(space, nulls[0]):
        return lead
    return _look_closer(space, known, lead, leads, effort)


def _look_closer(
    space: Hypotheses,
    known: Sequence[KeplerianTerms],
    lead: Lead,
    earlier: Sequence[peaks.Peaks],
    effort: Effort,
) -> Lead:
    """Search again in the noise that the `lead` leaves, where the peaks are sharper."""
    model, pivot = space.model, lead.pivot
    background = space.background(pivot.levels, known)
    periodogram = peaks.periodogram(background, model)
    starts = [peaks.circular_starts(periodogram, effort.starts)]
    starts += [each.elements[:3, : effort.starts] for each in earlier]
    found = peaks.climb(background, model, np.hstack(starts), effort.steps, refit=False)
    moved, planet = _differ(space, found, lead.planet), _best(space, found)
    if moved or effort is not QUICK:
        pivot = noise.settle(space, [*known, planet], None if moved else pivot.levels)
        background = space.background(pivot.levels, known)
        found = peaks.climb(background, model, found.elements[:3], effort.steps // 2, refit=False)
    return Lead([*lead.periodograms, periodogram], found, planet, pivot, lead.masked)


def _best(space: Hypotheses, found: peaks.Peaks) -> KeplerianTerms:
    circular = space.model.orbit == "circular"
    return KeplerianTerms(found.elements[:, 0], space.data.span_days, circular)


def _differ(space: Hypotheses, found: peaks.Peaks, planet: KeplerianTerms) -> bool:
    """Whether the best peak `found` is on another fringe than the `planet`."""
    return bool(abs(found.elements[0, 0] - planet.best[0]) * space.data.span_days > 0.3)


def _is_ordinary(space: Hypotheses, pivot: noise.Pivot) -> bool:
    return space.ln_rarity(pivot.levels) < _LN_UNUSUAL


def _ln_mass(space: Hypotheses, pivot: noise.Pivot, known: Sequence[KeplerianTerms]) -> float:
    levels = pivot.levels[None]
    return float(space.ln_likelihood(levels, known)[1, 0] + space.ln_prior(levels)[0])

"""The non-greedy utility of Ford (2008, §4.3)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from obsim.inference import Posterior, Prior, Velocities, fit
from obsim.inference.information.lookahead import added_information
from obsim.inference.mixture.algebra import GOLDEN
from obsim.numerics.arrays import Floats
from obsim.scheduling.candidate import Candidate, Tonight
from obsim.scheduling.policy import Policy

_SCHEDULES = 8


class Lookahead(Policy):
    """What tonight's visit adds to the information that a star's next few visits would give anyway.

    A star about to set for the season keeps its whole greedy value. A new star is worth nothing
    alone, and is valued by what the visits after it would make of this one.
    """

    initial_visits = 0

    def scores(self, visits: Sequence[Candidate], tonight: Tonight) -> Floats:
        return np.array([self._score(visit, tonight) for visit in visits])

    def _score(self, visit: Candidate, tonight: Tonight) -> float:
        strategy, later_days = tonight.strategy, tonight.later_days(visit.star)
        later_days = later_days[later_days < visit.time_days + strategy.lookahead_days]
        expected = min(tonight.visit_share * len(later_days), strategy.lookahead_visits - 1)
        if visit.star.visits:
            return self._added(visit.posterior, visit.time_days, visit, later_days, expected)
        if expected == 0:
            return 0.0
        # With a flat prior on the offset, one later visit does nothing but fix the zero point.
        anchor = len(later_days) // 2
        posterior = _anchored_prior(visit.star.prior, float(f"{visit.error_mps:.2g}"))
        time_days, others_days = visit.time_days, np.delete(later_days, anchor)
        return min(expected, 1) * self._added(
            posterior,
            time_days - later_days[anchor],
            visit,
            others_days - later_days[anchor],
            expected - 1,
        )

    def _added(
        self,
        posterior: Posterior,
        time_days: float,
        visit: Candidate,
        later_days: Floats,
        expected_visits: float,
    ) -> float:
        error_mps, instrument = visit.error_mps, visit.instrument
        if expected_visits <= 0:
            return posterior.information(time_days, error_mps, instrument)
        schedules_days = sample_schedules(later_days, expected_visits, _SCHEDULES)
        return added_information(posterior, float(time_days), error_mps, instrument, schedules_days)


def sample_schedules(nights_days: Floats, expected_visits: float, count: int) -> Floats:
    """Rows of nights, padded with NaN, in which every night is equally likely to appear."""
    place = _systematic_places(count, int(np.ceil(expected_visits))) / expected_visits
    night = (np.minimum(place, 1) * len(nights_days)).astype(np.int64)
    return np.asarray(np.append(nights_days, np.nan)[night])


@lru_cache(maxsize=32)
def _systematic_places(count: int, visits: int) -> Floats:
    return np.asarray(((np.arange(count)[:, None] + 0.5) * (1 - GOLDEN**3)) % 1 + np.arange(visits))


@lru_cache(maxsize=64)
def _anchored_prior(prior: Prior, error_mps: float) -> Posterior:
    return fit(Velocities([0.0], [0.0], [error_mps]), prior, quick=True)

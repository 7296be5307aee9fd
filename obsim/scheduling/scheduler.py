"""The scheduler, for simulated and real nights alike. It knows only what was measured."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from obsim.inference import Measurement, Prior
from obsim.numerics.arrays import Bools, Floats, Ints
from obsim.scheduling.baselines import Regular
from obsim.scheduling.candidate import Candidate, Star, Tonight, reason_to_retire
from obsim.scheduling.equipment import Equipment
from obsim.scheduling.policy import Policy
from obsim.scheduling.queue import airmass
from obsim.scheduling.reservations import Reservations
from obsim.scheduling.scoring import Scorer
from obsim.scheduling.strategy import Strategy
from obsim.sky import NightSky, Targets
from obsim.sky.space import SpaceSky
from obsim.transit import Transit
from obsim.validation import validated


class Ranking(NamedTuple):
    """Tonight's candidates, best first. The utility is NaN where none decided the place."""

    stars: Ints
    utility: Floats
    cost_s: Floats


def make_stars(
    targets: Targets, prior: Prior, strategy: Strategy, history: Mapping[str, Iterable[Measurement]]
) -> list[Star]:
    """A record for each of `targets`, holding its earlier measurements.

    `history` has those by name, oldest first. Each star gets `prior`, with the target list's
    rotation period and colour, and with its jitter if `strategy` says to assume that.
    """
    if strangers := set(history) - set(targets.name):
        raise ValueError(f"{min(strangers)!r} has velocities but is not in the target list")
    if prior.known and len(targets) > 1:
        raise ValueError(
            "the model's known planets would be every star's; put them in the target list"
        )
    stars = []
    for index, name in enumerate(targets.name):
        own_prior = with_colour(prior, targets.listed_b_v.item(index))
        expected_mps = targets.jitter_mps.item(index)
        if strategy.assume_expected_jitter and np.isfinite(expected_mps):
            own_prior = own_prior.model_copy(update={"jitter_mps": expected_mps})
        if prior.jitter_prior == "listed" and expected_mps > 0:
            own_prior = own_prior.model_copy(update={"listed_jitter_mps": expected_mps})
        if planets := targets.planets[index]:
            own_prior = _with_planets(own_prior, planets, name)
        if prior.activity and np.isfinite(rotation_days := targets.rotation_days.item(index)):
            activity = prior.activity.model_copy(update={"rotation_days": rotation_days})
            own_prior = own_prior.model_copy(update={"activity": activity})
        stars.append(
            Star(index, name, targets.mass_msun.item(index), own_prior, targets.v_mag.item(index))
        )
        for measurement in history.get(name, ()):
            stars[-1].add(measurement)
    return stars


def _with_planets(prior: Prior, planets: Sequence[Transit], name: str) -> Prior:
    try:
        return validated(Prior, dict(prior) | {"known": planets})
    except ValueError as error:
        raise ValueError(f"{name} has a known planet: {error}") from None


def with_colour(prior: Prior, b_v: float) -> Prior:
    """`prior` for a star of colour `b_v`, if that is known and the jitter's prior depends on it."""
    if (prior.jitter_prior != "jeffreys" or prior.automatic) and np.isfinite(b_v):
        return prior.model_copy(update={"b_v": b_v})
    return prior


class Scheduler:
    """Ranks `targets` for any allocated night, by `policy` and the settings in `strategy`.

    `stars` holds what has been measured of each target. `allocation` is the sky of every shift, in
    order of time, and `rng` is the policy's source of random numbers.
    """

    def __init__(
        self,
        targets: Targets,
        stars: Sequence[Star],
        policy: Policy,
        strategy: Strategy,
        allocation: Iterable[NightSky | SpaceSky],
        rng: np.random.Generator,
    ) -> None:
        self.targets, self.policy, self.strategy, self.rng = targets, policy, strategy, rng
        self.scorer = Scorer(policy)
        self.stars, self.reservations = stars, Reservations(stars, strategy.visits_per_star)
        nights = [(sky.jd(sky.length_s / 2), self.can_observe(sky)) for sky in allocation]
        self._night_days, self._observable = (
            np.array([n[part] for n in nights]) for part in (0, 1)
        )
        self._observable_share = self._observable.sum(axis=0) / max(len(nights), 1)

    def rank(self, night: int, sky: NightSky, equipment: Equipment) -> Ranking:
        """Rank the stars that `equipment` can visit in `sky`, shift `night` of the allocation."""
        visits = self.candidates(sky, equipment)
        ranked = self.in_order(visits, self.tonight(night, sky, visits))
        stars = np.array([visit.star.index for visit, _ in ranked], dtype=np.int64)
        cost_s = np.array([visit.cost_s for visit, _ in ranked])
        return Ranking(stars, np.array([utility for _, utility in ranked]), cost_s)

    def in_order(self, visits: list[Candidate], tonight: Tonight) -> list[tuple[Candidate, float]]:
        """Those of `visits` that are wanted `tonight`, best first, each with its utility."""
        ranked = []
        for policy, tier in self.tiers(visits):
            utility, priority, score = self.worth(policy, tier, tonight)
            order = np.lexsort((-score, -priority))
            ranked += [(tier[n], utility.item(n)) for n in order[~np.isnan(score[order])].tolist()]
        return ranked

    def candidates(self, sky: NightSky, equipment: Equipment) -> list[Candidate]:
        """A visit by `equipment` to each star that is still wanted, at its highest in `sky`."""
        up = np.flatnonzero(self.can_observe(sky))
        visits = self.visits_at(sky, equipment, up, sky.peak_s[up])
        return [visit for visit in visits if not reason_to_retire(visit.star, self.strategy)]

    def visits_at(
        self, sky: NightSky, equipment: Equipment, stars: Ints, time_s: Floats
    ) -> list[Candidate]:
        """A visit by `equipment` to each of `stars`, each at its `time_s` into `sky`."""
        typical = equipment.typical_visit(
            self.targets.v_mag[stars],
            airmass(sky.altaz_deg(stars, time_s)[0]),
            self.targets.exposure_s[stars],
        )
        columns = stars, sky.bjd_tdb(stars, time_s), *typical
        indices, *figures = (column.tolist() for column in columns)
        chosen, name = [self.stars[index] for index in indices], equipment.name
        instruments = [name if name in star.instruments else None for star in chosen]
        return list(map(Candidate, chosen, *figures, instruments))

    def tonight(self, night: int, sky: NightSky | SpaceSky, visits: Sequence[Candidate]) -> Tonight:
        """Shift `night` within the allocation. `visits` are its `candidates` in `sky`."""
        demand_s = sum(visit.cost_s for visit in visits)
        return Tonight(
            night_days=self._night_days,
            observable=self._observable,
            index=night,
            observable_share=self._observable_share,
            visit_share=sky.length_s / max(demand_s, sky.length_s),
            stars=self.stars,
            strategy=self.strategy,
            rng=self.rng,
        )

    def tiers(self, visits: list[Candidate]) -> list[tuple[Policy, list[Candidate]]]:
        """`visits` by the policy that ranks them. An earlier tier goes before a later one."""
        if not self.policy.adaptive:
            return [(self.policy, visits)]
        least = self.policy.initial_visits
        if least is None:
            least = self.strategy.initial_visits
        new = [visit for visit in visits if visit.star.visits < least]
        known = [visit for visit in visits if visit.star.visits >= least]
        return [(Regular(), new), (self.policy, known)]

    def worth(self, policy: Policy, visits: list[Candidate], tonight: Tonight) -> Floats:
        """Rows of the utility of `visits` under `policy`, and of the two keys that order them.

        Those are a priority and then a score, which is NaN for a visit not wanted `tonight`.
        """
        score = (self.scorer if policy is self.policy else Scorer(policy)).scores(visits, tonight)
        priority = self.targets.priority[[visit.star.index for visit in visits]]
        score = np.where(priority > 0, score, np.nan)
        if not policy.adaptive:
            return np.array([np.full(len(score), np.nan), priority, score])
        # The first visit with another instrument only finds its zero point, so two pay for one.
        halved = [visit.instrument is None and visit.star.visits > 0 for visit in visits]
        utility = score * priority * np.where(halved, 0.5, 1.0)
        return np.array([utility, np.zeros(len(score)), utility])

    def can_observe(self, sky: NightSky | SpaceSky) -> Bools:
        """Whether each star is up at some time in `sky`, and has joined the list by then."""
        return np.asarray(np.isfinite(sky.peak_s) & (self.targets.joins_jd <= sky.start_jd))

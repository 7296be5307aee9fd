"""The scheduler as a process. Conditions and velocities go in; requested visits come out."""

import math

import simpy

from obsim.inference import Measurement
from obsim.observatory.dome import Steps
from obsim.observatory.logbook import Logbook
from obsim.scheduling.candidate import Star
from obsim.scheduling.equipment import Equipment
from obsim.scheduling.night_plan import NightPlan
from obsim.scheduling.offers import Offer, choose
from obsim.scheduling.queue import Conditions, Visit
from obsim.scheduling.scheduler import Scheduler
from obsim.sky import NightSky


class Agent:
    """One `scheduler` that serves every telescope, answering in the order in which they ask.

    It runs as a process of `env`, and writes the belief after each measurement to `logbook`.
    """

    def __init__(self, env: simpy.Environment, scheduler: Scheduler, logbook: Logbook) -> None:
        self.scheduler = scheduler
        self._env, self._logbook = env, logbook
        self._inbox = simpy.Store(env)
        self._unread: list[tuple[int, Star, Measurement]] = []
        for star in scheduler.stars:
            if star.visits:  # a forecast's starting point
                logbook.add_belief(0, star, math.nan)
        env.process(self._serve())

    def plan(self, night: int, sky: NightSky, equipment: Equipment) -> NightPlan:
        """Rank the stars on every velocity reported so far.

        `night` is the shift's place in the allocation, from 0. `sky` says when each star can be
        visited, and `equipment` what a visit costs.
        """
        self.update_beliefs()
        return NightPlan(self.scheduler, night, sky, equipment)

    def ask(self, plan: NightPlan, conditions: Conditions) -> simpy.Event:
        """An event whose value is the next `Visit` of `plan` under these `conditions`, or None."""
        answer = self._env.event()
        self._inbox.put((plan, conditions, answer))
        return answer

    def tell(self, night: int, visit: Visit, measurement: Measurement | None) -> None:
        """Report the `measurement` from a `visit` in shift number `night`. None frees the star."""
        if measurement is None:
            self.scheduler.reservations.release(visit.star)
        else:
            self.scheduler.reservations.confirm(visit.star, measurement.time_days)
            self.record(night, visit.star, measurement)

    def choose(self, offers: list[Offer], end_days: float, count: int) -> list[tuple[int, float]]:
        """As `offers.choose`, for `offers`, `end_days` and `count`, on every velocity so far."""
        self.update_beliefs()
        return choose(self.scheduler, offers, end_days, count)

    def record(self, night: int, star: int, measurement: Measurement) -> None:
        """Keep a `measurement` of `star` from shift number `night`, for the next ranking."""
        self._unread.append((night, self.scheduler.stars[star], measurement))

    def update_beliefs(self) -> None:
        """Fit the new velocities. No ranking needs them sooner, and a batch is quicker."""
        batch: dict[Star, tuple[int, Measurement]] = {}
        for night, star, measurement in self._unread:
            if star in batch:  # each of its velocities has a belief of its own in the log
                self._update(batch)
                batch = {}
            batch[star] = night, measurement
        self._update(batch)
        self._unread.clear()

    def finish(self) -> None:
        """End the survey: fit the last velocities, and warn of a policy that wanted no visit."""
        self.update_beliefs()
        self.scheduler.scorer.warn_if_always_nan()

    def _update(self, batch: dict[Star, tuple[int, Measurement]]) -> None:
        """One step at a time for all the stars, so that its code stays in the processor's cache."""
        quantiles = [forecast_quantile(star, new) for star, (_, new) in batch.items()]
        for (star, (night, new)), quantile in zip(batch.items(), quantiles, strict=True):
            star.add(new)
            self._logbook.add_belief(night, star, quantile)

    def _serve(self) -> Steps[None]:
        while True:
            plan, conditions, answer = yield self._inbox.get()
            answer.succeed(plan.next_visit(conditions))


def forecast_quantile(star: Star, new: Measurement) -> float:
    """The predictive CDF at a new measurement, from the posterior just before it."""
    if new.instrument not in star.instruments:
        return math.nan
    belief = star.posterior.frontier
    return belief.predict(new.time_days, new.error, new.instrument, new.covariates).cdf(new.value)

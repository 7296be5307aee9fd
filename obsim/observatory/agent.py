"""The scheduler as a process. Conditions and velocities go in; requested visits come out."""

import math
from typing import NamedTuple

import simpy

from obsim.observatory.dome import Steps
from obsim.observatory.logbook import Logbook
from obsim.scheduling.equipment import Equipment
from obsim.scheduling.queue import Conditions
from obsim.scheduling.scheduler import NightPlan, Scheduler
from obsim.sky import NightSky


class Measurement(NamedTuple):
    """A velocity as the observer reports it."""

    star: int
    bjd_tdb: float
    velocity_mps: float
    error_mps: float
    instrument: str


class Agent:
    """One scheduler that serves every telescope, answering messages in the order they arrive."""

    def __init__(self, env: simpy.Environment, scheduler: Scheduler, logbook: Logbook) -> None:
        self.scheduler = scheduler
        self._env, self._logbook = env, logbook
        self._inbox = simpy.Store(env)
        self._unread: list[tuple[int, Measurement]] = []
        for star in scheduler.stars:
            if star.visits:  # a forecast's starting point
                logbook.add_belief(0, star, math.nan)
        env.process(self._serve())

    def plan(self, night: int, sky: NightSky, equipment: Equipment) -> NightPlan:
        """Rank the stars for a night, on every velocity reported so far."""
        self.update_beliefs()
        return NightPlan(self.scheduler, night, sky, equipment)

    def ask(self, plan: NightPlan, conditions: Conditions) -> simpy.Event:
        """An event whose value is the next request, or None."""
        answer = self._env.event()
        self._inbox.put((plan, conditions, answer))
        return answer

    def tell(self, night: int, measurement: Measurement) -> None:
        self.scheduler.mark_visited(measurement.star, measurement.bjd_tdb)
        self._unread.append((night, measurement))

    def update_beliefs(self) -> None:
        """Fit the new velocities. No ranking needs them sooner, and fits in a row are quicker."""
        for night, measurement in self._unread:
            quantile = self._forecast_quantile(measurement)
            self._logbook.add_belief(night, self.scheduler.record(*measurement), quantile)
        self._unread.clear()

    def _serve(self) -> Steps[None]:
        while True:
            plan, conditions, answer = yield self._inbox.get()
            answer.succeed(plan.next_request(conditions))

    def _forecast_quantile(self, measurement: Measurement) -> float:
        """Where the velocity fell in the distribution expected just before it came in."""
        index, bjd_tdb, velocity_mps, error_mps, instrument = measurement
        star = self.scheduler.stars[index]
        if instrument not in star.instruments:
            return math.nan
        return star.posterior.frontier.predict(bjd_tdb, error_mps, instrument).cdf(velocity_mps)

"""A whole survey: each telescope works through its allocation, and all share one agent."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import simpy

from obsim.observatory.agent import Agent
from obsim.observatory.allocation import Shift
from obsim.observatory.dome import Steps
from obsim.observatory.facility import Facility
from obsim.observatory.logbook import Logbook
from obsim.observatory.night import Night
from obsim.observatory.source import Source
from obsim.observatory.weather import WeatherHistory
from obsim.scheduling.scheduler import Scheduler
from obsim.sky import Almanac, NightSky, Targets
from obsim.sky.ephemeris import DAY_S

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@dataclass(frozen=True, eq=False)
class Station:
    """A facility as it is in one replicate."""

    name: str
    facility: Facility
    almanac: Almanac
    weather: WeatherHistory


class Booking(NamedTuple):
    """One shift allocated on one telescope."""

    station: Station
    shift: Shift

    def sky(self, targets: Targets) -> NightSky:
        """Where `targets` are during this shift."""
        return NightSky(self.station.almanac, targets, *self.shift)


def run_survey(
    bookings: Sequence[Booking], scheduler: Scheduler, source: Source
) -> dict[str, pd.DataFrame]:
    """Simulate a survey, and return the logbook's tables by name.

    `bookings` are every telescope's shifts, in order of time. `scheduler` chooses the visits, and
    `source` supplies their measurements.
    """
    env, logbook = simpy.Environment(), Logbook(scheduler.strategy.mass_goal_sigmas)
    agent = Agent(env, scheduler, logbook)
    origin_jd = bookings[0].shift.start_jd

    def allocation(station: Station) -> Steps[None]:
        for index, booking in enumerate(bookings):
            if booking.station is station:
                yield env.timeout(max((booking.shift.start_jd - origin_jd) * DAY_S - env.now, 0))
                sky = booking.sky(scheduler.targets)
                equipment = station.facility.equipment(station.name, sky.length_s)
                weather = station.weather.night(sky.day)
                night = Night(env, index, sky, weather, equipment, agent, source, logbook)
                yield env.process(night.observe())

    for station in dict.fromkeys(booking.station for booking in bookings):
        env.process(allocation(station))
    with _collecting_seldom():
        env.run()
        agent.finish()
        return logbook.tables(scheduler.stars)


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """A survey keeps most of what it makes, so Python's usual hunts for garbage find little."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], _OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*usual)

"""Measurements, singly and as one star's time series."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from obsim.numerics.arrays import Floats, Ints


class Measurement(NamedTuple):
    """One number measured of a star: the record that goes to both the engine and the log."""

    time_days: float
    """BJD_TDB at mid-exposure."""
    value: float
    """For a radial velocity, in m/s."""
    error: float
    """The reported standard deviation of `value`, without the star's jitter."""
    instrument: str
    covariates: Mapping[str, float] = {}
    """Anything recorded with the value, by name, such as an activity index or a scan angle."""


class Velocities:
    """One star's radial velocities, sorted by time.

    `time_days`, `velocity_mps` and `error_mps` (one standard deviation, without jitter) have one
    entry for each velocity. So has `instrument`, whose labels each get their own zero point; leave
    it out if there is only one. `covariates` holds activity indices by name, with an entry for each
    velocity and NaN where there is none.
    """

    def __init__(
        self,
        time_days: ArrayLike,
        velocity_mps: ArrayLike,
        error_mps: ArrayLike,
        instrument: Iterable[object] | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        try:
            columns = np.array([time_days, velocity_mps, error_mps], dtype=np.float64)
        except ValueError as error:
            raise ValueError(
                "times, velocities and errors must be lists of numbers of one length"
            ) from error
        if columns.ndim != 2 or columns.size == 0:
            raise ValueError("times, velocities and errors must be lists with at least one entry")
        if not np.isfinite(columns).all():
            raise ValueError("times, velocities and errors must be finite; drop the rows with NaN")
        if columns[2].min() <= 0:
            raise ValueError("every velocity error must be above zero")
        count = columns.shape[1]
        labels = [""] * count if instrument is None else list(map(str, instrument))
        if len(labels) != count:
            raise ValueError(f"there are {count} velocities but {len(labels)} instrument labels")

        order = columns[0].argsort(kind="stable")
        self._set_columns(columns.take(order, axis=1))
        codes: dict[str, int] = {}
        self.instrument_index: Ints = np.array(
            [codes.setdefault(labels[row], len(codes)) for row in order.tolist()], dtype=np.int64
        )
        self.instrument_names: tuple[str, ...] = tuple(codes)
        self.covariates: dict[str, Floats] = {}
        for name, values in (covariates or {}).items():
            if np.shape(values) != (count,):
                raise ValueError(f"there are {count} velocities but {np.size(values)} of {name}")
            self.covariates[name] = np.asarray(values, dtype=np.float64)[order]

    def _set_columns(self, columns: Floats) -> None:
        self.time_days: Floats = columns[0]
        self.velocity_mps: Floats = columns[1]
        self.error_mps: Floats = columns[2]
        self.span_days: float = columns.item(0, -1) - columns.item(0, 0)
        """The time from the first velocity to the last."""
        self.middle_days: float = columns.item(0, 0) + 0.5 * self.span_days

    @classmethod
    def from_measurements(cls, measurements: Iterable[Measurement]) -> Self:
        """Gather one or more `measurements` of velocity, given in any order."""
        time_days, velocity_mps, error_mps, instrument, extras = zip(*measurements, strict=True)
        names = sorted(set().union(*extras))
        covariates = {name: [extra.get(name, np.nan) for extra in extras] for name in names}
        return cls(time_days, velocity_mps, error_mps, instrument, covariates)

    def followed_by(self, new: Measurement) -> Self:
        """These velocities and one `new` one."""
        is_valid = math.isfinite(new.time_days + new.value) and 0 < new.error < math.inf
        is_alike = new.instrument in self.instrument_names and not (
            new.covariates or self.covariates
        )
        if not (is_valid and is_alike and new.time_days >= self.time_days.item(-1)):
            return self.from_measurements([*self.measurements(), new])
        more, count = object.__new__(type(self)), len(self.time_days)
        columns, index = np.empty((3, count + 1)), np.empty(count + 1, np.int64)
        columns[0, :count], columns[1, :count] = self.time_days, self.velocity_mps
        columns[2, :count], index[:count] = self.error_mps, self.instrument_index
        columns[:, count], index[count] = new[:3], self.instrument_names.index(new.instrument)
        more.instrument_index, more.instrument_names = index, self.instrument_names
        more.covariates = {}
        more._set_columns(columns)
        return more

    def measurements(self) -> list[Measurement]:
        """The velocities one by one, oldest first."""
        columns = self.time_days, self.velocity_mps, self.error_mps, self.instrument
        extras = [
            {name: x.item(row) for name, x in self.covariates.items() if np.isfinite(x[row])}
            for row in range(len(self))
        ]
        return list(map(Measurement, *(column.tolist() for column in columns), extras))

    def split(self, dates_jd: Sequence[float], instrument: str | None = None) -> Self:
        """The same velocities, with a new zero point at each date for `instrument`, or for all.

        An instrument's latest stretch keeps its name.
        """
        labels = self.instrument.astype(object)
        for name in self.instrument_names if instrument is None else [instrument]:
            own = self.instrument == name
            for date_jd in sorted(dates_jd, reverse=True):
                if (self.time_days[own] >= date_jd).any():
                    labels[own & (self.time_days < date_jd)] = (
                        f"{name} before {date_jd:.10g}".strip()
                    )
        columns = self.time_days, self.velocity_mps, self.error_mps
        return type(self)(*columns, labels, self.covariates)

    @property
    def instrument(self) -> NDArray[np.str_]:
        """The instrument's name for each velocity."""
        return np.array(self.instrument_names)[self.instrument_index]

    def __len__(self) -> int:
        return len(self.time_days)

    def __repr__(self) -> str:
        return f"<{len(self)} velocities over {self.span_days:.1f} d>"

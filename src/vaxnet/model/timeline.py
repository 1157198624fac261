"""A log's records in their order, for outbreaks that follow it."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask

_NEARLY = 1 - 1e-6  # A stay that ends as a day begins is not there on that day.


class Days(NamedTuple):
    """How to speak of a model's times: from which `date` they count, and whether they are days.

    They are not if a log is followed in order, and its own unit is unknown.
    """

    date: dt.date | None = None
    known: bool = True

    @property
    def first_date(self) -> dt.date | None:
        return self.date.date() if isinstance(self.date, dt.datetime) else self.date

    def length(self, time: float) -> str:
        figure = f"{time:,.0f}" if time >= 1_000 else f"{time:.3g}"
        if not self.known:
            return f"{figure} of the log's units"
        return f"{figure} day{'' if figure == '1' else 's'}"

    def moment(self, time: float) -> str:
        """Such as "day 7" or "11 March 2024"."""
        if self.date:
            day = self.date + dt.timedelta(days=min(time, 1e6))
            return f"{day.day} {day:%B %Y}"
        figure = f"{time:,.0f}" if time >= 1_000 else f"{time:.3g}"
        return f"{'day' if self.known else 'time'} {figure}"


@dataclass(frozen=True, eq=False)
class Timeline:
    """The arrays are the log's own, and `order` lists the records that count, earliest first.

    sources[k] can infect targets[k], and the reverse where `two_way`. A record lasts for its
    length, if there are any. The model's time is the log's less `zero`, times `unit`, and the log
    covers a `span` of it.
    """

    order: Ints
    sources: Ints
    targets: Ints
    two_way: Mask
    starts: Floats
    lengths: Floats | None
    weights: Floats | None
    zero: float
    unit: float
    span: float
    days: Days

    def presence(self, people: int) -> tuple[Floats, Floats]:
        """When each person is first and last in a record: infinite and 0 if they are in none."""
        first, last = np.full(people, np.inf), np.full(people, self.zero)
        for part in np.array_split(self.order, 1 + len(self.order) // 1_000_000):
            starts = self.starts[part]
            ends = starts if self.lengths is None else starts + _NEARLY * self.lengths[part]
            for who in (self.sources[part], self.targets[part]):
                np.minimum.at(first, who, starts)
                np.maximum.at(last, who, ends)
        return self.in_model(first), self.in_model(last)

    def in_model(self, times: Floats) -> Floats:
        """Rounded, so that a record on day 7 is not a hair before a dose that works from day 7."""
        return np.round((times - self.zero) * self.unit, 9)

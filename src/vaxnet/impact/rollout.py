"""The schedule that leaves the fewest infections or the least harm among groups.

A search over each group's doses in each period starts from the best of the rules. Its result is
then put into a few phases, each of which doses some groups evenly, if that loses next to nothing.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from vaxnet.dynamics.equations import Epidemic
from vaxnet.impact.linear_steps import Limits, descended
from vaxnet.impact.phases import Phases, by_days, by_stints
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import Aim
from vaxnet.model.schedule import MOST_DAYS, poured
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import log
from vaxnet.solve.settings import SETTINGS

_INSIDE = 1 - 1e-12


@dataclass(frozen=True)
class RolloutSearch:
    """Each group has `room` for so many doses. With no `budget`, every one of those is given."""

    epidemic: Epidemic
    aim: Aim
    room: Floats
    budget: float | None
    clock: Clock
    effort: float = 1.0

    def best(self, rules: Iterable[Floats]) -> Floats:
        """It is never worse than any of these schedules."""
        tried = sorted(((self._value(rule), rule) for rule in rules), key=lambda pair: pair[0])
        to_beat = tried[0][0]
        if not self.supply or not self._steps:
            return tried[0][1]
        with self.clock.share(0.7):
            searched = [self._searched(rule) for _, rule in tried[: self._starts]]
        least, free = min([tried[0], *searched], key=lambda pair: pair[0])
        log.info("%.3f s, roll-out: rules %.7g, search %.7g", self.clock.elapsed(), to_beat, least)
        if not free.any():
            return free
        told = [tried[0]]
        for count in range(1, SETTINGS.most_phases + 1) if self._rate < math.inf else ():
            if told[-1][0] <= least * (1 + SETTINGS.phases_enough) or self.clock.expired():
                break
            told.append(min(told[-1], self._phased(free, count), key=lambda pair: pair[0]))
        loss = SETTINGS.phases_loss if self._rate < math.inf else 1e-6
        return told[-1][1] if told[-1][0] <= least * (1 + loss) else free

    def by_rule(self, phases: Phases) -> Floats:
        """Each phase takes all that its groups have room for, until doses or days run out."""
        return self._within(np.array([self._evenly(groups) for groups in phases]))

    def by_coverage(self, doses: Floats) -> Floats:
        """These doses for each group, all at an even pace."""
        return self._within(np.minimum(doses, self.room)[None])

    @cached_property
    def _rate(self) -> float:
        return self.epidemic.mixing.situation.calendar.doses_per_day

    @cached_property
    def _price(self) -> Floats:
        policy = self.epidemic.mixing.policy
        return policy.by_group(policy.cost * policy.size) / policy.by_group(policy.size)

    @cached_property
    def supply(self) -> float:
        """The most doses that can be given, and work in time."""
        if self.budget is None:
            return float(self.room.sum())
        cheapest = np.argsort(self._price)
        spent, given = (
            np.cumsum([0, *each[cheapest]]) for each in (self.room * self._price, self.room)
        )
        situation = self.epidemic.mixing.situation
        useful = math.ceil(
            min(situation.calendar.horizon - situation.measure.delay.min(), MOST_DAYS)
        )
        bought = float(np.interp(self.budget, spent, given))
        return min(bought, self._rate * useful) if useful > 0 else 0.0

    @cached_property
    def _steps(self) -> int:
        """Of one search: fewer where a run is slow."""
        steps = len(self.epidemic.course(0 * self.room[None]).lengths) * len(self.epidemic.within)
        rows = len(self.epidemic.mixing.labels)
        affordable = SETTINGS.schedule_work / (steps * rows * (12 * rows + 1_000))
        return round(self.effort * min(affordable, SETTINGS.schedule_steps))

    @property
    def _starts(self) -> int:
        return SETTINGS.schedule_starts if self._steps > SETTINGS.schedule_steps / 2 else 1

    def _value(self, schedule: Floats) -> float:
        return self.epidemic.outlook(schedule)[self.aim.name].mean

    def _evenly(self, groups: Ints) -> Floats:
        batch = np.zeros(len(self.room))
        batch[groups] = self.room[groups]
        return batch

    def _within(self, batches: Floats) -> Floats:
        """The schedule that gives these batches in turn, as far as the budget and the days go."""
        if self.budget is None:
            return poured(batches, self._rate)
        for each, most in ((self._price, self.budget), (np.ones(len(self.room)), self.supply)):
            needs = batches @ each
            if needs.sum() > most:
                left = (most * _INSIDE - (np.cumsum(needs) - needs)).clip(0)
                batches = (
                    batches
                    * np.divide(left, needs, np.ones(len(needs)), where=needs > left)[:, None]
                )
        return poured(batches, self._rate)

    def _limits(self, most: Floats, given: Floats, others: list[tuple[Floats, Floats]]) -> Limits:
        """`given` says whose doses each variable is. The `others` are rows, with their limits."""
        if self.budget is not None:
            dearest = self._price.max() or 1.0
            others = [
                *others,
                (self._price[None] @ given / dearest, np.array([self.budget / dearest])),
            ]
        rows, high = zip((given, self.room), *others, strict=True)
        low = np.full(sum(map(len, high)), -np.inf)
        if self.budget is None:
            low[: len(self.room)] = self.room
        stacked = sparse.vstack(list(map(sparse.csr_array, rows)), "csr")
        return Limits(most, stacked, low, np.concatenate(high))

    def _searched(self, start: Floats) -> tuple[float, Floats]:
        groups = len(self.room)
        days = max(len(start), math.ceil(self.supply / self._rate - 1e-9), 1)
        count = min(
            days, int(np.clip(SETTINGS.schedule_variables // groups, 4, SETTINGS.schedule_periods))
        )
        period = np.arange(days) * count // days
        lengths = np.bincount(period)
        spread = sparse.csr_array((1 / lengths[period], (np.arange(days), period)))
        capacity = np.minimum(lengths * self._rate, self.supply)

        def objective(doses: Floats) -> tuple[float, Floats]:
            total, slope = self.epidemic.total(spread @ doses.reshape(count, groups), self.aim)
            return total, (spread.T @ slope).ravel()

        by_group = sparse.kron(np.ones((1, count)), sparse.eye_array(groups))
        by_period = sparse.kron(sparse.eye_array(count), np.ones((1, groups)))
        most = np.minimum.outer(capacity, self.room).ravel()
        first = np.zeros((count, groups))
        np.add.at(first, period[: len(start)], start)
        limits = self._limits(most, by_group, [(by_period, capacity)])
        doses = descended(objective, first.ravel(), limits, self._steps, self.clock)[1]
        return self._finished(doses.reshape(count, groups))

    def _finished(self, batches: Floats) -> tuple[float, Floats]:
        """Without what the linear programs leave of rounding."""
        batches = np.where(batches > 1e-7 * np.minimum(self.room, self.supply), batches, 0.0)
        totals = batches.sum(axis=0)
        full = (totals > self.room * (1 - 1e-6)) | (self.budget is None)
        scale = np.divide(self.room, totals, np.ones(len(totals)), where=full & (totals > 0))
        schedule = self._within(batches * scale)
        return self._value(schedule), schedule

    def _phased(self, schedule: Floats, count: int) -> tuple[float, Floats]:
        """The best amounts for so many phases, or for those with two neighbours exchanged."""
        drafts = (cut(schedule, self.room, count) for cut in (by_stints, by_days))
        phased = [each[each.any(axis=1)] for each in drafts if each is not None]
        if not phased:
            return math.inf, schedule
        best, batches = min(((self._amounts(each), each) for each in phased), key=lambda e: e[0][0])
        for first in range(len(batches) - 1) if self._starts > 1 else ():
            other = batches[np.r_[:first, first + 1, first, first + 2 : len(batches)]]
            if (tried := self._amounts(other))[0] < best[0]:
                best, batches = tried, other
        return best

    def _amounts(self, batches: Floats) -> tuple[float, Floats]:
        if self.budget is not None:
            amounts = batches.sum(axis=1)
            shapes = batches / amounts[:, None]
            most = np.divide(
                self.room, shapes, np.full(shapes.shape, self.supply), where=shapes > 0
            )
            every = (np.ones((1, len(amounts))), np.array([self.supply]))
            limits = self._limits(most.min(axis=1), shapes.T, [every])
            objective = partial(self._by_amounts, shapes=shapes)
            amounts = descended(objective, amounts, limits, self._steps // 5, self.clock)[1]
            batches = amounts[:, None] * shapes
        return self._finished(batches)

    def _by_amounts(self, amounts: Floats, shapes: Floats) -> tuple[float, Floats]:
        """One more dose in a phase is given as it ends, and puts off every later phase."""
        schedule = poured(amounts[:, None] * shapes, self._rate)
        total, slope = self.epidemic.total(schedule, self.aim)
        worth = slope @ shapes.T
        ends = np.minimum(np.cumsum(amounts) / self._rate, len(schedule) - 1).astype(np.int64)
        phases = np.arange(len(amounts))
        at_end, at_start = worth[ends, phases], worth[np.append(0, ends[:-1]), phases]
        put_off = np.cumsum((at_end - at_start)[::-1])[::-1]
        return total, at_end + np.append(put_off[1:], 0)

"""Which measures of a menu each group should be offered, and in what mix.

Every equation for groups is linear in coverage. So a group can be split evenly among the measures,
with each part's coverage free to pass 1, and the doses of each measure are then plain variables.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from vaxnet.dynamics.equations import Epidemic
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.impact.linear_steps import Limits, descended
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.aims import counted_aims
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.menu import Menu
from vaxnet.model.mixing import Mixing
from vaxnet.model.schedule import MOST_DAYS
from vaxnet.runtime import Clock

_STEPS = 60
_HALVINGS = 14  # Of the budget, for a target.
_TRACE = 1e-3  # A smaller part of a group's doses is not worth a row of its own.


@dataclass(frozen=True)
class MixSearch:
    """Doses have a row a measure and a column a group. Only the `wanted` measures are given."""

    asked: GroupEvidence
    whole: Mixing
    menu: Menu
    wanted: Mask
    clock: Clock

    def best(self) -> Mixing:
        """The groups, split for the question."""
        open_ = self._open
        stocked = self.menu.stock[1:] < np.inf
        doses = np.zeros(open_.shape)
        if self.wanted.sum() > 1 or stocked[self.wanted].any():
            budget = self.asked.question.budget
            doses = self._for_target() if budget is None else self._within(budget, doses)[1]
        doses[doses < _TRACE * doses.sum(axis=0)] = 0
        doses[doses < 1e-9 * self._room] = 0
        worth = np.array(
            [(1 - each.left + 1e-9) / (each.cost + 1e-100) for each in self.menu.products]
        )
        usual = (open_ * (~stocked * worth + 1e-200)[:, None]).argmax(axis=0)
        mix = np.where(doses.any(axis=0), doses, np.eye(len(doses))[:, usual])
        mix /= mix.sum(axis=0)
        room = open_.astype(np.float64)
        for k in np.flatnonzero(stocked):
            share = doses[k] * self.menu.stock[k + 1] / (doses[k].sum() or 1.0) * (1 - 1e-12)
            room[k] = np.minimum(share / (mix[k] * self._room).clip(1e-100), 1.0)
        return self.whole.split(mix, room)

    @cached_property
    def _open(self) -> Mask:
        barred = [self.whole.policy.by_group(1.0 - each) > 0 for each in self.menu.allowed]
        return np.asarray(~np.array(barred) & self.wanted[:, None])

    @cached_property
    def _room(self) -> Floats:
        policy = self.whole.policy
        return policy.by_group(policy.doses(np.ones(len(policy.names))))

    @cached_property
    def _even(self) -> Mixing:
        count = len(self.menu.products)
        return self.whole.split(
            np.full(self._open.shape, 1 / count), np.full(self._open.shape, count)
        )

    @cached_property
    def _spread(self) -> sparse.csr_array:
        """From the doses, flat, to those of each row of the even split."""
        even, parts, menu = self._even.policy, self._even.parts, self._even.situation.menu
        assert parts is not None
        assert menu is not None
        rows = np.flatnonzero(menu.offer)
        variable = (menu.offer[rows] - 1) * len(self._room) + self.whole.policy.group[
            parts.row[rows]
        ]
        room = (even.size * even.high)[rows]
        shares = room / np.bincount(variable, room)[variable]
        return sparse.csr_array((shares, (rows, variable)), (len(even.size), self._open.size))

    def _for_target(self) -> Floats:
        question = self.asked.question
        goal = question.risk or 1.0
        low, high = 0.0, float((self._even.policy.cost @ self._spread).max() * self._room.sum())
        value, best = self._within(high, np.zeros(self._open.shape))
        for _ in range(_HALVINGS if value <= goal else 0):
            middle = (low + high) / 2
            value, doses = self._within(middle, best)
            if value <= goal:
                best, high = doses, middle
            else:
                low = middle
        return best

    def _within(self, budget: float, start: Floats) -> tuple[float, Floats]:
        measures, groups = self._open.shape
        price = self._even.policy.cost @ self._spread
        calendar = self.whole.situation.calendar
        days = budget / (
            price[self._open.ravel()].mean() if self._open.any() and price.any() else 1.0
        )
        days = min(
            min(days, self._room.sum()) / calendar.doses_per_day, calendar.horizon, MOST_DAYS
        )
        timed = self.whole.situation.on_calendar and self.asked.question.aim in counted_aims()
        supply = min(
            calendar.doses_per_day * calendar.horizon if timed else np.inf, self._room.sum()
        )
        rows = sparse.vstack((
            sparse.kron(np.ones((1, measures)), sparse.eye_array(groups)),
            sparse.kron(sparse.eye_array(measures), np.ones((1, groups))),
            sparse.csr_array([price / (price.max() or 1.0), np.ones(len(price))]),
        ), "csr")  # fmt: skip
        stocks = np.minimum(self.menu.stock[1:], self._room.sum())
        high = np.concatenate((self._room, stocks, [budget / (price.max() or 1.0), supply]))
        limits = Limits((self._open * self._room).ravel(), rows, np.full(len(high), -np.inf), high)
        first = start.ravel() * min(1.0, budget / (price @ start.ravel() or 1.0))
        objective = self._in_time(max(math.ceil(days), 1)) if timed else self._at_once
        value, doses = descended(objective, first, limits, _STEPS, self.clock)
        return value, doses.reshape(measures, groups)

    def _at_once(self, doses: Floats) -> tuple[float, Floats]:
        """R over its target, or else what the aim comes to, with the gradient."""
        even, question = self._even.policy, self.asked.question
        coverage = even.low + self._spread @ doses / even.size
        if question.aim.estimated:
            sizes = FinalSize.of(self.asked.on(self._even))
            assert sizes is not None
            value, slope = sizes.total(coverage, question.aim)
            return value, slope / even.size @ self._spread
        whole, row = self.whole.policy, self._even.parts.row if self._even.parts else even.group
        weight = (
            even.scale * even.size / (whole.size * whole.clearance(question.target).clip(1e-9))[row]
        )
        rates = np.bincount(row, weight * (1 - even.effect * coverage)).clip(1e-12)
        radius, right, left = perron_pair(whole.matrix, rates)
        slope = radius * left * right / rates**2 / ((left * right / rates).sum() or 1.0)
        return radius, -(slope[row] * weight * even.effect / even.size) @ self._spread

    def _in_time(self, days: int) -> Callable[[Floats], tuple[float, Floats]]:
        """With all doses given at an even pace."""
        epidemic = Epidemic.of(self.asked.on(self._even))
        by_part = self._even.policy.summing @ self._spread / days

        def objective(doses: Floats) -> tuple[float, Floats]:
            schedule = np.tile(by_part @ doses, (days, 1))
            total, slope = epidemic.total(schedule, self.asked.question.aim)
            return total, slope.sum(axis=0) @ by_part

        return objective

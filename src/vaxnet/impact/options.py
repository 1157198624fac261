"""Hardening, as in `search.py`, where each unit has several options and some have a stock.

A unit takes an option with odds that rise with its `credit`, which is its gains so far, and fall
with its cost. What cost counts for is set so that the budget is just spent.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.runtime import Clock
from vaxnet.solve.choices.moves import best_steps
from vaxnet.solve.settings import SETTINGS


@dataclass(frozen=True)
class Options:
    """`cost` and `stock` are as in `Choices`."""

    cost: Floats
    stock: Floats
    budget: float

    @cached_property
    def open(self) -> Mask:
        return np.asarray((self.cost <= self.budget) & (self.stock >= 1)[:, None])

    @cached_property
    def _paid(self) -> Floats:
        return np.where(self.open, self.cost, 0.0)

    @cached_property
    def _scale(self) -> Floats:
        """Of each unit's costs."""
        own = self._paid.sum(axis=0) / np.maximum(self.open.sum(axis=0) - 1, 1)
        return np.where(own > 0, own, own.max() / 100 or 1.0)

    def hardened(self, gains_at: Callable[[Floats], Floats], rounds: int, clock: Clock) -> Floats:
        """The credit. `gains_at` takes each option's chances, and gives what each would save."""
        credit = np.zeros(self.cost.shape)
        for _ in range(rounds):
            chances = softmax(self._odds(credit), axis=0)
            gains = gains_at(chances) * self.open
            dearer, better = (each - (chances * each).sum(axis=0) for each in (self._paid, gains))
            doubt = (chances + 1e-9 * self.open) / self._scale
            margin = np.sum(doubt * dearer * better) / (np.sum(doubt * dearer**2) or 1.0)
            if not margin > 0:
                margin = gains.sum() / (self._paid.sum() or self._scale.sum())
            if margin > 0:  # Where the leads are mostly noise, the step is shorter.
                scatter = np.sum(doubt * (better / margin - dearer) ** 2)
                scatter /= np.sum(doubt * dearer**2) or scatter or 1.0
                credit += SETTINGS.hardening_step * gains / margin / math.sqrt(1 + scatter)
            if clock.expired():
                break
        return credit

    def allotted(self, credit: Floats) -> Ints:
        """The likeliest options first, and then any step up that still fits."""
        odds = self._odds(credit)
        choice = np.zeros(self.cost.shape[1], np.int64)
        units = np.arange(len(choice))
        for turn in range(200):
            left = self.budget - math.fsum(self.cost[choice, units].tolist())
            extra = self.cost - self.cost[choice, units]
            allowed = self.open & (extra <= left) & (credit > credit[choice, units])
            spare = self.stock - np.bincount(choice, minlength=len(self.stock))
            taken, options = best_steps(spare, odds - odds[choice, units], allowed)
            if len(taken) == 0:
                break
            spent = np.maximum.accumulate(np.cumsum(extra[options, taken]))
            count = max(1, int(np.sum(spent <= left * (1 - 1e-12))))
            if turn < len(self.stock):  # Those whom a stock has failed get their next choice first.
                count = max(
                    1, min(count, int(np.sum(odds[options, taken] > odds[choice, units][taken])))
                )
            choice[taken[:count]] = options[:count]
        return choice

    def _odds(self, credit: Floats) -> Floats:
        """Their logarithms."""
        odds = np.where(self.open, credit / self._scale, -np.inf)
        pulls = [(self._paid, self.budget, -1.0)]
        for option in np.flatnonzero(self.stock < self.open.sum(axis=1)):
            pulls.append((np.eye(len(self.stock))[:, [option]], self.stock[option], 0.0))
        prices = np.zeros(len(pulls))
        for _ in range(1 if len(pulls) == 1 else 3):
            for k, (use, most, least) in enumerate(pulls):
                odds = odds + prices[k] * use / self._scale
                prices[k] = _price(odds, use / self._scale, use, most, least)
                odds = odds - prices[k] * use / self._scale
        return odds


def _price(odds: Floats, pull: Floats, use: Floats, most: float, least: float) -> float:
    """The multiple of `pull` to take off the odds, so that the expected `use` is `most`."""
    from scipy.optimize import brentq

    def excess(price: float) -> float:
        return float(np.sum(softmax(odds - price * pull, axis=0) * use)) - most

    step = 1 / (pull.max() or 1.0)
    low = 3 * least * step
    if excess(low) <= 0:
        return low
    for _ in range(60):
        if excess(step := 4 * step) < 0:
            return float(brentq(excess, low, step, rtol=1e-4))
    return step

"""Cheap shares for hundreds of groups, by a search over witnesses.

Any positive v is the witness of a plan: the one that cuts each row's rate to v / (K v). So the cost
is lowered over log v, with no eigenvalue and no constraint. The corners at which a coverage meets
its limits are softened, less in each round, and a coverage beyond its highest is penalised.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from vaxnet.linalg.kernel import Floats
from vaxnet.model.policy import Policy
from vaxnet.runtime import Clock
from vaxnet.solve.groups.local import afforded
from vaxnet.solve.settings import SETTINGS

_SOFTNESS = (0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)
_BOUND_SOFTNESS = 0.003  # At sharper corners the multipliers are rough.
_INSIDE = 1 - 1e-8
_SECANT_STEPS = 7
_PENALTY = 20.0  # Times the price of a row.
_DENSE = 0.2  # The share of entries from which a dense product is the quicker.


class Pair(NamedTuple):
    """Some shares, with a witness and its multipliers. Those stand in for R's two eigenvectors,
    which swing from one region to another at the least change in the shares."""

    shares: Floats
    right: Floats
    left: Floats


class WitnessSearch:
    """`logs` is the last log v, from which the next search starts. `pair` is for a bound."""

    def __init__(self, policy: Policy, clock: Clock) -> None:
        self.policy, self.clock = policy, clock
        matrix = policy.matrix
        self.dense = matrix.entries > _DENSE * matrix.size**2
        self.table = matrix.scipy.toarray() if self.dense else matrix.scipy
        self.pair: Pair | None = None
        self.logs = np.log(policy.size / policy.size.sum() + 1e-9)
        prices = policy.size * policy.cost
        self.prices = prices / (prices.mean() or 1)
        # A cheap row that is beyond its limit would leave the dear ones nothing to prove.
        self.penalties = _PENALTY * np.maximum(self.prices, 1)
        self.stretch = np.sqrt(self.prices + 0.05)  # Of log v, so that all rows are as stiff.
        work = matrix.size**2 if self.dense else 3 * matrix.entries
        self.steps = int(np.clip(SETTINGS.witness_work / (work + 1e5), 60, SETTINGS.witness_steps))

    def shares(self, clearance: Floats, *, warm: bool = False) -> Floats:
        """They may miss the target by a little. A group takes the most that its rows need."""
        for softness in _SOFTNESS[2 * warm :]:
            if self.clock.expired():
                break
            options = {"maxfun": self.steps, "maxiter": self.steps, "ftol": 1e-10, "maxcor": 20}
            start, given = self.logs * self.stretch, (clearance, softness)
            solved = minimize(
                self._cost, start, given, jac=True, method="L-BFGS-B", options=options
            )
            self.logs = solved.x / self.stretch
            if softness >= _BOUND_SOFTNESS:
                need, pace, v, image = self._needs(self.logs, clearance)
                left = self._priced(need, softness)[1] * pace / image
                self.pair = Pair(self._shares_for(need), v, left / (left @ image or 1))
        most = self.policy.box[1]
        shares = self._shares_for(self._needs(self.logs, clearance * _INSIDE)[0])
        return np.where(shares > most - 3 * _SOFTNESS[-1], most, shares)

    def for_budget(self, budget: float, r: float) -> Floats:
        """Shares that cost about so much, by the secant method from an R that it buys."""
        policy = self.policy
        least, most = policy.box
        ends = np.log([max(policy.r(most), 1e-3 * r), policy.r_before])
        earlier, level = (ends[1], -budget), max(np.log(r), ends[0])
        for turn in range(_SECANT_STEPS):
            shares = self.shares(np.full(len(self.logs), np.exp(level)), warm=turn > 0)
            excess = policy.spent(shares) - budget
            if abs(excess) < 1e-3 * budget or excess == earlier[1] or self.clock.expired():
                break
            step = excess * (level - earlier[0]) / (excess - earlier[1])
            earlier, level = (level, excess), np.clip(level - step, *ends)
        if excess > 0:
            return afforded(policy, budget, least, shares)
        return afforded(policy, budget, shares, np.where(shares > least, most, least))

    def _shares_for(self, need: Floats) -> Floats:
        least, most = self.policy.box
        shares = least.copy()
        np.maximum.at(shares, self.policy.group, need)
        return np.minimum(shares, most)

    def _needs(self, logs: Floats, clearance: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each row's coverage, its slope in log (K v / v), and v and K v."""
        policy = self.policy
        v = np.exp((logs - logs.max()).clip(-200))
        image = self.table @ v + 1e-200
        left = np.minimum(clearance * v / (policy.scale * image + 1e-300), 1e3)
        effect = np.maximum(policy.effect, 1e-3)
        return (1 - left) / effect, left / effect, v, image

    def _cost(self, point: Floats, clearance: Floats, softness: float) -> tuple[float, Floats]:
        need, pace, v, image = self._needs(point / self.stretch, clearance)
        value, slope = self._priced(need, softness)
        slope = slope * pace
        return value, (v * ((slope / image) @ self.table) - slope) / self.stretch

    def _priced(self, need: Floats, softness: float) -> tuple[float, Floats]:
        """What these coverages cost, and the slope of that."""
        low, high = (need - self.policy.low) / softness, (need - self.policy.high) / softness - 3
        value = self.prices @ np.logaddexp(0, low) + self.penalties @ np.logaddexp(0, high)
        return softness * float(value), self.prices * expit(low) + self.penalties * expit(high)

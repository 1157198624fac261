"""Locally best shares, by SLSQP on the logarithm of R."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize

from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.policy import Policy
from vaxnet.runtime import Clock
from vaxnet.solve.settings import SETTINGS

_DENSE_ROWS = 150
INSIDE = 1e-10  # So that any other eigensolver finds the target met too.
_MOST_BLOCKS = 30
_ROOM = 1e-8  # SciPy's SLSQP can crash the process if its constraints leave no more than a point.
_SLIGHT = 1e-30
_FAINT = 1e-9  # A rate is kept above this share of its own, so that its logarithm exists.


class Landscape:
    """R over its clearance, as a function of the shares.

    It is the largest over `blocks`, the strong components of the matrix, and is smooth in each.
    `spent` counts operations. SLSQP would be too slow if the groups are `many`.
    """

    def __init__(self, policy: Policy, clearance: Floats, clock: Clock) -> None:
        self.policy, self.clearance, self.clock, self.spent = policy, clearance, clock, 0.0
        matrix = policy.matrix.among(policy.scale > 0).cyclic
        labels = np.where(np.diff(matrix.starts) > 0, matrix.components, -1)
        kinds, counts = np.unique(labels[labels >= 0], return_counts=True)
        largest = kinds[np.argsort(-counts, kind="stable")][: _MOST_BLOCKS - 1]
        rest = (labels >= 0) & ~np.isin(labels, largest)
        blocks = [*(labels == label for label in largest), rest]
        self.blocks: list[Ints] = [np.flatnonzero(block) for block in blocks if block.any()]
        parts = [matrix.induced(block) for block in self.blocks]
        small = [k < len(largest) and part.size <= _DENSE_ROWS for k, part in enumerate(parts)]
        self._parts = [part.scipy.toarray() if small[k] else part for k, part in enumerate(parts)]
        self.unit = policy.spent(policy.box[1]) or 1.0
        self.many = len(policy.names) > SETTINGS.many_groups
        self._last: tuple[bytes, Any] = (b"", None)

    def at(self, shares: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each block's log R, its gradient, and the eigenvectors, with left . K right = 1."""
        if self._last[0] != shares.tobytes():
            policy = self.policy
            rates = np.maximum(policy.rates(shares), _FAINT * policy.scale)
            right, left = np.zeros(len(rates)), np.zeros(len(rates))
            slopes, logs = [], []
            pace = -policy.effect * policy.scale * self.moving(shares)
            for block, part in zip(self.blocks, self._parts, strict=True):
                y = rates[block] / self.clearance[block]
                radius, right[block], own = (
                    _dense_pair(part, y) if isinstance(part, np.ndarray) else perron_pair(part, y)
                )
                total = own @ (right[block] / y) or 1.0
                left[block] = own / (total * radius or 1.0)
                weights = own * right[block] / y / total * pace[block] / rates[block]
                logs.append(np.log(max(radius, 1e-300)))
                slopes.append(np.bincount(policy.group[block], weights, len(shares)))
                work = 150 * part.work if isinstance(part, Matrix) else len(block) ** 3
                self.spent += 2e5 + work
            self._last = (shares.tobytes(), (np.array(logs), np.array(slopes), right, left))
        return self._last[1]  # type: ignore[no-any-return]

    def matters(self, weight: Floats) -> Mask:
        """The rows whose weight in their block's R is not so slight as to spoil a bound."""
        least = np.zeros(len(weight))
        for block in self.blocks:
            least[block] = _SLIGHT * weight[block].max()
        return weight >= least

    def excess(self, shares: Floats) -> float:
        if self.many:  # One eigenvalue costs a half or less of its two vectors.
            rates = self.policy.rates(shares) / self.clearance
            return math.log(max(self.policy.reproduction_number(rates), 1e-300))
        return float(self.at(shares)[0].max(initial=-np.inf))

    def meets(self, shares: Floats) -> bool:
        return self.excess(shares) <= -INSIDE

    def reaching(self, good: Floats, wanted: Floats) -> Floats:
        """As `along` for the target, with the few eigenvalues that Brent's method needs."""

        def missed(part: float) -> float:
            return self.excess(wanted + part * (good - wanted)) + 1.5 * INSIDE

        if self.meets(wanted) or missed(1) >= 0:
            return wanted if self.meets(wanted) else good

        def rounded(part: float) -> float:
            return 0.0 if abs(miss := missed(part)) < INSIDE / 2 else miss

        part = brentq(rounded, 0, 1, xtol=1e-14, disp=False)
        return along(self.meets, good, wanted + part * (good - wanted))

    def uniform(self) -> Floats:
        """The least share for all that meets the target. Where all rows are alike it is known."""
        ones = np.ones(len(self.policy.names))
        if self.many and not (np.ptp(self.policy.effect) or self.policy.low.any()):
            share = -math.expm1(-self.excess(0 * ones) - 3 * INSIDE) / self.policy.effect[0]
            if share <= self.policy.high.min() and self.meets(share * ones):
                return np.asarray(share * ones)
        return self.reaching(ones, 0 * ones)

    def repaired(self, shares: Floats) -> Floats:
        """The nearest shares that surely meet the target, sparing groups with no dose if it can."""
        least, most = self.policy.box
        if self.meets(shares):
            return shares
        near = shares + 1e-4 * (np.where(shares > least, most, least) - shares)
        return self.reaching(near if self.meets(near) else most, shares)

    def moving(self, shares: Floats) -> Floats:
        """1 for the rows whose coverage follows their group's share here."""
        policy = self.policy
        own = shares[self.policy.group]
        is_top = policy.high >= policy.box[1][policy.group]
        inside = (own >= policy.low) & ((own < policy.high) | is_top)
        return (inside & (policy.high > policy.low)).astype(np.float64)

    def cost(self, shares: Floats) -> tuple[float, Floats]:
        """As a share of the most that could be spent, with its gradient."""
        policy = self.policy
        prices = policy.by_group(policy.size * policy.cost * self.moving(shares))
        return float(policy.doses(shares) @ policy.cost) / self.unit, prices / self.unit

    def cheapest(
        self,
        start: Floats,
        least: Floats,
        most: Floats,
        precision: float,
        bend: Floats | float = 0.0,
    ) -> Floats:
        """Shares in a box, with R about at its target. If no shares there reach it, the highest.

        A share c costs bend (c - least) (most - c) less, which is what a bound loses on it.
        """
        if self.excess(most) >= -_ROOM or self.excess(least) <= 0:
            return least if self.excess(least) <= 0 else most

        steep = 5.0  # SLSQP starts from unit curvature, which this brings nearer the truth.

        def objective(shares: Floats) -> tuple[float, Floats]:
            cost, prices = self.cost(shares)
            weight = bend / self.unit
            saved = np.sum(weight * (shares - least) * (most - shares))
            slope = prices - weight * (least + most - 2 * shares)
            return steep * (cost - float(saved)), steep * slope

        target = {"type": "ineq", "fun": lambda c: -self.at(c)[0], "jac": lambda c: -self.at(c)[1]}
        return self.descend(objective, start, least, most, target, steep * precision)

    def only_choice(self, budget: float) -> Floats | None:
        """Every free dose, if the budget buys next to nothing else; every dose, if it buys all."""
        policy = self.policy
        least, most = self.policy.box
        if _ROOM * self.unit < budget < policy.spent(most):
            return None
        prices = policy.by_group(policy.doses(most) * policy.cost)
        return np.where((prices == 0) | (policy.spent(most) <= budget), most, least)

    def lowest(self, start: Floats, budget: float) -> Floats:
        """Shares with a low R, for about the budget. The last variable is log R."""
        least, most = self.policy.box

        def room(point: Floats) -> Floats:
            spare = budget / self.unit - self.cost(point[:-1])[0]
            return np.append(point[-1] - self.at(point[:-1])[0], spare)

        def slopes(point: Floats) -> Floats:
            rows = np.vstack((self.at(point[:-1])[1], self.cost(point[:-1])[1]))
            return np.column_stack((-rows, np.append(np.ones(len(rows) - 1), 0)))

        last = np.append(0 * start, 1)
        ends = (np.append(least, -np.inf), np.append(most, np.inf))
        limits = {"type": "ineq", "fun": room, "jac": slopes}
        first = np.append(start, self.excess(start))
        return self.descend(lambda point: (point[-1], last), first, *ends, limits, 1e-12)[:-1]

    def descend(
        self,
        objective: Callable[[Floats], tuple[float, Floats]],
        start: Floats,
        least: Floats,
        most: Floats,
        limit: dict[str, Any],
        precision: float,
    ) -> Floats:
        def watch(_: Floats) -> None:
            self.spent += 4 * len(start) ** 3
            if self.clock.expired():
                raise StopIteration

        if np.array_equal(least, most):
            return least
        bounds = list(zip(least, most, strict=True))
        options = {"ftol": precision, "maxiter": 300}
        with warnings.catch_warnings(action="ignore"), suppress(StopIteration):
            how = {"method": "SLSQP", "jac": True, "options": options, "callback": watch}
            start = np.clip(start, least, most)
            start = minimize(objective, start, bounds=bounds, constraints=[limit], **how).x
        shares = np.clip(np.nan_to_num(start), least, most)
        return np.where(shares - least < 1e-9, least, np.where(most - shares < 1e-9, most, shares))


def _dense_pair(table: Floats, y: Floats) -> tuple[float, Floats, Floats]:
    """As `perron_pair`, by squaring, which never subtracts. The diagonal breaks any period."""
    step = y[:, None] * table
    right, left = np.empty((2, len(y)))
    _square(step, step / step.sum() + np.eye(len(y)) / (2 * len(y)), right, left)
    return float(left @ step @ right / (left @ right)), right, left * y


@kernel
def _square(step: Floats, power: Floats, right: Floats, left: Floats) -> None:
    size = len(right)
    for _ in range(60):
        power = np.dot(power, power)
        total, least, most = 0.0, np.inf, 0.0
        for i in range(size):
            right[i] = left[i] = 1e-150
            for j in range(size):
                right[i], left[i] = right[i] + power[i, j], left[i] + power[j, i]
            total += right[i]
        for i in range(size):
            image = 0.0
            for j in range(size):
                image = image + step[i, j] * right[j]
                power[i, j] = power[i, j] / total
            least = min(least, image / right[i])
            most = max(most, image / right[i])
        if most <= least * (1 + 1e-13):
            return


def along(
    holds: Callable[[Floats], bool], good: Floats, wanted: Floats, precision: float = 1e-11
) -> Floats:
    """The last point at which something holds, on the line from `good` to `wanted`."""
    if holds(wanted):
        return wanted
    fails, passes = 0.0, precision
    while passes < 1 and not holds(wanted + passes * (good - wanted)):
        fails = passes
        passes = min(passes * (30 if passes < 1e-3 else 3), 1.0)
    while passes - fails > precision:
        middle = (fails + passes) / 2
        if holds(wanted + middle * (good - wanted)):
            passes = middle
        else:
            fails = middle
    return good if passes == 1 else wanted + passes * (good - wanted)


def afforded(policy: Policy, budget: float, good: Floats, wanted: Floats) -> Floats:
    """As `along`, for as far as the budget goes."""
    return along(lambda shares: policy.spent(shares) <= budget, good, wanted)

"""Coverage by group: what the solver sees, and the proof of a bound on it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vaxnet.linalg.factor import is_dense
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.aims import Aim
from vaxnet.model.question import Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import NO_LIMIT, Clock


@dataclass(frozen=True, eq=False)
class Policy:
    """A `Spread`: choose a share for each of `names`, to give diag(rates) `matrix` a low radius.

    A row is an age band or a single person, and all arrays have an entry a row. It takes the share
    of its `group`, as far as `low` and `high` allow. A share of 1 would give it `size` doses at
    `cost` each, and cut its rate from `scale` by `effect`.
    """

    matrix: Matrix
    scale: Floats
    effect: Floats
    low: Floats
    high: Floats
    size: Floats
    cost: Floats
    recovery_rate: Floats
    group: Ints
    names: tuple[str, ...]

    @staticmethod
    def by_role(scenario: Scenario, roles: list[str], names: tuple[str, ...], aim: Aim) -> "Policy":
        """On a network of people. Each is as likely as the rest of their role to get a dose."""
        situation = scenario.situation
        places = {name: place for place, name in enumerate(names)}
        helped = (situation.affected if aim.estimated else situation.helped).astype(np.float64)
        before = situation.present_rate
        left = np.divide(situation.lowest_rate, before, np.ones(len(before)), where=before > 0)
        return Policy(
            matrix=scenario.matrix,
            scale=before / scenario.capacity,
            effect=1 - left,
            low=0 * helped,
            high=helped,
            size=helped,
            cost=scenario.cost,
            recovery_rate=scenario.disease.recovery_rate,
            group=np.array([places[role] for role in roles]),
            names=names,
        )

    def coverage(self, shares: Floats) -> Floats:
        return np.clip(shares[self.group], self.low, self.high)

    def rates(self, shares: Floats) -> Floats:
        return self.scale * (1 - self.effect * self.coverage(shares))

    def left_by(self, shares: Floats) -> "Policy":
        return self

    def doses(self, shares: Floats) -> Floats:
        return self.size * (self.coverage(shares) - self.low)

    def spent(self, shares: Floats) -> float:
        return math.fsum((self.doses(shares) * self.cost).tolist())

    def doses_given(self, shares: Floats) -> float:
        return float(self.doses(shares).sum())

    @property
    def capacity(self) -> Floats:
        return np.ones(len(self.scale))

    @cached_property
    def r_before(self) -> float:
        return self.r(self.box[0])

    def r(self, shares: Floats) -> float:
        return self.reproduction_number(self.rates(shares))

    def reproduction_number(self, rates: Floats, clock: Clock = NO_LIMIT) -> float:
        if clock is not NO_LIMIT or not is_dense(self.matrix.size, self.matrix.entries):
            return spectral_radius(self.matrix, rates, clock=clock)
        if (key := rates.tobytes()) not in self._radii:
            self._radii[key] = spectral_radius(self.matrix, rates)
        return self._radii[key]

    @cached_property
    def _radii(self) -> dict[bytes, float]:
        """Of thousands of groups, each takes seconds."""
        return {}

    def clearance(self, target: Target) -> Floats:
        return target.r - target.decay / self.recovery_rate

    def ratio_to_target(self, rates: Floats, r: float, target: Target) -> float:
        if target.decay == 0:
            return r / target.r if r else 0.0
        clearance = self.clearance(target)
        return spectral_radius(self.matrix, rates / clearance) if clearance.min() > 0 else math.inf

    def group_coverage(self, shares: Floats) -> Floats:
        covered, sizes = self.by_group(self.size * self.coverage(shares)), self.by_group(self.size)
        return np.divide(covered, sizes, np.zeros(len(sizes)), where=sizes > 0)

    def by_group(self, values: Floats) -> Floats:
        return np.bincount(self.group, values, len(self.names)).astype(np.float64)

    @cached_property
    def summing(self) -> sparse.csr_array:
        """The matrix that adds up each group's rows."""
        rows = np.arange(len(self.group))
        return sparse.csr_array(
            (np.ones(len(rows)), (self.group, rows)), (len(self.names), len(rows))
        )

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """For each group, the shares between which anything changes."""
        least = np.ones(len(self.names))
        most = np.zeros(len(self.names))
        moving = self.high > self.low
        np.minimum.at(least, self.group[moving], self.low[moving])
        np.maximum.at(most, self.group[moving], self.high[moving])
        return np.minimum(least, most), most

    @cached_property
    def corners(self) -> Floats:
        """A row a group: the shares at which any of its rows meets a limit, padded with zeros."""
        pairs = np.column_stack((np.tile(self.group, 2), np.append(self.low, self.high)))
        limits = np.unique(pairs, axis=0)
        limits = limits[(limits[:, 1] > 0) & (limits[:, 1] < 1)]
        group = limits[:, 0].astype(np.int64)
        place = np.arange(len(group)) - np.searchsorted(group, group)
        corners = np.zeros((len(self.names), place.max(initial=-1) + 1))
        corners[group, place] = limits[:, 1]
        return corners


class Split(NamedTuple):
    """Two boxes follow: with the group's share up to `at`, and then from there on."""

    group: int
    at: float


class Leaf(NamedTuple):
    """The bound on one box. `certify.kinds.box` says what each `form` makes of the vectors."""

    form: str
    right: Floats
    left: Floats
    shift: Floats
    floor: Floats


Boxes = list[Split | Leaf]  # In the order of a depth-first walk.


def reordered_boxes(boxes: Boxes, order: Ints) -> Boxes:
    """For the same rows in another order: `order` is each one's present place."""
    return [
        Leaf(node.form, *(part[order] for part in node[1:])) if isinstance(node, Leaf) else node
        for node in boxes
    ]

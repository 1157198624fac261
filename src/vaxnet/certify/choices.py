"""Lower bounds for a menu of measures and for restrictions. docs/algorithms.md derives them.

On a menu it is the joint bound, with each block's least over all its people's options. A limited
option costs its `scarcity` more, and the whole stock at that price is taken off. For restrictions,
with q_p what unit p's cut takes off t'A t, the bound is

    t'A t - the sum of x_i t_i^2 - the sum of max(q_p - cost_p, 0)

A probe gives a row that every choice must meet, and HiGHS finds the cheapest that meets them all.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vaxnet.certify.bounds import NO_PLAN, Bound, round_up
from vaxnet.certify.kinds import KINDS
from vaxnet.certify.kinds.base import Kind
from vaxnet.certify.kinds.flow import balanced_flow
from vaxnet.certify.kinds.joint import Joint
from vaxnet.certify.programs import Whole, least_whole
from vaxnet.certify.tolerances import (
    BLOCK_CHOICES,
    BOUND_ROUNDING,
    ELIMINATED,
    INTEGER_NODES,
    PROBED_OPTIONS,
    WITNESSED,
)
from vaxnet.linalg.blocks import UNSTABLE, Batch, every_choice
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.certificate import Probe, Row
from vaxnet.model.choices import Choices, Cuts, Steps
from vaxnet.runtime import NO_LIMIT, Clock


@dataclass(frozen=True, eq=False)
class ChoiceBound(Bound):
    """It is evaluated on `Choices`, where its parent is on an `Instance`."""

    fractional: bool = False

    @cached_property
    def _kind(self) -> Kind:
        kind = KINDS[self.certificate.kind](self.matrix, self.certificate)
        if isinstance(kind, Joint) and (scarcity := self.certificate.scarcity) is not None:
            kind.most_people = largest_block(len(scarcity) + 1, self.matrix.size, BLOCK_CHOICES)
        return kind

    def proved(self, instance: Any) -> float:
        value = 0.0 if self.failure_probability is None else max(0.0, self.value(instance))
        value = max(value, self._probed(instance))
        paid = instance.prices[instance.prices > 0]
        return value if value >= NO_PLAN else round_up(value, paid)

    def value(self, instance: Any) -> float:
        own = instance.scaled(WITNESSED)
        with np.errstate(all="ignore"):
            terms = self._cut_terms(own) if isinstance(own, Cuts) else self._menu_terms(instance)
            constant, magnitude = self._constant
            value = constant + terms.sum() - BOUND_ROUNDING * (magnitude + np.abs(terms).sum())
        return float(value) if np.isfinite(value) else -math.inf

    def _cut_terms(self, cuts: Cuts) -> Floats:
        if self.certificate.kind != "paper" or self.certificate.vector.min(initial=0) < 0:
            return np.full(1, np.nan)
        worth = two_way_gains(cuts, self.certificate.vector)
        held = cuts.low * self.certificate.vector**2
        return -np.append(held, np.maximum(worth * (1 + BOUND_ROUNDING) - cuts.cost[1], 0))

    def _menu_terms(self, steps: Steps) -> Floats:
        joint, saved = self._kind, self.certificate.scarcity
        if not isinstance(joint, Joint) or saved is None or len(saved) != len(steps.stock) - 1:
            return np.full(1, np.nan)
        scarcity = np.where(steps.stock < np.inf, np.append(0, saved).clip(0), 0)
        diagonals = steps.resistance * ELIMINATED + joint.shift
        cost = steps.cost + scarcity[:, None]

        def least(batch: Batch) -> Floats:
            terms = every_choice(batch, diagonals, cost, joint.field) + refuted(steps, batch)
            return np.asarray(terms.min(axis=0).clip(max=UNSTABLE))

        stocked = scarcity > 0
        return np.concatenate(
            [*joint.blocks.each(least), -scarcity[stocked] * steps.stock[stocked]]
        )

    def _probed(self, choices: Choices) -> float:
        if (saved := self.certificate.probes) is None or not math.isfinite(saved.whole):
            return 0.0
        program = ChoiceProgram(choices)
        rows = [row for probe in saved.probes if (row := program.row(probe)) is not None]
        least = max(map(program.least_for, rows), default=0.0)
        if not rows or saved.whole <= least or len(program.cost) > PROBED_OPTIONS:
            return least
        bound = program.solve(rows, saved.whole, INTEGER_NODES, until_refuted=True).bound
        return max(least, bound)


def largest_block(options: int, people: int, choices: float) -> int:
    """The most people in a block at which all blocks have no more than so many choices."""
    return max((k for k in range(2, 13) if people / k * options**k <= choices), default=1)


def refuted(steps: Steps, batch: Batch) -> Floats:
    """A huge term for each choice at which a block misses the target by itself, and else 0."""
    nothing = np.zeros(steps.cost.shape)
    return every_choice(batch, steps.resistance * ELIMINATED, nothing, nothing[0])


def two_way_gains(cuts: Cuts, vector: Floats) -> Floats:
    """The most that each unit's cut can take off t'A t, where A is the mutual matrix."""
    starts, ones, others, loss = cuts.holdings.parts
    units = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    taken = 2 * loss * vector[ones] * vector[others]
    return np.bincount(units, taken, len(starts) - 1).astype(np.float64)


@dataclass(frozen=True)
class ChoiceProgram:
    """It has a column for each option that a unit can take, but for doing nothing."""

    choices: Choices

    @cached_property
    def columns(self) -> tuple[Ints, Ints]:
        options, units = np.nonzero(self.choices.cost[1:] < np.inf)
        return options + 1, units

    @cached_property
    def cost(self) -> Floats:
        return self.choices.cost[self.columns]

    def row(self, probe: Probe) -> Row | None:
        """None if it refutes nothing."""
        own = self.choices.scaled(WITNESSED)
        vectors = np.append(probe.right, probe.left)
        if not (np.isfinite(vectors).all() and vectors.min() >= 0 and vectors.max() <= 1e100):
            return None
        with np.errstate(all="ignore"):
            weights, need = _by_flow(own, probe) if len(probe.left) else _by_square(own, probe)
        if not 1e-200 < need < math.inf:
            return None
        weights = np.minimum(weights[self.columns] * (1 + 1e-12), need)
        return Row(np.flatnonzero(weights > 0), weights[weights > 0], need)

    def least_for(self, row: Row) -> float:
        """What one row shows by itself: that something must be chosen, or that nothing will do."""
        most = np.zeros(self.choices.cost.shape[1])
        np.maximum.at(most, self.columns[1][row.people], row.weights)
        return (
            NO_PLAN if most.sum() < row.need * (1 - 1e-12) else float(self.cost[row.people].min())
        )

    def solve(
        self,
        rows: list[Row],
        cutoff: float,
        nodes: int,
        clock: Clock = NO_LIMIT,
        *,
        until_refuted: bool = False,
    ) -> Whole:
        given = (self.cost, rows, cutoff, nodes, clock)
        return least_whole(*given, until_refuted=until_refuted, limits=self._limits, few=True)

    def choice(self, taken: Floats) -> Ints:
        choice = self.choices.nothing
        options, units = (each[taken > 0.5] for each in self.columns)
        choice[units] = options
        return choice

    @cached_property
    def _limits(self) -> list[Row]:
        """One option for each unit, and no more of one than its stock."""
        options, units = self.columns
        sets = [(units == unit, 1.0) for unit in np.flatnonzero(np.bincount(units) > 1)]
        sets += [(options == k, most) for k, most in enumerate(self.choices.stock.tolist())]
        return [
            Row(np.flatnonzero(among), -np.ones(among.sum()), -most)
            for among, most in sets
            if among.sum() > most
        ]


def _by_square(choices: Choices, probe: Probe) -> tuple[Floats, float]:
    """From t'(diag(x) - A) t >= 0."""
    t = np.array(probe.right)
    spread, held = float(t @ choices.matrix.mutual.times(t)), float(choices.low @ t**2)
    need = spread - held - BOUND_ROUNDING * (spread + held)
    if isinstance(choices, Cuts):
        return np.stack((0 * choices.cost[0], two_way_gains(choices, t))), need
    assert isinstance(choices, Steps)
    return np.where(t > 0, (choices.resistance - choices.low) * t**2, 0.0), need


def _by_flow(choices: Choices, probe: Probe) -> tuple[Floats, float]:
    """From the flow bound on log R at the probe's choice, which is linear in the logarithms."""
    if not np.all((probe.choice >= 0) & (probe.choice < len(choices.cost))):
        return choices.cost, 0.0
    matrix, y = choices.system(probe.choice)
    matrix = matrix.among(y > 0).cyclic
    if matrix.entries == 0:
        return choices.cost, 0.0
    flow, rows = balanced_flow(matrix, probe.left, probe.right), matrix.rows()
    through = np.bincount(rows, flow, matrix.size)
    ratios = y[rows] * matrix.scipy.data * through[rows] / flow
    terms = np.where(flow > 0, flow * np.log(ratios), 0.0)
    if isinstance(choices, Cuts):
        own = choices.holdings
        entries = choices.matrix.places(rows, matrix.columns)
        carried = (flow / own.kept(probe.choice)[entries]) @ own.shares[entries]
        carried *= 1 - own.cut * probe.choice
        logarithms = np.array([[0.0], [-np.log1p(-own.cut)]])
    else:
        assert isinstance(choices, Steps)
        carried, logarithms = through, np.log(choices.factor)
    weights = np.where(carried > 0, carried * logarithms, 0.0)
    so_far = float(weights[probe.choice, np.arange(len(probe.choice))].sum())
    size = float(np.abs(terms).sum() + 20 * flow.sum()) + so_far
    return weights, float(terms.sum()) + so_far - BOUND_ROUNDING * size

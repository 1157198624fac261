"""Lower bounds on cost, evaluated at a certificate. docs/algorithms.md derives each kind.

Any vector gives a valid bound, so nothing here needs to trust the search that found it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vaxnet.certify.kinds import KINDS
from vaxnet.certify.kinds.base import Kind
from vaxnet.certify.tolerances import AGREEMENT, BOUND_ROUNDING, COST_GRID, SAME_COST, WITNESSED
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance

NO_PLAN = 1e200  # More than any budget, and still a number that JSON can hold.


@dataclass(frozen=True, eq=False)
class Bound:
    """A certificate on a matrix. It can be evaluated for any target, and caches the rest."""

    matrix: Matrix
    certificate: Certificate
    fractional: bool

    @cached_property
    def _kind(self) -> Kind:
        return KINDS[self.certificate.kind](self.matrix, self.certificate)

    @cached_property
    def _constant(self) -> tuple[float, float]:
        return self._kind.constant()

    @cached_property
    def failure_probability(self) -> float | None:
        """The chance that the bound's assumption is false; None if it could not be shown at all."""
        vectors = (getattr(self.certificate, name) for name in self._kind.parts if name != "shift")
        if not all(np.isfinite(vector).all() for vector in vectors):
            return None
        return self._kind.failure_probability()

    @property
    def left_vector(self) -> Floats | None:
        """Of the plan that this bounds, if it is a fractional one on a directed network."""
        return self.certificate.left if self.fractional else None

    @property
    def vectors_alone(self) -> "Bound":
        """For a plan's own R under a budget, where the other proofs speak of the floor alone."""
        alone = replace(self.certificate, clusters=None, tree=None, probes=None)
        return replace(self, certificate=alone)

    def proved(self, instance: Instance) -> float:
        """The least that any plan can cost, as far as this certificate shows."""
        value = 0.0 if self.failure_probability is None else max(0.0, self.value(instance))
        if not self.fractional:
            value = max(value, self._combinatorial(instance))
            value = round_up(value, instance.cost[instance.open])
        return value

    def _combinatorial(self, instance: Instance) -> float:
        clusters, tree = self.certificate.clusters, self.certificate.tree
        if clusters is None and tree is None:
            return 0.0
        from vaxnet.certify.kinds.clusters import cluster_bound
        from vaxnet.certify.kinds.tree import tree_bound
        from vaxnet.certify.response import Response

        if (response := Response.of(instance)) is None:
            return 0.0
        if not response.reachable:
            return NO_PLAN
        with np.errstate(all="ignore"):
            bounds = (
                cluster_bound(response, clusters) if clusters else 0.0,
                tree_bound(response, tree) if tree else 0.0,
            )
        return max((value for value in bounds if math.isfinite(value)), default=0.0)

    def value(self, instance: Instance) -> float:
        """The formula alone, less its rounding error, whether or not its assumption is proved."""
        with np.errstate(all="ignore"):
            whole = not self.fractional
            terms = np.minimum(*self.sides(instance)) if whole else self._kind.partial(instance)
            if terms is None:
                return -math.inf
            constant, magnitude = self._constant
            value = constant + terms.sum() - BOUND_ROUNDING * (magnitude + np.abs(terms).sum())
        return float(value) if np.isfinite(value) else -math.inf

    def settled(self, instance: Instance, cost: float) -> tuple[Mask, Mask]:
        """Who is in every whole-dose plan that costs no more than this, and who is in none."""
        without, with_dose = self.sides(instance)
        room = cost - self.value(instance) + AGREEMENT * cost
        return without - with_dose > room, with_dose - without > room

    def sides(self, instance: Instance) -> tuple[Floats, Floats]:
        """Each person's term without a dose, and with one."""
        with np.errstate(all="ignore"):
            return self._kind.sides(instance, instance.low * WITNESSED, instance.high * WITNESSED)


def cost_unit(costs: Floats) -> float:
    """A number of which every cost is a whole multiple, or 0 if none is in sight."""
    if len(costs) == 0 or costs.min() == costs.max():
        return float(costs.max(initial=0.0))
    scaled = costs * COST_GRID
    whole = np.rint(scaled)
    if scaled.max() > 1e15 or not np.allclose(scaled, whole, rtol=1e-15, atol=0):
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / COST_GRID


def round_up(value: float, costs: Floats) -> float:
    """Raise a bound to the next total that a set of people could cost.

    That set is either of people who each cost less than the bound, or one dearer person alone.
    """
    if value <= 0 or len(costs) == 0:
        return value
    dear = costs >= value
    if dear.all():
        return float(costs.min())
    if unit := cost_unit(costs[~dear] if dear.any() else costs):
        value = math.ceil(value / unit * (1 - SAME_COST)) * unit
    return min(value, float(costs[dear].min(initial=math.inf)))


def enough_for(goal: float, unit: float) -> float:
    """A bound above this rounds up to the goal or, if costs have no unit, agrees with it."""
    return (goal - unit) * (1 + 1e-7) + 1e-7 * unit if unit else goal * (1 - SAME_COST / 2)

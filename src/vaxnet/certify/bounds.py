"""Lower bounds on cost, evaluated at a certificate. docs/method.md derives each.

Every bound is a constant plus, for each person, the least of a term over their choices. Any vector
gives a valid bound, so nothing here needs to trust the search that found it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vaxnet.certify.flow import balanced_flow
from vaxnet.certify.semidefinite import failure_probability
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.certificate import Certificate
from vaxnet.model.curves import LINEAR
from vaxnet.model.instance import TOLERANCE, Instance

STRONG = 12.0  # A vaccine that multiplies resistance by more than this is near enough to perfect.
_ROUNDING = 2e-14  # Taken off for floating-point error, as a share of the terms' magnitudes.


@dataclass(frozen=True, eq=False)
class Bound:
    """A certificate on a matrix. It can be evaluated for any target, and caches the rest."""

    matrix: Matrix
    certificate: Certificate
    fractional: bool

    @cached_property
    def failure_probability(self) -> float | None:
        """The chance that the bound's assumption is false; None if it could not be shown at all."""
        proof = self.certificate
        if not np.isfinite(proof.vector).all():
            return None
        if proof.kind == "flow":
            positive = proof.left is not None and min(proof.left.min(), proof.vector.min()) >= 0
            return 0.0 if positive else None
        if proof.kind == "paper":
            return 0.0
        if self.fractional:
            return None
        if proof.kind == "lifted":
            return 0.0
        return None if proof.shift is None else failure_probability(self.matrix.mutual, proof.shift)

    @property
    def left_vector(self) -> Floats | None:
        """Of the plan that this bounds, if it is a fractional one on a directed network."""
        return self.certificate.left if self.fractional else None

    def proved(self, instance: Instance) -> float:
        """The least that any plan can cost, as far as this certificate shows."""
        if self.failure_probability is None:
            return 0.0
        value = max(0.0, self.value(instance))
        return value if self.fractional else round_up(value, instance.cost[instance.open])

    def value(self, instance: Instance) -> float:
        """The formula alone, less its rounding error, whether or not its assumption is proved."""
        with np.errstate(all="ignore"):
            terms = (
                self._partial(instance) if self.fractional else np.minimum(*self.sides(instance))
            )
            constant, magnitude = self._constant
            value = constant + terms.sum() - _ROUNDING * (magnitude + np.abs(terms).sum())
        return float(value) if np.isfinite(value) else -math.inf

    def settled(self, instance: Instance, cost: float) -> tuple[Mask, Mask]:
        """Who is in every all-or-nothing plan that costs no more than this, and who is in none."""
        without, with_dose = self.sides(instance)
        room = (cost - self.value(instance)) + 1e-9 * cost
        return without - with_dose > room, with_dose - without > room

    def sides(self, instance: Instance) -> tuple[Floats, Floats]:
        """Each person's term without a dose, and with one."""
        low, high = instance.low * (1 + TOLERANCE), instance.high * (1 + TOLERANCE)
        with np.errstate(all="ignore"):
            without, with_dose = self._term(low), instance.cost + self._term(high)
        if self.certificate.kind == "lifted":
            lift = np.maximum(self._exposure - low * self.certificate.vector, 0) ** 2 / low
            return without + lift, with_dose + lift * ~instance.open
        if self.certificate.kind == "shifted":
            return without, np.maximum(with_dose, instance.cost + self._dropped(low, high))
        return without, with_dose

    def _dropped(self, low: Floats, high: Floats) -> Floats:
        """Outside the core, the term of a vaccinated person whose test entry is put to 0.

        It stays finite for a perfect vaccine, and pays for the most that the core's entries rise.
        """
        t, shift = self.certificate.vector, self.certificate.shift
        assert shift is not None
        outside = shift == np.inf
        if not np.any(outside & (high > STRONG * low)):
            return np.full(len(t), -np.inf)
        moves = (
            (self._exposure / x - t) / (1 + np.where(outside, 0, shift) / x) for x in (low, high)
        )
        rise = np.where(outside, 0.0, np.maximum(np.maximum(*moves), 0))
        term = -2 * t * (self._exposure + self.matrix.mutual.times(rise))
        return np.where(outside & (t >= 0) & (high > STRONG * low), term, -np.inf)

    def _partial(self, instance: Instance) -> Floats:
        if instance.curve == LINEAR and self.certificate.kind == "paper":  # Least at an end.
            weight = self._weight
            return np.minimum(-weight * instance.low, instance.cost - weight * instance.high)
        resistance = instance.best_resistance(self._weight, int(self.certificate.kind == "flow"))
        return instance.spend(resistance) + self._term(resistance)

    def _term(self, x: Floats) -> Floats:
        proof, weight = self.certificate, self._weight
        plain = np.where(weight > 0, -weight * (np.log(x) if proof.kind == "flow" else x), 0.0)
        if proof.kind != "shifted" or proof.shift is None:
            return plain
        core = np.flatnonzero(proof.shift != np.inf)
        t, s, shift, y = proof.vector[core], self._exposure[core], proof.shift[core], 1 / x[core]
        plain[core] = (y * s * s - 2 * s * t - shift * t * t) / (1 + shift * y)
        return plain

    @cached_property
    def _exposure(self) -> Floats:
        return self.matrix.mutual.times(np.array(self.certificate.vector))

    @cached_property
    def _flow(self) -> Floats:
        assert self.certificate.left is not None
        return balanced_flow(self.matrix, self.certificate.left, self.certificate.vector)

    @cached_property
    def _weight(self) -> Floats:
        """What multiplies a person's resistance, or for a flow its logarithm."""
        if self.certificate.kind == "flow":
            return np.bincount(self.matrix.rows(), self._flow, self.matrix.size).astype(np.float64)
        return self.certificate.vector**2

    @cached_property
    def _constant(self) -> tuple[float, float]:
        """The part that no choice changes, and the magnitude of its terms."""
        if self.certificate.kind == "flow":
            share = self._flow / self._weight[self.matrix.rows()]
            terms = np.where(share > 0, self._flow * np.log(self.matrix.scipy.data / share), 0.0)
            # Rounding leaves the flow out of balance by a few units in the last place, and a
            # witness's logarithms, which multiply that, span some hundreds at most.
            return float(terms.sum()), float(np.abs(terms).sum() + 20 * self._flow.sum())
        terms = self.certificate.vector * self._exposure
        return float(terms.sum()), float(np.abs(terms).sum())


def cost_unit(costs: Floats) -> float:
    """A number of which every cost is a whole multiple, or 0 if none is in sight."""
    if len(costs) == 0 or costs.min() == costs.max():
        return float(costs.max(initial=0.0))
    scaled = costs * 10_000
    whole = np.rint(scaled)
    if scaled.max() > 1e15 or not np.allclose(scaled, whole, rtol=1e-15, atol=0):
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / 10_000


def round_up(value: float, costs: Floats) -> float:
    """Raise a bound to the next total that a set of people could cost."""
    if value <= 0 or len(costs) == 0:
        return value
    unit = cost_unit(costs)
    return max(math.ceil(value / unit * (1 - 1e-12)) * unit if unit else value, float(costs.min()))

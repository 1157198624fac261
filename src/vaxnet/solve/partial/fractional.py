"""The paper's Problem 1, and its use as a guide for whole-dose plans."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.certify.tolerances import OPTIMAL_GAP
from vaxnet.linalg.blocks import Blocks
from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.certificate import Certificate
from vaxnet.model.curves import LINEAR, PowerCurve
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Ending
from vaxnet.solve.partial.directed import solve_directed
from vaxnet.solve.partial.relaxation import Relaxation, first_guess
from vaxnet.solve.partial.undirected import solve_undirected
from vaxnet.solve.settings import SETTINGS, has_time
from vaxnet.solve.ties import close_blocks

_NEAR_LIMIT, _LEAST_HEADROOM = 1e-3, 2e-8  # Headrooms: of a slow search, and of an impossible one.


def default_gap(instance: Instance) -> float:
    """Small networks get more digits, since there they cost next to nothing."""
    small = instance.matrix.work < 1_000_000 and instance.curve == LINEAR
    return OPTIMAL_GAP * (0.02 if small and instance.matrix.symmetric else 0.5)


def relax(
    instance: Instance,
    gap: float,
    headroom: float,
    clock: Clock,
    start: Relaxation | None = None,
    *,
    rough: bool = False,
) -> Relaxation:
    """The cheapest partial doses, to a relative gap. `headroom` is 1 - the lowest reachable R.

    A `rough` answer only guides another search, and is given less patience.
    """
    solve = solve_undirected if instance.matrix.symmetric else partial(solve_directed, rough=rough)
    # At the very limit the dual has no maximum, and on a directed network its approach is slow. The
    # dual of a slightly easier target bounds the cost too, and its vector can be repaired.
    least = _NEAR_LIMIT if rough and not instance.matrix.symmetric else _LEAST_HEADROOM
    ease = max(0.0, least - headroom)
    instance = instance.scaled(1 + ease) if ease else instance
    if start is None and headroom < _NEAR_LIMIT and has_time(clock, instance.matrix):
        start = _saturated_start(instance)
    solved = solve(instance, gap, headroom + ease, clock, start)
    return replace(solved, ending=Ending.STALLED, resistance=None) if ease else solved


def _saturated_start(instance: Instance) -> Relaxation:
    """Near the lowest reachable R, the solution is a large multiple of the Perron vector there.

    Iterating would grow it by the headroom a step. The best multiple is where the dual's slope
    along it, p . A v - sum(x p v), is zero.
    """
    _, right, left = perron_pair(instance.matrix, 1 / instance.high)
    usual = first_guess(instance)
    product = right * left
    energy = float(left @ instance.matrix.times(right))
    low, high = np.log(usual.min() / np.sqrt(product.max())) + np.array([0.0, 24.0])
    for _ in range(9):
        middle = (low + high) / 2
        resistance = instance.best_resistance(np.exp(2 * middle) * product * instance.high, 1)
        low, high = (middle, high) if resistance @ product < energy else (low, middle)
    tilt = np.sqrt(left.sum() / right.sum())
    right, left = (np.maximum(np.exp(low) * v, usual) for v in (right * tilt, left / tilt))
    return Relaxation(right, left)


def certificate_of(instance: Instance, relaxation: Relaxation) -> Certificate:
    if instance.matrix.symmetric:
        return Certificate("paper", relaxation.right)
    return Certificate("flow", relaxation.right, left=relaxation.left)


def bound_of(instance: Instance, relaxation: Relaxation) -> Bound:
    """The bound on partial doses."""
    return relaxation.bound or Bound(
        instance.matrix, certificate_of(instance, relaxation), fractional=True
    )


def _tempered(instance: Instance) -> Instance:
    """A stand-in with partial doses, where a near-perfect vaccine would make them almost free."""
    ratio = instance.high / instance.low
    if ratio.max(initial=1.0) <= 4 * SETTINGS.guide_ratio:
        return instance
    finite = np.minimum(ratio, 1e9)
    cost = instance.cost * np.maximum((finite - 1) / (SETTINGS.guide_ratio - 1), 1)
    return replace(instance, high=instance.low * finite, cost=cost)


@dataclass(frozen=True)
class Guide:
    """A rough fractional solution, and each person's worth in it: 1 or more if they get a dose."""

    relaxation: Relaxation
    worth: Floats
    headroom: float
    instance: Instance

    @cached_property
    def blocks(self) -> Blocks:
        return close_blocks(self.instance)


def guide(
    instance: Instance, headroom: float, clock: Clock, start: Relaxation | None = None
) -> Guide:
    stand_in = _tempered(instance)
    rough = relax(stand_in, SETTINGS.guide_gap, headroom, clock, start, rough=True)
    score = rough.right * rough.left * stand_in.unit / stand_in.price
    return Guide(rough, score, headroom, instance)


def steep_flow(instance: Instance, hint: Guide, clock: Clock) -> Relaxation:
    """Vectors for a directed bound on whole doses.

    The flow bound is linear in log x, so it is tightest for a cost that is, or nearly.
    """
    if not np.isfinite(instance.high).all():
        return hint.relaxation
    nearly_logarithmic = replace(instance, curve=PowerCurve(0.1))
    with clock.share(0.5):
        gap = 10 * SETTINGS.guide_gap
        return relax(nearly_logarithmic, gap, hint.headroom, clock, hint.relaxation, rough=True)

"""The search for a certificate at which a bound on whole doses is high.

A softened bound is climbed while its temperature is lowered. The result is only a candidate:
`certify` computes what it proves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.certify.bounds import Bound, round_up
from vaxnet.certify.tolerances import STRONG
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.certificate import Certificate
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock, in_parallel
from vaxnet.solve.bounding.joint import SmoothJoint
from vaxnet.solve.bounding.shift import Shifter
from vaxnet.solve.bounding.smooth import SmoothBound
from vaxnet.solve.outcome import Ending
from vaxnet.solve.partial.fractional import Guide, certificate_of, steep_flow
from vaxnet.solve.settings import SETTINGS, has_time

_BLEND, _JOINT_BLEND = 0.7, 1.3  # The weight of the newest sway when the shift is fitted again.
_WIDER = (1.002, 1.01, 1.05)  # For a shift that falls short, since Lanczos missed an eigenvalue.
_JOINT_PRODUCTS = 300  # With time for fewer, the joint bound is not begun.


def best_bound(
    instance: Instance, hint: Guide, goal: float, effort: float, clock: Clock
) -> tuple[Bound, Ending]:
    """The best provable of the paper's, the shifted or joint, and the lifted bound, or of a flow's.

    `goal` is the cost of the plan in hand: a bound that reaches it ends the search.
    """
    candidates = [certificate_of(instance, hint.relaxation)]
    ending = Ending.TIME
    if has_time(clock, instance.matrix):
        if not instance.matrix.symmetric:
            candidates.append(certificate_of(instance, steep_flow(instance, hint, clock)))
        if instance.matrix.work > SETTINGS.large_work:
            goal *= 1 - SETTINGS.large_gap
        searched, ending = _search(instance, hint, goal, effort, clock)
        candidates += searched
    bounds = [Bound(instance.matrix, candidate, fractional=False) for candidate in candidates]
    costs = instance.cost[instance.open]

    def best_first(bound: Bound) -> float:
        return -round_up(bound.value(instance), costs)

    bounds.sort(key=best_first)
    if bounds[0].failure_probability is None and (shift := bounds[0].certificate.shift) is not None:
        wider = (replace(bounds[0].certificate, shift=shift * factor) for factor in _WIDER)
        bounds += [Bound(instance.matrix, candidate, fractional=False) for candidate in wider]
        bounds.sort(key=best_first)
    return next(bound for bound in bounds if bound.failure_probability is not None), ending


def _search(
    instance: Instance, hint: Guide, goal: float, effort: float, clock: Clock
) -> tuple[list[Certificate], Ending]:
    matrix = instance.matrix.mutual
    costs = instance.cost[instance.open]
    worth = hint.worth
    core = np.flatnonzero(instance.open & (worth >= SETTINGS.core_worth))
    if matrix.entries == 0 or len(core) == 0:
        return [], Ending.DONE
    total = max(110 * effort**0.5, effort * min(700, SETTINGS.bound_work / matrix.work))
    if crowded := len(core) > SETTINGS.crowd:
        total = min(total, SETTINGS.crowd_steps)
    temperatures = SETTINGS.temperatures
    if total <= 300:
        temperatures = temperatures[:4] if total > 70 else (0.1, 0.02)

    start = np.sqrt(hint.relaxation.right * hint.relaxation.left)
    sway = start * np.minimum(worth, 1) ** 2
    shifter = Shifter(matrix.induced(core))
    shifted: SmoothBound | SmoothJoint = SmoothBound(instance, core)
    if joint := _joint_shifter(hint, shifter, core, sway, clock):
        shifted = SmoothJoint(instance, hint.blocks)
        shifter = joint
        core = np.arange(matrix.size)
        total = min(0.28 * total, SETTINGS.joint_steps)  # Its steps are dearer, and do more.
        temperatures = SETTINGS.joint_temperatures
    steps = round(total / len(temperatures))
    affordable = int(effort * SETTINGS.bound_work / 50 / shifter.core.work)
    sweeps = (2 if joint else 6) if crowded else min(max(affordable, 6), 40)
    for _ in cooled(shifted, shifter, core, start, sway, temperatures, steps, sweeps, clock):
        if (late := clock.expired()) or round_up(shifted.best * (1 - 1e-7), costs) >= goal:
            return [shifted.certificate()], Ending.TIME if late else Ending.DONE
    if crowded or joint or np.any(instance.high > STRONG * instance.low):
        return [shifted.certificate()], Ending.EFFORT
    lifted = SmoothBound(instance, None)
    vector = start
    for temperature in temperatures:
        vector = lifted.climb(vector, temperature, steps // 2, clock)
        if lifted.best < 0.9 * shifted.best:  # Cooling further gains a few per cent at most.
            break
    return [shifted.certificate(), lifted.certificate()], Ending.EFFORT


def cooled(
    smooth: Any,
    shifter: Shifter,
    core: Ints,
    vector: Floats,
    sway: Floats,
    temperatures: Sequence[float],
    steps: int,
    sweeps: int,
    clock: Clock,
) -> Iterator[Floats]:
    """The vector after each stage, in which a `smooth` bound has its shift fitted, and climbs."""
    sway = sway[core]
    blend = _JOINT_BLEND if isinstance(smooth, SmoothJoint) else _BLEND
    for stage, temperature in enumerate(temperatures):
        if 0 < stage < len(temperatures) - 1:
            smooth(vector)  # Averaging keeps a person who is settled now from being cut loose.
            seen = smooth.sway[core] ** 2
            sway = np.sqrt(sway**2 / np.sum(sway**2) + blend * seen / (seen.sum() or 1))
        if stage < len(temperatures) - 1:
            sway = np.maximum(sway, 0.003 * np.quantile(sway, 0.99) + 1e-150)
            smooth.shift = smooth.shift.copy()
            smooth.shift[core] = shifter.fit(sway, sweeps, clock)
        yield (vector := smooth.climb(vector, temperature, steps, clock))


def _joint_shifter(
    hint: Guide, plain: Shifter, core: Ints, sway: Floats, clock: Clock
) -> Shifter | None:
    """For the ties between blocks, if those need less of a shift. Cut cliques need more."""
    if len(core) <= max(SETTINGS.joint_core, len(sway) / 4):
        return None
    if not clock.affords(_JOINT_PRODUCTS * hint.instance.matrix.work):
        return None
    joint = Shifter(hint.blocks.rest)
    losses = in_parallel(lambda pair: pair[0].loss(pair[1]), [(joint, sway), (plain, sway[core])])
    return joint if losses[0] < (1 - SETTINGS.joint_saving) * losses[1] else None

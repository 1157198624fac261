"""Whole doses for a crowd, by letting everyone's burden g and dose settle together.

In each sweep, every block takes the doses that minimise their cost plus the infection that its
exposure would cause. That exposure leaves out the echo: a person's own infection coming back from
their contacts, which counts against their resistance instead. Noise on the costs, which falls from
sweep to sweep, lets doses be traded. One solve then has to confirm the set.

The echo is from single contacts only. That is close where people mix widely, and poor on maps,
where the set then needs so many repairs that it is given up.
"""

import numpy as np

from vaxnet.linalg.blocks import Batch, every_choice, solutions
from vaxnet.linalg.kernel import Mask
from vaxnet.linalg.resolvent import burden
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Selection
from vaxnet.solve.partial.fractional import Guide
from vaxnet.solve.settings import SETTINGS

_LONGER_WALKS = 1.3  # The echo's allowance for them.
_MOST_ECHO = 0.8  # As a share of the resistance.
_SOURCE = 1e-3  # Exposure from outside, which keeps the set just under the threshold.
_DAMPING = 0.6
_FEWEST_SWEEPS, _SWEEP_PRODUCTS = 12, 15


def settle(instance: Instance, hint: Guide, effort: float, clock: Clock) -> Selection | None:
    """None for a directed network, few candidates, too little time or a set that is given up."""
    candidates = instance.eligible & (hint.worth >= SETTINGS.candidate_worth)
    if not instance.matrix.symmetric or np.count_nonzero(candidates) <= SETTINGS.settling:
        return None
    usual = SETTINGS.settling_sweeps[instance.matrix.work > SETTINGS.large_work]
    sweeps = max(round(usual * effort**0.5), _FEWEST_SWEEPS)
    if not clock.affords(_SWEEP_PRODUCTS * _FEWEST_SWEEPS * instance.matrix.work):
        return None
    with clock.share(0.3):
        chosen = _swept(instance, hint, sweeps, clock)
    with clock.share(0.7):
        return _repaired(instance, chosen & instance.eligible, clock)


def _swept(instance: Instance, hint: Guide, sweeps: int, clock: Clock) -> Mask:
    rest = hint.blocks.rest
    random = np.random.default_rng(0)
    chosen = instance.eligible & (hint.worth >= 0.99)
    g = hint.relaxation.right.copy()
    cost = np.zeros((2, instance.size))
    source = _SOURCE * np.sqrt(instance.cost * instance.low)

    def choose(batch: Batch) -> None:
        people = batch.members
        best = every_choice(batch, diagonals, cost, field).argmin(axis=0)
        chosen[people] = best >> np.arange(len(people))[::-1, None] & 1
        wanted = solutions(batch, diagonals, field, best, np.arange(len(best)))
        g[people] += _DAMPING * (wanted - g[people])

    for sweep, noise in enumerate(np.geomspace(*SETTINGS.settling_noise, sweeps).tolist()):
        if clock.expired() and 0 < sweep < sweeps - _FEWEST_SWEEPS / 2:
            continue  # The last few must run, to take the noise out.
        if sweep % 5 == 0:
            echo = _LONGER_WALKS * rest.squared.times(instance.susceptance(chosen))
            echo = np.minimum(echo, _MOST_ECHO * instance.low)
            diagonals = np.stack((instance.low, instance.high)) - echo
        field = np.maximum(rest.times(g) - echo * g, 0) + source
        cost[1] = instance.cost * (1 + noise * random.logistic(size=instance.size))
        hint.blocks.each(choose)
    return chosen


def _repaired(instance: Instance, chosen: Mask, clock: Clock) -> Selection | None:
    """While a solve finds a direction of growth, dose its peaks: twice as many each time."""
    most = (1 + SETTINGS.settling_repairs) * float(instance.cost @ chosen)
    for turn in range(12):
        descent = burden(instance.matrix, instance.susceptance(chosen), max_steps=400, clock=clock)
        if descent.converged:
            return Selection(chosen, descent.solution)
        if descent.unstable is None:
            break
        exposure = descent.unstable * instance.low
        relief = instance.relief(exposure, exposure) * (instance.eligible & ~chosen)
        count = min(-(-instance.size * 2**turn // 10_000), np.count_nonzero(relief))
        if count == 0:
            break
        top = np.argpartition(-relief, count - 1)[:count]
        around = instance.matrix.scipy[top]
        peaks = relief[top] >= np.maximum.reduceat(relief[around.indices], around.indptr[:-1])
        chosen[top[peaks]] = True
        if instance.cost @ chosen > most:
            break
    return None

"""The infection rate at which an SIR outbreak reaches a given share of people."""

import math
from functools import cache

import numpy as np

from vaxnet.dynamics.contagion import contagion_of, final_sizes, keys_for
from vaxnet.errors import InputError
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Protection
from vaxnet.spelling import option

_CASES = 400_000  # Simulated for each trial rate, or three times the people if that is more.
_RANGE = 32.0  # Of the factor's logarithm, on either side of the first guess.


def factor_for_attack_rate(scenario: Scenario, share: float) -> float:
    """The factor on the infection rates at which the attack rate is `share`, to about 1%.

    Most introductions fizzle out, and nobody reports those. So the attack rate is the share of
    people in the outbreak that a typical case belongs to: the mean size from one random first case,
    with each outbreak weighted by its size. On a large network that is the size of a major
    outbreak.
    """
    from scipy.optimize import brentq

    disease = scenario.disease
    size = scenario.network.people
    nothing = np.zeros(size)  # Like R0, an attack rate is among people with no doses or immunity.
    net = contagion_of(scenario.changed(immune=nothing), Start(None, 1, 0))
    doses = Protection(nothing, nothing, nothing, nothing, all_or_none=False)
    no_aims = np.empty((size, 0, 2))
    exposure = scenario.contacts.times(disease.infectiousness / disease.recovery_rate)
    usual = size / (float(np.sum(disease.infection_rate * exposure)) or 1.0)

    @cache
    def attack(place: float) -> float:
        scaled = net._replace(reach=net.reach * (usual * math.exp(place)))
        cases, squares, turn, runs = 0.0, 0.0, 0, 4
        while cases < max(_CASES, 3 * size):
            sizes = 1 + final_sizes(scaled, doses, no_aims, keys_for(0, (turn,), runs))[:, 0]
            cases, squares = cases + sizes.sum(), squares + float(sizes @ sizes)
            turn, runs = turn + 1, runs + runs // 2
        return squares / cases / size

    near = 0.0
    step = 1.0 if attack(0.0) < share else -1.0
    while (attack(near + step) < share) == (step > 0):
        near = near + step
        step = 2 * step
        if abs(step) > _RANGE:
            bound = "most, even if every contact transmits" if step > 0 else "least: its first case"
            raise InputError(
                f"An attack rate of {100 * share:.3g}% cannot be reached on these contacts. An "
                f"outbreak reaches about {100 * attack(near):.3g}% of people at {bound}. Check "
                f"{option('attack_rate')}, and that the contacts cover the same people."
            )
    root = brentq(lambda place: attack(place) - share, near, near + step, xtol=2e-3)
    return usual * math.exp(root)

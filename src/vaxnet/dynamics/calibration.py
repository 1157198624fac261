"""The infection rates at which simulated SIR outbreaks match what a user can observe."""

import math
from functools import cache

import numpy as np

from vaxnet.dynamics.contagion import contagion_of, untimed_sizes
from vaxnet.dynamics.introductions import Effort, generations, naive
from vaxnet.dynamics.streams import keys_for
from vaxnet.errors import InputError, bad
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Protection
from vaxnet.runtime import in_parallel
from vaxnet.spelling import option

_CASES = 400_000  # Simulated for each trial rate, or three times the people if that is more.
_RANGE = 32.0  # Of the factor's logarithm, on either side of the first guess.
_STEP = 0.4


def factor_for_attack_rate(scenario: Scenario, share: float) -> float:
    """The factor on the infection rates at which the attack rate is `share`, to about 1%.

    Most introductions fizzle out, and nobody reports those. So the attack rate is the share of
    people in the outbreak that a typical case belongs to: the mean size from one random first case,
    with each outbreak weighted by its size. On a large network that is the size of a major
    outbreak.
    """
    from scipy.optimize import brentq

    size = scenario.network.people
    # Like R0, an attack rate is among people with no doses or immunity.
    net = contagion_of(
        scenario.changed(immune=np.zeros(size), scales=None), Start(None, 1, 0), pooled=True
    )
    doses = Protection.of_nobody(size)
    no_aims = np.empty((size, 0, 2))
    usual = _first_guess(scenario)

    @cache
    def attack(place: float) -> float:
        scaled = net._replace(reach=net.reach * (usual * math.exp(place)))
        cases, squares, turn, runs = 0.0, 0.0, 0, 4
        while cases < max(_CASES, 3 * size):
            sizes = 1 + untimed_sizes(scaled, doses, no_aims, keys_for(0, (turn,), runs))[:, 0]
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


def factor_for_secondary_cases(scenario: Scenario, wanted: float) -> float:
    """The lowest factor at which those whom a first case infects infect so many each, to about 1%.

    Past some rate that figure falls again, since the first case leaves them nobody to infect.
    """
    from scipy.optimize import brentq

    net = naive(scenario)
    usual = _first_guess(scenario)

    @cache
    def onward(place: float, work: int = _CASES // 16) -> float:
        scaled = net._replace(reach=net.reach * (usual * math.exp(place)))
        return generations(scaled, Effort(0, work, work // 4, work))[0].they_infect

    low = math.log(min(wanted, 1) / 4)
    while onward(low) >= wanted and low > -_RANGE:
        low -= 2.0
    places = np.arange(low, low + _RANGE / 2, _STEP).tolist()
    high = next((place for place in places[1:] if onward(place) >= wanted), None)
    if high is None:
        raise bad(
            "secondary_cases",
            f"{wanted:g} cannot be reached on these contacts. At any infection rate, those whom a "
            f"first case infects go on to infect about {max(map(onward, places)):.2g} each at "
            "most. Give a lower figure, or add the contacts that are missing.",
        )
    low = places[places.index(high) - 1]
    rough = brentq(lambda place: onward(place) - wanted, low, high, xtol=0.02)
    ends = (rough - _STEP / 4, rough + _STEP / 4)
    below, above = in_parallel(lambda place: onward(place, 2 * _CASES), ends)
    part = np.clip((wanted - below) / max(above - below, 1e-9), -0.5, 1.5)
    return usual * math.exp(ends[0] + part * _STEP / 2)


def _first_guess(scenario: Scenario) -> float:
    """The factor at which a case would infect one other, if nobody could be infected twice."""
    disease = scenario.disease
    exposure = scenario.contacts.times(disease.infectiousness / disease.recovery_rate)
    return len(exposure) / (float(np.sum(disease.infection_rate * exposure)) or 1.0)


FACTORS = {"attack_rate": factor_for_attack_rate, "secondary_cases": factor_for_secondary_cases}

"""How simulated outbreaks begin and how long they are watched, from a user's options."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError, bad, numeric, some, whole
from vaxnet.io.joining import located
from vaxnet.linalg.kernel import Floats
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.spelling import option

TIMES = 101
_INITIAL = 0.05
_PERIODS = 20  # The default duration, in infectious periods; half as many with immunity.


def start_of(scenario: Scenario, initial: float | None, first_cases: Any, seed: int = 0) -> Start:
    seed = whole(seed, "seed", 0)
    if first_cases is None:
        initial = _INITIAL if initial is None else numeric(initial, "initial")
        if not 0 < initial <= 1:
            raise InputError(
                f"The share infected at first ({option('initial')}) must be above 0 and at most 1, "
                f"not {initial}."
            )
        return Start(None, max(1, round(initial * scenario.network.people)), seed)
    if initial is not None:
        raise InputError(
            f"Give a share ({option('initial')}) or named first cases ({option('first_cases')}), "
            "not both."
        )
    several = isinstance(first_cases, Iterable) and not isinstance(first_cases, str)
    labels = pl.Series(list(map(str, first_cases if several else [first_cases])), dtype=pl.String)
    places = located(scenario.roster, labels)
    if len(places) == 0 or places.min() < 0:
        raise bad(
            "first_cases",
            f"{some(labels.filter(places < 0).to_list()) or 'ids'} are not in "
            f"the network, whose ids are like {some(scenario.roster.labels.head(3).to_list())}. "
            "Check the ids.",
        )
    named = np.unique(places)
    return Start(named, len(named), seed)


def times_of(scenario: Scenario, duration: float | None) -> Floats:
    if duration is None:
        people = scenario.situation
        period = 1 / np.median(people.disease.recovery_rate) + np.median(
            people.disease.latent_period
        )
        duration = float(f"{_PERIODS * period / (2 if people.disease.caught_once else 1):.2g}")
    if not 0 < numeric(duration, "duration") < np.inf:
        raise InputError(
            f"The duration ({option('duration')}) must be a finite number above 0, not {duration}."
        )
    return np.linspace(0, duration, TIMES)

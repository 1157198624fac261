"""A user's question, and how its simulated outbreaks begin, from their arguments."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import polars as pl

from vaxnet import defaults
from vaxnet.errors import Doubt, bad, numeric, one_of, some, whole
from vaxnet.io.joining import located
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import AIMS, INFECTIONS
from vaxnet.model.disease import Disease
from vaxnet.model.question import Question, Start, Target
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.spelling import option

FirstCases = Iterable[Hashable] | Hashable | None
TIMES = 101  # At which a simulated curve is recorded.
_EVERYONE = 10**12


def question_for(
    situation: Situation,
    target: Target,
    budget: float | None,
    minimize: str,
    start: Start,
    *,
    outbreak_size: int | None = None,
    simulated: bool = False,
) -> Question:
    """`simulated` says that outbreaks from `start` are part of the answer, whatever the aim."""
    aim = AIMS[one_of(AIMS, minimize, "minimize")]
    target.check(situation.disease)
    cautions = []
    if aim.estimated:
        situation.disease.require_caught_once("minimize", aim.name)
        if budget is None:
            raise bad(
                "minimize",
                f"{aim.name} needs a budget, or it would vaccinate everyone. Give "
                f"{option('budget')} in place of any target.",
            )
        weight, cut = aim.weights(situation)
        if aim.advice and not (np.ptp(weight) or cut.any()):
            cautions.append(f"{aim.best.capitalize()} is just {INFECTIONS.best} here. {aim.advice}")
    elif (start.named is not None or start.share) and not (
        simulated and situation.disease.caught_once
    ):
        cautions.append(
            "R does not depend on where an outbreak begins, so the first cases had no bearing on "
            f"this. To use them, give {option('minimize', 'infections')} with a budget."
        )
    budget = None if budget is None else float(budget)
    large = large_from(situation.disease, outbreak_size)
    doubts = tuple(map(Doubt, cautions))
    return Question(target, budget, start=start, aim=aim, large=large, cautions=doubts)


def large_from(disease: Disease, outbreak_size: int | None) -> int:
    if outbreak_size is None:
        return defaults.OUTBREAK_SIZE
    disease.require_caught_once("outbreak_size")
    return min(whole(outbreak_size, "outbreak_size", 1), _EVERYONE)


def start_of(
    scenario: Scenario, initial: float | None, first_cases: Any, seed: int = defaults.SEED
) -> Start:
    seed = whole(seed, "seed", 0)
    if first_cases is None:
        asked = None if initial is None else numeric(initial, "initial")
        if asked is not None and not 0 < asked <= 1:
            raise bad("initial", f"must be above 0 and at most 1, not {initial}.")
        return Start(seed=seed, share=asked).among(scenario.network.people)
    if initial is not None:
        raise bad(
            "initial",
            f"is a share of people drawn at random. Give that or {option('first_cases')}, not "
            "both.",
        )
    several = isinstance(first_cases, Iterable) and not isinstance(first_cases, str)
    labels = pl.Series(list(map(str, first_cases if several else [first_cases])), dtype=pl.String)
    places = located(scenario.roster, labels)
    if len(places) == 0 or places.min() < 0:
        raise bad(
            "first_cases",
            f"{some(labels.filter(places < 0).to_list()) or 'ids'} are not in the network, whose "
            f"ids are like {some(scenario.roster.labels.head(3).to_list())}. Check the ids.",
        )
    named = np.unique(places)
    return Start(named, len(named), seed)


def times_of(disease: Disease, duration: float | None) -> Floats:
    if duration is None:
        period = 1 / np.median(disease.recovery_rate) + np.median(disease.latent_period)
        duration = float(f"{disease.usual_periods * period:.2g}")
    if not 0 < numeric(duration, "duration") < np.inf:
        raise bad("duration", f"must be a finite number above 0, not {duration}.")
    return np.linspace(0, duration, TIMES)

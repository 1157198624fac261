"""A user's question, and how its simulated outbreaks begin, from their arguments."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet import defaults
from vaxnet.certify.tolerances import LEAST_RISK
from vaxnet.errors import Doubt, bad, numeric, one_of, share, some, whole
from vaxnet.intake.staleness import late_start
from vaxnet.intake.timing import length_in
from vaxnet.io.joining import located
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import AIMS, INFECTIONS, RISK, Aim
from vaxnet.model.cautions import fitting_question, runs_one_way
from vaxnet.model.disease import Disease
from vaxnet.model.network import Network
from vaxnet.model.question import Question, Start, Target
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.spelling import option

FirstCases = Iterable[Hashable] | Hashable | None
TIMES = 101  # At which a simulated curve is recorded.
_EVERYONE = 10**12


def people_question(
    scenario: Scenario, arguments: Mapping[str, Any], *, simulated: bool = False
) -> Question:
    """From whichever of `plan`'s arguments a call has."""
    seed = arguments.get("seed", defaults.SEED)
    start = start_of(scenario, arguments.get("initial"), arguments.get("first_cases"), seed)
    question = question_for(scenario.situation, arguments, start, simulated=simulated)
    runs = question.aim.estimated or simulated
    late = late_start(scenario, question.start if runs else Start.introduced())
    if not question.aim.estimated and scenario.network.contacts and runs_one_way(scenario.network):
        late.append(Doubt(f"R says little where most contacts run one way. {fitting_question()}"))
    return replace(question, cautions=(*question.cautions, *late))


def question_for(
    situation: Situation, arguments: Mapping[str, Any], start: Start, *, simulated: bool = False
) -> Question:
    """`simulated` says that outbreaks from `start` are part of the answer, whatever the aim."""
    disease = situation.disease
    budget = arguments.get("budget")
    target = Target.of(arguments.get("target_r"), arguments.get("decay"), budget)
    target.check(disease)
    aim = aim_in(arguments)
    risk = risk_in(arguments, disease)
    large = large_from(disease, arguments.get("outbreak_size"))
    cautions = []
    if aim.estimated:
        disease.require_caught_once("minimize", aim.name)
        if budget is None and risk is None:
            raise bad(
                "minimize",
                f"{aim.name} needs a budget, or it would vaccinate everyone. Give "
                f"{option('budget')} in place of any target.",
            )
        weight, cut = aim.weights(situation)
        if aim.advice and not (np.ptp(weight) or cut.any()):
            cautions.append(f"{aim.best.capitalize()} is just {INFECTIONS.best} here. {aim.advice}")
    elif (start.named is not None or start.share) and not (simulated and disease.caught_once):
        cautions.append(
            "R does not depend on where an outbreak begins, so the first cases had no bearing on "
            f"this. To use them, give {option('minimize', 'infections')} with a budget."
        )
    if aim is RISK:
        start = _start_of_risk(start)
        if large > situation.population.size.sum() - start.cases:
            cautions.append(
                f"There are too few people here for {large:,} further cases, so the risk of that "
                f"is nil. Give a lower {option('outbreak_size')}."
            )
    return Question(
        target,
        None if budget is None else float(budget),
        start=start,
        aim=aim,
        risk=risk,
        large=large,
        cautions=tuple(map(Doubt, cautions)),
    )


def aim_in(arguments: Mapping[str, Any]) -> Aim:
    """A target risk implies its aim."""
    aim = AIMS[one_of(AIMS, arguments.get("minimize", defaults.AIM), "minimize")]
    return RISK if arguments.get("target_risk") is not None and not aim.estimated else aim


def risk_in(arguments: Mapping[str, Any], disease: Disease) -> float | None:
    if (given := arguments.get("target_risk")) is None:
        return None
    disease.require_caught_once("target_risk")
    others = [name for name in ("target_r", "decay", "budget") if arguments.get(name) is not None]
    if others or aim_in(arguments) is not RISK:
        raise bad(
            "target_risk",
            "asks for the fewest doses that meet it, so leave out "
            f"{option((*others, 'minimize')[0])}. For the lowest risk that a budget buys, give "
            f"{option('minimize', 'risk')} in its place.",
        )
    if not LEAST_RISK <= (risk := share(given, "target_risk")) < 1:
        raise bad(
            "target_risk",
            f"must be a chance from {LEAST_RISK:g} to below 1, such as 0.05 or 5%, not {risk:g}.",
        )
    return risk


def _start_of_risk(start: Start) -> Start:
    if start.share:
        raise bad(
            "initial",
            "has no place in a risk, which is that of one introduction or of known cases. Leave "
            "it out.",
        )
    return start if start.named is not None else Start.introduced(start.seed)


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


def duration_in(given: Any, network: Network | None) -> float | None:
    if (duration := length_in(given, "duration", network)) is None:
        return None
    if not 0 < numeric(duration, "duration") < np.inf:
        raise bad("duration", f"must be a finite number above 0, not {duration}.")
    return float(duration)


def times_of(scenario: Scenario, duration: Any) -> Floats:
    disease = scenario.disease
    duration = duration_in(duration, scenario.network)
    if duration is None:
        period = 1 / np.median(disease.recovery_rate) + np.median(disease.latent_period)
        duration = float(f"{disease.usual_periods * period:.2g}")
        if scenario.timeline:
            duration = min(scenario.timeline.span, 3 * duration)
        horizon = scenario.situation.calendar.horizon
        duration = horizon if horizon < np.inf else duration
    return np.linspace(0, duration, TIMES)

"""What more or fewer doses down a plan's list would achieve."""

from typing import NamedTuple

import numpy as np

from vaxnet.dynamics.ensemble import Trial, run_ensembles
from vaxnet.dynamics.estimates import JUDGING, sampling
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.intake.doses import places_in
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import INFECTIONS, RISK
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.calendar import day_in, in_turn
from vaxnet.model.estimates import Estimate, Estimates
from vaxnet.model.plan import Plan
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.settings import SETTINGS
from vaxnet.studies.simulation import Simulation

_STOPS = (9, 101)  # The fewest and the most.
_STOP_WORK = 2_000_000  # Stops, times the work of one product.
_BATCHES = 8  # Of runs at each stop. More would spend the time on starting them.
_EVENTS = 4_000_000  # Under SIS, for each unit of effort.


class Step(NamedTuple):
    """So many doses, for the people up to the priority `last`."""

    doses: int
    last: int
    cost: float
    r: float
    infections: Estimate
    risk: float | None


class Slider(NamedTuple):
    """Each person is `offered` the plan's own dose or, past its end, a whole one, on a `day`."""

    steps: list[Step]
    priority: Ints
    offered: Floats
    day: Floats
    start: Start


def slider_for(
    scenario: Scenario, plan: Plan, simulation: Simulation, start: Start, expected: Estimates
) -> Slider:
    """With no doses and with the plan's, the infections are those `expected`, from more runs."""
    given = evidence_of(plan).doses_given
    places = places_in(plan, scenario.network)
    priority = np.argsort(evidence_of(plan).order)[places] + 1
    offered = np.where(plan.dose[places] > 0, plan.dose[places], scenario.situation.helped)
    offered = offered * ((plan.dose[places] > 0) | (scenario.latest >= 0))
    queue = np.sort(priority[offered > 0])
    # Every number of doses if that is affordable, and always the plan's own.
    stops = int(np.clip(_STOP_WORK // scenario.matrix.work, *_STOPS))
    spaced = np.linspace(0, min(len(queue), max(2 * given, 100)), stops).round().astype(np.int64)
    counts = np.union1d(spaced, [given]).tolist()
    lasts = np.append(0, queue)[counts].tolist()
    doses = [offered * (priority <= last) for last in lasts]
    turns = np.argsort(priority)
    rules = [[in_turn(scenario.situation.calendar, dose, turns)] for dose in doses]
    if scenario.disease.caught_once:
        with sampling(scenario, start) as sampler:
            effort = min(1, SETTINGS.slider_effort / len(doses))
            samples = sampler.samples(rules, JUDGING, Clock(), effort, _BATCHES)
        infections = [sample.estimate(INFECTIONS.name) for sample in samples]
    else:
        unknown = [
            dose if 0 < count != given else None for count, dose in zip(counts, doses, strict=True)
        ]
        infections = _with_reinfections(scenario, start, unknown, simulation)
    infections[0] = expected.without[INFECTIONS.name]
    infections[counts.index(given)] = expected.given[INFECTIONS.name]
    risks: list[float | None] = [None] * len(doses)
    if question_of(plan).aim is RISK:
        with sampling(scenario, start, large=plan.outbreak_size) as sampler:
            samples = sampler.samples(rules, JUDGING, Clock(), effort / 2, _BATCHES)
        risks = [sample.estimate(RISK.name).mean for sample in samples]
        risks[0], risks[counts.index(given)] = plan.risk_without, plan.risk
    figures = (map(scenario.spent, doses), map(scenario.r, doses), infections, risks)
    day = day_in(in_turn(scenario.situation.calendar, offered, turns))
    return Slider(list(map(Step, counts, lasts, *figures)), priority, offered, day, start)


def _with_reinfections(
    scenario: Scenario, start: Start, doses: list[Floats | None], simulation: Simulation
) -> list[Estimate]:
    """Under SIS: the infections within the time that the simulation is watched. None is skipped."""
    events = simulation.baselines.get("none", simulation).events / simulation.runs + 1
    runs = int(np.clip(_EVENTS * SETTINGS.slider_effort / events / len(doses), 4, 128))
    estimates = []
    for dose in doses:
        if dose is None:
            estimates.append(Estimate(np.nan))
            continue
        trial = Trial(Outbreak.of(scenario, dose, start, np.array(simulation.times)), start.seed)
        counts = run_ensembles(trial, ["plan"], runs, None, None)[0].infections
        estimates.append(Estimate(counts.mean(), counts.std(ddof=1) / runs**0.5))
    return estimates

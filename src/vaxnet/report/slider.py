"""What the report's slider and its download need, computed beforehand."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.dynamics.ensemble import Trial, run_ensembles
from vaxnet.dynamics.estimates import JUDGING, sampling
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.intake.doses import places_in, start_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import start_of
from vaxnet.io.output import for_spreadsheets
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.plan import Plan
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.report.plots.drawing import dots
from vaxnet.report.wording import estimate, expected, number, percent
from vaxnet.runtime import Clock
from vaxnet.studies.simulation import Simulation

_STOPS = (12, 101)  # The fewest and the most.
_STOP_WORK = 2_000_000  # Stops, times the work of one product.
_EFFORT = 6.0  # For all stops together, as a multiple of that for a plan's own figures.
_EVENTS = 20_000_000  # Under SIS, likewise.


def values(
    problem: Problem, plan: Plan, simulation: Simulation, seed: int, listed: int
) -> dict[str, Any]:
    """Each stop gives doses down the list: the plan's own, and past its end whole ones."""
    scenario, evidence = scenario_of(problem), evidence_of(plan)
    people, given = scenario.situation, evidence.doses_given
    places = places_in(plan, problem.network)
    priority, own = np.argsort(evidence.order)[places] + 1, plan.dose[places]
    offered = np.where(own > 0, own, people.helped)
    queue = np.argsort(priority)
    queue = queue[offered[queue] > 0]
    counts = _counts(given, min(len(queue), max(2 * given, 100)), scenario.matrix.work)
    lasts = np.append(0, priority[queue])[counts]
    doses = [offered * (priority <= last) for last in lasts]
    start = replace(start_in(plan, problem.network) or start_of(scenario, None, None), seed=seed)
    if people.disease.caught_once:
        infections = _once(scenario, start, doses)
    else:
        infections = _repeated(scenario, start, doses, simulation)
    stops = [
        {
            "last": last,
            "doses": f"{count:,}",
            "cost": number(float(dose @ people.measure.cost)),
            "r": number(scenario.reproduction_number(people.effective_rates(dose))),
            "infections": words,
        }
        for count, last, dose, words in zip(
            counts.tolist(), lasts.tolist(), doses, infections, strict=True
        )
    ]
    at = counts.tolist().index(given)
    if plan.minimize != "r":  # The page's headline has these from more runs.
        stops[0]["infections"] = expected(plan, "infections", "_without")
        stops[at]["infections"] = expected(plan, "infections")
    head = np.argsort(priority)[:listed]
    return {
        "stops": stops,
        "at": at,
        "start": start.described(),
        "rows": [
            [dose, cost, percent(dose), number(cost, 3)]
            for dose, cost in zip(
                offered[head].tolist(), (offered * people.measure.cost)[head].tolist(), strict=True
            )
        ],
        "dots": {
            name: list(zip(priority[shown].tolist(), offered[shown].tolist(), strict=True))
            for name, shown in dots(problem, plan).items()
        },
    }


def _counts(given: int, most: int, work: float) -> Ints:
    """Every number of doses if that is affordable, and always the plan's own."""
    stops = int(np.clip(_STOP_WORK // work, *_STOPS))
    return np.union1d(np.linspace(0, most, stops).round().astype(np.int64), [given])


def _once(scenario: Scenario, start: Start, doses: list[Floats]) -> list[str]:
    with sampling(scenario, start) as sampler:
        effort = min(1, _EFFORT / len(doses))
        found = sampler.samples([[dose] for dose in doses], JUDGING, Clock(), effort)
    return [estimate(*each.estimate("infections")) for each in found]


def _repeated(
    scenario: Scenario, start: Start, doses: list[Floats], simulation: Simulation
) -> list[str]:
    """Under SIS: the infections within the time that the page's own outbreaks are watched."""
    events = simulation.baselines.get("none", simulation).events / simulation.runs + 1
    runs, found = int(np.clip(_EVENTS / events / len(doses), 4, 128)), []
    for dose in doses:
        trial = Trial(Outbreak.of(scenario, dose, start, np.array(simulation.times)), start.seed)
        counts = run_ensembles(trial, ["plan"], runs, None, None)[0].infections
        found.append(estimate(counts.mean(), counts.std(ddof=1) / runs**0.5))
    return found


def download(table: pl.DataFrame) -> dict[str, Any]:
    """The list as pieces of CSV, between which the page puts each person's dose and cost."""
    safe = for_spreadsheets(table.drop("infection_rate"))
    ids, rest = safe.select("id"), safe.drop("id", "dose", "cost")

    def line(part: pl.DataFrame, row: int) -> str:
        return part.slice(row, 1).write_csv(include_header=False, line_terminator="")

    rows = [[line(ids, row), line(rest, row)] for row in range(safe.height)]
    return {"header": safe.clear().write_csv(line_terminator=""), "rows": rows}

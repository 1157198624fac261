"""Stochastic outbreaks, with a plan and without."""

import math
import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from vaxnet import defaults
from vaxnet.certify.tolerances import WITNESSED
from vaxnet.dynamics import mean_field
from vaxnet.dynamics.courses import Courses
from vaxnet.dynamics.ensemble import Arm, Trial, batch_sizes, run_ensembles
from vaxnet.dynamics.gates import gates_of
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.dynamics.stochastic import Runs
from vaxnet.errors import InputError, counted
from vaxnet.linalg.kernel import Floats, Ints, read_only
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.calendar import Doses, Scheduled, dose_in
from vaxnet.model.question import Start
from vaxnet.model.results import Tabular, plain
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Scenario
from vaxnet.model.timeline import Days
from vaxnet.runtime import Resources
from vaxnet.spelling import option

_CURVES = ("mean_field", "mean", "low", "high")
_FIGURES = (*_CURVES, "extinct", "infections", "endemic", "events")
_FINAL = ("infections_error", "harm", "peak", "peak_time", "risk", "final_sizes", "chance")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Tabular):
    """Shares of people infected at each of `times`: by the mean field, and over the runs.

    `low` and `high` hold nine runs in ten between them. `extinct` is the share of runs with nobody
    infected at the end, `infections` a run's mean number of new ones, and `endemic` the share at
    which the mean field settles. With a plan, `baselines` holds "none" and "random" (the same
    spend).

    Under SIR and SEIR the curves count the infectious, there is no mean field, and every run goes
    on to its end. `final_sizes` are the runs' infections, first cases aside, and `harm` weighs
    those by severity. `peak` is the mean of each run's highest share, and `peak_time` the mean time
    of it, weighted by its height. `chance` is how often each of `ids` was infected, first cases
    included. `risk` is the share of runs with `outbreak_size` or more infections. `days` has
    the `date` of day 0, if a dated log was followed in order.

    For a matrix of groups there are no `runs`: the figures come from equations, and `ids` are the
    groups. "random" is then one coverage for all.
    """

    _KEYS = "disease runs infections notes warnings seconds"

    times: Floats
    mean_field: Floats | None
    mean: Floats
    low: Floats
    high: Floats
    extinct: float
    infections: float
    endemic: float
    events: int
    runs: int
    disease: str
    baselines: Mapping[str, "Simulation"] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    seconds: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    infections_error: float | None = None
    harm: float | None = None
    peak: float | None = None
    peak_time: float | None = None
    risk: float | None = None
    final_sizes: Ints | None = None
    chance: Floats | None = None
    outbreak_size: int = defaults.OUTBREAK_SIZE
    _roster: Roster | None = None
    days: Days = field(default_factory=Days)
    restricts: bool = False

    @property
    def ids(self) -> tuple[Hashable, ...]:
        """The people whom `chance` follows."""
        return () if self._roster is None else self._roster.at(np.arange(len(self._roster)))

    def chances(self) -> pl.DataFrame:
        """A row a person, most at risk first. A baseline's column begins with its name."""
        if self._roster is None:
            raise InputError(
                f"Each person's chance of infection needs {option('disease', 'sir')} or seir."
            )
        others = {f"{name}_chance": other.chance for name, other in self.baselines.items()}
        columns = {"id": self._roster.labels, "chance": self.chance, **others}
        return pl.DataFrame(columns).sort("chance", descending=True, maintain_order=True)

    def summary(self) -> dict[str, Any]:
        return {
            "times": self.times.tolist(),
            **_figures(self),
            **({"ids": list(map(str, self.ids))} if self.ids else {}),
            **({"outbreak_size": self.outbreak_size} if self.ids else {}),
            "baselines": {name: _figures(other) for name, other in self.baselines.items()},
            **super().summary(),
        }

    def to_polars(self) -> pl.DataFrame:
        """A row a time. A baseline's columns begin with its name."""
        arms = {"": self} | {f"{name}_": other for name, other in self.baselines.items()}
        curves = {
            prefix + name: getattr(arm, name)
            for prefix, arm in arms.items()
            for name in _CURVES
            if getattr(arm, name) is not None
        }
        return pl.DataFrame({"time": self.times, **curves})


def _figures(arm: Simulation) -> dict[str, Any]:
    names = _FIGURES if arm.chance is None else (*_FIGURES, *_FINAL)
    return {name: plain(getattr(arm, name)) for name in names}


def usual_runs(scenario: Scenario) -> int:
    return int(np.clip(1e7 // scenario.network.people, 10, scenario.disease.usual_runs))


def run_simulation(
    scenario: Scenario,
    dose: Doses | None,
    start: Start,
    times: Floats,
    runs: int,
    resources: Resources,
    large: int = defaults.OUTBREAK_SIZE,
    *,
    equations: bool = True,
) -> Simulation:
    """With doses, beside no doses and the same spend at random.

    Without the `equations`, SIS has no mean field and no endemic level.
    """
    started = time.perf_counter()
    arms: list[Arm] = ["none"] if dose is None else ["plan", "none", "random"]
    trial = trial_of(scenario, dose, start, times)
    ensembles = run_ensembles(trial, arms, runs, resources.executor, resources.progress)
    first, *others = map(partial(_summarised, scenario, trial, large, equations), arms, ensembles)
    end = "their ends" if scenario.disease.caught_once else scenario.days.moment(times[-1])
    if (horizon := scenario.situation.calendar.horizon) < math.inf:
        end = scenario.days.moment(horizon)
    return replace(
        first,
        baselines=dict(zip(arms[1:], others, strict=True)),
        outbreak_size=large,
        days=scenario.days,
        restricts=trial.gates is not None,
        notes=(f"{counted(runs, 'run')} to {end}, from {start.described()} (seed {start.seed}).",),
        warnings=scenario.warnings,
        seconds={"read": 0.0, "simulate": time.perf_counter() - started},
    )


def trial_of(scenario: Scenario, dose: Doses | None, start: Start, times: Floats) -> Trial:
    given: Doses = np.zeros(scenario.network.people)
    if dose is not None and (gates := gates_of(scenario)):
        return Trial(Outbreak.of(scenario, given, start, times), start.seed, gates, dose_in(dose))
    if dose is not None:
        given = np.where(scenario.situation.population.eligible, dose_in(dose), 0.0)
        given = dose._replace(dose=given) if isinstance(dose, Scheduled) else given
    return Trial(Outbreak.of(scenario, given, start, times), start.seed)


def _summarised(
    scenario: Scenario, trial: Trial, large: int, equations: bool, arm: Arm, runs: Runs | Courses
) -> Simulation:
    people = scenario.network.people
    low, high = np.quantile(runs.infected / people, (0.05, 0.95), axis=0)
    if isinstance(runs, Courses):
        own = _final_figures(scenario, trial, runs)
        own["risk"] = float(np.mean(runs.infections >= large))
    else:
        own = {
            "extinct": float(np.mean(runs.infected[:, -1] == 0)),
            "events": int(runs.events.sum()),
        }
        own |= (
            _solved(scenario, trial, arm)
            if equations
            else {"mean_field": None, "endemic": math.nan}
        )
    return Simulation(
        times=read_only(trial.outbreak.times),
        mean=read_only(runs.infected.mean(axis=0) / people),
        low=read_only(low),
        high=read_only(high),
        infections=float(runs.infections.mean()),
        runs=len(runs.infected),
        disease=scenario.disease.name,
        **own,
    )


def _solved(scenario: Scenario, trial: Trial, arm: Arm) -> dict[str, Any]:
    draws = 16 if trial.redrawn else 4 if arm == "random" else 1
    draws = draws if scenario.matrix.work < 300_000 else 1
    outbreaks = [trial.under(arm, batch) for batch in range(draws)]
    curves = [mean_field.integrate(each)[0] for each in outbreaks]
    return {
        "mean_field": read_only(np.mean(curves, axis=0)),
        "endemic": float(np.mean([endemic(scenario, each).mean() for each in outbreaks])),
    }


def _final_figures(scenario: Scenario, trial: Trial, runs: Courses) -> dict[str, Any]:
    count = len(runs.infections)
    # The random arm's doses differ from batch to batch, so only whole batches are independent.
    sizes = np.array(batch_sizes(count, caught_once=True))
    sums = np.add.reduceat(runs.infections - runs.infections.mean(), np.cumsum(sizes) - sizes)
    error = math.sqrt(sums @ sums * len(sizes) / (len(sizes) - 1)) / count if count > 1 else None
    return {
        "mean_field": None,
        "extinct": float(np.mean(runs.end_time <= trial.outbreak.times[-1])),
        "endemic": 0.0,
        "events": int(scenario.disease.events * runs.infections.sum())
        + trial.outbreak.cases * count,
        "infections_error": error,
        "harm": float(runs.harm.mean()),
        "peak": float(runs.peak.mean()) / scenario.network.people,
        "peak_time": float(np.average(runs.peak_time, weights=runs.peak)),
        "final_sizes": read_only(runs.infections.astype(np.int64)),
        "chance": read_only(runs.reached.sum(axis=0) / count),
        "_roster": scenario.roster,
    }


def endemic(scenario: Scenario, outbreak: Outbreak) -> Floats:
    scale = outbreak.infection_rate * outbreak.infectiousness / outbreak.recovery_rate
    if scenario.disease.caught_once or spectral_radius(outbreak.matrix, scale) <= WITNESSED:
        return np.zeros(scenario.network.people)
    return mean_field.endemic(outbreak)

"""`simulate`, and the epidemic's expected course by each of three models."""

import math
import time
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.api.problem import Problem, scenario_of
from vaxnet.api.verification import doses_on, rates_under
from vaxnet.certify.tolerances import WITNESSED
from vaxnet.dynamics import exact, mean_field
from vaxnet.dynamics.ensemble import Arm, Trial, run_ensembles
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.dynamics.stochastic import Runs
from vaxnet.errors import InputError, counted, doubts, numeric, quoted, some, whole
from vaxnet.io.people import located
from vaxnet.linalg.kernel import Floats, read_only
from vaxnet.model.population import ELIGIBLE
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Progress, using_threads

_TIMES = 101
_INITIAL = 0.05
_PERIODS = 20  # The default duration, in infectious periods.
_CURVES = ("mean_field", "mean", "low", "high")


@dataclass(frozen=True, eq=False)
class Simulation:
    """Shares of people infected at each of `times`: by the mean field, and over the runs.

    `low` and `high` hold nine runs in ten between them. `extinct` is the share of runs with nobody
    infected at the end, `infections` a run's mean number of new ones, and `endemic` the share at
    which the mean field settles. With a plan, `baselines` holds "none" and "random" (the same
    spend).
    """

    times: Floats
    mean_field: Floats
    mean: Floats
    low: Floats
    high: Floats
    extinct: float
    infections: float
    endemic: float
    events: int
    runs: int
    baselines: Mapping[str, "Simulation"]
    notes: tuple[str, ...]
    seconds: Mapping[str, float]
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """What `vaxnet simulate --json` prints."""
        return {
            "times": self.times.tolist(),
            **_figures(self),
            "runs": self.runs,
            "baselines": {name: _figures(other) for name, other in self.baselines.items()},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "seconds": dict(self.seconds),
        }

    def to_polars(self) -> pl.DataFrame:
        """A row a time. A baseline's columns begin with its name."""
        arms = {"": self} | {f"{name}_": other for name, other in self.baselines.items()}
        curves = {
            prefix + name: getattr(arm, name) for prefix, arm in arms.items() for name in _CURVES
        }
        return pl.DataFrame({"time": self.times, **curves})


def _figures(arm: Simulation) -> dict[str, Any]:
    totals = ("extinct", "infections", "endemic", "events")
    curves = {name: getattr(arm, name).tolist() for name in _CURVES}
    return curves | {name: getattr(arm, name) for name in totals}


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The expected share infected at each time, and each person's chance of it at the last.

    `extinct`, the chance that nobody is infected by then, comes from the exact model alone.
    """

    times: Floats
    share: Floats
    final: Floats
    extinct: float | None = None


def simulate(
    problem: Problem,
    plan: Any = None,
    *,
    runs: int | None = None,
    duration: float | None = None,
    initial: float | None = None,
    first_cases: Iterable[Hashable] | Hashable | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run the stochastic SIS process, under a plan or list of ids if one is given.

    It starts from a share `initial` of people (5% by default) drawn anew in each run, or from
    `first_cases`. `executor` is any `concurrent.futures` executor or a Dask client; neither it nor
    `threads` changes the result for a seed. `progress` is called with the tasks done and in all.
    """
    started, scenario, notes = time.perf_counter(), scenario_of(problem), list[str]()
    runs = int(np.clip(1e7 // problem.network.people, 10, 200)) if runs is None else runs
    runs, seed = whole(runs, "number of runs"), whole(seed, "seed")
    if runs < 1 or seed < 0:
        raise InputError(f"--runs must be 1 or more and --seed 0 or more, not {runs} and {seed}.")
    limits.check_memory(runs * _TIMES * 40, f"{runs:,} runs")
    dose = doses_on(problem.network, plan, notes) * (scenario.population.status == ELIGIBLE)
    outbreak = _outbreak(scenario, dose, duration, initial, first_cases)
    start = "named" if first_cases is not None else "drawn at random"
    notes.append(
        f"{counted(runs, 'run')} to time {outbreak.times[-1]:g}, from "
        f"{counted(outbreak.cases, 'first case')} {start} (seed {seed})."
    )
    trial = Trial(outbreak, scenario.population, dose, seed)
    arms: list[Arm] = ["none"] if plan is None else ["plan", "none", "random"]
    with using_threads(threads):
        ensembles = run_ensembles(trial, arms, runs, executor, progress)
        found = [
            _summarised(scenario, trial, arm, done)
            for arm, done in zip(arms, ensembles, strict=True)
        ]
    seconds = {"read": 0.0, "simulate": time.perf_counter() - started}
    return replace(
        found[0],
        baselines=dict(zip(arms[1:], found[1:], strict=True)),
        notes=tuple(notes),
        warnings=scenario.warnings + doubts(notes),
        seconds=seconds,
    )


def _summarised(scenario: Scenario, trial: Trial, arm: Arm, runs: Runs) -> Simulation:
    shares = runs.infected / scenario.network.people
    draws = 4 if arm == "random" and scenario.matrix.work < 300_000 else 1
    outbreaks = [trial.under(arm, batch) for batch in range(draws)]
    low, high = np.quantile(shares, (0.05, 0.95), axis=0)
    return Simulation(
        times=read_only(trial.outbreak.times),
        mean_field=read_only(
            np.mean([mean_field.integrate(each)[0] for each in outbreaks], axis=0)
        ),
        mean=read_only(runs.infected.mean(axis=0) / scenario.network.people),
        low=read_only(low),
        high=read_only(high),
        extinct=float(np.mean(runs.infected[:, -1] == 0)),
        infections=float(runs.infections.mean()),
        endemic=float(
            np.mean([_endemic(scenario, each.infection_rate).mean() for each in outbreaks])
        ),
        events=int(runs.events.sum()),
        runs=len(shares),
        baselines={},
        notes=(),
        seconds={},
    )


def trajectory(
    problem: Problem,
    plan: Any = None,
    *,
    model: Literal["mean-field", "linear", "exact"] = "mean-field",
    duration: float | None = None,
    initial: float | None = None,
    first_cases: Iterable[Hashable] | Hashable | None = None,
) -> Trajectory:
    """The expected course by the paper's (2), by its linear bound (3), or by the exact chain."""
    scenario = scenario_of(problem)
    if model not in ("mean-field", "linear", "exact"):
        raise InputError(f"There is no model {quoted(model)}. Choose mean-field, linear or exact.")
    dose = doses_on(problem.network, plan, [])
    outbreak = _outbreak(scenario, dose, duration, initial, first_cases)
    with using_threads():
        if model == "exact":
            return Trajectory(outbreak.times, *exact.evolve(outbreak))
        return Trajectory(outbreak.times, *mean_field.integrate(outbreak, linear=model == "linear"))


def endemic_state(problem: Problem, plan: Any = None) -> Floats:
    """Each person's chance of infection once the mean field has settled: 0 if R is 1 or less."""
    scenario = scenario_of(problem)
    with using_threads():
        return _endemic(scenario, rates_under(problem, plan))


def _endemic(scenario: Scenario, rates: Floats) -> Floats:
    if scenario.reproduction_number(rates) <= WITNESSED:
        return np.zeros(len(rates))
    return mean_field.endemic(scenario.matrix, rates, scenario.population.recovery_rate)


def _outbreak(
    scenario: Scenario,
    dose: Floats,
    duration: float | None,
    initial: float | None,
    first_cases: Any,
) -> Outbreak:
    population, size = scenario.population, scenario.network.people
    if duration is None:
        duration = float(f"{_PERIODS / np.median(population.recovery_rate):.2g}")
    if not 0 < numeric(duration, "duration") < math.inf:
        raise InputError(
            f"The duration (--duration) must be a finite number above 0, not {duration}."
        )
    if first_cases is None:
        initial = _INITIAL if initial is None else initial
        if not 0 < numeric(initial, "initial share") <= 1:
            raise InputError(
                "The share infected at first (--initial) must be above 0 and at most 1, not "
                f"{initial}."
            )
        pool, cases = np.arange(size), max(1, round(initial * size))
    elif initial is not None:
        raise InputError("Give a share (--initial) or named first cases (--first-case), not both.")
    else:
        several = isinstance(first_cases, Iterable) and not isinstance(first_cases, str)
        named = first_cases if several else [first_cases]
        labels = pl.Series([str(person) for person in named], dtype=pl.String)
        places = located(scenario.roster, labels)
        if len(places) == 0 or places.min() < 0:
            raise InputError(
                f"The first cases {some(labels.filter(places < 0).to_list()) or 'given'} are not "
                "in the network. Check the ids."
            )
        pool = np.unique(places)
        cases = len(pool)
    times = np.linspace(0, duration, _TIMES)
    rates = (population.infection_rate, population.recovery_rate)
    return Outbreak(scenario.matrix, *rates, population.protection(dose), pool, cases, times)
